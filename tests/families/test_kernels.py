"""The compiled margins against SciPy, and the table against the margin that it stands in for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from sknetmodels._utils import plain_exp, plain_log, scaled_tail
from sknetmodels.families import Predictors, Table, _kernels
from sknetmodels.hierarchical._settings import Settings

from ..hierarchical.cases import noise


@pytest.mark.parametrize(
    ("ours", "theirs", "points"),
    [
        (plain_exp, np.exp, np.linspace(-600, 600, 2001)),
        (plain_log, np.log, np.r_[np.logspace(-300, 300, 1001), np.linspace(0.5, 2, 1001)]),
        (scaled_tail, lambda x: special.erfcx(x / 2**0.5) / 2, np.r_[0, np.logspace(-3, 4, 999)]),
    ],
)
def test_elementary_functions(ours, theirs, points):
    assert_allclose([ours(x) for x in points], theirs(points), rtol=1e-12, atol=1e-16)


@pytest.mark.parametrize(
    ("kernel", "log_p", "values"),
    [
        (_kernels.logit_arcs, lambda y, x: special.log_expit((2 * y - 1) * x), [0, 1]),
        (_kernels.probit_arcs, lambda y, x: special.log_ndtr((2 * y - 1) * x), [0, 1]),
        (_kernels.poisson_arcs, lambda y, x: stats.poisson.logpmf(y, np.exp(x)), [0.0, 1, 7, 900]),
    ],
)
def test_independent_arcs_far_into_the_tails(kernel, log_p, values):
    rng = np.random.default_rng(0)
    eta, seen = np.clip(3 * rng.standard_t(1, (2, 999)), -60, 60), rng.random((2, 999)) < 0.8
    ties = rng.choice(values, eta.shape)
    logs, derivatives = kernel(eta, ties, seen)
    assert_allclose(logs, (log_p(ties, eta) * seen).sum(axis=0), rtol=1e-10, atol=1e-11)
    numerical = (log_p(ties, eta + 1e-5) - log_p(ties, eta - 1e-5)) / 2e-5
    assert_allclose(derivatives, numerical * seen, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("family", "link"), [("bernoulli", "probit"), ("bernoulli", "logit"), ("poisson", None)]
)
@pytest.mark.parametrize("q", [-0.6, 0.03, 1.1, 4])
def test_a_table_is_close_to_its_margin(family, link, q):
    rng = np.random.default_rng(0)
    margin = Settings(link=link).margin(family, noise(family, True, 9, rng), "probit")
    at = Predictors(rng.normal(-1, 0.8, (2, 2000)), np.array([q]), np.zeros(0), np.zeros(1))
    ties = np.minimum(margin.draw(at._replace(reciprocity=np.full(2000, q)), rng), 10)
    codes, seen = np.ascontiguousarray(margin.encode(ties)), rng.random(ties.shape) < 0.9
    logs, exact = margin.evaluate(codes, seen, at)
    total, found = Table.of(margin, at, codes.max(), density=8).evaluate(codes, seen, at)
    assert total.sum() == pytest.approx(logs.sum(), rel=1e-4)
    assert abs(found.mean - exact.mean).mean() < 0.003
    assert found.reciprocity.sum() == pytest.approx(exact.reciprocity.sum(), abs=2)
