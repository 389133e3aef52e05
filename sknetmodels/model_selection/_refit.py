"""A rule by which a search picks its model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np


def one_standard_error(cv_results: Mapping[str, Any], metric: str = "score") -> int:
    """Pick the first candidate whose mean score is within one standard error of the best.

    Pass it as ``refit=`` to a search whose grid lists simpler models first. The standard error is
    that of the candidate's difference from the best, paired by fold, since folds differ far more
    than close models do. A candidate with a failed or infinite score is never picked.

    Parameters
    ----------
    cv_results : mapping
        A search's ``cv_results_``.
    metric : str, default="score"
        The scorer to use, where the search has several.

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
    errors = shortfalls.std(axis=1, ddof=1) / np.sqrt(len(folds))
    return int(candidates[np.argmax(shortfalls.mean(axis=1) <= errors)])
