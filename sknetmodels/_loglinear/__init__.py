"""Log-linear models of independent dyads, with blocks, covariates and effects of nodes."""

from ._contrasts import Contrasts
from ._fixed import LoglinearFit, find_limit, fit_fixed
from ._identification import check_covariates, count_parameters
from ._layout import Ends, Layout
from ._likelihood import Expansion
from ._new_nodes import donors, normal_points, place
from ._newton import Prior, maximize
from ._predictive import AveragedPredictive, BinaryPredictive, EffectsPredictive, Nodes
from ._problem import DEVIATION, INTERCEPT_DEVIATION, Problem
from ._solution import Solution
