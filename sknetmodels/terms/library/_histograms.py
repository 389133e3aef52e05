"""Statistics that are sums over a histogram, of degrees or of shared partners.

A change function's table has, for each count c, the statistic that it adds to and how much.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array, inlined
from .._arguments import flag, integers, label, number
from .._context import Context
from .._term import Decay, Statistics

_DEFAULT_DECAY = 0.5


@inlined
def record(data: Any, start: int, count: int, sign: float, out: Any) -> None:
    """Add or remove one item of the given count, by the table that begins at ``start``."""
    out[int(data[start + 2 * count])] += sign * data[start + 2 * count + 1]


@inlined
def own_end_first(data: Any, i: int, j: int) -> tuple[int, int]:
    """Order a tie's ends, given that ``data`` starts with 1 for each node of a term's mode."""
    return (i, j) if data[i] else (j, i)


def geometric_weights(decay: float, counts: Array) -> Array:
    """Return e^α (1 - (1 - e^-α)^count), as the sum that keeps its digits for any α ≥ 0."""
    powers = (-np.expm1(-decay)) ** np.arange(counts.max(initial=0))
    return np.concatenate([[0], np.cumsum(powers)])[counts]


class Histogram(NamedTuple):
    """A change function, its leading data, and how many items of count 0 an empty network has."""

    context: Context
    change: Callable[..., None]
    header: Any
    n_empty: float

    @property
    def counts(self) -> Array:
        return np.arange(self.context.n_nodes + 1)

    def weighted(
        self, names: Sequence[str], weights: Array, places: Any = 0, decay: Decay | None = None
    ) -> Statistics:
        table = np.column_stack(np.broadcast_arrays(places, weights)).astype(float)
        empty = np.zeros(max(len(names), 1))
        empty[int(table[0, 0])] = table[0, 1] * self.n_empty
        data = np.concatenate([self.header, table.ravel()])
        most = table[:, 1].max() * self.n_empty if self.n_empty and decay is None else np.inf
        return Statistics(names, self.change, data, empty[: len(names)], decay=decay, most=most)

    def bars(self, stem: str, wanted: Any, most: int, ending: str = "") -> Statistics:
        """Count the items of each ``wanted`` count, which cannot be above ``most``."""
        chosen = integers(wanted, "d", at_least=0)
        if max(chosen, default=0) > most:
            raise ValueError(f"{stem}{max(chosen)} is constant: no count can be above {most}.")
        places, weights = np.zeros((2, len(self.counts)))
        places[chosen], weights[chosen] = np.arange(len(chosen)), 1
        return self.weighted([f"{stem}{count}{ending}" for count in chosen], weights, places)

    def geometric(self, term: Any, fixed_stem: str, curved_name: str, bar_stem: str) -> Statistics:
        """Weight the counts geometrically, by a decay that is fixed or to be fitted."""
        is_fixed, cutoff = flag(term.fixed, "fixed"), int(number(term.cutoff, "cutoff", 1))
        if is_fixed:
            decay = number(term.decay, "With fixed=TRUE, decay", at_least=0)
            weights = geometric_weights(decay, self.counts)
            return self.weighted([f"{fixed_stem}.fixed.{label(decay)}"], weights)
        start = _DEFAULT_DECAY if term.decay is None else number(term.decay, "decay", at_least=0)
        # The last bar takes every higher count; it lies far beyond any that the data have.
        cutoff = max(cutoff, 2 * self.context.highest_degree)
        size = max(1, min(cutoff, self.context.n_fitted - 1))
        names = [f"{bar_stem}#{count}" for count in range(1, size + 1)]
        places = np.clip(self.counts, 1, size) - 1
        return self.weighted(names, self.counts > 0, places, Decay(curved_name, start))
