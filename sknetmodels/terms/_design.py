"""Covariates of pairs of nodes, from a formula of dyad-independent terms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._utils import Array, as_positions, compiled
from ..network import Network, NewNodes, differ, show_pair
from ._context import Context
from ._formula import Formula, add_changes, parts_of
from ._gaps import Gaps, Reading
from ._pairs import Pairs, each_variable, first_pair, sample_pairs
from ._parser import read_terms
from ._state import GraphState, Ties
from ._term import Term

_CELLS_PER_CHUNK = 1 << 20


@dataclass(frozen=True, eq=False)
class Design:
    """Covariates, less their ``centres`` and over their ``scales``. No tie is read."""

    terms: list[Term]
    context: Context
    centres: Array
    scales: Array
    reaches: Array  # the largest size of each, after scaling; none if they are not scaled

    @classmethod
    def read(
        cls,
        formula: Any,
        network: Network,
        argument: str,
        symmetric: bool = False,
        reciprocal: bool = False,
        is_scaled: bool = True,
    ) -> Design | None:
        """Build the formula, if any, that a model was given as ``argument``.

        The model is ``reciprocal`` if the two ties of a dyad depend on each other. Scaling
        visits every pair, and also checks that each has finite values.
        """
        if formula is None:
            return None
        if not isinstance(formula, str | Term | list | tuple):
            raise TypeError(
                f"{argument} must be a formula such as \"nodematch('office')\", not a "
                f"{type(formula).__name__}. Attach values with Network(X, node_data=, dyad_data=)."
            )
        terms = read_terms(formula)
        for term in parts_of(terms):
            if term._is_offset or term.depends_on != "tie" or term.by_node:
                raise ValueError(
                    f"{argument} takes terms that are covariates of a pair, such as nodematch, "
                    f"absdiff and edgecov, and {term!r} is not one. Drop it, or use an ERGM."
                )
        raw = cls(terms, Context.of(network, valued=False), np.zeros(1), np.ones(1), np.ones(1))
        raw._using(Formula(terms, raw.context))
        missing = Gaps(raw.readings, network)
        missing.refuse_observed()
        missing.warn_of_stand_ins("dyad" if reciprocal else "tie")
        centres, scales, reaches = np.zeros(len(raw.names)), np.ones(len(raw.names)), np.zeros(0)
        if is_scaled:
            centres, scales, reaches = raw._standardisation(argument, symmetric)
        return replace(raw, centres=centres, scales=scales, reaches=reaches)._using(raw._built[0])

    @property
    def names(self) -> list[str]:
        return self._built[0].names

    @property
    def readings(self) -> list[Reading]:
        return self._built[0].readings

    def values(self, rows: Array, columns: Array) -> Array:
        """Return one array a covariate, shaped as ``rows`` and ``columns`` broadcast.

        Where no tie is possible, the values are finite and mean nothing.
        """
        formula, state = self._built
        rows, columns = np.broadcast_arrays(rows, columns)
        pairs = as_positions(rows.ravel(), columns.ravel())
        centres, scales = (np.full(formula.size, x) for x in (self.centres, self.scales))
        values = _evaluate(state.handle, formula.handle, *pairs, centres, scales)
        if self.context.possible is not None and formula.has_users_terms:
            values[:, ~self.context.possible.contains(*pairs)] = 0
        return values.reshape(formula.size, *rows.shape)

    def _with_new_nodes(self, rows: NewNodes) -> Design:
        """Return the same covariates, in which new nodes come after the fitted ones."""
        Gaps(self.readings, rows, self.context).refuse_observed()
        return self._on(self._built[0].context._with_new_nodes(rows, donor=0))

    def _with_covariates(self, network: Network) -> Design:
        """Return the same terms, levels and scales, on the covariates of ``network``."""
        return self._on(self._built[0].context._with_covariates(network))

    def _on(self, context: Context) -> Design:
        return replace(self, context=context)._using(self._built[0].rebuilt(context))

    def _using(self, formula: Formula) -> Design:
        context = self.context
        state = GraphState(
            context.n_nodes, context.directed, False, Ties.none(), stays_empty=context.two_mode
        )
        vars(self)["_built"] = formula, state
        return self

    @cached_property
    def _built(self) -> tuple[Formula, GraphState]:
        """Build the formula of a copy or a pickle, by when a user's term may have changed."""
        context = self.context
        formula = Formula(self.terms, context).of_fitted_size(len(self.scales))
        raw = replace(self, centres=np.zeros(1), scales=np.ones(1))._using(formula)
        is_as_fitted = context.n_nodes == context.n_fitted and context.fitted_node_data is None
        if formula.has_users_terms and is_as_fitted and len(self.reaches):
            fitted = self.centres, self.scales, self.reaches
            formula.check_unchanged(raw._standardisation("covariates", False), fitted)
        return raw._built

    def __getstate__(self) -> dict[str, Any]:
        # What is built holds addresses in this process.
        return {name: value for name, value in vars(self).items() if name != "_built"}

    def _standardisation(self, argument: str, symmetric: bool) -> tuple[Array, Array, Array]:
        """Return the centres, scales and reaches that suit these covariates."""
        means, deviations, active, extremes = self._moments(argument, symmetric)
        # Medians keep a few huge values from setting the scale, and so the prior, of all the rest.
        medians, gaps = self._medians()
        scales = np.minimum(typical_size(means, deviations, active), 3 * gaps)
        centres = np.clip(means, medians - scales, medians + scales)
        return centres, scales, abs(extremes - centres).max(axis=0) / scales

    def _medians(self) -> tuple[Array, Array]:
        """Return the median, and the median distance of other values from it, in fixed pairs."""
        values = self.values(*sample_pairs(self.context, _CELLS_PER_CHUNK // 8))
        medians = np.quantile(values, 0.5, axis=1, method="lower")
        gaps = [
            gap[gap > 1e-9 * abs(m)]
            for gap, m in zip(abs(values.T - medians).T, medians, strict=True)
        ]
        return medians, np.array([np.median(gap) if len(gap) else np.inf for gap in gaps])

    def _moments(self, argument: str, symmetric: bool) -> tuple[Array, Array, Array, Array]:
        """Return the mean, standard deviation, non-zero share and extremes, over possible ties."""
        labels, n_pairs = self.context.node_data.index, 0
        origin = self.values(*first_pair(self.context))  # so that squares do not cancel
        sums = np.zeros((3, len(origin)))
        lowest = highest = origin[:, 0]
        for rows, columns in self._chunks(_CELLS_PER_CHUNK // len(origin)):
            values, n_pairs = self.values(rows, columns), n_pairs + len(rows)
            faults = {"is not finite": ~np.isfinite(values)}
            if symmetric:
                mirrored = self.values(columns, rows)
                apart = [
                    differ(own, other, own) for own, other in zip(values, mirrored, strict=True)
                ]
                faults["must be the same in both directions, but is not"] = (
                    np.array(apart)
                    & ~np.isclose(values, mirrored, rtol=1e-10, atol=0)
                    & self.context._possible.contains(columns, rows)
                )
            for fault, found in faults.items():
                for k, first in np.argwhere(found)[:1]:
                    pair = show_pair(labels, labels, rows[first], columns[first])
                    raise ValueError(
                        f"In {argument}, {self.names[k]} {fault} at {pair}. Use another term."
                    )
            lowest = np.minimum(lowest, values.min(axis=1))
            highest = np.maximum(highest, values.max(axis=1))
            gaps = values - origin
            sums += [gaps.sum(axis=1), (gaps**2).sum(axis=1), (values != 0).sum(axis=1)]
        shift, squares, active = sums / n_pairs
        deviations = np.sqrt(np.maximum(squares - shift**2, 0))
        return origin[:, 0] + shift, deviations, active, np.array([lowest, highest])

    def _chunks(self, n_cells: int) -> Iterator[Pairs]:
        """Yield the possible ties, about ``n_cells`` at a time; on one mode, in both directions."""
        context, size = self.context, self.context.n_nodes
        if context.possible is None:
            step = max(1, n_cells // size)
            for start in range(0, size, step):
                senders = np.arange(size)[start : start + step, None]
                rows, columns = np.nonzero(senders != range(size))
                yield rows + start, columns
            return
        step = max(n_cells, 1)
        for rows, columns in (
            each_variable(context) if context.two_mode else context.possible.cells()
        ):
            for start in range(0, len(rows), step):
                yield rows[start : start + step], columns[start : start + step]


def readings_of(*designs: Design | None) -> list[Reading]:
    return [reading for design in designs if design for reading in design.readings]


def typical_size(means: Array, deviations: Array, active: Array) -> Array:
    """Return the spread of a covariate, or its size where it is not zero if it mostly is."""
    # A covariate's zero is arbitrary, and an indicator's is not.
    by_spread = (active > 0.5) & (deviations > 1e-9 * abs(means))
    sizes = np.sqrt((means**2 + deviations**2) / np.maximum(active, 1e-300))
    return np.where(by_spread, deviations, np.where(sizes > 0, sizes, 1))


@compiled
def _evaluate(
    graph: int, formula: int, rows: Array, columns: Array, centres: Array, scales: Array
) -> Array:
    values, changes = np.empty((len(centres), len(rows))), np.zeros(len(centres))
    for p in range(len(rows)):
        if rows[p] != columns[p]:
            add_changes(graph, formula, rows[p], columns[p], 1.0, np.int64(changes.ctypes.data))
        for k in range(len(centres)):
            values[k, p] = (changes[k] - centres[k]) / scales[k]
            changes[k] = 0.0
    return values
