"""Thomas and Blitzstein's networks of independent ties that look as if they had grown."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from .._utils import Array, as_adjacency, as_generator, check_flag, check_integer, check_real
from ..network import Network


def make_small_world(
    n_nodes: int, density: float, chaos: float, *, random_state: Any = None
) -> Network:
    """Draw independent undirected ties on a ring, with probability (1 - chaos) o + chaos × density.

    With k = (n - 1) × density / 2, the order o is 1 for the ⌊k⌋ nearest nodes on each side,
    k - ⌊k⌋ for the next, and 0 beyond.

    Parameters
    ----------
    n_nodes : int
    density : float
        The expected share of pairs that are tied.
    chaos : float
        From 0, a ring lattice, to 1, an Erdős–Rényi graph.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Network
        Its nodes are in the order of the ring.

    Examples
    --------
    >>> make_small_world(21, density=0.2, chaos=0)
    <Network: 21 nodes, 42 undirected binary ties>
    """
    check_integer(n_nodes, "n_nodes", at_least=2)
    for name, value in (("density", density), ("chaos", chaos)):
        check_real(value, name)
        if value > 1:
            raise ValueError(f"{name} must be between 0 and 1, not {value!r}.")
    steps = np.arange(1, n_nodes // 2 + 1)
    # A node has two partners at each distance, but only one across a ring of even size.
    widths = np.where(2 * steps == n_nodes, 1, 2)
    order = np.clip(((n_nodes - 1) * density - 2 * (steps - 1)) / widths, 0, 1)
    chances = (1 - chaos) * order + chaos * density
    groups, rows = _choose(widths * n_nodes // 2, chances, as_generator(random_state))
    ties = as_adjacency(rows, (rows + steps[groups]) % n_nodes, np.ones(len(rows)), n_nodes, False)
    return Network(ties, directed=False)


def make_heterogeneous_popularity(
    n_nodes: int,
    mean: float,
    deviation: float,
    *,
    directed: bool = False,
    random_state: Any = None,
) -> Network:
    """Give each node a normal popularity β, and let every other name it with probability Φ(β).

    Parameters
    ----------
    n_nodes : int
    mean, deviation : float
        The mean and the standard deviation of β.
    directed : bool, default=False
        If False, two nodes are tied where either names the other.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Network
        The node attribute ``popularity`` holds β.

    Examples
    --------
    >>> network = make_heterogeneous_popularity(500, -3.5, 0.8, random_state=0)
    >>> degrees = network.adjacency.sum(axis=1)
    >>> bool(degrees.max() > 10 * degrees.mean())
    True
    """
    check_integer(n_nodes, "n_nodes", at_least=2)
    check_real(mean, "mean", above=-np.inf)
    check_real(deviation, "deviation")
    check_flag(directed, "directed")
    rng = as_generator(random_state)
    popularity = rng.normal(mean, deviation, n_nodes)
    columns, others = _choose(np.full(n_nodes, n_nodes - 1), special.ndtr(popularity), rng)
    rows = others + (others >= columns)
    ties = as_adjacency(rows, columns, np.ones(len(rows)), n_nodes, directed)
    return Network(ties, directed=directed, weight=None, node_data={"popularity": popularity})


def _choose(sizes: Array, chances: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Choose each member of each group with the group's chance; return groups and members."""
    counts = rng.binomial(sizes, chances)
    members = [rng.choice(sizes[k], counts[k], replace=False) for k in np.flatnonzero(counts)]
    return np.repeat(np.arange(len(sizes)), counts), np.concatenate([np.zeros(0, int), *members])
