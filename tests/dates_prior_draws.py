"""Draws of the prior for cores that have only dates, written apart from the engine's kernels."""

from dataclasses import dataclass

import numpy as np

from agescale.age_model.chain.arrays import MAX_UNSTATED
from agescale.age_model.priors.dates.constants import FAST_LENGTH, LEVEL_SD


@dataclass
class PriorDraws:
    core: object
    knots: np.ndarray
    grown: np.ndarray  # (draws, knots)
    years: np.ndarray  # (draws, hiatuses)
    position: np.ndarray

    def age(self, depth):
        """At one depth, or at one for each draw."""
        position = np.broadcast_to(self.core.position(depth), len(self.grown))
        section = np.clip(np.searchsorted(self.knots, position) - 1, 0, len(self.knots) - 2)
        top, bottom = (self.grown[np.arange(len(section)), section + end] for end in (0, 1))
        share = (position - self.knots[section]) / np.diff(self.knots)[section]
        gaps = (self.years * (self.position < position[:, None])).sum(axis=1)
        return top + share * (bottom - top) + gaps


def draw_prior(core, model, count, rng):
    """`model` gives only the constants, the sections and the layers in which a hiatus may lie."""
    constants, knots = model.constants, model.sections.knots
    distance = np.diff(knots[1:] + knots[:-1]) / 2 / model.scales.stretch
    roughness = rng.lognormal(0, constants.roughness_sd, count)
    slow = rng.normal(np.log(model.scales.pace), LEVEL_SD, count)
    fast = rng.normal(0, constants.fast_sd, count)
    log_pace = [slow + roughness * fast]
    for step, is_break in zip(distance, model.sections.is_break[1:], strict=True):
        shifts = is_break | (rng.poisson(constants.shift_rate * step, count) > 0)
        slow = slow + shifts * roughness * rng.normal(0, constants.shift_sd, count)
        slow += roughness * rng.normal(0, constants.drift_sd * step**0.5, count)
        rho = np.exp(-step / FAST_LENGTH)
        fast = rho * fast + rng.normal(0, constants.fast_sd * (1 - rho**2) ** 0.5, count)
        log_pace.append(slow + roughness * fast)
    top = rng.normal(core.top_age, core.top_sigma, count)
    grown = np.cumsum([top, *(np.exp(log_pace) * np.diff(knots)[:, None])], axis=0).T
    shape = (count, len(model.slots.top))
    median = constants.hiatus_median * model.scales.span
    years, position = median * rng.lognormal(0, constants.hiatus_sd, shape), np.empty(shape)
    for slot, layers in enumerate(model.slots.layers):
        thickness = np.diff(core.positions) * layers
        layer = rng.choice(len(layers), count, p=thickness / thickness.sum())
        position[:, slot] = core.positions[layer] + rng.random(count) * thickness[layer]
        if slot >= len(core.hiatuses):
            odds = constants.hiatus_rate / MAX_UNSTATED
            years[:, slot] *= rng.random(count) < odds / (1 + odds)
        elif (stated := core.hiatuses[slot]).duration is not None:
            variance = np.log1p((stated.duration_sigma / stated.duration) ** 2)
            years[:, slot] = stated.duration * rng.lognormal(-variance / 2, variance**0.5, count)
    return PriorDraws(core, knots, grown, years, position)
