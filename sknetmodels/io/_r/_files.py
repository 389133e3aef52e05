"""R's .rda and .rds files: which of their objects are networks, and which are tables of nodes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial

import numpy as np

from .._bundles import Member, bundled
from .._delimited import are_numbered, read_table
from .._shared import Found, Grid, Options, Source, check_cells
from ._graphs import read_igraph, read_statnet, read_statnet_edges
from ._matrices import MATRIX_CLASS, read_array, read_matrix_object, side_labels
from ._objects import RObject, parse

_DEEPEST = 4  # lists within lists


def read_r(source: Source, options: Options) -> Found:
    if not (members := r_members(source, options)):
        raise ValueError(
            "It is a file of R, but holds no matrix, data frame, statnet network or igraph graph."
        )
    return bundled(members, options)


def r_members(source: Source, options: Options) -> list[Member]:
    """An object within a list goes by its own name, unless another has that too."""
    with _damage():
        found = list(_members(parse(source), (), options, len(source.content)))
    counts = Counter(path[-1:] for path, _ in found)
    return [
        member._replace(name="$".join(path[-1:] if counts[path[-1:]] == 1 else path))
        for path, member in found
    ]


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, AttributeError, OverflowError):
        raise ValueError(
            "An object in it lacks the parts of its class. Save it again from R, or as a matrix."
        ) from None


def _members(
    item: RObject, path: tuple[str, ...], options: Options, n_bytes: int
) -> Iterator[tuple[tuple[str, ...], Member]]:
    classes, shape = item.classes, item.shape
    read: Callable[[], Found] | None = None
    grid = None
    if "igraph" in classes:
        read = partial(read_igraph, item, options, n_bytes)
    elif "network" in classes:
        read = partial(read_statnet, item, options, n_bytes)
    elif MATRIX_CLASS.fullmatch("".join(classes[:1])):
        read = partial(read_matrix_object, item, options, n_bytes)
    elif "data.frame" in classes or (len(shape) == 2 and _is_table(item)):
        grid = cache(_damage()(partial(_grid, item)))
        read = partial(_read_table, item, grid, options)
    elif item.is_vector and shape[1:] in ((2,), (3,)) and "n" in item.attributes:
        read = partial(read_statnet_edges, item, options, n_bytes)
    elif item.is_vector and item.type != "STR" and len(shape) in (2, 3):
        read = partial(read_array, item, options)
    elif len(path) < _DEEPEST:
        for number, (name, part) in enumerate(item.items(), 1):
            yield from _members(part, (*path, name or str(number)), options, n_bytes)
    if read:
        yield path, Member("", _damage()(read), grid)


def _is_table(matrix: RObject) -> bool:
    """Text is read as a table's is. So are two or three columns that start with nodes' numbers."""
    n_rows, n_columns = matrix.shape
    if matrix.type == "STR":
        return True
    if not matrix.is_vector or n_columns not in (2, 3) or n_rows == n_columns:
        return False
    left, _ = side_labels(matrix.attributes.get("dimnames"), 2)
    ends = matrix.numbers()[: 2 * n_rows]
    is_plain = not (left or matrix.classes or "n" in matrix.attributes)
    are_whole = (ends == np.floor(ends)).all() and ends.min(initial=1) >= 1
    return bool(is_plain and are_whole and ends.max(initial=0) > 1)


def _grid(table: RObject) -> Grid:
    """Spell a data frame or a matrix as the table that R would write of it."""
    if table.shape:
        check_cells(len(table))
        left, names = side_labels(table.attributes.get("dimnames"), 2)
        columns = np.array(table.texts(), dtype=object).reshape(table.shape[::-1]).tolist()
    else:
        parts = [(name, x) for name, x in table.items() if x.is_vector and not x.shape[1:]]
        check_cells(sum(len(x) for _, x in parts))
        names, columns = [name for name, _ in parts], [x.texts() for _, x in parts]
        row_names = table.attributes.get("row.names")
        left = row_names.texts() if row_names is not None and row_names.type == "STR" else None
    if left and not are_numbered(left):
        names, columns = names and ["", *names], [left, *columns]
    rows = ([names] if names else []) + list(map(list, zip(*columns, strict=True)))
    return Grid(rows, list(range(1, len(rows) + 1)))


def _read_table(table: RObject, grid: Callable[[], Grid], options: Options) -> Found:
    _, names = side_labels(table.attributes.get("dimnames"), 2)
    has_header = not table.shape or bool(names)
    return read_table(grid(), None, options._replace(header=has_header, decimal="."))
