"""R's matrices, tables and arrays, and those of its package Matrix."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd

from ..._utils import Array
from .._delimited import are_numbered, mangled
from .._shared import (
    Entries,
    Found,
    Listing,
    Options,
    are_numbers,
    check_declared,
    matrix_listing,
    named,
    placed,
)
from ._objects import RObject

MATRIX_CLASS = re.compile(r"[dln]([gst])([CRTeyrp])Matrix")
_DAMAGED = "Its sparse matrix is damaged: its parts do not fit each other. Save it again."
Labels = list[str] | None


def side_labels(names: RObject | None, n_sides: int) -> list[Labels]:
    sides = [] if names is None else [side.texts() or None for side in names.parts()]
    return sides or [None] * n_sides


def read_array(array: RObject, options: Options) -> Found:
    """An array of three dimensions is a stack of relations."""
    cells = array.array().reshape(array.shape, order="F")
    sides = side_labels(array.attributes.get("dimnames"), cells.ndim)

    def read(matrix: Array, left: Labels, top: Labels) -> Listing:
        entries = Entries.of(np.ma.filled(matrix, 1))
        entries.values[np.ma.getmaskarray(matrix)[entries.rows, entries.columns]] = np.nan
        if "table" in array.classes and left and top and options.two_mode is not True:
            entries, left, top = _on_all_levels(entries, left, top)
        return _listing(entries, left, top, options)

    if cells.ndim == 2:
        return read(cells, *sides)
    axis = _stacking_axis(cells, sides)
    names, stack = sides.pop(axis) or [""] * cells.shape[axis], np.moveaxis(cells, axis, 0)
    return named((name, partial(read, stack[k], *sides)) for k, name in enumerate(names))


def _stacking_axis(cells: Array, sides: list[Labels]) -> int:
    """RSiena stacks along the last dimension, and sna along the first."""
    first, middle, last = cells.shape
    if not first == middle == last:
        return 0 if middle == last else 2
    evidence = [sides[1] is not None and sides[k] == sides[1] for k in (0, 2)]
    if evidence[0] == evidence[1]:  # the nodes' two dimensions have an empty diagonal
        filled = np.nan_to_num(np.ma.filled(cells, 0))
        evidence = [not filled.diagonal(0, k, 1).any() for k in (0, 2)]
    if evidence[0] == evidence[1]:
        raise ValueError("Its array is a cube. Give it dimnames, which show the nodes' two sides.")
    return 2 if evidence[0] else 0


def _on_all_levels(
    entries: Entries, left: list[str], top: list[str]
) -> tuple[Entries, Labels, Labels]:
    """A table of senders by receivers has no row for one who sent nothing. But shared numbers do
    not show that the two sides are of one mode."""
    if not set(left) & set(top) or are_numbers([*left, *top]):
        return entries, left, top
    labels = list(dict.fromkeys([*left, *top]))
    columns = pd.Index(labels).get_indexer(top)[entries.columns]
    return Entries(entries.rows, columns, entries.values, (len(labels),) * 2), labels, labels


def read_matrix_object(matrix: RObject, options: Options, n_bytes: int) -> Listing:
    slots, found = matrix.attributes, MATRIX_CLASS.fullmatch(matrix.classes[0])
    assert found
    structure, storage = found.groups()
    n_rows, n_columns = (check_declared(int(x), n_bytes) for x in slots["Dim"].numbers())
    shape, is_upper = (n_rows, n_columns), structure != "g" and slots["uplo"].texts() == ["U"]
    if storage in "CRT":
        ends = [slots[name].array() if name in slots else _expanded(slots) for name in "ij"]
        values = slots["x"].numbers() if "x" in slots else np.ones(len(ends[0]))
        for side, size in zip(ends, shape, strict=True):
            if len(side) != len(values) or ((side < 0) | (side >= size)).any():
                raise ValueError(_DAMAGED)
        rows, columns = ends
    elif storage == "p":  # one half, by columns
        places = np.flatnonzero(values := slots["x"].numbers())
        half = "lower" if is_upper else "upper"
        rows, columns, values, _ = placed(places, values[places], shape, half)
    else:
        rows, columns, values, _ = Entries.of(slots["x"].numbers().reshape(shape, order="F"))
    entries = Entries(rows, columns, values, shape)
    if structure != "g":
        kept = rows <= columns if is_upper else rows >= columns
        entries = Entries(rows[kept], columns[kept], values[kept], shape)
    entries = entries.mirrored() if structure == "s" else entries
    left, top = side_labels(slots.get("Dimnames"), 2)
    return _listing(entries, left, top, options, is_sparse=storage in "CRT")


def _expanded(slots: dict[str, RObject]) -> Array:
    lengths = np.diff(slots["p"].array())
    if (lengths < 0).any() or lengths.sum() != len(slots["i" if "i" in slots else "j"]):
        raise ValueError(_DAMAGED)
    return np.repeat(np.arange(len(lengths)), lengths)


def _listing(
    entries: Entries, left: Labels, top: Labels, options: Options, is_sparse: bool = False
) -> Listing:
    if options.weight not in (..., None):
        raise ValueError("It is a matrix, which has no column to name as weight=.")
    is_square = entries.shape[0] == entries.shape[1] and options.two_mode is not True
    if np.isinf(entries.values[(entries.rows != entries.columns) | (not is_square)]).any():
        raise ValueError("Its matrix has an infinite value. Correct it; NA is unobserved.")
    if left and top and sorted(left) != sorted(top) and is_square:
        # What read.csv leaves: names made fit for columns, or V1, V2 and so on.
        if list(map(mangled, left)) == list(map(mangled, top)) or are_numbered(top):
            top = None
        elif are_numbered(left):
            left = None
    if not left and top and top[0] == "V1" and are_numbered(top):
        top = None
    # A dense matrix without names could be any table of numbers.
    is_plain = not is_square and (is_sparse or bool(left and top))
    return matrix_listing(entries, left, top, options, declares_modes=is_plain)
