import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, cross_val_score, train_test_split

from sknetmodels import ERGM, Dyads, Network, P1Model
from sknetmodels._loglinear import _contrasts, _curvature, _identification, _likelihood, _predictive
from sknetmodels.base import _scoring
from sknetmodels.datasets import load_hansell, load_krackhardt, load_sampson
from sknetmodels.network import _pair_chunks

from ..helpers import with_gaps
from .oracle import Regression, random_network

pytestmark = pytest.mark.filterwarnings("ignore:Some statistics are at their extreme")

FORMULA = "absdiff('age') + edgecov('distance')"
VARIANTS = pytest.mark.parametrize(
    ("directed", "reciprocity", "node_effects", "blocks", "formula"),
    [
        (True, None, "fixed", None, None),
        (True, "constant", "fixed", None, None),
        (True, "node", "fixed", None, None),
        (True, "node", None, "block", FORMULA),
        (True, "constant", "fixed", "block", None),
        (True, "block", "fixed", "block", FORMULA),
        (True, "block", None, "block", None),
        (False, None, "fixed", None, None),
        (False, None, "fixed", "block", FORMULA),
    ],
)


def covariates_of(network):
    age = network.node_data["age"].to_numpy()
    return {
        "absdiff.age": abs(age[:, None] - age),
        "edgecov.distance": network.dyad_data["distance"],
    }


def both(network, reciprocity, node_effects, blocks, formula, **settings):
    settings = {"prior_strength": 0, "node_effects": node_effects, "blocks": blocks} | settings
    covariates = covariates_of(network) if formula else None
    return (
        P1Model(reciprocity, covariates=formula, **settings).fit(network),
        Regression(network, reciprocity, node_effects, blocks, covariates),
    )


def reported(regression, x, labels):
    """Centre the oracle's parameters as the docstring says, under the names of `summary`."""
    values, named = dict(zip(regression.names, x, strict=True)), {}
    means = {}
    for role in ("sender", "receiver", "node"):
        effects = np.array([values.get((role, i), 0.0) for i in range(len(labels))])
        groups = labels * (role != "node")
        means[role] = np.array([effects[groups == k].mean() for k in groups[[0, 1]]])
        name = {"node": "node_reciprocity"}.get(role, role) if regression.directed else "effect"
        if (role, 0) in values:
            named |= {f"{name}[{i}]": v for i, v in enumerate(effects - means[role][groups])}
    means["receiver"] = means["receiver" if regression.directed else "sender"]
    for kind, total, cell, first, second in [
        ("cell", "density", "block_effect", "sender", "receiver"),
        ("mutual", "reciprocity", "block_reciprocity", "node", "node"),
    ]:
        cells = {
            f"{cell}[{key[1]}, {key[2]}]": value + means[first][key[1]] + means[second][key[2]]
            for key, value in values.items()
            if key[0] == kind
        }
        if cells:
            named[total] = np.mean(list(cells.values()))
        if len(cells) > 1:
            named |= {name: value - named[total] for name, value in cells.items()}
    return named | {name: value for name, value in values.items() if isinstance(name, str)}


@pytest.mark.parametrize(
    ("network", "reciprocity", "error", "log_likelihood"),
    [
        (Network(load_sampson(), weight=None), 3.6996, 0.6693, -139.7022),
        (load_hansell(), 1.3698, 0.4262, -258.3021),
        (load_krackhardt(), 2.2336, 0.5805, -161.2824),
    ],
)
def test_classic_networks_match_an_exact_fit(network, reciprocity, error, log_likelihood):
    model = P1Model(prior_strength=0).fit(network)
    assert model.reciprocity_ == pytest.approx(reciprocity, abs=5e-5)
    assert model.summary().loc["reciprocity", "std_error"] == pytest.approx(error, abs=5e-5)
    assert model.log_likelihood() == pytest.approx(log_likelihood, abs=5e-5)
    assert network.shape[0] != 18 or model.density_ == pytest.approx(-2.4974, abs=5e-5)

    ties, means = network.to_numpy(), model.predict_ties()
    assert_allclose([means.sum(0), means.sum(1)], [ties.sum(0), ties.sum(1)], atol=1e-7)
    pairs = np.triu_indices(len(ties), 1)
    mutual = np.exp(
        model.predictive_distribution().log_probability(*pairs, *np.ones((2, len(pairs[0]))))
    )
    assert mutual.sum() == pytest.approx((ties * ties.T).sum() / 2, abs=1e-7)
    for effects in (model.sender_, model.receiver_):
        assert effects[np.isfinite(effects)].sum() == pytest.approx(0, abs=1e-9)


