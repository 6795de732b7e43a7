"""Result files in NetCDF: written atomically, and always with their provenance.

HDF5 locks each file with `flock`, which some shared file systems refuse. The workflow switches that
off (see `runner.lock`). In a user's own process HDF5 may be set up already, so there the functions
below go round the lock.
"""

import fcntl
import mmap
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netCDF4
from pydantic import ValidationError

from agescale.errors import InputError
from agescale.results.provenance import Provenance, portable
from agescale.system.files import atomic

if TYPE_CHECKING:
    import xarray as xr


@contextmanager
def atomic_netcdf(path: Path) -> Iterator[Path]:
    """`atomic`, but a full disk raises its own OSError, which HDF5 would hide."""
    with atomic(path) as partial, _place_for_hdf5(partial) as place:
        try:
            yield place
        except (RuntimeError, PermissionError):
            with place.open("ab") as file:
                file.write(bytes(1 << 20))
            raise


@contextmanager
def _place_for_hdf5(path: Path) -> Iterator[Path]:
    """`path`, or if HDF5 cannot lock it, a temporary file that is afterwards copied there."""
    if _hdf5_can_create(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        place = Path(folder, path.name)
        if not _hdf5_can_create(place):
            cause = "NetCDF cannot write here, since the file system has no locks."
            remedy = "Set the environment variable HDF5_USE_FILE_LOCKING=FALSE, and start again."
            raise InputError(cause, remedy, path.parent)
        yield place
        shutil.copyfile(place, path)


def _hdf5_can_create(path: Path) -> bool:
    path.touch()
    if _supports_flock(path):
        return True
    try:
        netCDF4.Dataset(path, "w").close()
    except PermissionError:  # how HDF5 reports any failure
        return False
    return True


def _supports_flock(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return True


def _open_dataset(path: Path) -> netCDF4.Dataset:
    try:
        return netCDF4.Dataset(path.resolve())
    except OSError:
        if _supports_flock(path) or path.stat().st_size == 0:
            raise
    with path.open("rb") as file:  # HDF5 takes no lock on what it finds in memory
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset(path.resolve(), memory=content)


def write_dataset(
    path: Path, data: "xr.Dataset | xr.DataTree", provenance: Provenance, title: str
) -> None:
    data = data.copy()
    data.attrs = {**data.attrs, **provenance.attributes(title)}
    for group in data.subtree if hasattr(data, "subtree") else [data]:
        for each in (group, *group.variables.values()):
            each.attrs = portable(each.attrs)
    with atomic_netcdf(path) as partial:
        data.to_netcdf(partial, engine="netcdf4")


def open_raw(path: Path) -> tuple[netCDF4.Dataset, Provenance]:
    """A result file without xarray, whose import costs more than most reads. Close it after use."""
    path = Path(path)
    remedy = "Name a result file, such as results/<site>/full/chronology.nc."
    if not path.is_file():
        cause = "This is a folder." if path.is_dir() else "There is no such file."
        raise InputError(cause, remedy, path)
    try:
        file = _open_dataset(path)
    except PermissionError:
        raise InputError("The file may not be read.", "Check its permissions.", path) from None
    except OSError:
        raise InputError("This is not a NetCDF file, or it is damaged.", remedy, path) from None
    try:
        provenance = Provenance.from_attributes(file.__dict__, path)
    except InputError:
        file.close()
        raise
    except (KeyError, ValidationError, ValueError):
        file.close()
        raise InputError("The file's record of its origin is lost.", remedy, path) from None
    file.set_auto_mask(False)
    return file, provenance


def open_result(path: Path, group: str | None = None) -> tuple["xr.Dataset", Provenance]:
    """A result file or one of its groups. Variables are read when they are used."""
    import xarray as xr

    file, provenance = open_raw(path)
    with file:
        if group is not None and group not in file.groups:
            raise InputError(f"The file has no group `{group}`.", "Name another file.", path)
    undecoded: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    if _supports_flock(Path(path)):
        return xr.open_dataset(Path(path), group=group, engine="netcdf4", **undecoded), provenance
    store = xr.backends.NetCDF4DataStore(_open_dataset(Path(path)), group=group)
    return xr.open_dataset(store, **undecoded), provenance
