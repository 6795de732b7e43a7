"""A site's output.txt, with Paleochrono's columns and the experiment's own units."""

from pathlib import Path

import numpy as np

from agescale.age_model.model.core import at_nodes, profiles
from agescale.age_model.model.grids import Array
from agescale.age_model.solution import SiteSolution
from agescale.config.paleochrono import Paleochrono
from agescale.system.files import atomic


def columns(site: SiteSolution, style: Paleochrono) -> dict[str, Array]:
    """The `sigma_*_model` columns are relative, and all other σ absolute."""
    core, sd, prior_sd = site.core, site.fit.sd, site.prior_sd
    mode, background = profiles(core, site.fit.best), profiles(core)
    metre = {"m": 1, "cm": 100, "mm": 1000}[style.depth_unit]
    year = 1e-3 if style.age_unit == "ka" else 1
    origin, rate = 50 if style.age_datum == "b2k" else 0, metre / year

    def pair(name: str, value: Array, sigma: Array) -> dict[str, Array]:
        return {name: value, f"sigma_{name}": sigma}

    def age(name: str, values: Array, sigma: Array) -> dict[str, Array]:
        return pair(name, (values + origin) * year, sigma * year + 0 * values)

    def factor(name: str, key: str, scale: float) -> dict[str, Array]:
        return pair(name, mode[key] * scale, mode[key] * sd[key] * scale)

    def model(name: str, key: str, scale: float) -> dict[str, Array]:
        return pair(f"{name}_model", background[key] * scale, prior_sd[key])

    if not core.has_gas:
        return {
            "depth": core.depth * metre,
            **age(f"{style.age_label}age", mode["age"], sd["age"]),
            **factor("deporate", "accumulation", rate),
            **model("deporate", "accumulation", rate),
        }
    ice, gas = (f"{label}_age".lstrip("_") for label in (style.age_label, style.gas_label))
    missing, thickness = 0 * mode["gas_age"], np.diff(core.depth)
    ice_layer, gas_years = rate * thickness / np.diff(mode["age"]), np.diff(mode["gas_age"])
    with np.errstate(divide="ignore", invalid="ignore"):
        gas_layer = rate * thickness / gas_years
        gas_layer_sd = np.abs(gas_layer / gas_years) * sd["gas_duration"]
    return {
        "depth": core.depth * metre,
        "iedepth": core.ice_equivalent_depth * metre,
        **age(ice, mode["age"], sd["age"]),
        **age(gas, mode["gas_age"], sd["gas_age"]),
        "sigma_delta_age": sd["delta_age"] * year + missing,
        **factor("deporate", "accumulation", rate),
        **factor("thinning", "thinning", 1),
        **factor("LID", "lock_in_depth", metre),
        **pair("delta_depth", mode["delta_depth"] * metre, sd["delta_depth"] * metre + missing),
        f"{ice}_model": (background["age"] + origin) * year,
        f"{gas}_model": (background["gas_age"] + origin) * year,
        **model("deporate", "accumulation", rate),
        **model("thinning", "thinning", 1),
        **model("LID", "lock_in_depth", metre),
        **pair(f"{style.age_label}layerthick", ice_layer, ice_layer * sd["layer_thickness"]),
        **pair(f"{style.gas_label}layerthick", gas_layer, gas_layer_sd),
    }


def write_output(site: SiteSolution, out: Path) -> None:
    table = columns(site, Paleochrono.model_validate(site.provenance.configuration["paleochrono"]))
    header = "\t".join(" ".join(name.split()) for name in table)
    if site.provenance.simulated:
        header += "\n#SIMULATED DATA"
    rows = np.column_stack([at_nodes(site.core, values) for values in table.values()])
    with atomic(out) as partial:
        np.savetxt(partial, rows, "%.12g", "\t", header="#" + header, comments="", encoding="utf-8")
