"""A weak normal prior, which is the same in any units."""

from __future__ import annotations

import numpy as np
from scipy.special import logit

from ..network import Network
from ..network._arrays import Array
from ..terms._formula import Formula
from ..terms._state import Ties, as_positions
from ._coefficients import Coefficients
from ._conditionals import changes_by_state
from ._space import Space

_DEVIATION, _DECAY_DEVIATION = 2.5, 1.0
_MOST_CELLS = 2_000_000


def weak_prior(
    formula: Formula, space: Space, network: Network, layout: Coefficients
) -> tuple[Array, Array]:
    """Return the precision and the centre at ``prior_strength=1``.

    A typical change in each statistic has an effect on the log-odds of 0 ± 2.5. The intercept's
    prior is on the mean effect of all dyad-independent terms, at the network's own density.
    """
    ties, centre = Ties.of(network), layout.start()
    steps = _typical_changes(formula, space, network, ties) @ layout.jacobian(centre)
    means, deviations, active = steps.mean(axis=0), steps.std(axis=0), (steps != 0).mean(axis=0)
    # A covariate's zero is arbitrary, and an indicator's is not.
    by_spread = (active > 0.5) & (deviations > 1e-9 * abs(means))
    sizes = np.sqrt((steps**2).mean(axis=0) / np.maximum(active, 1e-300))
    scales = np.where(by_spread, deviations, np.where(sizes > 0, sizes, 1))
    rows = np.diag(np.where(layout.is_decay, 1 / _DECAY_DEVIATION, scales / _DEVIATION))
    name = "sum" if space.is_valued else "edges"
    if name in layout.names:
        at = layout.names.index(name)
        counted = ~layout.is_dependent & ~layout.is_offset
        unit = 1 if space.is_discrete else abs(means[at])
        rows[at] = counted * means / means[at] * unit / _DEVIATION
        centre[at] = _baseline(space, ties.values.sum(), network.n_observed)
    return rows.T @ rows, centre


def _typical_changes(formula: Formula, space: Space, network: Network, ties: Ties) -> Array:
    """Return the changes from zero to a typical tie, for all pairs or a fixed sample of them."""
    size = network.shape[0]
    n_pairs = min(size * (size - 1), max(_MOST_CELLS // formula.size, 1000))
    steps, rows = np.divmod(
        np.random.default_rng(0).choice(size * (size - 1), n_pairs, False), size
    )
    typical = abs(ties.values).mean() if len(ties.values) else 1.0
    if space.is_discrete:
        typical = min(max(round(typical), 2), max(space.measure.high, 1))
    state, pairs = formula.state(ties), as_positions(rows, (rows + steps + 1) % size)
    values = np.array([typical], dtype=float)
    return changes_by_state(state.handle, formula.handle, *pairs, values, False, formula.size)


def _baseline(space: Space, total: float, n_observed: int) -> float:
    """Return the intercept of a model with no other term."""
    mean, most = max(total, 0.5) / n_observed, space.measure.high
    if space.name in ("bernoulli", "binomial"):
        return float(logit(min(mean, most - 0.5 / n_observed) / most))
    if space.name in ("poisson", "geometric"):
        return float(np.log(mean / (1 + mean * (space.name == "geometric"))))
    return 0.0
