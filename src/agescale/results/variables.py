"""The names, meanings and units of the variables in chronology.nc."""

from typing import Any

from agescale.results.provenance import AGE_DATUM

Attributes = dict[str, Any]

QUANTILES = (0.025, 0.1, 0.16, 0.5, 0.84, 0.9, 0.975)


def _age(name: str) -> Attributes:
    return {"long_name": f"{name}, {AGE_DATUM}", "units": "yr", "age_datum": AGE_DATUM}


def _named(long_name: str, units: str = "") -> Attributes:
    return {"long_name": long_name, "units": units} if units else {"long_name": long_name}


def _flag(long_name: str, meanings: str) -> Attributes:
    return {"long_name": long_name, "flag_meanings": meanings}


_LEAVE_OUT = "minus its prediction from all other data, in σ of that difference"
_KNOWN: dict[str, Attributes] = {
    "depth": {**_named("depth", "m"), "standard_name": "depth", "positive": "down", "axis": "Z"},
    "member": {**_named("ensemble member", "1"), "standard_name": "realization"},
    "quantile": _named("posterior probability of a lower value", "1"),
    "age": _age("age"),
    "age_mode": _age("most probable age"),
    "age_sd": _named("standard deviation of age", "yr"),
    "gas_age": _age("age of the enclosed air"),
    "gas_age_mode": _age("most probable age of the enclosed air"),
    "gas_age_sd": _named("standard deviation of the age of the enclosed air", "yr"),
    "accumulation": _named("accumulation rate", "m yr-1"),
    "thinning": _named("thinning factor", "1"),
    "ice_volume": _named("ice volume in the climate model's own scale", "1"),
    "isotope": _named("isotope record as fitted, per mil", "1e-3"),
    "age_grid": _age("middle of the age bin"),
    "accumulation_by_age_quantile": _named("quantiles of accumulation rate at an age", "m yr-1"),
    "tie_depth": _named("depth of the tie point", "m"),
    "tie_age": _age("age of the tie point"),
    "tie_sigma": _named("standard deviation of the tie point's age", "yr"),
    "tie_label": _named("label of the tie point"),
    "tie_used": _flag("whether the tie point entered the fit", "withheld used"),
    "tie_gas": _flag("whether the tie point dates the enclosed air", "not_gas gas"),
    "tie_density_age": _age("calendar age at which the calibrated density is given"),
    "tie_density": _named("calibrated density of the radiocarbon date", "yr-1"),
    "tie_residual": _named("age of the tie point minus the median age", "yr"),
    "tie_z": _named("residual of the tie point in its own standard deviations", "1"),
    "tie_leave_out_z": _named(f"age of the tie point {_LEAVE_OUT}", "1"),
    "tie_outlier_probability": _named("posterior probability of being an outlier", "1"),
    "tie_rejected": _flag("whether the user or the file rejects the tie point", "kept rejected"),
    "tie_thickness": _named("thickness of the dated sample, around its depth", "m"),
    "tie_limit": _named("1 for a minimum age, -1 for a maximum age, 0 for a date", "1"),
    "tie_score": _named("residual of the tie point over its expected scatter", "1"),
    "interval_score": _named("residual of the interval over its expected scatter", "1"),
    "age_sd_relative": _named("standard deviation of age on the reference scale", "yr"),
    "delta_age_quantile": _named("quantiles of the age of the ice minus that of its air", "yr"),
    "link_depth": _named("depth of the link in this core", "m"),
    "link_gas": _flag("whether the link is in this core's enclosed air", "not_gas gas"),
    "link_site": _named("site at the other end of the link"),
    "link_age": _age("most probable age that the other site gives the link"),
    "link_sigma": _named("standard deviation of the link", "yr"),
    "link_residual": _named("link_age minus the most probable age in this core", "yr"),
    "link_leave_out_z": _named(f"link_age {_LEAVE_OUT}", "1"),
    "delta_age_sd": _named("standard deviation of the age of the ice minus that of its air", "yr"),
    "link_used": _flag("whether the link entered the fit", "withheld used"),
    "link_label": _named("label of the link"),
    "hiatus_top": _named("least depth of the hiatus", "m"),
    "hiatus_bottom": _named("greatest depth of the hiatus", "m"),
    "hiatus_stated": _flag("whether the settings name the hiatus", "inferred stated"),
    "hiatus_probability": _named("share of the members that have the hiatus", "1"),
    "hiatus_duration": _named("duration of the hiatus, 0 in a member without it", "yr"),
    "hiatus_duration_quantile": _named("quantiles of duration, if there is a hiatus", "yr"),
    "slump_top": _named("top of a stretch that was laid down at once", "m"),
    "slump_bottom": _named("bottom of a stretch that was laid down at once", "m"),
    "interval_top": _named("depth of the top of the interval", "m"),
    "interval_bottom": _named("depth of the bottom of the interval", "m"),
    "interval_duration": _named("known duration of the interval", "yr"),
    "interval_sigma": _named("standard deviation of the known duration", "yr"),
    "interval_label": _named("label of the interval"),
    "interval_used": _flag("whether the interval entered the fit", "withheld used"),
    "interval_residual": _named("known duration minus the median duration", "yr"),
    "interval_outlier_probability": _named("posterior probability of being an outlier", "1"),
    "interval_leave_out_z": _named(f"known duration {_LEAVE_OUT}", "1"),
    "interval_z": _named("residual of the interval in its own standard deviations", "1"),
}


def describe(name: str, archive: str) -> Attributes:
    if name not in _KNOWN:
        raise KeyError(f"`{name}` is new to chronology.nc: give its long_name and units.")
    attributes = dict(_KNOWN[name])
    if name == "accumulation" and archive == "ice":
        attributes["long_name"] = "accumulation rate, ice equivalent"
    return attributes
