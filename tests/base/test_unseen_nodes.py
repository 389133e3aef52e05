"""A node that was never observed has the ties of an average node, not of a median one."""

import numpy as np
import pytest
from sklearn.base import clone

from sknetmodels import CovariateBlockModel, Network, NetworkGLM, P1Model, QuasiIndependence

FIXED = {"node_effects": "fixed", "reciprocity": None}
MODELS = {
    "p1": (P1Model(), "binary"),
    "p1 without a prior": (P1Model(None, prior_strength=0), "binary"),
    "quasi-independence": (QuasiIndependence(), "counts"),
    "covariate blocks": (CovariateBlockModel(1), "counts"),
    "fixed glm": (NetworkGLM(method="map", **FIXED), "binary"),
    "fixed glm, sampled": (NetworkGLM(n_draws=60, n_chains=1, **FIXED), "counts"),
    "random glm": (NetworkGLM(method="map", reciprocity=None), "counts"),
}


def skewed(kind):
    rng = np.random.default_rng(0)
    activity = np.exp(1.2 * rng.standard_normal(40))
    counts = rng.poisson(np.outer(activity, activity) * (0.1 if kind == "binary" else 1))
    return (counts > 0 if kind == "binary" else counts) * (1 - np.eye(40))


@pytest.mark.filterwarnings("ignore:Some statistics are at", "ignore:NetworkGLM did not converge")
@pytest.mark.parametrize("name", MODELS)
def test_an_unobserved_node_sends_and_receives_the_mean_number_of_ties(name):
    model, ties = clone(MODELS[name][0]).set_params(random_state=0), skewed(MODELS[name][1])
    ties[0, 1:] = ties[1:, 0] = np.nan
    means, usual = model.fit(ties).predict_ties(), ties[1:, 1:].sum() / 39
    assert [means[0].sum(), means[:, 0].sum()] == pytest.approx([usual] * 2, rel=0.15)
    drawn = np.array([draw[0].sum() for draw in model.sample(300)])
    assert abs(drawn.mean() - means[0].sum()) < 4 * drawn.std() / np.sqrt(300)


@pytest.mark.filterwarnings("ignore:Some statistics are at")
def test_a_nonrespondent_keeps_its_own_effect_as_a_receiver():
    ties = skewed("counts")
    ties[0, 1:] = np.nan
    model = QuasiIndependence(prior_strength=0).fit(ties)
    means = model.predict_ties()
    assert means[:, 0].sum() == pytest.approx(ties[:, 0].sum())
    as_the_others = model.density_ * model.sender_[1:].mean() * model.receiver_[1:].sum()
    assert means[0].sum() == pytest.approx(as_the_others, rel=0.03)


def test_the_score_of_an_unseen_tie_is_that_of_its_prediction():
    ties = skewed("binary")
    ties[0, 1:] = np.nan
    model, held_out = P1Model().fit(ties), np.full((40, 40), np.nan)
    held_out[0, 5] = 1
    assert np.exp(model.score(Network(held_out, directed=True))) == pytest.approx(
        model.predict_ties()[0, 5]
    )
