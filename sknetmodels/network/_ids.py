"""Find what names the nodes in a table of their attributes: its index, or a column."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from .._utils import warn
from ._frames import has_labels, plain_name
from ._labels import as_index, is_numbering, match_labels, spelled_like, unique_labels

_ID = re.compile(r"((node|vertex|actor)s?)?(ids?|names?|labels?|key)?|index(level0)?|unnamed0")
_ID_WORDS = {"code", "id", "name", "uid"}
_ID_WORDS |= {"ego", "member", "person", "pupil", "respondent", "student", "user"}
_LIKE_RANK = re.compile(
    r".*(rank|ranking|order|position|place|seniority|score|rating|level)|age|rank.*"
)


def is_id_name(name: Any) -> bool:
    return isinstance(name, str) and bool(_ID.fullmatch(plain_name(name)))


def _is_like_id(name: Any) -> bool:
    """A weaker sign, since such a column may also name another node, as "boss_id" does."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", str(name))
    return bool(words) and words[-1].lower() in _ID_WORDS


def find_ids(
    table: pd.DataFrame, nodes: pd.Index, complete: bool, by_hand: bool = False
) -> pd.Index | None:
    """Return the column of ``table`` that names the nodes, or None if that is left to its index.

    ``nodes`` are all the nodes if ``complete``, and else those that have ties. A table that was
    put together ``by_hand`` has no ids unless they are evident.
    """
    index, has_index = as_index(table.index), has_labels(table.index)
    index_fits = _names_all(index, nodes, complete)
    if index_fits and (table.index.name is not None or index.dtype.kind not in "iu"):
        return None
    # What each row is called if no column says so.
    rows = spelled_like(index, nodes) if index_fits else None
    if rows is None and complete and not has_index and len(table) == len(nodes):
        rows = nodes
    columns = {name: as_index(x) for name, x in table.items() if _may_name(x, nodes, complete)}
    found = {
        name: spelled_like(ids, nodes)
        for name, ids in columns.items()
        if _names_all(ids, nodes, complete)
    }
    if named := [name for name in found if is_id_name(name)]:
        name = _one_of(named, found)
        if index_fits and not is_numbering(index) and not found[name].equals(rows):
            _warn_of_both(name, is_ids=True)
        return columns[name]
    if not found and rows is not None:
        _check_no_near_miss(columns, nodes, rows)
    name = _likeliest(found, rows, table, index_fits, by_hand) if found else None
    return None if name is None else columns[name]


def _likeliest(
    found: dict[Any, pd.Index],
    rows: pd.Index | None,
    table: pd.DataFrame,
    index_fits: bool,
    by_hand: bool,
) -> Any:
    """Choose among columns that hold the nodes' labels, of which none is plainly called an id."""
    plausible = [name for name in found if not _LIKE_RANK.fullmatch(plain_name(name))]
    if rows is None:
        return _one_of(plausible, found) if plausible else None
    others = [name for name in found if not found[name].equals(rows)]
    if not others:
        return None
    # Ranks and counts match small numbers by chance; nothing matches other labels so.
    by_chance = index_fits or is_numbering(rows)
    is_confirmed = any(name not in others for name in plausible)
    if is_confirmed and not set(others) & set(plausible):
        return None
    first = table.columns[0]
    if not is_confirmed and not by_chance:
        name = _one_of(plausible or others, found)
        # Nobody is their own partner, and partners come in pairs.
        places, own = rows.get_indexer(found[name]), np.arange(len(rows))
        if name == first or (places == own).any():
            return name
        if not np.array_equal(places[places], own):
            if not _is_like_id(name):
                _warn_of_both(name, is_ids=True)
            return name
    elif not is_confirmed:
        like_ids = [name for name in plausible if _is_like_id(name)]
        if len(like_ids) == 1 and (first in like_ids or first not in plausible):
            return like_ids[0]
        if first in plausible and table.shape[1] > 1 and is_numbering(found[first]) and not by_hand:
            _warn_of_both(first, is_ids=True)
            return first
    is_settled = (by_hand and by_chance) or (
        index_fits and has_labels(table.index) and not plausible
    )
    if not is_settled:
        _warn_of_both(others[0], is_ids=False)
    return None


def _may_name(column: pd.Series, nodes: pd.Index, complete: bool) -> bool:
    """Rule most attributes out by their first values."""
    head, kind = column.iloc[:100], column.dtype.kind
    if kind == "b" or (column.dtype == object and not all(map(pd.api.types.is_hashable, column))):
        return False
    if is_id_name(column.name):
        return True
    is_fractional = kind == "f" and nodes.dtype.kind != "f" and (head % 1 != 0).any()
    if is_fractional or not head.is_unique or not len(nodes):
        return False
    sample = as_index(head)
    if nodes.dtype.kind in "iu":  # which spares writing every node out as text
        sample = as_index(pd.to_numeric(head.astype(object), errors="coerce"))
    known = nodes.get_indexer(spelled_like(sample, nodes)) >= 0
    return bool(known.mean() >= (0.5 if complete else 0.5 * len(nodes) / len(column)))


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
        spelled = spelled_like(ids, nodes)
        known = nodes.get_indexer(spelled) >= 0
        if 2 * known.sum() <= len(nodes) or spelled[known].equals(rows[known]):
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
