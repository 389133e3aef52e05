"""Records for other libraries' objects, read and rebuilt through their public interfaces only."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import Array
from ._format import TAG, VERSION, Record

_COMPRESSED = (sparse.csr_array, sparse.csc_array, sparse.csr_matrix, sparse.csc_matrix)
_NULLABLE: dict[str, Any] = {"b": pd.arrays.BooleanArray, "f": pd.arrays.FloatingArray}
_NULLABLE |= dict.fromkeys("iu", pd.arrays.IntegerArray)
_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


def split(value: Any) -> tuple[str, Record] | None:
    """Return a key of `BUILDERS` and that builder's arguments, if ``value`` has a record."""
    kind = type(value)
    if kind is dict and (TAG in value or VERSION in value or any(map(_is_compound, value))):
        return "dict", {"keys": list(value), "values": list(value.values())}
    if kind in _COMPRESSED:
        parts = {"data": value.data, "indices": value.indices, "indptr": value.indptr}
        return "scipy.sparse", {"kind": kind.__name__, "shape": value.shape, **parts}
    library = str(kind.__module__).partition(".")[0]  # a user's subclass is not the library's
    if library == "numpy":
        return _split_numpy(value)
    if library == "pandas":
        return _split_table(value) or _split_column(value)
    return None


def _is_compound(key: Any) -> bool:
    return type(key) not in (str, int)


def _split_numpy(value: Any) -> tuple[str, Record] | None:
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return "numpy.scalar", {"dtype": value.dtype.str, "value": value.item()}
    if isinstance(value, np.random.Generator | np.random.RandomState):
        source: Any = value
        legacy = isinstance(value, np.random.RandomState)
        state = source.get_state(legacy=False) if legacy else source.bit_generator.state
        if state["bit_generator"] in _BIT_GENERATORS:
            return "numpy.random", {"legacy": legacy, "state": state}
    return None


def _split_table(value: Any) -> tuple[str, Record] | None:
    if isinstance(value, pd.DataFrame):
        axes = {"index": value.index, "columns": value.columns, "attrs": value.attrs}
        return "pandas.DataFrame", {"values": [_values(x) for _, x in value.items()], **axes}
    if isinstance(value, pd.Series):
        axes = {"index": value.index, "name": value.name, "attrs": value.attrs}
        return "pandas.Series", {"values": _values(value), **axes}
    if isinstance(value, pd.RangeIndex):
        ends = {"start": value.start, "stop": value.stop, "step": value.step}
        return "pandas.RangeIndex", {"name": value.name, **ends}
    if isinstance(value, pd.MultiIndex):
        parts = {"levels": value.levels, "codes": value.codes, "names": value.names}
        return "pandas.MultiIndex", {name: list(part) for name, part in parts.items()}
    if isinstance(value, pd.Index):
        is_time = isinstance(value, pd.DatetimeIndex | pd.TimedeltaIndex)
        freq = value.freqstr if is_time else None
        return "pandas.Index", {"values": _values(value), "name": value.name, "freq": freq}
    if value is pd.NA or value is pd.NaT:
        return "pandas.missing", {"name": "NA" if value is pd.NA else "NaT"}
    if isinstance(value, pd.Timestamp | pd.Timedelta | pd.Period | pd.Interval):
        return "pandas.scalar", {"values": _values(pd.Index([value]))}
    return None


def _values(column: Any) -> Any:
    return np.asarray(column) if isinstance(column.dtype, np.dtype) else column.array


