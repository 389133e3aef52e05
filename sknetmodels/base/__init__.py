"""The estimator contract: the base of every model, and what its hooks return."""

from ._by_mode import EffectsByMode, LabelsByMode
from ._features import NodeFeatureModel
from ._given import is_same
from ._model import NetworkModel
from ._new_rows import MOST_DONORS, RowMixture
from ._predictive import (
    AveragedPredictive,
    IndependentPredictive,
    NodeType,
    PlacedRows,
    PredictiveDistribution,
)
from ._scoring import observed_arcs, sum_log_probability
from ._summary import (
    MODE_NAMES,
    Estimates,
    Exponentiated,
    PosteriorEstimates,
    Rows,
    WaldEstimates,
    constant_draws,
    describe_covariance,
    describe_modes,
    dispersion_estimates,
    mean_estimates,
)
from ._traits import Traits
from ._waic import waic
from ._wrappers import as_read_by, given, traits_of, unwrap

TieLaw = PredictiveDistribution  # its name in the first release

__all__ = [
    "AveragedPredictive",
    "IndependentPredictive",
    "NetworkModel",
    "NodeType",
    "PosteriorEstimates",
    "PredictiveDistribution",
    "RowMixture",
    "Traits",
    "WaldEstimates",
]
