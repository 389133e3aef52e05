"""Repeated splits are not new data."""

from functools import partial

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, KFold, RepeatedKFold, ShuffleSplit

from sknetmodels import Dyads, ErdosRenyi, P1Model
from sknetmodels.datasets import load_hansell
from sknetmodels.model_selection import compare_models, one_standard_error
from sknetmodels.model_selection._errors import error_ratio
from sknetmodels.plotting import plot_selection

SPLITTERS = {
    "folds": KFold(5),
    "many folds": KFold(20),
    "repeated": RepeatedKFold(n_splits=3, n_repeats=15, random_state=0),
    "shuffles": ShuffleSplit(100, test_size=0.2, random_state=0),
    "few halves": ShuffleSplit(8, test_size=0.5, random_state=0),
    "a count": ShuffleSplit(60, test_size=4, random_state=0),
}
every_splitter = pytest.mark.parametrize("cv", SPLITTERS.values(), ids=SPLITTERS)


@every_splitter
def test_the_squared_error_is_unbiased_for_the_variance_of_the_mean(cv):
    values = np.random.default_rng(0).normal(size=(40, 20_000))
    held_out = [rows for _, rows in cv.split(values)]
    scores = np.array([values[rows].mean(axis=0) for rows in held_out])
    squares = scores.var(axis=0, ddof=1) * error_ratio(held_out, 40) ** 2
    assert squares.mean() == pytest.approx(scores.mean(axis=0).var(), rel=0.04)


def test_a_leaderboards_error_is_that_of_a_mean_over_the_data():
    network, cv = load_hansell(), ShuffleSplit(200, test_size=0.2, random_state=0)
    dyads, flat = Dyads(network), ErdosRenyi().fit(network)
    by_round = [flat.score(dyads[[k]]) for k in range(len(dyads))]
    found = compare_models({"flat": ErdosRenyi()}, network, cv=cv)["std_error"].item()
    assert found == pytest.approx(np.std(by_round, ddof=1) / np.sqrt(len(dyads)), rel=0.15)


def test_folds_that_are_all_alike_are_refused():
    fold = np.arange(20), np.arange(20, 27)
    with pytest.raises(ValueError, match="two folds that differ"):
        compare_models({"p1": P1Model()}, load_hansell(), cv=[fold, fold])


class Shifted(BaseEstimator):
    """Scores zero, or else the held-out values' mean plus ``gain``."""

    def __init__(self, gain=None):
        self.gain = gain

    def fit(self, X):
        self.n_features_in_ = len(X)
        return self

    def score(self, X):
        return 0.0 if self.gain is None else X.mean() + self.gain


def search_with_a_gain_of(n_errors, cv, refit=one_standard_error):
    values = np.random.default_rng(1).normal(size=(40, 1))
    held_out = [rows for _, rows in cv.split(values)]
    scores = [values[rows].mean() for rows in held_out]
    error = np.std(scores, ddof=1) * error_ratio(held_out, 40)
    grid = {"gain": [None, n_errors * error - np.mean(scores)]}
    return GridSearchCV(Shifted(), grid, cv=cv, refit=refit).fit(values), error


@every_splitter
def test_the_rule_reads_the_folds_of_its_search(cv):
    assert [search_with_a_gain_of(gain, cv)[0].best_index_ for gain in (0.99, 1.01)] == [0, 1]


def test_the_rule_alone_warns_of_many_folds_unless_told_their_size():
    search = search_with_a_gain_of(0.8, SPLITTERS["shuffles"])[0]
    with pytest.warns(UserWarning, match="test_size"):
        assert one_standard_error(search.cv_results_) == 0
    assert one_standard_error(search.cv_results_, test_size=0.01) == 1
    told = partial(one_standard_error, test_size=1 / 3)
    picks = [search_with_a_gain_of(x, SPLITTERS["repeated"], told)[0] for x in (0.98, 1.02)]
    assert [search.best_index_ for search in picks] == [0, 1]


def test_the_rule_warns_of_folds_that_cannot_be_made_again():
    values = np.random.default_rng(1).normal(size=(40, 1))
    spent = ShuffleSplit(10, test_size=0.5, random_state=0).split(values)
    with pytest.warns(UserWarning, match="test_size"):
        GridSearchCV(Shifted(), {"gain": [None, 0]}, cv=spent, refit=one_standard_error).fit(values)


def test_the_plot_draws_the_same_error():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    search, error = search_with_a_gain_of(2, SPLITTERS["shuffles"])
    low, high = plot_selection(search).containers[0].lines[2][0].get_segments()[0][:, 1]
    pyplot.close("all")
    assert (high - low) / 2 == pytest.approx(error)
