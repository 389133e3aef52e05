"""A reference measure, tilted by a natural parameter, is the family of the same name."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from sknetmodels.families import (
    BINOMIAL_MEASURE,
    FLAT_MEASURE,
    NORMAL_MEASURE,
    POISSON_MEASURE,
    Bernoulli,
    Measure,
    NegativeBinomial,
    Normal,
    Poisson,
    log_references,
)


def tilted(measure, values, theta, spacing=1.0):
    return special.log_softmax(log_references(measure, values) + theta * values) - np.log(spacing)


@pytest.mark.parametrize(
    ("family", "mean", "measure", "values"),
    [
        (Bernoulli(), 0.3, Measure(FLAT_MEASURE, 0.0, 1.0), np.arange(2.0)),
        (Poisson(), 120.0, Measure(POISSON_MEASURE, 0.0, np.inf), np.arange(400.0)),
        (NegativeBinomial(1.0), 2.0, Measure(FLAT_MEASURE, 0.0, np.inf), np.arange(400.0)),
        (Normal(1.0), -0.7, Measure(NORMAL_MEASURE, -np.inf, np.inf), np.arange(-12, 12, 0.25)),
    ],
)
def test_a_tilted_measure_is_its_family(family, mean, measure, values):
    found = tilted(measure, values, family.linear_form(mean)[0], values[1] - values[0])
    assert_allclose(found, family.log_density(values, mean), atol=1e-10)


def test_the_binomial_measure_which_has_no_family():
    values = np.arange(201.0)
    found = tilted(Measure(BINOMIAL_MEASURE, 0.0, 200.0), values, special.logit(0.3))
    assert_allclose(found, stats.binom.logpmf(values, 200, 0.3), atol=1e-10)
