"""The compiled moves against a dense score of the partition."""

import itertools

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import xlogy

from sknetmodels import Dyads
from sknetmodels.blockmodels._partition import Settings, _moves
from sknetmodels.blockmodels._partition._cell_scores import plain_log
from sknetmodels.blockmodels._stochastic._tie_terms import tie_terms
from sknetmodels.families import choose_family
from sknetmodels.families._densities import POISSON_THRESHOLD

from ..helpers import cases, make_model, make_network, with_gaps

quick_cases = cases(("blocks-b", "blocks-p", "corrected-p", "reciprocity"))


def set_up(name, directed):
    network = Dyads(with_gaps(make_network(name, directed), 0.1))[:17].network
    model = make_model(name)
    settings = Settings(network, None, model.prior_strength, model.max_iter, model.tol)
    emission = model._block_likelihood(settings, choose_family(model.family, network.kind))
    objective = emission.objective(emission.maximize(np.ones((22, 1)), None))
    seen = ~np.isnan(network.to_numpy()) & ~np.eye(22, dtype=bool)
    ties, scales = network.adjacency.toarray(), objective.scales[objective.statistics.exposure]

    def score(labels):
        blocks = np.eye(labels.max() + 1)[labels]

        def multinomial(states, exposure):
            counts = [blocks.T @ (state * exposure) @ blocks for state in states]
            return sum(xlogy(count, count / np.maximum(sum(counts), 1)).sum() for count in counts)

        if name == "reciprocity":
            states = [(ties == a) * (b == ties.T) for a in (0, 1) for b in (0, 1)]
            total = multinomial(states, 1.0 * seen * seen.T) / 2
            total += multinomial([ties, 1 - ties], seen * ~seen.T)
        elif model.family == "bernoulli":
            total = multinomial([ties, 1 - ties], seen)
        else:
            counts = blocks.T @ ties @ blocks
            sizes = blocks.T @ (seen * np.outer(scales[0], scales[-1])) @ blocks
            total = xlogy(counts, counts / np.maximum(sizes, 1e-9)).sum()
        return total / (2 - directed) + xlogy(blocks.sum(axis=0), blocks.sum(axis=0)).sum()

    return objective, score


@quick_cases
def test_cold_moves_only_climb_and_end_at_a_local_maximum(name, directed):
    objective, score = set_up(name, directed)
    labels, rng = np.arange(22) % 3, np.random.default_rng(0)
    for n_sweeps in (1, 1, 1, 500):
        before = score(labels)
        _moves.anneal(objective, labels, 3, np.arange(22), np.zeros(n_sweeps), rng)
        assert score(labels) >= before
    for node, block in itertools.product(range(22), range(3)):
        if (labels == labels[node]).sum() > 1:
            assert score(np.where(np.arange(22) == node, block, labels)) <= score(labels) + 1e-8


@quick_cases
def test_merges_are_the_greedy_ones(name, directed):
    objective, score = set_up(name, directed)
    start = labels = np.arange(22) % 8
    for n_left in range(7, 2, -1):
        pairs = [(a, b) for a, b in itertools.combinations(np.unique(labels), 2) if b >= 2]
        labels = max((np.where(labels == b, a, labels) for a, b in pairs), key=score)
        assert (_moves.merge(objective, start, 8, np.array([n_left]), 2)[start] == labels).all()


@quick_cases
def test_gains_of_merges(name, directed):
    objective, score = set_up(name, directed)
    labels = np.arange(22) % 5
    gains = _moves.merge_gains(objective, labels, 5)
    for a, b in itertools.combinations(range(5), 2):
        assert gains[a, b] == pytest.approx(score(np.where(labels == b, a, labels)) - score(labels))


def test_the_inline_logarithm():
    rng = np.random.default_rng(0)
    x = np.r_[
        np.exp(rng.uniform(-700, 700, 2000)), 1 + rng.normal(0, 1e-9, 50), 1, 2**0.5, 0.5**0.5
    ]
    assert_allclose([plain_log(value) for value in x], np.log(x), rtol=1e-15)


@pytest.mark.parametrize("rate", [1e-12, 0.0099, 0.0101, 0.5, 0.9999, 1.0001, 30.0])
def test_the_series_for_binary_ties(rate):
    correction, gain, loss = tie_terms(POISSON_THRESHOLD, 1.0, rate, 1.0)
    with mpmath.workdps(50):
        count = rate / -mpmath.expm1(-rate)
        expected = float(rate - mpmath.log(count)), float(count)
    assert_allclose((correction, gain - loss), expected, rtol=1e-14)
