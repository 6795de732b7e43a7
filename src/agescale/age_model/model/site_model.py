"""What a prior hands to the solver for one site: a core, and the prior of its unknowns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.inference.least_squares.covariance import CovarianceFactor
from agescale.tables.source import Source


@dataclass(frozen=True)
class Prior:
    """A Gaussian prior, under which a core's corrections are independent."""

    factors: Mapping[str, CovarianceFactor]
    """The factor of the covariance of each of `Core.corrections`, at its `Core.nodes`."""
    log_weight: float = 0.0
    """Its share in a mixture of priors, up to a constant."""
    means: Mapping[str, Array] = field(default_factory=dict)
    """Of each correction whose mean is not zero, at its `Core.nodes`."""


@dataclass(frozen=True)
class PriorTerm:
    """Stretches of a core that last for years of their own, whatever the accumulation."""

    stretches: Array
    """Rows of top, bottom and the median of the years."""
    sd: Array
    """Of ln(years), for each stretch."""
    description: str
    """For the methods paragraph; may be empty."""
    options: Sequence[tuple[float, Array]] = ()
    """If the term is a mixture: each option's log weight, and its means of ln(years / median)."""
    gaps: Array = field(default_factory=lambda: np.empty((0, 2)))
    """For a hiatus: the least and greatest depth at which each stretch's years may be missing. No
    observation lies between the two, so the depth is drawn after the solve."""
    stated: bool = True


@dataclass(frozen=True)
class SiteModel:
    core: Core
    priors: Sequence[Prior]
    """One prior, or the components of a mixture, in order so that neighbours are alike. Linked
    sites of one kind, whose mixtures have the same weights, all take the same component."""
    description: str
    """The opening of the methods paragraph: the method, the background and the prior."""
    references: Sequence[str] = ()
    prior_sd: Mapping[str, Array] = field(default_factory=dict)
    """The prior σ of each correction, by layer or node. Only a site that has it gets linearised
    standard deviations, which take a pass down the core for each column of a factor."""
    flow: Mapping[str, float] = field(default_factory=dict)
    """The parameters of the flow model behind the background."""
    isotope: Array = field(default_factory=lambda: np.empty(0))
    """Per mil, by layer, NaN beyond the record; empty without one."""
    proxy: str = ""
    sources: Sequence[Source] = ()
    """The tables behind the core and its priors."""
    warnings: Sequence[str] = ()
    terms: Sequence[PriorTerm] = ()
    """Their stretches, end to end, are the core's."""
    misfit_remedy: str = ""
    """How to widen the prior, for the warning that the stated errors cannot meet the dates."""
