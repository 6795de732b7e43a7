"""Which engine samples a group."""

from agescale.age_model import chain_fit, least_squares_fit
from agescale.age_model.fit import GroupFit
from agescale.age_model.inputs import Inputs
from agescale.age_model.pooling import fit_pooled


def fit_by_engine(inputs: Inputs, seed: int, threads: int) -> GroupFit:
    """The posterior from the tables alone, by the engine that suits them."""
    if chain_fit.takes(inputs):
        return chain_fit.fit(inputs, seed)
    return fit_pooled(inputs, lambda pooled: least_squares_fit.fit(pooled, seed, threads))
