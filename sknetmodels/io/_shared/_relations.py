"""A file may hold several relations. They are named, read on demand, and never merged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._utils import warn
from ._listing import Listing, key

# What a reader returns. A relation may hold others, as a file within an archive does.
Found: TypeAlias = "Listing | dict[str, Callable[[], Found]]"
_MOST_NAMES = 200  # in a message


def named(relations: Iterable[tuple[str, Callable[[], Found]]]) -> Found:
    """One without a name goes by its number from 1, which also parts those that share one."""
    pairs = list(relations)
    if len(pairs) == 1:
        return dict(pairs)
    counts = Counter(name for name, _ in pairs)
    return {
        name if name and counts[name] == 1 else f"{name} {number}".strip(): read
        for number, (name, read) in enumerate(pairs, 1)
    }


def pick(found: Found, relation: str | None, remedy: str = "relation=") -> Listing:
    """Return the relation of that name, or the only one. 'outer/inner' names one within another."""
    if isinstance(found, Listing):
        return _of_one_kind(found, relation)
    names = list(found)
    if relation is None:
        if len(names) > 1:
            raise _several(names, remedy)
        return pick(found[names[0]](), None)
    alike = [name for name in names if name.casefold() == relation.casefold()]
    if relation in names or len(alike) == 1:
        return pick(found[relation if relation in names else alike[0]](), None)
    for name in names:
        if relation.startswith(f"{name}/"):
            return pick(found[name](), relation[len(name) + 1 :])
    if len(names) == 1:
        inner = found[names[0]]()
        if not isinstance(inner, Listing) or inner.kinds is not None or not names[0]:
            return pick(inner, relation)
    raise ValueError(f"relation={relation!r}, but it holds {_listed(names)}. Name one of them.")


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    return ", ".join(map(repr, names[:_MOST_NAMES])) + more


def _several(names: list[str], remedy: str) -> ValueError:
    return ValueError(
        f"It holds {len(names)} relations, which are never merged: {_listed(names)}. Name the "
        f"one to read, as {remedy}."
    )


def by_kind(listing: Listing) -> dict[str, Callable[[], Found]]:
    """Return the relations that a column of the ties names."""
    assert listing.kinds is not None
    codes, names = pd.factorize(listing.kinds.to_numpy())

    def part(code: int) -> Listing:
        return listing.among(codes == code, keeps_kinds=False)

    return {str(name): partial(part, code) for code, name in enumerate(names)}


def _of_one_kind(listing: Listing, relation: str | None) -> Listing:
    if listing.kinds is None or not len(listing.kinds):
        if relation is not None:
            raise ValueError(f"relation={relation!r}, but it names no relations. Leave it out.")
        return listing
    if relation is not None:
        return pick(by_kind(listing), relation)
    if key(listing.kinds.name) in ("relation", "layer") and listing.kinds.nunique() > 1:
        # Where each pair has one kind, the column may only describe the ties of one relation.
        names = list(by_kind(listing))
        pairs = listing.rows.astype(np.int64) * len(listing.labels) + listing.columns
        if (listing.kinds.groupby(pairs).nunique() > 1).any():
            raise _several(names, "relation=")
        warn(
            f"The ties are of several kinds, {_listed(names)}, and all are read. Pass relation= "
            f"for one of them, or rename the column {listing.kinds.name!r}."
        )
    return listing
