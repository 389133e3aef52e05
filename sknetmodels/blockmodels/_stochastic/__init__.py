"""The stochastic blockmodel: plain, degree-corrected, or with reciprocity."""

from ._estimator import StochasticBlockModel
