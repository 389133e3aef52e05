"""The log-likelihood of p2 and its gradient, as one compiled loop over the observed dyads.

It is `DyadLikelihood`'s, which on a hundred nodes spends most of its time outside the arithmetic.
A dyad is empty, sent, received or mutual, with the logits 0, η₀, η₁ and η₀ + η₁ + η₂, and adds

    log Σ_{states that agree with what was seen} exp(logit) - log Σ_{all states} exp(logit).
"""

from __future__ import annotations

import numpy as np

from .._loglinear import STATES, Layout
from .._utils import Array, plain_exp, plain_log, vectorised
from ..network import Network

_NEVER = -1e4  # the log-odds of an arc that cannot exist


class ListedDyads:
    def __init__(self, network: Network, layout: Layout, places: Array) -> None:
        """The nodes' effects stand at ``places`` among those of a role."""
        ends = np.hstack([np.array(part) for part in network._mask.either_arc().ties(False)])
        self._ends, self._n_coefficients = places[ends].astype(np.uint32), layout.n_coefficients
        sent = network._arcs(*ends)
        received = network._arcs(*ends[::-1]) if network.directed else 0 * sent
        # NaN, which was not seen, agrees with every state.
        agree = (STATES[:, :1] != 1 - sent) & (STATES[:, 1:2] != 1 - received)
        self._agree, self._directed = np.ascontiguousarray(agree), network.directed
        # [coefficient, statistic, dyad]: the predictors' derivatives.
        design = np.zeros((layout.n_coefficients, 3, ends.shape[1]))
        for statistic, values in enumerate(layout.covariates(*ends)):
            design[layout.cells[statistic][0, 0], statistic] = 1
            if values is not None:
                design[layout.slopes[statistic], statistic] = values
        self._design = design.reshape(len(design), -1)
        exists = [network._possible.contains(*arcs) for arcs in (ends, ends[::-1])]
        self._impossible = np.nonzero(~np.array(exists))

    def __call__(self, x: Array) -> tuple[float, Array]:
        at, gradient = self._n_coefficients, np.zeros(len(x))
        eta = (x[:at] @ self._design).reshape(3, -1)
        eta[self._impossible] = _NEVER
        value = _add_dyads(eta, x[at:], self._ends, self._agree, self._directed, gradient[at:])
        gradient[:at] = self._design @ eta.ravel()
        return value, gradient


@vectorised
def _add_dyads(
    eta: Array, effects: Array, ends: Array, agree: Array, directed: bool, gradient: Array
) -> float:
    """Add the ``effects`` to η, replace it by the derivatives in it, and return the value."""
    receivers, total = np.uint64(len(effects) // 2 if directed else 0), 0.0  # where those begin
    for p in range(eta.shape[1]):
        i, j = ends[0, p], ends[1, p]
        eta[0, p] += effects[i] + effects[receivers + j]
        eta[1, p] += effects[j] + effects[receivers + i] if directed else _NEVER
    for p in range(eta.shape[1]):
        sent, received = eta[0, p], eta[1, p]
        mutual = sent + received + eta[2, p]
        single, even = sent if sent > received else received, mutual if mutual > 0 else 0.0
        top = single if single > even else even
        e0, e1 = plain_exp(-top), plain_exp(sent - top)
        e2, e3 = plain_exp(received - top), plain_exp(mutual - top)
        a0, a1 = e0 if agree[0, p] else 0.0, e1 if agree[1, p] else 0.0
        a2, a3 = e2 if agree[2, p] else 0.0, e3 if agree[3, p] else 0.0
        of_all, of_seen = 1 / (e0 + e1 + e2 + e3), 1 / (a0 + a1 + a2 + a3)
        total += plain_log(of_all * (a0 + a1 + a2 + a3))
        eta[0, p] = (a1 + a3) * of_seen - (e1 + e3) * of_all
        eta[1, p] = (a2 + a3) * of_seen - (e2 + e3) * of_all
        eta[2, p] = a3 * of_seen - e3 * of_all
    for p in range(eta.shape[1]):
        i, j = ends[0, p], ends[1, p]
        gradient[i] += eta[0, p]
        gradient[receivers + j] += eta[0, p]
        gradient[j] += eta[1, p]
        gradient[receivers + i] += eta[1, p]
    return total
