"""Node labels: checking them, and turning them into positions."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array
from ._frames import as_pandas, find_ends


def as_index(labels: Any) -> pd.Index:
    """Return ``labels`` as a flat index, in which a tuple is one label."""
    labels = as_pandas(labels)
    if isinstance(labels, pd.MultiIndex):
        return labels.to_flat_index()
    if isinstance(getattr(labels, "dtype", None), pd.CategoricalDtype):
        labels = list(labels)
    if isinstance(labels, pd.Index | pd.Series | np.ndarray | range):
        return pd.Index(labels, copy=True).rename(None)
    return pd.Index(list(labels), tupleize_cols=False)


def unique_labels(labels: Any, what: str) -> pd.Index:
    """Return ``labels`` as an index, refusing duplicates and blanks."""
    labels = as_pandas(labels)
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise TypeError(f"{what} must be a sequence of node labels, not {type(labels).__name__}.")
    index = as_index(labels)
    if index.hasnans:
        raise ValueError(f"There is a missing label in {what}. Give every node a label.")
    if index.has_duplicates:
        raise ValueError(
            f"There are duplicate labels in {what}: {show(index[index.duplicated()].unique())}. "
            "Give each node a label of its own."
        )
    return index


def show(labels: pd.Index, limit: int = 5) -> str:
    """Name the first few labels, for a message."""
    text = ", ".join(repr(label) for label in labels[:limit].tolist())
    return text if len(labels) <= limit else f"{text} and {len(labels) - limit} more"


def show_pair(sources: pd.Index, targets: pd.Index, row: int, column: int) -> str:
    """Name one pair of nodes, for a message."""
    return f"({show(sources[[row]])}, {show(targets[[column]])})"


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Tell whether two indexes of unique labels hold the same ones, in any order."""
    return len(first) == len(second) and bool((first.get_indexer(second) >= 0).all())


def as_text(labels: pd.Index) -> pd.Index:
    """Return the labels with each whole number written out: 7 and 7.0 become '7'."""
    if labels.inferred_type == "string":
        return labels
    is_whole = [isinstance(x, Real) and not isinstance(x, bool) and x % 1 == 0 for x in labels]
    return as_index(str(int(x)) if whole else x for x, whole in zip(labels, is_whole, strict=True))


def spelled_like(labels: pd.Index, nodes: pd.Index) -> pd.Index:
    """Return ``labels`` as the nodes spell them, where one side has 7 and the other '7'.

    Headers are always text, and so are ids that were read beside one that is no number.
    """
    kinds = {"integer" if x.dtype.kind in "iuf" else x.inferred_type for x in (labels, nodes)}
    if kinds in ({"integer"}, {"string"}) or (nodes.get_indexer(labels) >= 0).all():
        return labels
    texts = as_text(nodes)
    places = texts.get_indexer(as_text(labels)) if texts.is_unique else np.array([-1])
    if (places < 0).all():
        return labels
    if (places >= 0).all():
        spelled = nodes[places]
    else:
        spelled = as_index(x if k < 0 else nodes[k] for x, k in zip(labels, places, strict=True))
    return labels if labels.is_unique and not spelled.is_unique else spelled


def is_numbering(labels: pd.Index) -> bool:
    """Tell whether unique labels are 0..n-1 or 1..n, in any order, as positions and ranks are."""
    if labels.dtype.kind not in "iuf" or not len(labels):
        return False
    return labels.min() in (0, 1) and labels.max() - labels.min() == len(labels) - 1


def match_labels(labels: pd.Index, nodes: pd.Index, what: str, against: str = "the nodes") -> Array:
    """Return where each of ``nodes`` stands in ``labels``, which must be the same set."""
    labels = spelled_like(labels, nodes)
    order = labels.get_indexer(nodes)
    if len(labels) == len(nodes) and (order >= 0).all():
        return order
    absent, extra = nodes[order < 0], labels[nodes.get_indexer(labels) < 0]
    faults = [f"missing {show(absent)}"] if len(absent) else []
    faults += [f"unknown {show(extra)}"] if len(extra) else []
    raise ValueError(
        f"The labels of {what} do not match {against}: {'; '.join(faults)}. "
        "Use the same labels on both sides (the text '07' is not 7), and None for any value that "
        "is unknown."
    )


