"""The engine of every blockmodel: a partition, its sufficient statistics, a score and moves."""

from ._annealing import cooling, draw_block
from ._em import EMSearch
from ._likelihood import (
    BlockLikelihood,
    Parameters,
    Precision,
    StatisticLikelihood,
    index_of_dispersion,
)
from ._mean_field import LOG_NEGLIGIBLE, set_softmax, sweep, track_change
from ._moves import Objective, anneal, block_sums
from ._scattered import with_gaps_as_zeros
from ._search import StatisticSolver
from ._solver import Fit, LocalSearch, Settings, Solver, barred_cells, count_ends
from ._spectral import embed
from ._starts import Starts
from ._statistics import SufficientStatistics, add_stored, group_totals, reach_of_group
