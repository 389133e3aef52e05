"""The levels of a node attribute that get a statistic, and those that a fit never saw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from ...network import as_index, show
from .._arguments import label, r_order, select
from .._context import Context

_MAX_LEVELS = 2000


class Levels(NamedTuple):
    """The chosen levels of an attribute."""

    codes: Array  # of each node's level, or -1 on a mode that is not read
    places: Array  # of each node's level among the chosen, or -1
    names: list[str]  # of the chosen

    @classmethod
    def choose(
        cls,
        term: Any,
        context: Context,
        attribute: Any,
        wanted: Any,
        by_level: bool = True,
        mode: int | None = None,
    ) -> Levels:
        """Unless there is a statistic ``by_level``, a new level is like any other, if all count."""
        codes, levels, unseen = context._levels(attribute, mode)
        chosen = select(levels, wanted, sizes=lambda: context._sizes(attribute, mode))
        if not chosen and not by_level:
            raise ValueError(f"levels={wanted!r} leaves no level. Choose other levels.")
        places = places_among(chosen, len(levels) + len(unseen))
        left_out = as_index(level for level, k in zip(levels, places, strict=False) if k < 0)
        if by_level or len(left_out):
            warn_of_unseen(term, unseen, left_out)
        else:
            places[:] = 0
        names = [label(levels[k]) for k in chosen]
        places = np.where(codes < 0, -1, places[codes])
        return cls(codes, places if by_level else np.minimum(places, 0), names)


def places_among(chosen: Sequence[int], size: int) -> Array:
    """Return, for each of ``size`` levels, its place among the ``chosen``, or -1."""
    places = np.full(size, -1)
    places[list(chosen)] = np.arange(len(chosen))
    return places


def warn_of_unseen(term: Any, unseen: Sequence[Any], reference: pd.Index) -> None:
    """Say that some levels have no coefficient, like the ``reference`` levels, if there are any."""
    if len(unseen):
        treatment = f"like the reference, {show(reference)}" if len(reference) else "as zero"
        warn(
            f"The fit never saw the level(s) {show(as_index(unseen))}, so {term!r} has no "
            f"coefficient for them, and their effect is treated {treatment}. Merge rare levels "
            "to avoid this."
        )


def choose_cells(
    names: list[str], cells: list[tuple[int, int]], kept: tuple[list[int], list[int]], wanted: Any
) -> dict[str, list[tuple[int, int]]]:
    """Return the cells of each statistic, by its name.

    ``wanted`` may be a matrix over the ``kept`` levels: of flags, or of names that pool cells. A
    cell whose name is "" stands alone, and one with NA is left out.
    """
    if np.ndim(np.array(wanted, dtype=object)) != 2:
        return {names[k]: [cells[k]] for k in select(names, wanted, "levels2")}
    matrix, groups = np.array(wanted, dtype=object), dict[str, list[tuple[int, int]]]()
    if matrix.shape != tuple(map(len, kept)):
        raise ValueError(
            f"A matrix in levels2 must be {len(kept[0])} by {len(kept[1])}, as the levels are."
        )
    places = [{level: k for k, level in enumerate(side)} for side in kept]
    entries = [matrix[places[0][a], places[1][b]] for a, b in cells]
    if not all(isinstance(x, str | bool | np.bool_) or pd.isna(x) for x in entries):
        raise ValueError("A matrix in levels2 must hold TRUE and FALSE, or names and NA.")
    pooled = sorted({x for x in entries if isinstance(x, str) and x}, key=r_order)
    groups |= {name: [] for name in pooled}
    for name, cell, entry in zip(names, cells, entries, strict=True):
        if isinstance(entry, str) or (not pd.isna(entry) and entry):
            groups.setdefault(entry if isinstance(entry, str) and entry else name, []).append(cell)
    return groups


def check_few(n_levels: int) -> None:
    if n_levels > _MAX_LEVELS:
        raise ValueError(f"The attribute has over {_MAX_LEVELS:,} values. Group them.")
