"""Recognise models that cannot be fitted, and say why."""

from __future__ import annotations

import itertools

import numpy as np

from .._utils import Array
from ..families import log_references
from ..terms import Context, Formula, Ties, first_pair, partners
from ._space import Space

_COLLINEAR_BELOW = 1e-12
_FAR, _PROBED_NODES = 1e30, 8


class DegeneracyError(ValueError):
    """The model puts its weight on networks unlike the observed one, such as nearly full ones.

    Examples
    --------
    >>> from sknetmodels import ERGM, Network, datasets
    >>> network = Network(datasets.load_les_miserables(), weight=None)
    >>> try:
    ...     ERGM("edges + triangle", random_state=0).fit(network)
    ... except DegeneracyError as error:
    ...     print("Use gwesp" in str(error))
    True
    """


def degeneracy(formula: Formula, contributions: Array, symptom: str) -> DegeneracyError:
    """Blame the term that contributes most to the weight of the networks where a chain ended."""
    dependent = [part for part in formula.parts if part.term.depends_on == "network"]
    term = max(dependent or formula.parts, key=lambda part: contributions[part.columns].sum()).term
    return DegeneracyError(
        f"The model is degenerate on this network: {symptom}, led by {term!r}. {term.remedy} "
        "If a statistic is near its extreme, prior_strength=1 may help."
    )


def redundant(covariance: Array, squares: Array) -> list[list[int]]:
    """List each statistic that is constant or follows from earlier ones, last in a list with them.

    ``squares`` gives the size of each statistic, below which a variance is rounding error.
    """
    variances = covariance.diagonal()
    moves = variances > 1e-14 * squares
    scales = np.sqrt(np.where(moves, variances, np.inf))
    correlation = covariance / np.outer(scales, scales)
    residual, kept, found = correlation.copy(), [], []
    for k in range(len(covariance)):
        if residual[k, k] > _COLLINEAR_BELOW:
            residual[k:, k:] -= np.outer(residual[k:, k], residual[k, k:]) / residual[k, k]
            kept.append(k)
            continue
        weights = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[kept, k])
        found.append([other for other, w in zip(kept, weights, strict=True) if abs(w) > 1e-6] + [k])
    return found


def redundancy(names: list[str], constrained: bool = False) -> ValueError:
    where = " under the constraint" * constrained
    if len(names) == 1:
        return ValueError(
            f"{names[0]} is constant{where}: no observed tie changes it, so it has no estimate. "
            "Drop the term, leave out that level with levels=, or set prior_strength=1."
        )
    others = ", ".join(names[:-1][:6]) + " and others" * (len(names) > 7)
    return ValueError(
        f"{names[-1]} is collinear with {others}{where}, so they have no separate estimates. "
        "Drop one, or leave out a level with levels=-1."
    )


def check_normalisable(formula: Formula, space: Space, eta: Array) -> None:
    """Refuse coefficients under which ever larger ties get ever more weight.

    The probes are a single tie, a dyad, two stars and a clique, all of one huge value.
    """
    if space.is_bounded:
        return
    context = formula.context
    nodes = _probed_nodes(context)
    clique = list(itertools.permutations(range(len(nodes)), 2))
    shapes = [
        [(0, 1)],
        [(0, 1), (1, 0)],
        [p for p in clique if p[0] == 0],
        [p for p in clique if p[1] == 0],
        clique,
        *[[p for p in clique if 1 in p]] * context.two_mode,  # a star in the other mode
    ]
    signs = [(1, 1)] if space.is_discrete else [(1, 1), (1, -1), (-1, -1)]
    for shape, (upper, lower) in itertools.product(shapes, signs):
        pairs = np.array([p for p in shape if formula.context.directed or p[0] < p[1]], dtype=int)
        rows, columns = pairs.reshape(-1, 2).T
        values, rows, columns = (
            _FAR * np.where(rows < columns, upper, lower),
            nodes[rows],
            nodes[columns],
        )
        if context.possible is not None:
            kept = context.possible.contains(rows, columns)
            rows, columns, values = rows[kept], columns[kept], values[kept]
        contributions = eta * formula.statistics(Ties(rows, columns, values))
        log_weight = contributions.sum() + log_references(space.measure, values).sum()
        if len(rows) and log_weight > -1e-9 * _FAR:
            term = formula.term_of(int(np.argmax(contributions)))
            remedy = (
                term.remedy if term.depends_on != "tie" else "Drop it, or change the reference."
            )
            raise UnboundedError(
                f"The normalising constant is infinite: with the coefficient that {term!r} has or "
                f"needs, the {space.name} reference cannot hold back ever larger ties. {remedy}"
            )


def _probed_nodes(context: Context) -> Array:
    """Return the two ends of a possible tie, and then some of the partners of each."""
    if context.possible is None:
        return np.arange(min(context.n_nodes, _PROBED_NODES))
    ends = np.concatenate(first_pair(context))
    others = [partners(context, node)[: _PROBED_NODES - 1] for node in ends]
    return np.append(ends, np.setdiff1d(np.concatenate(others), ends))


class UnboundedError(ValueError):
    """The weights of the networks have no finite sum."""