@VARIANTS
@pytest.mark.parametrize("gaps", [False, True])
def test_estimates_and_errors_match_a_dense_regression(
    directed, reciprocity, node_effects, blocks, formula, gaps
):
    network = random_network(40, directed, seed=1, density=-0.4, spread=0.2, reciprocity=0.6)
    network = with_gaps(network, 0.05) if gaps else network
    model, regression = both(network, reciprocity, node_effects, blocks, formula)
    x, labels = regression.fit(), np.arange(40) % 2 * bool(blocks)
    assert model.log_likelihood() == pytest.approx(regression.log_likelihood(x), abs=1e-7)
    assert_allclose(model.predict_ties(), regression.means(x), atol=1e-6)

    table, expected = model.summary(), reported(regression, x, labels)
    assert set(table.index) == set(expected)
    table = table.loc[list(expected)]
    assert_allclose(table["estimate"], list(expected.values()), atol=1e-5)
    scales = abs(regression.design).max(axis=(0, 1))
    axes = np.diag(1 / scales)
    curvatures = [regression.gradient(x - h) - regression.gradient(x + h) for h in 1e-5 * axes]
    information = np.array(curvatures) / scales / 2e-5
    contrasts = np.array([list(reported(regression, axis, labels).values()) for axis in axes])
    covariance = contrasts.T @ np.linalg.pinv(information, 1e-8, hermitian=True) @ contrasts
    assert_allclose(table["std_error"], np.sqrt(covariance.diagonal()), rtol=1e-5)
    assert model.n_parameters() == np.linalg.matrix_rank(information, 1e-5)


@VARIANTS
@pytest.mark.parametrize("seed", range(6))
def test_the_extended_fit_is_that_of_a_linear_program(
    directed, reciprocity, node_effects, blocks, formula, seed
):
    network = random_network(8 + seed, directed, seed, spread=2)
    if seed % 2:
        network = Network(network, missing=[(0, 1), (1, 0), (2, 5), (5, 2)])
    model, regression = both(network, reciprocity, node_effects, blocks, formula)
    x = regression.restrict_to_face().fit()
    seen, means, expected = ~np.isnan(network.to_numpy()), model.predict_ties(), regression.means(x)
    assert model.converged_
    assert model.log_likelihood() == pytest.approx(regression.log_likelihood(x), abs=1e-5)
    assert model.score(network) * network.n_observed == pytest.approx(
        model.log_likelihood(), abs=1e-5
    )
    assert_allclose(means[seen], expected[seen], atol=1e-5)
    assert_array_equal(means[seen] == 0, expected[seen] == 0)
    assert not model.summary().isna().any(axis=None)


def test_one_warning_names_the_infinite_nodes_and_all_else_works():
    network = load_hansell()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = P1Model(prior_strength=0, random_state=0).fit(network)
    assert len(caught) == 1
    assert "-inf: the sender term of 10, 26, 27; the receiver term of 20." in str(caught[0].message)
    silent = np.isneginf(model.sender_)
    assert_array_equal(silent, network.to_numpy().sum(axis=1) == 0)
    assert not model.predict_ties()[silent].any()
    assert not any(draw.to_numpy()[silent].any() for draw in model.sample(50))
    assert model.summary().loc["sender[10]"].tolist() == [-np.inf, np.inf, -np.inf, np.inf]
    assert model.score(Network(1 - np.eye(27), directed=True, nodes=network.nodes)) == -np.inf
    assert np.isfinite(model.transform(np.eye(2, 27))).all()

    with_prior = P1Model().fit(network)
    assert np.isfinite(with_prior.summary()).all(axis=None)
    assert np.isfinite(cross_val_score(with_prior, Dyads(network))).all()


def test_an_effect_can_be_infinite_because_others_are():
    """Node 0 sends to all who receive anything; it also has the most even degree."""
    ties = np.zeros((24, 24))
    ties[:12, :12] = random_network(12, True, seed=0, density=0, spread=0).to_numpy()
    ties[0, 1:12] = 1
    model = P1Model(prior_strength=0).fit(ties)
    assert model.sender_[0] == np.inf
    assert np.isfinite([model.density_, *model.sender_[1:12], *model.receiver_[1:12]]).all()
    assert np.isneginf([model.sender_[12:], model.receiver_[12:]]).all()
    alone = P1Model(prior_strength=0).fit(ties[:12, :12])
    assert_allclose(model.coef_, alone.coef_, atol=1e-7)
    assert_allclose(model.summary()["std_error"][:2], alone.summary()["std_error"][:2], rtol=1e-6)


