"""Exponential-family random graph models, of binary and of valued ties."""

from ._estimators import ERGM, ValuedERGM
from ._failures import DegeneracyError
from ._simulate import simulate

__all__ = ["ERGM", "DegeneracyError", "ValuedERGM", "simulate"]
