"""The lock-in depth from a firn model, and from δ15N.

Air is locked in where steady firn (`firn`) comes within 14 kg/m³ of the close-off density of
Martinerie et al. (1994), as in Schwander et al. (1997). That gives today's depth. The model's own
glacial change is worse than none, so the depth is held constant, with an error that grows as the
climate departs from today's. It does follow a correction of the accumulation, as the model says.

δ15N settles by gravity in the still firn below the convective zone (Craig et al., 1988):

    δ15N / 1000 = exp(Δm g z / RT) − 1,    z = lock-in depth − convective zone.

Arrays are by node, for the gas that now lies there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from agescale.age_model.model.core import Core, at_nodes
from agescale.age_model.model.grids import Array
from agescale.age_model.priors import firn
from agescale.age_model.settings import AgeModelSite
from agescale.tables.records import Record

# The σ of ln(lock-in depth): today's, and for each unit of ln(accumulation / today's). They are
# about what the model misses at Vostok and Talos Dome in AICC2023.
LEVEL_SD, CLIMATE_SD = 0.1, 0.2
THERMAL_SD = 0.04  # of a depth from δ15N, for thermal diffusion and the unknown temperature
WARMING = 12.0  # K for each unit of ln(accumulation), as by the saturation vapour pressure
REACH = 3000.0  # yr over which a sample of δ15N speaks for the firn
_PRESENT = 500.0  # yr
_ZERO_CELSIUS = 273.15
_SETTLING = 1e-3 * 9.82 / 8.314  # Δm g / R, in K/m
_FIRN_DEPTHS = np.linspace(0, 400, 4001)
REFERENCES = (
    (
        "Herron, M. M. and Langway, C. C. (1980). Firn densification: an empirical model. Journal"
        " of Glaciology 25, 373–385."
    ),
    (
        "Martinerie, P., Lipenkov, V. Y., Raynaud, D., Chappellaz, J., Barkov, N. I. and Lorius, C."
        " (1994). Air content paleo record in the Vostok ice core (Antarctica): a mixed record of"
        " climatic and glaciological parameters. Journal of Geophysical Research 99, 10565–10576."
    ),
)


@dataclass(frozen=True)
class LockInPrior:
    depth: Array
    """In metres of firn."""
    sigma: Array
    """Of its logarithm."""
    response: Array
    """The rise of ln(depth) for each unit by which ln(accumulation) is corrected."""


def steady_depth(temperature: float, accumulation: float) -> float:
    """The lock-in depth at this temperature (°C) and accumulation (metres of ice a year)."""
    pores = 6.95e-4 * (temperature + _ZERO_CELSIUS) - 0.043  # cm³/g at close-off
    locked = (1 / (1 / firn.ICE + pores) - 0.014) / firn.ICE
    densities = firn.density(_FIRN_DEPTHS, temperature, accumulation)
    return float(np.interp(locked, densities, _FIRN_DEPTHS))


def from_firn_model(core: Core, temperature: float) -> LockInPrior:
    present, climate = _climate(core)
    depth = steady_depth(temperature, present)
    response = np.log(steady_depth(temperature, 1.1 * present) / depth) / np.log(1.1)
    sigma = np.hypot(LEVEL_SD, CLIMATE_SD * climate)
    return LockInPrior(np.full(len(sigma), depth), sigma, np.full(len(sigma), response))


def with_d15n(prior: LockInPrior, core: Core, site: AgeModelSite, d15n: Record) -> LockInPrior:
    """The prior and the measured depth, weighted by their precisions near each sample."""
    block, temperature = site.lock_in_depth, site.firn_temperature()
    assert block is not None and temperature is not None
    frame = d15n.frame.groupby("depth", as_index=False)[["value", "sigma"]].mean()
    depth, value, error = (frame[name].to_numpy(float) for name in ("depth", "value", "sigma"))
    kelvin = temperature + _ZERO_CELSIUS + WARMING * _climate(core)[1]
    metres = kelvin / _SETTLING / 1000  # for each ‰
    value, error = (np.interp(core.depth, depth, np.nan_to_num(a)) for a in (value, error))
    measured = np.maximum(_over_firn(core, metres * value), 1.0) + block.convective_zone
    variance = (
        THERMAL_SD**2 + ((metres * error) ** 2 + block.convective_zone_sigma**2) / measured**2
    )
    age, sampled = core.background_age, np.interp(depth, core.depth, core.background_age)
    after = np.minimum(np.searchsorted(sampled, age), len(sampled) - 1)
    gap = np.minimum(np.abs(sampled[after] - age), np.abs(sampled[np.maximum(after - 1, 0)] - age))
    # The errors of neighbouring samples are alike, so many count as one.
    weight = np.exp(-((gap / REACH) ** 2)) * prior.sigma**2 / (prior.sigma**2 + variance)
    blended = prior.depth ** (1 - weight) * measured**weight
    return LockInPrior(blended, prior.sigma * np.sqrt(1 - weight), prior.response * (1 - weight))


def describe(site: AgeModelSite) -> list[str]:
    """Sentences for the methods paragraph."""
    block, sentences = site.lock_in_depth, []
    temperature = f"{site.firn_temperature() or 0:g}".replace("-", "−")
    if block and block.background is None:
        sentences.append(
            "The lock-in depth was that of the firn model of Herron and Langway (1980) at"
            f" {temperature} °C, with the close-off density of Martinerie et al."
            " (1994)."
        )
    if block and site.d15n:
        sentences.append(
            f"δ15N measured the lock-in depth, below a convective zone of {block.convective_zone:g}"
            f" ± {block.convective_zone_sigma:g} m."
        )
    return sentences


def _climate(core: Core) -> tuple[float, Array]:
    """Today's accumulation, and ln(accumulation / today's) averaged as the firn feels it."""
    age, total = core.background_age, np.append(0, np.cumsum(core.unthinned))
    years = min(_PRESENT, np.ptp(age))
    present = float(np.interp(age[0] + years, age, total) / years)
    return present, _over_firn(core, np.log(at_nodes(core, core.accumulation) / present))


def _over_firn(core: Core, values: Array) -> Array:
    """Smoothed over about a firn column of snow, since the firn cannot change faster."""
    total = np.append(0, np.cumsum(core.unthinned))
    metres = np.linspace(0, total[-1], int(np.clip(total[-1] / 5, 2, 100_000)))
    smooth = gaussian_filter1d(np.interp(metres, total, values), 30 / metres[1], mode="nearest")
    return np.interp(total, metres, smooth)
