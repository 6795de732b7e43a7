"""A site's chronology.nc, residuals and diagnostics, from the solution of its group."""

from pathlib import Path
from typing import Any

import numpy as np

from agescale.age_model.diagnostics import GaussianCheck, agreement, limits, shift_and_spread
from agescale.age_model.ensemble import member_batches
from agescale.age_model.model.core import Scenario, at_nodes, profiles
from agescale.age_model.model.grids import Array
from agescale.age_model.section import write_residuals, write_site_section
from agescale.age_model.solution import SiteSolution
from agescale.age_model.verdict import describe_members
from agescale.results.members import sorted_quantiles
from agescale.results.provenance import AGE_DATUM
from agescale.results.result import Result, Variables, write_result
from agescale.results.variables import QUANTILES, describe
from agescale.system.files import write_text

_MEMBERS = ("age", "accumulation", "thinning", "gas_age")
# `age_sd` and `gas_age_sd` are those of the members, as for every method.
_LINEARISED = {
    "age": "age_mode_sd",
    "gas_age": "gas_age_mode_sd",
    "delta_age": "delta_age_sd",
    "delta_depth": "delta_depth_sd",
}
_QUANTITIES = {
    "accumulation": ("accumulation rate", "m yr-1"),
    "thinning": ("thinning factor", "1"),
    "lock_in_depth": ("lock-in depth of the air that is now at this depth", "m"),
    "delta_depth": ("distance from the air up to the ice of the same age", "m"),
    "delta_age": ("age of the ice minus that of its air", "yr"),
    "age": (f"age, {AGE_DATUM}", "yr"),
    "gas_age": (f"age of the enclosed air, {AGE_DATUM}", "yr"),
}


def write_solution(
    site: SiteSolution, chronology: Path, diagnostics: Path, section: Path, residuals: Path
) -> None:
    """Write chronology.nc, diagnostics.json, the report's section and residuals.csv."""
    own, agreements = _result_and_agreements(site)
    found = site.diagnostics.model_copy(update={"agreements": agreements})
    write_result(own, chronology)
    write_text(diagnostics, found.model_dump_json() + "\n")
    write_residuals(residuals, found.residuals, site.provenance.simulated)
    write_site_section(found, chronology, section)


def result(site: SiteSolution) -> Result:
    """The members as profiles, with the mode, the background and any linearised σ."""
    return _result_and_agreements(site)[0]


def _result_and_agreements(site: SiteSolution) -> tuple[Result, list[GaussianCheck]]:
    core, size = site.core, site.diagnostics.sampling.effective
    variables, agreements = _profiles(site), []
    mode, members = (
        site.fit.best_profiles(core),
        [_stored(site, batch) for batch in member_batches(core, site.fit)],
    )
    for name in (name for name in ("age", "gas_age") if name in site.fit.sd):
        rows = np.concatenate([batch[name] for batch in members])
        shift, spread = shift_and_spread(rows, mode[name], site.fit.sd[name])
        if np.isfinite(shift).any():
            agreements.append(agreement(name, core.depth, shift, spread, size))
        what = name.replace("_", " ")
        meanings = {"shift": f"median {what} minus mode", "spread": f"half the 68% range of {what}"}
        for kind, values, limit in zip(meanings, (shift, spread), limits(size), strict=True):
            attributes = {"long_name": f"{meanings[kind]}, in σ", "units": "1", "tolerance": limit}
            variables[f"{name}_{kind}"] = values, attributes
    age = describe("age", site.provenance.archive) | {
        "members": "exact" if site.diagnostics.weighted else "approximate",
        "comment": describe_members(site.diagnostics),
    }
    if site.joint_fit:
        age["joint_fit"] = site.joint_fit
    if len(site.fit.scale_errors):
        variables["age_sd_relative"] = _relative_sd(site, members)
    own = Result(
        core.depth,
        members,
        site.provenance,
        site.observations,
        site.fit.hiatuses,
        [tuple(ends) for ends in site.provenance.configuration.get("slumps", [])],
        profiles=variables,
        descriptions={"age": age},
        variables=_delta_age(members, with_sd=not site.fit.sd) | _links(site, mode),
    )
    return own, agreements


