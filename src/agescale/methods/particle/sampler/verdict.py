"""Whether a run can be trusted, and what to change if not."""

import math
from collections.abc import Mapping

import numpy as np

from agescale.inference.diagnostics import MAX_R_HAT, MIN_EFFECTIVE_SIZE, has_converged, worst
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.settings import Sampler
from agescale.results.provenance import Verdict

_FIRN = 150.0  # m


def _piled_at_bounds(problem: IceProblem, theta: Mapping[str, Array]) -> list[str]:
    """Bounds towards which the posterior does not fall off, other than those set by physics."""
    warnings = []
    for name in problem.coordinates.free:
        low, high = problem.ranges[name]
        if not math.isfinite(high - low):
            continue
        position = (theta[name] - low) / (high - low)
        ends = [("lower", low, np.mean(position < 0.05))] if low != 0 else []
        ends += [("upper", high, np.mean(position > 0.95))] if (name, high) != ("s", 1) else []
        # A range that spans decades holds the whole posterior in its lowest twentieth.
        if low != 0 and ends[0][2] > 0.5 and np.mean(position < np.median(position) / 20) < 0.02:
            del ends[0]
        warnings += [
            f"{name} reaches the {side} bound of its prior, {bound:g} ({share:.0%} "
            f"of the draws lie in that twentieth of the range), "
            f"so `priors.{name}` shapes its posterior."
            for side, bound, share in ends
            if share > 0.03
        ]
    return warnings


def _about_the_firn(problem: IceProblem) -> list[str]:
    core = problem.core
    dated = np.append(core.tie_depth[core.tie_used], core.interval_bottom)
    if (core.density == 1).all() and (dated < _FIRN).any():
        return [
            f"There are dates above {_FIRN:g} m but no `density`, so the firn counts as ice: "
            "accumulation near the surface comes out too high."
        ]
    return []


def judge(
    problem: IceProblem,
    sampler: Sampler,
    theta: Mapping[str, Array],
    diagnoses: Mapping[str, Mapping[str, float]],
    acceptance: float,
    noise: float,
    particles: int,
    iterations: int,
) -> Verdict:
    """`diagnoses` has those of `diagnose` for each free parameter; `noise` is the sd of ln L."""
    (r_hat, r_hat_of), (size, size_of) = worst(diagnoses)
    converged = has_converged(diagnoses)
    summary = (
        f"{'Converged' if converged else 'NOT CONVERGED'}: R-hat at most {r_hat:.3f} ({r_hat_of}), "
        f"at least {size:,.0f} effective samples ({size_of}), acceptance {acceptance:.0%}, "
        f"likelihood noise {noise:.2f} with {particles:,} particle{'s' if particles > 1 else ''}."
    )
    if iterations >= 2 * sampler.first_iterations():
        summary += f" The chains were extended to {iterations:,} iterations."
    advice = []
    if not converged:
        factor = int(np.clip(math.ceil(2 * MIN_EFFECTIVE_SIZE / max(size, 1)), 4, 50))
        advice.append(
            f"Do not use these ages: R-hat must be under {MAX_R_HAT} and the effective samples "
            f"at least {MIN_EFFECTIVE_SIZE}. "
            f"Raise `sampler.iterations` to {min(factor * iterations, 10**8)} "
            f"and `sampler.burn_in` to {4 * sampler.burn_in}."
        )
        if noise > 1.2:
            advice.append(f"The likelihood is noisy: set `sampler.particles` to {4 * particles}.")
        if sampler.doublings():
            advice.append("Narrower `priors` also help where the data leave a parameter open.")
        if sampler.proposal != "mixed":
            advice.append("`sampler.proposal: mixed` mixes many times faster.")
    warnings = _piled_at_bounds(problem, theta) + _about_the_firn(problem)
    return Verdict(converged=converged, summary=summary, advice=advice, warnings=warnings)
