"""The Jacobians of many members at once, each multiplied by the same few directions.

`jacobian` builds sparse matrices for one member, which takes milliseconds. Here a running sum
between two nodes is one dense product for all members:

    (members, layers) durations  @  (layers, directions) changes of α + β

Results are (nodes, members, directions).
"""

import numpy as np

from agescale.age_model.model.core import Core, Scenario
from agescale.age_model.model.grids import Array, Indices


def age_changes(core: Core, duration: Array, directions: Array, nodes: Indices) -> Array:
    """The change of the age at some increasing nodes, along each direction.

    duration: (members, layers) in years.
    directions: (unknowns, directions).
    """
    log_duration = core.log_duration @ directions
    changes = np.empty((len(nodes), len(duration), directions.shape[1]))
    above, total = 0, directions[0]
    for at, node in enumerate(nodes):
        changes[at] = total + duration[:, above:node] @ log_duration[above:node]
        above, total = node, changes[at]
    return changes


def gas_changes(scenario: Scenario, directions: Array, nodes: Indices) -> dict[str, Array]:
    """The changes of `gas_age` and `delta_depth` at some increasing nodes."""
    core, gas = scenario.core, scenario.gas(nodes)
    log_duration = core.log_duration @ directions
    log_unthinned = core.interpolation["thinning"] @ directions
    log_lock_in = core.interpolation["lock_in_depth"][nodes] @ directions
    gas_age = age_changes(core, scenario.duration, directions, nodes)
    delta_depth = np.empty_like(gas_age)
    members, thickness = np.arange(scenario.count), np.diff(core.depth)
    for at, node in enumerate(nodes):
        # Each layer's share that lies between the gas and the ice of the same age.
        layer, fraction = gas.layer[:, at], gas.fraction[:, at]
        layers = np.arange(layer.min(), max(node, layer.max() + 1))
        shares = (layers < node) - (layers < layer[:, None]).astype(float)
        shares[members, layer - layers[0]] -= fraction
        # How far that ice moves down through the layers, in unthinned metres.
        move = (shares * scenario.unthinned[:, layers]) @ log_unthinned[layers]
        move += core.firn_density * gas.lock_in_depth[:, at, None] * log_lock_in[at]
        move /= scenario.unthinned[members, layer][:, None]  # now in layers
        gas_age[at] -= (shares * scenario.duration[:, layers]) @ log_duration[layers]
        gas_age[at] += scenario.duration[members, layer][:, None] * move
        delta_depth[at] = -thickness[layer][:, None] * move
    return {"gas_age": gas_age, "delta_depth": delta_depth}
