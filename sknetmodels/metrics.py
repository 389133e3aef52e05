"""Metrics of single held-out ties, to pass as ``scoring=`` with `Dyads`. Higher is better.

They visit the dyads in chunks, and need no n-by-n memory.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ._utils import Array, each_tie, lookup
from .base import as_read_by, given, unwrap
from .network import Network

__all__ = ["tie_average_precision", "tie_neg_mean_squared_error", "tie_roc_auc"]


def tie_roc_auc(estimator: Any, X: Any, y: Any = None) -> float:
    """Return the chance that a tie above zero is predicted higher than one that is not.

    Parameters
    ----------
    estimator : fitted model, pipeline or search
    X : a network on the fitted nodes, such as held-out `Dyads`
    y : ignored

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> from sknetmodels import Dyads, P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> scores = cross_val_score(P1Model(), Dyads(load_hansell()), scoring=tie_roc_auc)
    >>> float(scores.mean().round(1))
    0.8
    """
    present, above, equal, n_absent = _ranked(estimator, X)
    return float(1 - present @ (above + equal / 2) / (present.sum() * n_absent))


def tie_average_precision(estimator: Any, X: Any, y: Any = None) -> float:
    """Return the mean, over ties above zero, of their share among pairs predicted as high.

    The arguments are those of `tie_roc_auc`.

    Examples
    --------
    >>> from sknetmodels import Dyads, P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> dyads = Dyads(load_hansell())
    >>> round(tie_average_precision(P1Model().fit(dyads[:20]), dyads[20:]), 1)
    0.5
    """
    present, above, equal, _ = _ranked(estimator, X)
    found = present[::-1].cumsum()[::-1]
    return float(present @ (found / (found + above + equal)) / present.sum())


def tie_neg_mean_squared_error(estimator: Any, X: Any, y: Any = None) -> float:
    """Return minus the mean squared error of the expected ties: for binary ones, Brier's score.

    The arguments are those of `tie_roc_auc`.

    Examples
    --------
    >>> from sknetmodels import Dyads, P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> dyads = Dyads(load_hansell())
    >>> round(tie_neg_mean_squared_error(P1Model().fit(dyads[:20]), dyads[20:]), 1)
    -0.2
    """
    model, network = _read(estimator, X)
    errors = (((ties - means) ** 2).sum() for ties, means in predicted_chunks(model, network))
    return float(-sum(errors) / network.n_observed)


def _read(estimator: Any, X: Any) -> tuple[Any, Network]:
    model, X = unwrap(estimator, X)
    network = as_read_by(model, X)
    if network.n_observed == 0:
        raise ValueError("X has no observed dyad to score. Hold out more, or use fewer folds.")
    return given(model, network), network


def _predict(model: Any, rows: Array, columns: Array) -> Array:
    labels = model.nodes_.to_numpy()
    return model.predict_ties(pairs=np.column_stack([labels[rows], labels[columns]]))


def predicted_chunks(model: Any, network: Network) -> Iterator[tuple[Array, Array]]:
    """Yield the observed ties and their predictions."""
    for rows, columns in network._mask.ties(network.directed):
        if len(rows):
            yield lookup(network.adjacency, rows, columns), _predict(model, rows, columns)


def _ranked(estimator: Any, X: Any) -> tuple[Array, Array, Array, int]:
    """For each distinct prediction of a present tie, in rising order, count those ties, and the
    absent ones predicted above and equal to it. Also count all the absent ones."""
    model, network = _read(estimator, X)
    rows, columns, values = each_tie(network.adjacency, network.directed)
    chosen = values > 0
    n_absent = network.n_observed - int(chosen.sum())
    if not chosen.any() or not n_absent:
        raise ValueError("Ranking needs both ties above zero and others. Use fewer folds.")
    # Single precision, so that rounding cannot part predictions that are equal.
    predictions = _predict(model, rows[chosen], columns[chosen]).astype(np.float32)
    levels, present = np.unique(predictions, return_counts=True)
    above, equal = np.zeros((2, len(levels)))
    for ties, means in predicted_chunks(model, network):
        absent = np.sort(means[ties <= 0].astype(np.float32))
        left, right = (np.searchsorted(absent, levels, side) for side in ("left", "right"))
        above, equal = above + len(absent) - right, equal + right - left
    return present, above, equal, n_absent
