"""The likelihood and the counts of parameters by which fits are compared."""

from __future__ import annotations

import numpy as np

from .._utils import Array
from ..families import Predictors
from ._marginal import MOST_EFFECTS, random_places
from ._mode import Mode
from ._model import Likelihood, Model
from ._priors import Known

_ELSEWHERE = (
    "Compare by the held-out score (compare_models), or by waic() after method='mcmc'. "
    "log_likelihood(conditional=True) is given the nodes' own parameters."
)


def check_integrable(model: Model) -> None:
    if model.distance or model.factors:
        raise ValueError(
            "Latent positions and factors cannot be integrated out reliably, so this model has no "
            f"likelihood for AIC, BIC or a likelihood-ratio test. {_ELSEWHERE}"
        )
    if (size := len(random_places(model))) > MOST_EFFECTS:
        raise ValueError(
            f"At most {MOST_EFFECTS:,} random effects can be integrated out, and this model has "
            f"{size:,}. {_ELSEWHERE}"
        )


def conditional_log_likelihood(likelihood: Likelihood, points: Array) -> float:
    """Return the log-likelihood at the mean of each dyad's predictors."""
    model, total = likelihood.model, 0.0
    for pairs, codes, seen, _ in likelihood.data:
        sums = list(model.predictors(points[0], pairs))
        for x in points[1:]:
            sums = list(map(np.add, sums, model.predictors(x, pairs)))
        means = Predictors(*(part / len(points) for part in sums))
        total += model.margin.evaluate(codes, seen, means)[0].sum()
    return total


def n_variances(model: Model) -> int:
    """Count the variances and covariances of random effects."""
    return sum(len(names) * (len(names) + 1) // 2 for names in model.pools)


def count_parameters(model: Model, mode: Mode) -> int:
    """Count Σ in place of random effects. Where latent terms keep them from being integrated out,
    count each pooled parameter by the share of its precision that the data supply."""
    size = sum(prior.at.size for prior in model.priors if isinstance(prior, Known))
    size -= len(model.modes) * sum(effects.centred for effects in model.effects.values())
    if not (model.distance or model.factors):
        return size + n_variances(model)
    shares = mode.information / (mode.information + model.quadratic(mode.x).diagonal + 1e-300)
    return size + round(sum(shares[p.at].sum() for p in model.priors if not isinstance(p, Known)))
