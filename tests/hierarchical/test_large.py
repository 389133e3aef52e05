"""Fits that sample the empty dyads, against those that visit them all."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from sknetmodels import Dyads, LatentFactorModel, LatentSpaceModel, Network, NetworkGLM
from sknetmodels.hierarchical import _sampled_data

from ..helpers import slow


def sample_sparingly(monkeypatch):
    monkeypatch.setattr(_sampled_data, "MOST_EXACT", {False: 0, True: 0})
    monkeypatch.setattr(_sampled_data, "_LARGEST_SHARE", 1)
    monkeypatch.setattr(_sampled_data, "_FIXED_DYADS", 60_000)


def folds(size, directed, seed=0):
    rng = np.random.default_rng(seed)
    z, group = 2.5 * rng.standard_normal((size, 2)), rng.integers(2, size=size)
    eta = -2 - np.linalg.norm(z[:, None] - z, axis=2) + 0.7 * (group[:, None] == group)
    ties = 1 * (rng.random((size, size)) < special.expit(eta))
    ties = np.triu(ties, 1) + (np.tril(ties, -1) if directed else np.triu(ties, 1).T)
    dyads = Dyads(Network(ties, directed=directed, node_data={"group": group}), random_state=0)
    test, train = np.split(np.arange(dyads.shape[0]), [dyads.shape[0] // 5])
    return dyads[np.ix_(train, train)], dyads[np.ix_(test, train)]


@pytest.mark.filterwarnings("ignore:Beside latent terms")
@pytest.mark.parametrize(
    ("model", "directed"),
    [
        (NetworkGLM(), False),
        (LatentSpaceModel(), False),
        slow(NetworkGLM(), True),
        slow(LatentSpaceModel(), True),
        slow(LatentFactorModel(), False),
        slow(LatentFactorModel(), True),
    ],
)
def test_a_sampled_fit_predicts_as_the_exact_one_does(model, directed, monkeypatch):
    train, test = folds(500, directed)
    model.set_params(covariates="nodematch('group')", method="map", random_state=0)
    exact = pickle.loads(pickle.dumps(model.fit(train)))
    sample_sparingly(monkeypatch)
    sampled = pickle.loads(pickle.dumps(model.fit(train)))
    assert sampled._likelihood(may_sample=True).data.is_sampled
    assert sampled.converged_
    assert sampled.score(test) == pytest.approx(exact.score(test), rel=0.01)
    errors = [fit.summary()["std_error"].iloc[: len(exact.coef_)] for fit in (sampled, exact)]
    assert_allclose(*errors, rtol=0.1)
    # An intercept trades against the scale of latent terms, which both optimisers leave rough.
    assert max(abs(sampled.coef_ - exact.coef_) / errors[1]) < (
        0.1 if type(model) is NetworkGLM else 1
    )
    conditional = (fit.log_likelihood(conditional=True) for fit in (sampled, exact))
    assert next(conditional) == pytest.approx(next(conditional), rel=0.03)


@pytest.mark.parametrize("node_effects", [None, "random"])
@pytest.mark.parametrize("family", ["bernoulli", "poisson"])
def test_coefficients_that_are_rare_correlated_or_overdispersed(node_effects, family, monkeypatch):
    rng, size = np.random.default_rng(0), 600
    home, age = np.arange(size) // 2, rng.standard_normal(size)
    tenure = age + 0.3 * rng.standard_normal(size)
    own = 0.4 * (age - tenure) + 0.5 * rng.standard_normal(size)
    chances = special.expit(-5 + own + own[:, None] + 5 * (home[:, None] == home))
    ties = np.triu(rng.random((size, size)) < chances, 1) * 1
    ties *= rng.poisson(30, ties.shape) if family == "poisson" else 1
    network = Network(ties + ties.T, node_data={"home": home, "age": age, "tenure": tenure})
    formula = "nodematch('home') + nodecov('age') + nodecov('tenure')"
    model = NetworkGLM(family, node_effects=node_effects, covariates=formula, method="map")
    exact = model.set_params(random_state=0, tol=1e-6).fit(network).summary().iloc[:4]
    sample_sparingly(monkeypatch)
    sampled = model.set_params(tol=1e-4).fit(network).summary().iloc[:4]
    assert max(abs(sampled["estimate"] - exact["estimate"]) / exact["std_error"]) < 0.5
    assert_allclose(sampled["std_error"], exact["std_error"], rtol=0.15)
