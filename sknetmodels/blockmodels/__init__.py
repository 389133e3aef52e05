"""Models in which nodes fall into blocks."""

from ._arc_strength import ArcStrengthBlockModel
from ._covariate import CovariateBlockModel
from ._mixed_membership import MixedMembershipBlockModel
from ._nested import NestedBlockModel
from ._sender import ReceiverBlockModel, SenderBlockModel
from ._stochastic import StochasticBlockModel

__all__ = [
    "ArcStrengthBlockModel",
    "CovariateBlockModel",
    "MixedMembershipBlockModel",
    "NestedBlockModel",
    "ReceiverBlockModel",
    "SenderBlockModel",
    "StochasticBlockModel",
]
