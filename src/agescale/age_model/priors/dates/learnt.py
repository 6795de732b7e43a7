"""The constants that `./run real_dates` learns, and the sources of its dates."""

from agescale.age_model.priors.dates.constants import DatesConstants

LEARNT = DatesConstants(
    fast_sd=0.51,
    drift_sd=0.78,
    roughness_sd=0.4,
    shift_rate=2.4,
    shift_sd=0.67,
    hiatus_rate=0.31,
    hiatus_median=0.082,
    hiatus_sd=1.0,
    radiocarbon_scatter=1.9,
    calendar_scatter=0.41,
    scatter_sd=1.1,
)
# Old carbon, roots and detritus each push dates one way, so extra scatter does not average out. The
# bias of a table has this σ, over the rise in σ that its scatter makes. It is set, not learnt.
BIAS_PER_RISE = 1.5
# In sediment, errors that neighbouring dates share pass for changes of pace. This factor on the
# σ of those changes keeps the bands from being too wide in varved lakes, whose ages are known.
SMOOTHING = 0.75
REFERENCES = [
    "Li, C., Postl, A. K., Böhmer, T., Cao, X., Dolman, A. M. and Herzschuh, U. (2022). LegacyAge "
    "1.0. Earth System Science Data 14, 1331. doi:10.5194/essd-14-1331-2022",
    "Kaushal, N. et al. (2024). SISALv3. Earth System Science Data 16, 1933. "
    "doi:10.5194/essd-16-1933-2024",
]


def for_archive(constants: DatesConstants, is_sediment: bool) -> DatesConstants:
    """The constants with which a core is dated, from those that maximise the evidence."""
    if not is_sediment:
        return constants
    names = ("fast_sd", "drift_sd", "shift_sd")
    return constants._replace(**{name: SMOOTHING * getattr(constants, name) for name in names})
