"""``read_network``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .._utils import Array
from ..network import Cells, Network, check_direction, check_two_mode, unique_labels
from ._archives import is_workbook
from ._attributes import places_among
from ._codes import without_codes
from ._delimited import check_errors, nobodies, warn_of_nobodies, with_isolates, without_labels
from ._dyads import read_dyads
from ._formats import FORMATS, read_file, side_grid
from ._nodes import Nodes, NodeTable, own_nodes, read_tables, with_own_attributes
from ._shared import (
    Listing,
    Options,
    Source,
    as_labels,
    is_parted_by_type,
    load,
    name_of,
    naming,
    pick,
    two_mode_error,
    warn_of_shared_names,
    warn_of_two_modes,
)
from ._two_modes import nodes_by_mode, own_nodes_by_mode, placed_anew, split_by_ends, two_mode_cells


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
    two_mode: bool | str | None = None,
    impossible: Any = None,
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
        default, the one that a workbook, an archive or a file of R holds beside the ties. Two modes
        take one table, or a pair with one for each.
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
    two_mode : bool or str, optional
        By default there are two modes if the file declares them. With True, they are the rows and
        the columns of a matrix, the sources and the targets of an edge list, or what a graph's
        attribute ``bipartite`` or ``type`` says. A string names the node attribute that holds them.
        False reads one mode, without a warning.
    impossible : sequence of pairs of labels, optional
        Structural zeros, as in `Network`.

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
    >>> read_network(StringIO(",chess,choir,drama\\nAnn,1,0,1\\nBo,0,1,1\\n"), two_mode=True)
    <Network: 2 × 3 nodes, 4 two-mode binary ties>
    """
    if not (relation is None or isinstance(relation, str | int)):
        raise TypeError(f"relation must be a name or a number, not {relation!r}.")
    of_tables = source, target, header, delimiter, decimal, sheet
    check_two_mode(two_mode, directed)
    two_mode = two_mode if two_mode is None or isinstance(two_mode, str) else bool(two_mode)
    relation = None if relation is None else str(relation)
    options = Options(directed, weight, *of_tables, label, relation, two_mode)
    _check(options, format)
    with naming(path):
        listing = _relation(load(path, encoding), format, options)
    listed = nodes if isinstance(nodes, list | tuple) and nodes else [nodes] * (nodes is not None)
    tables = [None if one is None else NodeTable.load(one, encoding) for one in listed]
    if isinstance(two_mode, str) and not listing.two_modes:
        listing = split_by_ends(tables, listing, options)
    cells, has_nodes = (_of_two_modes if listing.two_modes else _of_one_list)(
        path, listing, tables, options
    )
    with naming(path):
        network = Network(cells, two_mode=two_mode, impossible=impossible)
    if dyads is None:
        return network
    with naming(dyads):
        grid = side_grid(load(dyads, encoding), "dyads")
        name = name_of(dyads, "dyads").split(".")[0]
        has_order = has_nodes or listing.is_matrix or listing.is_numbered
        return Network(network, dyad_data=read_dyads(grid, name, network, has_order, options))


def _relation(file: Source, format: str | None, options: Options) -> Listing:
    remedy = "sheet= or relation=" if is_workbook(file) else "relation="
    listing = pick(read_file(file, format, options), options.relation, remedy)
    if listing.two_modes:
        if not (listing.two_modes.is_declared or options.two_mode):
            raise two_mode_error(listing.two_modes.evidence)
        if options.two_mode is None and options.directed:
            raise ValueError(
                f"It holds a two-mode network: {listing.two_modes.evidence}. A tie between two "
                "modes has no direction, so leave out directed=True."
            )
    check_errors(listing.labels)
    return without_codes(listing, is_literal=format is not None)


def _without(listing: Listing, is_nobody: Array) -> Listing:
    return without_labels(listing, is_nobody) if is_nobody.any() else listing


def _of_one_list(
    path: Any, listing: Listing, tables: list[NodeTable | None], options: Options
) -> tuple[Cells, bool]:
    """Return the cells of nodes that are listed as one set, and whether a table gave them."""
    is_nobody = nobodies(listing)
    known = _without(listing, is_nobody)
    given = read_tables(tables, known, options) if tables else None
    with naming(path):
        given = given or own_nodes(known, options)
        if given and is_nobody.any():  # one that is listed is a node after all
            is_nobody &= ~listing.labels.isin(given[0].index.astype(str))
            known = without_labels(listing, is_nobody)
            given = given[0], places_among(given[0].index, known.labels)
        warn_of_nobodies(listing, is_nobody, has_nodes=given is not None)
        return _cells(known, given, options), given is not None


def _of_two_modes(
    path: Any, listing: Listing, tables: list[NodeTable | None], options: Options
) -> tuple[Cells, bool]:
    """Return the same where each mode has labels of its own."""
    is_nobody = nobodies(listing)
    known = _without(listing, is_nobody)
    given = nodes_by_mode(tables, known, options) if tables else None
    with naming(path):
        given = given or own_nodes_by_mode(known, options)
        if is_nobody.any():
            for mode, nodes in enumerate(given, 1):
                listed = nodes[0].index.astype(str) if nodes else []
                is_nobody &= ~(listing.labels.isin(listed) & (listing.modes == mode))
            known = without_labels(listing, is_nobody)
            given = placed_anew(given, known)
        warn_of_nobodies(listing, is_nobody, has_nodes=any(given))
        if options.two_mode is True and not any(given):
            warn_of_shared_names(known)
        return two_mode_cells(known, given, options), all(given)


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


def _cells(listing: Listing, given: Nodes | None, options: Options) -> Cells:
    listing = listing if given else with_isolates(listing, len(listing.rows))
    if not (len(listing.labels) or given):
        raise ValueError("It holds no node.")
    labels = unique_labels(listing.labels, "the file")
    data = listing.node_data.set_axis(range(len(listing.node_data)))
    if given is None:
        labels = as_labels(labels)
    else:
        table, places = given
        labels, data = unique_labels(table.index, "nodes"), with_own_attributes(listing, given)
        listing = replace(listing, rows=places[listing.rows], columns=places[listing.columns])
    if options.two_mode is None and "bipartite" in data:
        warn_of_two_modes("The nodes have an attribute called bipartite")
    elif options.two_mode is None and is_parted_by_type(listing, data):
        warn_of_two_modes("Every tie joins nodes that differ in igraph's attribute 'type'")
    directed = False if options.two_mode else options.directed
    cells = listing.cells(labels, directed, binary=options.weight is None)
    return replace(cells, node_data=data.set_axis(labels)) if data.shape[1] else cells
