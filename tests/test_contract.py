"""What every estimator promises. A new one joins by a row in `support.py`.

Every promise is tested on every variant, in each direction. Where that takes long, the default run
takes a choice that meets each variant or each engine, and the other cases are slow tests.
"""

import copy
import functools
import pickle
import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score, train_test_split

from sknetmodels import Dyads, Network

from .helpers import (
    brute_force_score,
    case,
    cases,
    list_cases,
    make_hasty_model,
    make_model,
    make_network,
    with_gaps,
)
from .support import AWKWARD, VARIANTS

pytestmark = pytest.mark.filterwarnings(
    # What `summary` says of its own intervals.
    "ignore:Many nodes have few ties",
    "ignore:Beside latent terms",
    "ignore:The blocks are uncertain",
    # Hasty fits and short chains stop early on purpose. Where it matters, tests ask `converged_`.
    "ignore::sklearn.exceptions.ConvergenceWarning",
)
every_case = cases()
every_variant = pytest.mark.parametrize("name", VARIANTS)


def has_turn(name, directed, turn):
    """Whether this is the one case of its engine that the default run takes at this turn."""
    alike = [x for x in list_cases() if VARIANTS[x[0]].engine == VARIANTS[name].engine]
    return alike[turn % len(alike)] == (name, directed)


def each_engine(turn):
    chosen = [case(*x, quick=has_turn(*x, turn)) for x in list_cases()]
    return pytest.mark.parametrize(("name", "directed"), chosen)


def each_variant(turn, and_costly=False):
    """Take one direction of each variant. Of the costly ones, take by default one an engine."""

    def is_quick(row, name, directed):
        variant = VARIANTS[name]
        if variant.is_sampled or (variant.is_costly and not and_costly):
            return has_turn(name, directed, turn)
        return directed == variant.directions[(turn + row) % len(variant.directions)]

    chosen = [case(*x, quick=is_quick([*VARIANTS].index(x[0]), *x)) for x in list_cases()]
    return pytest.mark.parametrize(("name", "directed"), chosen)


def each_engine_on_each_graph(has_prior):
    def is_quick(name, directed, graph, turn):
        variant = VARIANTS[name]
        if has_prior:
            return has_turn(name, directed, turn)
        if "GLM" in variant.engine:  # the search for an infinite estimate takes seconds
            return graph == "empty" or (
                graph in ("complete", "star") and has_turn(name, directed, turn)
            )
        return has_turn(name, directed, turn + 7) or bool(variant.refusal(graph, directed))

    chosen = [
        case(*x, graph, quick=is_quick(*x, graph, turn))
        for x in list_cases()
        for turn, graph in enumerate(AWKWARD)
        if has_prior or "prior_strength" in VARIANTS[x[0]].model.get_params()
    ]
    return pytest.mark.parametrize(("name", "directed", "graph"), chosen)


@functools.cache
def fitted(name, directed):
    """Return a network and its fit. Tests share them, and so must not change them."""
    network = make_network(name, directed)
    return network, make_hasty_model(name).fit(network)


def over_120(name):
    """Return block sizes at which several nodes share a group of `Dyads`, where that is quick."""
    return (20, 15) if name == "ergm-closure" or VARIANTS[name].is_sampled else (70, 60)


@functools.cache
def fitted_to_rounds(name, directed):
    """Return a network with gaps, its two parts, and the fit to the first. All are shared."""
    network = with_gaps(make_network(name, directed, sizes=over_120(name)))
    train, test = train_test_split(Dyads(network), random_state=0)
    return network, train, test, make_hasty_model(name).fit(train)


def criteria(name, model):
    if VARIANTS[name].likelihood == "conditional":
        return [model.log_likelihood(conditional=True)]
    return [model.log_likelihood(), model.aic(), model.bic()]


def containers(network):
    ties, labels = network.to_numpy(), [f"n{i}" for i in range(network.shape[0])][::-1]
    graph = Network(ties, nodes=labels, directed=network.directed).to_networkx()
    multigraph = (nx.MultiDiGraph if network.directed else nx.MultiGraph)(graph)
    frame = pd.DataFrame(ties, labels, labels)[sorted(labels)]
    formats = sparse.csr_matrix, sparse.coo_array, sparse.lil_array
    yield from ((x, type(x)) for x in (ties, frame, graph, multigraph, network))
    yield from ((kind(ties), kind) for kind in formats)
    yield from ((ties.tolist(), np.ndarray), (Dyads(network), Network))


