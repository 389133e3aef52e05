"""A weak normal prior, which is the same in any units of the covariates."""

from __future__ import annotations

import numpy as np
from scipy.special import logit

from .._utils import Array, as_positions
from ..network import Network
from ..terms import Formula, Ties, sample_pairs, typical_size
from ._coefficients import Coefficients
from ._conditionals import changes_by_state
from ._space import Space

_DEVIATION, _DECAY_DEVIATION = 2.5, 1.0
_MOST_CELLS = 2_000_000


def baseline(space: Space, network: Network, layout: Coefficients) -> Array:
    """Return coefficients under which ties are alike, with the network's own mean."""
    size, total = network.n_observed, Ties.of(network).values.sum()
    mean, most = max(total, 0.5) / size, space.measure.high
    if space.name in ("bernoulli", "binomial"):
        known = {"intercept": logit(min(mean, most - 0.5 / size) / most)}
    elif space.name in ("poisson", "geometric"):
        known = {"intercept": np.log(mean / (1 + mean * (space.name == "geometric")))}
    elif space.name == "normal":
        mean, deviation = _normal_moments(network, layout)
        known = {"intercept": mean / deviation**2, "squares": (1 - deviation**-2) / 2}
    else:
        known = {}
    return layout.start() + [known.get(role or "", 0.0) for role in layout.roles]


def weak_precision(formula: Formula, space: Space, network: Network, layout: Coefficients) -> Array:
    """Return the precision of the prior around `baseline`, at ``prior_strength=1``.

    A typical change in each statistic has an effect on the log-odds of 0 ± 2.5. The intercept's
    prior is on the mean effect of all dyad-independent terms.
    """
    steps = typical_changes(formula, space, network, layout) @ layout.jacobian(layout.start())
    means = steps.mean(axis=0)
    scales = typical_size(means, steps.std(axis=0), (steps != 0).mean(axis=0))
    if not space.is_discrete and "squares" in layout.roles:
        scales[layout.roles.index("squares")] = _normal_moments(network, layout)[1] ** 2
    rows = np.diag(np.where(layout.is_decay, 1 / _DECAY_DEVIATION, scales / _DEVIATION))
    if "intercept" in layout.roles:
        counted = ~layout.is_dependent & ~layout.is_offset
        rows[layout.roles.index("intercept")] = counted * means / _DEVIATION
    return rows.T @ rows


def typical_changes(
    formula: Formula, space: Space, network: Network, layout: Coefficients
) -> Array:
    """Return the changes for one more count, or standard deviation, in a fixed sample of pairs."""
    ties = Ties.of(network)
    if space.is_discrete:
        typical = round(abs(ties.values).mean()) if len(ties.values) else 1
        low, n_units = 0.0, float(min(max(typical, 2), max(space.measure.high, 1)))
        values = np.array([low, n_units])
    else:
        (low, deviation), n_units = _normal_moments(network, layout), 1.0
        values = np.array([low, low + deviation])
    pairs = as_positions(*sample_pairs(formula.context, max(_MOST_CELLS // formula.size, 1000)))
    state = formula.state(ties)
    changes = changes_by_state(state.handle, formula.handle, *pairs, values, False, formula.size)
    return (changes[1::2] - changes[::2]) / n_units


def _normal_moments(network: Network, layout: Coefficients) -> tuple[float, float]:
    """Return the ties' mean and standard deviation; without their squares, the latter is 1."""
    values, size = Ties.of(network).values, network.n_observed
    mean = values.sum() / size
    variance = (((values - mean) ** 2).sum() + (size - len(values)) * mean**2) / size
    return mean, float(np.sqrt(variance)) if variance > 0 and "squares" in layout.roles else 1.0
