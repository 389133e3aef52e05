"""Sender and receiver blockmodels against dense sums, the paper's partitions and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.metrics import adjusted_rand_score

from sknetmodels import Network, ReceiverBlockModel, SenderBlockModel
from sknetmodels.datasets import load_hansell, load_krackhardt

from ..helpers import with_gaps

HANSELL, KRACKHARDT = load_hansell(), load_krackhardt()

# The model, the network, the paper's blocks but for the last, and the log-likelihood from there
# and at the best of 3,000 starts.
PAPER = [
    (
        SenderBlockModel,
        HANSELL,
        [[2, 7, 9, 10, 11, 12, 13, 15, 17, 18, 21, 24, 26, 27]],
        -297.758,
        -286.298,
    ),
    (
        SenderBlockModel,
        HANSELL,
        [[1, 3, 4, 7, 8, 20], [5, 6, 14, 15, 16, 19, *range(21, 26)]],
        -254.703,
        -254.354,
    ),
    (ReceiverBlockModel, HANSELL, [[*range(14, 19), *range(21, 26)]], -241.251, -241.251),
    (
        SenderBlockModel,
        KRACKHARDT,
        [[1, 2, 6, 8, 11, 12, 13, 14, 16, 17], [5, 10, 15, 18, 19]],
        -162.409,
        -162.409,
    ),
]
paper = pytest.mark.parametrize(("kind", "network", "groups", "kept", "best"), PAPER)


def planted(n_nodes, theta_seed=0, seed=0, weights=(0.5, 0.3, 0.2)):
    theta = np.random.default_rng(theta_seed).uniform(0.1, 0.9, (len(weights), n_nodes))
    rng = np.random.default_rng(seed)
    labels = rng.choice(len(weights), n_nodes, p=weights)
    ties = (rng.random((n_nodes, n_nodes)) < theta[labels]) & ~np.eye(n_nodes, dtype=bool)
    return Network(ties * 1, directed=True, node_data={"block": labels}), theta


def row_logs(model, ties):
    """Return log π_k + log p(row u | k)."""
    logs = stats.bernoulli.logpmf(np.nan_to_num(ties)[:, None], model.tie_probabilities_)
    return np.where(np.isnan(ties)[:, None], 0, logs).sum(axis=2) + np.log(model.block_weights_)


def hollow(network):
    return network.to_numpy() + np.diag(np.full(network.shape[0], np.nan))


@paper
def test_the_papers_partitions_are_kept(kind, network, groups, kept, best):
    start = {node: k for k, group in enumerate(groups) for node in group}
    start = pd.Series(start).reindex(network.nodes[::-1], fill_value=9)
    model = kind(len(groups) + 1, init=start, prior_strength=0).fit(network)
    assert adjusted_rand_score(start[network.nodes], model.labels_) == 1
    assert model.log_likelihood() == pytest.approx(kept, abs=1e-3)
    n_parameters = (len(groups) + 1) * (network.shape[0] + 1) - 1
    assert model.aic() == pytest.approx(-2 * kept + 2 * n_parameters, abs=2e-3)


@paper
def test_the_defaults_reach_the_best_known_fit(kind, network, groups, kept, best):
    models = (kind(len(groups) + 1, prior_strength=0, random_state=seed) for seed in range(10))
    assert sum(abs(model.fit(network).log_likelihood() - best) < 2e-3 for model in models) >= 9


@pytest.mark.parametrize("init", ["search", "profile", "random"])
def test_the_likelihood_is_exact_and_at_a_fixed_point(init):
    network = with_gaps(planted(14)[0])
    model = SenderBlockModel(init=init, prior_strength=0, tol=1e-12, random_state=0).fit(network)
    ties = hollow(network)
    logs = row_logs(model, ties)
    assert model.log_likelihood() == pytest.approx(special.logsumexp(logs, axis=1).sum(), abs=1e-6)
    assert_allclose(model.memberships_, special.softmax(logs, axis=1), atol=1e-5)
    totals, sizes = (model.memberships_.T @ x for x in (np.nan_to_num(ties), ~np.isnan(ties)))
    assert_allclose(model.tie_probabilities_ * sizes, totals, atol=1e-5)


def test_known_blocks_give_closed_forms_without_the_diagonal():
    model = SenderBlockModel(blocks="sex", prior_strength=0).fit(HANSELL)
    sexes = HANSELL.node_data["sex"].to_numpy()
    ties = pd.DataFrame(hollow(HANSELL))
    assert_allclose(model.tie_probabilities_, ties.groupby(sexes).mean())
    for k, sender in enumerate(model.block_names_):
        for m, receiver in enumerate(model.block_names_):
            cell = ties.loc[sexes == sender, sexes == receiver]
            assert model.block_matrix_[k, m] == pytest.approx(np.nanmean(cell))


def test_standard_errors_match_the_spread_of_estimates():
    fits = [SenderBlockModel(blocks="block").fit(planted(60, seed=s)[0]) for s in range(150)]
    tables, truth = np.array([fit.summary() for fit in fits]), planted(60)[1].ravel()
    truth = np.r_[0.5, 0.3, 0.2, truth]
    spread, errors = tables[..., 0].std(axis=0), tables[..., 1].mean(axis=0)
    assert_allclose(errors[:3], spread[:3], rtol=0.2)
    assert (errors / spread).mean() == pytest.approx(1, abs=0.07)
    assert 0.93 < ((tables[..., 2] < truth) & (truth < tables[..., 3])).mean() < 0.97


def test_the_receiver_model_is_the_sender_model_of_the_reversed_network():
    ties = with_gaps(planted(25)[0]).to_numpy()
    sender = SenderBlockModel(3, random_state=0).fit(ties)
    receiver = ReceiverBlockModel(3, random_state=0).fit(ties.T)
    assert receiver.log_likelihood() == pytest.approx(sender.log_likelihood())
    for name in ("tie_probabilities_", "block_matrix_"):
        assert_allclose(getattr(receiver, name), getattr(sender, name).T)
    assert_allclose(receiver.predict_ties(), sender.predict_ties().T)
    other = with_gaps(planted(25, seed=1)[0], seed=1).to_numpy()
    assert_allclose(receiver.q_statistic(Network(other.T)), sender.q_statistic(Network(other)))


def test_new_rows_are_scored_by_the_mixture():
    network = planted(30)[0]
    train, test = np.arange(20), np.arange(20, 30)
    model = SenderBlockModel(random_state=0).fit(network[np.ix_(train, train)])
    logs = row_logs(model, network.to_numpy()[20:, :20])
    rows = network[np.ix_(test, train)]
    assert model.score(rows) == pytest.approx(special.logsumexp(logs, axis=1).sum() / 200)
    assert_allclose(model.predict_proba(rows), special.softmax(logs, axis=1), atol=1e-7)


def test_q_holds_its_size_on_new_networks_and_rejects_another_model():
    model = SenderBlockModel(blocks="block").fit(planted(40)[0])
    assert model.q_statistic().statistic < 5
    assert np.isnan(model.q_statistic().p_value)
    rng, p_values = np.random.default_rng(0), []
    for _ in range(300):
        theta = model.tie_probabilities_[rng.choice(3, 40, p=model.block_weights_)]
        ties = (rng.random((40, 40)) < theta) * (1 - np.eye(40))
        p_values.append(model.q_statistic(Network(ties)).p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    means = model.block_weights_ @ model.tie_probabilities_
    by_hand = ((ties.sum(axis=0) - 39 * means) ** 2 / (39 * means * (1 - means))).sum()
    assert model.q_statistic(Network(ties))[:2] == (pytest.approx(by_hand), 40)
    assert model.q_statistic(planted(40, theta_seed=1)[0]).p_value < 1e-6


def test_a_planted_count_is_found():
    network = planted(200)[0]
    model = SenderBlockModel("auto", n_init=1, random_state=0).fit(network)
    from_truth = SenderBlockModel(3, init=network.node_data["block"]).fit(network)
    assert adjusted_rand_score(model.labels_, from_truth.labels_) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"init": "kmeans"}, "init"),
        ({"init": [0, 1]}, "init"),
        ({"init": [0, 1, 2] * 9}, "init has 3 blocks"),
        ({"init": [0, 1, 2] * 9, "n_blocks": 1}, "init has 3 blocks"),
        ({"init": [0, 1, 0] * 9, "blocks": "sex"}, "not both"),
        ({"init": "random", "n_blocks": "auto"}, "needs init='search'"),
    ],
)
def test_bad_starts_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        SenderBlockModel(**settings).fit(HANSELL)
