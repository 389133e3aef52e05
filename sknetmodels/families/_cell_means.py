"""Fit one mean to each cell of a partition of the ties, and a dispersion that they share."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils import Array, Sparse, from_entries, lookup
from ..network import Network
from ._families import Family, NegativeBinomial
from ._overdispersion import fit_overdispersion, overdispersion_variance

# The prior's pseudo-residual for normal ties, as a share of their standard deviation.
_PSEUDO_RESIDUAL = 0.01
# Exposures below this are rounding error.
NO_EXPOSURE = 1e-9


class MeanPrior(NamedTuple):
    """``size`` pseudo-ties in each cell, whose mean is ``centre``."""

    centre: float
    size: float

    @classmethod
    def for_ties(cls, total: float, n_observed: float, binary: bool, strength: float) -> MeanPrior:
        """Centre on the mean tie, kept inside its range: one pseudo-tie, or one pseudo-count."""
        if strength > 0:
            total = min(max(total, 0.5), n_observed - 0.5 if binary else np.inf)
        centre = total / n_observed
        return cls(centre, strength / max(1.0, centre))

    def behind_binary_ties(self) -> MeanPrior:
        """Return the prior of the Poisson counts of which binary ties say if they are positive."""
        return self._replace(centre=float(-np.log1p(-min(self.centre, 1 - 1e-15))))

    def update(self, totals: Array, exposures: Array) -> Array:
        """Return the posterior means; a cell without data gets the centre."""
        sizes = exposures + self.size
        empty = exposures < NO_EXPOSURE
        means = (totals + self.size * self.centre) / np.where(empty, 1, sizes)
        return np.where(empty, self.centre, means)


class CellFit(NamedTuple):
    means: Array  # less the fitter's `offset`
    family: Family
    log_likelihood: float


class CellMeans:
    """The part of a fit that needs only each cell's total of `ties` and number of observed ties.

    Dense normal ties are shifted by ``offset``, their mean, so that sums of squares keep their
    digits. Totals and exposures count each tie variable once.
    """

    def __init__(self, network: Network, family: Family, prior_strength: float) -> None:
        self.family, self._strength = family, prior_strength
        self.n_observed = network.n_observed
        self.ties, self.offset = network.adjacency, 0.0
        share = 1 if network.directed else 0.5
        total = share * self.ties.data.sum()
        if family.kind == "real":
            if 2 * network.n_ties > self.n_observed:
                self.offset = total / self.n_observed
                self.ties = _shifted(network, self.offset)
            mean = share * self.ties.data.sum() / self.n_observed
            self.squares = share * np.square(self.ties.data).sum()
            variance = self.squares / self.n_observed - mean**2
            # Constant ties have no scale of their own.
            self._is_constant = variance <= (1e-14 * self.offset) ** 2
            self.spread = (self.offset**2 or 1.0) if self._is_constant else variance
            self.pseudo_squares = prior_strength * _PSEUDO_RESIDUAL**2 * self.spread
            self.prior = MeanPrior(mean, prior_strength)
        else:
            binary = family.kind == "binary"
            self.prior = MeanPrior.for_ties(total, self.n_observed, binary, prior_strength)
            self._values, counts = np.unique(self.ties.data, return_counts=True)
            self._counts = share * counts

    def fit(self, totals: Array, exposures: Array) -> CellFit:
        if self.family.kind == "real":
            return self._fit_normal(totals, exposures)
        means = np.clip(self.prior.update(totals, exposures), *self.family.mean_range)

        def log_likelihood(family: Family) -> float:
            return self.log_likelihood(family, means, totals, exposures)

        family = fit_overdispersion(log_likelihood) if self.family.has_dispersion else self.family
        return CellFit(means, family, log_likelihood(family))

    def log_likelihood(
        self, family: Family, means: Array, totals: Array, exposures: Array
    ) -> float:
        """Return the log-likelihood of binary ties or counts."""
        slope, log_zero = family.linear_form(means)
        return float((totals * slope + exposures * log_zero).sum() + self.log_base(family))

    def log_base(self, family: Family) -> float:
        return float(self._counts @ family.log_base(self._values))

    def squared_error(self, means: Array, totals: Array, exposures: Array) -> float:
        return max(self.squares - float((means * (2 * totals - exposures * means)).sum()), 0)

    def dispersion_variance(self, fit: CellFit, totals: Array, exposures: Array) -> float:
        """Return the variance of a negative binomial's fitted dispersion, and else NaN."""
        if not isinstance(fit.family, NegativeBinomial):
            return np.nan
        return overdispersion_variance(
            lambda family: self.log_likelihood(family, fit.means, totals, exposures),
            fit.family.dispersion,
            float((exposures * fit.means**2).sum()),
        )

    def _fit_normal(self, totals: Array, exposures: Array) -> CellFit:
        squared_error = partial(self.squared_error, totals=totals, exposures=exposures)
        constant, spread = self._is_constant, self.spread

        def variance(means: Array) -> float:
            return (squared_error(means) + self.pseudo_squares) / self.n_observed

        # Cell means vary a priori as single ties do, so well-separated cells are barely shrunk.
        noise = variance(self.prior._replace(size=0).update(totals, exposures))
        if self._strength == 0 and (constant or noise <= 1e-13 * spread):
            raise ValueError(
                "The normal ties are fitted exactly, so their variance is zero and the likelihood "
                "has no maximum. Use a positive prior_strength, fewer blocks, or another family."
            )
        prior = self.prior._replace(size=self._strength * min(noise / spread, 1))
        means = prior.update(totals, exposures)
        family = replace(self.family, dispersion=variance(means))
        constant_term = self.n_observed * np.log(2 * np.pi * family.dispersion)
        log_likelihood = -0.5 * (squared_error(means) / family.dispersion + constant_term)
        return CellFit(means, family, float(log_likelihood))


def _shifted(network: Network, offset: float) -> Sparse:
    rows, columns = map(np.concatenate, zip(*network._mask.cells(), strict=True))
    values = lookup(network.adjacency, rows, columns) - offset
    return from_entries(rows, columns, values, network.shape)
