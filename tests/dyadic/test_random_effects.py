"""Empirical Bayes in P1Model, and the posterior of P2Model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.exceptions import ConvergenceWarning

from sknetmodels import Network, P1Model, P2Model
from sknetmodels._inference._autocorrelation import diagnose
from sknetmodels._loglinear import STATES
from sknetmodels._loglinear._noise import Noise, average_over
from sknetmodels.datasets import load_hansell, load_sampson, make_blockmodel
from sknetmodels.dyadic._p2_likelihood import ListedDyads

from ..helpers import with_gaps
from .oracle import draw, random_network

SAMPSON = Network(load_sampson(), weight=None)


def log_likelihoods(ties, density, rho, sender, receiver, directed=True):
    """Return that of each draw. ``sender`` is [draw, node], and NaN ties are summed out."""
    i, j = np.triu_indices(len(ties), 1)
    sent, received = (
        density + sender[:, i] + receiver[:, j],
        density + sender[:, j] + receiver[:, i],
    )
    odds = np.exp([0 * sent, sent, received, sent + received + rho])[: 4 if directed else 2]
    fits = (STATES[:, :1] != 1 - ties[i, j]) & (
        STATES[:, 1:2] != 1 - ties[j, i] + 2 * (not directed)
    )
    return np.log((odds * fits[: len(odds), None]).sum(axis=0) / odds.sum(axis=0)).sum(axis=1)


@pytest.mark.parametrize("directed", [False, True])
def test_the_samplers_compiled_likelihood(directed):
    ties = SAMPSON.to_numpy()
    network = with_gaps(Network(ties if directed else np.maximum(ties, ties.T)))
    likelihood = ListedDyads(network, P2Model()._lay_out(network), np.arange(network.shape[0]))

    def in_numpy(x):
        effects = x[1 + directed :].reshape(-1, 1, 18)
        return log_likelihoods(network.to_numpy(), *x[:2], effects[0], effects[-1], directed).item()

    x = np.random.default_rng(0).standard_normal(19 * (1 + directed))
    value, gradient = likelihood(x)
    assert value == pytest.approx(in_numpy(x), rel=1e-12)
    numerical = [(in_numpy(x + h) - in_numpy(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    assert_allclose(gradient, numerical, atol=1e-6)


@pytest.mark.parametrize(("level", "scale", "error"), [(0, 0.2, 0.01), (-12, 2, 1e-3), (0, 3, 0.5)])
def test_the_bound_on_a_noisy_normaliser_is_above_it_and_near(level, scale, error):
    factor = np.random.default_rng(0).normal(size=(3, 3))
    factor *= np.sqrt(scale / (factor**2).sum())
    points, weights = np.polynomial.hermite_e.hermegauss(30)
    grid = np.reshape(np.meshgrid(*[points] * 3), (3, -1))
    weights = np.prod(np.meshgrid(*[weights / weights.sum()] * 3), axis=0).ravel()
    logits = STATES @ [level, level - 1, 1.5]
    exact = special.logsumexp(logits[:, None] + STATES @ factor @ grid, axis=0) @ weights
    half = (factor @ factor.T)[:, :, None] / 2
    bound = average_over(logits[:, None], Noise.of_pairs(half, half, False))[1].item()
    assert exact <= bound <= exact * (1 + error)


@pytest.mark.parametrize("network", [SAMPSON, load_hansell()])
def test_the_variational_bound_is_just_under_the_integrated_likelihood(network):
    model, size = P1Model(node_effects="random").fit(network), network.shape[0]
    factors = np.linalg.cholesky(model.predictive_distribution().senders.spreads[:2, :2].T)
    noise = np.random.default_rng(0).standard_normal((10_000, size, 2))
    effects = model.transform(None) + np.einsum("nrs,dns->dnr", factors, noise)
    logs = log_likelihoods(network.to_numpy(), *model.coef_, effects[..., 0], effects[..., 1])
    logs += stats.multivariate_normal(cov=model.covariance_).logpdf(effects).sum(axis=1)
    logs -= stats.norm.logpdf(noise).sum(axis=(1, 2)) - np.linalg.slogdet(factors)[1].sum()
    integrated = special.logsumexp(logs) - np.log(len(logs))
    assert 0 < integrated - model.log_likelihood() < 1.5
    assert model.n_parameters() == 5


def simulated(n_nodes, covariance, density, seed, rho=1.5):
    rng = np.random.default_rng(seed)
    sender, receiver = rng.multivariate_normal([0, 0], covariance, n_nodes).T
    group, age = rng.integers(2, size=n_nodes), rng.normal(size=n_nodes)
    same = group[:, None] == group
    eta = density + (sender + 0.4 * age)[:, None] + receiver + 0.8 * same
    ties = draw(eta, rho - 0.5 * same, True, rng)
    return Network(ties, directed=True, node_data={"group": group, "age": age})


def test_empirical_bayes_is_near_the_truth_where_nodes_have_few_ties():
    """The joint mode of coefficients and effects would put the density 0.3 too high here."""
    rng, covariance = np.random.default_rng(0), np.array([[1, -0.3], [-0.3, 0.5]])
    sender, receiver = rng.multivariate_normal([0, 0], covariance, 2000).T
    model = P1Model(node_effects="random").fit(
        draw(-7.5 + sender[:, None] + receiver, 5, True, rng)
    )
    with pytest.warns(UserWarning, match="Many nodes have few ties"):
        table = model.summary().iloc[:5]
    assert (abs(table["estimate"] - [-7.5, 5, 1, 0.5, -0.3]) < 3 * table["std_error"]).all()
    assert (table["std_error"] < 0.1).all()
    assert_allclose([model.sender_.sum(), model.receiver_.sum()], 0, atol=1e-9)


def test_a_variance_can_be_zero():
    ties = sum(np.roll(np.eye(12), shift, axis=1) for shift in (1, 2, 11))
    model = P1Model(node_effects="random", prior_strength=0).fit(ties)
    without = P1Model(node_effects=None, prior_strength=0).fit(ties)
    assert_allclose(model.covariance_, 0, atol=1e-6)
    assert model.log_likelihood() == pytest.approx(without.log_likelihood(), abs=1e-4)
    assert model.summary().loc["variance[sender]", "lower"] == 0


def test_a_new_node_is_integrated_over_the_normal():
    network = random_network(42, True, seed=0)
    model = P1Model(node_effects="random").fit(network[np.ix_(range(40), range(40))])
    rows, rng = network[np.ix_([40, 41], range(40))], np.random.default_rng(0)
    own = np.mgrid[-3:3:0.1, -3:3:0.2].reshape(2, -1).T
    prior = special.softmax(stats.multivariate_normal(cov=model.covariance_).logpdf(own))
    spreads, chances = model.predictive_distribution().receivers.spreads[:2, :2].T, 0
    for noise in rng.standard_normal((20, 40, 2, 1)):
        for sign in (1, -1):
            other = model.transform(None) + sign * (np.linalg.cholesky(spreads) @ noise)[..., 0]
            sent, received = (
                np.exp(model.density_ + own[:, [k]] + other[:, 1 - k]) for k in (0, 1)
            )
            mutual = sent * received * np.exp(model.reciprocity_)
            chances = chances + (sent + mutual) / (1 + sent + received + mutual) / 40
    joint = np.where(rows.to_numpy()[:, None], chances, 1 - chances).prod(axis=2) * prior
    assert model.score(rows) == pytest.approx(np.log(joint.sum(axis=1)).sum() / 80, abs=3e-4)
    assert_allclose(model.transform(rows), joint @ own / joint.sum(axis=1)[:, None], atol=0.01)


@pytest.mark.parametrize("directed", [False, True])
def test_the_sampler_matches_importance_sampling_from_the_prior(directed):
    ties = np.array([[0, 1, 1, 0], [1, 0, 0, 0], [1, 0, 0, 1], [0, 0, 1, 0]], dtype=float)
    if directed:
        ties[0, 3], ties[2, 1] = 1, np.nan
    network, rng, size = Network(ties), np.random.default_rng(0), 400_000
    model = P2Model(prior_strength=4, effective_size=1500, random_state=0).fit(network)

    density = rng.normal(special.logit(network.n_ties / network.n_observed), 2.5, (size, 1))
    rho, correlation = rng.normal(0, 2.5, (size, 1)), rng.uniform(-1, 1, (size, 1))
    scales, (first, second) = abs(rng.normal(0, 2.5, (2, size, 1))), rng.normal(size=(2, size, 4))
    sender = scales[0] * first
    receiver = scales[1] * (correlation * first + np.sqrt(1 - correlation**2) * second)
    logs = log_likelihoods(ties, density, rho, sender, receiver if directed else sender, directed)
    truth = {"density": density, "variance[effect]": scales[0] ** 2, "effect[0]": sender[:, :1]}
    if directed:
        truth = {"density": density, "reciprocity": rho, "receiver[1]": receiver[:, 1:2]}
        truth |= {"variance[sender]": scales[0] ** 2, "correlation[sender, receiver]": correlation}
    values, weights = np.hstack(list(truth.values())), special.softmax(logs)
    means = weights @ values
    deviations, table = np.sqrt(weights @ (values - means) ** 2), model.summary().loc[list(truth)]
    assert (abs(table["estimate"] - means) < 0.1 * deviations).all()
    assert_allclose(table["std_error"], deviations, rtol=0.15)
    assert_allclose(weights @ (values < table["upper"].to_numpy()), 0.975, atol=0.015)


def test_sampson_matches_r_under_its_prior():
    """The figures are from R's dyads 1.1.2. Only its prior on Σ moves the sender variance."""
    model = P2Model("nodematch('group')", effective_size=1500, random_state=0).fit(SAMPSON)
    names = ["variance[sender]", "covariance[sender, receiver]", "variance[receiver]"]
    draws = np.array([model.draws_[name].ravel() for name in names + model.coef_names_])
    means = np.array([0.297, -0.259, 1.002, -2.727, 2.394, 1.835])
    deviations = np.array([0.184, 0.275, 0.578, 0.353, 0.36, 0.598])
    assert (abs(draws.mean(axis=1) - means) < 0.5 * deviations)[1:].all()

    # Our density on the three parts of Σ is that of (σ, σ, r) over the Jacobian 4 σ² σ².
    ours = -(draws[0] + draws[2]) / 2.5**2 / 2 - np.log(draws[0] * draws[2])
    theirs = stats.invwishart(3, np.eye(2)).logpdf(draws[[0, 1, 1, 2]].reshape(2, 2, -1))
    reweighted = draws @ special.softmax(theirs - ours)
    assert (abs(reweighted - means) < 0.25 * deviations).all()


