"""``Network``: the one form of data that models see."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from .._utils import Array, Sparse, check_dense_size, entries, lookup, take, warn
from ._covariates import align_dyad_data, align_node_data
from ._direction import asymmetry, settle_direction
from ._edgelist import read_edgelist
from ._graphs import is_graph, read_graph
from ._inputs import Cells, read_matrix, square
from ._labels import match_labels, pair_positions, show, unique_labels
from ._mask import Mask
from ._new_nodes import NewNodes
from ._table import Table, TieTable, drop_unobserved, index_positions, kind_of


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

    Attributes
    ----------
    nodes : pandas.Index
    directed : bool
    kind : {"binary", "count", "real"}
    adjacency : scipy.sparse.csr_array of shape (n, n)
        The observed non-zero ties; symmetric if undirected.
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
    ) -> None:
        if directed is not None:
            check_direction(directed)
        if missing is not None and observed is not None:
            raise ValueError("Pass missing= or observed=, not both: each implies the other.")
        if isinstance(X, NetworkSource):
            X = X.network
        if isinstance(X, NewNodes):
            X = _among_own_rows(X)
        if isinstance(X, Network):
            table = _reread(X, directed, weight, nodes)
        else:
            cells = X if isinstance(X, Cells) else read_cells(X, weight)
            table = _from_cells(square(cells), directed, nodes)

        if node_data is not None:
            added = align_node_data(node_data, table.nodes, nodes is not None, table.node_data)
            kept = table.node_data.drop(columns=added.columns, errors="ignore")
            table = replace(table, node_data=kept.join(added) if kept.shape[1] else added)
        if dyad_data is not None:
            pairs = align_dyad_data(dyad_data, table, has_order=nodes is not None)
            table = replace(table, dyad_data=table.dyad_data | pairs)

        if missing is not None:
            table = table.masked(table.mask.without(*_arcs(missing, table, "missing")))
        if observed is not None:
            table = table.masked(table.mask.only(*_arcs(observed, table, "observed")))
        if not isinstance(X, Network):
            table = replace(table, kind=kind_of(table.adjacency))
        self._table = table

    @classmethod
    def from_edgelist(
        cls,
        table: Any,
        *,
        directed: bool,
        source: Any = "source",
        target: Any = "target",
        weight: Any = ...,
        node_data: Any = None,
    ) -> Network:
        """Build a network from a table with one row a tie.

        Repeated rows add up. An undirected tie may be listed once, or in both directions with
        the same value, which counts once. A NaN or None weight marks the tie as unobserved.

        Parameters
        ----------
        table : DataFrame of any library, structured array, or sequence of rows
            A row is (source, target), and then perhaps a weight or a dict of attributes.
        directed : bool
            An edge list cannot show its direction, so this has no default.
        source, target : column names
            Case and spaces do not matter. By default, "from" and "to" and the like also serve.
        weight : column name or None
            By default the column "weight" if there is one. None makes every row 1, unless its
            weight is zero or missing.
        node_data : DataFrame indexed by node or with a column of ids, optional
            It also gives the order of the nodes, and the isolates. Without it, nodes come in
            order of first appearance.

        Returns
        -------
        Network

        Examples
        --------
        >>> from sknetmodels import Network
        >>> Network.from_edgelist([("a", "b"), ("b", "c")], directed=True)
        <Network: 3 nodes, 2 directed binary ties>
        """
        check_direction(directed)
        return cls(read_edgelist(table, directed, source, target, weight, node_data))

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
        `to_numpy` keeps them apart from zeros.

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
        number = float if self.kind == "real" else int
        ties = zip(*(part.tolist() for part in entries(self._table.adjacency)), strict=True)
        graph.add_weighted_edges_from((labels[i], labels[j], number(y)) for i, j, y in ties)
        return graph

    def to_edgelist(self) -> pd.DataFrame:
        """Return one row a tie: ``source``, ``target``, ``weight`` and the direction as ``type``.

        An undirected tie comes once. An unobserved one has a row, with NaN for its weight. Saved
        beside `node_data`, which holds the isolates, `read_network` reads it back.

        Examples
        --------
        >>> from sknetmodels import Network
        >>> Network([[0, 3], [float("nan"), 0]]).to_edgelist()
           source  target  weight      type
        0       0       1     3.0  directed
        1       1       0     NaN  directed
        """
        size, parts = self.shape[0], [entries(self._table.adjacency)]
        n_unobserved = size * (size - 1) - self._mask.count()
        check_dense_size(4 * n_unobserved, "Listing the unobserved ties", "Use `adjacency`.")
        if n_unobserved:
            gaps = self._mask.complement().cells()
            parts += [(rows, columns, np.full(len(rows), np.nan)) for rows, columns in gaps]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        kept = np.flatnonzero((rows != columns) if self.directed else (rows < columns))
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
            new._received = replace(table, adjacency=Sparse(ties.T), mask=mask.transpose())
        return new

    # Without this, Python would iterate through __getitem__ and NumPy would follow it.
    __iter__ = None

    def __repr__(self) -> str:
        n_nodes = self.shape[0]
        n_unobserved = n_nodes * (n_nodes - 1) // (1 if self.directed else 2) - self.n_observed
        direction = "directed" if self.directed else "undirected"
        gaps = f", {n_unobserved} unobserved" if n_unobserved else ""
        return f"<Network: {n_nodes} nodes, {self.n_ties} {direction} {self.kind} ties{gaps}>"

    def _with_ties(self, adjacency: Sparse) -> Network:
        """Return a fully observed network of other ties on these nodes, with their covariates."""
        mask = Mask.off_diagonal(self.shape[0])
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


class NetworkSource:
    """An object that stands for a `Network` wherever one is read."""

    @property
    def network(self) -> Network:
        raise NotImplementedError


def check_direction(directed: Any) -> None:
    if not isinstance(directed, bool | np.bool_):
        raise TypeError(f"directed must be True or False, not {directed!r}.")


def read_cells(X: Any, weight: Any = "weight") -> Cells:
    """Recognise a graph or a matrix, and read its labels and ties."""
    return read_graph(X, weight) if is_graph(X) else read_matrix(X, weight)


def _from_cells(cells: Cells, directed: bool | None, nodes: Any) -> Table:
    labels = cells.rows
    if nodes is not None and not cells.labelled:
        labels = unique_labels(nodes, "nodes")
        if len(labels) != len(cells.rows):
            raise ValueError(
                f"nodes has {len(labels)} labels, but X has {len(cells.rows)} rows. "
                "Give one label a row."
            )
        cells = replace(cells, rows=labels, columns=labels)
    loops = cells.loops()
    if len(loops):
        warn(f"Dropped {len(loops)} self-loop(s), at {show(labels[loops])}: no model uses them.")
    cells = settle_direction(cells, directed)
    adjacency, mask = drop_unobserved(cells, Mask.off_diagonal(len(labels)))
    data = (
        cells.node_data.set_axis(labels) if cells.node_data.shape[1] else pd.DataFrame(index=labels)
    )
    table = Table(labels, labels, adjacency, mask, bool(cells.directed), "real", data, {})
    return _in_order(table, nodes) if nodes is not None and cells.labelled else table


def _in_order(table: Table, nodes: Any) -> Table:
    labels = unique_labels(nodes, "nodes")
    order = match_labels(table.nodes, labels, "X", "nodes")
    return table.take(order, order).relabelled(labels, labels)


def _reread(network: Network, directed: bool | None, weight: Any, nodes: Any) -> Table:
    """Apply the constructor's arguments to what is a network already."""
    table = network._table
    if weight is None:
        table = table.binarized()
    elif weight != "weight":
        raise ValueError(f"weight={weight!r} has no meaning for a Network. Leave it out.")
    if nodes is not None:
        table = _in_order(table, nodes)
    if directed is not None and table.directed and not directed:
        for matrix in (table.adjacency, table.mask.exceptions):
            rows, columns = (matrix != matrix.T).nonzero()
            if len(rows):
                raise asymmetry(table.nodes, rows[0], columns[0])
    return table if directed is None else replace(table, directed=bool(directed))


def _among_own_rows(rows: NewNodes) -> Network:
    """Return the network among nodes picked by rows alone, as ``train_test_split`` picks them."""
    own = rows.columns.get_indexer(rows.nodes)
    if (own < 0).any():
        raise ValueError(
            f"X holds ties from {rows.shape[0]} nodes to {rows.shape[1]} others, which is not a "
            "square network. Select the same nodes on both sides: X[np.ix_(train, train)]."
        )
    return Network._from_table(rows._table.take(np.arange(len(own)), own))


def _arcs(pairs: Any, table: Table, what: str) -> tuple[Array, Array]:
    rows, columns = pair_positions(pairs, table.nodes, table.nodes, what)
    if table.directed:
        return rows, columns
    return np.concatenate([rows, columns]), np.concatenate([columns, rows])