def _stored(site: SiteSolution, batch: dict[str, Array]) -> dict[str, Array]:
    return {
        name: at_nodes(site.core, batch[name]).astype(float if name == "age" else np.float32)
        for name in _MEMBERS
        if name in batch
    }


def _relative_sd(site: SiteSolution, members: list[dict[str, Array]]) -> Array:
    """The σ of the ages that the members have on the reference scale."""
    ages = np.concatenate([batch["age"] for batch in members])
    return np.std(ages + site.fit.scale_errors.T, axis=0)


def _delta_age(members: list[dict[str, Array]], with_sd: bool) -> Variables:
    if "gas_age" not in members[0]:
        return {}
    rows = np.concatenate([batch["age"] - batch["gas_age"] for batch in members]).T.copy()
    rows.sort(axis=1)
    found: Variables = {
        "delta_age_quantile": (("quantile", "depth"), sorted_quantiles(rows, QUANTILES).T)
    }
    return found | ({"delta_age_sd": (("depth",), rows.std(axis=1))} if with_sd else {})


def _links(site: SiteSolution, best: dict[str, Array]) -> Variables:
    parts = []
    for ends in site.links:
        table, (term,) = ends.table, ends.table.terms
        parts.append(
            {
                "depth": term.depth,
                "gas": np.full(len(table), term.quantity == "gas_age"),
                "site": np.full(len(table), ends.other_site, object),
                "age": ends.age,
                "sigma": table.sigma,
                "residual": ends.age - np.interp(term.depth, site.core.depth, best[term.quantity]),
                "used": np.ones(len(table), bool) if table.used is None else table.used,
                "leave_out_z": table.leave_out_z * term.sign
                if table.leave_out_z is not None
                else np.nan * table.sigma,
                "label": np.array(table.labels, object),
            }
        )
    names = parts[0] if parts else {}
    return {f"link_{n}": (("link",), np.concatenate([part[n] for part in parts])) for n in names}


def _variable(values: Array, long_name: str, units: str) -> tuple[Array, dict[str, str]]:
    return values, {"long_name": long_name, "units": units}


def _profiles(site: SiteSolution) -> dict[str, Any]:
    core, sd = site.core, site.fit.sd
    mode, background = site.fit.best_profiles(core), profiles(core)
    found: dict[str, Any] = {}

    def add(name: str, values: Array, quantity: str, wording: str = "{}", units: str = "") -> None:
        long_name, usual = _QUANTITIES[quantity]
        found[name] = _variable(at_nodes(core, values), wording.format(long_name), units or usual)
        if quantity.removeprefix("gas_") == "age" and not name.endswith("_sd"):
            found[name][1]["age_datum"] = AGE_DATUM

    for name in ("age", "gas_age", *core.corrections):
        if name in background:
            add(f"background_{name}", background[name], name, "background {}")
            is_mode = site.diagnostics.cost is not None
            add(f"{name}_mode", mode[name], name, "most probable {}" if is_mode else "central {}")
    if core.has_gas:
        mode["delta_age"] = mode["age"] - mode["gas_age"]
        for name in ("delta_age", "delta_depth"):
            add(f"{name}_mode", mode[name], name, "most probable {}")
    if sd:
        scenario, ratio = Scenario(core, site.fit.best[:, None]), "ln(background / corrected {})"
        for name in core.corrections:
            add(f"{name}_correction", scenario.correction(name)[0], name, ratio, "1")
            add(f"{name}_correction_sd", sd[name], name, f"standard deviation of {ratio}", "1")
            prior_sd = site.prior_sd[name]
            add(f"{name}_correction_prior_sd", prior_sd, name, f"prior σ of {ratio}", "1")
        for name, variable in _LINEARISED.items():
            if name in mode:
                values = np.where(np.isnan(mode[name]), np.nan, sd[name])
                add(variable, values, name, "σ, in the Gaussian at the mode, of the {}")
    if tuning := site.diagnostics.tuning:
        for at, (rival, age) in enumerate(zip(tuning.rivals, site.rival_ages, strict=True), 1):
            found[f"rival_age_{at}"] = _variable(age, f"rival solution {at}, {rival.score}", "yr")
    if len(site.isotope):
        name = f"{site.proxy.replace('d', 'δ')} of the ice, per mil"
        found["isotope"] = _variable(at_nodes(core, site.isotope), name, "1e-3")
    return found
