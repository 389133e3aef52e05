"""A Markov chain over networks, which finds for itself how long it must run."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._inference import autocorrelation_times
from .._utils import Array, as_positions
from ..families import log_references
from ..network import Network
from ..terms import Context, Formula, Ties, each_variable, first_pair
from . import _moves
from ._conditionals import changes_by_state
from ._draws import Plan
from ._failures import degeneracy
from ._free_pairs import FreePairs, address_of
from ._likelihood import IMPOSSIBLE
from ._space import FREE, Space
from ._strata import Strata, StrataAddresses

_SECONDS_PER_CALL = 0.1  # so that Ctrl-C is heard; results do not depend on it
_MOST_BORN = 4096
_TRIADIC_SHARES, _REVERSE_SHARES = (0.15, 0.5), (0.03, 0.15)  # of births: the least and most
_DRAWS_PER_TIME = 16
_SLOWEST = 500  # steps for each tie, per independent draw, beyond which a chain has stalled


class Runaway(Exception):
    """The chain left every network like the observed one, or hardly moves."""

    def __init__(self, statistics: Array, stalled: bool = False) -> None:
        self.statistics, self.stalled = statistics, stalled

    @property
    def symptom(self) -> str:
        if self.stalled:
            return "the simulated networks hardly move, or jump between very different ones"
        return "the simulated networks run away from the observed one"


@contextmanager
def explained(formula: Formula, eta: Array) -> Iterator[None]:
    """Turn a `Runaway` into an error that names its cause."""
    try:
        yield
    except Runaway as failure:
        raise degeneracy(formula, eta * failure.statistics, failure.symptom) from None


class Sample(NamedTuple):
    statistics: Array  # one row a draw
    effective_size: float


class Chain:
    """It starts at ``network``. If ``conditional``, only the unobserved ties change.

    A ``guarded`` chain raises `Runaway` rather than grow far beyond the network. A ``matched``
    one proposes ties of the kinds that the network has, which suits coefficients fitted to it.
    """

    def __init__(
        self,
        formula: Formula,
        space: Space,
        network: Network,
        rng: np.random.Generator,
        *,
        conditional: bool = False,
        guarded: bool = False,
        matched: bool = False,
    ) -> None:
        self._formula, self._space, self._start = formula, space, Ties.of(network)
        self._seed = rng.integers(2**64, size=1, dtype=np.uint64)
        self._clock = np.array([0, 1], dtype=np.int64)
        self._free = FreePairs(formula.context, network._unobserved if conditional else None)
        n_variables, self._n_free = formula.context.n_variables, self._free.addresses.n_pairs
        self._n_fixed = int((self._start.values > 0).sum()) * conditional
        if not space.measure.low <= 0 <= space.measure.high:
            self._start = _filled(formula.context, network, self._start, space.measure.low)
        self._first_statistics = formula.statistics(self._start)

        expected = (network.n_ties + 1) * n_variables / max(network.n_observed, 1)
        self._density = min(expected / n_variables, 1)
        beyond = 100 * (abs(self._start.values).max(initial=0) + 10)
        self._most_ties, self._most_value = n_variables, beyond if guarded else max(beyond, 1e9)
        if guarded and n_variables - expected > 100:
            self._most_ties = int(min(4 * expected + 50, 0.2 * expected + 0.8 * n_variables))
        self._can_wall_in = formula.trait("counts") & ~formula.trait("increasing")
        self._wall_height, self._n_dropped = 1.0, 0
        self._steps_per_call, self._strata = 1000, None
        self._birth_shares = _birth_shares(formula, self._start if matched else None)
        if not conditional and space.constraint == FREE and space.measure.low == 0:
            self._strata = Strata(
                formula, float(np.median(np.append(self._start.values, 1)).round())
            )
        self.restart()

    def restart(self) -> None:
        self._state = self._formula.state(self._start)
        self._tuned_to: Array | None = None
        self._current = self._first_statistics.copy()
        self.time = 4 * self._n_moving() + 16  # steps that are worth one independent draw

    def ties(self) -> Ties:
        return self._state.ties()

    def sample(
        self, eta: Array, effective_size: float, watched: Array, sought: Array | None = None
    ) -> Sample:
        """Burn in, then draw until the ``watched`` sums of the statistics have that effective size.

        If other sums are ``sought``, they must have it, and the watched ones a fifth of it.
        """
        interval = max(int(self.time / _DRAWS_PER_TIME), 1)
        self.run(eta, 1, int(4 * self.time))
        trace, n_more = np.zeros((0, len(eta))), int(min(effective_size, 100) * _DRAWS_PER_TIME)
        while True:
            self._tune(eta)
            trace = np.concatenate([trace, self.run(eta, n_more, interval)])
            slowest = _slowest_time(trace, watched)
            # A chain that proves slower than was thought has not burnt in yet.
            kept = trace[min(max(int(4 * (slowest - _DRAWS_PER_TIME)), 0), len(trace) // 2) :]
            cost = slowest = slowest if len(kept) == len(trace) else _slowest_time(kept, watched)
            self.time = slowest * interval
            if sought is not None:
                cost = max(slowest / 5, _slowest_time(kept, sought))
            if len(kept) / cost >= effective_size:
                return Sample(kept, len(kept) / cost)
            if self.time > _SLOWEST * (self._n_moving() + 50) + 5 * self._n_free:
                raise Runaway(self._current, stalled=True)
            wanted = 1.02 * effective_size * cost - len(kept)
            n_more = int(np.clip(wanted, len(trace) / 10, 2 * len(trace)))
            if slowest > 3 * _DRAWS_PER_TIME:
                trace = trace[(len(trace) - 1) % 2 :: 2]
                interval, n_more = 2 * interval, n_more // 2

    def networks(self, eta: Array, independent: bool) -> Iterator[tuple[Ties, Array]]:
        """Yield networks with their statistics, as good as independent or about one time apart."""
        self.sample(eta, 40, np.eye(len(eta)))
        # Single ties can be slower than any statistic, so all get several chances to change.
        turnover = 6 * self._n_moving() + min(2 * self._n_free, 10_000)
        spacing = int(max(4 * self.time, turnover)) // (1 if independent else 4) + 1
        while True:
            statistics = self.run(eta, 1, spacing)[0]
            yield self._state.ties(), statistics

    def run(self, eta: Array, n_draws: int, interval: int) -> Array:
        """Return the statistics of ``n_draws`` networks, at least ``interval`` steps apart.

        Forbidding a count that can rise and fall, such as degree(14), would wall the chain in.
        So it is only discouraged, and the draws that have it are dropped.
        """
        walls = self._can_wall_in & (eta < -IMPOSSIBLE)
        if not walls.any():
            return self._advance(eta, n_draws, interval)
        kept: list[Array] = []
        while len(kept) < n_draws:
            lowered = np.where(walls, -self._wall_height, eta)
            trace = self._advance(lowered, n_draws - len(kept), interval)
            allowed = (abs(trace[:, walls]) < 1e-6).all(axis=1)
            kept += list(trace[allowed])
            self._n_dropped = max(self._n_dropped + len(trace) - 4 * int(allowed.sum()), 0)
            if self._n_dropped > 30:
                self._wall_height, self._n_dropped = self._wall_height + 1, 0
            if self._wall_height > IMPOSSIBLE:
                raise Runaway(self._current, stalled=True)
        return np.array(kept).reshape(n_draws, len(eta))

    def _advance(self, eta: Array, n_draws: int, interval: int) -> Array:
        if self._tuned_to is None or not np.array_equal(eta, self._tuned_to):
            self._tune(eta)
        trace, self._clock[0] = np.empty((n_draws, len(eta))), 0
        while self._clock[0] < n_draws * interval:
            first, began = int(self._clock[0]), time.perf_counter()
            last = min(first + self._steps_per_call, n_draws * interval)
            handles = self._state.handle, self._formula.handle
            status = _moves.advance(
                *handles, self._plan, eta, self._current, self._clock, last, interval, trace
            )
            pace = (self._clock[0] - first) / (time.perf_counter() - began + 1e-6)
            self._steps_per_call = int(min(pace * _SECONDS_PER_CALL, 4 * self._steps_per_call)) + 1
            if status == _moves.EXPLODED:
                raise Runaway(self._current)
            if status == _moves.CROWDED:
                self._state = self._formula.state(self._state.ties())
        return trace

    def _n_moving(self) -> float:
        """Return about how many ties there are among the pairs that may change."""
        density = len(self._state.ties().values) / self._formula.context.n_variables
        return max(density, self._density) * self._n_free

    def _lone_tie(self, eta: Array) -> Array:
        """Return the chances of the counts 1, 2, ... for one positive tie in an empty network."""
        formula, measure = self._formula, self._space.measure
        if not self._space.is_discrete or measure.high <= 1:
            return np.ones(1)
        values = np.arange(1.0, min(measure.high, _MOST_BORN) + 1)
        state, pair = formula.state(Ties.none()), as_positions(*first_pair(formula.context))
        changes = changes_by_state(state.handle, formula.handle, *pair, values, False, formula.size)
        chances = softmax(changes @ eta + log_references(measure, values))
        return chances[: np.flatnonzero(chances > 1e-9)[-1] + 1]

    def _tune(self, eta: Array) -> None:
        """Fit the proposals to the network as it now is."""
        space, context, (_, low, high) = self._space, self._formula.context, self._space.measure
        values, self._tuned_to = self._state.ties().values, eta.copy()
        alone = self._lone_tie(eta)
        self._birth_cdf = _birth_cdf(values if space.is_discrete else values[:0], alone, high)
        turnover = revalue = 0.0
        if space.constraint == FREE and low == 0:
            sparse = max(self._density, len(values) / context.n_variables) < 0.4
            turnover = (0.75 if sparse else 0.3) if high > 1 else (1.0 if sparse else 0.5)
            revalue = (0.24 if sparse else 0.4) * (high > 1)
        spread = float(values.std()) if len(values) > 1 else 1.0
        scale = 2 + min(spread, high - low) if space.is_discrete else 3 * (spread or 1.0)
        triadic, reverse = self._birth_shares
        self._plan = Plan(
            space.measure,
            space.constraint,
            address_of(self._seed),
            self._n_fixed,
            self._free.addresses,
            self._strata.tuned(eta) if self._strata else StrataAddresses(0),
            turnover,
            revalue,
            triadic,
            reverse,
            address_of(self._birth_cdf),
            len(self._birth_cdf) - 1,
            0.0 if (low, high) == (0, 1) else float(scale),
            self._most_ties,
            float(self._most_value),
        )


def _slowest_time(trace: Array, sums: Array) -> float:
    # Sums down a few long columns are far quicker if each column is contiguous.
    return autocorrelation_times(np.asfortranarray(trace @ sums)).max()


def _birth_shares(formula: Formula, ties: Ties | None) -> tuple[float, float]:
    """Return the shares of births across a two-path, and against an arc.

    Each follows the share of such among any ``ties``. More would be refused, and since they crowd
    out the other births, so would the deaths of all other ties.
    """
    terms, context = [part.term for part in formula.parts], formula.context
    # On two modes, the ends of a two-path can have no tie.
    is_triadic = any(term.triadic for term in terms) and not context.two_mode
    is_mutual = context.directed and any(term.depends_on != "tie" for term in terms)
    if ties is None or not (is_triadic or is_mutual) or not len(ties.values):
        return is_triadic * _TRIADIC_SHARES[1], is_mutual * _REVERSE_SHARES[1]
    state, some = formula.state(ties), slice(None, None, 1 + len(ties.values) // _MOST_BORN)
    closed, returned = _moves.kinds_of(
        state.handle, *as_positions(ties.rows[some], ties.columns[some])
    )
    return (
        is_triadic * float(np.clip(0.8 * closed, *_TRIADIC_SHARES)),
        is_mutual * float(np.clip(2 * returned, *_REVERSE_SHARES)),
    )


def _birth_cdf(values: Array, alone: Array, highest: float) -> Array:
    """Mix the positive ties' distribution, a geometric tail, and that of a tie ``alone``."""
    values = values[values > 0]
    most = int(max(min(highest, 2 * values.max(initial=1) + 6, _MOST_BORN), len(alone)))
    counts = np.bincount(np.minimum(values, most).astype(int), minlength=most + 2).astype(float)
    smooth = np.convolve(counts, [0.15, 0.7, 0.15])[2 : most + 2]
    smooth[: len(alone)] += (2 + 0.2 * len(values)) * alone
    tail = (1 - 1 / (values.mean() + 1 if len(values) else 2)) ** np.arange(most) + 1e-9
    weights = np.cumsum(
        np.concatenate([[0], smooth + (2 + 0.05 * len(values)) * tail / tail.sum()])
    )
    return weights / weights[-1]


def _filled(context: Context, network: Network, ties: Ties, value: float) -> Ties:
    """Give the unobserved ties a value, where zero is not in the range."""
    chunks = each_variable(context, network._unobserved)
    rows, columns = map(np.concatenate, zip(*chunks, strict=True))
    added = rows, columns, np.full(len(rows), value)
    return Ties(*map(np.concatenate, zip(ties, added, strict=True)))
