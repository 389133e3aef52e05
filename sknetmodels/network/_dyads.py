"""``Dyads``: a network whose rows, to scikit-learn, are rounds of pairs."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import pandas as pd

from .._persistence import Stored
from .._utils import Array, as_generator, read_only
from ._network import Network
from ._table import NetworkSource, index_positions

_MAX_ROUNDS = 120
_ENOUGH_ROUNDS = 20  # for folds within folds


def _shuffled_groups(network: Network, rng: np.random.Generator) -> tuple[int, Array]:
    """Return the number of groups, and each node's."""
    n_nodes, sizes = network.shape[0], network.mode_sizes
    if sizes is None:
        n_groups = min(n_nodes, _MAX_ROUNDS)
        return n_groups, (rng.permutation(n_nodes) % n_groups).astype(np.uint8)
    n_groups = min(max(min(sizes), _ENOUGH_ROUNDS), max(sizes), _MAX_ROUNDS)
    groups = np.zeros(n_nodes, dtype=np.uint8)
    for members in network._sides:
        groups[members] = rng.permutation(len(members)) * n_groups // max(len(members), 1)
    return n_groups, groups


class Dyads(Stored, NetworkSource):
    """A network that scikit-learn's splitters divide by pairs of nodes.

    The nodes are shuffled into B = min(n, 120) groups, and the dyad {i, j} belongs to round
    (g_i + g_j) mod B. This is a Latin square: every node loses the same share of its dyads to a
    fold, and both arcs of a dyad go together. To a splitter, a `Dyads` of r rounds is an r-by-r
    matrix, and indexing keeps the rounds named by the first index. A fit treats the other rounds
    as unobserved.

    Each of two modes is spread over the groups by itself, and B is the size of the smaller: but at
    most 120, and at least 20 if the larger has as many nodes. An impossible tie is in no round.

    Parameters
    ----------
    X : any input of `Network`
    random_state : int, Generator, RandomState or None, default=0
        Seeds the shuffle. It is fixed by default, so that models are compared on the same folds.
    **network_arguments
        Passed to `Network`.

    Attributes
    ----------
    network : Network
        The network in which only the dyads of `rounds` are observed.
    rounds : ndarray of shape (r,)
    shape : tuple
        (r, r).
    nodes : pandas.Index
    directed : bool

    Examples
    --------
    >>> import networkx as nx
    >>> from sklearn.model_selection import train_test_split
    >>> from sknetmodels import Dyads
    >>> train, test = train_test_split(Dyads(nx.les_miserables_graph()), random_state=0)
    >>> test
    <Dyads: 20 of 77 rounds on 77 nodes>
    >>> train.network.n_observed, test.network.n_observed
    (2166, 760)
    """

    def __init__(self, X: Any, *, random_state: Any = 0, **network_arguments: Any) -> None:
        self._whole = Network(X, **network_arguments)
        self._n_groups, self._groups = _shuffled_groups(self._whole, as_generator(random_state))
        self._rounds: Array = np.arange(self._n_groups)

    @property
    def network(self) -> Network:
        """The network in which only the dyads of `rounds` are observed."""
        groups = np.arange(self._n_groups)
        kept = np.isin(np.add.outer(groups, groups) % self._n_groups, self._rounds)
        if kept.all():
            return self._whole
        mask = self._whole._mask.within_groups(self._groups, kept)
        return Network._from_table(self._whole._table.masked(mask))

    @property
    def rounds(self) -> Array:
        """The numbers of the rounds that are kept."""
        return read_only(self._rounds)

    @property
    def shape(self) -> tuple[int, int]:
        """(r, r), for r rounds."""
        return len(self._rounds), len(self._rounds)

    @property
    def nodes(self) -> pd.Index:
        """The labels of the nodes."""
        return self._whole.nodes

    @property
    def directed(self) -> bool:
        """Whether the network is directed."""
        return self._whole.directed

    def __sizeof__(self) -> int:
        return self._whole.__sizeof__()

    def __len__(self) -> int:
        return len(self._rounds)

    def __getitem__(self, key: Any) -> Dyads:
        """Keep the rounds at the positions named by the first index."""
        first = key[0] if isinstance(key, tuple) else key
        part = copy.copy(self)
        part._rounds = self._rounds[index_positions(first, len(self), "A Dyads")[0]]
        return part

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise TypeError(
            "A Dyads is a set of rounds and has no array form. For its ties, with NaN where "
            "they are held out, use `dyads.network.to_numpy()`."
        )

    def __repr__(self) -> str:
        return f"<Dyads: {len(self)} of {self._n_groups} rounds on {len(self.nodes)} nodes>"
