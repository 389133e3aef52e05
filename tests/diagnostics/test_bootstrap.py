"""Bootstrap intervals against closed forms and coverage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone

from sknetmodels import (
    ErdosRenyi,
    LatentFactorModel,
    LatentSpaceModel,
    Network,
    NetworkGLM,
    P1Model,
    P2Model,
    StochasticBlockModel,
)
from sknetmodels.datasets import load_eies, load_hansell, load_sampson, make_blockmodel
from sknetmodels.diagnostics import _intervals, bootstrap

from ..helpers import with_gaps


def test_the_error_of_a_density_counts_only_observed_dyads():
    model = ErdosRenyi().fit(with_gaps(load_hansell(), 0.6).to_numpy())
    found, exact = bootstrap(model, n_samples=600, random_state=0), model.summary()
    assert_allclose(found[exact.columns], exact, rtol=0.08)


def test_intervals_follow_any_monotone_function():
    def functions(fit):
        return [fit.mean_, np.log(fit.mean_), -fit.mean_]

    limits = bootstrap(ErdosRenyi().fit(load_hansell()), functions, random_state=0)
    plain, logs, negated = limits[["lower", "upper"]].to_numpy()
    assert_allclose([np.exp(logs), -negated[::-1]], [plain, plain], rtol=1e-3)


@pytest.mark.slow
def test_an_empty_cell_keeps_an_interval_above_its_estimate():
    network = make_blockmodel([10, 10], 0.5 * np.eye(2), random_state=0)
    table = bootstrap(StochasticBlockModel(blocks="block").fit(network), random_state=0)
    assert table.loc["block_matrix[0, 1]", "upper"] > 0.012


@pytest.mark.slow
def test_intervals_of_a_biased_function_cover():
    """The square of a mean is skewed, and its variance has no formula in `summary`."""
    covered = []
    for seed in range(80):
        network = make_blockmodel([10], [[1.5]], family="poisson", random_state=seed)
        model = ErdosRenyi(family="poisson").fit(network)
        table = bootstrap(
            model, lambda fit: fit.mean_**2, n_samples=39, level=0.8, random_state=seed + 99
        )
        covered.append(table["lower"].item() < 2.25 < table["upper"].item())
    assert 0.68 < np.mean(covered) < 0.92


def test_blocks_are_aligned_between_refits():
    """Equal blocks are numbered by their first node, which here may be in either."""
    network = make_blockmodel([20, 20], [[0.8, 0.05], [0.05, 0.4]], random_state=0)
    ties = np.pad(network.to_numpy(), (1, 0), constant_values=np.nan)
    ties[0, 0], ties[0, 1], ties[1, 0], ties[0, -1], ties[-1, 0] = 0, 0, 0, 0, 0
    model = StochasticBlockModel("auto", n_init=1, random_state=0).fit(ties)
    found = bootstrap(model, n_samples=60, random_state=0)
    assert found.index.str.startswith("block_matrix").all()
    with pytest.warns(UserWarning, match="The blocks are uncertain"):
        assert_allclose(found["std_error"], model.summary()["std_error"][:3], rtol=0.3)


@pytest.mark.parametrize("kind", [StochasticBlockModel, LatentSpaceModel])
def test_fit_like_follows_the_other_fits_numbers(kind):
    monks, settings = (
        Network(load_sampson(), weight=None),
        {"method": "map"} if kind is LatentSpaceModel else {},
    )
    other, model = (kind(n_blocks=3, random_state=0, **settings).fit(monks) for _ in range(2))
    other.memberships_ = other.memberships_[:, [2, 0, 1]]
    assert (
        model.fit_like(monks[::-1, ::-1], other).labels_[::-1] == other.memberships_.argmax(axis=1)
    ).all()
    assert (model.fit(monks).labels_ == other.labels_).all()


def test_a_probability_stays_in_its_range():
    model = ErdosRenyi().fit(make_blockmodel([8], [[0.9]], random_state=0))
    table = bootstrap(model, random_state=0)
    assert 0.5 < table["lower"].item() < table["upper"].item() <= 1


def test_failed_refits_are_counted_and_jobs_change_nothing(capsys):
    model = ErdosRenyi().fit(load_hansell())

    def picky(fit):
        if fit.mean_ > model.mean_ + 0.01:
            raise ValueError("Too dense.")
        return fit.mean_

    with pytest.warns(UserWarning, match="of 50 simulated.*Too dense"):
        tables = [
            bootstrap(model, picky, n_samples=50, random_state=0, n_jobs=n, verbose=True)
            for n in (1, 2)
        ]
    pd.testing.assert_frame_equal(*tables)
    assert 5 < tables[0]["n_failed"].item() < 25
    assert "50/50" in capsys.readouterr().err


@pytest.mark.parametrize("bias", [0, 1.5, -4, 10])
@pytest.mark.parametrize(("back", "centre"), [(np.positive, -3), (np.exp, 2)])
def test_the_default_undoes_a_bias_of_any_size(bias, back, centre):
    scores = stats.norm.ppf(np.arange(1, 201) / 201)
    found = _intervals.limits(
        back(centre), back(centre + 0.1 * (bias + scores)), 0.95, "bias_corrected"
    )
    expected = centre + 0.1 * (np.array([-1.96, 1.96]) + np.sort([np.sign(bias) / 2, -bias]))
    assert_allclose(found, back(expected), rtol=0.012)


def test_a_share_continued_past_the_refits_stays_a_share():
    refits = stats.logistic.cdf(1 + stats.norm.ppf(np.arange(1, 201) / 201) / 2)
    lower, upper = _intervals.limits(0.97, refits, 0.95, "bias_corrected")
    assert 0.9 < lower < 0.97 < upper < 1


def test_refits_that_are_positive_by_their_bias_set_no_bound():
    refits = 0.1 + 0.03 * np.random.default_rng(0).standard_normal(100)
    found = _intervals.limits(0.05, refits, 0.95, "bias_corrected")
    assert found[0] < -0.03
    assert_allclose(found, _intervals.limits(1.05, refits + 1, 0.95, "bias_corrected") - 1, 0.01)
    assert _intervals.limits(0.05, refits, 0.95, "bias_corrected", is_bounded=True)[0] > 0
    assert_allclose(found, -_intervals.limits(-0.05, -refits, 0.95, "bias_corrected")[::-1])


@pytest.mark.parametrize("prior_strength", [0, 1])
def test_an_empty_or_full_cell_has_an_interval_of_some_width(prior_strength):
    network = make_blockmodel([6, 6], [[1, 0], [0, 0.5]], random_state=0)
    model = StochasticBlockModel(blocks="block", prior_strength=prior_strength).fit(network)
    table = bootstrap(model, n_samples=30, random_state=0)
    full, empty = table.loc["block_matrix[0, 0]"], table.loc["block_matrix[0, 1]"]
    assert (empty["lower"], full["upper"]) == (0, 1)
    assert empty["upper"] > 1 - 0.05 ** (1 / 36)  # the exact one-sided limits
    assert full["lower"] < 0.05 ** (1 / 15)
    if prior_strength == 0:
        with pytest.warns(UserWarning, match="has no width"):
            bootstrap(model, lambda fit: fit.block_matrix_[0, 1], n_samples=5)


def test_the_other_methods_follow_their_formulas():
    model = ErdosRenyi().fit(load_hansell())
    plain, basic, logs = (
        bootstrap(model, n_samples=50, method=method, random_state=0).iloc[0, 2:4].to_numpy(float)
        for method in ("percentile", "basic", "log_basic")
    )
    assert_allclose([basic, logs], [2 * model.mean_ - plain[::-1], model.mean_**2 / plain[::-1]])
    with pytest.raises(ValueError, match="method must be"):
        bootstrap(model, method="bca")


def test_a_large_bias_stretches_the_interval():
    model = P1Model().fit(make_blockmodel([60], [[0.05]], directed=True, random_state=0))
    row = bootstrap(model, lambda fit: fit.density_, n_samples=30, random_state=0).iloc[0]
    assert row["estimate"] - row["lower"] == pytest.approx(2.46 * row["std_error"], rel=0.15)
    assert row["upper"] - row["estimate"] > 3 * row["std_error"]


def test_a_sampled_fit_is_not_redrawn_with_each_network():
    model = NetworkGLM("normal", node_effects=None, reciprocity=None, n_draws=60, random_state=0)
    model.set_params(n_chains=4).fit(load_sampson())
    truth = np.sqrt(model.dispersion_ / 306)
    means = [x.adjacency.sum() / 306 for x in model._at_estimates().sample(400, random_state=0)]
    assert np.std(means) == pytest.approx(truth, rel=0.1)


def errors_of_a_node_covariate_and_of_two_nodes(n_samples):
    """Return the bootstrap's, and the exact ones."""
    rng, x = np.random.default_rng(0), np.arange(20) % 2
    ties = (2 * rng.normal(size=20) + x + rng.normal(size=(20, 20))) * (1 - np.eye(20))
    model = NetworkGLM(covariates="nodeicov('x')", reciprocity=None, method="map", random_state=0)
    model.fit(Network(ties, node_data={"x": x}))

    def both(fit):
        return [fit.coef_[1], fit.receiver_[0] - fit.receiver_[2]]

    errors = bootstrap(model, both, n_samples=n_samples, random_state=0)["std_error"]
    variance, noise = model.summary().loc["variance[receiver]", "estimate"], model.dispersion_ / 19
    return errors.to_numpy(), np.sqrt([(variance + noise) / 5, 2 * noise])


