"""The likelihood with random effects integrated out, WAIC, and nodes that were hardly seen."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from sknetmodels import LatentFactorModel, LatentSpaceModel, Network, NetworkGLM, P1Model, P2Model
from sknetmodels.datasets import load_hansell, load_les_miserables, load_sampson
from sknetmodels.diagnostics import likelihood_ratio_test
from sknetmodels.hierarchical import _marginal

from ..helpers import slow, with_gaps

QUICK = {"method": "map", "random_state": 0}
pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore:The ties have values"
)


def social_relations(n=16, slope=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x, (a, b), noise = rng.normal(size=n), rng.normal(size=(2, n)), rng.normal(size=(n, n))
    ties = a[:, None] + b + a / 2 + slope * x + noise + noise.T / 3
    return Network(ties * (1 - np.eye(n)), node_data={"x": x})


def normal_log_likelihood(model):
    """Normal ties are jointly normal, with the effects integrated out."""
    ties, named = model.network_.to_numpy(), model.summary()["estimate"]
    i, j = np.nonzero(~np.isnan(ties) & ~np.eye(len(ties), dtype=bool))
    ii, jj, ij = i[:, None] == i, j[:, None] == j, i[:, None] == j
    covariance = named["variance[sender]"] * ii + named["variance[receiver]"] * jj
    covariance += named["covariance[sender, receiver]"] * (1.0 * ij + ij.T)
    covariance += named["dispersion"] * ((ii & jj) + named["dyad_correlation"] * (ij & ij.T))
    x = model.network_.node_data["x"].to_numpy()
    means = named["intercept"] + named.get("nodeicov.x", 0) * x[j]
    return stats.multivariate_normal.logpdf(ties[i, j], means, covariance)


@pytest.mark.parametrize(("method", "tolerance"), [("map", 1e-4), ("mcmc", 0.15)])
def test_normal_ties_have_the_closed_form(method, tolerance):
    model = NetworkGLM(covariates="nodeicov('x')", method=method, n_draws=200, random_state=0)
    model.fit(with_gaps(social_relations(slope=1)))
    assert model.log_likelihood() == pytest.approx(normal_log_likelihood(model), abs=tolerance)
    assert model.n_parameters() == 7
    assert model.aic() == pytest.approx(14 - 2 * model.log_likelihood())


@pytest.mark.parametrize(
    "settings",
    [
        slow({"family": "bernoulli", "link": "logit"}),
        {"family": "poisson", "reciprocity": None, "random_slopes": "nodeicov('x')"},
        slow({"family": "negative_binomial", "reciprocity": None, "node_dispersion": True}),
        {"family": "ordinal", "reciprocity": "node", "assortativity": True},
    ],
    ids=lambda settings: settings["family"],
)
def test_other_ties_match_plain_monte_carlo_over_the_prior(settings):
    rng = np.random.default_rng(0)
    ties = rng.poisson(np.exp(rng.normal(size=(5, 1)) / 2), (5, 5)) * (1 - np.eye(5))
    ties = ties % 2 if settings["family"] == "bernoulli" else ties
    network = Network(ties, node_data={"x": rng.normal(size=5)})
    model = NetworkGLM(**settings, **QUICK).fit(network)
    likelihood, x, logs = model._likelihood(), model._mode.x.copy(), []
    for _ in range(4000):
        for pool in model._model.pools.values():
            x[pool.at] = rng.multivariate_normal(0 * pool.at[0], x[pool.covariance], 5)
        logs.append(sum(model._model.evaluate(x, part)[0].sum() for part in likelihood.data))
    value, error = model.log_likelihood(return_error=True)
    assert value == pytest.approx(special.logsumexp(logs) - np.log(4000), abs=0.15)
    assert 0 < error < 0.06


def test_the_curvature_is_the_derivative_of_the_gradient():
    settings = {"reciprocity": "node", "node_dispersion": True, "random_slopes": "nodeicov('x')"}
    model = NetworkGLM(**settings, **QUICK).fit(with_gaps(social_relations(8)))
    integrand = _marginal._Integrand(model._likelihood(), model._mode.x)
    u, steps = integrand.start, 1e-5 * np.eye(len(integrand.start))
    numerical = [(integrand(u - step)[1] - integrand(u + step)[1]) / 2e-5 for step in steps]
    assert_allclose(integrand.curvature(u), numerical, atol=0.01)


def test_one_model_has_one_aic_in_two_families():
    """`P1Model` gives a lower bound on the likelihood."""
    glm = NetworkGLM(link="logit", reciprocity=None, **QUICK).fit(load_hansell())
    p1 = P1Model(None, node_effects="random").fit(load_hansell())
    assert glm.n_parameters() == p1.n_parameters()
    assert 0 < p1.aic() - glm.aic() < 3
    assert glm.log_likelihood(conditional=True) > glm.log_likelihood() + 20


def test_the_statistic_of_a_node_covariate_has_the_closed_form():
    network = social_relations(slope=1.2)
    models = NetworkGLM(**QUICK), NetworkGLM(covariates="nodeicov('x')", **QUICK)
    test = likelihood_ratio_test(*models, network, method="chi2")
    smaller, larger = (normal_log_likelihood(model.fit(network)) for model in models)
    assert test.statistic == pytest.approx(2 * (larger - smaller), abs=1e-3)
    assert test.degrees_of_freedom == 1


@pytest.mark.slow
@pytest.mark.parametrize(("slope", "least", "most"), [(0, 0, 4), (1.2, 17, 20)])
def test_a_node_covariate_is_tested_with_size_and_power(slope, least, most):
    models = NetworkGLM(**QUICK), NetworkGLM(covariates="nodeicov('x')", **QUICK)
    tests = [
        likelihood_ratio_test(*models, social_relations(20, slope, seed), method="chi2")
        for seed in range(20)
    ]
    assert least <= sum(test.p_value < 0.05 for test in tests) <= most


def test_the_integral_is_not_stored_and_does_not_outlive_a_refit():
    model = NetworkGLM(**QUICK).fit(load_hansell())
    stored, first = pickle.dumps(model), model.log_likelihood()
    assert pickle.dumps(model) == stored
    assert pickle.loads(stored).log_likelihood() == first
    assert model.fit(load_sampson()).log_likelihood() != first


@pytest.mark.parametrize("kind", [LatentSpaceModel, LatentFactorModel])
def test_latent_terms_are_refused_and_the_held_out_score_named(kind):
    model = kind(1, **QUICK).fit(load_hansell())
    for call in (model.log_likelihood, model.aic, model.bic, model.waic):
        with pytest.raises(ValueError, match="held-out score"):
            call()
    with pytest.raises(ValueError, match="held-out score"):
        likelihood_ratio_test(kind(1, **QUICK), kind(2, **QUICK), load_hansell())
    assert -400 < model.log_likelihood(conditional=True) < -100


def test_waic_is_aic_where_parameters_are_few():
    model = NetworkGLM(node_effects=None, covariates="nodematch('sex')", n_draws=300)
    model.set_params(random_state=0).fit(load_hansell())
    assert model.waic() == pytest.approx(model.aic(), abs=1.5)


def test_waic_follows_its_definition_in_p2():
    monks = Network(load_sampson(), weight=None)
    model = P2Model(effective_size=30, n_chains=1, random_state=0).fit(monks)
    thinning = -(-model.draws_["density"].size // 500)
    draws, y = {name: x[0, ::thinning] for name, x in model.draws_.items()}, monks.to_numpy()
    eta = draws["density"][:, None, None] + draws["sender"][..., None] + draws["receiver"][:, None]
    back, rho = eta.swapaxes(1, 2), draws["reciprocity"][:, None, None]
    totals = special.logsumexp([0 * eta, eta, back, eta + back + rho], axis=0)
    logs = (eta * y + back * y.T + rho * y * y.T - totals)[:, *np.triu_indices(18, 1)]
    expected = np.log(np.exp(logs).mean(axis=0)) - logs.var(axis=0, ddof=1)
    assert model.waic() == pytest.approx(-2 * expected.sum())


@pytest.mark.parametrize(
    "model",
    [
        LatentSpaceModel(family="bernoulli", **QUICK),
        slow(LatentSpaceModel(node_effects="random", **QUICK)),
        LatentFactorModel(**QUICK),
    ],
    ids=["binary", "counts", "factors"],
)
def test_a_wholly_unobserved_node_has_the_mean_number_of_ties(model):
    ties = load_les_miserables().to_numpy()
    ties[5, 6:] = ties[6:, 5] = ties[5, :5] = ties[:5, 5] = np.nan
    totals = model.fit(ties).predict_ties().sum(axis=1)
    assert totals[5] == pytest.approx(totals.mean(), rel=0.2)
    assert np.mean([draw[5].sum() for draw in model.sample(200)]) == pytest.approx(totals[5], 0.3)


def test_a_few_observed_ties_still_place_a_node():
    ties = np.kron(np.eye(2), np.ones((12, 12))) - np.eye(24)
    ties[0, 4:20] = ties[4:20, 0] = np.nan
    means = LatentSpaceModel(1, **QUICK).fit(ties).predict_ties()[0]
    assert means[12:20].max() < 0.1 < 0.9 < means[4:12].min()
