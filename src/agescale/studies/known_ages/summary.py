"""The trial's table, figure and summary."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.ticker import LogLocator, NullLocator

from agescale.age_model.priors.ice.constants import LEARNT
from agescale.config.figures import Figures
from agescale.report.drawing import Drawing, save_drawings
from agescale.report.section import TextTable
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure
from agescale.studies.known_ages.cores import CASES, COMPARED, CORES, USUAL_CASES
from agescale.studies.known_ages.scores import MEASURES, SPLINE, mean
from agescale.studies.known_ages.stored import Learnt, Score, Scores
from agescale.system.files import write_text

_HEADER = ["Age error (%)", "Band holds (%)", "Duration error (%)", "Band holds (%)"]
_SETS = ("First nine", "All")
_MARKS = {
    "empirical": ("o", "vermilion"),
    "particle": ("s", "blue"),
    "variational": ("^", "green"),
    SPLINE: ("x", "grey"),
}


def _cells(scores: Sequence[Score]) -> list[str]:
    """Under `_HEADER`. The spline has no band."""
    cells = []
    for name in MEASURES:
        if name.endswith("error"):
            cells.append(f"{mean(scores, name):.2f}")
        else:
            cells.append("–" if scores[0].method == SPLINE else f"{mean(scores, name):.0f}")
    return cells


def _usual(scores: Sequence[Score]) -> list[Score]:
    """Without the case of one tie, whose errors are of another order."""
    return [each for each in scores if each.case in {case.name for case in USUAL_CASES}]


def _sets(scores: Sequence[Score]) -> dict[str, list[Score]]:
    """One method's scores on the cores of the comparison, and on all if it was tried on all."""
    compared = [each for each in scores if each.core in COMPARED]
    sets = [compared, list(scores)] if len(compared) < len(scores) else [compared]
    return dict(zip(_SETS, sets, strict=False))


def _draw(by_method: dict[str, list[Score]]) -> Drawing:
    figure, panels = new_figure(1, 4, size=(PAGE_WIDTH, 5.6), sharey=True)
    rows = {name: at + 0.5 * (name not in CORES) for at, name in enumerate([*CORES, *_SETS])}
    for axes, name, label in zip(panels, MEASURES, _HEADER, strict=True):
        is_error = name.endswith("error")
        for method, scores in reversed(by_method.items()):
            if is_error or method != SPLINE:
                groups = {core: list(own) for core, own in groupby(scores, lambda each: each.core)}
                groups |= _sets(scores)
                marker, colour = _MARKS[method]
                values = [mean(group, name) for group in groups.values()]
                places = [rows[key] for key in groups]
                axes.plot(values, places, marker, color=COLOURS[colour], ms=4.5, label=method)
        if is_error:
            axes.set_xscale("log")
            axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
            axes.xaxis.set_minor_locator(NullLocator())
        else:
            axes.axvline(80, color=COLOURS["grey"], linewidth=0.7, zorder=0)
            axes.set(xlim=(-4, 104), xticks=[0, 40, 80])
        axes.set(xlabel=label.replace("Band", "80% band"))
        axes.grid(axis="y", linewidth=0.3)
    panels[0].set(yticks=list(rows.values()), yticklabels=list(rows), title="Ages")
    panels[0].invert_yaxis()
    panels[2].set_title("Durations")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles[::-1], labels[::-1], loc="outside upper center", ncols=4)
    caption = "Each core's means over the first three cases. An error is the relative CRPS."
    return Drawing(figure, "Dating cores of known age from a few ties", caption)


def write_summary(scores: list[Path], constants: Path, settings: Figures, out: Path) -> None:
    """The workflow's job: write `out`, and beside it trial.csv, trial.png and trial.pdf."""
    every = [each for path in scores for each in Scores.load(path).scores]
    methods = dict.fromkeys(each.method for each in every)
    by_method = {method: [each for each in every if each.method == method] for method in methods}
    cases = TextTable(
        "The errors are the CRPS in percent of the true value; the bands are of 80%.",
        ["method", "core", "case", *MEASURES, "converged"],
        [[e.method, e.core, e.case, *_cells([e]), "yes" if e.converged else "no"] for e in every],
    )
    write_text(out.with_name("trial.csv"), cases.as_csv())
    usual = {method: _usual(own) for method, own in by_method.items()}
    save_drawings({"trial": _draw(usual)}, out.parent, settings, [])

    rows = []
    for method, own in by_method.items():
        for cores, scored in _sets(own).items():
            by_case = {case.name: [e for e in scored if e.case == case.name] for case in CASES}
            for case, chosen in {"first three": _usual(scored), **by_case}.items():
                if chosen:
                    failed = sum(not each.converged for each in chosen)
                    names = ["", ""] if case in by_case else [method, cores.lower()]
                    rows.append([*names, case, *_cells(chosen), str(failed)])
    learnt, shipped = (
        [*dict(each).values()] for each in (Learnt.load(constants).constants, LEARNT)
    )
    # Another processor may round the third digit the other way.
    same = "the same as" if np.allclose(learnt, shipped, rtol=0.01) else "NOT the same as"
    header = ["Method", "Cores", "Case", *_HEADER, "Not converged"]
    lines = [
        f"{len(CORES)} ice cores of known age, each dated from a few ties",
        TextTable("", header, rows).as_text(indent="  "),
        "  The empirical method dated each core with constants that were learnt without its group.",
        f"  Those learnt from all cores are {same} the ones that it uses for your sites.",
        f"  Constants, scores and figure: {out.parent}",
    ]
    write_text(out, "\n".join(lines) + "\n")
