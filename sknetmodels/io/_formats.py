"""Which format a file is of, and which reader takes it."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from ._archives import archived_files, is_workbook
from ._bundles import Member, bundled, node_members
from ._delimited import read_table, read_text_table
from ._dl import read_dl
from ._gdf import read_gdf
from ._gexf import read_gexf
from ._gml import read_gml
from ._graphml import read_graphml
from ._json import read_json
from ._lgl import is_lgl, read_lgl
from ._matrix_market import read_matrix_market
from ._pajek import node_values, read_pajek
from ._r import r_members, read_r
from ._shared import Found, Grid, Options, Source, check_entities, read_grid, sheet_grid, split
from ._sheets import read_sheets
from ._tgf import is_tgf, read_tgf
from ._ucinet import read_ucinet
from ._vna import read_vna

_OF_TABLES = ("source", "target", "header", "delimiter", "decimal", "sheet")
_HEAD = 20_000  # characters


class Format(NamedTuple):
    read: Callable[[Source, Options], Found]
    fits: Callable[[Source], object]
    takes: tuple[str, ...] = ("weight",)  # beside the arguments that every format takes


def _starts(pattern: str) -> Callable[[Source], object]:
    return lambda source: re.search(pattern, source.head()[:_HEAD], re.I | re.MULTILINE)


def _is_ucinet(source: Source) -> bool:
    return source.kind == "ucinet"


FORMATS = {
    "r": Format(read_r, lambda source: source.kind == "r", ("weight", "source", "target")),
    "ucinet": Format(read_ucinet, _is_ucinet, ()),
    "mtx": Format(read_matrix_market, _starts(r"\A\s*%+MatrixMarket"), ()),
    "graphml": Format(read_graphml, _starts(r"\A\s*<(?s:.*?)(?<=[<:])graphml[\s>]")),
    "gexf": Format(read_gexf, _starts(r"\A\s*<(?s:.*?)(?<=[<:])gexf[\s>]")),
    "json": Format(read_json, _starts(r'\A(\s*(//|/\*).*\n)*+\s*(\{\s*["}]|\[\s*[{\[])')),
    "pajek": Format(read_pajek, _starts(r"^[^\S\n]*\*vertices\b"), ()),
    "dl": Format(
        read_dl, _starts(r"\A\s*dl[\s,]+(n[rcm]?\s*[=\s]\s*\d|format\b|labels\s*[:e])"), ()
    ),
    "gml": Format(read_gml, _starts(r'(^|")[ \t]*graph\s*\[(?!\s*\w+\s*=)')),
    "vna": Format(read_vna, _starts(r"^[ \t]*\*\s*(node|tie)\s+(data|properties)")),
    "gdf": Format(read_gdf, _starts(r"^[ \t]*(node|edge)def\s*>")),
    "lgl": Format(read_lgl, is_lgl),
    "tgf": Format(read_tgf, is_tgf),
}
_LIKE_TABLES = ("lgl", "tgf")  # so that any argument of a table says that it is one
_UNREAD = {
    "XML or HTML of no known kind": _starts(r"\A\s*<[?!\w]"),
    "a Graphviz DOT file": _starts(r'^[ \t]*(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{'),
    "a DIMACS file": _starts(r"\A(c\b.*\n|[ \t]*\n)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s*$"),
    "a multiline adjacency list of networkx": _starts(r"^\S+ \d+\n\S+ \{"),
    "a LEDA file": _starts(r"^LEDA\.GRAPH\b"),
    "a Tulip file": _starts(r'\A\s*\(tlp\s+"'),
    "a graph6 or sparse6 file": _starts(r"\A>>(di)?(graph|sparse)6<<"),
    "a file of sections that is not Pajek's or VNA": _starts(r"^\*(arcs|edges|nodes)\b"),
    "a GraphML, GEXF or other XML file that lost its start": _starts(r"^[ \t]*<(node|edge)\s.*>"),
}


def _format_of(source: Source, options: Options) -> str | None:
    is_table = any(getattr(options, name) is not None for name in _OF_TABLES)
    names = [x for x in FORMATS if not (x in _LIKE_TABLES and (is_table or source.kind != "text"))]
    return next((name for name in names if FORMATS[name].fits(source)), None)


def read_file(source: Source, format: str | None, options: Options) -> Found:
    if source.kind in ("zip", "tar"):
        if is_workbook(source):
            return _read_workbook(source, format, options)
        return bundled(_archived(source, format, options), options)
    if source.kind != "text" and format in ("matrix", "edgelist"):
        format = None
    if (name := format or _format_of(source, options)) in FORMATS:
        read, _, takes = FORMATS[name]
        given = [x for x in _OF_TABLES if getattr(options, x) is not None]
        given += ["weight"] * (options.weight not in (..., None))
        if unused := [x for x in given if x not in takes]:
            raise ValueError(f"It is read as {name}, to which {unused} cannot apply.")
        if source.kind != (name if name in ("r", "ucinet") else "text"):
            raise ValueError(f"format={name!r}, but it is no such file. Leave format= out.")
        return read(source, options)
    for what, fits in _UNREAD.items() if format is None else ():
        if fits(source):
            check_entities(source.content)
            raise ValueError(f"It is {what}. Save it as GraphML or CSV.")
    return read_text_table(source, format, options)


def _read_workbook(source: Source, format: str | None, options: Options) -> Found:
    if format in FORMATS:
        raise ValueError(f"It is read as {format}, to which a workbook cannot apply.")
    members = _sheets(source, format, options)
    names = [member.name for member in members]
    usual = [name for name in names if name.lower() in ("edges", "ties")]
    sheet = options.sheet
    if sheet is None and options.relation not in names and len(usual) == 1:
        sheet = usual[0]
    if not names or sheet not in (None, *names):
        raise ValueError(f"Its filled sheets are {names}. Name the one to read, as sheet=.")
    found = bundled(members, options._replace(sheet=sheet))
    assert isinstance(found, dict)
    return found if sheet is None else {sheet: found[sheet]}


def _sheets(source: Source, format: str | None, options: Options) -> list[Member]:
    def member(name: str, rows: list[tuple[int, list[str]]]) -> Member:
        grid = cache(partial(sheet_grid, rows))
        return Member(name, lambda: read_table(grid(), format, options), grid)

    return [member(*sheet) for sheet in read_sheets(source.content).items()]


def _archived(source: Source, format: str | None, options: Options) -> list[Member]:
    def member(name: str, load: Callable[[], Source]) -> Member:
        def read() -> Found:
            try:
                if (file := load()).kind in ("zip", "tar") and not is_workbook(file):
                    raise ValueError("It is an archive within an archive. Unpack the outer one.")
                return read_file(file, format, options)
            except ValueError as error:
                raise ValueError(f"In {name!r}: {error}") from None

        def head() -> Grid:
            if (file := load()).kind != "text" or (
                _format_of(file, Options()) and _pajek_grid(file) is None
            ):
                raise ValueError("It is no table.")
            return _pajek_grid(file) or split(file.head())

        return Member(name, read, lambda: side_grid(load(), "nodes"), head)

    return [member(*file) for file in archived_files(source).items()]


def _pajek_grid(source: Source) -> Grid | None:
    """Return partitions and vectors as a table whose rows are numbered."""
    if not (FORMATS["pajek"].fits(source) and (columns := node_values(source))):
        return None
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError("Its partitions and vectors differ in length.")
    rows = [[str(k), *row] for k, row in enumerate(zip(*columns.values(), strict=True), 1)]
    return Grid([["id", *columns], *rows], list(range(len(rows) + 1)), is_numbered=True)


def side_grid(source: Source, role: str, delimiter: str | None = None, tags: bool = False) -> Grid:
    """Return the table of "nodes" or of "dyads" that a file is, or holds."""
    if source.kind == "text":
        return _pajek_grid(source) or read_grid(source, delimiter, tags)
    if source.kind == "ucinet":
        raise ValueError(f"A UCINET dataset cannot give the {role}. Export it as a table.")
    if source.kind == "r":
        members = r_members(source, Options())
    else:
        members = (_sheets if is_workbook(source) else _archived)(source, None, Options())
    tables = [member for member in members if member.grid]
    usual = ("nodes", "vertices") if role == "nodes" else ("dyads", "pairs")
    fitting = [member for member in tables if member.name.lower() in usual]
    fitting = fitting or (node_members(tables) if role == "nodes" else []) or tables
    if len(fitting) != 1 or not fitting[0].grid:
        names = [member.name for member in tables]
        raise ValueError(f"Its tables are {names}. Call the one to read {role!r}.")
    return fitting[0].grid()
