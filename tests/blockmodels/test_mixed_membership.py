"""The mixed-membership blockmodel against planted memberships and numerical derivatives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.optimize import linear_sum_assignment

from sknetmodels import MixedMembershipBlockModel, Network
from sknetmodels.blockmodels._mixed_membership import _estimator, _solver, _sums
from sknetmodels.blockmodels._mixed_membership._dirichlet import divergence
from sknetmodels.blockmodels._mixed_membership._solver import MixedSolver, Mixing
from sknetmodels.blockmodels._mixed_membership._sums import AllPairs, SparsePairs
from sknetmodels.blockmodels._partition import Settings, SufficientStatistics
from sknetmodels.network import _mask
from sknetmodels.network._known_blocks import KnownBlocks

from ..helpers import slow, with_gaps

ASSORTATIVE = 0.02 + 0.6 * np.eye(3)
CYCLIC = 0.02 + 0.6 * np.roll(np.eye(3), 1, axis=1)
BIPARTITE = np.array([[0.02, 0.6, 0.02], [0.6, 0.02, 0.02], [0.02, 0.02, 0.6]])
directions = pytest.mark.parametrize("directed", [False, True])


def simulated(n_nodes, matrix, directed, seed=0, concentration=0.25):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet([concentration] * len(matrix), n_nodes)
    ties = 1 * (rng.random((n_nodes, n_nodes)) < shares @ matrix @ shares.T)
    upper = np.triu(ties, 1)
    return Network(upper + (np.tril(ties, -1) if directed else upper.T)), shares


def solver_for(network):
    return MixedSolver(Settings(network, KnownBlocks.read(network, None), 1, 100, 1e-6), None)


@pytest.mark.parametrize(
    ("matrix", "directed"), [slow(ASSORTATIVE, False), (BIPARTITE, False), (CYCLIC, True)]
)
def test_planted_memberships_are_recovered(matrix, directed):
    network, shares = simulated(450, matrix, directed)
    model = MixedMembershipBlockModel(3, n_init=1, random_state=0).fit(with_gaps(network, 0.1))
    order = linear_sum_assignment(shares.T @ model.memberships_, maximize=True)[1]
    error = abs(model.memberships_[:, order] - shares).mean()
    assert error < 0.6 * abs(np.eye(3)[shares.argmax(axis=1)] - shares).mean()  # the best partition
    assert_allclose(model.block_matrix_[np.ix_(order, order)], matrix, atol=0.08)
    assert_allclose(model.concentration_, 0.25, atol=0.15)


@pytest.mark.parametrize(("n_blocks", "seed"), [(2, 0), *(slow("auto", seed) for seed in range(3))])
def test_thoroughly_mixed_memberships_are_recovered(n_blocks, seed):
    network, shares = simulated(300, 0.1 + 0.4 * np.eye(2), False, seed, concentration=1)
    model = MixedMembershipBlockModel(n_blocks, n_init=1, random_state=0).fit(network)
    assert model.n_blocks_ == 2
    assert abs(np.corrcoef(model.memberships_[:, 0], shares[:, 0])[0, 1]) > 0.85


def test_large_networks_with_dense_blocks_are_finished_exactly_or_warned_of(monkeypatch):
    network = with_gaps(simulated(100, CYCLIC, True)[0])
    model = MixedMembershipBlockModel(3, n_init=1, tol=1e-8, random_state=0)
    exact = model.fit(network).block_matrix_
    monkeypatch.setattr(_solver, "ALWAYS_EXACT", 0)
    assert_allclose(
        np.sort(model.fit(network).block_matrix_, None), np.sort(exact, None), atol=0.02
    )
    for module in (_solver, _estimator):
        monkeypatch.setattr(module, "MOST_EXACT", 0)
    with pytest.warns(UserWarning, match="approximation for sparse blocks"):
        assert model.fit(network).block_matrix_.max() < exact.max() - 0.05


@directions
@pytest.mark.parametrize("always_exact", [1000, 0])
def test_the_gradient(directed, always_exact, monkeypatch):
    monkeypatch.setattr(_solver, "ALWAYS_EXACT", always_exact)
    monkeypatch.setattr(_mask, "_CELLS_PER_CHUNK", 60)
    solver = solver_for(with_gaps(simulated(12, ASSORTATIVE, directed)[0]))
    rng = np.random.default_rng(0)
    point = [rng.gamma(2, size=(12, 3)), rng.uniform(0.1, 0.6, (3, 3)), rng.gamma(2, size=3)]
    point[1] = point[1] if directed else (point[1] + point[1].T) / 2
    point.append(np.zeros(3, dtype=int))
    for k, gradient in enumerate(solver.objective(Mixing(*point))[1][:3]):
        step = 1e-6 * rng.standard_normal(gradient.shape)
        step = step + step.T if k == 1 and not directed else step
        up, down = (Mixing(*point[:k], point[k] + h, *point[k + 1 :]) for h in (step, -step))
        change = (solver.objective(up)[0] - solver.objective(down)[0]) / 2
        assert np.vdot(gradient, step) == pytest.approx(change, rel=1e-5)


@directions
@pytest.mark.parametrize("scale", [1, 1e-9])
def test_the_sums_over_pairs_against_the_moments_of_each(directed, scale, monkeypatch):
    monkeypatch.setattr(_sums, "CELLS_PER_CHUNK", 2000)
    network, shares = simulated(80, ASSORTATIVE / 10, directed)
    network, matrix = with_gaps(network), (CYCLIC if directed else ASSORTATIVE) / 10
    ties = network.to_numpy() + np.diag([np.nan] * 80)
    statistics = SufficientStatistics.of_arcs(network.adjacency, network._mask, directed)
    spreads = scale * np.random.default_rng(0).uniform(0, 0.3, 80)
    for means, error in ((shares, matrix.max() ** 3 / 3), (np.eye(3)[shares.argmax(1)], 1e-12)):
        squares = [
            (1 - c) * np.outer(m, m) + c * np.diag(m) for m, c in zip(means, spreads, strict=True)
        ]
        chances = means @ matrix @ means.T
        variances = np.einsum("ika,kl,ab,jlb->ij", squares, matrix, matrix, squares) - chances**2
        seen = np.where(ties, chances, 1 - chances)
        exact = (2 * np.log(seen) - np.log(seen**2 + variances) / 2)[~np.isnan(ties)].sum()
        assert AllPairs(network)(means, spreads, matrix).value == pytest.approx(exact)
        quick = SparsePairs(network.adjacency, statistics)(means, spreads, matrix)
        assert abs(quick.value - exact) < error * (ties == 0).sum()


def test_the_divergence_from_the_prior_against_scipys_entropy():
    rng = np.random.default_rng(0)
    gamma, alpha = 10 ** rng.uniform(-2, 4, (20, 3)), rng.gamma(2, size=3)
    mean_logs = special.digamma(gamma) - special.digamma(gamma.sum(axis=1, keepdims=True))
    of_prior = special.gammaln(alpha.sum()) - special.gammaln(alpha).sum() + mean_logs @ (alpha - 1)
    exact = -sum(stats.dirichlet.entropy(row) for row in gamma) - of_prior.sum()
    assert divergence(gamma, alpha)[0] == pytest.approx(exact, rel=1e-9)


def test_the_likelihood_is_close_to_a_monte_carlo_integral():
    network = simulated(10, ASSORTATIVE, True, seed=1)[0]
    model = MixedMembershipBlockModel(concentration=1, random_state=0).fit(network)
    assert np.ptp(model.block_matrix_) > 0.2  # with equal cells it is exact
    shares = np.random.default_rng(0).dirichlet([1, 1], (50_000, 10))
    chances = shares @ model.block_matrix_ @ shares.swapaxes(1, 2)
    terms = np.where(network.to_numpy(), chances, 1 - chances)[:, ~np.eye(10, dtype=bool)]
    gap = np.log(terms.prod(axis=1).mean()) - model.log_likelihood()
    assert abs(gap) / 10 < 0.02  # for each node; its log-normal step makes it no strict bound


def test_the_count_is_found():
    model = MixedMembershipBlockModel("auto", n_init=1, random_state=0)
    assert model.fit(simulated(120, ASSORTATIVE, False)[0]).n_blocks_ == 3


@pytest.mark.parametrize("concentration", [0, -1, "small"])
def test_a_bad_concentration_is_refused(concentration):
    with pytest.raises((ValueError, TypeError), match="concentration"):
        MixedMembershipBlockModel(concentration=concentration).fit(1 - np.eye(4))
