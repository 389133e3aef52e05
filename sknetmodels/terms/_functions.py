"""The fixed list of R's functions that a formula may call.

A value is a number, text, a flag, a list of those, a matrix as an array, or a Series with one value
for each node. The Series' index is True at the fitted nodes, from which alone a function learns.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array
from ._arguments import as_list, flag, label, number, r_order

MAX_VALUES, _MOST_DEGREE = 100_000, 20


def plain(values: Any) -> Any:
    """Return a constant as Python holds it. R has no scalars, so one value stands alone."""
    if isinstance(values, np.ndarray) and values.ndim == 2:
        return values
    items = (
        np.ravel(values).tolist()
        if isinstance(values, np.ndarray | np.generic)
        else as_list(values)
    )
    items = [
        int(x) if isinstance(x, float) and x.is_integer() and abs(x) < 2**62 else x for x in items
    ]
    return items[0] if len(items) == 1 else items


def _numbers(value: Any) -> Array:
    column = value.infer_objects() if isinstance(value, pd.Series) else np.asarray(value)
    if not pd.api.types.is_numeric_dtype(column):
        shown = (
            "an attribute of text or categories" if isinstance(value, pd.Series) else repr(value)
        )
        raise ValueError(f"Numbers are needed, and not {shown}.")
    return (
        column.to_numpy(float, na_value=np.nan)
        if isinstance(column, pd.Series)
        else column.astype(float)
    )


def _texts(value: Any) -> Array:
    items = value.tolist() if isinstance(value, pd.Series) else as_list(value)
    return np.array([None if pd.isna(x) else label(x) for x in items], dtype=object)


def _is_text(value: Any) -> bool:
    column = value.infer_objects() if isinstance(value, pd.Series) else np.asarray(value)
    return not pd.api.types.is_numeric_dtype(column)


def _index_of(*operands: Any) -> pd.Index | None:
    columns = [x for x in operands if isinstance(x, pd.Series)]
    if columns and any(isinstance(x, list | np.ndarray) for x in operands):
        raise ValueError("An attribute goes with one value. For several, use %in%.")
    return columns[0].index if columns else None


def _like(result: Any, *operands: Any) -> Any:
    """Return a result for each node if any operand has one, and else a constant."""
    index = _index_of(*operands)
    return plain(np.asarray(result)) if index is None else pd.Series(result, index)


def _flags(truth: Array, is_missing: Any, *operands: Any) -> Any:
    found = _like(truth, *operands)
    return (
        found.astype("boolean").mask(np.broadcast_to(is_missing, len(found)))
        if isinstance(found, pd.Series)
        else found
    )


def _elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    with np.errstate(all="ignore"):
        return _like(function(*map(_numbers, operands)), *operands)


def _compare(relation: Callable[..., Any], left: Any, right: Any) -> Any:
    _index_of(left, right)
    if not (_is_text(left) or _is_text(right)):
        a, b = _numbers(left), _numbers(right)
    elif relation in (operator.eq, operator.ne):
        a, b = _texts(left), _texts(right)
    else:
        raise ValueError("Text and categories compare only by ==, != and %in%.")
    return _flags(relation(a, b), pd.isna(a) | pd.isna(b), left, right)


def _either(decides: bool, left: Any, right: Any) -> Any:
    """R's | if True ``decides``, and its & if False does, whatever the other side is."""
    a, b = _numbers(left), _numbers(right)
    is_decided = (((a != 0) == decides) & ~np.isnan(a)) | (((b != 0) == decides) & ~np.isnan(b))
    return _flags(is_decided == decides, ~is_decided & np.isnan(a + b), left, right)


def _is_in(values: Any, among: Any) -> Any:
    """Unlike in R, a missing value stays missing: it may yet be among them."""
    read = _texts if _is_text(values) or _is_text(among) else _numbers
    own = np.ravel(read(values))
    return _flags(pd.Series(own).isin(np.ravel(read(among))).to_numpy(), pd.isna(own), values)


def _check_size(size: float) -> int:
    if not 0 <= size <= MAX_VALUES:
        raise ValueError(f"The ranges hold more than {MAX_VALUES:,} values, or fewer than none.")
    return int(size)


def _range(first: Any, last: Any) -> Any:
    if not (isinstance(first, int) and isinstance(last, int)):
        raise ValueError("A range needs two whole numbers.")
    return _seq(first, last)


