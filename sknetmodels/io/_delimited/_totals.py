"""The totals that a spreadsheet may hold around a matrix."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..._utils import Array, warn
from .._shared import Grid, Options, are_numbers, as_numbers, key, width_of
from ._edge_lists import decimal_of

TOTALS = ("total", "totals", "sum", "grandtotal", "all", "rowtotal", "rowsum", "sums")
_MARGINS = re.compile(r"(grand|row|col|column)?(totals?|sums?|means?|average)|(in|out)degree")


def without_totals(grid: Grid) -> Grid:
    """Drop a last row that is called a total and is one."""
    header, *rows = grid.rows
    if len(rows) < 3 or key(rows[-1][0]) not in TOTALS or rows[0][0] not in header:
        return grid
    cells = grid.after(1).cells(width_of(rows))[:, 1:]
    columns = header[max(len(header) - max(map(len, rows)) + 1, 0) :]
    for k, row in enumerate(rows):  # the diagonal may hold dashes
        at = columns.index(row[0]) if row[0] in columns else k
        if at < cells.shape[1] and not are_numbers([cells[k, at]]):
            cells[k, at] = ""
    if not are_numbers(cells.ravel()):
        return grid
    values = as_numbers(cells, lambda _: "The matrix", decimal_of(grid, cells, Options()))
    values = values[:, : len(rows) - 1]
    given = ~np.isnan(values[-1])  # a column with gaps may have no total
    sums = np.nansum(values[:-1], axis=0)
    slack = _rounding(values[:-1], values[-1]) + 1e-8
    if not given.any() or not np.allclose(sums[given], values[-1, given], atol=slack):
        return grid
    warn(f"Line {grid.lines[-1]} is read as the totals of the columns, and not as a node.")
    return replace(grid, rows=grid.rows[:-1], lines=grid.lines[:-1])


def warn_of_totals(matrix: Array, labels: list[str] | None, lines: list[int]) -> None:
    for k in (0, -1):
        if _is_margin(matrix, k) or (labels and _MARGINS.fullmatch(key(labels[k]))):
            warn(
                f"Line {lines[k]} and its column look like totals, but are read as a node. "
                "If they are totals, remove them."
            )


def _is_margin(matrix: Array, k: int) -> bool:
    """Tell whether the first or last row and column are the sums of the rest, beyond chance."""
    rest = slice(1, None) if k == 0 else slice(-1)
    inner, stated = matrix[rest, rest], np.concatenate([matrix[k, rest], matrix[rest, k]])
    given = ~np.isnan(stated)
    distinct = set(stated[given].tolist())
    if len(inner) < 3 or given.sum() < 5 or distinct <= {0, 1} or len(distinct) + len(inner) < 5:
        return False
    sums = np.concatenate([np.nansum(inner, axis=0), np.nansum(inner, axis=1)])
    loops = np.tile(np.nan_to_num(inner.diagonal()), 2)
    slack = _rounding(inner, stated)
    return any(np.allclose(x[given], stated[given], atol=slack) for x in (sums, sums - loops))


def _rounding(cells: Array, totals: Array) -> float:
    """Return how far a total can be from the sum of cells that are saved as they were shown."""
    step = 0.0
    for values, n_terms in ((cells, len(cells)), (totals, 1)):
        known = values[~np.isnan(values)][:5000]
        digits = next((k for k in range(7) if (known.round(k) == known).all()), 7)
        if values is cells and not digits:
            return 0.0  # whole numbers are counts, which add up exactly
        step += n_terms * 0.5 * 10.0 ** -max(digits, 1)
    return step


def without_margins(
    matrix: Array, left: list[str] | None, top: list[str] | None, lines: list[int]
) -> Array:
    """Drop the last row and column of a rectangle, where they are called totals and are such."""
    for labels, what in ((left, f"Line {lines[-1]}"), (top, "The last column")):
        name = key(labels[-1]) if labels else ""
        rest, last = matrix[:-1], matrix[-1]
        given, slack = ~np.isnan(last), _rounding(rest, last) + 1e-8
        is_sum = given.any() and np.allclose(np.nansum(rest, 0)[given], last[given], atol=slack)
        if is_sum and len(rest) and (name in TOTALS or _MARGINS.fullmatch(name)):
            warn(f"{what} is read as totals, and not as a node.")
            matrix = rest
        elif _MARGINS.fullmatch(name) or (is_sum and len(rest) > 2 and len(set(last[given])) > 2):
            warn(f"{what} looks like totals, but is read as a node. If it is none, remove it.")
        matrix = matrix.T
    return matrix
