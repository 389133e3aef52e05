"""One leaderboard for all families of model."""

from __future__ import annotations

import time
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import KFold, PredefinedSplit, check_cv
from tqdm.auto import tqdm

from .._utils import check_choice, run_tasks
from ..base import NetworkModel, unwrap
from ..families import DENSITIES
from ..metrics import tie_average_precision, tie_neg_mean_squared_error, tie_roc_auc
from ..network import Dyads, Network
from ..preprocessing import Binarize
from ._errors import error_ratio


class _Outcome(NamedTuple):
    """What a model's score is of."""

    description: str
    ties: str  # a digest


class _Run(NamedTuple):
    score: float = np.nan
    seconds: float = np.nan
    converged: bool = False
    outcome: _Outcome | None = None
    error: str = ""


def compare_models(
    models: Mapping[Hashable, Any],
    X: Any,
    *,
    cv: Any = 5,
    hold_out: str = "dyads",
    scoring: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Rank models by their held-out scores on the same folds.

    Parameters
    ----------
    models : mapping of name to estimator, pipeline or search
        Copies are fitted. A search chooses anew within each fold, so its score is not flattered.
    X : any input of `Network`, or `Dyads`
    cv : int or splitter, default=5
    hold_out : {"dyads", "nodes"}, default="dyads"
        With an integer ``cv``, nodes are shuffled by a fixed seed, and each fold gets its share
        of each of two modes.
    scoring : callable, optional
        Such as `sknetmodels.metrics.tie_roc_auc`. By default the models' own ``score``.
    n_jobs : int, optional
        Fits to run at once.
    verbose : bool, default=False
        Show a progress bar over the fits.

    Returns
    -------
    DataFrame
        By name, best first. ``score`` is the mean over the folds. ``difference`` is from the best,
        and ``difference_std_error`` is paired by fold, so it is the one to judge a gap by. Both
        errors allow for folds that overlap, so repeated splits make them steadier and not smaller.
        Folds share training data, so they are rough. ``fit_time`` is in seconds a fold,
        ``converged`` covers every fold, and ``error`` says why a model has no score.

    Raises
    ------
    ValueError
        If the models score different outcomes: other tie values, or a density and a probability.

    Examples
    --------
    >>> from sknetmodels import ErdosRenyi, P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> table = compare_models({"flat": ErdosRenyi(), "p1": P1Model()}, load_hansell())
    >>> table.index.tolist()
    ['p1', 'flat']
    """
    _check(models, scoring)
    X, folds = _split(X, cv, hold_out)
    ratio = error_ratio([test for _, test in folds], X.shape[0])
    runs: dict[Hashable, list[_Run]] = {name: [] for name in models}
    with tqdm(total=len(models) * len(folds), desc="Fits", disable=not verbose) as bar:
        # The first fold shows a mismatch of outcomes before the others are paid for.
        for batch in (folds[:1], folds[1:]):
            names = [name for name in models if not any(run.error for run in runs[name])]
            bar.update((len(models) - len(names)) * len(batch))
            jobs = [(name, fold) for name in names for fold in batch]
            tasks = [(models[name], *fold) for name, fold in jobs]
            results = run_tasks(partial(_run, X, scoring), tasks, n_jobs)
            for (name, _), run in zip(jobs, results, strict=True):
                runs[name].append(run)
                bar.update()
            _check_outcomes(runs)
    return _tabulate(runs, len(folds), ratio)


def _check(models: Any, scoring: Any) -> None:
    if not isinstance(models, Mapping) or not models:
        raise TypeError("models must map names to estimators, such as {'p1': P1Model()}.")
    for name, model in models.items():
        if isinstance(model, type) or not hasattr(model, "fit"):
            raise TypeError(
                f"models[{name!r}] must be an estimator such as P1Model(), not {model!r}."
            )
    if scoring is not None and not callable(scoring):
        raise TypeError(f"scoring must be a function from sknetmodels.metrics, not {scoring!r}.")


def _split(X: Any, cv: Any, hold_out: str) -> tuple[Any, list[Any]]:
    check_choice(hold_out, "hold_out", ("dyads", "nodes"))
    if hold_out == "dyads":
        X = X if isinstance(X, Dyads) else Dyads(X)
    elif isinstance(X, Dyads):
        raise ValueError("hold_out='nodes' cannot split a Dyads. Pass the network itself.")
    else:
        X = Network(X)
        cv = _folds_of_nodes(X, cv) if np.isscalar(cv) else cv
    folds = list(check_cv(cv).split(np.arange(X.shape[0])))
    if len(folds) < 2:
        raise ValueError("A standard error needs at least two folds. Use more splits.")
    return X, folds


def _folds_of_nodes(network: Network, n_folds: Any) -> Any:
    folds = KFold(n_folds, shuffle=True, random_state=0)
    if not network.mode_sizes:
        return folds
    # Dealt in turn, which unlike StratifiedKFold takes a mode of fewer nodes than folds.
    order = np.lexsort((np.random.default_rng(0).random(network.shape[0]), network.modes))
    return PredefinedSplit(np.argsort(order) % folds.n_splits)


def _run(X: Any, scoring: Any, estimator: Any, train: Any, test: Any) -> _Run:
    training, held_out = X[np.ix_(train, train)], X[np.ix_(test, train)]
    try:
        start, fitted = time.perf_counter(), clone(estimator).fit(training)
        seconds = time.perf_counter() - start
        # A search's own score may be of another metric. A scorer transforms the ties itself.
        model, ties = unwrap(fitted, None if scoring else held_out)
        score = float(scoring(fitted, held_out) if scoring else model.score(ties))
    except Exception as error:  # whatever one model does, the rest go on
        return _Run(error=f"{type(error).__name__}: {error}")
    if np.isnan(score):
        return _Run(error="The score is NaN.")
    return _Run(score, seconds, getattr(model, "converged_", True), _outcome(model, scoring))


def _outcome(model: Any, scoring: Any) -> _Outcome | None:
    if not isinstance(model, NetworkModel):
        return None
    network, family = model.network_, model.family_
    measure = "density" if family in DENSITIES else "probability"
    measure = "ranking's probability" if family == "rank" else measure
    if scoring in (tie_roc_auc, tie_average_precision):
        network, measure = Network(Binarize().fit_transform(network)), "prediction"
    elif scoring is tie_neg_mean_squared_error:
        measure = "prediction"
    direction, ties = "directed" if network.directed else "undirected", network.adjacency
    parts = ties.indptr.astype(np.int64), ties.indices.astype(np.int64), np.array(ties.data)
    digest = joblib.hash((measure, direction, network.n_observed, *parts))
    return _Outcome(
        f"the {measure} of {direction} {network.kind} ties of total {ties.sum():g}", digest
    )


def _check_outcomes(runs: dict[Hashable, list[_Run]]) -> None:
    for fold in range(max(map(len, runs.values()))):
        groups: dict[str, tuple[str, list[Hashable]]] = {}
        for name, own in runs.items():
            if fold < len(own) and (outcome := own[fold].outcome):
                groups.setdefault(outcome.ties, (outcome.description, []))[1].append(name)
        if len(groups) > 1:
            found = "; ".join(f"{names} score {what}" for what, names in groups.values())
            raise ValueError(
                f"These models score different outcomes, and cannot be ranked together: {found}. "
                "Transform the ties once for all of them, or compare each group apart."
            )


def _tabulate(runs: dict[Hashable, list[_Run]], n_folds: int, ratio: float) -> pd.DataFrame:
    errors = [next((run.error for run in own if run.error), "") for own in runs.values()]
    scores = np.full((len(runs), n_folds), np.nan)
    for row, own, error in zip(scores, runs.values(), errors, strict=True):
        row[:] = np.nan if error else [run.score for run in own]
    order = np.argsort(-scores.mean(axis=1), kind="stable")
    with np.errstate(invalid="ignore"):  # of infinite scores
        gaps = scores - scores[order[0]]
        columns = {
            "score": scores.mean(axis=1),
            "std_error": scores.std(axis=1, ddof=1) * ratio,
            "difference": gaps.mean(axis=1),
            "difference_std_error": gaps.std(axis=1, ddof=1) * ratio,
            "fit_time": [np.mean([run.seconds for run in own]) for own in runs.values()],
            "converged": [all(run.converged for run in own) for own in runs.values()],
            "error": errors,
        }
    return pd.DataFrame(columns, pd.Index(list(runs), name="model", tupleize_cols=False)).iloc[
        order
    ]