def _split_column(value: Any) -> tuple[str, Record] | None:
    if not isinstance(value, pd.api.extensions.ExtensionArray):
        return None
    dtype = value.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels = {"categories": value.categories, "ordered": value.ordered}
        return "pandas.categorical", {"codes": value.codes, **levels}
    if type(value) in _NULLABLE.values():
        values = value.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return "pandas.nullable", {"values": values, "missing": value.isna()}
    if isinstance(dtype, pd.StringDtype):
        values = value.to_numpy(object, na_value=None) if value.isna().any() else np.asarray(value)
        style = {"nullable": dtype.na_value is pd.NA, "arrow": dtype.storage != "python"}
        return "pandas.text", {"values": values, **style}
    if isinstance(dtype, pd.DatetimeTZDtype):
        # zoneinfo and pytz call a zone's name so; pandas 3 uses the one, and pandas 2 the other.
        zone = getattr(dtype.tz, "key", None) or getattr(dtype.tz, "zone", None) or dtype.tz
        return "pandas.zoned", {"utc": np.asarray(value.tz_convert(None)), "zone": zone}
    if isinstance(dtype, pd.PeriodDtype):
        return "pandas.periods", {"ordinals": value.asi8, "freq": value.freqstr}
    if isinstance(dtype, pd.IntervalDtype):
        ends = {"left": value.left, "right": value.right}
        return "pandas.intervals", {"closed": value.closed, **ends}
    if isinstance(dtype, pd.SparseDtype):
        return "pandas.sparse", {"data": value.to_dense(), "fill_value": value.fill_value}
    return None


def _compressed(kind: str, shape: Any, data: Array, indices: Array, indptr: Array) -> Any:
    return getattr(sparse, kind)((data, indices, indptr), shape=shape)


def _random(legacy: bool, state: Any) -> Any:
    bits = getattr(np.random, state["bit_generator"])()
    if not legacy:
        bits.state = state
        return np.random.Generator(bits)
    generator = np.random.RandomState(bits)
    generator.set_state(state)
    return generator


def _frame(values: list[Any], index: pd.Index, columns: pd.Index, attrs: Any) -> pd.DataFrame:
    # Labels may repeat, so they come last. The one copy lets a user edit the table.
    by_place = {k: pd.Series(x, dtype=x.dtype, copy=False) for k, x in enumerate(values)}
    frame = pd.DataFrame(by_place, index=pd.RangeIndex(len(index)), copy=True)
    frame.index, frame.columns, frame.attrs = index, columns, attrs
    return frame


def _series(values: Any, index: pd.Index, name: Any, attrs: Any) -> pd.Series:
    series = pd.Series(values, index=index, dtype=values.dtype, name=name, copy=True)
    series.attrs = attrs
    return series


def _index(values: Any, name: Any, freq: str | None) -> pd.Index:
    index = pd.Index(values, dtype=values.dtype, name=name, copy=False, tupleize_cols=False)
    if freq is not None:
        with suppress(ValueError):  # a name does not describe a calendar with holidays
            return type(index)(index, freq=freq)
    return index


def _text(values: Array, nullable: bool, arrow: bool) -> Any:
    storage = "pyarrow" if arrow and find_spec("pyarrow") else "python"
    try:
        dtype = pd.StringDtype(storage) if nullable else pd.StringDtype(storage, na_value=np.nan)
    except TypeError:  # before pandas 2.3, such text is held as objects
        return np.where(pd.isna(values), np.nan, values)
    return pd.array(values, dtype=dtype)


def _periods(ordinals: Array, freq: str) -> Any:
    return pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(freq))


BUILDERS: dict[str, Callable[..., Any]] = {
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "scipy.sparse": _compressed,
    "numpy.scalar": lambda dtype, value: np.dtype(dtype).type(value),
    "numpy.random": _random,
    "pandas.DataFrame": _frame,
    "pandas.Series": _series,
    "pandas.Index": _index,
    "pandas.RangeIndex": pd.RangeIndex,
    "pandas.MultiIndex": pd.MultiIndex,
    "pandas.missing": lambda name: getattr(pd, name),
    "pandas.scalar": lambda values: pd.Index(values)[0],
    "pandas.categorical": pd.Categorical.from_codes,
    "pandas.nullable": lambda values, missing: _NULLABLE[values.dtype.kind](values, missing),
    "pandas.text": _text,
    "pandas.zoned": lambda utc, zone: pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).array,
    "pandas.periods": _periods,
    "pandas.intervals": pd.arrays.IntervalArray.from_arrays,
    "pandas.sparse": pd.arrays.SparseArray,
}