def test_a_node_covariate_varies_with_the_effects_and_a_node_keeps_its_own():
    """Either mistake would change an error at least fivefold."""
    found, exact = errors_of_a_node_covariate_and_of_two_nodes(10)
    lower, upper = np.sqrt(np.divide(stats.chi2.interval(0.999, 9), 9))
    assert ((lower < found / exact) & (found / exact < upper)).all()


@pytest.mark.slow
def test_those_errors_are_the_exact_ones():
    assert_allclose(*errors_of_a_node_covariate_and_of_two_nodes(80), rtol=0.2)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "model",
    [
        P1Model("node", node_effects="random", blocks="group"),
        P2Model(effective_size=30, n_chains=1),
        LatentSpaceModel(n_blocks=3, n_draws=100, n_chains=1),
        LatentFactorModel(1, n_draws=100, n_chains=1),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_fit_at_its_estimates_is_like_the_fit_and_other_nodes_are_not(model):
    model.set_params(random_state=0).fit(Network(load_sampson(), weight=None))
    means, rng = model.predict_ties().ravel(), np.random.default_rng(0)
    certain = model._at_estimates().predict_ties().ravel()
    assert abs(certain - means).mean() < 0.06
    others = np.array([model._with_other_nodes(rng).predict_ties().ravel() for _ in range(20)])
    assert others.std(axis=0).mean() > 0.03
    assert others.mean() == pytest.approx(means.mean(), rel=0.2)
    assert (model.predict_ties().ravel() == means).all()


COVERAGE_CASES = {
    "sparse p1": (
        P1Model(),
        lambda: make_blockmodel([60], [[0.05]], directed=True, random_state=0),
    ),
    "p1": (P1Model(), load_hansell),
    "blocks": (StochasticBlockModel(blocks="sex"), load_hansell),
    "overdispersed": (
        StochasticBlockModel(1, family="negative_binomial", degree_corrected=True),
        load_eies,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COVERAGE_CASES)
@pytest.mark.study
def test_the_default_covers(name):
    model, load = COVERAGE_CASES[name]
    truth, hits = model.fit(load()).summary()["estimate"], {x: [] for x in _intervals.METHODS}
    bounded = model.summary(1 - 1e-12)["lower"] >= 0
    n_networks = 160 if name == "sparse p1" else 40  # where the methods lie closest together
    for seed, network in enumerate(model.sample(n_networks, random_state=0)):
        refits = []

        def recorded(fit, refits=refits):
            refits.append(fit.summary()["estimate"].filter(regex="^(?!block_weight)"))
            return refits[-1]

        bootstrap(clone(model).fit(network), recorded, n_samples=100, random_state=seed)
        table = pd.DataFrame(refits)
        for method, found in hits.items():
            ends = table.apply(
                lambda x, m=method: _intervals.limits(
                    x.iloc[0], x[1:].to_numpy(), 0.95, m, bounded[x.name]
                )
            )
            found.append(
                (ends.iloc[0] <= truth[ends.columns]) & (truth[ends.columns] <= ends.iloc[1])
            )
    shares = pd.DataFrame({method: pd.DataFrame(found).mean() for method, found in hits.items()})
    shares = shares.groupby(shares.index.str.split("[").str[0]).mean()
    print(name, shares.round(2), sep="\n")
    assert shares["bias_corrected"].min() >= 0.87
