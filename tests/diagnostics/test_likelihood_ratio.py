import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

from sknetmodels import (
    ERGM,
    CovariateBlockModel,
    ErdosRenyi,
    Network,
    NetworkGLM,
    P1Model,
    QuasiIndependence,
    StochasticBlockModel,
)
from sknetmodels.datasets import load_eies, load_hansell, load_sampson, make_blockmodel
from sknetmodels.diagnostics import likelihood_ratio_test

from ..helpers import with_gaps

SAMPSON = Network(load_sampson(), weight=None)


def test_chi2_matches_the_g_test_of_the_dyad_census():
    ties = SAMPSON.to_numpy()
    census = np.bincount((ties + ties.T)[np.triu_indices(18, 1)].astype(int))
    expected = 153 * stats.binom.pmf([0, 1, 2], 2, 88 / 306)
    truth = stats.power_divergence(census, expected, ddof=1, lambda_="log-likelihood")
    test = likelihood_ratio_test(ERGM("edges"), ERGM("edges + mutual"), SAMPSON, method="chi2")
    assert (test.statistic, test.p_value) == pytest.approx((truth.statistic, truth.pvalue))
    assert test.degrees_of_freedom == 1


def test_chi2_warns_where_parameters_grow_with_the_nodes():
    with pytest.warns(UserWarning, match="grow with the nodes"):
        test = likelihood_ratio_test(P1Model(), P1Model("node"), SAMPSON, method="chi2")
    assert test.degrees_of_freedom == 17


def test_the_bootstrap_finds_chi2_where_that_holds():
    smaller, larger = ErdosRenyi(), P1Model(node_effects=None)
    test = likelihood_ratio_test(smaller, larger, load_hansell(), n_samples=150, random_state=0)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1), abs=0.06)
    assert 0.7 < test.null_statistics.mean() < 1.4
    assert not hasattr(smaller, "network_")


def test_draws_keep_the_gaps_and_the_covariates_and_failures_are_counted():
    network, seen = with_gaps(SAMPSON), []

    class Watched(P1Model):
        def fit(self, X, y=None):
            seen.append(np.isnan(X.to_numpy()))
            if len(seen) == 2:
                raise ValueError("Out of luck.")
            return super().fit(X)

    with pytest.warns(UserWarning, match="1 of 9 .* Out of luck"):
        test = likelihood_ratio_test(
            P1Model(),
            Watched(covariates="nodematch('group')"),
            network,
            n_samples=9,
            random_state=0,
        )
    assert (test.p_value, len(test.null_statistics)) == (1 / 9, 8)
    assert all((gaps == np.isnan(network.to_numpy())).all() for gaps in seen)


def test_results_do_not_depend_on_the_jobs():
    arguments = ErdosRenyi(), QuasiIndependence(), load_eies()
    first, second = (
        likelihood_ratio_test(*arguments, n_samples=4, random_state=0, n_jobs=n) for n in (1, 2)
    )
    assert_array_equal(first.null_statistics, second.null_statistics)


