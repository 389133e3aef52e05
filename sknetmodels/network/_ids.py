"""Find what names the nodes in a table of their attributes: its index, or a column."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from .._utils import warn
from ._frames import has_labels, plain_name
from ._labels import as_index, as_text, is_numbering, match_labels, spelled_like, unique_labels

_ID = re.compile(r"((node|vertex|actor)s?)?(ids?|names?|labels?|key)?|index(level0)?|unnamed0")
_OWN = "ego|member|participant|person|pupil|respondent|student|subject|user"
_OWN_ID = re.compile(rf"({_OWN})(id|uid|code|name|no|nr|number)?|uid")
_LIKE_ID = re.compile(rf"{_OWN}|code|id|name|uid")
_LIKE_RANK = re.compile(
    r".*(rank|ranking|order|position|place|seniority|score|rating|level)|age|rank.*"
)
_OF_ANOTHER = re.compile(
    r"partner|spouse|wife|husband|mentor|mentee|tutor|boss|supervisor|manager|advis[eo]r|leader"
    r"|friend|buddy|parent|mother|father|sibling|twin|mate(id)?$|neighbou?r|rival|opponent|alter"
    r"|target|reportsto|successor|predecessor"
)


def is_id_name(name: Any) -> bool:
    return isinstance(name, str) and bool(_ID.fullmatch(plain_name(name)))


def is_own_id(name: Any) -> bool:
    """Tell whether a column is called the id of its own row's node, as "student_id" is."""
    return is_id_name(name) or bool(_OWN_ID.fullmatch(plain_name(name)))


def is_like_id(name: Any) -> bool:
    """A weaker sign, since such a column may also name something else, as "desk_id" does."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", str(name))
    return is_own_id(name) or bool(words and _LIKE_ID.fullmatch(words[-1].lower()))


def may_be_row_numbers(index: pd.Index) -> bool:
    """Tell whether an index is pandas' default one, or what sorting leaves of it."""
    is_shuffled = index.name is None and index.is_unique and is_numbering(index) and 0 in index
    return is_shuffled or not has_labels(index)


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
    columns = {
        name: _respelled(as_index(x), nodes)
        for name, x in table.items()
        if _may_name(x, nodes, complete)
    }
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
    if index_fits and not may_be_row_numbers(index):
        for name in [x for x in found if is_own_id(x) and not found[x].equals(rows)][:1]:
            _warn_of_both(name, is_ids=False)
        return None
    if not any(is_own_id(name) or ids.equals(rows) for name, ids in found.items()):
        _check_no_near_miss({x: ids for x, ids in columns.items() if x not in found}, nodes, rows)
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
    first, has_index = table.columns[0], has_labels(table.index)
    own = [name for name in found if not _names_others(name, found[name], rows, name == first)]
    plausible = [name for name in own if not _LIKE_RANK.fullmatch(plain_name(name))]
    plausible = list(filter(is_own_id, plausible)) or plausible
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
    if own and not is_confirmed and not by_chance:
        name = _one_of(plausible or own, found)
        if not (name == first or is_like_id(name) or (found[name] == rows).any()):
            _warn_of_both(name, is_ids=True)
        return name
    if not is_confirmed:
        like_ids = [name for name in plausible if is_like_id(name)]
        if len(like_ids) == 1 and (first in like_ids or first not in plausible):
            if not (is_own_id(name := like_ids[0]) or (name == first and not has_index)):
                _warn_of_both(name, is_ids=True)
            return name
        is_open = not (by_hand or has_index) and table.shape[1] > 1
        if is_open and first in plausible and is_numbering(found[first]):
            _warn_of_both(first, is_ids=True)
            return first
    if not ((by_hand and by_chance) or (index_fits and has_index and not plausible)):
        _warn_of_both(others[0], is_ids=False)
    return None


