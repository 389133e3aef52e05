"""Partitions scored with the block matrix integrated out, and moves that sample or climb."""

from ._counting import error_of_log_partitions, partition_table
from ._moves import gains_of_merging, merge_and_split, merge_or_split, sweep
from ._scores import (
    BETA,
    CONCENTRATION,
    DEGREE,
    DIRICHLET,
    EVEN,
    GAMMA,
    HISTOGRAM,
    MICROCANONICAL,
    MULTINOMIAL,
    NO_DEGREES,
    NORMAL,
    PROPENSITY,
    Score,
)
from ._state import MOST_BLOCKS, State, Target, coarsened, log_posterior
