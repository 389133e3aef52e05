"""The network model inside a pipeline or a search."""

from __future__ import annotations

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ..network import Network, NewNodes
from ._model import NetworkModel
from ._traits import Traits


def unwrap(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """Return the fitted model at the end of ``estimator``, and ``X`` as it reaches that model."""
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise TypeError(f"Expected a fitted model, pipeline or search, not {estimator!r}.")
    check_is_fitted(estimator)
    if isinstance(estimator, Pipeline):
        X = X if X is None or len(estimator) == 1 else estimator[:-1].transform(X)
        return unwrap(estimator[-1], X)
    if hasattr(estimator, "cv_results_"):
        if not hasattr(estimator, "best_estimator_"):
            raise ValueError("The search has no fitted model. Run it with refit=True.")
        return unwrap(estimator.best_estimator_, X)
    return estimator, X


def as_read_by(model: Any, X: Any) -> Network:
    """Return a network on the fitted nodes, in their order, and binary if the model is."""
    X = model._read(X) if isinstance(model, NetworkModel) else X
    if isinstance(X, NewNodes):
        raise ValueError(
            "This needs dyads among the fitted nodes, but X holds new nodes, which are placed by "
            "the very ties that would be judged. Hold out Dyads(X)."
        )
    weight = None if model.family_ == "bernoulli" else "weight"
    network = Network(X, directed=model.directed_, nodes=model.nodes_)
    return Network(network, weight=weight)


def given(model: Any, network: Network) -> Any:
    """Return the model as it predicts and draws under the covariates of ``network``."""
    return model._given(network) if isinstance(model, NetworkModel) else model


def traits_of(model: Any) -> Traits:
    """Return a fitted model's traits; for any other estimator, the defaults."""
    return model.traits() if isinstance(model, NetworkModel) else Traits()