def _names_others(name: Any, ids: pd.Index, rows: pd.Index | None, is_first: bool) -> bool:
    """Nobody is their own mentor, and partners come in pairs. Yet the nodes may be managers."""
    is_called_so = bool(_OF_ANOTHER.search(plain_name(name)))
    if rows is None or is_own_id(name):
        return is_called_so and not is_first
    places, own = rows.get_indexer(ids), np.arange(len(rows))
    are_paired, is_never_own = np.array_equal(places[places], own), (places != own).all()
    if is_called_so:
        return bool(is_never_own or (are_paired and (places != own).any()))
    return bool(are_paired and is_never_own and not is_first)


def _respelled(ids: pd.Index, nodes: pd.Index) -> pd.Index:
    """Spell ids as the nodes, where they differ only in case, spaces or leading zeros."""
    if ids.dtype.kind != "O" and nodes.dtype.kind != "O":
        return ids
    n_known = np.count_nonzero(nodes.get_indexer(spelled_like(ids, nodes)) >= 0)
    if n_known == min(len(ids), len(nodes)):
        return ids
    own, theirs = (
        pd.Index([re.sub(r"\s|(?<![\d.])0+(?=\d)", "", str(x)).casefold() for x in as_text(labels)])
        for labels in (ids, nodes)
    )
    if not (own[ids.notna()].is_unique and theirs.is_unique):
        return ids
    places = np.where(ids.notna(), theirs.get_indexer(own), -1)
    if np.count_nonzero(places >= 0) <= n_known:
        return ids
    labels = nodes.tolist()
    return as_index(x if k < 0 else labels[k] for x, k in zip(ids, places, strict=True))


def _may_name(column: pd.Series, nodes: pd.Index, complete: bool) -> bool:
    """Rule most attributes out by their first values."""
    head, kind = column.iloc[:100].dropna(), column.dtype.kind
    if kind == "b" or (column.dtype == object and not all(map(pd.api.types.is_hashable, column))):
        return False
    if is_own_id(column.name):
        return True
    is_fractional = kind == "f" and nodes.dtype.kind != "f" and (head % 1 != 0).any()
    if is_fractional or head.nunique() <= 0.7 * min(len(column), 100) or not len(nodes):
        return False
    if nodes.dtype.kind in "iu":  # which spares writing every node out as text
        sample = as_index(pd.to_numeric(head.astype(object), errors="coerce").dropna())
    else:
        sample = _respelled(as_index(head.drop_duplicates()), nodes)
    n_known = np.count_nonzero(nodes.get_indexer(spelled_like(sample, nodes)) >= 0)
    return bool(n_known >= len(head) * (0.5 if complete else 0.5 * len(nodes) / len(column)))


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


def _check_no_near_miss(
    columns: dict[Any, pd.Index], nodes: pd.Index, rows: pd.Index | None
) -> None:
    """A column that names most nodes, and not as ``rows`` does, shows the rows' order is wrong."""
    for name, ids in columns.items():
        what, spelled = f"the column {name!r} of node_data", spelled_like(ids, nodes)
        known = nodes.get_indexer(spelled) >= 0
        by_chance = is_numbering(nodes) and not is_like_id(name)
        if by_chance or _OF_ANOTHER.search(plain_name(name)):
            continue
        if 2 * spelled[known].nunique() <= len(nodes):
            continue
        if rows is not None and spelled[known].equals(rows[known]):
            continue
        is_whole = ids.is_unique and not ids.hasnans
        if rows is not None and is_whole and is_numbering(ids) and is_numbering(rows):
            if not np.array_equal(ids - ids.min(), rows - rows.min()):
                warn(
                    f"The column {name!r} of node_data counts from {ids.min():g} and the nodes "
                    f"from {rows.min():g}, so it is not used, and the rows are taken in their "
                    "order. If it holds the ids, number both alike, as with Network(X, nodes=), "
                    "and use set_index."
                )
        elif is_own_id(name) or (is_whole and ids.dtype.kind == "O" and known.mean() > 0.9):
            match_labels(unique_labels(ids, what), nodes, what)
        elif rows is not None:
            warn(
                f"The column {name!r} of node_data names most nodes but not all, so it is not "
                "used, and the rows are taken in their order. If it holds the ids, correct it; "
                "if not, give the table the nodes' labels as its index."
            )
