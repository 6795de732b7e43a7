"""A chronology as a notebook shows it: the report's answer, cautions and age plot."""

from collections.abc import Sequence

from agescale.report.answer import answer_of
from agescale.report.page_data import plot_data
from agescale.report.rendering import render
from agescale.report.site_results import Reference, StoredRun

_SCRIPTS = ("chart.js", "age_plot.js", "plot_alone.js")


def notebook_html(run: StoredRun, references: Sequence[Reference]) -> str:
    """The words are plain HTML. The plot is in a frame, apart from the notebook's own scripts."""
    plot = render("plot_alone.html", _SCRIPTS, runs=[run], data=plot_data([run], references))
    return render("notebook.html", answer=answer_of([run]), plot=plot)
