"""Posteriors against amen 1.4.5 and latentnet 2.11.0."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import adjusted_rand_score

from sknetmodels import LatentSpaceModel, Network, NetworkGLM
from sknetmodels.datasets import load_sampson
from sknetmodels.hierarchical._priors import Pooled

from ..helpers import load_shared, load_with_pair_covariates

pytestmark = pytest.mark.slow
COVARIANCE = ["variance[sender]", "covariance[sender, receiver]", "variance[receiver]"]


def use_amens_prior(monkeypatch, freedom, scale):
    """Give Σ an inverse Wishart prior, with its conjugate update."""

    def update(prior, x, rng):
        squares = scale * np.eye(2) + x[prior.at].T @ x[prior.at]
        x[prior.covariance] = stats.invwishart.rvs(
            freedom + len(prior.at), squares, random_state=rng
        )

    monkeypatch.setattr(Pooled, "update", update)
    monkeypatch.setattr(Pooled, "moves", lambda prior: [])


def assert_agrees(model, names, means, deviations):
    table = model.summary().loc[names]
    assert_allclose((table["estimate"] - means) / deviations, 0, atol=0.5)
    assert_allclose(table["std_error"], deviations, rtol=0.25)


def test_friendships_among_lawyers(monkeypatch):
    use_amens_prior(monkeypatch, 9, 9 * 0.166)  # its default, which depends on these data
    lawyers = load_shared("lazega_law", True, "edges_friendship.csv")
    model = NetworkGLM(covariates="nodematch('office') + nodematch('status')", n_draws=500)
    assert model.set_params(random_state=0).fit(lawyers).converged_
    names = [*model.coef_names_[:3], *COVARIANCE, "dyad_correlation"]
    means = [-2.902, 1.265, 0.9716, 0.3081, 0.1305, 0.1967, 0.8567]
    deviations = [0.1441, 0.09154, 0.07643, 0.06719, 0.04163, 0.04363, 0.02795]
    assert_agrees(model, names, means, deviations)


def test_exports_between_countries(monkeypatch):
    use_amens_prior(monkeypatch, 4, 4)
    trade = load_with_pair_covariates("ir90s", True, "edges_exports.csv")
    logs = {name: np.log(trade.node_data[name]) for name in ("pop", "gdp")}
    trade = Network(
        np.log1p(trade.to_numpy()),
        nodes=trade.nodes,
        node_data=trade.node_data.assign(**logs),
        dyad_data=trade.dyad_data,
    )
    terms = [f"node{side}cov('{name}')" for side in "oi" for name in ("pop", "gdp", "polity")]
    terms += ["edgecov('distance')", "edgecov('shared_igos')"]
    model = NetworkGLM(covariates=terms, n_draws=300, random_state=0).fit(trade)
    names = [*model.coef_names_[:9], *COVARIANCE, "dyad_correlation", "dispersion"]
    means = [-0.5764, -0.02699, 0.04544, -0.002215, -0.02695, 0.044, -0.001505]
    means += [0.001401, 0.01441, 0.04482, 0.0129, 0.04443, 0.8832, 0.04196]
    deviations = [0.06481, 0.02177, 0.01886, 0.003299, 0.02168, 0.018, 0.003281]
    deviations += [0.000763, 0.0003322, 0.005566, 0.004321, 0.005603, 0.002471, 0.000625]
    assert_agrees(model, names, means, deviations)


def test_the_monks_groups_and_distances():
    model = LatentSpaceModel(n_blocks=3, random_state=0).fit(Network(load_sampson(), weight=None))
    clusters = np.array([1, 1, 2, 0, 0, 0, 1, 0, 0, 0, 0, 1, 2, 1, 1, 1, 2, 2])
    assert adjusted_rand_score(clusters, model.labels_) == 1
    assert model.memberships_.max(axis=1).min() > 0.6  # so labels did not switch
    assert model.coef_[0] == pytest.approx(2.017, abs=0.368 / 2)
    distances, members = model.latent_distances().to_numpy(), np.eye(3)[clusters]
    means = members.T @ distances @ members / (members.T @ (1 - np.eye(18)) @ members)
    assert_allclose(means, [[1.66, 4.07, 5.2], [4.07, 1.25, 3.98], [5.2, 3.98, 1.13]], atol=0.2)
    from_first = [0.0, 1.0, 3.4, 4.0, 2.9, 4.2, 1.4, 2.9, 3.3]
    from_first += [3.6, 3.1, 1.2, 3.3, 1.1, 1.5, 1.7, 3.8, 3.4]
    positions = model.draws_["positions"]
    deviations = np.linalg.norm(positions - positions[:, :, :1], axis=3).std(axis=(0, 1))
    assert (abs(distances[0] - from_first) <= deviations / 2).all()
