"""The gradient against differences, and the sampler by Geweke's joint-distribution test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sknetmodels._inference._autocorrelation import variance_of_mean
from sknetmodels.hierarchical import _clusters, _model
from sknetmodels.hierarchical._clusters import Clusters
from sknetmodels.hierarchical._data import AllDyads, Observed
from sknetmodels.hierarchical._model import Likelihood
from sknetmodels.hierarchical._priors import Known, Pooled, Signed
from sknetmodels.hierarchical._sampler import Chain, Metric

from ..helpers import slow, with_gaps
from .cases import CASES, build

every_case = pytest.mark.parametrize("name", CASES)


def from_prior(model, rng):
    """Draw x as the manual describes the priors, with none of the sampler's code."""
    x = model.start.copy()
    for prior in model.priors:
        if isinstance(prior, Known):
            x[prior.at] = rng.normal(prior.centre, prior.precision**-0.5, prior.at.shape)
        elif isinstance(prior, Clusters):
            size, unit = len(prior.weights), prior.unit
            x[prior.weights] = weights = rng.dirichlet([_clusters.PSEUDO_NODES] * size)
            x[prior.centres] = centres = rng.normal(0, 2.5 * unit, prior.centres.shape)
            x[prior.variances] = variances = 3 * (0.75 * unit) ** 2 / rng.chisquare(3, size)
            labels = rng.choice(size, len(prior.at), p=weights)
            x[prior.memberships] = np.eye(size)[labels]
            x[prior.at] = rng.normal(centres[labels], np.sqrt(variances[labels, None]))
        else:
            size = prior.at.shape[1]
            deviations = abs(rng.normal(0, prior.scale, size))
            correlations = np.where(np.eye(size), 1, rng.uniform(-1, 1))
            x[prior.covariance] = covariance = np.outer(deviations, deviations) * correlations
            x[prior.at] = rng.standard_normal(prior.at.shape) @ np.linalg.cholesky(covariance).T
            if isinstance(prior, Signed):
                x[prior.sign] = rng.choice([-1, 1])
    return x


def tamed(name, rng):
    """Return a model of five nodes whose priors are narrow enough to give ordinary ties."""
    model = build(name, 5, rng, prior_strength=50)[0]
    for prior in model.priors:
        if isinstance(prior, Pooled):
            object.__setattr__(prior, "scale", prior.scale / 5)
    return model


class Listed(list):
    n_dyads, n_ties, largest_code = 10, 10, 1


def given_new_ties(model, x, rng):
    pairs = model.covariates.pairs(*next(model.covariates.possible().ties(False)), model.n_sides)
    ties = model.margin.draw(model.predictors(x, pairs), rng)
    ties[-1, 0] = np.nan
    return Likelihood(model, Listed([Observed.of(pairs, ties, model.margin)]))


@every_case
def test_the_gradient_and_the_ridges(name):
    rng = np.random.default_rng(0)
    model, network = build(name, 9, rng)
    likelihood = Likelihood(model, AllDyads(with_gaps(network), model.covariates, model.margin))
    x, places = model.start.copy(), model.places()
    x[places] += 0.3 * rng.standard_normal(len(places))
    if model.factors and model.n_sides == len(model.modes) == 1:
        x[model.factors.signs[0]] = -1
    value, gradient = likelihood(x)
    steps = 1e-5 * np.eye(len(x))[places]
    numerical = [(likelihood(x + h)[0] - likelihood(x - h)[0]) / 2e-5 for h in steps]
    assert_allclose(gradient[places], numerical, rtol=1e-4, atol=1e-4)
    for side in (0, 1):
        assert likelihood(model.slide(x, model.quadratic(x), rng, side))[0] == pytest.approx(value)


def geweke(name, n_iter, spoil=None):
    """Return z-scores of x and its squares, as quantiles of the prior, along a chain that draws
    new ties after every iteration. A right sampler leaves them uniform."""
    rng = np.random.default_rng(0)
    model = tamed(name, rng)
    prior = np.array([from_prior(model, rng) for _ in range(20_000 if n_iter > 3000 else 4000)])
    first = given_new_ties(model, prior[0], rng)
    chain, draws = Chain(first, prior[0], rng, Metric(first, prior[0])), []
    chain.steps[:] = 0.6
    if spoil:
        spoil(model)
    for _ in range(n_iter):
        chain.restart(given_new_ties(model, chain.x, rng), chain.x)
        chain.iterate()
        draws.append(chain.x.copy())

    def features(points):
        ranks = np.transpose(
            [np.searchsorted(np.sort(a), b) for a, b in zip(prior.T, points.T, strict=True)]
        )
        return np.hstack([ranks / len(prior), abs(ranks / len(prior) - 0.5)])

    found, exact = features(np.array(draws)), features(prior)
    errors = np.sqrt(variance_of_mean(found) + exact.var(axis=0) / len(exact) + 1e-12)
    return (found.mean(axis=0) - exact.mean(axis=0)) / errors


@pytest.mark.parametrize(
    ("name", "n_iter"),
    # The short runs have every kind of prior between them.
    [(name, 1500) for name in ("effects", "clusters", "signed")]
    + [slow(name, 30_000) for name in CASES],
)
def test_the_joint_distribution_of_parameters_and_ties_is_kept(name, n_iter):
    scores = geweke(name, n_iter)
    assert abs(scores).max() < stats.t.isf(0.001 / len(scores), 60)


def test_that_test_notices_a_wrong_jacobian():
    def spoil(model):
        move = model.moves[0]
        model.moves[0] = lambda x, step: (move(x, step)[0], move(x, step)[1] + step)

    assert abs(geweke("effects", 3000, spoil)).max() > 5


@pytest.mark.parametrize("corrected", [True, False])
def test_the_error_of_a_table_is_corrected_however_large(corrected, monkeypatch):
    class Tilted:
        """Pulls every predictor up."""

        def __init__(self, margin):
            self.margin = margin

        def evaluate(self, codes, seen, at):
            logs, derivatives = self.margin.evaluate(codes, seen, at)
            tilted = derivatives._replace(mean=derivatives.mean + 0.12)
            return logs + 0.12 * at.mean.sum(axis=0), tilted

    monkeypatch.setattr(_model, "_FEWEST_TABULATED", 0)
    monkeypatch.setattr(_model.Table, "of", lambda margin, *_: Tilted(margin))
    if not corrected:
        monkeypatch.setattr(Chain, "_correct", lambda *_: None)
    scores = geweke("effects", 2000)
    assert (abs(scores).max() < stats.t.isf(0.001 / len(scores), 60)) == corrected


def test_a_table_too_rough_to_follow_is_given_up(monkeypatch):
    class Jagged:
        def __init__(self, margin):
            self.margin = margin

        def evaluate(self, codes, seen, at):
            logs, derivatives = self.margin.evaluate(codes, seen, at)
            return logs + np.sin(1e6 * at.mean[0]), derivatives

    monkeypatch.setattr(_model.Table, "of", lambda margin, *_: Jagged(margin))
    rng = np.random.default_rng(0)
    model, network = build("effects", 30, rng)
    likelihood = Likelihood(model, AllDyads(network, model.covariates, model.margin))
    chain = Chain(likelihood, model.start, rng, Metric(likelihood, model.start))
    chain.warm_up(100, lambda: None)
    assert chain.steps[-1] > 0.1
    assert np.mean([chain.iterate()[-1] for _ in range(30)]) > 0.5
