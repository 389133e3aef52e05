"""One form for the exact likelihood, the pseudo-likelihood and the Monte Carlo likelihood:

    ℓ(η) = constant + η·observed - Σ_g weight_g log Σ_s exp(log_base_gs + η·changes_gs).

Each group g is a set of alternatives s. Its weight is negative where it sums out unobserved ties.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._utils import Array, Sparse

IMPOSSIBLE = 500.0  # so far below its group's best, a state is ruled out by an infinite coefficient


class Groups(NamedTuple):
    changes: Any  # dense or sparse, with a row for each state of each group
    log_base: Array  # [group, state]
    weights: Array

    def probabilities(self, eta: Array) -> tuple[Array, Array]:
        """Return those of the states, and each group's log normaliser."""
        logits = self.log_base + (self.changes @ eta).reshape(self.log_base.shape)
        top = logits.max(axis=1, keepdims=True)
        shares = np.exp(logits - top)
        totals = shares.sum(axis=1, keepdims=True)
        return shares / totals, (top + np.log(totals)).ravel()

    def moments(self, probabilities: Array) -> tuple[Array, Array]:
        """Return the weighted sums of the groups' means and covariances."""
        n_groups, n_states = probabilities.shape
        if not sparse.issparse(self.changes):
            changes = self.changes.reshape(n_groups, n_states, -1)
            means = np.einsum("gs,gsk->gk", probabilities, changes)
            centred = (changes - means[:, None]).reshape(self.changes.shape)
            shares = (self.weights[:, None] * probabilities).reshape(-1, 1)
            return self.weights @ means, centred.T @ (shares * centred)
        cells = (
            probabilities.ravel(),
            np.arange(probabilities.size),
            np.arange(n_groups + 1) * n_states,
        )
        means = sparse.csr_array(cells) @ self.changes
        squares = weighted_gram(self.changes, (self.weights[:, None] * probabilities).ravel())
        return self.weights @ means, squares - weighted_gram(means, self.weights)


def weighted_gram(rows: Array | Sparse, weights: Array) -> Array:
    gram = rows.T @ (sparse.diags_array(weights) @ rows)
    return gram.toarray() if sparse.issparse(gram) else gram


@dataclass(frozen=True)
class Likelihood:
    groups: Sequence[Groups]
    observed: Array
    constant: float = 0.0

    def value(self, eta: Array) -> float:
        normalisers = sum(part.weights @ part.probabilities(eta)[1] for part in self.groups)
        return float(self.constant + eta @ self.observed - normalisers)

    def derivatives(self, eta: Array) -> tuple[Array, Array]:
        """Return the gradient, and minus the Hessian."""
        moments = [part.moments(part.probabilities(eta)[0]) for part in self.groups]
        means, covariances = (np.sum(terms, axis=0) for terms in zip(*moments, strict=True))
        return self.observed - means, covariances

    def spread(self) -> Array:
        """Return the covariance that the statistics would have, were all possible states alike."""
        part = self.groups[0]
        possible = np.isfinite(part.log_base)
        return part.moments(possible / possible.sum(axis=1, keepdims=True))[1]

    def slack(self) -> tuple[Array, Array, Array]:
        """Return how far each statistic is from its least and its most, and its least step."""
        size = len(self.observed)
        lowest, highest, step = np.zeros(size), np.zeros(size), np.full(size, np.inf)
        for changes, log_base, weights in self.groups:
            possible = np.isfinite(log_base)
            columns = sparse.csc_array(changes)
            for k in range(size):
                cells = slice(columns.indptr[k], columns.indptr[k + 1])
                states, values = columns.indices[cells], columns.data[cells]
                states, values = (x[possible.ravel()[states]] for x in (states, values))
                if len(states) == 0:
                    continue
                groups, starts, counts = np.unique(
                    states // possible.shape[1], return_index=True, return_counts=True
                )
                has_zero = counts < possible[groups].sum(axis=1)
                for extreme, bounds in ((np.minimum, lowest), (np.maximum, highest)):
                    ends = extreme.reduceat(values, starts)
                    bounds[k] += weights[groups] @ np.where(has_zero, extreme(ends, 0), ends)
                step[k] = min(step[k], abs(values).min())
        return self.observed - lowest, highest - self.observed, np.where(np.isinf(step), 1, step)

    def restricted(self, stand_ins: Array) -> Likelihood:
        """Return the limit as η gains the huge ``stand_ins``: some states become impossible."""
        groups, balance = [], stand_ins @ self.observed
        for part in self.groups:
            logits = (part.changes @ stand_ins).reshape(part.log_base.shape)
            logits = np.where(np.isfinite(part.log_base), logits, -np.inf)
            best = logits.max(axis=1, keepdims=True)
            log_base = np.where(logits > best - IMPOSSIBLE, part.log_base, -np.inf)
            groups.append(part._replace(log_base=log_base))
            balance -= part.weights @ best.ravel()
        possible = balance > -IMPOSSIBLE - 1e-12 * abs(stand_ins) @ abs(self.observed)
        return replace(self, groups=groups, constant=self.constant if possible else -np.inf)

    @classmethod
    def of_samples(cls, free: Array, given_observed: Array, eta: Array) -> Likelihood:
        """Return Geyer and Thompson's importance-sampled likelihood, from draws at ``eta``."""
        centre = given_observed.mean(axis=0)
        groups = [
            Groups(draws - centre, -((draws - centre) @ eta)[None], np.array([sign]))
            for draws, sign in ((free, 1.0), (given_observed, -1.0))
        ]
        return cls(groups, np.zeros(len(eta)))
