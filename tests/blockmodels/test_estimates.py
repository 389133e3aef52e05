"""Fitted values against closed forms, general optimisers and enumeration."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

from sknetmodels import Network, StochasticBlockModel
from sknetmodels.datasets import make_blockmodel

from ..helpers import (
    block_cases,
    cases,
    dense_log_probabilities,
    log_density,
    make_model,
    make_network,
    with_gaps,
)


def exact_fit(name, network, **settings):
    return make_model(name, prior_strength=0, tol=1e-11, **settings).fit(network)


@cases("blocks")
def test_known_blocks_give_cell_means(name, directed):
    network = with_gaps(make_network(name, directed))
    model, ties = exact_fit(name, network, blocks="block", n_blocks=9), network.to_numpy()
    np.fill_diagonal(ties, np.nan)
    parts = slice(0, 12), slice(12, 22)
    assert_allclose(model.block_matrix_, [[np.nanmean(ties[a, b]) for b in parts] for a in parts])


@cases("corrected")
def test_degree_correction_reaches_a_general_optimisers_maximum(name, directed):
    network = with_gaps(make_network(name, directed, sizes=(13, 12), contrast=0.1), 0.08)
    model, ties = exact_fit(name, network, blocks="block"), network.to_numpy()
    blocks = network.node_data["block"].to_numpy()
    rows, columns = np.nonzero(
        ~np.isnan(ties) & ~np.tri(25, dtype=bool) | directed * np.tril(~np.isnan(ties), -1)
    )

    def means(x):
        receiving = x[25:50] if directed else x[:25]
        log_rates = x[50:54].reshape(2, 2)[blocks[rows], blocks[columns]]
        rates = np.exp(x[rows] + receiving[columns] + log_rates)
        return -np.expm1(-np.minimum(rates, 30)) if model.family_ == "bernoulli" else rates

    def loss(x):
        return -log_density(model.family_, ties[rows, columns], means(x), np.exp(x[-1])).sum()

    best = optimize.minimize(
        loss, np.full(55, -0.3), method="L-BFGS-B", bounds=[(-6, 2)] * 55, tol=1e-12
    )
    assert model.log_likelihood() == pytest.approx(-best.fun, abs=1e-3)
    assert_allclose(model.predict_ties()[rows, columns], means(best.x), rtol=5e-3)
    for theta in (model.out_propensities_, model.in_propensities_):
        assert_allclose([theta[:13].mean(), theta[13:].mean()], 1)


def test_dyad_states_reach_a_general_optimisers_maximum_with_lone_arcs():
    network = with_gaps(make_network("reciprocity", True, contrast=0.1), 0.3)
    model = exact_fit("reciprocity", network, blocks="block")
    blocks, fitted = model.labels_, model.log_likelihood()
    cells = np.arange(22)[:, None], np.arange(22), blocks[:, None], blocks

    def loss(x):
        logits = x.reshape(2, 2, 2, 2)
        states = special.softmax(logits + logits.transpose(1, 0, 3, 2), axis=(2, 3))
        model.dyad_probabilities_, model.block_matrix_ = states, states[:, :, 1].sum(axis=2)
        return -dense_log_probabilities(model, network)[cells].sum() / 2

    assert fitted == pytest.approx(-optimize.minimize(loss, np.zeros(16), tol=1e-4).fun, abs=1e-5)


@block_cases
def test_the_bound_and_the_memberships_obey_their_equations(name, directed):
    network = with_gaps(make_network(name, directed, contrast=0.2))
    model = make_model(name, tol=1e-11, max_iter=20_000).fit(network)
    tau, logs = model.memberships_, dense_log_probabilities(model, network)
    by_node = np.einsum("ijkl,jl->ik", logs, tau)
    of_blocks = special.xlogy(tau, model.block_weights_).sum() + special.entr(tau).sum()
    assert model.log_likelihood() == pytest.approx((tau * by_node).sum() / 2 + of_blocks)
    if not model.degree_corrected:
        expected = special.softmax(by_node + np.log(model.block_weights_), axis=1)
        assert_allclose(tau, expected, atol=1e-4)


@cases("corrected")
def test_corrected_memberships_obey_their_equation(name, directed):
    network = with_gaps(make_network(name, directed, sizes=(16, 14), contrast=0.15), 0.05)
    model = exact_fit(name, network, max_iter=20_000)
    tau = model.memberships_
    by_node = np.einsum("ijkl,jl->ik", dense_log_probabilities(model, network), tau)
    assert ((tau > 0.01) & (tau < 0.99)).any()
    assert_allclose(tau, special.softmax(by_node + np.log(model.block_weights_), axis=1), atol=1e-4)


@cases(("blocks", "reciprocity"))
def test_the_bound_lies_just_under_the_enumerated_likelihood(name, directed):
    network = make_network(name, directed, sizes=(5, 4))
    model = make_model(name).fit(network)
    logs, nodes = dense_log_probabilities(model, network), np.arange(9)
    terms = [
        logs[nodes[:, None], nodes, z[:, None], z].sum() / 2 + np.log(model.block_weights_[z]).sum()
        for z in map(np.array, itertools.product([0, 1], repeat=9))
    ]
    assert 0 <= special.logsumexp(terms) - model.log_likelihood() < 2


@pytest.mark.parametrize(
    ("name", "directed", "n_parameters"),
    [
        ("blocks-bernoulli", False, 3),
        ("blocks-normal", True, 4 + 1),
        ("corrected-poisson", False, 3 + 20),
        ("corrected-negative_binomial", True, 4 + 40 + 1),
        ("reciprocity", True, 2 + 2 + 3),
    ],
)
def test_information_criteria(name, directed, n_parameters):
    network = make_network(name, directed)
    model = exact_fit(name, network)
    labelled = Network(network, node_data={"found": model.labels_})
    given = exact_fit(name, labelled, blocks="found")
    sizes, log_n_observed = np.bincount(model.labels_), np.log(network.n_observed)
    assert given.aic() + 2 * given.log_likelihood() == pytest.approx(2 * n_parameters)
    penalty = model.bic() + 2 * model.log_likelihood()
    assert penalty == pytest.approx((n_parameters + 1) * log_n_observed)
    assert model.icl() == pytest.approx(given.bic() - 2 * sizes @ np.log(sizes / 22) + np.log(22))


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-9), (-3e12, 1e9)])
def test_normal_ties_may_be_in_any_units(shift, scale):
    ties = make_network("blocks-normal", True, contrast=0.8).to_numpy()
    rescaled = (ties * scale + shift) * (1 - np.eye(22))
    plain, other = (make_model("blocks-normal").fit(x) for x in (ties, rescaled))
    assert_allclose((other.block_matrix_ - shift) / scale, plain.block_matrix_, atol=1e-5)
    assert other.dispersion_ / scale**2 == pytest.approx(plain.dispersion_, rel=1e-5)
    assert other.score(rescaled) + np.log(scale) == pytest.approx(plain.score(ties), abs=1e-5)


def test_samples_keep_the_reciprocity():
    mutual = make_blockmodel([20, 20], [[0.5, 0], [0, 0]], random_state=0).to_numpy()
    lone = make_blockmodel([20, 20], [[0, 0.4], [0.1, 0.3]], directed=True, random_state=0)
    network = Network(mutual + lone.to_numpy(), node_data=lone.node_data)
    model = StochasticBlockModel(reciprocity="block", blocks="block", random_state=0).fit(network)
    ties = np.array([sample.to_numpy() for sample in model.sample(200)], dtype=int)
    for i, j in [(0, 1), (0, 20), (20, 21)]:
        pairs = np.s_[:, i : i + 1, j : j + 19]
        states = 2 * ties[pairs] + ties.transpose(0, 2, 1)[pairs]
        shares = np.bincount(states.ravel(), minlength=4) / states.size
        assert_allclose(shares, model.dyad_probabilities_[i // 20, j // 20].ravel(), atol=0.03)