def labels_of_two_modes(first: pd.Index, second: pd.Index) -> pd.Index:
    """Return both modes' labels in one index; one that both use becomes (1, it) and (2, it)."""
    if (first.get_indexer(second) < 0).all():
        return first.append(second) if first.dtype == second.dtype else as_index([*first, *second])
    labels = [
        (mode, label) if is_shared else label
        for mode, own, other in ((1, first, second), (2, second, first))
        for label, is_shared in zip(own.tolist(), other.get_indexer(own) >= 0, strict=True)
    ]
    return unique_labels(labels, "the two modes")


def labels_within_mode(labels: pd.Index, mode: int) -> pd.Index:
    """Return the labels of some nodes of one mode, as they were before `labels_of_two_modes`."""
    if labels.dtype != object:
        return labels
    own = as_index(x[1] if type(x) is tuple and len(x) == 2 and x[0] == mode else x for x in labels)
    return own if own.is_unique else labels


def pair_positions(
    pairs: Any,
    sources: pd.Index,
    targets: pd.Index,
    what: str,
    modes: tuple[Array, Array] | None = None,
) -> tuple[Array, Array]:
    """Return the positions of the two ends of each pair of labels.

    Given the ``modes`` of the sources and the targets, a pair must join the two, and a label that
    both use is of mode 1 where it comes first.
    """
    positions = []
    for side, (end, nodes) in enumerate(zip(_ends(pairs, what), (sources, targets), strict=True)):
        found = nodes.get_indexer(end)
        if (found < 0).any() and modes is not None:
            members = np.flatnonzero(modes[side] == side + 1)
            own = labels_within_mode(nodes[members], side + 1)
            places = own.get_indexer(spelled_like(end, own))
            found = np.where(found < 0, np.append(members, -1)[places], found)
        if (found < 0).any():
            found = np.where(found < 0, nodes.get_indexer(spelled_like(end, nodes)), found)
        if (found < 0).any():
            raise ValueError(
                f"{what} names an unknown node: {show(end[found < 0].unique())}. "
                f"Use the network's own labels, such as {show(nodes[:3])}."
            )
        positions.append(found)
    rows, columns = positions
    if modes is not None:
        for k in np.flatnonzero(modes[0][rows] == modes[1][columns])[:1]:
            other = targets[modes[1] != modes[0][rows[k]]]
            raise ValueError(
                f"{what} holds {show_pair(sources, targets, rows[k], columns[k])}, two nodes of "
                f"one mode, which have no tie. The other mode's labels are {show(other, 3)}."
            )
    return rows, columns


def _ends(pairs: Any, what: str) -> tuple[pd.Index, pd.Index]:
    expected = f"{what} must hold pairs of node labels, such as [('a', 'b'), ('a', 'c')]"
    pairs = as_pandas(pairs)
    if isinstance(pairs, str | bytes) or not isinstance(pairs, Iterable):
        raise TypeError(f"{expected}, not {type(pairs).__name__}.")
    if isinstance(pairs, np.ndarray | pd.DataFrame) and pairs.ndim == 2:
        table = pd.DataFrame(pairs)
        if named := find_ends(table.columns):
            table = table[list(named)]
        if table.shape[1] != 2:
            raise ValueError(f"{expected}, but has shape {table.shape}.")
        return as_index(table.iloc[:, 0]), as_index(table.iloc[:, 1])
    listed = list(pairs)
    for pair in listed:
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise ValueError(f"{expected}, but holds {pair!r}.")
    return as_index(pair[0] for pair in listed), as_index(pair[1] for pair in listed)
