"""Newton's method, Markov chains and restarts, for any model."""

from ._autocorrelation import autocorrelation_times, diagnose, variance_of_mean, varies
