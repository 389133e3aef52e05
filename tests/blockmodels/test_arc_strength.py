"""The arc strength blockmodel against quadrature, simulation and independent fits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.metrics import adjusted_rand_score

from sknetmodels import ArcStrengthBlockModel, Network
from sknetmodels.datasets import load_eies

from ..helpers import with_gaps

RATES, SHARES = np.array([[8, 3], [9, 20.0]]), np.array([[0.5, 0.35], [0.65, 0.5]])
SHAPES, PRECISIONS = np.array([[2, 0.7], [0.7, 4]]), np.array([[6, 4], [4, 15.0]])


def simulated(sizes, seed=0):
    rng, labels = np.random.default_rng(seed), np.repeat([0, 1], sizes)
    rows, columns = np.triu_indices(len(labels), 1)
    cell, ties = (labels[rows], labels[columns]), np.zeros((len(labels),) * 2)
    strength = rng.gamma(SHAPES[cell], 1 / SHAPES[cell])
    share = rng.beta((PRECISIONS * SHARES)[cell], (PRECISIONS * SHARES.T)[cell])
    ties[rows, columns] = rng.poisson(RATES[cell] * strength * share)
    ties[columns, rows] = rng.poisson(RATES.T[cell] * strength * (1 - share))
    return Network(ties, node_data={"block": labels})


def by_quadrature(model, x, y, r, s):
    """Return p, E ρ, E γ and E ργ, on a grid of both latent variables."""
    mean, shape, precision = (
        part[r, s] for part in (model.mean_share_, model.strength_shape_, model.share_precision_)
    )
    share = special.expit(np.linspace(-20, 20, 300))[:, None]
    strength = np.exp(np.linspace(-30, 5, 400))
    prior = stats.beta.pdf(share, precision * mean, precision * (1 - mean)) * share * (1 - share)
    prior = prior * stats.gamma.pdf(strength, shape, scale=1 / shape) * strength
    joint = prior / prior.sum()
    for count, rate in ((x, model.rates_[r, s] * share), (y, model.rates_[s, r] * (1 - share))):
        if not np.isnan(count):
            joint = joint * stats.poisson.pmf(count, rate * strength)
    return joint.sum(), *(
        (joint * z).sum() / joint.sum() for z in (share, strength, share * strength)
    )


def test_the_electronic_messages():
    eies = load_eies()
    model = ArcStrengthBlockModel(1, prior_strength=0).fit(eies)
    found = model.density_, model.strength_shape_.item(), model.share_precision_.item()
    assert_allclose(found, [30.3105, 0.1558, 2.0893], atol=6e-5)
    assert model.log_likelihood() == pytest.approx(-2505.691, abs=6e-4)
    eies = Network(eies, node_data={"sociologist": eies.node_data["discipline"] == "sociology"})
    model = ArcStrengthBlockModel(blocks="sociologist", prior_strength=0).fit(eies)
    assert model.log_likelihood() == pytest.approx(-2497.792, abs=6e-4)


def test_the_likelihood_and_the_recovered_strengths_with_half_dyads():
    network = with_gaps(simulated([6, 5]), 0.2)
    model, ties = ArcStrengthBlockModel(blocks="block").fit(network), network.to_numpy()
    labels, total = model.labels_, 0
    found = np.array([model.arc_share(), model.dyad_strength(), model.arc_strength()])
    for i, j in np.transpose(np.triu_indices(11, 1)):
        p, share, strength, both = by_quadrature(model, ties[i, j], ties[j, i], *labels[[i, j]])
        total, mean = total + np.log(p), model.mean_share_[labels[i], labels[j]]
        for at, exact in (
            ((i, j), [share, strength, both / mean]),
            ((j, i), [1 - share, strength, (strength - both) / (1 - mean)]),
        ):
            assert_allclose(found[:, *at], np.array(exact) + 0 * ties[at], rtol=1e-5)
    assert model.log_likelihood() == pytest.approx(total, abs=1e-4)


def test_only_the_chosen_dyads_count():
    network = simulated([12, 12])
    chosen = np.triu(np.random.default_rng(0).random((24, 24)) < 0.5, 1)
    chosen |= chosen.T
    fits = [
        ArcStrengthBlockModel(blocks="block").fit(Network(X, node_data=network.node_data, **read))
        for X, read in [
            (network.to_numpy(), {"observed": np.argwhere(chosen)}),
            (np.where(chosen, network.to_numpy(), np.nan), {}),
            (network.to_numpy(), {}),
        ]
    ]
    assert_allclose(fits[0].summary(), fits[1].summary(), rtol=1e-6)
    assert fits[0].log_likelihood() > 0.6 * fits[2].log_likelihood()


@pytest.fixture(scope="module")
def large():
    return ArcStrengthBlockModel(blocks="block", prior_strength=0).fit(simulated([70, 60]))


def truth():
    means = {f"block_matrix[{r}, {s}]": (RATES * SHARES)[r, s] for r, s in np.ndindex(2, 2)}
    named = {"density": 8, "sender[1]": 9 / 8, "receiver[1]": 3 / 8, "mean_share[0, 1]": 0.35}
    for name, values in (("strength_shape", SHAPES), ("share_precision", PRECISIONS)):
        named |= {f"{name}[{r}, {s}]": values[r, s] for r, s in [(0, 0), (0, 1), (1, 1)]}
    return means | named | {"mean_strength[1, 1]": 20 * 8 / 27}


def test_parameters_are_recovered_under_the_papers_constraints(large):
    table = large.summary().loc[list(truth())]
    assert (abs(table["estimate"] - list(truth().values())) < 3.5 * table["std_error"]).all()
    rates = large.density_ * np.outer(large.sender_, large.receiver_) * large.mean_strength_
    assert_allclose(rates, large.rates_)
    assert_allclose(large.mean_strength_, large.mean_strength_.T)
    assert_allclose([large.sender_[0], large.receiver_[0], *large.mean_strength_[0]], 1)


def test_ratios(large):
    (a, b), (c, d) = large.block_matrix_
    odds = large.mean_share_[0, 1] / large.mean_share_[1, 0]
    assert large.interaction_ratios().loc[0, 1] == pytest.approx(b / c)
    assert large.interaction_ratios(discounted=True).loc[0, 1] == pytest.approx(b / c / odds)
    assert large.block_odds_ratios()[0, 1, 0, 1] == pytest.approx(a * d / b / c)


def test_draws_have_the_fitted_means_and_variances_of_strength(large):
    draws = np.array([X.to_numpy() for X in large.sample(30, random_state=0)])
    for r, s in np.ndindex(2, 2):
        counts = draws[
            :, np.outer(large.labels_ == r, large.labels_ == s) & ~np.eye(130, dtype=bool)
        ]
        mean = large.block_matrix_[r, s]
        assert counts.mean() == pytest.approx(mean, rel=0.02)
        excess = (counts.var() - counts.mean()) / counts.mean() ** 2
        assert excess == pytest.approx(large.strength_variance_[r, s], rel=0.07)


def test_shares_without_spread_give_an_infinite_precision():
    totals = np.triu(np.random.default_rng(0).negative_binomial(1, 0.2, (15, 15)), 1)
    model = ArcStrengthBlockModel(1, prior_strength=0).fit(
        Network(totals + totals.T, directed=True)
    )
    assert model.converged_
    assert model.share_precision_.item() == np.inf
    assert model.summary().loc["share_precision[0, 0]", "std_error"] == np.inf
    assert np.isfinite(model.score(model.sample(random_state=0)))


@pytest.mark.parametrize("seed", [4, 5])
def test_a_share_that_the_data_leave_open_is_warned_of(seed):
    rng = np.random.default_rng(seed)
    strengths = np.triu(rng.gamma(2, 0.5, (40, 40)), 1)
    network = Network(rng.poisson(3 * (strengths + strengths.T)), node_data={"b": [0, 1] * 20})
    with pytest.warns(UserWarning, match=r"mean_share\[0, 1\] undetermined"):
        ArcStrengthBlockModel(blocks="b", prior_strength=0).fit(network)


@pytest.mark.filterwarnings("ignore:The data leave")
def test_an_empty_direction_leaves_the_other_its_standard_error():
    for seed in range(10, 20):
        rng = np.random.default_rng(seed)
        ties = rng.poisson(3 * rng.gamma(2, 0.5, (20, 20))) * (1 - np.eye(20))
        ties[::2, 1::2] = 0
        model = ArcStrengthBlockModel(blocks="b", prior_strength=0)
        table = model.fit(Network(ties, node_data={"b": [0, 1] * 10})).summary()
        plain = ties[1::2, ::2].std() / 10
        assert table.loc["block_matrix[1, 0]", "std_error"] == pytest.approx(plain, rel=0.25)


def test_latent_blocks_and_their_count_are_recovered():
    network = with_gaps(simulated([18, 14]), 0.1)
    model = ArcStrengthBlockModel("auto", n_init=1, random_state=0).fit(network)
    assert adjusted_rand_score(network.node_data["block"], model.labels_) == 1


@pytest.mark.slow
def test_intervals_cover():
    covered, values = [], list(truth().values())
    for seed in range(300):
        model = ArcStrengthBlockModel(blocks="block").fit(simulated([25, 25], seed))
        table = model.summary().loc[list(truth())]
        covered.append((table["lower"] < values) & (values < table["upper"]))
    print(dict(zip(truth(), np.mean(covered, axis=0).round(3).tolist(), strict=True)))
    assert np.mean(covered, axis=0).min() >= 0.9
