"""Distributions of a single tie. They are internal: users name them by ``family=``.

Each log-density is written once, in `_densities`, as  log p(y) = y θ + log p(0) + log h(y).  The
engines need three views of it, by what they know of a tie:

- A `Family` takes the tie's mean, which is what a blockmodel estimates.
- A `Margin` takes a linear predictor. It adds the link, the derivatives, and a copula with the
  reverse tie, for the hierarchical models.
- A `Measure` is h alone. An ERGM has no mean or predictor, and tilts h by its own statistics.
"""

from ._block_draws import draw_block_dyads, draw_block_ties
from ._cell_means import NO_EXPOSURE, CellMeans, MeanPrior
from ._choice import DENSITIES, FAMILIES, Ties, choose_family, choose_margin, conform
from ._count_margins import Counts
from ._densities import (
    BERNOULLI,
    NEGATIVE_BINOMIAL,
    NORMAL,
    POISSON,
    POISSON_THRESHOLD,
    log_density,
    log_zero,
    natural_parameter,
)
from ._families import Bernoulli, Family, NegativeBinomial, Normal, Poisson, PoissonThreshold
from ._gamma_beta_poisson import (
    GRADIENT,
    LOG_PROBABILITY,
    SENT_STRENGTH,
    SHARE,
    STRENGTH,
    posterior,
)
from ._margins import Gaussian, Margin, Predictors, Thresholds
from ._measures import (
    BINOMIAL_MEASURE,
    FLAT_MEASURE,
    NORMAL_MEASURE,
    POISSON_MEASURE,
    Measure,
    log_factorial,
    log_reference,
    log_references,
)
from ._overdispersion import fit_overdispersion, overdispersion_variance, step_overdispersion
from ._pooling import best_shape, typical_value
from ._table import Table
