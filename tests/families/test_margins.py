"""Margins and their Gaussian copula against SciPy, high-precision quadrature and simulation."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sknetmodels.families import FAMILIES, choose_margin
from sknetmodels.families._copula import log_rectangle
from sknetmodels.families._count_margins import Counts, OverdispersedCounts
from sknetmodels.families._links import Logit, Probit, Robit
from sknetmodels.families._margins import FisherGaussian, Gaussian, Predictors, Thresholds

LEVELS, CUTS, NONE = np.array([-1.0, 0, 2, 5]), np.array([0, 0.6, 1.5]), np.zeros(0)
NOISES = {
    "probit": (Probit(), stats.norm()),
    "logit": (Logit(), stats.logistic()),
    "robit": (Robit(5), stats.t(5, scale=np.sqrt(3 / 5))),
}


def cut(noise, levels, cuts):
    def distribution(eta, _):
        return stats.rv_discrete(values=(levels, np.diff(np.r_[0, noise.cdf(cuts - eta), 1])))

    return distribution


# Each margin, its cuts, the values that hold nearly all its mass, and one tie's distribution.
DISCRETE = {
    f"{name}-{len(levels)}": (Thresholds(link, levels), cuts, levels, cut(noise, levels, cuts))
    for name, (link, noise) in NOISES.items()
    for levels, cuts in ((LEVELS, CUTS), (np.array([0.0, 1]), CUTS[:1]))
} | {
    "poisson": (Counts(), CUTS[:1], np.arange(30.0), lambda eta, _: stats.poisson(np.exp(eta))),
    "negative_binomial": (
        OverdispersedCounts(),
        CUTS[:1],
        np.arange(70.0),
        lambda eta, alpha: stats.nbinom(1 / alpha, 1 / (1 + alpha * np.exp(eta))),
    ),
}
ALL = DISCRETE | {"normal": (Gaussian(), CUTS[:1]), "correlation": (FisherGaussian(), CUTS[:1])}


def predictors(name, size, q, means=(0.8, -0.3)):
    margin, cuts = ALL[name][:2]
    return Predictors(
        np.outer(means, np.ones(size)),
        NONE if q is None else np.full(size, q),
        np.full(size * margin.has_dispersion, np.log(0.5)),
        cuts,
    )


def evaluate(name, ties, at):
    margin = ALL[name][0]
    return margin.evaluate(margin.encode(np.nan_to_num(ties)), ~np.isnan(ties), at)


def by_quadrature(first, second, q):
    r, s = mp.tanh(q), mp.sech(q)

    def density(x):
        low, high = ((end - r * x) / s for end in second)
        return mp.npdf(x) * (
            mp.ncdf(-low) - mp.ncdf(-high) if low > 0 else mp.ncdf(high) - mp.ncdf(low)
        )

    grid = np.linspace(max(first[0], -70), min(first[1], 70), 141)
    peak = grid[np.argmax([mp.log(density(x)) for x in grid])]
    near = peak + np.outer([-1, 1], np.geomspace(1e-4, 9, 9)).ravel()
    points = np.unique(
        np.clip([*near, peak, *(x / float(r) for x in second if np.isfinite(x))], grid[0], grid[-1])
    )
    top = density(peak)
    return float(
        mp.log(
            top
            * mp.quad(
                lambda x: density(x) / top, list(points), method="gauss-legendre", maxdegree=4
            )
        )
    )


@pytest.mark.parametrize("q", [-2.5, -0.4, 1.3, 4.0])
def test_rectangles_in_the_bulk_in_the_tails_and_very_narrow(q):
    sides = [(-np.inf, -0.5), (2.0, np.inf), (-np.inf, -9.0), (0.3, 0.3001), (-2, 1.0), (45, 45.5)]
    for first, second in itertools.combinations_with_replacement(sides, 2):
        lower, upper = np.transpose([first, second])[..., None].copy()
        found = log_rectangle(lower, upper, np.array([q]))[0].item()
        exact = by_quadrature(second, first, q)
        assert found == pytest.approx(exact, rel=1e-6, abs=1e-6), (first, second)


@pytest.mark.parametrize("name", DISCRETE)
@pytest.mark.parametrize("q", [None, -0.7, 1.5])
def test_the_copula_keeps_the_margins(name, q):
    values, distribution = DISCRETE[name][2:]
    ties = np.reshape(np.meshgrid(values, values, indexing="ij"), (2, -1))
    joint = np.exp(evaluate(name, ties, predictors(name, ties.shape[1], q))[0])
    for side, eta in enumerate([0.8, -0.3]):
        margins = joint.reshape(len(values), -1).sum(axis=1 - side)
        assert_allclose(margins, distribution(eta, 0.5).pmf(values), rtol=1e-5, atol=1e-9)
    half = np.array([values, values * np.nan])
    at = predictors(name, len(values), q)
    assert_allclose(evaluate(name, half, at)[0], distribution(0.8, 0.5).logpmf(values), atol=1e-6)
    assert DISCRETE[name][0].mean(at)[0, 0] == pytest.approx(distribution(0.8, 0.5).mean())


@pytest.mark.parametrize("name", DISCRETE)
def test_draws_have_the_joint_probabilities(name):
    draws = ALL[name][0].draw(predictors(name, 40_000, 0.9), np.random.default_rng(0))
    ties, counts = np.unique(draws, axis=1, return_counts=True)
    expected = 40_000 * np.exp(evaluate(name, ties, predictors(name, len(counts), 0.9))[0])
    assert (abs(counts - expected) < 4.5 * np.sqrt(expected) + 2).all()


@pytest.mark.parametrize("name", ["normal", "correlation"])
def test_real_ties(name):
    margin, at = ALL[name][0], predictors(name, 40_000, 0.9)
    ties = margin.draw(at, np.random.default_rng(0))
    assert_allclose(ties.mean(axis=1), margin.mean(at)[:, 0], atol=0.015)
    points, jacobians = (
        (ties, 0 * ties) if name == "normal" else (np.arctanh(ties), -np.log1p(-(ties**2)))
    )
    covariance = 0.5 * np.array([[1, np.tanh(0.9)], [np.tanh(0.9), 1]])
    assert_allclose(np.cov(points), covariance, atol=0.015)
    exact = stats.multivariate_normal([0.8, -0.3], covariance).logpdf(points.T) + jacobians.sum(
        axis=0
    )
    assert_allclose(evaluate(name, ties, at)[0], exact, atol=1e-9)
    ties[1] = np.nan
    exact = stats.norm(0.8, np.sqrt(0.5)).logpdf(points[0]) + jacobians[0]
    assert_allclose(evaluate(name, ties, at)[0], exact, atol=1e-9)


@pytest.mark.parametrize("name", ["poisson", "negative_binomial"])
@pytest.mark.parametrize("count", [0, 3, 2e6, 3.001e6, 9e7])
def test_counts_in_the_millions(name, count):
    ties, means = np.array([[count], [3e6]]), np.log([3e6, 3e6])
    exact = DISCRETE[name][3](means[0], 0.5).logpmf(ties).sum()
    for q in (None, 0.0):
        logs, gradient = evaluate(name, ties, predictors(name, 1, q, means))
        assert logs.item() == pytest.approx(exact, rel=1e-6)
        score = (count - 3e6) / (1 + 1.5e6 * (name != "poisson"))
        assert gradient.mean[0, 0] == pytest.approx(score, rel=1e-2)
    logs, gradient = evaluate(name, ties, predictors(name, 1, 1.0, means))
    assert np.isfinite([logs.item(), *gradient.mean.ravel()]).all()


@pytest.mark.parametrize(
    ("name", "mean"),
    [
        ("bernoulli", stats.logistic.cdf),
        ("poisson", np.exp),
        ("negative_binomial", np.exp),
        ("normal", float),
    ],
)
def test_a_margin_is_the_family_of_its_name(name, mean):
    margin, ties = choose_margin(name, "logit", None, None), np.array([[0.0, 1.0]])
    dispersion = np.full(2 * margin.has_dispersion, np.log(0.4))
    at = Predictors(np.full((1, 2), 0.3), np.zeros(0), dispersion, np.zeros(1))
    expected = FAMILIES[name](0.4).log_density(ties[0], mean(0.3))
    assert_allclose(margin.evaluate(margin.encode(ties), None, at)[0], expected)
