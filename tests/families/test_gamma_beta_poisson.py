"""The gamma-beta-Poisson pair against its closed form in high precision."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from sknetmodels.families._gamma_beta_poisson import GRADIENT, posterior


def describe(x, y, *parameters):
    return posterior(np.array([[x, y]], float), np.array([parameters], float), np.zeros(1, int))[0]


def closed_form(*values):
    """Return log p, E ρ, E γ and E ργ."""
    with mp.workdps(30):
        x, y, first, second, mean, shape, precision = map(mp.mpf, values)
        a, b, s = x + precision * mean, y + precision * (1 - mean), x + y + shape
        z = (second - first) / (second + shape)

        def f(ds, da):
            if precision < 100:
                return mp.hyp2f1(s + ds, a + da, a + b + da, z)
            # There mpmath's transformations take minutes, so sum a series of positive terms.
            top, w, factor = (a + da, z, 1) if z >= 0 else (b, z / (z - 1), (1 - z) ** -(s + ds))
            return factor * mp.mp.hypsum(
                2, 1, ("R",) * 3, [s + ds, top, a + b + da], w, maxterms=10**6
            )

        log_p = shape * mp.log(shape) - mp.loggamma(shape) + mp.loggamma(s) + mp.log(f(0, 0))
        log_p += x * mp.log(first) + y * mp.log(second) - mp.loggamma(x + 1) - mp.loggamma(y + 1)
        log_p += mp.log(mp.beta(a, b) / mp.beta(a - x, b - y)) - s * mp.log(second + shape)
        share, scale = a / (a + b), s / (second + shape)
        means = share * f(0, 1), scale * f(1, 0), scale * share * f(1, 1)
        return [float(log_p), *(float(value / f(0, 0)) for value in means)]


@pytest.mark.parametrize("counts", [(0, 0), (1, 0), (7, 3), (400, 2), (90, 110)])
@pytest.mark.parametrize("rates", [(2, 9), (30, 3), (5.4, 5.4), (1e-3, 5e-3)])
def test_extreme_counts_and_shapes(counts, rates):
    for shapes in itertools.product([0.03, 0.5], [0.01, 2, 1e4], [0.002, 5, 56940]):
        found, exact = describe(*counts, *rates, *shapes), closed_form(*counts, *rates, *shapes)
        assert found[0] == pytest.approx(exact[0], abs=1e-7), shapes
        assert_allclose(found[1:4], exact[1:], rtol=1e-6, err_msg=str(shapes))


def test_huge_counts():
    values = 900, 1100, 30, 3, 0.5, 0.05, 56940
    assert_allclose(describe(*values)[:4], closed_form(*values), rtol=1e-9)


@pytest.mark.parametrize("precision", [1e12, 1e18, np.inf])
@pytest.mark.parametrize("shape", [0.3, np.inf])
def test_a_certain_share_splits_a_negative_binomial(precision, shape):
    mean = 30 * 0.2 + 3 * 0.8
    total = stats.poisson(mean) if np.isinf(shape) else stats.nbinom(shape, shape / (shape + mean))
    exact = total.logpmf(130) + stats.binom.logpmf(50, 130, 6 / mean)
    assert_allclose(describe(50, 80, 30, 3, 0.2, shape, precision)[:2], [exact, 0.2], rtol=1e-9)


@pytest.mark.parametrize("rates", [(2, 5), (3, 3)])
def test_an_unobserved_count_is_summed_out(rates):
    parameters = *rates, 0.3, 4, 2
    terms = [describe(3, y, *parameters)[0] for y in range(200)]
    assert describe(3, np.nan, *parameters)[0] == pytest.approx(special.logsumexp(terms))


@pytest.mark.parametrize("counts", [(0, 0), (7, 3), (400, 2), (4, np.nan)])
@pytest.mark.parametrize("rates", [(2, 9), (4, 4)])
@pytest.mark.parametrize("shapes", [(0.5, 5), (30, 0.1), (np.inf, 3), (2, np.inf)])
def test_the_gradient(counts, rates, shapes):
    def at(step):
        values = np.array([*rates, 0.4, *shapes]) * np.exp(step)
        values[2] /= 1 + values[2]
        return describe(*counts, *values)

    numerical = [(at(step)[0] - at(-step)[0]) / 2e-4 for step in 1e-4 * np.eye(5)]
    assert_allclose(at(np.zeros(5))[GRADIENT], numerical, rtol=1e-5, atol=1e-5)
