"""Step 1 of reading a network: recognise its container. Results go back in the same kind."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import narwhals as nw
import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from ._cells import Cells
from ._frames import library_of
from ._graphs import is_igraph, to_igraph
from ._table import NetworkSource, TieTable

if TYPE_CHECKING:
    from ._network import Network

_GRAPH_CLASSES = ("MultiDiGraph", "MultiGraph", "DiGraph", "Graph")  # subclasses first
_TABLE_LIBRARIES = ("polars", "pyarrow")
GRAPHS = (*_GRAPH_CLASSES, "igraph")


def recognise_container(X: Any) -> str:
    """Name the kind of ``X``. What is none of the others is taken for an array."""
    if isinstance(X, np.ndarray | list):
        return "ndarray"
    if isinstance(X, TieTable | NetworkSource):
        return "Network"
    if isinstance(X, Cells):  # of an edge list or a file
        return "Cells"
    if isinstance(X, nx.Graph):
        return next(name for name in _GRAPH_CLASSES if isinstance(X, getattr(nx, name)))
    if is_igraph(X):
        return "igraph"
    if sparse.issparse(X):
        return f"{X.format}_{'array' if isinstance(X, sparse.sparray) else 'matrix'}"
    library = library_of(X)
    if library in _TABLE_LIBRARIES:
        return library
    return "DataFrame" if library or isinstance(X, pd.DataFrame) else "ndarray"


@dataclass(frozen=True)
class Origin:
    """What a model remembers of the container that it was fitted to."""

    container: str
    had_loops: bool = False

    def wrap(self, network: Network) -> Any:
        """Return ``network`` in that kind of container."""
        if self.container == "Network":
            return network
        if self.container in _GRAPH_CLASSES:
            return getattr(nx, self.container)(network.to_networkx())
        if self.container == "igraph":
            return to_igraph(network._table)
        if self.container in _TABLE_LIBRARIES:
            columns = dict(zip(map(str, network.nodes), network.to_numpy().T, strict=True))
            return nw.from_dict(columns, backend=nw.Implementation(self.container)).to_native()
        if self.container == "ndarray":
            return network.to_numpy()
        if self.container == "DataFrame":
            return pd.DataFrame(network.to_numpy(), index=network.nodes, columns=network.nodes)
        return getattr(sparse, self.container)(network.adjacency.copy())
