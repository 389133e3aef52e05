"""The sample space: the values that a tie can take, their reference measure, and constraints."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from .._utils import Array, entries
from ..families import (
    BINOMIAL_MEASURE,
    FLAT_MEASURE,
    NORMAL_MEASURE,
    POISSON_MEASURE,
    Measure,
    log_references,
)
from ..network import Network, TieTable, show, show_pair
from ..terms import Formula, nearest, read_calls
from ._large_counts import LARGEST_COUNT, MOST_LISTED, summation_rule

LARGEST_SIMULATED_COUNT = 1e6

FREE, EDGES, OUT_DEGREES, IN_DEGREES, DEGREES, RANKS = range(6)

_CONSTRAINTS = {"edges": EDGES, "odegrees": OUT_DEGREES, "idegrees": IN_DEGREES, "degrees": DEGREES}
_REFERENCES = {"poisson": 0, "geometric": 0, "binomial": 1, "uniform": 2, "normal": 0, "rank": 0}
_STATNET_NAMES = {"discunif": "uniform", "stdnormal": "normal", "completeorder": "rank"}


class Support(NamedTuple):
    """Values that stand for all a tie's: every count that matters, or quadrature points."""

    values: Array
    log_weights: Array
    n_sure: int  # a sum over the values may stop after these, once its terms are negligible


@dataclass(frozen=True)
class Space:
    name: str
    measure: Measure
    constraint: int = FREE

    @classmethod
    def binary(cls, constraints: Any, network: Network) -> Space:
        names = [] if constraints is None else _constraint_names(constraints)
        codes = {_CONSTRAINTS[name] for name in names}
        if codes & {OUT_DEGREES, IN_DEGREES} and not network.directed:
            raise ValueError(
                f"constraints={constraints!r} needs a directed network. Use 'degrees'."
            )
        code = DEGREES if {OUT_DEGREES, IN_DEGREES} <= codes else max(codes, default=FREE)
        space = cls("bernoulli", Measure(FLAT_MEASURE, 0.0, 1.0), code)
        space._check_observed(network, f"constraints={constraints!r}")
        return space

    @classmethod
    def valued(cls, reference: Any, network: Network) -> Space:
        name, limits = _read_reference(reference)
        if name == "rank":
            if network._possible.count() < network.shape[0] * (network.shape[0] - 1):
                raise ValueError(
                    "reference='rank' needs each node to rank all others, but X has two modes or "
                    "impossible ties. Use reference='uniform(a, b)', for ranks as ratings."
                )
            space = cls(name, Measure(FLAT_MEASURE, 1.0, network.shape[0] - 1.0), RANKS)
            space._check_observed(network, "reference='rank'")
            return space
        if name == "normal":
            return cls(name, Measure(NORMAL_MEASURE, -np.inf, np.inf))
        low, high = limits if name == "uniform" else (0.0, *(limits or [np.inf]))
        if low >= high:
            raise ValueError(f"reference={reference!r} allows at most one value. Widen it.")
        return cls(
            name,
            Measure(
                {"poisson": POISSON_MEASURE, "binomial": BINOMIAL_MEASURE}.get(name, FLAT_MEASURE),
                low,
                high,
            ),
        )

    @property
    def is_valued(self) -> bool:
        return self.name != "bernoulli"

    @property
    def is_discrete(self) -> bool:
        return self.measure.code != NORMAL_MEASURE

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.measure.high))

    def check(self, ties: TieTable) -> None:
        """Refuse ties outside the range."""
        _, low, high = self.measure
        rows, columns, values = entries(ties.adjacency)
        outside = (values < low) | (values > high) | (self.is_discrete & (values % 1 != 0))
        fault = ""
        if outside.any():
            first = np.argmax(outside)
            pair = show_pair(ties.nodes, ties.columns, rows[first], columns[first])
            fault = f"the tie {pair} is {values[first]:g}"
        elif not low <= 0 <= high and ties._mask.count() > len(values):
            fault = "some ties are 0"
        if fault:
            raise ValueError(
                f"The {self.name} reference holds whole numbers from {low:g} to {high:g}, but "
                f"{fault}. Choose a reference that holds the ties, or correct them."
            )
        if self.constraint == RANKS and isinstance(ties, Network):
            if not ties.directed:
                raise ValueError("reference='rank' needs Network(X, directed=True).")
            ranked = np.sort(ties.adjacency.toarray(), axis=1) == np.arange(ties.shape[0])
            if not ranked.all():
                raise ValueError(
                    f"reference='rank' needs each node to rank the others from 1 to {high:g}, "
                    f"without ties, unlike {show(ties.nodes[~ranked.all(axis=1)])}."
                )

    def check_size(self, network: Network, simulated: bool) -> None:
        """Refuse counts that are too large to sum over, or to simulate."""
        largest = self.measure.high - self.measure.low
        largest = largest if self.is_bounded else network.adjacency.data.max(initial=0)
        limit = LARGEST_SIMULATED_COUNT if simulated else LARGEST_COUNT
        if self.is_discrete and largest > limit:
            raise ValueError(
                f"An ERGM{' that needs simulation' if simulated else ''} is limited to counts of "
                f"{limit:,.0f}, and these reach {largest:,.0f}. Count in larger units, or take "
                "logs and use reference='normal'."
            )

    def support(self, values: Array, formula: Formula, level: int = 0) -> Support:
        """Reach well beyond the ties' ``values``; a higher ``level`` is wider and finer."""
        (code, low, high), jumps = self.measure, formula.jumps
        if code != NORMAL_MEASURE:
            last = high if self.is_bounded else (2 * values.max(initial=0) + 16) * 2**level
            if last - low > MOST_LISTED and (formula.trait("depends_on") == "tie").all():
                points, weights = summation_rule(low, last, self.is_bounded, jumps, level)
            else:
                points = np.arange(low, last + 1)
                weights = np.ones(len(points))
            sure = np.max([x for x in (values.max(initial=0), *jumps) if x < np.inf]) + 2
            n_sure = len(points) if self.is_bounded else int((points < sure).sum())
            return Support(points, np.log(weights) + log_references(self.measure, points), n_sure)
        values = values if len(values) else np.zeros(1)
        # Without a sum of squares, a tie keeps the reference's standard deviation.
        has_squares = any(part.statistics.role == "squares" for part in formula.parts)
        deviation = (values.std() or 1.0) if has_squares else 1.0
        margin = (7 + 2 * level) * deviation
        n_panels = int(min(np.ptp(values) / deviation / 2, 2000) + 9) * 2**level
        edges = np.linspace(values.min() - margin, values.max() + margin, n_panels + 1)
        edges = np.union1d(edges, [x for x in (0, *jumps) if edges[0] < x < edges[-1]])
        nodes, weights = np.polynomial.legendre.leggauss(8)
        halves = np.diff(edges)[:, None] / 2
        points = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        log_weights = np.log(halves * weights).ravel() + log_references(self.measure, points)
        return Support(points, log_weights, len(points))

    def log_reference(self, values: Array, n_ties: int) -> float:
        """Return log h of ``n_ties`` ties, of which those that are not zero have ``values``."""
        logs = log_references(self.measure, np.append(values, 0.0))
        return float(logs[:-1].sum() + logs[-1] * (n_ties - len(values)))

    def log_size(self, network: Network, or_more: bool = False) -> float | None:
        """Return the log of the number of networks that a constraint allows.

        Where that is unknown, return None, or with ``or_more`` an upper bound.
        """
        n_others, n_ties = network.shape[0] - 1, network.n_ties
        if self.constraint == RANKS:
            return float(network.shape[0] * gammaln(n_others + 1))
        sent, received = (network.adjacency.sum(axis=axis) for axis in (1, 0))
        if self.constraint in (OUT_DEGREES, IN_DEGREES):
            is_out, possible = self.constraint == OUT_DEGREES, network._possible
            n_partners = (possible if is_out else possible.transpose()) @ np.ones(n_others + 1)
            return log_binomial(n_partners, sent if is_out else received)
        of_as_many_ties = log_binomial(network.n_observed, n_ties)
        if self.constraint != DEGREES:
            return of_as_many_ties
        # Each network is Π d! of the ways to match the ties' ends, as in the configuration model.
        matchings = gammaln(n_ties + 1) - gammaln(received + 1).sum()
        if network.mode_sizes:
            matchings = gammaln(n_ties + 1)
        elif not network.directed:
            matchings = gammaln(2 * n_ties + 1) - gammaln(n_ties + 1) - n_ties * np.log(2)
        return min(matchings - gammaln(sent + 1).sum(), of_as_many_ties) if or_more else None

    def _check_observed(self, network: Network, setting: str) -> None:
        if self.constraint != FREE and network._mask.count() < network._possible.count():
            raise ValueError(
                f"{setting} fixes what unobserved dyads leave unknown, so it needs a fully "
                "observed network, and cannot be cross-validated."
            )


