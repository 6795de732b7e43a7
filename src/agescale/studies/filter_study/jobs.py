"""The cases and files of the target `filter_study`."""

from typing import Any

from agescale.config.tables import Table
from agescale.methods.base import Cost
from agescale.methods.particle.settings import IceTables
from agescale.project import Project, Wildcards
from agescale.results import paths
from agescale.studies.filter_study.settings import FilterStudy
from agescale.studies.simulated import jobs as simulated
from agescale.system.sources import bundled

FOLDER = f"{paths.STUDIES}/filter_study"
LINEAR, TWIN, HALIFAX = "simulated_linear", "simulated_plankton", "halifax"
DOME_FUJI, SIMULATED_CORE = "dome_fuji", "simulated_core"
WITH_REFERENCE = (TWIN, HALIFAX, DOME_FUJI, SIMULATED_CORE)
_ICE_CASES = (DOME_FUJI, SIMULATED_CORE)

_BOTTLES = Table(public="plankton/Discrete_Occupations_Stations.csv")


def dome_fuji() -> IceTables:
    """The core of Nakano et al. (2016), whatever the project's own sites are: the study's fixed
    parameters belong to it."""
    ties = bundled("data/raw/dome_fuji_tie_points.csv")
    site = {
        "ice_thickness": 3031,
        "bottom": 2506,
        "isotopes": {"public": "dome_fuji/isotopes.txt", "proxy": "d18O"},
        "tie_points": {"file": ties, "sigma": 2, "citation": "Table 1 of Nakano et al. (2016)."},
    }
    return IceTables.model_validate(site)


def cases(project: Project) -> list[str]:
    """The cases with a reference run whose data can be had. Missing public data are downloaded."""
    halifax = [HALIFAX] if project.available(_BOTTLES) else []
    return [TWIN, *halifax, DOME_FUJI if project.available(dome_fuji()) else SIMULATED_CORE]


def notes(project: Project) -> list[str]:
    present = cases(project)
    lacks = {
        HALIFAX: "Halifax station 2 is left out, because its public data could not be had.",
        DOME_FUJI: "A SIMULATED core stands in for Dome Fuji, whose public data could not be had.",
    }
    return [note for case, note in lacks.items() if case not in present]


def _tables(case: str) -> dict[str, Table]:
    return {"bottles": _BOTTLES} if case == HALIFAX else {}


def _case(w: Wildcards) -> str:
    """The job's case. It is the linear one for the rule that has no wildcard."""
    return getattr(w, "case", LINEAR)


def dome_fuji_core(project: Project, w: Wildcards) -> dict[str, Any]:
    return {"site": dome_fuji(), "allow_conflict": False}


def core(project: Project, w: Wildcards) -> dict[str, str]:
    """The named inputs of a case that is an ice core."""
    if w.case == SIMULATED_CORE:
        return {"core": f"{paths.SIMULATED}/core.nc", "truth": f"{simulated.INPUTS}/truth.csv"}
    return {"core": f"{FOLDER}/{w.case}/core.nc"} if w.case == DOME_FUJI else {}


def reference(project: Project, w: Wildcards) -> dict[str, Any]:
    size = project.study("filter_study", FilterStudy).reference_size
    return {"size": size, "seed": project.config.seed, **_tables(w.case)}


def reference_cost(project: Project, w: Wildcards) -> Cost:
    size = project.study("filter_study", FilterStudy).reference_size
    return Cost(1e-3 * size, 3e-4 * size)


def comparison(project: Project, w: Wildcards) -> dict[str, Any]:
    study = project.study("filter_study", FilterStudy)
    on_ice = _case(w) in _ICE_CASES
    sizes = study.ice_sizes if on_ice else study.sizes
    repeats = study.ice_repeats if on_ice else study.repeats
    return {"sizes": sizes, "repeats": repeats, "seed": project.config.seed, **_tables(_case(w))}


def comparison_cost(project: Project, w: Wildcards) -> Cost:
    settings = comparison(project, w)
    members = sum(settings["sizes"]) * settings["repeats"]
    seconds = members * (2e-3 if _case(w) in _ICE_CASES else 1.5e-4)
    return Cost(8 * (100 + 1e-3 * max(settings["sizes"])), seconds)  # in up to 8 processes


def drawn(project: Project, w: Wildcards) -> dict[str, str]:
    names = ("comparison",) if w.case == LINEAR else ("comparison", "reference")
    return {name: f"{FOLDER}/{w.case}/{name}.nc" for name in names}


def summarised(project: Project, w: Wildcards) -> dict[str, Any]:
    return {
        "linear": f"{FOLDER}/{LINEAR}/comparison.nc",
        "references": [f"{FOLDER}/{case}/reference.nc" for case in cases(project)],
        "comparisons": [f"{FOLDER}/{case}/comparison.nc" for case in cases(project)],
    }


def summary(project: Project, w: Wildcards) -> dict[str, Any]:
    return {"notes": notes(project)}


def target(project: Project, w: Wildcards) -> list[str]:
    figures = [f"{FOLDER}/{case}/figures" for case in (LINEAR, *cases(project))]
    return [paths.study_summary("filter_study"), *figures]
