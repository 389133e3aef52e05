"""New nodes under an ensemble: each is like some fitted node, or is placed by some member."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils import Array, check_dense_size
from ..base import IndependentPredictive, PlacedRows, RowMixture
from ..network import NewNodes
from ._features import covariate_columns
from ._logistic import log_losses
from ._predictive import BinaryPredictive

# Of donors and columns, without and with covariates; and the range of a mode's donors.
_N_PAIRS, _N_DONORS = (100_000, 10_000), (20, 200)


@dataclass(frozen=True)
class _SentLike(IndependentPredictive):
    log_odds: Array  # [row, column]

    def mean(self, rows: Array, columns: Array) -> Array:
        return special.expit(self.log_odds[rows, columns])

    def log_density(self, rows: Array, columns: Array, ties: Array) -> Array:
        return -log_losses(self.log_odds[rows, columns], ties)


def place_by_donors(predictive: BinaryPredictive, rows: NewNodes) -> RowMixture:
    """A new node has the place of a fitted one in the network, and its own covariates."""
    network, size = predictive.inputs.network, rows.shape[1]
    design = predictive.inputs.design and predictive.inputs.design._with_new_nodes(rows)
    n_donors, n_versions = (
        np.clip(_N_PAIRS[bool(design)] // size, *_N_DONORS),
        rows.shape[0] if design else 1,
    )
    # Donors are spread over the degrees, so that a few of them still hold a hub.
    ranked, modes = np.argsort(network.adjacency.sum(axis=1), kind="stable"), network.modes
    groups = [ranked[modes[ranked] == mode] for mode in np.unique(rows.modes)]
    donors = np.concatenate(
        [x[np.unique((np.arange(n_donors) + 0.5) * len(x) // n_donors).astype(int)] for x in groups]
    )
    check_dense_size(2 * n_versions * len(donors) * size, "Placing new nodes", "Pass fewer rows.")

    def covariates(_: Array, columns: Array) -> Iterator[dict[str, Array]]:
        for row in range(n_versions):
            yield covariate_columns(design, network, np.full(len(columns), size + row), columns)

    is_pair = (
        modes[donors, None] != modes if network.mode_sizes else donors[:, None] != np.arange(size)
    )
    (turns, columns), table = np.nonzero(is_pair), np.full((n_versions, *is_pair.shape), -np.inf)
    table[:, turns, columns] = predictive.log_odds_under(
        donors[turns], columns, covariates, n_versions
    )
    # With the donor itself, a tie is as likely as are the donor's own ties.
    means = special.expit(table)
    own = special.logit((means**2).sum(axis=2, keepdims=True) / means.sum(axis=2, keepdims=True))
    components = map(_SentLike, np.where(is_pair, table, own).swapaxes(0, 1))
    weights, features = np.full(len(donors), 1 / len(donors)), np.zeros((len(donors), 0))
    return RowMixture.of(weights, components, features, rows, bool(design), modes=modes[donors])


class AveragedRows:
    """The mixture, for each row as a whole, of several ways to place new nodes."""

    def __init__(self, ways: Sequence[PlacedRows], shares: Array) -> None:
        self._ways = ways
        self._logs = np.log(shares)[:, None] + [way.log_probability for way in ways]
        self.log_probability = special.logsumexp(self._logs, axis=0)

    def mean(self, rows: Array | None = None, columns: Array | None = None) -> Array:
        shares = np.exp(self._logs - self.log_probability)
        shares = shares[..., None] if rows is None else shares[:, rows]
        return np.sum(
            [own * way.mean(rows, columns) for own, way in zip(shares, self._ways, strict=True)],
            axis=0,
        )
