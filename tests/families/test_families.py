import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sknetmodels import ErdosRenyi, Network
from sknetmodels.families import Bernoulli, NegativeBinomial, Normal, Poisson, PoissonThreshold

from ..helpers import log_density

DISCRETE = [Bernoulli(), PoissonThreshold(), Poisson(), NegativeBinomial(0.1), NegativeBinomial(6)]


def support(family):
    return np.arange(2.0 if family.kind == "binary" else 400.0)


@pytest.mark.parametrize("family", [*DISCRETE, Normal(0.7)], ids=repr)
@pytest.mark.parametrize("mean", [1e-6, 0.3, 0.9])
def test_densities_match_scipy_and_their_linear_form(family, mean):
    y = support(family)[:20]
    expectation = -np.expm1(-mean) if isinstance(family, PoissonThreshold) else mean
    expected = log_density(family.name, y, expectation, family.dispersion)
    assert_allclose(family.log_density(y, mean), expected, rtol=1e-7)
    natural, log_zero = family.linear_form(mean)
    assert_allclose(y * natural + log_zero + family.log_base(y), expected, rtol=1e-7)


@pytest.mark.parametrize("dispersion", [1e-12, 1e-7, 9e-4, 2e-3, 1, 1e8])
@pytest.mark.parametrize(("y", "mean"), [(0, 5), (1, 1e-9), (7, 3), (100_000, 99_000)])
def test_negative_binomial_keeps_its_digits(y, mean, dispersion):
    with mpmath.workdps(60):
        size = 1 / mpmath.mpf(dispersion)
        exact = mpmath.log(mpmath.binomial(y + size - 1, y))
        exact += size * mpmath.log(size / (size + mean)) + y * mpmath.log(mean / (size + mean))
    assert NegativeBinomial(dispersion).log_density(y, mean) == pytest.approx(
        float(exact), abs=2e-9
    )


@pytest.mark.parametrize("family", DISCRETE, ids=repr)
@pytest.mark.parametrize("mean", [0.01, 0.9])
def test_variances_and_draws_follow_the_density(family, mean):
    y = support(family)
    mass = np.exp(family.log_density(y, mean))
    assert np.polyval(family.variance_terms[::-1], y @ mass) == pytest.approx(
        y**2 @ mass - (y @ mass) ** 2
    )
    draws = family.draw_nonzero(np.full(200_000, mean), np.random.default_rng(0))
    shares = np.bincount(draws.astype(int), minlength=len(y)) / len(draws)
    assert_allclose(shares, np.r_[0, mass[1:]] / family.nonzero_probability(mean), atol=0.004)


@pytest.mark.parametrize(
    ("value", "family"), [(1, "bernoulli"), (2, "poisson"), (0.5, "normal"), (-1, "normal")]
)
def test_auto_is_the_narrowest_family(value, family):
    assert ErdosRenyi().fit([[0, value], [0, 0]]).family_ == family


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
@pytest.mark.parametrize(("value", "fault"), [(-1, "negative"), (0.5, "fractional")])
def test_counts_are_checked_in_fit_and_score(family, value, fault):
    ties, message = [[0, 0], [value, 0]], rf"tie \(1, 0\) is {fault}.*family='normal'"
    with pytest.raises(ValueError, match=message):
        ErdosRenyi(family=family).fit(ties)
    model = ErdosRenyi(family=family).fit([[0, 2], [0, 0]])
    with pytest.raises(ValueError, match=message):
        model.score(Network(ties))


def test_a_binary_model_reads_values_as_ties_with_one_warning():
    with pytest.warns(UserWarning, match="non-zero value is read as a tie") as caught:
        model = ErdosRenyi(family="bernoulli").fit([[0, -2.5], [0, 0]])
    assert (len(caught), model.mean_) == (1, 0.5)


def test_an_unknown_family_is_refused():
    with pytest.raises(ValueError, match=r"family must be one of .* not 'gamma'"):
        ErdosRenyi(family="gamma").fit([[0, 1], [0, 0]])
