"""Tables of any DataFrame library as pandas holds them, and their columns by name."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

# What a tie's sender and receiver are called.
_ENDS = (
    *(("source", "target"), ("from", "to"), ("sender", "receiver"), ("ego", "alter")),
    *(("src", "dst"), ("tail", "head"), ("origin", "destination"), ("sourceid", "targetid")),
    *(("fromid", "toid"), ("node1", "node2"), ("id1", "id2"), ("i", "j"), ("u", "v")),
)


def library_of(table: Any) -> str | None:
    """Return the name of the library of a table that is not pandas' own, if it is one."""
    frame = _wrapped(table)
    return None if frame is None else type(table).__module__.partition(".")[0]


def as_pandas(table: Any) -> Any:
    """Return another library's table or column, or a structured array, as pandas' own.

    Anything else comes back as it is. Columns whose names are only numbering get pandas' numbers.
    """
    if isinstance(table, np.ndarray) and table.dtype.names and table.ndim == 1:
        return _without_made_up_names(pd.DataFrame(table))
    frame = _wrapped(table)
    if frame is None:
        if hasattr(type(table), "to_pydict"):  # Arrow's batches and arrays, which narwhals leaves
            return pd.DataFrame(table.to_pydict())
        return pd.Series(table.to_pylist()) if hasattr(type(table), "to_pylist") else table
    if isinstance(frame, nw.Series):
        return _column(frame)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if frame.implementation.is_pandas_like():
        return frame.to_pandas()
    columns = {name: _column(frame.get_column(name)) for name in frame.columns}
    return _without_made_up_names(pd.DataFrame(columns))


def has_labels(index: pd.Index) -> bool:
    """Tell whether ``index`` is anything but the row numbers that pandas gives by default."""
    default = isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1
    return not default or index.name is not None


def plain_name(name: Any) -> str:
    """Return a column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name)).lower()


def find_name(names: Iterable[Any], wanted: Any) -> Any:
    """Return the one of ``names`` that is ``wanted``, perhaps in another case; else None."""
    names = list(names)
    found = [name for name in names if name == wanted]
    found = found or [name for name in names if plain_name(name) == plain_name(wanted)]
    if len(found) > 1:
        raise ValueError(f"Each of {found} could be {wanted!r}. Name one exactly, or rename them.")
    return found[0] if found else None


def find_ends(names: Iterable[Any]) -> tuple[Any, Any] | None:
    """Return the columns that are named as the sender and the receiver of a tie, if two are."""
    names = [name for name in names if isinstance(name, str)]
    plain = set(map(plain_name, names))
    for source, target in _ENDS:
        if source in plain and target in plain:
            return find_name(names, source), find_name(names, target)
    return None


def _wrapped(table: Any) -> Any:
    if isinstance(table, pd.DataFrame | pd.Series | pd.Index | np.ndarray | list | tuple | dict):
        return None
    frame = nw.from_native(table, pass_through=True, allow_series=True)
    return frame if isinstance(frame, nw.DataFrame | nw.LazyFrame | nw.Series) else None


def _column(column: Any) -> pd.Series:
    if column.dtype.is_numeric():
        return pd.Series(column.to_numpy(), name=column.name or None)
    if column.dtype == nw.Categorical and column.implementation.is_pyarrow():
        ordered = column.to_pandas()
        if ordered.cat.ordered:
            return ordered
    values = column.to_list()
    if column.dtype == nw.Enum:
        values = pd.Categorical(values, column.drop_nulls().unique().sort().to_list(), ordered=True)
    return pd.Series(values, name=column.name or None)


def _without_made_up_names(table: pd.DataFrame) -> pd.DataFrame:
    for stem in ("column_", "f", ""):
        if all(name == f"{stem}{k}" for k, name in enumerate(table.columns)):
            return table.set_axis(pd.RangeIndex(table.shape[1]), axis=1)
    return table


def as_node_table(node_data: Any) -> Any:
    """Return a table or a named column of any library as pandas' table; a mapping as it is."""
    table = as_pandas(node_data)
    if isinstance(table, pd.Series):
        if table.name is None:
            raise ValueError("node_data is a Series without a name. Pass {'name': series}.")
        table = table.to_frame()
    if isinstance(table, pd.DataFrame) and table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"node_data has two columns called {name!r}. Rename one.")
    return table
