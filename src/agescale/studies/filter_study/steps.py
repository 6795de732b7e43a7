"""The workflow's steps. A case is the ice core if `core` is given, Halifax if `bottles` is, and
otherwise the simulated plankton."""

from pathlib import Path

from agescale.config.tables import Table
from agescale.inference.streams import stream
from agescale.results.netcdf import open_result
from agescale.studies.filter_study.case import FilterCase
from agescale.studies.filter_study.comparison import compare
from agescale.studies.filter_study.dependence import Dependence
from agescale.studies.filter_study.linear import exact_reference, linear_case
from agescale.studies.filter_study.plankton_cases import halifax_case, twin_case
from agescale.studies.filter_study.reference import run_reference


def write_reference(
    size: int,
    seed: int,
    out: Path,
    bottles: Table | None = None,
    core: Path | None = None,
    truth: Path | None = None,
) -> None:
    case = _case(seed, bottles, core, truth)
    rng = stream(seed, "filter study", case.name, "reference")
    if bottles is None and core is None:
        dependence = Dependence(case, stream(seed, "filter study", case.name, "forecasts"))
        data = run_reference(case, size, rng, dependence)
        data = data.merge(dependence.dataset(), combine_attrs="no_conflicts")
    else:
        data = run_reference(case, size, rng)
    case.write(out, data, "Reference run", seed, reference_size=size)


def write_comparison(
    reference: Path,
    sizes: list[int],
    repeats: int,
    seed: int,
    out: Path,
    bottles: Table | None = None,
    core: Path | None = None,
    truth: Path | None = None,
    threads: int = 1,
) -> None:
    case = _case(seed, bottles, core, truth)
    scores = compare(case, open_result(reference)[0], sizes, repeats, seed, threads)
    case.write(out, scores, "Filters against the reference", seed, sizes=sizes, repeats=repeats)


def write_linear_comparison(sizes: list[int], repeats: int, seed: int, out: Path) -> None:
    case = linear_case(stream(seed, "filter study", "linear observations"))
    scores = compare(case, exact_reference(case), sizes, repeats, seed)
    case.write(out, scores, "Filters against the Kalman filter", seed, sizes=sizes, repeats=repeats)


def _case(seed: int, bottles: Table | None, core: Path | None, truth: Path | None) -> FilterCase:
    if core is not None:
        from agescale.studies.filter_study.ice_case import ice_case

        return ice_case(core, truth)
    if bottles is not None:
        return halifax_case(bottles)
    return twin_case(stream(seed, "filter study", "plankton observations"))
