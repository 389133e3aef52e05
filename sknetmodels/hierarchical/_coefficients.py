"""The coefficients of a fit to sampled dyads, found precisely, with the nodes' parameters held.

A stochastic ascent has one rate for all parameters, which suits the nodes' and can leave a
coefficient many standard errors out. So L-BFGS climbs the likelihood ℓ of one large fixed sample,
corrected by a precise gradient g at the last point x₀ (Johnson and Zhang 2013):

    ℓ(x) + (g - ∇ℓ(x₀))·(x - x₀).

Where that no longer moves, g itself is zero. With covariates, which may be rare, g is of all dyads.
"""

from __future__ import annotations

from dataclasses import replace

from .._utils import Array
from ..network import Network
from ._climb import climb
from ._data import AllDyads
from ._model import Likelihood
from ._sampled_data import SampledDyads
from ._terms import NodeEffects

_MOST_ROUNDS, _MOST_STEPS = 8, 100
_SETTLED = 0.05  # a gain; that of a third of a standard error


class CoefficientClimb:
    def __init__(self, quick: Likelihood, network: Network) -> None:
        model, data = quick.model, quick.data
        assert isinstance(data, SampledDyads)
        self._precise = self._sample = replace(quick, data=data.fixed())
        if model.covariates.design or model.covariates.mutual_design:
            self._precise = replace(quick, data=AllDyads(network, model.covariates, model.margin))
        shared = [t for t in model.terms if t.is_steady and not isinstance(t, NodeEffects)]
        self._free = [place for term in shared for place in term.at.tolist()]
        self.is_whole_fit = len(shared) == len(model.terms)

    def roughly(self, x: Array) -> Array:
        return self._climb(replace(self._sample, table=None), x, 0 * x)[0]

    def precisely(self, x: Array, shifts: Array) -> tuple[Array, bool]:
        """Return x under the blur of ``shifts``, and whether it has settled."""
        opposites = shifts[:: max(len(shifts) // 2, 1)]
        sample = replace(self._sample, shifts=opposites, table=None)
        for _ in range(_MOST_ROUNDS):
            correction = replace(self._precise, shifts=shifts)(x)[1] - sample(x)[1]
            x, gain = self._climb(sample, x, correction)
            if gain < _SETTLED:
                return x, True
        return x, False

    def _climb(self, sample: Likelihood, start: Array, correction: Array) -> tuple[Array, float]:
        def corrected(x: Array) -> tuple[float, Array]:
            value, gradient = sample(x)
            return value + float(correction @ (x - start)), gradient + correction

        information, least_gain = sample.information(start), _SETTLED / 50
        given = sample.model, start, information, least_gain, _MOST_STEPS
        return climb(corrected, *given, free=self._free)[:2]
