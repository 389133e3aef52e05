"""Newton's method, L-BFGS, Markov chains and restarts, for any model."""

from ._anderson import Anderson
from ._autocorrelation import autocorrelation_times, diagnose, variance_of_mean, varies
from ._chains import MarkovChain, run_chains
from ._infinite import refuse_infinite, warn_of_infinite
from ._lbfgs import LimitedMemoryBFGS
from ._newton import Objective, Point, Step, newton, principal_axes, solve_information
from ._restarts import best_of_restarts
