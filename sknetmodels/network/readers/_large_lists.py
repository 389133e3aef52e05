"""Large edge lists, parsed by pandas."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numba import njit

from .._arrays import Array
from ._edge_lists import Layout, finished, stated_direction, weight_column
from ._grid import SPACE, Grid
from ._listing import Listing, Options, key
from ._source import HEAD, Source


def read_ties_quickly(
    source: Source, head: Grid, layout: Layout, options: Options
) -> Listing | None:
    """Read a large file with pandas, given its ``head``. Return None at any irregularity, for
    `read_ties` to read or to report with its line."""
    body = head.after(layout.n_skipped)
    cells, content = body.cells(len(layout.names)), source.content
    column = weight_column(head, layout, cells, options)
    if not body.rows or options.decimal == ",":
        return None
    start = sum(len(line) + 1 for line in content[:HEAD].split(b"\n")[: body.lines[0] - 1])
    whole = all(cell.isdigit() for cell in cells[:, layout.ends].ravel())
    types: dict[int, Any] = dict.fromkeys(range(len(layout.names)), "category")
    types |= dict.fromkeys(layout.ends, np.int64 if whole else object)
    types |= {} if column is None else {column: float}
    stream = io.BytesIO(content)
    stream.seek(start)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            table = pd.read_csv(
                stream,
                sep=r"\s+" if head.delimiter == SPACE else head.delimiter,
                header=None,
                dtype=types,
                na_filter=False,
                skipinitialspace=True,
                float_precision="round_trip"
                if column is not None and any(len(x) > 15 for x in cells[:, column])
                else None,
            )
    except (ValueError, OverflowError, Warning):
        return None
    if table.shape[1] != len(layout.names):
        return None
    codes, labels = pd.factorize(
        np.column_stack([table[k].to_numpy() for k in layout.ends]).ravel()
    )
    values = np.ones(len(table)) if column is None else table[column].to_numpy()
    if whole:
        regular = not _has_odd_integers(
            np.frombuffer(content, np.uint8)[start:], ord(head.delimiter), *layout.ends
        )
    else:
        regular = set(layout.names).isdisjoint(labels) and all(
            x and x == x.strip() and not re.match(r"([#%]+|//)(\s|$)", x) and "\n" not in x
            for x in labels
        )
    kinds = [k for k, name in enumerate(layout.names) if key(name) == "type"]
    if (
        not regular
        or not np.isfinite(values).all()
        or any(set(table[k].cat.categories) != set(cells[:, k]) for k in kinds)
    ):
        return None
    listing = Listing(
        pd.Index(labels), codes[::2], codes[1::2], values, stated_direction(head, layout, cells)
    )
    return finished(listing, layout)


@njit(cache=True, nogil=True)
def _has_odd_integers(content: Array, delimiter: int, first: int, second: int) -> bool:
    """Tell whether a label is not plain digits, or has a leading zero, which pandas would drop."""
    column, length, leading = 0, 0, 0
    for byte in content:
        if byte == 10:
            column, length = 0, 0
        elif byte == delimiter or (delimiter == 32 and byte == 9):
            column, length = column + (delimiter != 32 or length > 0), 0
        elif byte != 32:
            leading = byte if length == 0 else leading
            length += 1
            if column in (first, second) and (
                byte < 48 or byte > 57 or (length > 1 and leading == 48)
            ):
                return True
    return False
