"""Network GLMs on two modes recover what was planted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from scipy.spatial.distance import cdist

from sknetmodels import LatentFactorModel, LatentSpaceModel, Network, NetworkGLM, P1Model
from sknetmodels.hierarchical import _sampled_data

from ..helpers import slow

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
methods = pytest.mark.parametrize("method", ["map", slow("mcmc")])


def interleaved(ties, rng, **covariates):
    """Return a network whose modes are mixed, but each in its own order."""
    modes, order = rng.permutation(np.repeat([1, 2], ties.shape)), np.zeros(sum(ties.shape), int)
    order[np.argsort(modes, kind="stable")] = range(len(order))
    return Network(Network(ties, two_mode=True, **covariates), nodes=order)


def test_fixed_effects_are_those_of_the_rasch_model():
    rng = np.random.default_rng(0)
    network = interleaved(rng.random((25, 15)) < rng.uniform(0.3, 0.7, 15), rng)
    glm = NetworkGLM(link="logit", node_effects="fixed", method="map", prior_strength=0, tol=1e-9)
    glm, p1 = glm.fit(network), P1Model(prior_strength=0).fit(network)
    assert_allclose(glm.sender_, p1.sender_, atol=1e-3)
    assert_allclose([glm.coef_[0], glm.aic()], [p1.density_, p1.aic()], atol=1e-3)


@methods
def test_unfolding_recovers_the_distances_across(method):
    rng = np.random.default_rng(0)
    centres = np.array([[-2, 0], [2, 0]])
    points = [centres[np.arange(n) % 2] + 0.7 * rng.standard_normal((n, 2)) for n in (60, 30)]
    network = interleaved(rng.poisson(np.exp(2.5 - cdist(*points))), rng)
    model = LatentSpaceModel(n_blocks=2, method=method, random_state=0).fit(network)
    found = model.latent_distances().loc[range(60), range(60, 90)]
    assert np.corrcoef(found.to_numpy().ravel(), cdist(*points).ravel())[0, 1] > 0.97
    assert (model.n_blocks_, model.memberships_.shape) == ((2, 2), (90, 4))
    assert_array_equal(model.row_labels_ != model.row_labels_[0], np.arange(60) % 2)
    assert_array_equal(model.column_labels_ != model.row_labels_[0], np.arange(30) % 2)


@methods
def test_factors_recover_the_product_and_its_spectrum(method):
    rng = np.random.default_rng(0)
    product = rng.standard_normal((80, 2)) * [1.5, 0.7] @ rng.standard_normal((2, 25))
    network = interleaved(product + 0.3 * rng.standard_normal((80, 25)), rng)
    model = LatentFactorModel(node_effects=None, method=method, random_state=0).fit(network)
    rows, columns = (model.sender_factors_[network.modes == mode] for mode in (1, 2))
    assert_allclose(rows @ columns.T, product, atol=0.8)
    spectrum = np.linalg.svd(product)[1][:2] / np.sqrt(80 * 25)
    assert_allclose(model.factor_sizes_, spectrum, rtol=0.05)


@methods
def test_rows_have_slopes_on_a_covariate_of_the_columns(method):
    rng = np.random.default_rng(0)
    slopes, size = 1 + 0.5 * rng.standard_normal(60), rng.uniform(0, 4, 30)
    ties = (
        np.outer(slopes, size) + rng.standard_normal((60, 1)) + 0.5 * rng.standard_normal((60, 30))
    )
    network = interleaved(ties, rng, node_data=(None, {"size": size}))
    model = NetworkGLM(random_slopes="b2cov('size')", method=method, random_state=0).fit(network)
    estimates = model.summary()["estimate"]
    assert not estimates.index.str.contains("column_slope").any()
    assert estimates["b2cov.size"] == pytest.approx(slopes.mean(), abs=0.05)
    assert estimates["variance[row_slope.b2cov.size]"] == pytest.approx(slopes.var(), rel=0.25)
    found = model.transform(network)[
        :, list(model.get_feature_names_out()).index("row_slope.b2cov.size")
    ]
    assert np.corrcoef(found[network.modes == 1], slopes)[0, 1] > 0.97
    assert not found[network.modes == 2].any()
    with pytest.raises(ValueError, match="not identified"):
        NetworkGLM(random_slopes={"column": "b2cov('size')"}).fit(network)


def test_a_fit_to_sampled_pairs_is_as_good_as_one_to_all(monkeypatch):
    rng = np.random.default_rng(0)
    rows, columns = rng.standard_normal((1200, 2)), rng.standard_normal((400, 2))
    chances = special.expit(-4 + 0.8 * rows @ columns.T)
    network = interleaved(rng.random(chances.shape) < chances, rng)
    model, errors = LatentFactorModel(link="logit", method="map", random_state=0), []
    for most in (10**9, 0):
        monkeypatch.setitem(_sampled_data.MOST_EXACT, True, most)
        means = model.fit(network).predict_ties()
        assert np.isnan(model._fitted_log_likelihood) == (most == 0)
        errors.append(special.kl_div(chances, means).mean())
    assert errors[1] < 1.2 * errors[0] < 0.7 * special.kl_div(chances, chances.mean()).mean()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reciprocity": "node"}, "no meaning for two modes.*node_effects"),
        ({"random_slopes": {"sender": "edges"}}, "no meaning for two modes.*'row'"),
        ({"n_factors": 4}, "a mode of 3 nodes"),
    ],
)
def test_what_two_modes_cannot_have_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        NetworkGLM(**settings).fit(Network(np.eye(5, 3), two_mode=True))
