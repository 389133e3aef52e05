"""Networks drawn from known parameters."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._utils import Array, as_generator, check_flag, check_integer, check_real
from ..families import Family, PoissonThreshold, choose_family, draw_block_ties
from ..network import Network, as_numbers


def make_blockmodel(
    block_sizes: Any,
    block_matrix: Any,
    *,
    directed: bool = False,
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
        Its nodes come block by block, and the node attribute ``block`` holds their blocks.

    Examples
    --------
    >>> network = make_blockmodel([3, 2], [[1, 0], [0, 1]])
    >>> network
    <Network: 5 nodes, 4 undirected binary ties>
    >>> network.node_data["block"].tolist()
    [0, 0, 0, 1, 1]
    """
    check_flag(directed, "directed")
    check_real(dispersion, "dispersion", above=0)
    if np.ndim(block_sizes) != 1:
        raise TypeError(f"block_sizes must list the size of each block, not {block_sizes!r}.")
    for size in block_sizes:
        check_integer(size, "Each of block_sizes", at_least=1)
    labels = np.repeat(np.arange(len(block_sizes)), block_sizes)
    distribution = replace(choose_family(family, "binary"), dispersion=dispersion)
    theta = None
    if propensities is not None:
        theta = _read_propensities(propensities, len(labels), directed, distribution)
        distribution = PoissonThreshold() if distribution.kind == "binary" else distribution
    means = _read_block_matrix(block_matrix, len(block_sizes), directed, distribution)
    adjacency = draw_block_ties(
        labels, means, distribution, directed, as_generator(random_state), theta
    )
    return Network(adjacency, directed=directed, node_data={"block": labels})


def _read_block_matrix(block_matrix: Any, n_blocks: int, directed: bool, family: Family) -> Array:
    means = as_numbers(np.asarray(block_matrix), "block_matrix")
    if means.shape != (n_blocks, n_blocks):
        raise ValueError(
            f"block_matrix has shape {means.shape}. Give it one row and one column for each of "
            f"the {n_blocks} blocks."
        )
    low, high = family.mean_range
    if not (np.isfinite(means) & (means >= low) & (means <= high)).all():
        raise ValueError(f"block_matrix must be finite and in [{low}, {high}] for {family.name}.")
    if not directed and not np.allclose(means, means.T, rtol=1e-12, atol=0):
        raise ValueError("block_matrix is not symmetric. Pass directed=True, or make it so.")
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
