"""The members of a stack: how they are named, fitted and asked."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special
from sklearn.base import clone

from .._utils import Array
from ..base import NetworkModel, PredictiveDistribution, as_read_by, given, unwrap
from ..families import DENSITIES
from ..network import Network

_SUREST = 1e-9


def read_members(given: Any) -> dict[str, Any]:
    """Return the estimators by name. One without a name is called after its class."""
    if not isinstance(given, Mapping | list | tuple):
        error = ValueError if isinstance(given, str) else TypeError
        raise error(f"estimators must be 'auto', or a list of (name, estimator), not {given!r}.")
    members = {}
    for item in given.items() if isinstance(given, Mapping) else given:
        is_named = isinstance(item, list | tuple) and len(item) == 2
        name, member = item if is_named else (type(item).__name__.lower(), item)
        if not isinstance(name, str) or "__" in name or name in members:
            raise ValueError(
                f"Each member needs a name of its own, as text without '__', and not {name!r}."
            )
        is_model = hasattr(member, "fit") and not isinstance(member, type)
        if not is_model and not is_dropped(member):
            raise TypeError(
                f"The member {name!r} must be an estimator such as P1Model(), not {member!r}."
            )
        members[name] = member
    return members


def is_dropped(member: Any) -> bool:
    return isinstance(member, str) and member == "drop"


def seeded(estimator: Any, seed: int) -> Any:
    """Return a fresh copy, in which ``seed`` stands for any seed that was left open."""
    twin = clone(estimator, safe=False)
    if not hasattr(twin, "get_params"):
        return twin
    unset = [
        k for k, x in twin.get_params().items() if x is None and k.split("__")[-1] == "random_state"
    ]
    return twin.set_params(**dict.fromkeys(unset, seed))


def fit_member(member: Any, network: Network, seed: int) -> Any:
    fitted = seeded(member, seed)
    fitted.fit(network)
    if (model := own_model(fitted)) is not None and not model.nodes_.equals(network.nodes):
        raise ValueError("It has other nodes than the network, or another order of them.")
    return fitted


def own_model(member: Any) -> NetworkModel | None:
    """Return the model of ours that a fitted member is, or that its pipeline or search ends in."""
    model = (
        unwrap(member)[0] if hasattr(member, "steps") or hasattr(member, "cv_results_") else member
    )
    return model if isinstance(model, NetworkModel) else None


def member_log_odds(member: Any, network: Network, rows: Array, columns: Array) -> Array:
    if not len(rows):
        return np.zeros(0)
    if (model := own_model(member)) is not None:
        means = model.predictive_distribution().mean(rows, columns)
    else:
        labels = network.nodes.to_numpy()
        means = np.asarray(
            member.predict_ties(pairs=np.column_stack([labels[rows], labels[columns]]))
        )
    if means.shape != rows.shape or not np.isfinite(means).all():
        raise ValueError("A member must predict one finite number for each pair.")
    return special.logit(np.clip(means.astype(float), _SUREST, 1 - _SUREST))


def check_outcome(member: Any, network: Network, family: str) -> None:
    """Refuse a member of a mixture whose distribution is not one of these ties."""
    if (model := own_model(member)) is None:
        raise TypeError("Only a NetworkModel gives the distribution of a valued tie.")
    own = model.network_
    is_same = own.directed == network.directed and not (own.adjacency != network.adjacency).nnz
    is_alike = (model.family_ in DENSITIES) == (family in DENSITIES)
    if not is_same or not is_alike or model.family_ in ("bernoulli", "rank"):
        raise ValueError(f"Its {model.family_} ties are not the outcome that the stack predicts.")


def member_distribution(member: Any) -> PredictiveDistribution:
    return unwrap(member)[0].predictive_distribution()


def with_covariates(member: Any, network: Network) -> Any:
    """Return a fitted member as it predicts under other covariates, after any transformers."""
    if own_model(member) is None:
        return SimpleNamespace(predict_ties=partial(member.predict_ties, network))
    model, transformed = unwrap(member, network)
    return given(model, as_read_by(model, transformed))


def is_transformed(member: Any) -> bool:
    return hasattr(getattr(member, "best_estimator_", member), "steps")
