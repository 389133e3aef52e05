"""Tests of fitted models, which use them only through their public methods."""

from ._bootstrap import bootstrap
from ._confidence_sets import ResidualStructure, confidence_bound, residual_structure
from ._goodness_of_fit import goodness_of_fit
from ._likelihood_ratio import LikelihoodRatioTest, likelihood_ratio_test
from ._partitions import read_blocks

__all__ = [
    "LikelihoodRatioTest",
    "ResidualStructure",
    "bootstrap",
    "confidence_bound",
    "goodness_of_fit",
    "likelihood_ratio_test",
    "residual_structure",
]
