"""Refusing, before any work, an ensemble that cannot fit in memory or on the disk.

The needs are taken low, so that nothing is refused which would have fitted.
"""

from agescale.errors import InputError
from agescale.methods.catalogue import METHODS
from agescale.project import Project
from agescale.results import paths
from agescale.system import capacity

_STORED_BYTES = 4  # of chronology.nc for each member and layer: all variables, compressed


def require_room(project: Project, folder: str, runs_here: bool = True) -> None:
    """For the site in this folder. A cluster's scheduler judges its nodes' memory."""
    site = project.site(folder)
    if (size_of := METHODS[site.method].ensemble) is None:
        return
    ensemble = size_of(project, folder)

    def require(needed: float, available: int, what: str, other_way: str) -> None:
        if needed > available:
            cause = (
                f"`{project.name(folder)}`: {ensemble.members:,} members by {ensemble.layers:,} "
                f"layers need at least {_size(needed)} of {what} {_size(available)}."
            )
            raise InputError(cause, f"{ensemble.remedy} {other_way}")

    if runs_here:
        other_way = "Or use a larger machine, or a cluster."
        require(
            1e6 * ensemble.megabytes, capacity.memory(), "memory, and this machine has", other_way
        )
    stored = _STORED_BYTES * ensemble.members * ensemble.layers * len(site.runs())
    available = capacity.disk(project.workdir / paths.folder(folder))
    require(stored, available, "disk, and there is room for", "Or free some space.")


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
