"""The blockmodel with covariates and effects of nodes."""

from ._estimator import CovariateBlockModel