def _seq(from_: Any = None, to: Any = None, by: Any = None, length_out: Any = None) -> Any:
    if to is None and by is None and length_out is None:
        from_, to = 1, from_
    first = number(1 if from_ is None else from_, "from")
    if length_out is not None:
        if not any(x is None for x in (from_, to, by)):
            raise ValueError("It takes at most three of from, to, by and length.out.")
        size = _check_size(number(length_out, "length.out"))
        span = (size - 1) * number(1 if by is None else by, "by")
        last = first + span if to is None else number(to, "to")
        return plain(np.linspace(last - span if from_ is None else first, last, size))
    last = number(to, "to")
    step = number((1 if last >= first else -1) if by is None else by, "by")
    return plain(
        first + step * np.arange(_check_size((last - first) / step + 1 + 1e-10 if step else -1))
    )


def _constants(value: Any) -> list[Any]:
    if isinstance(value, pd.Series):
        raise ValueError("Constants are needed, and not an attribute.")
    return value.ravel(order="F").tolist() if isinstance(value, np.ndarray) else as_list(value)


def _join(*parts: Any) -> Any:
    return plain([item for part in parts for item in _constants(part)])


def _rep(x: Any, times: Any = 1, each: Any = 1) -> Any:
    items, counts = _constants(x), [_check_size(number(k, "A count")) for k in (times, each)]
    _check_size(len(items) * max(counts[0], 1) * counts[1])
    return plain([item for item in items for _ in range(counts[1])] * counts[0])


