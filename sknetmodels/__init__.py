"""Statistical network models as scikit-learn estimators."""

from .blockmodels import StochasticBlockModel
from .dyadic import ErdosRenyi, P1Model, P2Model, QuasiIndependence
from .ergm import ERGM, ValuedERGM
from .network import Dyads, Network

__version__ = "0.1.0"

__all__ = [
    "ERGM",
    "Dyads",
    "ErdosRenyi",
    "Network",
    "P1Model",
    "P2Model",
    "QuasiIndependence",
    "StochasticBlockModel",
    "ValuedERGM",
]
