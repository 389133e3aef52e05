"""The sampler of the flat blockmodel, under the priors of its variational fit.

A draw moves the partition with the block matrix integrated out, and then draws that matrix, and
given it any dispersion, propensities, and counts behind binary ties. The blocks' weights are
uniform, and no block is empty. An unknown count of blocks K has a prior ∝ 1 / K!.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._inference import MarkovChain
from ..._utils import Array, spawn_seeds
from ...families import CellMeans, Family, MeanPrior, NegativeBinomial
from .. import _collapsed as collapsed
from .._collapsed import Score, State, Target
from .._partition import Fit, Settings, Starts, StatisticSolver, SufficientStatistics
from .._sampled import Draw, Rates, count_traces

_WORK_OF_A_DRAW, _MOST_ROUNDS = 2000, 5  # in nodes and ties
_LOG_DISPERSION_DEVIATION, _LEAST_START = 2.5, 0.01  # of α


class FlatPosterior(NamedTuple):
    target: Target
    family: Family
    means: CellMeans
    prior: MeanPrior
    shape: float | None  # of the propensities' prior, if there are any
    may_resize: bool

    @classmethod
    def of(
        cls, settings: Settings, family: Family, is_corrected: bool, may_resize: bool
    ) -> FlatPosterior:
        network, known, strength, *_ = settings
        shape = (settings.node_strength or strength) if is_corrected else None
        # A prior learnt from the cells' own ties would count those twice in their intervals.
        means = CellMeans(network, family, strength if settings.node_strength is None else 1.0)
        prior = (
            means.prior.behind_binary_ties() if shape and family.kind == "binary" else means.prior
        )
        target = Target.of(SufficientStatistics.of(network, means.ties), Score(0), known.free)
        return cls(target, family, means, prior, shape, may_resize)

    def score(self, dispersion: float) -> Score:
        centre, size = self.prior
        if self.family.kind == "real":  # the cells' means vary a priori as single ties do
            size *= dispersion / self.means.spread
            score = Score(collapsed.NORMAL, a=size * centre, b=size, per_pair=dispersion)
        elif self.family.has_dispersion:
            b = 1 + size / dispersion
            score = Score(collapsed.BETA, a=size * centre, b=b, per_pair=1 / dispersion)
        elif self.family.kind == "binary" and not self.shape:
            score = Score(collapsed.BETA, a=size * centre, b=size * (1 - centre), per_tie=1.0)
        else:
            score = Score(collapsed.GAMMA, a=size * centre, b=size)
        return score.normalised()


class FlatChain(MarkovChain):
    target: FlatPosterior

    def __init__(
        self, posterior: FlatPosterior, labels: Array, dispersion: float, rng: np.random.Generator
    ) -> None:
        self.target, self._labels, self._dispersion, self._rng = posterior, labels, dispersion, rng
        self._rates = Rates(posterior.target, posterior.family.kind == "binary")
        size = len(labels) + posterior.means.ties.nnz
        self._n_rounds = int(np.clip(_WORK_OF_A_DRAW // size, 1, _MOST_ROUNDS))

    def warm_up(self, n_iterations: int, tick: Callable[[], Any]) -> None:
        for _ in range(10):  # the start's blocks must not move before they have their propensities
            self._draw_parameters()
        for _ in range(n_iterations):
            self.draw()
            tick()

    def draw(self) -> tuple[Draw, dict[str, float]]:
        posterior, rng = self.target, self._rng
        target = self._rates.target._replace(score=posterior.score(self._dispersion))
        state = State.of(target, [self._labels])
        for _ in range(self._n_rounds * target.free.any()):
            collapsed.sweep(state, 0, 1.0, posterior.may_resize, rng)
            if posterior.may_resize:
                collapsed.merge_or_split(state, 0, 1 + state.n_blocks[0] // 4, 1.0, rng)
            else:
                collapsed.merge_and_split(state, 1, 1.0, rng)
        self._labels = state.levels()[0]
        traces = {"log_posterior": collapsed.log_posterior(state) + self._of_nodes()}
        draw = self._draw_parameters()
        traces |= count_traces(state) if posterior.may_resize else {}
        traces |= {"dispersion": self._dispersion} if posterior.family.has_dispersion else {}
        return draw, traces

    def _of_nodes(self) -> float:
        """Return the terms of the log posterior that no partition changes."""
        posterior, target = self.target, self._rates.target
        if posterior.family.kind == "real":
            n_observed, variance = posterior.means.n_observed, self._dispersion
            return -(posterior.means.squares / variance + n_observed * np.log(variance)) / 2
        if isinstance(posterior.family, NegativeBinomial):
            return self._of_overdispersion(self._dispersion)
        if not posterior.shape:
            return posterior.means.log_base(posterior.family)
        theta, counts = target.scales, target.statistics.stored(0).data
        value = ((self._rates.degrees() + posterior.shape) * np.log(theta)).sum()
        value -= posterior.shape * theta.sum()
        return float(value - special.gammaln(counts + 1).sum() * len(theta) / 2)

    def _draw_parameters(self) -> Draw:
        posterior, rng, labels = self.target, self._rng, self._labels
        ties, exposures, _ = self._rates.target.cell_sums(labels, labels.max() + 1)
        is_directed = len(posterior.target.scales) == 2
        once = np.ones(ties.shape, bool) if is_directed else np.triu(np.ones(ties.shape, bool))
        if isinstance(posterior.family, NegativeBinomial):
            self._step_overdispersion(ties[once], exposures[once])
        means, rates = _draw_cells(posterior.score(self._dispersion), ties, exposures, rng)
        rates = np.where(once, rates, rates.T)
        if posterior.family.kind == "real":
            squares = posterior.means.squared_error(rates[once], ties[once], exposures[once])
            freedom = posterior.means.n_observed + posterior.prior.size
            self._dispersion = (squares + posterior.means.pseudo_squares) / rng.chisquare(freedom)
        theta, offset = (
            self._rates.target.scales if posterior.shape else None,
            posterior.means.offset,
        )
        shapes = [posterior.shape] * 2
        draw = Draw(
            labels.astype(np.uint16),
            means + offset,
            rates + offset,
            theta,
            self._dispersion,
            shapes,
        )
        if posterior.shape:
            self._rates.update_counts(labels, rates, rng)
            self._rates.update_propensities(labels, rates, posterior.shape, rng)
        return draw

    def _of_overdispersion(self, dispersion: float) -> float:
        """Return the terms of log α's posterior that are not the cells' beta functions."""
        means, log = self.target.means, np.log(dispersion)
        total = means.ties.sum() * len(self.target.target.scales) / 2
        coefficients = means.log_base(NegativeBinomial(dispersion)) - total * log
        return float(coefficients - (log / _LOG_DISPERSION_DEVIATION) ** 2 / 2)

    def _step_overdispersion(self, ties: Array, exposures: Array) -> None:
        """Metropolis steps of all sizes in log α, whose prior is normal."""
        posterior, rng = self.target, self._rng

        def log_density(dispersion: float) -> float:
            _, _, a, b, size, *_ = posterior.score(dispersion)
            value = (special.betaln(a + ties, b + size * exposures) - special.betaln(a, b)).sum()
            return float(value + self._of_overdispersion(dispersion))

        current = log_density(self._dispersion)
        for step in (1.0, 0.2, 0.04):
            proposed = self._dispersion * np.exp(step * rng.standard_normal())
            if (value := log_density(proposed)) - current > -rng.exponential():
                self._dispersion, current = proposed, value


def start_chains(
    target: FlatPosterior,
    solver: StatisticSolver,
    best: Fit,
    counts: Array | None,
    n_chains: int,
    rng: np.random.Generator,
) -> list[FlatChain]:
    """Later chains start from their own searches, so that they can show other modes."""
    chains: list[FlatChain] = []
    is_known = not solver.settings.n_weights(best.modes).any() and counts is not None
    for own in map(np.random.default_rng, spawn_seeds(rng, n_chains)):
        start = solver.for_search().search(counts, own) if chains and not is_known else best
        starts = Starts(np.zeros, False, solver.settings.known, own)
        least = _LEAST_START * isinstance(target.family, NegativeBinomial)
        dispersion = max(start.parameters.family.dispersion, least)
        chains.append(
            FlatChain(target, starts.completed(start.labels, start.modes), dispersion, own)
        )
    return chains


def _draw_cells(
    score: Score, ties: Array, exposures: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the posterior mean of each cell's mean tie, and a draw of it."""
    a, b = score.a + ties, score.b + exposures
    if score.cells == collapsed.NORMAL:
        return a / b, rng.normal(a / b, np.sqrt(score.per_pair / b))
    if score.cells == collapsed.GAMMA:
        return a / b, rng.standard_gamma(a) / b
    b = score.b + score.per_pair * exposures - score.per_tie * ties
    if score.per_tie:
        return a / (a + b), rng.beta(a, b)
    odds = rng.standard_gamma(a) / rng.standard_gamma(b)
    return score.per_pair * a / (b - 1), score.per_pair * odds
