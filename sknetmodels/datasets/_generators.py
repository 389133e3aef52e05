"""Networks drawn from known parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from .._utils import (
    Array,
    Sparse,
    as_generator,
    check_dense_size,
    check_flag,
    check_integer,
    check_real,
)
from ..families import Family, PoissonThreshold, choose_family, draw_block_ties
from ..network import Network, as_numbers, check_two_mode


def make_blockmodel(
    block_sizes: Any,
    block_matrix: Any,
    *,
    directed: bool = False,
    two_mode: bool = False,
    family: str = "bernoulli",
    dispersion: float = 1.0,
    propensities: Any = None,
    random_state: Any = None,
) -> Network:
    """Draw a network from a stochastic blockmodel, in time proportional to its ties.

    Parameters
    ----------
    block_sizes : sequence of K integers
    block_matrix : array-like of shape (K, K)
        The mean tie from the row's block to the column's. Symmetric, unless directed.
    directed : bool, default=False
    two_mode : bool, default=False
        With True, ``block_sizes`` is a pair of sequences, one for each mode, and ``block_matrix``
        is K₁ by K₂. ``propensities`` may be a pair too.
    family : {"bernoulli", "poisson", "negative_binomial", "normal"}, default="bernoulli"
    dispersion : float, default=1
        The variance of normal ties, or α in the negative binomial's variance μ + αμ².
    propensities : array-like of shape (n,), or (2, n) for sending and receiving, optional
        Degree corrections θ, as in `StochasticBlockModel`: a count has mean
        λ = θ_i θ_j ``block_matrix[z_i, z_j]``, and a binary tie has probability 1 - exp(-λ).
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Network
        Its nodes come block by block, and the node attribute ``block`` holds their blocks. Those
        of mode 2 are numbered from K₁.

    Examples
    --------
    >>> network = make_blockmodel([3, 2], [[1, 0], [0, 1]])
    >>> network
    <Network: 5 nodes, 4 undirected binary ties>
    >>> network.node_data["block"].tolist()
    [0, 0, 0, 1, 1]
    >>> make_blockmodel(([3, 2], [4]), [[1], [0]], two_mode=True)
    <Network: 5 × 4 nodes, 12 two-mode binary ties>
    """
    check_flag(directed, "directed")
    check_flag(two_mode, "two_mode")
    check_two_mode(two_mode, directed)
    check_real(dispersion, "dispersion", above=0)
    sides = _read_block_sizes(block_sizes, two_mode)
    labels = np.repeat(np.arange(sum(map(len, sides))), np.concatenate(sides))
    distribution = replace(choose_family(family, "binary"), dispersion=dispersion)
    theta = None
    if propensities is not None:
        propensities = _joined(propensities, sides) if two_mode else propensities
        theta = _read_propensities(propensities, len(labels), directed, distribution)
        distribution = PoissonThreshold() if distribution.kind == "binary" else distribution
    means = _read_block_matrix(block_matrix, sides, distribution)
    rng = as_generator(random_state)
    if two_mode:
        ties = _draw_biadjacency(labels, means, distribution, rng, theta)
        return Network(ties, two_mode=True, node_data={"block": labels})
    if not directed and not np.allclose(means, means.T, rtol=1e-12, atol=0):
        raise ValueError("block_matrix is not symmetric. Pass directed=True, or make it so.")
    adjacency = draw_block_ties(labels, means, distribution, directed, rng, theta)
    return Network(adjacency, directed=directed, node_data={"block": labels})


def _draw_biadjacency(
    labels: Array,
    means: Array,
    family: Family,
    rng: np.random.Generator,
    propensities: tuple[Array, Array] | None,
) -> Array | Sparse:
    n_blocks, n_rows = len(means), int((labels < len(means)).sum())
    if family.kind == "real":  # every pair has a value
        n_cells = n_rows * (len(labels) - n_rows)
        check_dense_size(4 * n_cells, "A sample of normal ties", "Use fewer nodes, or counts.")
        cells = means[np.ix_(labels[:n_rows], labels[n_rows:] - n_blocks)]
        return family.draw_nonzero(cells.ravel(), rng).reshape(cells.shape)
    # As arcs from mode 1 to mode 2: the other cells have a mean of zero, and so cost nothing.
    square = np.pad(means, ((0, means.shape[1]), (n_blocks, 0)))
    return draw_block_ties(labels, square, family, True, rng, propensities)[:n_rows, n_rows:]


def _depth(values: Any) -> int:
    """Count the levels of a nested sequence, whose parts may differ in length."""
    if not is_list_like(values, allow_sets=False) or isinstance(values, Mapping):
        return 0
    return 1 + _depth(next(iter(values), None))


def _read_block_sizes(block_sizes: Any, two_mode: bool) -> list[Array]:
    """Return the sizes of each mode's blocks."""
    sides = list(block_sizes) if two_mode and _depth(block_sizes) else [block_sizes]
    if len(sides) != 1 + two_mode or any(_depth(side) != 1 for side in sides):
        raise TypeError(
            f"block_sizes must list the size of each block, not {block_sizes!r}. Two modes take "
            "two_mode=True and a list for each, such as ([30, 20], [10, 10, 5])."
        )
    for side in sides:
        for size in side:
            check_integer(size, "Each of block_sizes", at_least=1)
    return [np.array(side, dtype=np.int64) for side in sides]


def _joined(propensities: Any, sides: list[Array]) -> Any:
    if _depth(propensities) != 2:
        return propensities
    lengths, sizes = [len(part) for part in propensities], [int(side.sum()) for side in sides]
    if lengths != sizes:
        raise ValueError(
            f"propensities has parts of length {lengths}, but the modes have {sizes} nodes. Give "
            "one for each node."
        )
    return np.concatenate(list(propensities))


def _read_block_matrix(block_matrix: Any, sides: list[Array], family: Family) -> Array:
    means = as_numbers(np.asarray(block_matrix), "block_matrix")
    if means.shape != (shape := (len(sides[0]), len(sides[-1]))):
        raise ValueError(
            f"block_matrix has shape {means.shape}. Give it the shape {shape}, as block_sizes has "
            "that many blocks."
        )
    low, high = family.mean_range
    if not (np.isfinite(means) & (means >= low) & (means <= high)).all():
        raise ValueError(f"block_matrix must be finite and in [{low}, {high}] for {family.name}.")
    return means


def _read_propensities(
    propensities: Any, n_nodes: int, directed: bool, family: Family
) -> tuple[Array, Array]:
    if family.kind == "real":
        raise ValueError("propensities apply to binary ties and counts, not to normal ties.")
    theta = as_numbers(np.asarray(propensities), "propensities")
    if theta.shape not in ([(n_nodes,), (2, n_nodes)] if directed else [(n_nodes,)]):
        raise ValueError(
            f"propensities has shape {theta.shape}. Give one for each of the {n_nodes} nodes, "
            "or two such rows if directed."
        )
    if not (np.isfinite(theta) & (theta >= 0)).all():
        raise ValueError("propensities must be finite and not negative.")
    return np.atleast_2d(theta)[0], np.atleast_2d(theta)[-1]