def test_a_node_without_observed_dyads_is_undetermined_and_typical():
    ties = load_hansell().to_numpy()
    ties[0], ties[:, 0] = np.nan, np.nan
    with pytest.warns(UserWarning, match="undetermined, shown as 0: the sender term of 0"):
        model = P1Model(prior_strength=0).fit(ties)
    assert model.summary().loc["sender[0]", "std_error"] == np.inf
    # It takes each other node's effects in turn. The clip stands for the infinite ones.
    sender, receiver = np.clip([model.sender_[1:], model.receiver_[1:]], -30, 30)
    sent, received = np.exp(model.density_ + np.array([sender + receiver[0], receiver + sender[0]]))
    mutual = sent * received * np.exp(model.reciprocity_)
    expected = np.mean((sent + mutual) / (1 + sent + received + mutual))
    assert model.predict_ties()[0, 1] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("size", [20, 600])
def test_ties_that_are_all_mutual_give_infinite_reciprocity(size):
    graph = nx.barabasi_albert_graph(size, 4, seed=0)
    model, beta = (P1Model(prior_strength=0).fit(X) for X in (graph.to_directed(), graph))
    assert (model.converged_, model.density_, model.reciprocity_) == (True, -np.inf, np.inf)
    assert_allclose(model.predict_ties(), beta.predict_ties(), atol=1e-6)


@VARIANTS
@pytest.mark.parametrize("prior_strength", [0, 1])
def test_streaming_and_conjugate_gradients_change_nothing(
    directed, reciprocity, node_effects, blocks, formula, prior_strength, monkeypatch
):
    network = random_network(30, directed, seed=2, density=-1.5, spread=1)
    network = Network(network, missing=[(0, 7), (9, 3), (20, 29), (29, 20)])
    arguments = network, reciprocity, node_effects, blocks, formula
    whole, _ = both(*arguments, prior_strength=prior_strength)
    table = whole.summary()
    monkeypatch.setattr(_pair_chunks, "CELLS_PER_CHUNK", 200)
    for module in (_pair_chunks, _likelihood):
        monkeypatch.setattr(module, "KEPT_CELLS", 0)
    monkeypatch.setattr(_curvature, "_DENSE_SIZE", 0)
    streamed, _ = both(*arguments, prior_strength=prior_strength)
    assert streamed.converged_
    assert_allclose(streamed.summary(), table, atol=1e-5)


def test_errors_of_a_large_network_are_near_the_exact_ones(monkeypatch):
    network = random_network(400, True, seed=0, density=-3.5)
    model = P1Model(blocks="block").fit(network)
    exact, n_parameters = model.summary()["std_error"], model.n_parameters()
    for module in (_contrasts, _identification):
        monkeypatch.setattr(module, "MOST_DENSE", 0)
    errors = model.summary()["std_error"]
    assert_allclose(errors[:6], exact[:6], rtol=1e-5)
    assert_allclose(errors[6:], exact[6:], rtol=0.015)
    assert model.n_parameters() == n_parameters


def test_the_prior_is_the_documented_one():
    network = random_network(12, True, seed=0, spread=2)
    regression, density = Regression(network, "constant"), network.n_ties / network.n_observed
    kinds = np.array([name[0] for name in regression.names])
    centre = special.logit(density) * (kinds == "cell")
    precision = 3 / np.where(np.isin(kinds, ["cell", "mutual"]), 5, 2.5) ** 2
    x = optimize.root(lambda x: regression.gradient(x) - precision * (x - centre), centre).x
    means = P1Model(prior_strength=3).fit(network).predict_ties()
    assert_allclose(means, regression.means(x), atol=1e-7)


