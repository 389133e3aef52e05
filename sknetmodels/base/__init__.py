"""The estimator contract, and what models share."""

from ._features import NodeFeatureModel
from ._given import is_same
from ._model import Latent, NetworkModel
from ._new_rows import RowMixture
from ._predictive import (
    AveragedPredictive,
    IndependentPredictive,
    NodeType,
    PlacedRows,
    PredictiveDistribution,
)
from ._summary import (
    Estimates,
    Exponentiated,
    PosteriorEstimates,
    Rows,
    WaldEstimates,
    constant_draws,
    describe_covariance,
    dispersion_estimates,
    mean_estimates,
)
from ._waic import waic
from ._wrappers import as_read_by, given, unwrap

TieLaw = PredictiveDistribution  # its name in the first release

__all__ = ["NetworkModel"]  # the rest serves the models' private hooks
