"""Counts in the millions, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.linear_model import PoissonRegressor

from sknetmodels import Network, ValuedERGM
from sknetmodels.ergm._large_counts import summation_rule

APART = ~np.eye(8, dtype=bool)


@pytest.mark.parametrize("mean", [0.5, 40, 900, 70_000])
def test_the_rule_sums_a_distribution_and_its_part_beyond_a_jump(mean):
    jump = np.floor(mean + mean**0.5)
    points, weights = summation_rule(0, 150_000, False, [jump], 0)
    shares = weights * np.exp(special.xlogy(points, mean) - mean - special.gammaln(points + 1))
    assert len(points) < 3000
    found = shares.sum(), shares @ points, shares[points > jump].sum()
    assert_allclose(found, [1, mean, stats.poisson.sf(jump, mean)], rtol=1e-8)


@pytest.mark.parametrize("level", [9, 18])
def test_linear_terms_are_a_poisson_regression(level):
    rng = np.random.default_rng(0)
    x = rng.normal(size=9)
    ties = rng.poisson(np.exp(level + 0.5 * x[:, None] - 0.3 * x)) * (1.0 - np.eye(9))
    ties[0, 1] = np.nan
    whole = Network(ties, node_data={"x": x})
    model = ValuedERGM("sum + nodeocov('x') + nodeicov('x')", random_state=0).fit(whole[:8, :8])
    i, j = np.nonzero(APART & ~np.isnan(ties[:8, :8]))
    peer = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10)
    peer.fit(np.column_stack([x[i], x[j]]), ties[i, j] / np.exp(level))
    assert model.converged_
    assert_allclose(model.coef_, [peer.intercept_ + level, *peer.coef_], atol=1e-7)
    means = np.exp(model.coef_[0] + model.coef_[1] * x[:, None] + model.coef_[2] * x)
    assert_allclose(model.predict_ties(), means[:8, :8] * APART)
    assert_allclose(model.predict_ties(whole[8:, :8]), means[8:, :8], rtol=1e-6)
    truth = stats.poisson.logpmf(ties[i, j], means[i, j])
    assert model.log_likelihood() == pytest.approx(truth.sum(), abs=1e-3)
    assert model.score(whole[:8, :8]) == pytest.approx(truth.mean(), abs=1e-4)
    draws = np.array([one.to_numpy() for one in model.sample(50)])
    assert ((draws - means[:8, :8]) ** 2 / means[:8, :8])[:, APART].mean() == pytest.approx(1, 0.1)


def test_a_level_without_ties_is_infinite_beside_large_counts():
    ties = np.random.default_rng(0).poisson(1e7, (8, 8)) * APART * (np.arange(8) > 0)[:, None]
    network = Network(ties, node_data={"mute": np.arange(8) == 0})
    with pytest.warns(UserWarning, match="infinite"):
        model = ValuedERGM("sum + nodeofactor('mute')").fit(network)
    assert_allclose(model.coef_, [np.log(ties.sum() / 49), -np.inf])
    assert not model.predict_ties()[0].any()


def test_other_references_and_terms_are_summed():
    rng = np.random.default_rng(0)
    ties = rng.geometric(1e-7, (8, 8)) * APART
    mean, model = ties[APART].mean(), ValuedERGM(reference="geometric").fit(ties)
    assert model.coef_[0] == pytest.approx(-np.log1p(1 / mean))
    ties = rng.binomial(10**7, 0.3, (8, 8)) * APART
    model = ValuedERGM(reference="binomial(10000000)").fit(ties)
    assert model.coef_[0] == pytest.approx(special.logit(ties[APART].mean() / 1e7))
    ties = rng.poisson(5000, (8, 8)) * APART * (rng.random((8, 8)) < 0.6)
    model = ValuedERGM("sum + nonzero").fit(ties)
    assert model.coef_[0] == pytest.approx(np.log(ties[ties > 0].mean()))
    assert model.predict_ties()[0, 1] == pytest.approx(ties[APART].mean())


@pytest.mark.parametrize(("terms", "size"), [("sum + mutual", 1e7), ("sum", 1e12)])
def test_counts_past_the_limits_are_refused_at_once(terms, size):
    with pytest.raises(ValueError, match="is limited to counts of"):
        ValuedERGM(terms).fit(np.random.default_rng(0).poisson(size, (8, 8)) * APART)
