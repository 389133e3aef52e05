"""Log-linear models of independent dyads, with blocks, covariates and effects of nodes."""

from ._contrasts import Contrasts
from ._curvature import Prior
from ._fixed import LoglinearFit, find_limit, fit_fixed
from ._identification import check_covariates, count_parameters
from ._layout import Ends, Layout
from ._likelihood import Expansion
from ._maximum import maximize
from ._moments import STATES
from ._new_nodes import donors, normal_points, place
from ._pooled import with_learnt_pooling
from ._predictive import EffectsPredictive, Nodes
from ._problem import DEVIATION, INTERCEPT_DEVIATION, Problem
from ._solution import Solution
from ._unseen import StoodIn, with_stand_ins
