"""The log-likelihood of independent dyads with the predictors of a `Layout`:

    ℓ(x) = constant + x·totals - Σ_dyads log Σ_states exp(state·predictors).

x holds the coefficients, then the effect of each class of nodes in each role.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._utils import Array, entries, lookup
from ..families import Family
from ..network import KEPT_CELLS, Classes, Network, PairChunk, PairChunks
from ._layout import Layout
from ._moments import Moments, independent_moments, joint_moments
from ._noise import Noise

_TIES_PER_CHUNK, _MANY_CELLS = 1 << 18, 1_000_000

Variances = tuple[slice, slice, dict[tuple[int, int], Array]]  # of a chunk's rows and columns


class DyadLikelihood:
    """Binary dyads, or Poisson arcs. With ``pooled=False`` each node is a class of its own."""

    def __init__(
        self, network: Network, family: Family, layout: Layout, blocks: Array, pooled: bool = True
    ) -> None:
        self.layout, self.counts = layout, family.kind == "count"
        coefficient_totals, node_totals = _totals(network, layout, blocks)
        traits = [blocks, *node_totals]
        if layout.has_covariates or not pooled:
            traits = [np.arange(len(blocks))]
        self.classes = Classes.of(network, traits)
        self.blocks = blocks[self.classes.members]
        # [role, class]: within each group, a shift of the effects is absorbed by the cells.
        self.groups = self.blocks * (np.array(layout.roles, dtype=int)[:, None] < 2)
        class_totals = node_totals[:, self.classes.members] * self.classes.sizes
        self.totals = np.concatenate([coefficient_totals, class_totals.ravel()])
        n_covariates = sum(at.stop - at.start for at in layout.slopes)
        self.chunks = PairChunks(network, self.classes, layout.covariates, n_covariates)
        self.is_concave = not (layout.mutual and self.chunks.has_halves)
        self._indicators = np.eye(layout.n_blocks)[self.blocks]
        bases = family.log_base(network.adjacency.data).sum() if self.counts else 0.0
        self.constant = float(bases) / (1 if network.directed else 2)

    def value(self, x: Array) -> float:
        normalisers = sum(moments.log_normaliser for _, moments in self.moments(x, None, 0))
        return float(self.constant + x @ self.totals - normalisers)

    def gradient(self, x: Array) -> Array:
        expected = np.zeros(len(x))
        for chunk, moments in self.moments(x, None, 1):
            self._collect(chunk, moments.means, expected)
        return self.totals - expected

    def expand(self, x: Array, spreads: Array | None = None, expected: bool = True) -> Expansion:
        """Expand to second order. With ``spreads``, effects are normal around those in ``x``.

        The ``expected`` and the observed information differ only if half a dyad was observed.
        """
        layout, n_classes = self.layout, len(self.blocks)
        value, means = self.constant + x @ self.totals, np.zeros(len(x))
        border = np.zeros((len(x), layout.n_coefficients))
        own = np.zeros((n_classes, 3, 3))
        is_joint, n_roles = layout.mutual or spreads is not None, len(layout.roles)
        fits = self.chunks.n_cells * (n_roles * (n_roles + 1) // 2 if is_joint else 2) <= KEPT_CELLS
        kept: list[Variances] = []
        for chunk, moments in self.moments(x, spreads, 2, expected):
            value -= moments.log_normaliser
            self._collect(chunk, moments.means, means)
            self._add_information(chunk, moments, own, border)
            if fits:
                of_roles = {k: x for k, x in moments.variances.items() if {*k} <= {*layout.roles}}
                kept.append((chunk.rows, chunk.columns, of_roles))
        for statistic in layout.parts:
            slopes, size = layout.slopes[statistic], layout.n_coefficients
            border[slopes] = border[:size, slopes].T
        own = own[:, layout.roles][:, :, layout.roles]
        gradient = self.totals - means
        return Expansion(self, x, spreads, expected, float(value), gradient, border, own, kept)

    def moments(
        self, x: Array, spreads: Array | None, order: int, expected: bool = True
    ) -> Iterator[tuple[PairChunk, Moments]]:
        layout = self.layout
        coefficients, effects = layout.split(x)
        ends = layout.ends(effects, self.blocks)
        for chunk in self.chunks:
            first, second = ends.at(chunk.rows, None), ends.at(None, chunk.columns)
            eta = layout.predictors(coefficients, first, second, chunk.covariates)
            if spreads is not None:
                at_ends = spreads[:, :, chunk.rows], spreads[:, :, chunk.columns]
                noise = Noise.between(*at_ends, layout.directed)
                if self.chunks.n_cells > _MANY_CELLS:  # which halves the time
                    noise = noise._replace(tolerance=1e-5)
                yield chunk, joint_moments(eta, chunk, noise, order, expected)
            elif layout.mutual:
                yield chunk, joint_moments(eta, chunk, None, order, expected)
            else:
                yield chunk, independent_moments(eta, chunk, self.counts, order)

    def _collect(self, chunk: PairChunk, by_statistic: list[Array], out: Array) -> None:
        """Add to each parameter the values of the predictors that it enters, times its factor."""
        layout = self.layout
        coefficients, effects = layout.split(out)
        at_rows, at_columns = self._indicators[chunk.rows], self._indicators[chunk.columns]
        for statistic, values in enumerate(by_statistic):
            by_row = values @ at_columns
            np.add.at(coefficients, layout.cells[statistic], at_rows.T @ by_row)
            if statistic in layout.roles:
                effects[layout.roles.index(statistic), chunk.rows] += by_row.sum(axis=1)
                opposite = layout.roles.index(layout.opposite[statistic])
                effects[opposite, chunk.columns] += np.ones(len(values)) @ values
            if (covariates := chunk.covariates[statistic]) is not None:
                flat = covariates.reshape(len(covariates), -1)
                coefficients[layout.slopes[statistic]] += flat @ values.ravel()

    def _add_information(
        self, chunk: PairChunk, moments: Moments, own: Array, border: Array
    ) -> None:
        layout, rows, columns = self.layout, chunk.rows, chunk.columns
        cells, opposite = layout.cells, layout.opposite
        corner, effects = layout.split(border)
        at_rows, at_columns = self._indicators[rows], self._indicators[columns]
        for (a, b), variances in moments.variances.items():
            by_row = variances @ at_columns
            np.add.at(corner, (cells[a], cells[b]), at_rows.T @ by_row)
            if a not in layout.roles:
                continue
            by_column = variances.T @ at_rows
            own[rows, a, b] += by_row.sum(axis=1)
            own[columns, opposite[a], opposite[b]] += by_column.sum(axis=1)
            for role, at, table, sums in (
                (a, rows, cells[b], by_row),
                (opposite[a], columns, cells[b].T, by_column),
            ):
                target = effects[layout.roles.index(role), at]
                if table.min() == table.max():
                    target[:, table[0, 0]] += sums.sum(axis=1)
                elif layout.block_modes:  # a row of the table repeats its first cell
                    np.add.at(target, (np.arange(len(sums))[:, None], table[self.blocks[at]]), sums)
                else:
                    target[np.arange(len(sums))[:, None], table[self.blocks[at]]] += sums

        for part in layout.parts:
            slopes = layout.slopes[part]
            for k, slope in enumerate(range(slopes.start, slopes.stop)):
                weighted = [np.zeros(chunk.weights.shape) for _ in opposite]
                for (a, b), variances in moments.variances.items():
                    if layout.slopes[b] == slopes and (values := chunk.covariates[b]) is not None:
                        weighted[a] += variances * values[k]
                self._collect(chunk, weighted, border[:, slope])


@dataclass(frozen=True, eq=False)
class Expansion:
    """The value, the gradient and the information H at ``x``."""

    likelihood: DyadLikelihood
    x: Array
    spreads: Array | None  # [role, role, class], with all three roles
    expected: bool
    value: float
    gradient: Array
    border: Array  # the columns of H for the coefficients
    own: Array  # [class, role, role]: H between each node's effects, summed over its class
    kept: list[Variances]

    def between(self) -> Iterator[tuple[int, slice, int, slice, Array]]:
        """Yield the rest of H, on one side of its diagonal: role, rows, role, columns, values."""
        layout = self.likelihood.layout
        anew = (
            (chunk.rows, chunk.columns, moments.variances)
            for chunk, moments in self.likelihood.moments(self.x, self.spreads, 2, self.expected)
        )
        for rows, columns, variances in self.kept or anew:
            for (a, b), values in variances.items():
                if a in layout.roles and b in layout.roles:
                    first, second = layout.roles.index(a), layout.roles.index(layout.opposite[b])
                    yield first, rows, second, columns, values

    def dense(self) -> Array:
        size, n_coefficients = self.border.shape
        n_classes, n_roles, _ = self.own.shape
        effects = np.zeros((n_roles, n_classes, n_roles, n_classes))
        for first, rows, second, columns, values in self.between():
            effects[first, rows, second, columns] += values
        effects[:, np.arange(n_classes), :, np.arange(n_classes)] += self.own / 2
        square = effects.reshape(n_roles * n_classes, n_roles * n_classes)
        information = np.empty((size, size))
        np.add(square, square.T, out=information[n_coefficients:, n_coefficients:])
        information[:, :n_coefficients], information[:n_coefficients] = self.border, self.border.T
        return information

    def within_classes(self) -> Array:
        """Return [class, role, role]: the information on how one node differs from its class."""
        sizes, twins = self.likelihood.classes.sizes[:, None, None], np.zeros_like(self.own)
        for first, rows, second, columns, values in self.between():
            if rows.start == columns.start:
                twins[rows, first, second] += values.diagonal()
        return (self.own - (twins + twins.swapaxes(1, 2)) / np.maximum(sizes - 1, 1)) / sizes


def _totals(network: Network, layout: Layout, blocks: Array) -> tuple[Array, Array]:
    """Return the sufficient statistics of the coefficients, and of each node in each role."""
    rows, columns, values = entries(network.adjacency)
    size, share = network.shape[0], 1 if network.directed else 0.5
    by_part = {0: (values, share)}
    if layout.mutual:
        by_part[2] = values * lookup(network.adjacency, columns, rows), 0.5
    coefficients = np.zeros(layout.n_coefficients)
    for part, (amounts, share) in by_part.items():
        cells = layout.cells[part][blocks[rows], blocks[columns]]
        coefficients += share * np.bincount(cells, amounts, len(coefficients))
        if design := layout.designs[part]:
            for start in range(0, len(rows), _TIES_PER_CHUNK):
                at = slice(start, start + _TIES_PER_CHUNK)
                covariates = design.values(rows[at], columns[at])
                coefficients[layout.slopes[part]] += share * covariates @ amounts[at]
    nodes = [
        np.bincount(columns if role == 1 else rows, by_part[role // 2 * 2][0], size)
        for role in layout.roles
    ]
    return coefficients, np.reshape(nodes, (len(nodes), size))
