"""``read_network``."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from .._utils import Array, warn
from ..network import Network, check_direction, library_of, same_labels, unique_labels
from ._archives import is_workbook
from ._attributes import places_among, read_dyads, read_frame, read_nodes
from ._bundles import is_named_for_nodes
from ._codes import without_codes
from ._delimited import check_errors, nobodies, warn_of_nobodies, with_isolates, without_labels
from ._formats import FORMATS, read_file, side_grid
from ._shared import (
    Grid,
    Listing,
    Options,
    Source,
    as_labels,
    is_parted_by_type,
    load,
    name_of,
    pick,
    two_mode,
    warn_of_two_modes,
)

Nodes = tuple[pd.DataFrame, Array]  # the attributes, and each listed node's row among them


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
    relation: str | int | None = None,
) -> Network:
    """Read a network from a file. Where it is ambiguous, the error names the argument to pass.

    Parameters
    ----------
    path : path or open file
        An edge list or a matrix, as delimited text or an Excel workbook; R's .rda or .rds; or a
        SNAP, KONECT, Matrix Market, GraphML, GEXF, GML, node-link JSON, Pajek, UCINET, VNA, GDF,
        TGF or LGL file. It may be compressed, or lie in a zip or tar archive.
    nodes : path, open file or DataFrame of any library, or a list of them, optional
        A table with one row a node. It gives the attributes, the isolates and the order. By
        default, the one that a workbook, an archive or a file of R holds beside the ties.
    dyads : path or open file, optional
        A table of two nodes and their covariates. A pair that is not listed has zeros. Or a
        matrix of one covariate, which takes the name of the file.
    directed : bool, optional
        By default what the file states, or else shows.
    format : str, optional
        "edgelist", "matrix", "mtx", "graphml", "gexf", "gml", "json", "pajek", "dl", "ucinet", "r",
        "vna", "gdf", "tgf" or "lgl". By default it is told from the content.
    weight : str, int or None, optional
        The column or attribute that holds the values; by default one with a usual name, or the
        third of three columns without a header. None makes the ties binary; a value of zero is
        then still no tie, and a missing one is still unobserved.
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
    relation : str or int, optional
        The one to read of a file's several relations, matrices, objects, sheets or files. They are
        never merged. One without a name goes by its number from 1.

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
    if not (relation is None or isinstance(relation, str | int)):
        raise TypeError(f"relation must be a name or a number, not {relation!r}.")
    of_tables = source, target, header, delimiter, decimal, sheet
    options = Options(
        directed, weight, *of_tables, label, None if relation is None else str(relation)
    )
    _check(options, format)
    with _naming(path):
        listing = _relation(load(path, encoding), format, options)
    given = None
    is_nobody = nobodies(listing)
    known = without_labels(listing, is_nobody) if is_nobody.any() else listing
    if nodes is not None:
        tables = []
        for one in nodes if isinstance(nodes, list | tuple) and nodes else [nodes]:
            if isinstance(one, pd.DataFrame) or library_of(one):
                tables.append(("nodes", read_frame(one, known, label)))
                continue
            with _naming(one):
                grid = _grid_of_nodes(load(one, encoding), known)
                tables.append((name_of(one, "nodes"), _read_nodes(grid, known, options)))
        given = _side_by_side(tables)
    with _naming(path):
        given = given or _own_nodes(known, options)
        if given and is_nobody.any():  # one that is listed is a node after all
            is_nobody &= ~listing.labels.isin(given[0].index.astype(str))
            known = without_labels(listing, is_nobody)
            given = given[0], places_among(given[0].index, known.labels)
        warn_of_nobodies(listing, is_nobody, has_nodes=given is not None)
        network = _network(known, given, options)
    if dyads is None:
        return network
    with _naming(dyads):
        grid = side_grid(load(dyads, encoding), "dyads")
        name = name_of(dyads, "dyads").split(".")[0]
        has_order = given is not None or listing.is_matrix or listing.is_numbered
        covariates = read_dyads(grid, name, network.nodes, network.directed, has_order, options)
        return Network(network, dyad_data=covariates)


def _relation(file: Source, format: str | None, options: Options) -> Listing:
    remedy = "sheet= or relation=" if is_workbook(file) else "relation="
    listing = pick(read_file(file, format, options), options.relation, remedy)
    if listing.two_modes:
        raise two_mode(listing.two_modes.evidence)
    check_errors(listing.labels)
    return without_codes(listing, is_literal=format is not None)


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


def _own_nodes(listing: Listing, options: Options) -> Nodes | None:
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


def _check(options: Options, format: str | None) -> None:
    if options.directed is not None:
        check_direction(options.directed)
    choices: dict[str, tuple[Any, list[Any]]] = {
        "format": (format, [None, "edgelist", "matrix", *FORMATS]),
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


def _network(listing: Listing, given: Nodes | None, options: Options) -> Network:
    listing = listing if given else with_isolates(listing)
    if not (len(listing.labels) or given):
        raise ValueError("It holds no node.")
    labels = unique_labels(listing.labels, "the file")
    data = listing.node_data.set_axis(range(len(listing.node_data)))
    if given is None:
        labels = as_labels(labels)
    else:
        table, places = given
        labels = unique_labels(table.index, "nodes")
        own = data.set_axis(places[: len(data)]).reindex(range(len(table)))
        data = own.drop(columns=table.columns, errors="ignore").join(table.reset_index(drop=True))
        listing = replace(listing, rows=places[listing.rows], columns=places[listing.columns])
    if "bipartite" in data:
        warn_of_two_modes("The nodes have an attribute called bipartite")
    elif is_parted_by_type(listing, data):
        warn_of_two_modes("Every tie joins nodes that differ in igraph's attribute 'type'")
    cells = listing.cells(labels, options.directed, binary=options.weight is None)
    if data.shape[1]:
        cells = replace(cells, node_data=data.set_axis(labels))
    return Network(cells)
