"""What every estimator promises. A new one joins by entering `helpers.VARIANTS`."""

import copy
import pickle
import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score, train_test_split

import sknetmodels
from sknetmodels import Dyads, Network
from sknetmodels.ergm import DegeneracyError

from .helpers import (
    SIMULATED,
    VARIANTS,
    brute_force_score,
    cases,
    family_of,
    make_model,
    make_network,
    with_gaps,
)

# What `summary` says of its own intervals.
CAVEATS = "ignore:Many nodes have few ties", "ignore:Beside latent terms"
pytestmark = pytest.mark.filterwarnings(*CAVEATS)
every_case = cases()
every_variant = pytest.mark.parametrize("name", VARIANTS)


def over_120(name):
    """Return block sizes at which several nodes share a group of `Dyads`, where that is quick."""
    return (20, 15) if name == "ergm-closure" else (70, 60)


def criteria(name, model):
    """Latent terms have a likelihood only given the nodes' parameters."""
    if name.startswith("latent"):
        return [model.log_likelihood(conditional=True)]
    return [model.log_likelihood(), model.aic(), model.bic()]


def test_every_exported_estimator_is_under_contract():
    exported = (getattr(sknetmodels, name) for name in sknetmodels.__all__)
    estimators = {x for x in exported if isinstance(x, type) and issubclass(x, BaseEstimator)}
    assert estimators == {type(model) for model in VARIANTS.values()}


def containers(network):
    ties, labels = network.to_numpy(), [f"n{i}" for i in range(network.shape[0])][::-1]
    graph = Network(ties, nodes=labels, directed=network.directed).to_networkx()
    multigraph = (nx.MultiDiGraph if network.directed else nx.MultiGraph)(graph)
    frame = pd.DataFrame(ties, labels, labels)[sorted(labels)]
    formats = sparse.csr_matrix, sparse.coo_array, sparse.lil_array
    yield from ((x, type(x)) for x in (ties, frame, graph, multigraph, network))
    yield from ((kind(ties), kind) for kind in formats)
    yield from ((ties.tolist(), np.ndarray), (Dyads(network), Network))


@every_case
def test_every_container_gives_the_same_fit_and_gets_its_own_kind_back(name, directed):
    network = make_network(name, directed)
    reference = make_model(name).fit(network)
    for X, kind in containers(network):
        before = pickle.dumps(Network(X).to_numpy())
        model = make_model(name).fit(X)
        assert model.directed_ == directed
        assert model.family_ == family_of(name)
        assert_array_equal(model.predict_ties(X), reference.predict_ties())
        assert model.score(X) == reference.score(network)
        assert type(model.sample()) is kind
        assert Network(model.sample()).nodes.equals(model.nodes_)
        assert pickle.dumps(Network(X).to_numpy()) == before


AWKWARD = {
    "empty": nx.empty_graph(6),
    "complete": nx.complete_graph(6),
    "two nodes": nx.path_graph(2),
    "isolates": nx.disjoint_union(nx.cycle_graph(5), nx.empty_graph(3)),
    "components": nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(3)),
    "star": nx.star_graph(6),
    "strings": nx.florentine_families_graph(),
    "tuples": nx.grid_2d_graph(3, 2),
}


@every_case
@pytest.mark.parametrize("graph", AWKWARD)
def test_awkward_graphs_work(name, directed, graph):
    graph = AWKWARD[graph].to_directed() if directed else AWKWARD[graph]
    try:
        model = make_model(name).fit(graph)
    except DegeneracyError:
        assert name in SIMULATED
        return
    assert model.converged_
    assert list(model.nodes_) == list(graph) == list(model.sample())
    assert np.isfinite([model.score(graph), *criteria(name, model)]).all()
    assert np.isfinite(model.score(nx.complement(graph)))
    means = model.predict_ties()
    assert np.isfinite(means).all()
    assert not means.diagonal().any()
    if model.family_ == "bernoulli":
        assert ((means > 0) & (means < 1))[~np.eye(len(graph), dtype=bool)].all()
    assert np.isfinite(model.score(np.ones((1, len(graph)))))
    table = model.summary()
    assert list(table.columns[:4]) == ["estimate", "std_error", "lower", "upper"]
    assert table.index.is_unique
    assert not table.isna().any(axis=None)
    assert (table["lower"] <= table["estimate"]).all()
    assert (table["estimate"] <= table["upper"]).all()


@every_case
@pytest.mark.parametrize("graph", AWKWARD)
def test_awkward_graphs_work_or_are_refused_without_a_prior(name, directed, graph):
    graph = AWKWARD[graph].to_directed() if directed else AWKWARD[graph]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model, refusal = make_model(name, prior_strength=0).fit(graph), ""
        except ValueError as error:
            refusal = str(error)
    if refusal:
        assert re.search(
            "variance is zero|is constant|collinear|degenerate|infinite|extreme", refusal
        )
        return
    caught = [w for w in caught if not re.search("are infinite|undetermined", str(w.message))]
    assert [w.category.__name__ for w in caught] == ["ConvergenceWarning"] * (not model.converged_)
    assert np.isfinite([criteria(name, model)[0], model.score(graph)]).all()
    assert np.isfinite(model.predict_ties()).all()
    assert not model.summary().isna().any(axis=None)
    assert len(model.sample()) == len(graph)


