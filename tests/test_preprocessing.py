"""The transformers against dense arithmetic, in every container and both kinds of split."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, StratifiedKFold, cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline

from sknetmodels import Dyads, ErdosRenyi, Network, P1Model, StochasticBlockModel
from sknetmodels.datasets import load_eies, make_blockmodel
from sknetmodels.preprocessing import Binarize, ImputeNodeData, Symmetrize, TransformTies

from .helpers import load_shared, with_gaps

EIES = with_gaps(Network(load_eies(), dyad_data={"near": np.ones((32, 32))}), 0.1)
CASES = [
    (Binarize(), lambda y: (y > 0) + 0 * y),
    (Binarize(10), lambda y: (y > 10) + 0 * y),
    (Binarize(-1), lambda y: 1 + 0 * y),
    (TransformTies(), np.log1p),
    (TransformTies(lambda y: 2 - y), lambda y: 2 - y),
    (Symmetrize(), lambda y: np.maximum(y, y.T)),
    (Symmetrize("min"), lambda y: np.minimum(y, y.T)),
    (Symmetrize("sum"), lambda y: y + y.T),
    (Symmetrize("mean"), lambda y: (y + y.T) / 2),
]
every_case = pytest.mark.parametrize(
    ("step", "by_hand"), CASES, ids=[repr(c[0])[:22] for c in CASES]
)


def hollow(ties):
    return np.where(np.eye(len(ties)), 0, ties)


@every_case
def test_every_container_keeps_its_labels_and_gaps(step, by_hand):
    ties = EIES.to_numpy()
    for X in (EIES, ties, sparse.csr_array(ties), pd.DataFrame(ties, EIES.nodes, EIES.nodes)):
        for found in (clone(step).fit_transform(X), clone(step).fit(X).transform(X)):
            assert_allclose(found.to_numpy(), hollow(by_hand(ties)))
            assert found.nodes.equals(Network(X).nodes)
    found = clone(step).fit_transform(EIES)
    assert found.node_data.equals(EIES.node_data)
    assert list(found.dyad_data) == ["near"]
    graph = load_eies().to_networkx()
    assert_allclose(
        clone(step).fit(ties[:5, :5]).transform(graph).to_numpy(),
        hollow(by_hand(load_eies().to_numpy())),
    )


@every_case
def test_transforming_commutes_with_both_splits(step, by_hand):
    whole = clone(step).fit_transform(EIES)
    train, test = train_test_split(Dyads(EIES), random_state=0)
    step = clone(step).fit(train)
    for part, exact in zip(
        (train, test), train_test_split(Dyads(whole), random_state=0), strict=True
    ):
        assert_array_equal(step.transform(part).network.to_numpy(), exact.network.to_numpy())
    found = step.fit(EIES[:20, :20]).transform(EIES[20:, :20])
    assert_array_equal(found.to_numpy(), whole[20:, :20].to_numpy())
    assert (found.directed, found.kind) == (whole.directed, whole.kind)


@pytest.mark.parametrize("wrap", [Dyads, Network])
def test_a_pipeline_scores_as_if_the_data_had_been_prepared(wrap):
    steps = Binarize(5), Symmetrize("min")
    prepared, folds = (
        make_pipeline(*steps).fit_transform(EIES),
        KFold(2, shuffle=True, random_state=0),
    )
    found = cross_val_score(
        make_pipeline(*steps, P1Model()), wrap(EIES), cv=folds, error_score="raise"
    )
    assert_allclose(found, cross_val_score(P1Model(), wrap(prepared), cv=folds))


def test_rows_of_a_bare_matrix():
    ties = EIES.to_numpy()
    found = cross_val_score(make_pipeline(Binarize(), ErdosRenyi()), ties, error_score="raise")
    assert_allclose(found, cross_val_score(ErdosRenyi(), Network(ties, weight=None)))
    with pytest.warns(UserWarning, match="only the ties that the new nodes send"):
        assert not Symmetrize().fit(ties[:20, :20]).transform(ties[20:, :20]).directed


def test_square_new_rows_of_a_bare_matrix_stay_new_nodes():
    ties = make_blockmodel([20, 20], 0.05 + 0.6 * np.eye(2), random_state=0).to_numpy()
    model = make_pipeline(Binarize(), StochasticBlockModel(random_state=0))
    folds = KFold(2, shuffle=True, random_state=0)
    assert_allclose(*(cross_val_score(model, X, cv=folds) for X in (ties, Network(ties))))


def test_imputing_keeps_ordered_categories():
    grade = pd.Categorical(["low", None, "high", "high"], ["low", "high"], ordered=True)
    found = ImputeNodeData().fit_transform(Network(np.zeros((4, 4)), node_data={"grade": grade}))
    assert found.node_data["grade"].cat.codes.tolist() == [0, 1, 1, 1]


def test_a_slice_that_looks_binary_keeps_the_kind_of_the_whole():
    part = Network([[0, 1, 4], [1, 0, 0], [4, 0, 0]])[:2, :2]
    assert TransformTies("sqrt").fit_transform(part).kind == "real"


def test_imputed_values_come_from_the_fitted_nodes_alone():
    data = {"age": [20, 30, None, 41, 90, None], "team": ["a", "b", "b", None, "a", None]}
    network = Network(np.zeros((6, 6)), node_data=data)
    step = ImputeNodeData().fit(network[:4, :4])
    assert step.fill_values_ == {"age": 30, "team": "b"}
    assert step.transform(network[4:, :4]).node_data.to_numpy().tolist() == [[90, "a"], [30, "b"]]
    found = ImputeNodeData("team", strategy="constant", fill_value="none").fit_transform(
        Dyads(network)
    )
    assert found.network.node_data.isna().sum().tolist() == [2, 0]
    assert network.node_data.isna().sum().tolist() == [2, 2]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (TransformTies(np.log), "value 0 into -inf"),
        (TransformTies(lambda y: y / y.max()), "each tie alone"),
        (TransformTies(stats.rankdata), "each tie alone"),
        (TransformTies(np.sum), "one number for each"),
        (TransformTies("__import__('os')"), "function"),
        (Symmetrize("either"), "rule"),
        (ImputeNodeData("height"), "no node attribute"),
        (ImputeNodeData(strategy="mean"), "'discipline' is no number"),
        (ImputeNodeData(strategy="constant"), "fill_value"),
    ],
)
def test_bad_settings(step, message):
    with pytest.raises(ValueError, match=message):
        step.fit_transform(EIES)


def test_blocks_predict_the_leaning_of_held_out_blogs():
    blogs = Symmetrize().fit_transform(Network(load_shared("polblogs", True), weight=None))
    largest = np.flatnonzero(
        blogs.nodes.isin(max(nx.connected_components(blogs.to_networkx()), key=len))
    )
    blogs, model = (
        blogs[np.ix_(largest, largest)],
        StochasticBlockModel(degree_corrected=True, n_init=1, random_state=0),
    )
    pipeline = make_pipeline(Binarize(), model, LogisticRegression()).set_output(transform="pandas")
    folds, leaning = StratifiedKFold(3, shuffle=True, random_state=0), blogs.node_data["leaning"]
    assert cross_val_score(pipeline, blogs, leaning, cv=folds, error_score="raise").mean() > 0.9


@pytest.mark.parametrize("model", [StochasticBlockModel(random_state=0), P1Model()])
def test_features_come_as_a_labelled_dataframe(model):
    pipeline = make_pipeline(Binarize(), model).set_output(transform="pandas")
    train, test = EIES[:20, :20], EIES[20:, :20]
    for found, rows in ((pipeline.fit_transform(train), train), (pipeline.transform(test), test)):
        assert list(found) == list(model.get_feature_names_out())
        assert found.index.equals(rows.nodes)
