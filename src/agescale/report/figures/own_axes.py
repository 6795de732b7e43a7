"""The report's figures of age on a user's own axes, in the user's own Matplotlib style."""

from matplotlib.axes import Axes

from agescale.report.drawing import stamps
from agescale.report.figures.ages import draw_age, draw_age_difference
from agescale.report.figures.elements import Scale
from agescale.report.site_results import SiteResults


def plot_ages(site: SiteResults, axes: Axes | None, relative: bool) -> Axes:
    """See `Chronology.plot`."""
    if axes is None:
        from matplotlib import pyplot  # which a notebook shows, and `pyplot.show` finds

        _, axes = pyplot.subplots(figsize=(8, 4.5), layout="constrained")
    # Always in years, so that other chronologies and the user's own data can share the axes.
    (draw_age_difference if relative else draw_age)(axes, site, Scale(1, "yr", site.shown_datum))
    origin = site.main.provenance
    axes.set_title(". ".join([origin.site, *stamps([origin])]), parse_math=False)
    for text in axes.legend(loc="upper left", fontsize="small").get_texts():
        text.set_parse_math(False)  # a `$` in a label stays a `$`
    return axes