def test_covariates_of_every_kind_are_recovered():
    network = simulated(60, [[0.5, 0.2], [0.2, 0.8]], -2, seed=0)
    model = P2Model(
        "nodematch('group') + nodeocov('age') + nodeicov('age')",
        reciprocity_covariates="nodematch('group')",
        effective_size=100,
        random_state=0,
    ).fit(network)
    assert model.coef_names_[-2:] == ["reciprocity", "reciprocity.nodematch.group"]
    table = model.summary().iloc[:9]
    truth = [-2, 0.8, 0.4, 0, 1.5, -0.5, 0.5, 0.8, 0.2]
    assert (abs(table["estimate"] - truth) < 3 * table["std_error"]).all()
    assert_allclose(model.coef_, table["estimate"][:6])
    assert_allclose(model.covariance_.diagonal(), table["estimate"][6:8])
    assert model.draws_["sender"].shape == (2, model.n_iter_, 60)
    assert_allclose(model.draws_["sender"].mean(axis=(0, 1)), model.sender_)
    assert pickle.loads(pickle.dumps(model)).score(network) == model.score(network)


def test_results_do_not_depend_on_the_jobs():
    model = P2Model("nodematch('group')", effective_size=20, random_state=0)
    first, second = (model.set_params(n_jobs=n).fit(SAMPSON).draws_["density"] for n in (1, 2))
    assert_array_equal(first, second)


