"""What is to be fitted: the likelihood, its prior, and where to start."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.special import logit

from .._utils import Array
from ..families import Family
from ..network import Network
from ._curvature import Prior
from ._layout import Layout
from ._likelihood import DyadLikelihood

# The prior's standard deviations at prior_strength=1.
DEVIATION, INTERCEPT_DEVIATION = 2.5, 5.0
# The precision that stands in for no prior. It holds an infinite parameter at about ±25.
VANISHING = 1e-11


class Problem:
    def __init__(
        self,
        network: Network,
        family: Family,
        layout: Layout,
        blocks: Array | None,
        prior_strength: float,
        pooled: bool = True,
    ) -> None:
        if blocks is None:
            blocks = network.modes - 1
            layout = layout.on_modes(np.unique(blocks))
        self.network, self.layout, self.prior_strength = network, layout, prior_strength
        self.arguments = network, family, layout, blocks, prior_strength, pooled
        self.likelihood = DyadLikelihood(network, family, layout, blocks, pooled)
        self.sizes = self.likelihood.classes.sizes
        coefficient_totals, class_totals = layout.split(self.likelihood.totals)
        self.degrees = class_totals / self.sizes  # [role, class]
        self._n_ties, self._n_mutual = (
            coefficient_totals[np.unique(layout.cells[part])].sum() if part in layout.parts else 0
            for part in (0, 2)
        )

    @cached_property
    def exposures(self) -> Array:
        """[role, class]: how many of a node's ties were observed."""
        mask, members = self.network._mask, self.likelihood.classes.members
        ones = np.ones(self.network.shape[0])
        sides = [mask.transpose() if role == 1 else mask for role in self.layout.roles]
        return np.reshape([(side @ ones)[members] for side in sides], self.degrees.shape)

    def prior(self, covariance: Array | None = None) -> Prior:
        """Return the weak prior; random effects bring their own ``covariance``."""
        layout, strength = self.layout, self.prior_strength
        centre = np.zeros(len(self.likelihood.totals))
        centre[layout.cells[0]] = self._link(self._mean)
        blocks = []
        for part in layout.parts:
            # Cells vary around a common intercept, which is integrated out.
            n_cells, slopes = len(np.unique(layout.cells[part])), layout.slopes[part]
            share = 1 / (n_cells + (DEVIATION / INTERCEPT_DEVIATION) ** 2)
            cells = (np.eye(n_cells) - share) / DEVIATION**2
            blocks += [cells if n_cells > 1 else [[INTERCEPT_DEVIATION**-2]]]
            blocks += [np.eye(slopes.stop - slopes.start) / DEVIATION**2]
        coefficients = VANISHING * np.eye(layout.n_coefficients)
        if strength > 0:
            coefficients += strength * linalg.block_diag(*blocks)
        if covariance is None:
            strength = layout.effect_strength or strength
            precision = (strength / DEVIATION**2 + VANISHING) * np.eye(len(layout.roles))
        else:
            precision = np.linalg.inv(layout.by_block(covariance))[self.likelihood.blocks]
        return Prior(centre, coefficients, self.sizes[:, None, None] * precision)

    def start(self, shrunk: bool) -> Array:
        """Return log-odds from the degrees; unless ``shrunk``, extreme ones are near their end."""
        layout, mean, counts = self.layout, self._mean, self.likelihood.counts
        x = np.zeros(len(self.likelihood.totals))
        coefficients, effects = layout.split(x)
        coefficients[layout.cells[0]] = self._link(mean)
        if layout.mutual:
            mutual, single = self._n_mutual + 0.5, self._n_ties / 2 - self._n_mutual + 0.5
            empty = max(self.network.n_observed / 2 - self._n_ties + self._n_mutual, 0) + 0.5
            coefficients[layout.cells[0]] = np.log(single / empty)
            coefficients[layout.cells[2]] = np.log(mutual * empty / single**2)
        extra = (0.5 if shrunk else 25 * VANISHING) / (mean if counts else min(mean, 1 - mean))
        for k, role in enumerate(layout.roles):
            if role < 2:
                ties, size = self.degrees[k] + extra * mean, self.exposures[k]
                rest = size + extra if counts else size - self.degrees[k] + extra * (1 - mean)
                effects[k] = np.log(ties / rest) - self._link(mean)
        return x

    @property
    def _mean(self) -> float:
        size, mean = self.network.n_observed, max(self._n_ties, 0.5) / self.network.n_observed
        return float(mean if self.likelihood.counts else min(mean, 1 - 0.5 / size))

    def _link(self, mean: float) -> float:
        return float(np.log(mean) if self.likelihood.counts else logit(mean))
