"""The terms of a partition's log posterior, with the block matrix integrated out.

It is a sum over the *cells* (pairs of blocks), over the blocks, and over the levels of a hierarchy.
A cell's term depends on its total of ties e and its exposure m, and is zero if both are:

    BETA            log B(a + e, b + ρ m - c e) / B(a, b)    binary or negative binomial ties
    GAMMA           log Γ(a + e) b^a / (Γ(a) (b + m)^(a + e))    Poisson counts
    NORMAL          the same for a mean of a / b, worth b ties, at the variance σ²
    MULTINOMIAL     log e! / m^e    e ties fall on the observed pairs
    MICROCANONICAL  log e!, or log (2e)!! inside an undirected block (Peixoto 2017)
    ROUGH           log Γ(a + e), and the blocks' terms gain -e_r log Σ θ

The last two need no exposure, so that a move visits just the cells in which the node has a tie.
ROUGH is what the others come to where ties are sparse and evenly observed; it screens their moves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._utils import Array, inlined, internal, plain_log
from ._counting import log_factorial, log_gamma, log_partitions

BETA, GAMMA, NORMAL, MULTINOMIAL, MICROCANONICAL, ROUGH = range(6)
# What a block adds for its nodes' degrees: nothing; that ties fall evenly on them; the degrees'
# histogram and order; or that their shares are Dirichlet.
NO_DEGREES, EVEN, HISTOGRAM, DIRICHLET = range(4)
DEGREE, PROPENSITY, CONCENTRATION = range(3)  # of a node's or a block's totals, on each side


class Score(NamedTuple):
    cells: int
    degrees: int = NO_DEGREES
    a: float = 1.0
    b: float = 1.0
    per_pair: float = 1.0  # ρ, or σ²
    per_tie: float = 0.0  # c
    # Whether a partition counts once for each way to number its blocks, as it does in a posterior.
    # Else it counts once, as in a description length, or under a prior ∝ 1 / K! on K blocks.
    is_labelled: bool = False
    at_zero: float = 0.0  # what `cell_score` would be for an empty cell, were this zero

    def normalised(self) -> Score:
        return self._replace(at_zero=self.at_zero + cell_score(self, 0.0, 0.0, False))


@inlined
def is_exposed(score: Score) -> bool:
    return score.cells < MICROCANONICAL


@inlined
def cell_score(score: Score, ties: float, exposure: float, is_inside: bool) -> float:
    """``is_inside`` marks the cell of an undirected block with itself."""
    if score.cells == MICROCANONICAL:
        return log_factorial(ties) + is_inside * ties * math.log(2)
    if score.cells == ROUGH:
        return log_gamma(score.a + ties) + is_inside * ties * math.log(2)
    if score.cells == MULTINOMIAL:
        return log_factorial(ties) - ties * plain_log(exposure) if ties > 0 else 0.0
    a, b = score.a + ties, score.b + max(exposure, 0.0)
    if score.cells == GAMMA:
        return log_gamma(a) - a * plain_log(b) - score.at_zero
    if score.cells == NORMAL:
        return (a * a / (b * score.per_pair) - plain_log(b)) / 2 - score.at_zero
    b = score.b + score.per_pair * exposure - score.per_tie * ties
    return log_gamma(a) + log_gamma(b) - log_gamma(a + b) - score.at_zero


@internal
def degree_score(
    score: Score, table: Array, size: float, degree: float, propensity: float, concentration: float
) -> float:
    """Return one side's term of a block, from its totals."""
    if degree == 0:
        return 0.0
    if score.degrees == NO_DEGREES:  # which only ROUGH asks about
        return -degree * plain_log(propensity)
    if score.degrees == EVEN:
        return -degree * plain_log(size)
    if score.degrees == HISTOGRAM:
        return -log_factorial(degree) - log_partitions(table, degree, size)
    of_shares = log_gamma(concentration) - log_gamma(concentration + degree)
    return of_shares if score.cells == ROUGH else degree * plain_log(propensity) + of_shares


@internal
def count_score(score: Score, n_items: float, n_blocks: float) -> float:
    """Return the log prior of a partition, but for Σ log n_r!: a uniform count and sizes."""
    if n_items == 0:
        return 0.0
    of_sizes = log_factorial(n_items - 1) - log_factorial(n_blocks - 1)
    of_sizes -= log_factorial(n_items - n_blocks)
    return (
        -log_factorial(n_items)
        - of_sizes
        - math.log(n_items)
        + score.is_labelled * log_factorial(n_blocks)
    )