def log_binomial(total: Any, chosen: Any) -> float:
    """Return the log of a binomial coefficient, or of the product of several."""
    return float(np.sum(gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1)))


def _constraint_names(constraints: Any) -> list[str]:
    if isinstance(constraints, list | tuple):
        return [name for part in constraints for name in _constraint_names(part)]
    if not isinstance(constraints, str):
        raise TypeError(f"constraints must be text, such as 'edges', not {constraints!r}.")
    calls = [call for call in read_calls(constraints) if call.name != "."]
    for call in calls:
        if call.name not in _CONSTRAINTS or call.arguments or call.keywords:
            raise ValueError(f"Unknown constraint {call.name!r}. Use one of {list(_CONSTRAINTS)}.")
    return [call.name for call in calls]


def _read_reference(reference: Any) -> tuple[str, list[float]]:
    if not isinstance(reference, str):
        raise TypeError(f"reference must be text, such as 'binomial(3)', not {reference!r}.")
    call, *others = read_calls(reference)
    name = _STATNET_NAMES.get(call.name.lower(), call.name.lower())
    if others or name not in _REFERENCES:
        raise ValueError(f"Unknown reference {reference!r}. {nearest(name, _REFERENCES)}")
    limits = call.arguments + [call.keywords[key] for key in sorted(call.keywords)]
    if len(limits) != _REFERENCES[name] or not all(type(x) is int for x in limits):
        raise ValueError(
            f"reference={reference!r} needs {_REFERENCES[name]} whole number(s), as in 'poisson', "
            "'binomial(3)' or 'uniform(0, 5)'."
        )
    return name, [float(limit) for limit in limits]
