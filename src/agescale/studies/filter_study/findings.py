"""The findings of Dowd (2007), each tested on the simulated plankton.

The paper states most of them in words. The thresholds that make them testable are ours, and each
is printed with its finding.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from agescale.studies.filter_study.scores import from_size, pooled, rate

PAPER_ACCEPTANCE, PAPER_ACCEPTANCE_IQR = 0.65, 0.14
SKEWED = ["N", "D", "gamma"]


class PaperFinding(NamedTuple):
    paper: str
    ours: str
    test: str
    confirmed: bool


def findings(reference: xr.Dataset, scores: xr.Dataset) -> list[PaperFinding]:
    return [
        *_convergence(scores),
        *_kalman(scores),
        *_acceptance(reference),
        *_shape(reference),
        *_dependence(reference),
    ]


def _listed(values: xr.DataArray, form: str = ".2f") -> str:
    pairs = zip(values[values.dims[0]].to_numpy(), values.to_numpy(), strict=True)
    between = ": " if values.dims[0] == "size" else " "
    return ", ".join(f"{name}{between}{value:{form}}" for name, value in pairs)


def _extremes(values: xr.DataArray) -> tuple[str, str]:
    """The labels of the least and the greatest."""
    return values.idxmin().item(), values.idxmax().item()


def _convergence(scores: xr.Dataset) -> Iterator[PaperFinding]:
    divergence = scores.divergence.mean(["repeat", "state"])
    mcmc, sir = divergence.sel(filter="mcmc"), divergence.sel(filter="sir")
    yield PaperFinding(
        "MCMC and SIR converge alike.",
        f"Their divergence falls as size^{rate(mcmc):.2f} and size^{rate(sir):.2f}.",
        "both exponents within 0.2 of −1",
        abs(rate(mcmc) + 1) < 0.2 and abs(rate(sir) + 1) < 0.2,
    )
    ratio = float((mcmc / sir).median())
    yield PaperFinding(
        "At equal size the two are almost identical.",
        f"MCMC's divergence is {ratio:.2f} times SIR's (median over sizes).",
        "a ratio from 0.8 to 1.25",
        0.8 <= ratio <= 1.25,
    )
    errors = pooled(scores.moment_error.sel(filter="mcmc"))
    gain = errors.isel(size=0) / errors.isel(size=-1)
    yield PaperFinding(
        "With MCMC all four moments converge, though erratically for the kurtosis of N and D.",
        f"From the smallest size to the largest, errors fall at least by the factors:"
        f" {_listed(gain.min('state'))}.",
        "every factor above 2",
        bool((gain > 2).all()),
    )


def _kalman(scores: xr.Dataset) -> Iterator[PaperFinding]:
    divergence = scores.divergence.mean(["repeat", "state"])
    enkf, sir = divergence.sel(filter="enkf"), divergence.sel(filter="sir")
    sizes = scores["size"].to_numpy()
    late = [rate(score, sizes[-1] / 10) for score in (enkf, sir)]
    yield PaperFinding(
        "The EnKF levels off.",
        f"At {sizes[-1]:,} members its divergence is {enkf[-1]:.3f} nats and falls as"
        f" size^{late[0]:.2f}; SIR's is {sir[-1]:.3f} and falls as size^{late[1]:.2f}.",
        "over the last decade of sizes only the EnKF's exponent is above −0.5",
        late[0] > -0.5 > late[1],
    )
    ratio = enkf / divergence.sel(filter=["mcmc", "sir"]).min("filter")
    small = ratio.isel(size=sizes < 1000)
    if small.size:
        yield PaperFinding(
            "Below 1,000 members the EnKF is competitive, even slightly the best.",
            f"Its divergence over the lesser of MCMC's and SIR's, by size: {_listed(ratio)}.",
            "below 1 at each size under 1,000",
            bool((small < 1).all()),
        )
    errors = pooled(scores.moment_error.sel(filter="enkf"))
    excess = (errors / errors.isel(size=-1)).median("state")
    for moment, paper in (("mean", 100), ("variance", 1000)):
        size = from_size(excess.sel(moment=moment) < 1.5) or int(sizes[-1])
        yield PaperFinding(
            f"The EnKF's error in the {moment} stops falling near {paper:,} members.",
            f"It is within 1.5 times its last value from {size:,} members (median of variables).",
            "within half a decade",
            abs(np.log10(size / paper)) < 0.53 and size < sizes[-1],
        )
    bias = pooled(scores.mean_error.sel(filter="enkf").isel(size=-1))
    yield PaperFinding(
        "The EnKF does best on P and poorly on N.",
        f"Error of its mean at the largest size, in sd of the nowcast: {_listed(bias)}.",
        "least for P and greatest for N",
        _extremes(bias) == ("P", "N"),
    )


def _acceptance(reference: xr.Dataset) -> Iterator[PaperFinding]:
    low, median, high = np.quantile(reference.acceptance, [0.25, 0.5, 0.75])
    yield PaperFinding(
        f"The median acceptance is {PAPER_ACCEPTANCE} (on its own data).",
        f"{median:.2f}.",
        "within half of the paper's interquartile range",
        abs(median - PAPER_ACCEPTANCE) <= PAPER_ACCEPTANCE_IQR / 2,
    )
    yield PaperFinding(
        f"Its interquartile range is {PAPER_ACCEPTANCE_IQR}.",
        f"{high - low:.2f}.",
        "within a factor of 1.5",
        1 / 1.5 <= (high - low) / PAPER_ACCEPTANCE_IQR <= 1.5,
    )
    jump = abs(
        reference.observation.sel(component="P").dropna("observation_day").diff("observation_day")
    )
    correlation = float(xr.corr(jump, reference.acceptance))
    yield PaperFinding(
        "Acceptance dips when the data jump.",
        f"Its correlation with the size of the change in observed P is {correlation:.2f}.",
        "below −0.3",
        correlation < -0.3,
    )


def _shape(reference: xr.Dataset) -> Iterator[PaperFinding]:
    moments = reference.nowcast_moment
    typical = moments.median("day")
    skewness, kurtosis = typical.sel(moment="skewness"), typical.sel(moment="kurtosis")
    p = float(skewness.sel(state="P")), float(kurtosis.sel(state="P"))
    yield PaperFinding(
        "The nowcast of P is nearly normal.",
        f"Median skewness {p[0]:.2f} and kurtosis {p[1]:.2f}.",
        "within 0.3 of 0 and of 3",
        abs(p[0]) < 0.3 and abs(p[1] - 3) < 0.3,
    )
    yield PaperFinding(
        "N, D and the growth rate have heavy tails.",
        f"Median kurtosis: {_listed(kurtosis.sel(state=SKEWED))}.",
        "all above 3",
        bool((kurtosis.sel(state=SKEWED) > 3).all()),
    )
    yield PaperFinding(
        "They are skewed to the left.",
        f"Median skewness: {_listed(skewness.sel(state=SKEWED))}; positive is a tail to the right.",
        "all negative",
        bool((skewness.sel(state=SKEWED) < 0).all()),
    )
    change = moments.sel(state="N", moment=["skewness", "kurtosis"]).diff("day")
    bottles = reference.observation.sel(component="N").dropna("observation_day")
    at_bottle = change.day.isin(bottles.observation_day.to_numpy())
    at, between = (change.where(days).mean("day") for days in (at_bottle, ~at_bottle))
    yield PaperFinding(
        "Skewness and kurtosis of N grow between its observations and fall at them.",
        f"Mean daily change between: {_listed(between, '+.3f')}; at: {_listed(at, '+.3f')}.",
        "these signs",
        bool((between > 0).all() and (at < 0).all()),
    )


def _dependence(reference: xr.Dataset) -> Iterator[PaperFinding]:
    same_days = reference.sel(day=reference.forecast_day)
    variances = (
        same_days[name].sel(moment="variance", state=reference.pool)
        for name in ("forecast_moment", "nowcast_moment")
    )
    widening = ((next(variances) / next(variances)) ** 0.5).mean("forecast_day")
    nowcast = reference.nowcast_information.mean("day")
    forecast = reference.forecast_information.mean("forecast_day")
    yield PaperFinding(
        "30-day forecasts are wider than nowcasts, and their variables more dependent.",
        f"Ratio of sd: {_listed(widening, '.1f')}."
        f" Gain in mutual information, in nats: {_listed(forecast - nowcast, '+.3f')}.",
        "all ratios above 1 and all gains positive",
        bool((widening > 1).all() and (forecast > nowcast).all()),
    )
    for kind, information, greatest in (
        ("nowcasts", nowcast, "N-D"),
        ("forecasts", forecast, "P-D"),
    ):
        yield PaperFinding(
            f"In {kind} mutual information is greatest for {greatest} and least for P-N.",
            f"Mean, in nats: {_listed(information, '.3f')}.",
            "this order",
            _extremes(information) == ("P-N", greatest),
        )
