"""A background from the flow model and the isotopes, with its free parameters fitted to the dates.

The paper's background is a flow model that was tuned to the same markers. This fit does likewise.
"""

from dataclasses import dataclass

import numpy as np

from agescale.age_model.model.grids import Array, middles
from agescale.age_model.priors.background.settings import Flow
from agescale.age_model.priors.durations import Durations
from agescale.flow import thinning

# The start of each parameter, its bounds, and the σ of a weak pull towards the start.
_GUESSES = {
    "accumulation": (np.log(0.05), -9.0, 3.0, 3.0),
    "sensitivity": (0.125, -1.0, 1.0, 0.03),  # for δ18O; Parrenin et al. (2007) find 0.0157 for δD
    "mu": (0.01, 0.0, 10.0, 0.1),
    "p": (3.0, -0.9, 30.0, 3.0),
    "s": (0.1, 0.0, 1.0, 0.3),
}
_MODEL_ERROR = 0.03  # a share of each duration, so that no precise date bends the whole model


@dataclass(frozen=True)
class FlowBackground:
    """Each of `accumulation` and `thinning` is either given by layer, or None to be modelled."""

    depth: Array
    density: Array
    ice_equivalent_depth: Array  # at the nodes
    ice_thickness: float
    isotope_anomaly: Array | None
    per_d18o: float  # ‰ of the record's isotope to 1‰ of δ18O
    accumulation: Array | None
    thinning: Array | None

    def profiles(self, flow: dict[str, float]) -> tuple[Array, Array]:
        accumulation, thinned = self.accumulation, self.thinning
        if accumulation is None:
            assert self.isotope_anomaly is not None
            accumulation = flow["accumulation"] * np.exp(flow["sensitivity"] * self.isotope_anomaly)
        if thinned is None:
            solid = self.ice_equivalent_depth
            thickness = self.ice_thickness - self.depth[-1] + solid[-1]
            thinned = thinning(middles(solid), thickness, flow["mu"], flow["p"], flow["s"])
        return accumulation, thinned

    def free(self, given: Flow) -> list[str]:
        names = ["accumulation", "sensitivity"] if self.accumulation is None else []
        if self.thinning is None:
            names += ["mu", "p", "s"]
        return [name for name in names if getattr(given, name) is None]

    def fit(self, given: Flow, known: Durations) -> dict[str, float]:
        """All the parameters in use, given or fitted."""
        fixed, free = given.model_dump(exclude_none=True), self.free(given)
        if not free:
            return fixed
        from scipy.optimize import least_squares  # slow to import, and few sites need it

        start, low, high, width = np.array([_GUESSES[name] for name in free]).T
        sigma = np.hypot(known.sigma, _MODEL_ERROR * known.years)
        solid = np.diff(self.depth) * self.density

        def named(values: Array) -> dict[str, float]:
            flow = dict(zip(free, values.tolist(), strict=True))
            if "accumulation" in flow:
                flow["accumulation"] = float(np.exp(flow["accumulation"]))
            if "sensitivity" in flow:
                flow["sensitivity"] /= self.per_d18o
            return flow | fixed

        def residuals(values: Array, robust: bool) -> Array:
            accumulation, thinned = self.profiles(named(values))
            age = np.append(0, np.cumsum(solid / accumulation / thinned))
            top, bottom = (np.interp(ends, self.depth, age) for ends in (known.top, known.bottom))
            misfit = np.log((bottom - top) / known.years) * known.years / sigma
            if robust:  # the Cauchy loss, for the dates alone
                misfit = np.sign(misfit) * np.sqrt(np.log1p(misfit**2))
            return np.append(misfit, (values - start) / width)

        fit = least_squares(residuals, start, bounds=(low, high), x_scale=width, args=(False,))
        if known.robust:  # that loss is flat far from the dates, so the plain fit gives the start
            fit = least_squares(residuals, fit.x, bounds=(low, high), x_scale=width, args=(True,))
        return named(fit.x)