@pytest.mark.parametrize(
    ("smaller", "larger", "settings", "message"),
    [
        (P1Model(), P1Model(None), {}, "Give the smaller first"),
        (ErdosRenyi(family="normal"), P1Model(), {}, "cannot be compared"),
        (ErdosRenyi(), P1Model(), {"method": "wald"}, "method must be one of"),
        (ErdosRenyi(), P1Model(), {"n_samples": 0}, "n_samples"),
        (ErdosRenyi, P1Model(), {}, "smaller must be a model"),
    ],
)
def test_bad_requests_say_why(smaller, larger, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        likelihood_ratio_test(smaller, larger, SAMPSON, **settings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Some statistics are at their extreme")
@pytest.mark.parametrize("prior_strength", [0, 1])
@pytest.mark.parametrize("variants", [(None, "constant"), ("constant", "node")])
@pytest.mark.study
def test_the_default_holds_its_size(variants, prior_strength):
    models = [P1Model(variant, prior_strength=prior_strength) for variant in variants]
    draws = P1Model(variants[0]).fit(SAMPSON).sample(300, random_state=1)
    tests = [
        likelihood_ratio_test(*models, X, n_samples=19, random_state=seed)
        for seed, X in enumerate(draws)
    ]
    n_rejected = sum(test.p_value <= 0.05 for test in tests)
    by_chi2 = np.mean([stats.chi2.sf(t.statistic, t.degrees_of_freedom) <= 0.05 for t in tests])
    print(f"{variants}, prior {prior_strength}: {n_rejected / 300:.3f}; by χ² {by_chi2:.3f}")
    assert 3 <= n_rejected <= stats.binom.ppf(0.99, 300, 0.05)


def test_variances_are_no_case_for_chi2_and_not_nested_in_fixed_effects():
    none, random, fixed = (P1Model(node_effects=kind) for kind in (None, "random", "fixed"))
    with pytest.warns(UserWarning, match="does not hold for a variance"):
        likelihood_ratio_test(none, random, SAMPSON, method="chi2")
    with pytest.raises(ValueError, match="not nested"):
        likelihood_ratio_test(random, fixed, SAMPSON)


def with_node_covariate(slope, seed, n=24):
    rng = np.random.default_rng(seed)
    x, (a, b) = np.arange(n) % 2, 0.6 * rng.normal(size=(2, n))
    ties = rng.random((n, n)) < special.expit(-1.2 + a[:, None] + b + slope * x)
    return Network(ties * (1 - np.eye(n)), node_data={"x": x})


def in_two_groups(gap, seed):
    return make_blockmodel([15, 15], 0.3 + gap * (np.eye(2) - 0.5), random_state=seed)


def with_and_without(kind, covariates, **settings):
    return kind(**settings), kind(covariates=covariates, **settings)


OF_A_NODE = "nodeifactor('x')"
# The two models, networks of a given effect, and a large effect.
NESTED = {
    "p1": (with_and_without(P1Model, OF_A_NODE, node_effects="random"), with_node_covariate, 1.6),
    "glm": (
        with_and_without(NetworkGLM, OF_A_NODE, reciprocity=None, method="map"),
        with_node_covariate,
        1.6,
    ),
    "blocks": ([StochasticBlockModel(k, n_init=1) for k in (1, 2)], in_two_groups, 0.5),
    "covariate": (
        with_and_without(CovariateBlockModel, "nodematch('block')", node_effects=None, n_init=1),
        in_two_groups,
        0.5,
    ),
}


@pytest.mark.parametrize("name", NESTED)
def test_null_draws_do_not_keep_what_the_smaller_model_absorbed(name):
    models, make, effect = NESTED[name]
    test = likelihood_ratio_test(*models, make(effect, 0), n_samples=3, random_state=0)
    assert test.null_statistics.max() < test.statistic
    assert test.null_statistics.mean() < 0.3 * test.statistic


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*could not be fitted", "ignore:.*did not converge")
@pytest.mark.parametrize("name", NESTED)
@pytest.mark.study
def test_size_and_power_beside_what_is_latent(name):
    models, make, effect = NESTED[name]

    def rejections(effect, count):
        settings = {"n_samples": 9, "random_state": np.random.default_rng(0)}
        tests = (likelihood_ratio_test(*models, make(effect, k), **settings) for k in range(count))
        return np.mean([(test.null_statistics < test.statistic - 1e-6).all() for test in tests])

    size, power = rejections(0, 100), rejections(effect, 20)
    print(f"{name}, at the 10% level: size {size:.2f}, power {power:.2f}")
    assert 0.02 <= size <= stats.binom.ppf(0.99, 100, 0.1) / 100
    assert power >= 0.85


def test_ergms_of_other_constraints_or_off_their_maximum_are_noticed():
    settings = {"effective_size": 30, "random_state": 0}
    fixed = ERGM("mutual", constraints="edges", **settings)
    with pytest.raises(ValueError, match="different constraints"):
        likelihood_ratio_test(fixed, ERGM("edges + mutual"), SAMPSON, method="chi2")
    pseudo = ERGM("edges + mutual", method="mple", **settings)
    with pytest.warns(UserWarning, match="likelihood's maximum"):
        likelihood_ratio_test(ERGM("edges"), pseudo, SAMPSON, method="chi2")


def test_a_bound_is_not_silently_tested_against_an_integral():
    integral = NetworkGLM(link="logit", reciprocity=None, method="map")
    integral.set_params(covariates="nodematch('group')", random_state=0)
    with pytest.warns(UserWarning, match="lower bound"):
        likelihood_ratio_test(
            P1Model(None, node_effects="random"), integral, SAMPSON, method="chi2"
        )
