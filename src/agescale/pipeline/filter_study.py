"""The cases and files of the target `filter_study`."""

from typing import Any

from agescale.config.tables import Table
from agescale.pipeline.project import Project

FOLDER = "results/studies/filter_study"
LINEAR, TWIN, HALIFAX = "simulated_linear", "simulated_plankton", "halifax"
DOME_FUJI, SIMULATED_CORE = "dome_fuji", "simulated_core"
WITH_REFERENCE = (TWIN, HALIFAX, DOME_FUJI, SIMULATED_CORE)

_BOTTLES = Table(public="plankton/Discrete_Occupations_Stations.csv")


def cases(project: Project) -> list[str]:
    """Those with a reference run that can be made here. Finding out may download."""
    halifax = [HALIFAX] if project.available(_BOTTLES) else []
    return [TWIN, *halifax]


def notes(project: Project) -> list[str]:
    present = cases(project)
    lacks = {
        HALIFAX: "Halifax station 2 is left out, because its public data could not be had.",
        DOME_FUJI: "A SIMULATED core stands in for Dome Fuji, whose public data could not be had.",
    }
    return [note for case, note in lacks.items() if case not in present]


def tables(case: str) -> dict[str, Table]:
    return {"bottles": _BOTTLES} if case == HALIFAX else {}


def core(project: Project, case: str) -> dict[str, str]:
    return {}


def reference_settings(project: Project, case: str) -> dict[str, Any]:
    size = project.config.studies.filter_study.reference_size
    return {"size": size, "seed": project.config.seed, **tables(case)}


def comparison_settings(project: Project, case: str) -> dict[str, Any]:
    study = project.config.studies.filter_study
    sizes = study.ice_sizes if case in (DOME_FUJI, SIMULATED_CORE) else study.sizes
    return {"sizes": sizes, "repeats": study.repeats, "seed": project.config.seed, **tables(case)}


def drawn(case: str) -> dict[str, str]:
    names = ("comparison",) if case == LINEAR else ("comparison", "reference")
    return {name: f"{FOLDER}/{case}/{name}.nc" for name in names}


def summarised(project: Project) -> dict[str, Any]:
    return {
        "linear": f"{FOLDER}/{LINEAR}/comparison.nc",
        "references": [f"{FOLDER}/{case}/reference.nc" for case in cases(project)],
        "comparisons": [f"{FOLDER}/{case}/comparison.nc" for case in cases(project)],
    }


def products(project: Project) -> list[str]:
    figures = [f"{FOLDER}/{case}/figures" for case in (LINEAR, *cases(project))]
    return [f"{FOLDER}/summary.txt", *figures]
