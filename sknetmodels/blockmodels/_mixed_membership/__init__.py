"""The blockmodel in which each node mixes several blocks."""

from ._estimator import MixedMembershipBlockModel
