"""The leaderboard against scikit-learn's own cross-validation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from sknetmodels import Dyads, ErdosRenyi, P1Model, QuasiIndependence, StochasticBlockModel
from sknetmodels.datasets import load_eies, load_hansell
from sknetmodels.metrics import tie_neg_mean_squared_error, tie_roc_auc
from sknetmodels.model_selection import compare_models
from sknetmodels.preprocessing import Binarize, Symmetrize, TransformTies

PUPILS = load_hansell()
MODELS = {
    "flat": ErdosRenyi(),
    "p1": P1Model(),
    "search": GridSearchCV(
        StochasticBlockModel(n_init=1, random_state=0), {"n_blocks": [1, 2]}, cv=2
    ),
}


@pytest.mark.parametrize(
    ("settings", "X", "cv"),
    [
        ({}, Dyads(PUPILS), 3),
        ({"scoring": tie_roc_auc, "n_jobs": 2}, Dyads(PUPILS), 3),
        ({"hold_out": "nodes"}, PUPILS, KFold(3, shuffle=True, random_state=0)),
    ],
)
def test_scores_and_paired_differences(settings, X, cv):
    table = compare_models(MODELS, PUPILS.to_networkx(), cv=3, **settings)
    scoring = settings.get("scoring")
    folds = np.array(
        [cross_val_score(MODELS[name], X, cv=cv, scoring=scoring) for name in table.index]
    )
    assert table["score"].is_monotonic_decreasing
    for columns, values in (
        (["score", "std_error"], folds),
        (["difference", "difference_std_error"], folds - folds[0]),
    ):
        assert_allclose(
            table[columns].T, [values.mean(axis=1), stats.sem(values, axis=1)], atol=1e-12
        )
    assert (table["fit_time"] > 0).all()
    assert not hasattr(MODELS["p1"], "network_")


def test_a_searchs_own_metric_is_not_ranked_against_log_scores():
    search = GridSearchCV(ErdosRenyi(), {"prior_strength": [1]}, scoring=tie_neg_mean_squared_error)
    table = compare_models({"search": search, "plain": ErdosRenyi()}, PUPILS)
    assert table["difference"].tolist() == [0, 0]


def test_rankings_of_the_same_ties_are_comparable():
    models = {"counts": QuasiIndependence(), "binary": make_pipeline(Binarize(), P1Model())}
    assert compare_models(models, load_eies(), scoring=tie_roc_auc)["score"].min() > 0.8


class Coin(BaseEstimator):
    """A user's own model."""

    def fit(self, X, y=None):
        self.chance_ = 0.5
        return self

    def score(self, X, y=None):
        return np.log(self.chance_)


def test_a_failure_gets_a_row_and_the_rest_go_on(capsys):
    models = {"broken": P1Model(covariates="nodematch('height')"), "coin": Coin(), "p1": P1Model()}
    table = compare_models(models, PUPILS, verbose=True)
    assert table.index.tolist() == ["p1", "coin", "broken"]
    assert "height" in table.loc["broken", "error"]
    assert table["score"].isna().tolist() == [False, False, True]
    assert "15/15" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:The ties have values")
@pytest.mark.parametrize(
    "other",
    [
        ErdosRenyi(family="normal"),
        P1Model(),
        make_pipeline(Binarize(), P1Model()),
        make_pipeline(Symmetrize(), QuasiIndependence()),
        make_pipeline(TransformTies(lambda y: np.minimum(y, 50)), QuasiIndependence()),
    ],
)
def test_different_outcomes_are_refused(other):
    with pytest.raises(ValueError, match=r"different outcomes.*'counts'.*'other'"):
        compare_models({"counts": QuasiIndependence(), "other": other}, load_eies())


def test_predictions_of_the_same_ties_are_comparable_whatever_the_family():
    models = {"counts": QuasiIndependence(), "normal": ErdosRenyi(family="normal")}
    assert (
        compare_models(models, load_eies(), scoring=tie_neg_mean_squared_error).index[0] == "counts"
    )
