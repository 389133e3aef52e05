"""Tests of fitted models, which use them only through their public methods."""

from ._likelihood_ratio import LikelihoodRatioTest, likelihood_ratio_test

__all__ = ["LikelihoodRatioTest", "likelihood_ratio_test"]