def test_without_effects_it_is_an_ergm_in_any_units():
    network = random_network(25, True, seed=0)
    formula = f"nodeocov('age') + nodematch('block') + {FORMULA}"
    model = P1Model(node_effects=None, covariates=formula, prior_strength=0).fit(network)
    ergm = ERGM(f"edges + {formula} + mutual").fit(network)
    assert_allclose(model.summary(), ergm.summary()[model.summary().columns], rtol=1e-5)
    assert model.coef_names_ == ["density", *ergm.coef_names_[1:-1], "reciprocity"]

    rescaled = Network(network, node_data={"age": 1e6 + 1e-3 * network.node_data["age"]})
    first, second = (
        P1Model(node_effects=None, covariates=formula).fit(X) for X in (network, rescaled)
    )
    assert_allclose(first.predict_ties(), second.predict_ties(), atol=1e-6)
    assert second.coef_[1] == pytest.approx(1e3 * first.coef_[1], rel=1e-5)
    assert pickle.loads(pickle.dumps(first)).score(network) == first.score(network)


@VARIANTS
def test_held_out_dyads_are_scored_jointly(directed, reciprocity, node_effects, blocks, formula):
    network = with_gaps(random_network(40, directed, seed=1, density=-0.4, spread=0.2), 0.05)
    train, test = train_test_split(Dyads(network), test_size=0.1, random_state=0)
    model, regression = both(train.network, reciprocity, node_effects, blocks, formula)
    expected = regression.log_likelihood(regression.fit(), regression.states_of(test.network))
    assert model.score(test) == pytest.approx(expected / test.network.n_observed, abs=1e-5)


@pytest.mark.parametrize("formula", [None, "absdiff('age')"])
def test_a_new_node_is_a_mixture_of_the_fitted_ones(formula):
    network = random_network(20, True, seed=0)
    model = P1Model("node", covariates=formula).fit(network[np.ix_(range(17), range(17))])
    rows, age = network[np.ix_(range(17, 20), range(17))], network.node_data["age"].to_numpy()
    slope = model.coef_[1] if formula else 0
    base = model.density_ + slope * abs(age[17:, None, None] - age[:17])  # [row, donor, column]
    sent = np.exp(base + model.sender_[:, None] + model.receiver_)
    received = np.exp(base + model.receiver_[:, None] + model.sender_)
    rho = model.reciprocity_ + model.node_reciprocity_[:, None] + model.node_reciprocity_
    mutual = sent * received * np.exp(rho)
    chances = (sent + mutual) / (1 + sent + received + mutual)
    joint = np.where(rows.to_numpy()[:, None], chances, 1 - chances).prod(axis=2) / 17
    weights = joint / joint.sum(axis=1, keepdims=True)
    assert model.score(rows) == pytest.approx(np.log(joint.sum(axis=1)).sum() / (3 * 17))
    means = np.einsum("rd,rdc->rc", weights, chances)
    assert_allclose(model.predict_ties(rows), means)
    assert_allclose(model.predict_ties(rows, pairs=[(19, 2), (17, 5)]), means[[2, 0], [2, 5]])
    assert_allclose(model.transform(rows), weights @ model.transform(None))
    assert list(model.get_feature_names_out()) == ["sender", "receiver", "node_reciprocity"]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("settings", [{"prior_strength": 0}, {"node_effects": "random"}])
def test_large_networks_are_scored_exactly_by_classes(directed, settings, monkeypatch):
    network = random_network(150, directed, seed=0, density=-5)
    model = P1Model(blocks="block", **settings).fit(network)
    part = train_test_split(Dyads(with_gaps(network, 0.002)), random_state=0)[0]
    other = random_network(150, directed, seed=1, density=-5)
    scores = [model.score(X) for X in (network, part, other)]
    monkeypatch.setattr(_scoring, "MAX_EXACT_DYADS", 0)
    monkeypatch.setattr(_scoring.Mask, "cells", None)
    assert_allclose([model.score(X) for X in (network, part, other)], scores, rtol=1e-10)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("few_nodes", [0, 300])
def test_draws_have_the_fitted_dyad_states(directed, few_nodes, monkeypatch):
    monkeypatch.setattr(_predictive, "_FEW_NODES", few_nodes)
    network = random_network(14, directed, seed=0, density=-1.5, spread=1)
    model = P1Model("node" if directed else None, blocks="block", random_state=0).fit(network)
    draws = np.array([draw.to_numpy() for draw in model.sample(1000)])
    pairs = np.triu_indices(14, 1)
    states = draws[:, *pairs] + 2 * directed * draws[:, *pairs[::-1]]
    chances = special.softmax(model.predictive_distribution().logits(*pairs), axis=0)
    counts = np.array([(states == state).sum(axis=0) for state in range(4)])
    assert (abs(counts - 1000 * chances) <= 4.5 * np.sqrt(1000 * chances * (1 - chances)) + 2).all()
    assert_allclose(counts.sum(axis=1), 1000 * chances.sum(axis=1), rtol=0.05)