@each_engine(1)
def test_every_container_gives_the_same_fit_and_gets_its_own_kind_back(name, directed):
    network, reference = fitted(name, directed)
    means, score = reference.predict_ties(), reference.score(network)
    for X, kind in containers(network):
        before = pickle.dumps(Network(X).to_numpy())
        model = make_hasty_model(name).fit(X)
        assert model.directed_ == directed
        assert model.family_ == VARIANTS[name].family
        assert_array_equal(model.predict_ties(X), means)
        assert model.score(X) == score
        sample = model.sample()
        assert type(sample) is kind
        assert Network(sample).nodes.equals(model.nodes_)
        assert pickle.dumps(Network(X).to_numpy()) == before


# A star's effects are far from normal, and the integral over them rightly says so.
@pytest.mark.filterwarnings("ignore:The integral over the random effects is rough")
@each_engine_on_each_graph(has_prior=True)
def test_awkward_graphs_work(name, directed, graph):
    graph = AWKWARD[graph].to_directed() if directed else AWKWARD[graph]
    model = make_model(name).fit(graph)
    assert model.converged_ or VARIANTS[name].is_sampled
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


@each_engine_on_each_graph(has_prior=False)
def test_without_a_prior_only_the_listed_graphs_are_refused(name, directed, graph):
    model = make_hasty_model(name, prior_strength=0)
    cause = VARIANTS[name].refusal(graph, directed)
    graph = AWKWARD[graph].to_directed() if directed else AWKWARD[graph]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if cause:
            with pytest.raises(ValueError, match=cause):
                model.fit(graph)
            return
        model.fit(graph)
    caught = [w for w in caught if not re.search("are infinite|undetermined", str(w.message))]
    assert [w.category.__name__ for w in caught] == ["ConvergenceWarning"] * (not model.converged_)
    assert np.isfinite([criteria(name, model)[0], model.score(graph)]).all()
    assert np.isfinite(model.predict_ties()).all()
    assert not model.summary().isna().any(axis=None)
    assert len(model.sample()) == len(graph)


@each_variant(4)
def test_a_held_out_tie_cannot_reach_the_fit(name, directed):
    network, _, test, first = fitted_to_rounds(name, directed)
    held_out = ~np.isnan(test.network.to_numpy())
    other = make_network(name, directed, sizes=over_120(name), contrast=-0.2, seed=1).to_numpy()
    altered = Network(np.where(held_out, other, network.to_numpy()), node_data=network.node_data)
    assert (altered.adjacency != network.adjacency).nnz > 20
    second = make_hasty_model(name).fit(train_test_split(Dyads(altered), random_state=0)[0])
    assert first.predict_ties().tobytes() == second.predict_ties().tobytes()
    assert criteria(name, first) == criteria(name, second)
    pd.testing.assert_frame_equal(first.summary(), second.summary(), check_exact=True)


@each_variant(4)
def test_held_out_rounds_are_exactly_like_nan(name, directed):
    _, train, test, by_rounds = fitted_to_rounds(name, directed)
    if name.startswith("sampled"):
        # The two chains use their random numbers in another order, and so agree only in the mean.
        model = make_model(name, blocks="block", n_draws=400)
        ties = Network(train.network.to_numpy(), node_data=train.network.node_data)
        by_rounds, by_nan = (clone(model).fit(X).predict_ties() for X in (train, ties))
        assert abs(by_rounds - by_nan).mean() < 0.05 * abs(by_nan).mean()
        return
    by_nan = make_hasty_model(name).fit(train.network.to_numpy())
    if VARIANTS[name].engine == "ensemble":  # whose inner folds follow any rounds
        assert by_rounds.score(test) == pytest.approx(by_nan.score(test), rel=0.01)
        return
    assert_allclose(by_rounds.predict_ties(), by_nan.predict_ties(), atol=2e-3)
    assert by_rounds.score(test) == pytest.approx(by_nan.score(test), rel=1e-4)


