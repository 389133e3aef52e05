"""Transformers of networks, for pipelines.

Each takes whatever a model takes, and returns a `Network`, a `Dyads` or `NewNodes`, with the same
labels, covariates, modes, and unobserved and impossible dyads; but `Project` keeps one mode. Scores
are comparable only for the same tie values.
"""

from ._impute import ImputeNodeData
from ._project import Project
from ._ties import Binarize, Symmetrize, TransformTies

__all__ = ["Binarize", "ImputeNodeData", "Project", "Symmetrize", "TransformTies"]
