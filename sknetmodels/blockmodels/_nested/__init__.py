"""The nested blockmodel."""

from ._estimator import NestedBlockModel
