"""``Network``: the one form of data that models see, and the four steps that lead to it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from .._utils import Array, Sparse, check_dense_size, entries, lookup, take
from ._containers import GRAPHS, Origin, recognise_container
from ._covariates import attach_dyad_data, attach_node_data
from ._edgelist import read_edgelist
from ._labels import unique_labels
from ._mask import Mask
from ._modes import check_two_mode, is_pair, settle_modes
from ._new_nodes import NewNodes
from ._observed import build_masks
from ._table import Table, TieTable, index_positions, kind_of
from ._ties import read_ties


class _OneModeError(ValueError, AttributeError):
    """Bad input, and also what ``hasattr`` expects of an attribute that is not there."""


class Network(TieTable):
    """An immutable, sparse network with labels, covariates and unobserved dyads.

    scikit-learn's splitters hold out its nodes. To hold out pairs of nodes, use `Dyads`.

    Parameters
    ----------
    X : array-like, sparse matrix or DataFrame of shape (n, n), graph, or Network
        The ties, from the row's node to the column's. NaN is unobserved, which is not zero.
        A DataFrame may be of any library; its columns are aligned to its rows by label. A
        networkx or igraph graph keeps its own node order, its node attributes become `node_data`,
        and parallel edges add up. Self-loops are dropped with a warning.
    directed : bool, optional
        By default a graph's own direction; a matrix is undirected if it is symmetric, but for
        rounding. With False, one triangle of a matrix stands for both.
    weight : str or None, default="weight"
        The edge attribute that holds a graph's tie values; an edge without it counts 1.
        None makes every edge or cell 1, unless its value is zero, None or NaN.
    nodes : sequence, optional
        Labels for the rows of a bare matrix (by default 0..n-1), or the order in which to put
        the nodes of a labelled input.
    node_data : DataFrame or mapping of name to values, optional
        Node attributes, aligned by their index or a column of ids, and else by position.
    dyad_data : mapping of name to a matrix or DataFrame of shape (n, n), or a graph, optional
        Covariates of pairs, aligned likewise. A graph or `Network` may leave out its isolates.
    missing : sequence of pairs of labels, optional
        Ties that were not observed. In a directed network a pair names one arc.
    observed : sequence of pairs of labels, optional
        The only ties that were observed.
    two_mode : bool or str, optional
        With True, a matrix has one kind of node in its rows and another in its columns, and a graph
        tells them apart by networkx's ``bipartite`` or igraph's ``type``. A string names the node
        attribute that does; mode 1 has its lower number, or the text that comes first. Then
        `node_data` and ``nodes`` may be a pair, one for each mode, and a covariate of pairs may be
        n₁ by n₂. A label that both modes use becomes ``(1, label)`` and ``(2, label)``.
    impossible : sequence of pairs of labels, optional
        Structural zeros: ties that cannot exist, and are in no likelihood, sample or fold.

    Attributes
    ----------
    nodes : pandas.Index
    directed : bool
    kind : {"binary", "count", "real"}
    adjacency : scipy.sparse.csr_array of shape (n, n)
        The observed non-zero ties; symmetric if undirected.
    modes : ndarray of shape (n,)
    mode_sizes : (int, int) or None
    biadjacency : scipy.sparse.csr_array of shape (n₁, n₂)
    node_data : DataFrame
    dyad_data : mapping
    shape : tuple
    n_ties, n_observed : int

    Examples
    --------
    >>> import numpy as np
    >>> from sknetmodels import Network
    >>> ties = [[0, 2, 0], [2, 0, np.nan], [0, np.nan, 0]]
    >>> network = Network(ties, nodes=["a", "b", "c"], node_data={"age": [31, 45, 28]})
    >>> network
    <Network: 3 nodes, 1 undirected count ties, 1 unobserved>
    >>> network[np.ix_([0, 2], [0, 2])].node_data
       age
    a   31
    c   28
    >>> Network([[1, 0, 1], [0, 1, 1]], two_mode=True)
    <Network: 2 × 3 nodes, 4 two-mode binary ties>
    """

    def __init__(
        self,
        X: Any,
        *,
        directed: bool | None = None,
        weight: Any = "weight",
        nodes: Any = None,
        node_data: Any = None,
        dyad_data: Any = None,
        missing: Any = None,
        observed: Any = None,
        two_mode: bool | str | None = None,
        impossible: Any = None,
    ) -> None:
        if directed is not None:
            check_direction(directed)
        if missing is not None and observed is not None:
            raise ValueError("Pass missing= or observed=, not both: each implies the other.")
        check_two_mode(two_mode, directed)
        covariates, pairs = (node_data, dyad_data), (missing, observed, impossible)
        self._table, _ = _read(X, directed, weight, nodes, *covariates, *pairs, two_mode)

    @classmethod
    def from_edgelist(
        cls,
        table: Any,
        *,
        directed: bool | None = None,
        source: Any = "source",
        target: Any = "target",
        weight: Any = ...,
        node_data: Any = None,
        two_mode: bool | str | None = None,
        impossible: Any = None,
    ) -> Network:
        """Build a network from a table with one row a tie.

        Repeated rows add up. An undirected tie may be listed once, or in both directions with
        the same value, which counts once. A NaN or None weight marks the tie as unobserved.

        Parameters
        ----------
        table : DataFrame of any library, structured array, or sequence of rows
            A row is (source, target), and then perhaps a weight or a dict of attributes.
        directed : bool
            An edge list cannot show its direction, so this is needed, unless there are two modes.
        source, target : column names
            Case and spaces do not matter. By default, "from" and "to" and the like also serve.
        weight : column name or None
            By default the column "weight" if there is one. None makes every row 1, unless its
            weight is zero or missing.
        node_data : DataFrame indexed by node or with a column of ids, optional
            It also gives the order of the nodes, and the isolates. Without it, nodes come in
            order of first appearance. For two modes it may be a pair of tables.
        two_mode : bool or str, optional
            With True, the sources are of mode 1 and the targets of mode 2. A string names the
            column of ``node_data`` that holds the modes.
        impossible : sequence of pairs of labels, optional
            Structural zeros, as in `Network`.

        Returns
        -------
        Network

        Examples
        --------
        >>> from sknetmodels import Network
        >>> Network.from_edgelist([("a", "b"), ("b", "c")], directed=True)
        <Network: 3 nodes, 2 directed binary ties>
        """
        check_two_mode(two_mode, directed)
        if directed is not None or not two_mode:
            check_direction(directed)
        cells = read_edgelist(table, bool(directed), source, target, weight, node_data, two_mode)
        return cls(cells, two_mode=two_mode if cells.modes is None else None, impossible=impossible)

    @property
    def biadjacency(self) -> Sparse:
        """The observed non-zero ties from mode 1, in the rows, to mode 2, as a CSR array."""
        if not self._table.two_mode:
            raise _OneModeError(
                "A one-mode network has no biadjacency. Use `adjacency`, or two_mode=True."
            )
        return take(self._table.adjacency, *self._sides)

    @property
    def n_ties(self) -> int:
        """The number of observed non-zero ties; an undirected tie counts once."""
        return self._table.adjacency.nnz // (1 if self.directed else 2)

    @property
    def n_observed(self) -> int:
        """The number of observed tie variables: one a dyad, or two if directed."""
        return self._mask.count() // (1 if self.directed else 2)

    def to_networkx(self) -> nx.Graph:
        """Return a ``Graph`` or ``DiGraph`` with the node attributes and ``weight`` on each edge.

        A graph has no place for `dyad_data`, and unobserved dyads are simply not edges in it;
        `to_numpy` keeps them apart from zeros. Two modes are marked by ``bipartite``, 0 or 1.

        Examples
        --------
        >>> from sknetmodels import Network
        >>> list(Network([[0, 3], [0, 0]]).to_networkx().edges(data="weight"))
        [(0, 1, 3)]
        """
        graph = nx.DiGraph() if self.directed else nx.Graph()
        labels = self.nodes.tolist()
        graph.add_nodes_from(labels)
        for name, column in self._table.node_data.items():
            for label, value, known in zip(labels, column.tolist(), column.notna(), strict=True):
                if known:
                    graph.nodes[label][name] = value
        if self._table.two_mode:
            marks = dict(zip(labels, (self.modes - 1).tolist(), strict=True))
            nx.set_node_attributes(graph, marks, "bipartite")
        number = float if self.kind == "real" else int
        ties = zip(*(part.tolist() for part in entries(self._table.adjacency)), strict=True)
        graph.add_weighted_edges_from((labels[i], labels[j], number(y)) for i, j, y in ties)
        return graph

    def to_edgelist(self) -> pd.DataFrame:
        """Return one row a tie: ``source``, ``target``, ``weight`` and the direction as ``type``.

        An undirected tie comes once, and from mode 1 if there are two. An unobserved one has a row,
        with NaN for its weight. Saved beside `node_data`, which holds the isolates, `read_network`
        reads it back, given the same ``two_mode`` and ``impossible``. An isolate's mode needs a
        column there: ``node_data.assign(mode=network.modes)``.

        Examples
        --------
        >>> from sknetmodels import Network
        >>> Network([[0, 3], [float("nan"), 0]]).to_edgelist()
           source  target  weight      type
        0       0       1     3.0  directed
        1       1       0     NaN  directed
        """
        parts, gaps = [entries(self._table.adjacency)], self._unobserved
        n_unobserved = gaps.count()
        check_dense_size(4 * n_unobserved, "Listing the unobserved ties", "Use `adjacency`.")
        if n_unobserved:
            parts += [(rows, columns, np.full(len(rows), np.nan)) for rows, columns in gaps.cells()]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        ranks = self.modes if self._table.two_mode else np.arange(self.shape[0])
        kept = np.flatnonzero(self.directed | (ranks[rows] < ranks[columns]))
        kept = kept[np.lexsort((columns[kept], rows[kept]))]
        whole = self.kind != "real" and not n_unobserved and values.max(initial=0) < 2**53
        table = {"source": self.nodes[rows[kept]], "target": self.nodes[columns[kept]]}
        table |= {"weight": values[kept].astype(np.int64 if whole else float)}
        return pd.DataFrame(table).assign(type="directed" if self.directed else "undirected")

    def __getitem__(self, key: Any) -> Network | NewNodes:
        """Select by position: a subnetwork if rows and columns are the same, else `NewNodes`."""
        rows, columns = index_positions(key, self.shape[0], "A Network")
        table = self._table.take(rows, columns)
        for labels in (table.nodes, table.columns):
            unique_labels(labels, "the selection")
        if np.array_equal(rows, columns):
            return Network._from_table(table)
        new = NewNodes._from_table(table)
        if self.directed:
            ties, mask = take(self._table.adjacency, columns, rows), self._mask.take(columns, rows)
            possible = table.possible and self._possible.take(columns, rows).transpose()
            reverse = {"adjacency": Sparse(ties.T), "mask": mask.transpose(), "possible": possible}
            new._received = replace(table, **reverse)
        return new

    # Without this, Python would iterate through __getitem__ and NumPy would follow it.
    __iter__ = None

    def __repr__(self) -> str:
        sizes, per_tie = self.mode_sizes, 1 if self.directed else 2
        form = "two-mode" if sizes else "directed" if self.directed else "undirected"
        counts = {
            "unobserved": self._unobserved.count() // per_tie,
            "impossible": len(self._structural_zeros()[0]) // per_tie,
        }
        nodes = " × ".join(map(str, sizes or self.shape[:1]))
        gaps = "".join(f", {count} {name}" for name, count in counts.items() if count)
        return f"<Network: {nodes} nodes, {self.n_ties} {form} {self.kind} ties{gaps}>"

    @property
    def _possible(self) -> Mask:
        return self._table.possible or Mask.off_diagonal(self.shape[0])

    @property
    def _unobserved(self) -> Mask:
        return self._possible.minus(self._mask)

    @property
    def _sides(self) -> tuple[Array, Array]:
        """The positions of the rows and the columns of a result: the two modes, or all nodes."""
        modes = self.modes
        return np.flatnonzero(modes == 1), np.flatnonzero(modes == 1 + self._table.two_mode)

    def _structural_zeros(self) -> tuple[Array, Array]:
        """Return the arcs that are impossible one by one, and not as self-loops or by mode."""
        rows, columns, _ = entries(self._possible.exceptions)
        return rows[rows != columns], columns[rows != columns]

    def _with_ties(self, adjacency: Sparse) -> Network:
        """Return a fully observed network of other ties on these nodes, with their covariates.

        Any that are impossible are dropped.
        """
        mask = self._possible
        adjacency = adjacency if self._table.possible is None else mask.apply(adjacency)
        return Network._from_table(
            replace(self._table, adjacency=adjacency, mask=mask, kind=kind_of(adjacency))
        )

    def _arcs(self, rows: Array, columns: Array) -> Array:
        """Return the ties at some positions, and NaN where they were not observed."""
        values = lookup(self._table.adjacency, rows, columns)
        return np.where(self._mask.contains(rows, columns), values, np.nan)

    def _observed_like(self, other: Network) -> Network:
        """Return these ties where ``other`` was observed, as ties of its kind."""
        return Network._from_table(replace(self._table.masked(other._mask), kind=other.kind))


def _read(
    X: Any,
    directed: bool | None = None,
    weight: Any = "weight",
    nodes: Any = None,
    node_data: Any = None,
    dyad_data: Any = None,
    missing: Any = None,
    observed: Any = None,
    impossible: Any = None,
    two_mode: Any = None,
) -> tuple[Table, Origin]:
    """The one path from any input to a network."""
    container, has_order = recognise_container(X), nodes is not None
    cells = read_ties(X, container, directed, weight, nodes, two_mode)
    # One table of attributes may hold the modes; one for each mode needs them.
    for_all, by_mode = (None, node_data) if is_pair(node_data) else (node_data, None)
    cells = settle_modes(attach_node_data(cells, for_all, has_order), two_mode, container in GRAPHS)
    if by_mode is not None:
        cells = attach_node_data(cells, by_mode, has_order)
    cells = attach_dyad_data(cells, dyad_data, has_order)
    return build_masks(cells, missing, observed, impossible), Origin(container, cells.had_loops)


def read_network_and_origin(X: Any) -> tuple[Network, Origin]:
    """Read the argument of ``fit``."""
    table, origin = _read(X)
    return Network._from_table(table), origin


def check_direction(directed: Any) -> None:
    if not isinstance(directed, bool | np.bool_):
        raise TypeError(f"directed must be True or False, not {directed!r}.")