@cases(("erdos_renyi", "blocks", "corrected", "reciprocity"))  # ERGMs: by enumeration, in ergm/
def test_score_is_the_brute_force_sum_over_held_out_dyads(name, directed):
    train, test = train_test_split(Dyads(with_gaps(make_network(name, directed))), random_state=0)
    model = make_model(name).fit(train)
    assert model.score(test) == pytest.approx(brute_force_score(model, test.network), rel=1e-8)


def assert_samples_match_predictions(name, directed, sizes, n_samples):
    precise = {"effective_size": 3000} if VARIANTS[name].is_simulated else {}
    ties = make_network(name, directed, sizes=sizes).to_numpy()
    model = make_hasty_model(name, **precise).fit(ties)
    samples, means = np.array(model.sample(n_samples)), model.predict_ties()
    # A rare tie's sample variance can be zero, but whole numbers vary by at least m (1 - m).
    least = 0 if VARIANTS[name].family == "normal" else means * (1 - means)
    error = np.sqrt((np.maximum(samples.var(axis=0), least) + 1e-3) / n_samples)
    assert abs((samples.mean(axis=0) - means) / error).max() < 4.5
    totals = samples.sum(axis=(1, 2))
    assert abs(totals.mean() - means.sum()) < 4 * totals.std() / np.sqrt(n_samples)
    assert directed or (samples == samples.transpose(0, 2, 1)).all()


@each_variant(1, and_costly=True)
def test_means_of_samples_match_predictions(name, directed):
    assert_samples_match_predictions(name, directed, (8, 7), 200)


@pytest.mark.slow
@every_case
def test_means_of_many_samples_match_predictions(name, directed):
    assert_samples_match_predictions(name, directed, (6, 5), 1000)


@each_variant(0)
def test_pairs_and_reordered_inputs_follow_labels(name, directed):
    network = make_network(name, directed)
    network = Network(network.to_numpy(), nodes=[f"n{i}" for i in range(22)], directed=directed)
    model = make_hasty_model(name).fit(network)
    means = model.predict_ties()
    pairs = [("n3", "n20"), ("n20", "n3"), ("n1", "n1")]
    assert_allclose(model.predict_ties(pairs=pairs), [means[3, 20], means[20, 3], 0])
    order = np.random.default_rng(0).permutation(22)
    shuffled = network[np.ix_(order, order)]
    assert_array_equal(model.predict_ties(shuffled), means[np.ix_(order, order)])
    assert model.score(shuffled) == model.score(network)


@each_engine(0)
def test_both_splits_give_finite_scores(name, directed):
    network = make_network(name, directed)
    by_network, by_matrix, by_dyads = (
        cross_val_score(make_hasty_model(name), X, cv=2, error_score="raise")
        for X in (network, network.to_numpy(), Dyads(network))
    )
    assert_array_equal(by_network, by_matrix)
    assert np.isfinite([by_network, by_dyads]).all()


@each_variant(0, and_costly=True)
def test_new_nodes_are_scored_and_samples_keep_the_direction(name, directed):
    network, model = fitted(name, directed)
    rows = network.to_numpy()[:1]
    assert np.isfinite(model.score(rows))
    assert model.predict_ties(rows).shape == rows.shape
    assert hasattr(model, "transform") == bool(VARIANTS[name].estimator.places)
    if VARIANTS[name].estimator.places:
        assert model.transform(rows).shape == (1, len(model.get_feature_names_out()))
    ties = model.sample().to_numpy()
    assert (ties != ties.T).any() == directed


@every_variant
def test_the_likelihood_is_of_the_listed_kind(name):
    model, kind = fitted(name, True)[1], VARIANTS[name].likelihood
    assert np.isfinite(criteria(name, model)).all()
    if kind == "conditional":
        with pytest.raises(ValueError, match="held-out score"):
            model.log_likelihood()
    else:
        assert model.traits().likelihood == kind


@every_variant
def test_copies_behave_alike(name):
    network, model = fitted(name, True)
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
    network, model = copy.deepcopy(fitted(name, True))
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
    setting = next(x for x in ("prior_strength", "n_init", "cv") if x in model.get_params())
    with pytest.raises(ValueError, match=f"{setting} must be"):
        model.set_params(**{setting: -1}).fit(network)
    assert model.score(network) == score
