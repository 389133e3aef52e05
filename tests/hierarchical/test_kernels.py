"""The compiled terms against their NumPy form, and the dyads that they are given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sknetmodels import Dyads, Network
from sknetmodels.families import Predictors
from sknetmodels.hierarchical import _data, _sampled_data
from sknetmodels.hierarchical._assembly import assemble
from sknetmodels.hierarchical._data import AllDyads
from sknetmodels.hierarchical._model import Likelihood
from sknetmodels.hierarchical._sampled_data import SampledDyads
from sknetmodels.hierarchical._settings import Settings

from ..helpers import with_gaps
from .cases import TWO_MODES, noise

EVERYTHING = {"node_effects": "random", "covariates": "absdiff('age')", "n_factors": 2}
directions = pytest.mark.parametrize("directed", [False, True, TWO_MODES])


def model_and_point(network, rng, family="bernoulli", **more):
    settings = Settings(**EVERYTHING | more)
    model = assemble(settings, network, settings.margin(family, network, "probit"))
    x = model.start.copy()
    x[model.places()] += 0.3 * rng.standard_normal(len(model.places()))
    return model, x


def in_numpy(model, x, pairs):
    i, j = pairs.ends[: model.n_sides], pairs.ends[::-1][: model.n_sides]
    eta = x[model.mean.at[0]] + np.tensordot(x[model.mean.at[1:]], pairs.covariates, 1)
    for effects in model.effects.values():
        values = x[effects.at]
        for members in model.modes:
            values[members] -= effects.centred * values[members].mean()
        eta += sum(values[(i, j)[role]] for role in effects.roles)
    u, v, z = x[model.factors.at[0]], x[model.factors.at[-1]], x[model.distance.at]
    eta += (u[i] * v[j]) @ x[model.factors.signs]
    return eta - np.sqrt(((z[i] - z[j]) ** 2).sum(axis=-1) + x[model.distance.smoothing] ** 2)


@directions
@pytest.mark.parametrize("node_effects", ["random", "fixed"])
@pytest.mark.parametrize("order", ["diagonals", "shuffled", "circle"])
def test_the_predictor_and_its_gradient(directed, node_effects, order):
    rng = np.random.default_rng(0)
    network = noise("bernoulli", directed, 40, rng)
    model, x = model_and_point(network, rng, node_effects=node_effects, n_dimensions=3)
    x[model.distance.smoothing], x[model.factors.signs[0]] = 0.2, -1
    given = network, model.covariates, model.margin
    pairs = {
        "diagonals": next(iter(AllDyads(*given))).pairs,
        "shuffled": model.covariates.pairs(*rng.permutation(40).reshape(2, -1), model.n_sides),
        "circle": list(SampledDyads(*given, rng))[-1].pairs,
    }[order]
    at = model.predictors(x, pairs)
    assert_allclose(at.mean, in_numpy(model, x, pairs), atol=1e-12)

    weights, gradient = rng.standard_normal(at.mean.shape), np.zeros(len(x))
    for term in model.terms:
        term.add_gradient(x, pairs, Predictors(weights, *at[1:]), gradient)
    steps = 1e-6 * np.eye(len(x))[model.places()]
    changes = [in_numpy(model, x + h, pairs) - in_numpy(model, x - h, pairs) for h in steps]
    assert_allclose(gradient[model.places()], np.tensordot(changes, weights) / 2e-6, atol=1e-5)


def hidden(network, how):
    if how == "fold":
        return Network(Dyads(network, random_state=0)[np.ix_(range(9), range(9))])
    return network if how is None else with_gaps(network, how)


@directions
@pytest.mark.parametrize("how", [None, 0.2, 0.9, "fold"])
def test_each_observed_tie_is_visited_once(directed, how, monkeypatch):
    monkeypatch.setattr(_data, "CHUNK", 50)
    rng = np.random.default_rng(0)
    network = hidden(noise("poisson", directed, 30, rng), how)
    model = model_and_point(network, rng, "poisson")[0]
    visits, values = np.zeros((2, 30, 30))
    for pairs, codes, seen, _ in AllDyads(network, model.covariates, model.margin):
        cells = pairs.ends, pairs.ends[::-1]
        np.add.at(visits, cells, np.broadcast_to(seen, pairs.ends.shape))
        np.add.at(values, cells, np.broadcast_to(codes * seen, pairs.ends.shape))
    ties = network.to_numpy(impossible=np.nan)
    assert (visits == ~np.isnan(ties)).all()
    assert (values == np.nan_to_num(ties)).all()


@directions
@pytest.mark.parametrize("how", [None, 0.3, "fold"])
def test_sampled_dyads_estimate_the_likelihood_and_gradient_without_bias(
    directed, how, monkeypatch
):
    monkeypatch.setattr(_sampled_data, "_FEWEST_STEPS", 8)
    rng = np.random.default_rng(0)
    full = noise("poisson", directed, 60, rng)
    network = full._with_ties(1.0 * (full.adjacency > 4))
    network = hidden(network, how)
    model, x = model_and_point(network, rng, reciprocity="constant" if directed else None)
    given, free = (network, model.covariates, model.margin), model.places()

    def evaluate(data):
        value, gradient = Likelihood(model, data)(x)
        return np.append(value, gradient[free])

    sample = SampledDyads(*given, rng)
    draws = np.array([evaluate(sample) for _ in range(600)])
    scores = (draws.mean(axis=0) - evaluate(AllDyads(*given))) / draws.std(axis=0) * 600**0.5
    assert abs(scores).max() < 4.5
    assert draws[:, 0].std() / 600**0.5 < 0.005 * abs(draws[:, 0].mean())
