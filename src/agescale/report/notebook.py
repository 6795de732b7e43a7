"""A chronology as a notebook shows it: the report's grade, cautions, answer and age plot."""

from collections.abc import Sequence

from agescale.config.datum import BP, Datum
from agescale.report.answer import answer_of
from agescale.report.page_data import plot_data
from agescale.report.rendering import PLOT_SCRIPTS, render
from agescale.report.site_results import Reference, StoredRun

_SCRIPTS = (*PLOT_SCRIPTS, "plot_alone.js")


def notebook_html(run: StoredRun, references: Sequence[Reference], datum: Datum = BP) -> str:
    """The words are plain HTML. The plot is in a frame, apart from the notebook's own scripts."""
    data = plot_data([run], references, run.labelled(datum))
    plot = render("plot_alone.html", _SCRIPTS, runs=[run], data=data)
    return render("notebook.html", answer=answer_of([run], datum=datum), plot=plot)
