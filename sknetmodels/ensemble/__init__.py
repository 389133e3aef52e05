"""Features of pairs, classifiers as network models, and stacks of models."""

from ._classifier import TieClassifier
from ._features import pair_features
from ._stack import StackedModel

__all__ = ["StackedModel", "TieClassifier", "pair_features"]
