"""The compiled part of `learning`."""

from agescale.age_model.chain.arrays import ChainModel, ChainState
from agescale.age_model.chain.density import log_prior, update_filter
from agescale.age_model.model.grids import Array
from agescale.simd.jit import kernel


@kernel
def mean_log_prior(model: ChainModel, draws: Array, state: ChainState) -> float:
    """Over `draws` of the unknowns, as `run_sweeps` stores them. `state` is working space."""
    total = 0.0
    for draw in draws:
        for i in range(len(draw)):
            state.flat[i] = draw[i]
        update_filter(model, state)
        total += log_prior(model, state)
    return total / len(draws)