@every_case
def test_a_held_out_tie_cannot_reach_the_fit(name, directed):
    network = make_network(name, directed, sizes=over_120(name))
    train, _ = train_test_split(Dyads(network), random_state=0)
    held_out = np.isnan(train.network.to_numpy())
    other = make_network(name, directed, sizes=over_120(name), contrast=-0.2, seed=1).to_numpy()
    altered = Network(np.where(held_out, other, network.to_numpy()), node_data=network.node_data)
    assert (altered.adjacency != network.adjacency).nnz > 20
    first = make_model(name).fit(train)
    second = make_model(name).fit(train_test_split(Dyads(altered), random_state=0)[0])
    assert first.predict_ties().tobytes() == second.predict_ties().tobytes()
    assert criteria(name, first) == criteria(name, second)
    pd.testing.assert_frame_equal(first.summary(), second.summary(), check_exact=True)


@every_case
def test_held_out_rounds_are_exactly_like_nan(name, directed):
    network = make_network(name, directed, sizes=over_120(name))
    train, test = train_test_split(Dyads(with_gaps(network)), random_state=0)
    by_rounds = make_model(name).fit(train)
    by_nan = make_model(name).fit(train.network.to_numpy())
    assert_allclose(by_rounds.predict_ties(), by_nan.predict_ties(), atol=2e-3)
    assert by_rounds.score(test) == pytest.approx(by_nan.score(test), rel=1e-4)


@cases(("erdos_renyi", "blocks", "corrected", "reciprocity"))  # ERGMs: by enumeration, in ergm/
def test_score_is_the_brute_force_sum_over_held_out_dyads(name, directed):
    train, test = train_test_split(Dyads(with_gaps(make_network(name, directed))), random_state=0)
    model = make_model(name).fit(train)
    assert model.score(test) == pytest.approx(brute_force_score(model, test.network), rel=1e-8)


@every_case
def test_means_of_samples_match_predictions(name, directed):
    precise = {"effective_size": 3000} if name in SIMULATED else {}
    model = make_model(name, **precise).fit(make_network(name, directed, sizes=(6, 5)).to_numpy())
    samples = np.array(model.sample(1000))
    error = np.sqrt((samples.var(axis=0) + 1e-3) / len(samples))
    z = (samples.mean(axis=0) - model.predict_ties()) / error
    assert abs(z).max() < 4.5
    totals = samples.sum(axis=(1, 2))
    assert abs(totals.mean() - model.predict_ties().sum()) < 4 * totals.std() / np.sqrt(1000)
    assert directed or (samples == samples.transpose(0, 2, 1)).all()


@every_case
def test_pairs_and_reordered_inputs_follow_labels(name, directed):
    network = make_network(name, directed)
    network = Network(network.to_numpy(), nodes=[f"n{i}" for i in range(22)], directed=directed)
    model = make_model(name).fit(network)
    means = model.predict_ties()
    pairs = [("n3", "n20"), ("n20", "n3"), ("n1", "n1")]
    assert_allclose(model.predict_ties(pairs=pairs), [means[3, 20], means[20, 3], 0])
    order = np.random.default_rng(0).permutation(22)
    shuffled = network[np.ix_(order, order)]
    assert_array_equal(model.predict_ties(shuffled), means[np.ix_(order, order)])
    assert model.score(shuffled) == model.score(network)


@every_case
def test_both_splits_give_finite_scores(name, directed):
    network = make_network(name, directed)
    by_network = cross_val_score(make_model(name), network, cv=3, error_score="raise")
    by_matrix = cross_val_score(make_model(name), network.to_numpy(), cv=3, error_score="raise")
    by_dyads = cross_val_score(make_model(name), Dyads(network), cv=3, error_score="raise")
    assert_array_equal(by_network, by_matrix)
    assert np.isfinite([by_network, by_dyads]).all()


@every_variant
def test_copies_behave_alike(name):
    network = make_network(name, True)
    model = make_model(name).fit(network)
    for twin in (
        pickle.loads(pickle.dumps(model)),
        copy.deepcopy(model),
        clone(model).fit(network),
    ):
        assert twin.score(network) == model.score(network)
        assert_array_equal(twin.sample().to_numpy(), model.sample().to_numpy())
        assert twin.sample().node_data.equals(network.node_data)


@every_variant
def test_use_before_fit_is_refused(name):
    model, X = make_model(name), np.zeros((3, 3))
    calls = dict.fromkeys(["score", "predict", "predict_ties", "predict_proba", "transform"], (X,))
    calls |= dict.fromkeys(["sample", "log_likelihood", "aic", "bic", "icl", "summary"], ())
    for method, arguments in calls.items():
        if hasattr(model, method):
            with pytest.raises(NotFittedError, match="Call 'fit'"):
                getattr(model, method)(*arguments)


@every_variant
def test_bad_input_is_named_and_leaves_the_fit_whole(name):
    network = make_network(name, True)
    model = make_model(name).fit(network)
    score = model.score(network)
    for X, message in [
        (np.zeros((3, 4)), "square"),
        ([[0, np.inf], [0, 0]], r"tie \(0, 1\) is infinite"),
        (np.full((3, 3), np.nan), "no observed dyad"),
        ([[0]], "no observed dyad"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(X)
    with pytest.raises(ValueError, match="unknown node: 99"):
        model.predict_ties(pairs=[(0, 99)])
    with pytest.raises(ValueError, match="one column for each fitted node"):
        model.score(np.zeros((2, 5)))
    with pytest.raises(ValueError, match="prior_strength must be"):
        model.set_params(prior_strength=-1).fit(network)
    assert model.score(network) == score
