"""scikit-learn's own checks, splitters, searches and pipelines, all unmodified."""

import networkx as nx
import numpy as np
import pytest
from sklearn import model_selection
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from sknetmodels import Dyads, ErdosRenyi, Network, StochasticBlockModel
from sknetmodels.datasets import make_blockmodel
from sknetmodels.model_selection import one_standard_error

from .helpers import ROOT, make_hasty_model, make_model, slow


def expected_failures(estimator):
    rows = "Rows taken apart from their columns are new nodes, no longer the fitted ones."
    shape = (
        "It takes whatever has predict_proba for a classifier; blocks are not classes."
        if hasattr(estimator, "predict_proba")
        else "It wants one prediction a row, and a network model predicts one a pair of nodes."
    )
    return {
        "check_methods_sample_order_invariance": rows,
        "check_methods_subset_invariance": rows,
        "check_estimator_sparse_array": shape,
        "check_estimator_sparse_matrix": shape,
    }


# The checks pass kernel matrices: real ties with a filled diagonal.
@pytest.mark.filterwarnings(
    "ignore:Dropped .* self-loop",
    "ignore:X is a square matrix",
    "ignore:The ties have values",
    "ignore:(P2Model|MixedMembershipBlockModel) did not converge",  # they are cut short
)
@parametrize_with_checks(
    [
        make_model("erdos_renyi-normal", family="auto"),
        make_model("blocks-normal", family="auto"),
        make_model("ergm-edges"),
        make_model("ergm-normal"),
        make_model("p1"),
        make_hasty_model("p2"),
        make_model("covariate"),
        make_hasty_model("mixed"),
        make_hasty_model("glm"),
        make_model("classifier", cv=2),
        make_model("stack-bernoulli", cv=2, estimators=[ErdosRenyi()]),
    ],
    expected_failed_checks=expected_failures,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def planted(seed=0):
    return make_blockmodel([40, 40, 40], 0.05 + 0.35 * np.eye(3), random_state=seed)


MODEL = StochasticBlockModel(n_init=1, random_state=0)
GRID = {"n_blocks": [1, 2, 3, 4, 5]}
SHUFFLED = KFold(5, shuffle=True, random_state=0)


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
@pytest.mark.parametrize("wrap", [Dyads, Network, Network.to_numpy, lambda x: x.adjacency])
def test_both_splits_recover_a_planted_count(wrap, seed):
    search = GridSearchCV(MODEL, GRID, cv=SHUFFLED, refit=one_standard_error, error_score="raise")
    assert search.fit(wrap(planted(seed))).best_params_ == {"n_blocks": 3}
    assert len(search.best_estimator_.labels_) == 120


@pytest.mark.parametrize("wrap", [Dyads, Network])
def test_both_splits_recover_a_count_under_degree_correction(wrap):
    theta = np.random.default_rng(0).gamma(2, 0.5, 150)
    network = make_blockmodel(
        [50] * 3, 0.2 + 1.5 * np.eye(3), family="poisson", propensities=theta, random_state=0
    )
    model = StochasticBlockModel(degree_corrected=True, n_init=1, random_state=0)
    search = GridSearchCV(model, GRID, cv=SHUFFLED, refit=one_standard_error).fit(wrap(network))
    assert search.best_params_ == {"n_blocks": 3}


@pytest.mark.parametrize("wrap", [Dyads, Network])
@pytest.mark.parametrize(
    "splitter",
    [
        KFold(2, shuffle=True, random_state=0),
        model_selection.ShuffleSplit(2, test_size=0.25, random_state=0),
        model_selection.RepeatedKFold(n_splits=3, n_repeats=2, random_state=0),
    ],
)
def test_splitters_and_validation_curves(wrap, splitter):
    _, scores = model_selection.validation_curve(
        MODEL, wrap(planted()), None, param_name="n_blocks", param_range=[1, 3], cv=splitter
    )
    assert (scores[1] > scores[0]).all()


def test_more_rounds_teach_more():
    _, _, scores = model_selection.learning_curve(
        StochasticBlockModel(3, random_state=0), Dyads(planted()), None, train_sizes=[0.1, 1.0]
    )
    assert (scores[1] > scores[0]).all()


def test_halving_search():
    search = model_selection.HalvingGridSearchCV(
        MODEL, GRID, min_resources=50, factor=2, refit=one_standard_error, random_state=0
    )
    assert search.fit(Dyads(planted())).best_params_ == {"n_blocks": 3}


def test_nested_and_parallel_searches_agree():
    search, dyads = GridSearchCV(MODEL, {"n_blocks": [1, 3]}, cv=3), Dyads(planted())
    serial = cross_val_score(search, dyads, cv=3)
    assert (cross_val_score(search, dyads, cv=3, n_jobs=2) == serial).all()
    assert (
        serial == cross_val_score(StochasticBlockModel(3, n_init=1, random_state=0), dyads, cv=3)
    ).all()


@pytest.mark.parametrize("wrap", [Dyads, Network])
def test_pipeline_that_ends_in_a_model(wrap):
    search = GridSearchCV(Pipeline([("model", MODEL)]), {"model__n_blocks": [1, 3]}, cv=SHUFFLED)
    assert search.fit(wrap(planted())).best_params_ == {"model__n_blocks": 3}


def test_dyads_pass_through_a_transformer():
    pipeline, dyads = make_pipeline(FunctionTransformer(), MODEL), Dyads(planted())
    assert (cross_val_score(pipeline, dyads) == cross_val_score(MODEL, dyads)).all()


def test_memberships_feed_a_classifier():
    network = planted()
    pipeline = make_pipeline(StochasticBlockModel(3, random_state=0), LogisticRegression())
    assert cross_val_score(pipeline, network, network.node_data["block"]).mean() > 0.95


def test_pandas_output():
    graph = nx.florentine_families_graph()
    model = StochasticBlockModel(random_state=0).set_output(transform="pandas")
    table = model.fit_transform(nx.to_pandas_adjacency(graph))
    assert list(table.index) == list(graph)
    assert list(table.columns) == ["stochasticblockmodel0", "stochasticblockmodel1"]


def test_the_readme_quotes_the_refusal_of_bare_graphs():
    with pytest.raises(ValueError, match="Precomputed") as refusal:
        GridSearchCV(MODEL, GRID).fit(nx.karate_club_graph())
    assert str(refusal.value) in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["erdos_renyi-bernoulli", "blocks-bernoulli"])
def test_cross_val_predict_on_dyads_is_not_silent(name):
    with pytest.warns(UserWarning, match="cross_val_predict does not give held-out"):
        model_selection.cross_val_predict(make_model(name), Dyads(planted()))