def test_a_search_finds_the_planted_variant():
    grid = {"reciprocity": [None, "constant"], "node_effects": [None, "random"]}
    search = GridSearchCV(P1Model(), grid, error_score="raise")
    search.fit(Dyads(random_network(40, True, seed=0, density=-2, reciprocity=2)))
    assert search.best_params_ == {"reciprocity": "constant", "node_effects": "random"}


@pytest.mark.parametrize(
    ("settings", "directed", "message"),
    [
        ({"reciprocity": "node"}, False, "needs a directed network"),
        ({"reciprocity": "block", "blocks": "block"}, False, "needs a directed network"),
        ({"reciprocity": "block"}, True, "needs blocks="),
        ({"reciprocity": "dyad"}, True, "reciprocity must be one of"),
        ({"node_effects": "none"}, True, "node_effects must be one of"),
        ({"blocks": "office"}, True, "node attributes are"),
        ({"blocks": "partial"}, True, "no value for 3"),
        ({"covariates": "triangle"}, True, "triangle is not one"),
        ({"covariates": "mutual"}, True, "mutual is not one"),
        ({"covariates": "sender"}, True, "sender is not one"),
        ({"covariates": "edges"}, True, "edges is constant"),
        ({"covariates": "nodeocov('age')"}, True, "collinear with the fixed node effects"),
        ({"covariates": "nodefactor('block')"}, False, "collinear with the fixed node effects"),
        ({"covariates": "nodematch('block')", "blocks": "block"}, True, "with the blocks"),
        ({"covariates": "absdiff('block') + nodematch('block')"}, True, "with absdiff.block"),
    ],
)
@pytest.mark.parametrize("size", [15, 130])
def test_senseless_variants_say_why(settings, directed, message, size):
    network = random_network(size, directed, seed=0)
    network = Network(network, node_data={"partial": [1, 1, 2, None] + [2] * (size - 4)})
    with pytest.raises(ValueError, match=message):
        P1Model(**settings).fit(network)


def test_values_in_place_of_a_formula_are_refused():
    with pytest.raises(TypeError, match="covariates must be a formula"):
        P1Model(covariates=np.ones((27, 27))).fit(load_hansell())


def test_too_few_steps_are_reported():
    with pytest.warns(ConvergenceWarning):
        assert not P1Model(max_iter=1).fit(load_hansell()).converged_


@pytest.mark.parametrize("node_effects", ["fixed", "random"])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e7])
def test_units_do_not_decide_what_is_infinite(unit, node_effects):
    rng, ties = np.random.default_rng(0), load_hansell().to_numpy()
    covariates = {
        "apart": (rng.random(ties.shape) < 0.1) * (1 - ties),
        "noise": rng.normal(1e4, 1, ties.shape),
    }
    model = P1Model(
        covariates="edgecov('apart') + edgecov('noise')",
        node_effects=node_effects,
        prior_strength=0,
    )
    plain = model.fit(Network(ties, dyad_data=covariates)).coef_
    scaled = model.fit(Network(ties, dyad_data={k: x * unit for k, x in covariates.items()})).coef_
    assert np.isfinite(plain).tolist() == [True, False, True, True]
    assert_allclose(scaled * [1, unit, unit, 1], plain, rtol=1e-4)


@pytest.mark.parametrize("prior_strength", [0, 1])
@pytest.mark.parametrize("outlier", [1e4, 1e9])
def test_one_huge_covariate_on_a_tie_leaves_the_slope(outlier, prior_strength):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 40))
    ties = (rng.random((40, 40)) < special.expit(values - 1)) & ~np.eye(40, dtype=bool)
    ties[0, 1], values[0, 1] = True, outlier
    model = P1Model(
        None, node_effects=None, covariates="edgecov('x')", prior_strength=prior_strength
    )
    without = model.fit(
        Network(ties, dyad_data={"x": values * (values < 100)}, missing=[(0, 1)])
    ).coef_
    assert_allclose(
        model.fit(Network(ties, dyad_data={"x": values})).coef_,
        without,
        atol=1e-6 + prior_strength * 0.007,
    )  # a tenth of an error


def test_a_tiny_tolerance_is_met_despite_infinite_effects():
    assert P1Model("node", prior_strength=0, tol=1e-12).fit(load_hansell()).converged_ is True
