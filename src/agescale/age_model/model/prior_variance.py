"""Prior variances of the profiles under linear or exponential correlation, in closed form.

These factors have a column for every node, so passing each down the core would take nodes × layers.
Instead a change of age or of unthinned depth is written as a few partial sums Pₖ, each of wᵢ xᵢ
over the first k nodes, whose covariances take a fixed time each.
"""

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from agescale.age_model.model.grids import Array, Indices, bracket
from agescale.age_model.model.jacobian import Derivative, TangentModel
from agescale.inference.least_squares.arrays import totals
from agescale.inference.least_squares.covariance import Exponential, Linear, Pairs


def prior_variances(
    tangent: TangentModel,
    name: str,
    factor: Linear | Exponential,
    quantities: Mapping[str, Derivative],
) -> dict[str, Array]:
    """What the correction `name` adds to the variance of each quantity."""
    core, scenario, span = tangent.core, tangent.scenario, tangent.core.unknowns[name]
    layers = {"age": scenario.duration[0]} if name != "lock_in_depth" else {}
    if name == "thinning":
        layers["unthinned"] = scenario.unthinned[0]
    sums = {k: _partial_sums(core.nodes(name), core.places(name), v) for k, v in layers.items()}
    covariances = {
        (a, b): _covariance(factor, sums[a][0], sums[b][0])
        for a, b in combinations_with_replacement(sums, 2)
    }
    found = {}
    for quantity, derivative in quantities.items():
        # No quantity depends on one correction both directly and through a running sum.
        reads = {key: derivative[key] @ sums[key][1] for key in sums if key in derivative}
        terms = [
            (1 if a == b else 2) * _diagonal(reads[a], covariance, reads[b])
            for (a, b), covariance in covariances.items()
            if a in reads and b in reads
        ]
        if "unknowns" in derivative:
            local = derivative["unknowns"][:, span]
            terms.append(_diagonal(local, factor.covariance, local))
        if terms:
            found[quantity] = np.sum(terms, axis=0)
    return found


def _partial_sums(nodes: Array, places: Array, layers: Array) -> tuple[Array, sparse.csr_array]:
    """The weights w, and the matrix from P to Σ layers × correction above each depth."""
    index, fraction = bracket(nodes, places)
    lower = layers * np.clip(fraction, 0, 1)  # a layer's share for the node below it
    upper = layers - lower
    from_above = np.bincount(index + 1, lower, len(nodes))
    weights = np.add(from_above, np.bincount(index, upper, len(nodes)), dtype=float)
    # At a layer's base, the nodes around it have only a part of their weight.
    first = np.searchsorted(index, index)
    own, following = (totals(share)[1:] - totals(share)[first] for share in (upper, lower))
    whole = np.where(weights > 0, weights, 1)
    own, following = (own + from_above[index]) / whole[index], following / whole[index + 1]
    shares = np.column_stack([1 - own, own - following, following]).ravel()
    columns = (index[:, None] + np.arange(3)).ravel()
    starts = np.append(0, 3 * np.arange(len(layers) + 1))
    shape = (len(layers) + 1, len(nodes) + 1)
    return weights, sparse.csr_array((shares, columns, starts), shape=shape)


def _covariance(factor: Linear | Exponential, first: Array, second: Array) -> Pairs:
    """The covariance of the partial sums with these two sets of weights."""

    def ordered(a: Array, b: Array) -> Pairs:
        with_all = totals(a * factor.times(factor.transposed_times(b[:, None]))[:, 0])
        across = factor.across(a, b)
        return lambda p, q: with_all[p] - across(p, q)

    forward, backward = ordered(first, second), ordered(second, first)

    def pairs(p: Indices, q: Indices) -> Array:
        low, high = np.minimum(p, q), np.maximum(p, q)
        if first is second:
            return forward(low, high)
        return np.where(p <= q, forward(low, high), backward(low, high))

    return pairs


def _diagonal(left: sparse.csr_array, covariance: Pairs, right: sparse.csr_array) -> Array:
    """The diagonal of left × covariance × rightᵀ, for matrices with a few entries in a row."""
    rows = np.repeat(np.arange(left.shape[0]), np.diff(left.indptr))
    starts, counts = right.indptr[rows], np.diff(right.indptr)[rows]
    total = np.zeros(left.shape[0])
    for slot in range(counts.max(initial=0)):
        these = np.flatnonzero(counts > slot)
        those = starts[these] + slot
        values = covariance(left.indices[these], right.indices[those])
        values *= left.data[these] * right.data[those]
        total += np.bincount(rows[these], values, len(total))
    return total
