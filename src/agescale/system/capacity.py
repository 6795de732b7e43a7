"""How much memory and disk this machine can give, in bytes."""

import os
import resource
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


def memory() -> int:
    """The machine's, or less within a container, a batch job or `ulimit -v`. Swap is left out."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_group_limits()]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    return min(limits + ([address_space] if address_space != resource.RLIM_INFINITY else []))


def _group_limits() -> Iterator[int]:
    """Of this process's control groups on Linux, and of those above them."""
    lines = _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controllers)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents) if name else ():
            with suppress(OSError, ValueError):  # there is none, or it is "max"
                yield int((_GROUPS / controllers / folder / str(name)).read_text())


def disk(folder: Path) -> int:
    """What a folder could hold in place of its present files. It need not exist yet."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    held = sum(file.lstat().st_size for file in folder.rglob("*"))
    return shutil.disk_usage(existing).free + held
