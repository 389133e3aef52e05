"""The flat sampler, through the estimator: against enumeration, planted truth and coverage."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.exceptions import ConvergenceWarning

from sknetmodels import Network, StochasticBlockModel
from sknetmodels.blockmodels._sampled import Draw
from sknetmodels.datasets import load_hansell, make_blockmodel

from ..helpers import slow
from . import posteriors
from .test_collapsed import tiny


def sampler(n_blocks=2, **settings):
    return StochasticBlockModel(n_blocks, **{"method": "mcmc", "random_state": 0} | settings)


@pytest.mark.parametrize("form", ["directed gaps", slow("undirected")])
def test_averages_are_those_of_the_enumerated_posterior(form):
    network = tiny(form)
    ties, every = network.to_numpy(impossible=np.nan), [*map(np.array, posteriors.partitions(6))]
    density = np.nanmean(ties)
    shares = special.softmax([posteriors.flat(network, x, density, 1 - density) for x in every])
    model = sampler("auto", n_draws=1500).fit(network)
    together = np.average([x[:, None] == x for x in every], 0, shares)
    assert_allclose(model.co_membership(), together, atol=0.04)
    assert_allclose(model.co_membership([(0, 4), (2, 2)]), [model.co_membership().loc[0, 4], 1])
    counts = np.bincount([x.max() + 1 for x in every], shares)
    assert_allclose(model.n_blocks_posterior_, counts[model.n_blocks_posterior_.index], atol=0.04)

    def means(labels):
        same = labels[:, None] == labels
        once = np.where(same & (not network.directed), 0.5, 1)
        found, seen = (
            once * (same @ (x * 1.0) @ same) for x in (np.nan_to_num(ties), ~np.isnan(ties))
        )
        return (found + density) / (seen + 1) * (1 - np.eye(6))

    assert_allclose(model.predict_ties(), np.average([*map(means, every)], 0, shares), atol=0.05)


@pytest.mark.parametrize("family", ["poisson", slow("negative_binomial"), "normal"])
def test_blocks_means_and_dispersion_are_recovered(family):
    means = np.array([[3, 0.5], [1.5, 2]])
    given = {"directed": True, "family": family, "dispersion": 0.5, "random_state": 0}
    model = sampler("auto", family=family).fit(make_blockmodel([40, 25], means, **given))
    assert model.converged_
    assert model.n_blocks_posterior_[2] > 0.8
    assert model.draws_["log_posterior"].std() < 5  # as of a few parameters
    table = model.summary()
    truth = {f"block_matrix[{k}, {m}]": means[k, m] for k, m in np.ndindex(2, 2)}
    for name, value in (truth | ({} if family == "poisson" else {"dispersion": 0.5})).items():
        assert abs(table.loc[name, "estimate"] - value) < 3.5 * table.loc[name, "std_error"] < value


@pytest.mark.parametrize("family", ["bernoulli", "poisson"])
def test_the_degree_corrected_posterior_is_that_of_importance_sampling(family):
    """Parameters are drawn from their priors, for each labelling of five nodes."""
    rng, network = (
        np.random.default_rng(0),
        tiny("gaps", 5, 1 if family == "bernoulli" else 4, seed=3),
    )
    model = sampler(family=family, degree_corrected=True, prior_strength=1.5, n_draws=2000)
    ties = network.to_numpy(impossible=np.nan)
    rows, columns = np.nonzero(np.triu(~np.isnan(ties)))
    y, theta = ties[rows, columns], rng.gamma(1.5, 1 / 1.5, (20_000, 5))
    centre = -np.log1p(-y.mean()) if family == "bernoulli" else y.mean()
    size = 1.5 / max(1, y.mean())
    cells = rng.gamma(size * centre, 1 / size, (len(theta), 3))
    every = [np.array(x) for x in itertools.product((0, 1), repeat=5) if len(set(x)) == 2]

    def evidence(labels):
        rates = theta[:, rows] * theta[:, columns] * cells[:, labels[rows] + labels[columns]]
        terms = stats.poisson.pmf(y, rates) if family == "poisson" else abs(y - np.exp(-rates))
        return terms.prod(axis=1).mean() * np.exp(posteriors.log_prior(labels, [1] * 5))

    together = np.average([x[:, None] == x for x in every], 0, [*map(evidence, every)])
    assert np.ptp(together[np.triu_indices(5, 1)]) > 0.08  # the ties say something
    assert_allclose(model.fit(network).co_membership(), together, atol=0.03)


def test_a_short_chain_says_so():
    with pytest.warns(ConvergenceWarning, match="smallest effective size.*Raise n_draws"):
        assert not sampler(4, n_draws=10).fit(load_hansell()).converged_


def test_the_variational_summary_warns_of_uncertain_blocks_only():
    def summary(inside):
        network = make_blockmodel([20, 20], [[inside, 0.1], [0.1, inside]], random_state=0)
        return StochasticBlockModel(random_state=0).fit(network).summary()

    assert (summary(0.7)["std_error"] > 0).all()
    with pytest.warns(UserWarning, match="The blocks are uncertain.*method='mcmc'"):
        summary(0.3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reciprocity": "block"}, "has no sampler"),
        ({"family": "negative_binomial", "degree_corrected": True}, "has no sampler"),
        ({"n_draws": 3}, "n_draws must be"),
        ({"method": "gibbs"}, "method must be"),
    ],
)
def test_what_cannot_be_sampled_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        sampler(**settings).fit(Network(load_hansell()))


def test_chains_in_equally_probable_modes_have_not_converged():
    cliques = np.kron(np.eye(3), np.ones((15, 15))) - np.eye(45)
    with pytest.warns(ConvergenceWarning, match="grouping"):
        model = sampler(n_chains=6, n_draws=100).fit(cliques)
    assert model.memberships_.max(axis=1).min() < 0.95


def test_blocks_that_the_consensus_joins_are_pooled():
    draw = Draw(
        np.array([0, 0, 0, 1, 2]), None, np.array([[6.0, 1, 2], [3, 9, 4], [5, 7, 8]]), None
    )
    draw = replace(draw, means=draw.rates)
    expected = [[(6 * 6 + 3 * 1 + 3 * 3) / 12, (3 * 2 + 4) / 4], [(3 * 5 + 7) / 4, 8]]
    assert_allclose(draw.in_consensus(np.array([0, 0, 1]), np.array([0, 2])), expected)


@pytest.mark.slow
@pytest.mark.study
@pytest.mark.parametrize(("inside", "between"), [(0.3, 0.1), (0.25, 0.12)])
def test_intervals_cover_where_blocks_are_weak(inside, between):
    """The largest block's own cell is not among these: see the manual."""
    truth, covered = np.array([inside, between, inside - between]), []
    for seed in range(100):
        means = [[inside, between], [between, inside]]
        network = make_blockmodel([20, 20], means, random_state=seed)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model = sampler(n_draws=200, n_chains=1, random_state=seed).fit(network)
        cells = model.draws_["block_matrix"][0]
        within, across = cells.diagonal(0, 1, 2).mean(axis=1), cells[:, 0, 1]
        lower, upper = np.quantile([within, across, within - across], [0.025, 0.975], 1)
        covered.append((lower <= truth) & (truth <= upper))
    print(np.mean(covered, axis=0))
    assert np.mean(covered, axis=0).min() >= 0.9