def _matrix(data: Any, nrow: Any = None, ncol: Any = None, byrow: Any = False) -> Array:
    items = np.array(_constants(data), dtype=object)
    if nrow is None:
        nrow = -(-len(items) // int(number(ncol or 1, "ncol", 1)))
    n_rows = int(number(nrow, "nrow", 1))
    n_columns = int(number(-(-len(items) // n_rows) if ncol is None else ncol, "ncol", 1))
    cells = np.resize(items, _check_size(n_rows * n_columns)).reshape(
        n_rows, n_columns, order="C" if flag(byrow, "byrow") else "F"
    )
    return _typed(cells)


def _typed(cells: Array) -> Array:
    return cells if any(isinstance(x, str) for x in cells.flat) else np.array(cells.tolist())


def _diag(x: Any = 1, nrow: Any = None) -> Array:
    if nrow is None and not isinstance(x, list):
        x, nrow = 1, x
    size = len(x) if nrow is None else int(number(nrow, "nrow", 1))
    _check_size(size**2)
    return np.diag(np.resize(_constants(x), size))


def _rows(*parts: Any) -> Array:
    rows = [_constants(part) for part in parts]
    if len({*map(len, rows)}) != 1 or any(isinstance(part, np.ndarray) for part in parts):
        raise ValueError("Only lists of one length can be bound together.")
    return _typed(np.array(rows, dtype=object))


def _fitted(x: Any) -> Array:
    values = np.ravel(_numbers(x[x.index.to_numpy()] if isinstance(x, pd.Series) else x))
    if np.isnan(values).all():
        raise ValueError("There is no value to learn from.")
    return values[~np.isnan(values)]


def _summary(function: Callable[..., Any], *parts: Any, na_rm: Any = True) -> Any:
    """Missing values are always left out."""
    if not parts or (len(parts) > 1 and function not in (np.min, np.max, np.sum)):
        raise ValueError("It takes one attribute, or one list.")
    with np.errstate(all="ignore"):
        return plain(np.asarray(function(np.concatenate([*map(_fitted, parts)]))))


def _variance(values: Array) -> Any:
    return ((values - values.mean()) ** 2).sum() / np.float64(len(values) - 1)


def _scale(x: Any, center: Any = True, scale: Any = True) -> Any:
    known = _fitted(x)
    centre = known.mean() * center if isinstance(center, bool) else number(center, "center")
    spread = np.sqrt(((known - centre) ** 2).sum() / max(len(known) - 1, 1))
    spread = (spread if scale else 1) if isinstance(scale, bool) else number(scale, "scale")
    return _elementwise(lambda values: (values - centre) / spread, x)


def _polynomial(x: Any, degree: Any = 1, raw: Any = False, *, column: int | None = None) -> Any:
    """Return one of the polynomials that are orthonormal on the fit, by their recurrence."""
    if column is None and degree != 1:
        raise ValueError("It has several columns, which only nodecov and its kin take whole.")
    order = polynomial_degree(column or 1)
    if flag(raw, "raw"):
        return _elementwise(lambda values: values**order, x)
    known = _fitted(x)
    if len(np.unique(known)) <= order:
        raise ValueError("The degree must be below the number of distinct values.")
    values = np.r_[known, np.ravel(_numbers(x))] - known.mean()
    fit, before, now = slice(len(known)), 0 * values, np.full(len(values), len(known) ** -0.5)
    for _ in range(order):
        following = values * now
        following -= following[fit] @ now[fit] * now + following[fit] @ before[fit] * before
        before, now = now, following / np.linalg.norm(following[fit])
    return _like(now[len(known) :], x)


def polynomial_degree(degree: Any) -> int:
    if degree not in range(1, _MOST_DEGREE + 1):
        raise ValueError(f"A polynomial's degree must be from 1 to {_MOST_DEGREE}, not {degree!r}.")
    return int(degree)


def _if_else(test: Any, yes: Any, no: Any) -> Any:
    truth, read = _numbers(test), _texts if _is_text(yes) or _is_text(no) else _numbers
    chosen = np.where(np.isnan(truth), np.nan, np.where(truth != 0, read(yes), read(no)))
    is_logical = all(
        isinstance(x, bool) or str(getattr(x, "dtype", "")).startswith("bool") for x in (yes, no)
    )
    return (
        _flags(chosen == 1, np.isnan(chosen), test, yes, no)
        if is_logical
        else _like(chosen, test, yes, no)
    )


def _as_numbers(x: Any) -> Any:
    """As in R, categories become their numbers from 1."""
    if isinstance(getattr(x, "dtype", None), pd.CategoricalDtype):
        return (x.cat.codes + 1.0).where(x.notna())
    return _like(pd.to_numeric(_texts(x), errors="coerce") * 1.0 if _is_text(x) else _numbers(x), x)


def _column(x: Any) -> pd.Series:
    if not isinstance(x, pd.Series):
        raise ValueError(f"An attribute is needed, and not {x!r}.")
    return x


def _categories(x: pd.Series) -> list[str]:
    """Return the levels in order: those of the fit, and then any others."""
    if isinstance(x.dtype, pd.CategoricalDtype):
        return list(_texts(x.cat.categories.tolist()))
    parts = (sorted({*own.dropna().tolist()}, key=r_order) for own in (x[x.index.to_numpy()], x))
    return list(dict.fromkeys(label(level) for part in parts for level in part))


def _factor(x: Any, levels: Any = None, labels: Any = None) -> pd.Series:
    x = _column(x)
    known = _categories(x) if levels is None else list(_texts(_constants(levels)))
    codes = pd.Index(known).get_indexer(_texts(x)) if len({*known}) == len(known) else None
    if codes is None:
        raise ValueError("Its levels must be distinct.")
    names = known if labels is None else list(_texts(_constants(labels)))
    if len(names) != len(known):
        raise ValueError(f"It has {len(known)} levels, and so needs as many labels.")
    return pd.Series(pd.Categorical.from_codes(codes, names), x.index)


def _relevel(x: Any, ref: Any) -> pd.Series:
    levels = _categories(_column(x))
    if not isinstance(ref, str) or ref not in levels:
        raise ValueError(f"ref must name one of the levels, and not {ref!r}.")
    return _factor(x, sorted(levels, key=lambda level: level != ref))


def _cut(
    x: Any, breaks: Any, labels: Any = None, include_lowest: Any = False, right: Any = True
) -> pd.Series:
    values, edges = _numbers(_column(x)), np.sort(np.ravel(_numbers(_constants(breaks))))
    if len(edges) <= 1:  # so many equal parts of the fitted range, widened by a thousandth
        low, high = _fitted(x).min(), _fitted(x).max()
        edges = np.linspace(low, high, _check_size(number(breaks, "breaks", 2)) + 1)
        edges[[0, -1]] += np.array([-1, 1]) * (high - low) / 1000
    is_right, is_closed = flag(right, "right"), flag(include_lowest, "include.lowest")
    codes = np.searchsorted(edges, values, "left" if is_right else "right") - 1
    outer = 0 if is_right else len(edges) - 2
    codes[is_closed & (values == edges[0 if is_right else -1])] = outer
    codes[codes >= len(edges) - 1] = -1
    spellings = ([f"{edge:.{digits}g}" for edge in edges] for digits in range(3, 16))
    ends = next((own for own in spellings if len({*own}) == len(edges)), None)
    if ends is None:
        raise ValueError("Its breaks must be distinct.")
    names = [
        f"{'(' if is_right and not (is_closed and k == outer) else '['}{ends[k]},{ends[k + 1]}"
        f"{']' if is_right or (is_closed and k == outer) else ')'}".replace("inf", "Inf")
        for k in range(len(edges) - 1)
    ]
    found = pd.Series(pd.Categorical.from_codes(codes, names), x.index)
    return _as_numbers(found) if labels is False else _factor(found, labels=labels)


def _paste(*parts: Any, sep: Any = " ") -> Any:
    if not parts or not isinstance(sep, str):
        raise ValueError("It takes some values, and text for sep.")
    columns = np.broadcast_arrays(*map(_texts, parts))
    _check_size(
        sum(len(sep) + max((len(x or "") for x in own), default=0) for own in columns) * 100
    )
    joined = [None if None in row else sep.join(row) for row in zip(*columns, strict=True)]
    return _like(np.array(joined, dtype=object), *parts)


def _collapse_smallest(object_: Any, n: Any, into: Any) -> pd.Series:
    x = _column(object_)
    own = pd.Series(_texts(x), x.index)
    sizes = own[x.index.to_numpy()].value_counts().reindex(_categories(x)).dropna()
    return own.mask(
        own.isin(sizes.sort_values(kind="stable").index[: int(number(n, "n", 1))]), label(into)
    )


_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_ARITHMETIC |= {"%%": np.mod, "%/%": np.floor_divide}
RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
INFIX: dict[str, Callable[..., Any]] = {
    **{mark: partial(_elementwise, x) for mark, x in _ARITHMETIC.items()},
    **{mark: partial(_compare, x) for mark, x in RELATIONS.items()},
    **{mark: partial(_either, "|" in mark) for mark in ("|", "||", "&", "&&")},
    "%in%": _is_in,
    ":": _range,
}
PREFIX: dict[str, Callable[..., Any]] = {
    "-": partial(_elementwise, np.negative),
    "!": lambda x: _compare(operator.eq, x, 0),
}


def _of_one(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x: _elementwise(function, x)


def _of_all(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, *more: _elementwise(lambda *values: reduce(function, values), x, *more)


def _of_fit(function: Callable[..., Any]) -> Callable[..., Any]:
    return partial(_summary, function)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: _of_one(getattr(np, name))
        for name in ("exp", "sqrt", "abs", "sign", "floor", "log2", "log10", "log1p")
    },
    **{name: _of_fit(getattr(np, name)) for name in ("mean", "median", "min", "max", "sum")},
    **dict.fromkeys(["as.numeric", "as.double"], _as_numbers),
    **dict.fromkeys(["factor", "as.factor"], _factor),
    "log": lambda x, base=np.e: _elementwise(lambda a, b: np.log(a) / np.log(b), x, base),
    "ceiling": _of_one(np.ceil),
    "round": lambda x, digits=0: _elementwise(
        lambda a: np.round(a, int(np.clip(number(digits, "digits"), -99, 99))), x
    ),
    "pmin": _of_all(np.minimum),
    "pmax": _of_all(np.maximum),
    "var": _of_fit(_variance),
    "sd": _of_fit(lambda values: np.sqrt(_variance(values))),
    "quantile": lambda x, probs=None, na_rm=True: _summary(
        partial(
            np.quantile, q=np.linspace(0, 1, 5) if probs is None else _numbers(_constants(probs))
        ),
        x,
    ),
    "scale": _scale,
    "poly": _polynomial,
    "ifelse": _if_else,
    "is.na": lambda x: _flags(pd.isna(_texts(x)), False, x),
    "as.integer": lambda x: _elementwise(np.trunc, _as_numbers(x)),
    "as.logical": lambda x: _compare(operator.ne, x, 0),
    "as.character": lambda x: _like(_texts(x), x),
    "relevel": _relevel,
    "cut": _cut,
    "paste": _paste,
    "paste0": lambda *parts: _paste(*parts, sep=""),
    "COLLAPSE_SMALLEST": _collapse_smallest,
    "I": lambda x: x,
    "c": _join,
    "seq": _seq,
    "seq_len": lambda length_out: _seq(length_out=length_out),
    "rep": _rep,
    "matrix": _matrix,
    "diag": _diag,
    "rbind": _rows,
    "cbind": lambda *parts: _rows(*parts).T,
}