def test_short_chains_are_reported():
    with pytest.warns(ConvergenceWarning, match="r_hat"):
        assert not P2Model(effective_size=50, max_iter=10, random_state=0).fit(SAMPSON).converged_


def test_diagnostics_notice_correlated_and_disagreeing_chains():
    noise = np.random.default_rng(0).standard_normal((4, 5004, 3))
    draws = noise[:, 4:].copy()
    draws[..., 1] = sum(noise[:, lag : 5000 + lag, 1] for lag in range(5))
    draws[0, :, 2] += 1
    r_hats, sizes = diagnose(draws)
    assert_allclose(sizes[:2], [20_000, 4000], rtol=0.1)
    assert (r_hats[:2] < 1.005).all()
    assert (r_hats[2] > 1.05, sizes[2] < 100) == (True, True)


@pytest.mark.parametrize(
    ("settings", "network", "message"),
    [
        ({"reciprocity_covariates": "nodeocov('age')"}, random_network(9, True, 0), "both direct"),
        ({"reciprocity_covariates": "absdiff('age')"}, random_network(9, False, 0), "undirected"),
        ({"prior_strength": 0}, np.triu(np.ones((6, 6)), 1), "undetermined: .*reciprocity"),
        ({}, make_blockmodel([1001], [[0.001]], random_state=0), "limited to 1,000 nodes"),
        ({"n_chains": 0}, SAMPSON, "n_chains"),
    ],
)
def test_bad_requests_say_why(settings, network, message):
    with pytest.raises(ValueError, match=message):
        P2Model(**settings).fit(network)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_nodes", "covariance", "density"),
    [
        (20, [[1, -0.4], [-0.4, 0.6]], -1.5),
        (20, [[0.1, 0], [0, 0.25]], -1.5),
        (40, [[2, 0.7], [0.7, 1]], -3.5),
        (70, [[0.5, 0.1], [0.1, 0.25]], -3),
    ],
)
@pytest.mark.study
def test_intervals_cover(n_nodes, covariance, density):
    (sender, shared), (_, receiver) = covariance
    truth = [density, 0.8, 0.4, 1.5, -0.5, sender, receiver, shared]
    model = P2Model(
        "nodematch('group') + nodeocov('age')",
        reciprocity_covariates="nodematch('group')",
        effective_size=300,
    )
    networks = (simulated(n_nodes, covariance, density, seed) for seed in range(200))
    tables = [model.set_params(random_state=k).fit(X).summary()[:8] for k, X in enumerate(networks)]
    covered = pd.DataFrame([(t["lower"] < truth) & (truth < t["upper"]) for t in tables]).mean()
    print(f"\n{n_nodes} nodes, {covariance}:\n{covered}")
    assert covered.min() >= stats.binom.ppf(0.001, 200, 0.95) / 200


@pytest.mark.slow
@pytest.mark.parametrize(("n_nodes", "density"), [(20, -1.5), (70, -3)])
@pytest.mark.parametrize("node_effects", ["fixed", "random"])
def test_the_intervals_of_p1(n_nodes, density, node_effects):
    covered, fixed = [], node_effects == "fixed"
    for seed in range(300):
        rng = np.random.default_rng(seed)
        sender, receiver = rng.multivariate_normal([0, 0], [[1, -0.4], [-0.4, 0.6]], n_nodes).T
        ties = draw(density + sender[:, None] + receiver, 1.5, True, rng)
        truth = [density, 1.5, 1, 0.6, -0.4]
        if fixed:
            truth = [density + sender.mean() + receiver.mean(), 1.5, sender[0] - sender.mean()]
        table = P1Model(node_effects=node_effects).fit(ties).summary()[: len(truth)]
        covered.append((table["lower"] < truth) & (truth < table["upper"]))
    shares = pd.DataFrame(covered).mean()
    print(f"\n{n_nodes} nodes, {node_effects}:\n{shares}")
    assert shares[int(fixed) :].min() >= 0.9  # the manual warns of a fixed model's density
