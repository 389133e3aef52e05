"""Fit the members without each fold, and tabulate what they and the features say of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._utils import Array, held_warnings, one_blas_thread, run_tasks, warn
from ._features import Describer, oriented
from ._inputs import MEMBER, Inputs, Table
from ._members import check_outcome, fit_member, member_distribution, member_log_odds
from ._training import TrainingDyads


class _Fitted(NamedTuple):
    members: dict[str, Any]
    failures: dict[str, str]
    notes: list[Warning]
    factors: Array | None
    columns: dict[str, Array]


def fit_folds(
    blank: Inputs,
    members: dict[str, Any],
    dyads: TrainingDyads,
    rng: np.random.Generator,
    n_jobs: int | None,
    tick: Callable[[], Any],
    is_quiet: bool,
) -> tuple[Inputs, dict[str, Any], Table]:
    """Return the filled inputs, the members as fitted to all ties, and the table."""
    seeds = rng.integers(2**31, size=blank.folds.size + 1).tolist()
    fits = []
    for fit in run_tasks(partial(_fit_fold, blank, members, dyads), [*enumerate(seeds)], n_jobs):
        fits.append(fit)
        tick()
    failures = {name: cause for fit in fits for name, cause in fit.failures.items()}
    for name, cause in failures.items():
        warn(f"The member {name!r} failed, and was dropped from the stack. {cause}")
    for note in () if is_quiet else fits[-1].notes:
        warn(str(note), type(note))
    kept = [{name: x for name, x in fit.members.items() if name not in failures} for fit in fits]
    notes = [note for fit in fits[:-1] for note in fit.notes if not is_quiet]
    if any(isinstance(note, ConvergenceWarning) for note in notes):
        fault = "A member did not converge on an inner fold. It is judged as it stood."
        warn(fault, ConvergenceWarning)
    lost = {MEMBER + name for name in failures}
    columns = [{k: x for k, x in fit.columns.items() if k not in lost} for fit in fits[:-1]]
    inputs = replace(blank, factors=[fit.factors for fit in fits[:-1]], members=kept[:-1])
    return inputs, kept[-1], _joined(blank, dyads, columns)


def training_table(inputs: Inputs, dyads: TrainingDyads) -> Table:
    """Make again the table of a fit, which is too large to keep."""

    def of_fold(fold: int) -> dict[str, Array]:
        if inputs.family == "bernoulli":
            return inputs.of_ties(fold, *_rows_of(inputs, dyads, fold)[:2])
        return {MEMBER + k: _ask(inputs, x, dyads, fold) for k, x in inputs.members[fold].items()}

    return _joined(inputs, dyads, [of_fold(fold) for fold in range(inputs.folds.size)])


def _fit_fold(
    blank: Inputs, members: dict[str, Any], dyads: TrainingDyads, fold: int, seed: int
) -> _Fitted:
    network, fit = blank.seen_in(fold), _Fitted({}, {}, [], None, {})
    with one_blas_thread():
        for name, member in members.items():
            with held_warnings() as notes:
                try:
                    fit.members[name] = fitted = fit_member(member, network, seed)
                    if blank.family != "bernoulli":
                        check_outcome(fitted, network, blank.family)
                    fit.columns[MEMBER + name] = _ask(blank, fitted, dyads, fold)
                except Exception as error:  # whatever one member does, the rest go on
                    fit.failures[name] = f"{type(error).__name__}: {error}"
            fit.notes.extend(type(note)(f"The member {name!r}: {note}") for note in notes)
        if fold == blank.folds.size:
            return fit
        describer = Describer(blank.seen_in(fold, with_values=True), blank.features)
        fit.columns.update(describer.describe(*_rows_of(blank, dyads, fold)[:2]))
    return fit._replace(factors=describer.factors)


def _rows_of(inputs: Inputs, dyads: TrainingDyads, fold: int) -> tuple[Array, Array, Array]:
    """Return the two ends and the dyad of a fold's rows."""
    parts = dyads.rows, dyads.columns, np.arange(len(dyads.rows))
    rows, columns, places = dyads.arcs() if inputs.family == "bernoulli" else parts
    own = inputs.folds.of_pairs(rows, columns) == fold
    return rows[own], columns[own], places[own]


def _ask(inputs: Inputs, member: Any, dyads: TrainingDyads, fold: int) -> Array:
    rows, columns, places = _rows_of(inputs, dyads, fold)
    if inputs.family == "bernoulli" or not len(rows):
        return member_log_odds(member, inputs.network, *oriented(inputs.network, rows, columns))
    logs = member_distribution(member).log_probability(rows, columns, *dyads.ties[:, places])
    if not (logs < np.inf).all():
        raise ValueError("Its probability of a held-out tie is not finite.")
    return logs


def _joined(inputs: Inputs, dyads: TrainingDyads, by_fold: list[dict[str, Array]]) -> Table:
    parts = [_rows_of(inputs, dyads, fold) for fold in range(len(by_fold))]
    rows, columns, places = map(np.concatenate, zip(*parts, strict=True))
    found = {name: np.concatenate([own[name] for own in by_fold]) for name in by_fold[0]}
    of_covariates = inputs.of_covariates(rows, columns)
    for name in [*found.keys() & of_covariates][:1]:
        raise ValueError(f"A feature and a covariate are both called {name!r}. Rename the feature.")
    found |= of_covariates
    values = np.array([*found.values()], dtype=float).reshape(len(found), len(rows)).T
    folds, ties = inputs.folds.of_pairs(rows, columns), dyads.ties[(rows > columns) * 1, places]
    return Table(
        [*found],
        values,
        np.column_stack([rows, columns]),
        folds,
        places,
        ties,
        dyads.weights[places],
    )
