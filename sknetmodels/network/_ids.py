"""Find what names the nodes in a table of their attributes: its index, or a column."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ._frames import has_labels, plain_name
from ._labels import as_index, as_text, is_numbering, match_labels, spelled_like, unique_labels
from ._warn import warn

_ID = re.compile(r"((node|vertex|actor)s?)?(ids?|names?|labels?|key)?|index(level0)?|unnamed0")
# Weaker signs, since such a column may also name another node, as "boss_id" does.
_LIKE_ID = re.compile(
    r".*(id|name|number|code)|(person|pupil|student|member|user|respondent|ego)s?"
)
_LIKE_RANK = re.compile(r".*(rank|order|position|place|seniority|score|rating|age|level|year).*")


def is_id_name(name: Any) -> bool:
    return isinstance(name, str) and bool(_ID.fullmatch(plain_name(name)))


def find_ids(
    table: pd.DataFrame, nodes: pd.Index, complete: bool, by_hand: bool = False
) -> pd.Index | None:
    """Return the column of ``table`` that names the nodes, or None if that is left to its index.

    ``nodes`` are all the nodes if ``complete``, and else those that have ties. A table that was
    put together ``by_hand`` has no ids unless they are evident.
    """
    index = as_index(table.index)
    index_fits = _names_all(index, nodes, complete)
    if index_fits and (table.index.name is not None or index.dtype.kind not in "iu"):
        return None
    # What each row is called if no column says so.
    fallback = spelled_like(index, nodes) if index_fits else None
    if fallback is None and complete and not has_labels(table.index) and len(table) == len(nodes):
        fallback = nodes
    columns = {name: as_index(column) for name, column in table.items() if _may_name(column, nodes)}
    found = {
        name: spelled_like(ids, nodes)
        for name, ids in columns.items()
        if _names_all(ids, nodes, complete)
    }
    named = [name for name in found if is_id_name(name)]
    named = named or [name for name in found if _LIKE_ID.fullmatch(plain_name(name))]
    if named:
        name = _one_of(named, found)
        is_own_index = index_fits and has_labels(table.index) and not is_numbering(index)
        if is_own_index and not found[name].equals(fallback):
            _warn_of_both(name, is_ids=True)
        return columns[name]
    if not found:
        if fallback is not None:
            _check_no_near_miss(columns, nodes, fallback)
        return None
    if fallback is not None and all(ids.equals(fallback) for ids in found.values()):
        return None
    # Only a numbering can be matched by chance, as by a rank.
    if not all(is_numbering(columns[name]) for name in found) and not index_fits:
        return columns[_one_of(list(found), found)]
    first = table.columns[0]
    is_first = first in found and not _LIKE_RANK.fullmatch(plain_name(first))
    if fallback is None:
        others = [name for name in found if not _LIKE_RANK.fullmatch(plain_name(name))]
        return columns[_one_of(others, found)] if others else None
    if by_hand or (has_labels(table.index) and not is_first):
        return None
    if is_first and table.shape[1] > 1:
        if not found[first].equals(fallback):
            _warn_of_both(first, is_ids=True)
        return columns[first]
    _warn_of_both(next(name for name in found if not found[name].equals(fallback)), is_ids=False)
    return None


def _may_name(column: pd.Series, nodes: pd.Index) -> bool:
    """Rule most attributes out cheaply."""
    head = column.iloc[:100]
    if column.dtype.kind == "b" or (
        column.dtype == object and not all(map(pd.api.types.is_hashable, column))
    ):
        return False
    is_fractional = column.dtype.kind == "f" and nodes.dtype.kind != "f" and (head % 1 != 0).any()
    return is_id_name(column.name) or (head.is_unique and not is_fractional)


def _names_all(ids: pd.Index, nodes: pd.Index, complete: bool) -> bool:
    if (len(ids) != len(nodes) if complete else len(ids) < len(nodes)) or ids.hasnans:
        return False
    return ids.is_unique and bool((spelled_like(ids, nodes).get_indexer(nodes) >= 0).all())


def _one_of(names: list[Any], found: dict[Any, pd.Index]) -> Any:
    if not all(found[name].equals(found[names[0]]) for name in names):
        raise ValueError(
            f"Each of the columns {names} of node_data could name the nodes, and they disagree. "
            f"Make the right one the index, as in node_data.set_index({names[0]!r})."
        )
    return names[0]


def _warn_of_both(name: Any, is_ids: bool) -> None:
    taken = (
        "them, and joins the rows by it" if is_ids else "an attribute, and keeps the rows' order"
    )
    warn(
        f"The column {name!r} of node_data holds the nodes' labels in another order, so it could "
        f"be their ids or an attribute such as a rank. Network takes it for {taken}. To settle "
        f"it, give the table a named index: node_data.set_index({name!r}) if those are the ids, "
        "and else node_data.set_axis(labels).rename_axis('node')."
    )


def _check_no_near_miss(columns: dict[Any, pd.Index], nodes: pd.Index, rows: pd.Index) -> None:
    """A column that names most nodes, and not as ``rows`` does, shows the rows' order is wrong."""
    for name, ids in columns.items():
        if not is_id_name(name) and ids.inferred_type != "string":
            continue
        texts = as_text(ids)
        known = texts.isin(as_text(nodes))
        if 2 * known.sum() <= len(nodes) or np.array_equal(texts[known], as_text(rows)[known]):
            continue
        if not ids.is_unique or ids.hasnans:
            if is_id_name(name):
                unique_labels(ids, f"the column {name!r} of node_data")
        elif not (is_numbering(ids) and is_numbering(rows)):
            if is_id_name(name) or known.mean() > 0.9:
                match_labels(ids, nodes, f"the column {name!r} of node_data")
        elif not np.array_equal(ids - ids.min(), rows - rows.min()):
            warn(
                f"The column {name!r} of node_data counts from {ids.min():g} and the nodes from "
                f"{rows.min():g}, so it is not used, and the rows are taken in their order. If it "
                f"holds the ids, number both alike, as with Network(X, nodes=), and use set_index."
            )
