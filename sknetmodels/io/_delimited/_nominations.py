"""Tables with one row a respondent, and a column for each node that they named."""

from __future__ import annotations

import re
from collections import defaultdict

from ..._utils import warn
from .._shared import Grid, Listing, Options, is_blank, key
from ._edge_lists import read_ties
from ._ends import CODES
from ._layouts import SAMPLE, Layout

_EGO = re.compile(r"(ego|respondent|nominator|sender|source|from)(id|name)?")
_ID = re.compile(r"(node|actor|person|pupil|student|child|employee|member)?(id|name)?")
_ALTER = re.compile(
    r".*(alter|friend|nominee|nomination|nom|choice|advis[eo]r|contact|partner|peer|target"
    r"|receiver)(id|name)?|to"
)


def read_nominations(grid: Grid, options: Options) -> Listing | None:
    """Read a table such as 'ego,friend1,friend2'. Return None if it is another."""
    is_settled = options.source is not None or options.weight not in (..., None)
    if is_settled or options.header is False or len(grid.rows) < 2:
        return None
    header, body = grid.rows[0], grid.after(1)
    if not (columns := _alter_columns(header, body.rows[:SAMPLE])):
        return None
    if len(columns) == 2 and key(header[0]) == "id":
        warn(
            "Each id is read as a node that names two others. If the ids are those of ties, pass "
            f"source={header[columns[0]]!r} and target={header[columns[1]]!r}."
        )
    if unread := [name for k, name in enumerate(header) if name and k and k not in columns]:
        warn(f"The columns {unread} are not read. For attributes, pass the file as nodes= too.")
    egos = {row[0] for row in body.rows}
    codes, rows, lines = set(), [], []
    for row, line in zip(body.rows, body.lines, strict=True):
        alters = [x for x in _alters(row, columns) if x in egos or not is_blank(x)]
        codes |= {x for x in alters if x in ("0", *CODES) and x not in egos}
        for alter in [x for x in alters if x not in codes] or [""]:
            rows.append([row[0], alter])
            lines.append(line)
    if codes:
        warn(f"{sorted(codes)} is read as nobody. If it is a node, give it a row of its own.")
    return read_ties(
        Grid(rows, lines, delimiter=","), Layout(0, ["sender", "receiver"], (0, 1)), options
    )


def _alters(row: list[str], columns: list[int]) -> list[str]:
    """pandas writes whole numbers as 1.0 in a column that has gaps."""
    cells = [row[k] for k in columns if k < len(row) and row[k]]
    return [x.removesuffix(".0") for x in cells] if row[0].isdecimal() else cells


def _alter_columns(header: list[str], rows: list[list[str]]) -> list[int]:
    """Find a numbered series of columns that hold nodes, and no values of a matrix."""
    series, first = defaultdict(list), key(header[0])
    for k, name in enumerate(header[1:], 1):
        series[key(name).rstrip("0123456789")].append(k)
    egos, is_ego = {row[0] for row in rows}, bool(_EGO.fullmatch(first))
    if not (is_ego or (first and _ID.fullmatch(first))) or egos & set(header):
        return []
    found = []
    for stem, columns in series.items():
        if len(columns) < 2 or not (_ALTER.fullmatch(stem) or (is_ego and columns[0] == 1)):
            continue
        named = [
            [x for x in _alters(row, columns) if not (is_blank(x) or x in ("0", *CODES))]
            for row in rows
        ]
        alters = {alter for row in named for alter in row}
        n_repeats = sum(len(set(row)) < len(row) for row in named)
        are_egos = 2 * len(alters & egos) >= len(alters)
        is_evident = is_ego and columns[0] == 1 and _ALTER.fullmatch(stem)
        if len(alters) > 1 and (is_evident or (are_egos and 10 * n_repeats <= len(rows))):
            found.append(columns)
    if len(found) > 1:
        raise ValueError(
            f"The columns from {header[found[0][0]]!r} and from {header[found[1][0]]!r} on hold "
            "two relations, which are never merged. Keep the columns of one."
        )
    return found[0] if found else []
