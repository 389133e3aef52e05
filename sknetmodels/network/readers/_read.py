"""``read_network``."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from .._labels import unique_labels
from .._network import Network, check_direction
from ._attributes import places_in_frame, read_dyads, read_nodes
from ._edge_lists import finished, read_ties
from ._graphs import read_gexf, read_gml, read_graphml
from ._grid import Grid, read_grid, split
from ._large_lists import read_ties_quickly
from ._layouts import SAMPLE, Layout, check_ends, guessed_layout, named_layout
from ._listing import Listing, Options, warn_of_two_modes
from ._matrices import read_matrix
from ._numbered import read_matrix_market
from ._pajek import read_pajek
from ._source import Source, check_entities, load, name_of
from ._ucinet import read_dl
from ._values import as_labels

# Each format's reader, and how its content starts.
_FORMATS: dict[str, tuple[Callable[[str, Options], Listing], str]] = {
    "mtx": (read_matrix_market, r"\A\s*%+MatrixMarket"),
    "graphml": (read_graphml, r"\A\s*<(?s:.*?)(?<=<)graphml\b"),
    "gexf": (read_gexf, r"\A\s*<(?s:.*?)(?<=<)gexf\b"),
    "pajek": (read_pajek, r"^[ \t]*\*vertices\b"),
    "dl": (read_dl, r"\A\s*dl[\s,]+(n[rcm]?\s*[=\s]\s*\d|format\b)"),
    "gml": (read_gml, r"^[ \t]*graph\s*\["),
}
_LARGE = 1 << 20  # bytes; a smaller edge list is read sooner than the quick loops are compiled
_HEAD_LINES, _LEAST_ROWS = 3 * SAMPLE, SAMPLE + 100  # from which a large list's layout is told
_OF_TABLES = ("source", "target", "header", "delimiter", "decimal", "sheet")


def read_network(
    path: Any,
    *,
    nodes: Any = None,
    dyads: Any = None,
    directed: bool | None = None,
    format: str | None = None,
    weight: Any = ...,
    source: Any = None,
    target: Any = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    label: str | None = None,
) -> Network:
    """Read a network from a file. Where it is ambiguous, the error names the argument to pass.

    Parameters
    ----------
    path : path or open file
        An edge list or a matrix, as delimited text or an Excel workbook; or a SNAP, KONECT, Matrix
        Market, GraphML, GEXF, GML, Pajek or UCINET DL file. It may be gzipped.
    nodes : path, open file or DataFrame, optional
        A table with one row a node. It gives the attributes, the isolates and the order.
    dyads : path or open file, optional
        A table of two nodes and their covariates. A pair that is not listed has zeros. Or a
        matrix of one covariate, which takes the name of the file.
    directed : bool, optional
        By default what the file states, or else shows.
    format : str, optional
        "edgelist", "matrix", "mtx", "graphml", "gexf", "gml", "pajek" or "dl". By default it is
        told from the content.
    weight : str, int or None, optional
        The column or attribute that holds the values; by default one with a usual name, or the
        third of three columns without a header. None makes the ties binary.
    source, target : str or int, optional
        The columns of an edge list's ends, by name or by number from 0.
    header : bool, optional
        Whether a table's first row is a header.
    delimiter, decimal, encoding : str, optional
        By default they are told from the content. A delimiter of " " is any white space.
    sheet : str, optional
        The sheet of the ties, in a workbook that has several; by default one called edges or ties.
        For ``nodes`` and ``dyads``, a sheet of that name is taken.
    label : str, optional
        The column of ``nodes`` that holds the labels; "" is one without a name.

    Returns
    -------
    Network
        Its labels are integers if all are written as plain integers, and otherwise text.

    Examples
    --------
    >>> from io import StringIO
    >>> network = read_network(StringIO("From;To;Count\\n007;NA;1,5\\nNA;007;2\\n"))
    >>> network, network.nodes.tolist()
    (<Network: 2 nodes, 2 directed real ties>, ['007', 'NA'])
    """
    options = Options(directed, weight, source, target, header, delimiter, decimal, sheet, label)
    _check(options, format)
    with _naming(path):
        listing = _read_ties(load(path, encoding), format, options)
        if not len(listing.labels) and nodes is None:
            raise ValueError("It holds no node.")
    labels, data = (
        unique_labels(listing.labels, "the file"),
        listing.node_data.set_axis(range(len(listing.node_data))),
    )
    if nodes is None:
        labels = as_labels(labels)
    else:
        if isinstance(nodes, pd.DataFrame):
            given, places = nodes, places_in_frame(unique_labels(nodes.index, "nodes"), listing)
        else:
            with _naming(nodes):
                given, places = read_nodes(
                    _grid_of_nodes(load(nodes, encoding), listing), listing, options
                )
                given = given.set_axis(as_labels(given.index))
        labels, own = (
            unique_labels(given.index, "nodes"),
            data.set_axis(places[: len(data)]).reindex(range(len(given))),
        )
        data = own.drop(columns=given.columns, errors="ignore").join(given.reset_index(drop=True))
        listing = replace(listing, rows=places[listing.rows], columns=places[listing.columns])
    with _naming(path):
        network = _network(listing, labels, data, options)
    if dyads is None:
        return network
    with _naming(dyads):
        grid = read_grid(load(dyads, encoding), None, None, ("dyads", "pairs"))
        name = name_of(dyads, "dyads").split(".")[0]
        has_order = nodes is not None or listing.is_matrix or listing.is_numbered
        covariates = read_dyads(grid, name, labels, network.directed, has_order, options)
        return Network(network, dyad_data=covariates)


def _grid_of_nodes(file: Source, listing: Listing) -> Grid:
    """A bare list has no delimiter, though its names may hold spaces or commas."""
    lines = [] if file.is_workbook else [line.strip().strip('"') for line in file.text.split("\n")]
    labels = listing.labels.astype(str)
    is_list = len(labels) > 0 and labels.isin(lines).all()
    tags = bool(labels.str.startswith(("#", "%", "//")).any())
    return read_grid(file, "\t" if is_list else None, None, ("nodes", "vertices"), tags)


def _check(options: Options, format: str | None) -> None:
    if options.directed is not None:
        check_direction(options.directed)
    choices: dict[str, tuple[Any, list[Any]]] = {
        "format": (format, [None, "edgelist", "matrix", *_FORMATS]),
        "header": (options.header, [None, True, False]),
        "decimal": (options.decimal, [None, ".", ","]),
    }
    for name, (value, allowed) in choices.items():
        if value not in allowed:
            raise ValueError(f"{name} must be one of {allowed}, not {value!r}.")
    mark = options.delimiter
    if mark is not None and not (isinstance(mark, str) and len(mark) == 1 and mark not in '"\n\r'):
        raise ValueError(f"delimiter must be one character, not {mark!r}.")


@contextmanager
def _naming(path: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot read {name_of(path)}. {error}") from None


def _read_ties(file: Source, format: str | None, options: Options) -> Listing:
    head = "" if file.is_workbook else file.head()
    for name, (read, start) in _FORMATS.items():
        if format == name or (
            format is None and re.search(start, head[:20_000], re.I | re.MULTILINE)
        ):
            unused = [x for x in _OF_TABLES if getattr(options, x) is not None]
            unused += ["weight"] * (
                name in ("mtx", "pajek", "dl") and options.weight not in (..., None)
            )
            if unused or file.is_workbook:
                raise ValueError(
                    f"It is read as {name}, to which {unused or 'a workbook'} cannot apply."
                )
            return read(file.text, options)
    if re.match(r'\s*(<[?!\w]|[\[{]\s*["{\[])', head) and format is None:
        check_entities(file.content)
        raise ValueError("It is XML, HTML or JSON of no known kind. Save it as GraphML or CSV.")

    is_large = len(file.content) > _LARGE and not file.is_workbook and format != "matrix"
    if is_large and (listing := _read_large(file, head, format, options)):
        return listing
    grid = read_grid(file, options.delimiter, options.sheet, ("edges", "ties"))
    found = _matrix_or_layout(grid, format, options)
    return found if isinstance(found, Listing) else read_ties(grid, found, options)


def _matrix_or_layout(grid: Grid, format: str | None, options: Options) -> Listing | Layout:
    layout = None if format == "matrix" else named_layout(grid, options)
    if layout and format is None and options.source is None and _labels_rows(grid, layout):
        layout = None
    is_list = format == "edgelist" or grid.konect or options.source is not None
    may_be_matrix = format == "matrix" or not (layout or is_list)
    if may_be_matrix and (listing := read_matrix(grid, options, format == "matrix")):
        if options.weight not in (..., None):
            raise ValueError("It is a matrix, which has no column to name as weight=.")
        return listing
    found = layout or guessed_layout(grid, options)
    if options.source is None:
        check_ends(grid, found, is_guessed=layout is None)
    return found


def _labels_rows(grid: Grid, layout: Layout) -> bool:
    """A matrix's nodes may happen to be called id1 and id2, or from and to."""
    firsts = {row[0] for row in grid.rows[layout.n_skipped :]}
    return {layout.names[k] for k in layout.ends} <= firsts and firsts <= set(layout.names)


def _read_large(file: Source, head: str, format: str | None, options: Options) -> Listing | None:
    try:
        grid = split("\n".join(head.split("\n")[:_HEAD_LINES]), options.delimiter)
        if len(grid.rows) < _LEAST_ROWS or "{" in head:  # such long lines are a matrix's
            return None
        layout = _matrix_or_layout(grid, format, options)
        if isinstance(layout, Listing):
            return None
        listing = read_ties_quickly(file, grid, layout, options)
    except ValueError:
        return None  # the whole file has the last word
    return listing and finished(listing, grid.after(layout.n_skipped), layout, options)


def _network(listing: Listing, labels: pd.Index, data: pd.DataFrame, options: Options) -> Network:
    if "bipartite" in data:
        warn_of_two_modes("The nodes have an attribute called bipartite")
    cells = listing.cells(labels, options.directed, binary=options.weight is None)
    if data.shape[1]:
        cells = replace(cells, node_data=data.set_axis(labels))
    return Network(cells)
