"""Distributions of a single tie. They are internal: users name them by ``family=``."""

from ._block_draws import draw_block_dyads, draw_block_ties
from ._cell_means import NO_EXPOSURE, CellMeans, MeanPrior
from ._choice import FAMILIES, Ties, choose_family, conform
from ._count_margins import Counts, OverdispersedCounts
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
from ._links import Link, Logit, Probit, Robit
from ._margins import FisherGaussian, Gaussian, Margin, Predictors, Thresholds
from ._overdispersion import fit_overdispersion, overdispersion_variance, step_overdispersion
