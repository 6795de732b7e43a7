"""A variational site's own figures: its corrections, and the check of the Gaussian."""

from agescale.age_model.tuning_figure import records_on_targets
from agescale.report.drawing import Drawing, SiteFigure
from agescale.report.figures.elements import legend, shade, span
from agescale.report.site_results import SiteResults
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure

_CORRECTIONS = {
    "accumulation": "Accumulation",
    "thinning": "Thinning",
    "lock_in_depth": "Lock-in depth",
}


def corrections(site: SiteResults) -> Drawing | None:
    run = site.main
    if not (names := [name for name in _CORRECTIONS if f"{name}_correction" in run]):
        return None
    size = (PAGE_WIDTH, 1.2 + 1.5 * len(names))
    figure, panels = new_figure(len(names), size=size, sharex=True, squeeze=False)
    depth = run.depth
    for axes, name in zip(panels[:, 0], names, strict=True):
        # Drawn as corrected over background, so that up means more.
        mode, sd = -run[f"{name}_correction"], run[f"{name}_correction_sd"]
        prior = run[f"{name}_correction_prior_sd"]
        axes.plot(depth, mode, color=COLOURS["vermilion"], linewidth=0.8, label="Optimum", zorder=3)
        shade(axes, depth, mode - sd, mode + sd, "vermilion", "Posterior ±1σ")
        for edge in (-prior, prior):
            axes.plot(depth, edge, color=COLOURS["grey"], linewidth=0.6, label="Prior ±1σ")
        axes.set(title=_CORRECTIONS[name], ylabel="ln(corrected /\nbackground)")
    axes.set_xlabel("Depth (m)")
    span(axes, depth)
    legend(figure)
    caption = "Where the band fills the space between the grey lines, the observations add nothing."
    return Drawing(figure, "Corrections to the background", caption, [run])


def gaussian_check(site: SiteResults) -> Drawing | None:
    run = site.main
    if "age_shift" not in run:
        return None
    figure, (upper, lower) = new_figure(2, size=(PAGE_WIDTH, 4.0), sharex=True)
    for axes, kind, centre in ((upper, "shift", 0), (lower, "spread", 1)):
        for name, label, colour in (("gas_age", "Gas age", "blue"), ("age", "Age", "vermilion")):
            if f"{name}_{kind}" in run:
                values = run[f"{name}_{kind}"]
                axes.plot(run.depth, values, color=COLOURS[colour], linewidth=0.7, label=label)
        limit = run.attributes[f"age_{kind}"]["tolerance"]
        style = {"color": COLOURS["grey"], "alpha": 0.2, "linewidth": 0}
        axes.axhspan(centre - limit, centre + limit, label="Counts as agreement", **style)
    upper.set_ylabel("(Median − optimum) / σ")
    lower.set(xlabel="Depth (m)", ylabel="Half the 68% range / σ")
    span(lower, run.depth)
    legend(figure)
    caption = (
        "The members, which follow the full model, against the optimum and its σ. The grey bands "
        "allow for the Monte Carlo error."
    )
    return Drawing(figure, "Check of the Gaussian approximation", caption, [run])


FIGURES = [
    SiteFigure("tuning", "chronology", records_on_targets),
    SiteFigure("corrections", "chronology", corrections),
    SiteFigure("gaussian_check", "chronology", gaussian_check),
]
