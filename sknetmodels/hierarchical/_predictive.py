"""Predictions, averaged over some draws of the parameters.

This is an `AveragedPredictive` turned inside out: the draws are the inner loop, so that each chunk
of pairs has its covariates and its ties encoded once.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .._utils import Array, Sparse, as_adjacency, check_dense_size
from ..base import PredictiveDistribution, RowMixture
from ..network import NewNodes
from ._data import Observed
from ._model import Model
from ._pairs import CHUNK, Pairs, runs_of
from ._unseen import stood_in

_MOST_TYPES = 600


@dataclass(frozen=True)
class PosteriorPredictive(PredictiveDistribution):
    model: Model
    points: Array  # [draw, place]
    stand_ins: Array | None = field(default=None, kw_only=True)  # [draw, node]

    def mean(self, rows: Array, columns: Array) -> Array:
        means, model = np.zeros(len(rows)), self.model
        for part, pairs in self._chunks(rows, columns, 1):
            for k, x in enumerate(self.points):
                means[part] += model.margin.mean(model.predictors(x, self._in_draw(pairs, k)))[0]
        return means / len(self.points)

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        ties = np.array([sent] if np.isnan(received).all() else [sent, received])
        logs = np.full(len(rows), -np.inf)
        for part, pairs in self._chunks(rows, columns, len(ties)):
            observed = Observed.of(pairs, ties[:, part], self.model.margin)
            for k, x in enumerate(self.points):
                observed = observed._replace(pairs=self._in_draw(pairs, k))
                with np.errstate(over="ignore"):  # of derivatives, far from the fit
                    logs[part] = np.logaddexp(logs[part], self.model.evaluate(x, observed)[0])
        return logs - np.log(len(self.points))

    def draw(self, rng: np.random.Generator) -> Sparse:
        model, k, found = self.model, int(rng.integers(len(self.points))), []
        for ends in model.covariates.possible().ties(directed=False):
            for _, pairs in self._chunks(*ends, model.n_sides):
                ties = model.margin.draw(
                    model.predictors(self.points[k], self._in_draw(pairs, k)), rng
                )
                parts = (*(pairs.in_role(pairs.ends, role) for role in (0, 1)), ties)
                found.append([part[ties != 0] for part in parts])
        rows, columns, values = map(np.concatenate, zip(*found, strict=True))
        return as_adjacency(rows, columns, values, model.n_nodes, model.n_sides == 2)

    def place(self, rows: NewNodes, features: Array) -> RowMixture:
        """A new node has the parameters of a fitted node in some draw, and its own covariates."""
        model, (n_rows, size) = self.model, rows.shape
        covariates, by_row = model.covariates._with_new_nodes(rows), bool(model.covariates.design)
        n_cells = n_rows**by_row * size
        check_dense_size(n_cells * (8 + 5 * len(covariates.names)), "Placing", "Pass fewer rows.")
        senders, receivers = np.divmod(np.arange(n_cells), size)
        table = covariates.pairs(size + senders, receivers, 1)

        donors, draws = map(np.concatenate, zip(*map(self._donors, model.modes), strict=True))
        donors = donors if self.stand_ins is None else self.stand_ins[draws, donors]
        components = (
            _SentBy(model, self.points[[k]], table, j) for k, j in zip(draws, donors, strict=True)
        )
        weights = np.full(len(donors), 1 / len(donors))
        modes = rows._column_modes[donors]
        return RowMixture.of(weights, components, features[donors], rows, by_row, modes=modes)

    def _donors(self, nodes: Array) -> tuple[Array, Array]:
        """Return some of the nodes, and a draw for each."""
        size = len(nodes)
        n_rounds = min(len(self.points), max(_MOST_TYPES // size, 1))
        places = np.tile(np.linspace(0, size - 1, min(size, _MOST_TYPES)).astype(int), n_rounds)
        return nodes[places], np.linspace(0, len(self.points), len(places), False).astype(int)

    def _in_draw(self, pairs: Pairs, k: int) -> Pairs:
        return pairs if self.stand_ins is None else stood_in(pairs, *self.stand_ins[[k, k - 1]])

    def _chunks(self, rows: Array, columns: Array, n_sides: int) -> Iterator[tuple[slice, Pairs]]:
        for start in range(0, len(rows), CHUNK):
            part = slice(start, start + CHUNK)
            yield part, self._pairs(rows[part], columns[part], n_sides)

    def _pairs(self, rows: Array, columns: Array, n_sides: int) -> Pairs:
        return self.model.covariates.pairs(rows, columns, n_sides)


@dataclass(frozen=True)
class _SentBy(PosteriorPredictive):
    table: Pairs  # of every new row and fitted node
    donor: int

    def _pairs(self, rows: Array, columns: Array, n_sides: int) -> Pairs:
        cells = rows * self.model.n_nodes + columns
        ends = np.array([np.full(len(rows), self.donor), columns], dtype=np.int64)
        covariates, parts, mutual = (part.take(cells, axis=-1) for part in self.table[1:4])
        return Pairs(ends, covariates, parts, mutual, runs_of(ends))
