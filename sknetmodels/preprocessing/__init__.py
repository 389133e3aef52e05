"""Transformers of networks, for pipelines.

Each takes whatever a model takes, and returns a `Network`, a `Dyads` or `NewNodes`, with the same
labels, covariates and unobserved dyads. Scores are comparable only for the same tie values.
"""

from ._impute import ImputeNodeData
from ._ties import Binarize, Symmetrize, TransformTies

__all__ = ["Binarize", "ImputeNodeData", "Symmetrize", "TransformTies"]
