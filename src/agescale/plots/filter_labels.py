"""The words on the filter study's figures."""

import xarray as xr

FILTER_NAMES = {
    "mcmc": "MCMC",
    "sir": "SIR",
    "sir_systematic": "SIR, systematic",
    "enkf": "EnKF",
}


def sentence(text: str) -> str:
    return text if text.startswith("ln ") else text[0].upper() + text[1:]


def state_name(data: xr.Dataset, state: str) -> str:
    return sentence(data.state_long_name.sel(state=state).item())


def axis_label(coordinate: xr.DataArray) -> str:
    units = coordinate.attrs["units"]
    return sentence(coordinate.attrs["long_name"]) + ("" if units == "day" else f" ({units})")
