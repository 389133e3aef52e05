"""Statistical network models as scikit-learn estimators."""

from .blockmodels import (
    ArcStrengthBlockModel,
    CovariateBlockModel,
    MixedMembershipBlockModel,
    ReceiverBlockModel,
    SenderBlockModel,
    StochasticBlockModel,
)
from .dyadic import ErdosRenyi, P1Model, P2Model, QuasiIndependence
from .ergm import ERGM, ValuedERGM
from .hierarchical import LatentFactorModel, LatentSpaceModel, NetworkGLM
from .io import read_network
from .network import Dyads, Network

__version__ = "0.1.0"

__all__ = [
    "ERGM",
    "ArcStrengthBlockModel",
    "CovariateBlockModel",
    "Dyads",
    "ErdosRenyi",
    "LatentFactorModel",
    "LatentSpaceModel",
    "MixedMembershipBlockModel",
    "Network",
    "NetworkGLM",
    "P1Model",
    "P2Model",
    "QuasiIndependence",
    "ReceiverBlockModel",
    "SenderBlockModel",
    "StochasticBlockModel",
    "ValuedERGM",
    "read_network",
]
