"""Which tables of nodes come with the ties, and how several are joined."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from .._utils import Array, warn
from ..network import as_node_table, library_of, same_labels
from ._attributes import read_frame, read_nodes
from ._bundles import is_named_for_nodes
from ._formats import side_grid
from ._shared import Grid, Listing, Options, Source, as_labels, load, name_of, naming

Nodes = tuple[pd.DataFrame, Array]  # the attributes, and each listed node's row among them


class NodeTable(NamedTuple):
    """A table that is loaded. Its header and its labels show only beside the ties."""

    name: str
    content: Any  # a `Source`, a `Grid`, or a DataFrame of any library

    @classmethod
    def load(cls, given: Any, encoding: str | None) -> NodeTable:
        if isinstance(given, pd.DataFrame) or library_of(given):
            return cls("nodes", given)
        with naming(given):
            return cls(name_of(given, "nodes"), load(given, encoding))

    def cells(self, listing: Listing) -> Grid | pd.DataFrame:
        if isinstance(self.content, Source):
            return _grid_of_nodes(self.content, listing)
        return self.content if isinstance(self.content, Grid) else as_node_table(self.content)

    def read(self, listing: Listing, options: Options) -> Nodes:
        if not isinstance(self.content, Source | Grid):
            return read_frame(self.content, listing, options.label)
        with naming(self.name):
            return _read_nodes(self.cells(listing), listing, options)


def succeeds(read: Callable[..., Any], *arguments: Any) -> Any:
    """Return the result of a trial, which is silent, or None if it is refused."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return read(*arguments)
        except ValueError:
            return None


def read_tables(tables: Sequence[NodeTable | None], listing: Listing, options: Options) -> Nodes:
    if not all(tables):
        raise TypeError("In nodes=, None stands for one of two modes. Pass two_mode=True.")
    return _side_by_side([(x.name, x.read(listing, options)) for x in tables if x])


def with_own_attributes(listing: Listing, given: Nodes) -> pd.DataFrame:
    """Return the table, with the attributes that only the file of the ties has."""
    table, places = given
    own = listing.node_data.set_axis(places[: len(listing.node_data)]).reindex(range(len(table)))
    return own.drop(columns=table.columns, errors="ignore").join(table.reset_index(drop=True))


def _read_nodes(grid: Grid, listing: Listing, options: Options) -> Nodes:
    table, places = read_nodes(grid, listing, options)
    return table.set_axis(as_labels(table.index)), places


def _side_by_side(tables: list[tuple[str, Nodes]]) -> Nodes:
    """Join named tables of the same nodes, such as a .clu and a .vec, in the first's order."""
    (_, (whole, places)), *others = tables
    for name, (table, _) in others:
        ours, theirs = whole.index.astype(str), table.index.astype(str)
        if not same_labels(ours, theirs):
            raise ValueError(f"{name} lists other nodes than {tables[0][0]}. Give both the same.")
        table = table.iloc[theirs.get_indexer(ours)].set_axis(whole.index)
        renamed = {x: f"{x}_{name.rsplit('.', 1)[-1]}" for x in table if x in whole}
        whole = whole.join(table.rename(columns=renamed))
    return whole, places


def own_nodes(listing: Listing, options: Options) -> Nodes | None:
    """Return the table beside the ties that lists their nodes, if there is just one.

    Pajek's partitions and vectors are columns of one table.
    """
    fitting, numbered = {}, set()
    for name, load_grid in listing.node_tables.items():
        try:
            if (grid := load_grid()).is_numbered:
                numbered.add(name)
            is_list = listing.labels.astype(str).isin([row[0] for row in grid.rows]).any()
            if is_list or is_named_for_nodes(name) or any(any(row[1:]) for row in grid.rows):
                fitting[name] = _read_nodes(grid, listing, options)  # and not a page of notes
        except ValueError as error:
            warn(f"{name!r} is not read as the table of nodes. {error}")
    if fitting and numbered >= set(fitting):
        return _side_by_side(list(fitting.items()))
    names = list(filter(is_named_for_nodes, fitting)) or list(fitting)
    if len(names) > 1:
        warn(f"Each of {names} could be the table of nodes, so none is read. Pass one as nodes=.")
    return fitting[names[0]] if len(names) == 1 else None


def _grid_of_nodes(file: Source, listing: Listing) -> Grid:
    """A bare list has no delimiter, though its names may hold spaces or commas."""
    lines = [text.strip('"') for _, text in file.lines()] if file.kind == "text" else []
    labels = listing.labels.astype(str)
    is_list = len(labels) > 0 and labels.isin(lines).all()
    tags = bool(labels.str.startswith(("#", "%", "//")).any())
    return side_grid(file, "nodes", "\t" if is_list else None, tags)
