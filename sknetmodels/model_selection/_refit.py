"""A rule by which a search picks its model."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._utils import check_real, warn
from ._errors import error_ratio_of_share, error_ratio_of_splitter

_MOST_PLAIN_FOLDS, _USUAL_TEST_SIZE = 10, 0.2


def one_standard_error(
    cv_results: Mapping[str, Any], metric: str = "score", *, test_size: float | None = None
) -> int:
    """Pick the first candidate whose mean score is within one standard error of the best.

    Pass it as ``refit=`` to a search whose grid lists simpler models first. The standard error is
    that of the candidate's difference from the best, paired by fold, since folds differ far more
    than close models do. It allows for folds that overlap, so repeated splits do not shrink it. A
    candidate with a failed or infinite score is never picked.

    Parameters
    ----------
    cv_results : mapping
        A search's ``cv_results_``.
    metric : str, default="score"
        The scorer to use, where the search has several.
    test_size : float, optional
        The share of the data that a fold holds out. As ``refit=``, the rule reads it from the
        search's ``cv``. Called by itself, it takes up to ten folds not to overlap, and more to hold
        out a fifth each, with a warning.

    Returns
    -------
    int
        The candidate's position, which becomes ``best_index_``.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sknetmodels import Dyads, StochasticBlockModel
    >>> from sknetmodels.datasets import make_blockmodel
    >>> network = make_blockmodel([30, 30], [[0.6, 0.1], [0.1, 0.6]], random_state=0)
    >>> model, grid = StochasticBlockModel(random_state=0), {"n_blocks": [1, 2, 3]}
    >>> GridSearchCV(model, grid, refit=one_standard_error).fit(Dyads(network)).best_params_
    {'n_blocks': 2}
    """
    folds: list[Any] = []
    while (key := f"split{len(folds)}_test_{metric}") in cv_results:
        folds.append(cv_results[key])
    if not folds:
        prefix = "split0_test_"
        known = [key.removeprefix(prefix) for key in cv_results if key.startswith(prefix)]
        raise ValueError(
            f"The results hold no scores called {metric!r}, only {known}. Name one, as in "
            "functools.partial(one_standard_error, metric=...)."
        )
    if len(folds) < 2:
        raise ValueError("A standard error needs at least two folds. Use more splits.")
    scores = np.array(folds, dtype=float).T
    usable = np.isfinite(scores).all(axis=1)
    if "iter" in cv_results:  # a halving search's earlier rounds saw less data
        usable &= np.asarray(cv_results["iter"]) == np.max(cv_results["iter"])
    if not usable.any():
        raise ValueError(
            "No candidate has a finite score on every fold. Use a positive prior_strength, or "
            "error_score='raise' to see why fits fail."
        )
    candidates = np.flatnonzero(usable)
    if "iter" in cv_results:
        # Halving lists its survivors by score; their first round has them in the grid's order.
        settings = list(cv_results["params"])
        candidates = np.array(sorted(candidates, key=lambda c: settings.index(settings[c])))
    scores = scores[candidates]
    shortfalls = scores[scores.mean(axis=1).argmax()] - scores
    errors = shortfalls.std(axis=1, ddof=1) * _error_ratio(cv_results, len(folds), test_size)
    return int(candidates[np.argmax(shortfalls.mean(axis=1) <= errors)])


def _error_ratio(cv_results: Mapping[str, Any], n_folds: int, test_size: float | None) -> float:
    if test_size is not None:
        check_real(test_size, "test_size", above=0, below=1)
        return error_ratio_of_share(test_size, n_folds)
    search = _running_search(cv_results)
    if search is not None and (ratio := search(n_folds)) is not None:
        return ratio
    if search is None and n_folds <= _MOST_PLAIN_FOLDS:
        return float(n_folds**-0.5)
    warn(
        f"The results do not say whether their {n_folds} folds overlap, on which the standard "
        "error depends. Each is taken to hold out a fifth of the data. Settle it with test_size=."
    )
    return error_ratio_of_share(_USUAL_TEST_SIZE, n_folds)


def _running_search(cv_results: Mapping[str, Any]) -> Callable[[int], float | None] | None:
    """scikit-learn hands ``refit`` the scores but not the folds, so ask the ``fit`` that called.

    Return its error ratio as a function of the number of folds, or None outside a search.
    """
    frame = inspect.currentframe()
    while frame and (frame := frame.f_back):
        if frame.f_code.co_name != "fit":
            continue
        own = frame.f_locals
        if hasattr(own.get("self"), "cv") and any(x is cv_results for x in own.values()):
            labels = {"y": own.get("y"), "groups": own.get("params", {}).get("groups")}
            n_rows = own["X"].shape[0] if hasattr(own["X"], "shape") else len(own["X"])
            return partial(error_ratio_of_splitter, own["self"].cv, n_rows, **labels)
    return None
