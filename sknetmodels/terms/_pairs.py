"""Visit or sample the pairs that can have a tie, and on two modes no pair within one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._utils import Array
from ..network import Mask
from ._context import Context

Pairs = tuple[Array, Array]


def each_variable(context: Context, mask: Mask | None = None) -> Iterator[Pairs]:
    """Yield in chunks each tie variable once: all that are possible, or those of ``mask``."""
    mask = context._possible if mask is None else mask
    if not context.two_mode:
        yield from mask.ties(context.directed)
        return
    first, second = context._sides
    for rows, columns in mask.take(first, second).cells():
        yield first[rows], second[columns]


def sample_pairs(context: Context, n_most: int) -> Pairs:
    """Return all ordered pairs that can have a tie, or of more a fixed sample.

    Between two modes a pair comes once, from mode 1.
    """
    first, second = context._sides
    n_pairs = len(first) * (len(second) - (not context.two_mode))
    n_possible = context._possible.count() // (1 + context.two_mode)
    n_drawn = min(n_pairs, n_most * n_pairs // max(n_possible, 1))
    chosen = np.random.default_rng(0).choice(n_pairs, n_drawn, replace=False)
    steps, places = np.divmod(chosen, len(first))
    rows = first[places]
    columns = second[steps] if context.two_mode else (rows + steps + 1) % len(first)
    if n_possible == n_pairs:
        return rows, columns
    kept = context._possible.contains(rows, columns)
    return rows[kept], columns[kept]


def random_pairs(context: Context, mask: Mask, n_wanted: int, rng: np.random.Generator) -> Pairs:
    """Draw about ``n_wanted`` of a mask's tie variables, evenly and with replacement."""
    sides = context._sides
    n_cells = len(sides[0]) * len(sides[1]) * (1 + context.two_mode)
    n_drawn = n_wanted * n_cells // mask.count()
    if context.two_mode:
        rows, columns = (rng.choice(side, n_drawn) for side in sides)
    else:
        rows, columns = rng.integers(context.n_nodes, size=(2, n_drawn))
    if not context.directed:
        rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
    kept = mask.contains(rows, columns)
    return rows[kept], columns[kept]


def first_pair(context: Context) -> Pairs:
    """Return one pair that can have a tie, as arrays of one row and one column."""
    if context.possible is None:
        return np.array([0]), np.array([1])
    node = np.argmax(context.possible @ np.ones(context.n_nodes))
    return np.array([node]), partners(context, int(node))[:1]


def partners(context: Context, node: int) -> Array:
    """Return the nodes to which ``node`` can send a tie."""
    others = np.arange(context.n_nodes)
    return others[context._possible.contains(np.full(len(others), node), others)]
