"""Tests of fitted models, which use them only through their public methods."""

from ._confidence_sets import ResidualStructure, confidence_bound, residual_structure
from ._likelihood_ratio import LikelihoodRatioTest, likelihood_ratio_test

__all__ = [
    "LikelihoodRatioTest",
    "ResidualStructure",
    "confidence_bound",
    "likelihood_ratio_test",
    "residual_structure",
]
