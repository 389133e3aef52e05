"""The latent block model and its kin, against enumeration and planted co-clusters."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold

from sknetmodels import (
    CovariateBlockModel,
    Dyads,
    MixedMembershipBlockModel,
    Network,
    StochasticBlockModel,
)
from sknetmodels.blockmodels._mixed_membership._solver import MixedSolver, Mixing
from sknetmodels.blockmodels._partition import Settings
from sknetmodels.datasets import make_blockmodel
from sknetmodels.network import KnownBlocks

from ..helpers import log_density, slow

MEANS = np.array([[0.7, 0.1], [0.1, 0.6], [0.5, 0.5]])
SIZES = [40, 30, 20], [35, 25]


def planted(family="bernoulli", uneven=False, seed=0, sizes=SIZES, means=MEANS):
    rng = np.random.default_rng(seed)
    theta = rng.uniform(0.5, 1.5, sum(map(sum, sizes))) if uneven else None
    network = make_blockmodel(
        sizes,
        means * (1 if family == "bernoulli" and not uneven else 3),
        two_mode=True,
        family=family,
        dispersion=0.3,
        propensities=theta,
        random_state=rng,
    )
    return Network(network, nodes=rng.permutation(network.nodes))


def agreement(model, network):
    truth = network.node_data["block"]
    found = model.row_labels_, model.column_labels_
    return min(adjusted_rand_score(truth[network.modes == k + 1], found[k]) for k in (0, 1))


@pytest.mark.parametrize(
    ("family", "corrected"),
    [(x, False) for x in ("bernoulli", "poisson", "negative_binomial", "normal")]
    + [(x, True) for x in ("bernoulli", "poisson", "negative_binomial")],
)
def test_the_search_finds_planted_co_clusters_and_their_counts(family, corrected):
    network = planted(family, corrected)
    model = StochasticBlockModel(
        "auto", family=family, degree_corrected=corrected, n_init=1, random_state=0
    ).fit(network)
    assert model.n_blocks_ == model.block_matrix_.shape == (3, 2)
    assert agreement(model, network) > 0.85
    assert_array_equal(model.labels_ >= 3, network.modes == 2)
    assert_array_equal(model.labels_[network.modes == 2], model.column_labels_ + 3)
    assert_allclose(np.add.reduceat(model.block_weights_, [0, 3]), 1)


@pytest.mark.parametrize("seed", range(3))
def test_blocks_in_one_mode_only_and_many_blocks_are_found(seed):
    by_row = planted(seed=seed, sizes=([40, 40], [50]), means=np.array([[0.6], [0.15]]))
    assert StochasticBlockModel("auto", random_state=0).fit(by_row).n_blocks_ == (2, 1)
    patterns = np.array(list(itertools.product([0.1, 0.6], repeat=3))).T
    network = planted(seed=seed, sizes=([50] * 3, [20] * 8), means=patterns)
    for n_blocks in ("auto", (3, 8)):
        model = StochasticBlockModel(n_blocks, n_init=1, random_state=0).fit(network)
        assert model.n_blocks_ == (3, 8)
        assert agreement(model, network) > 0.95


@pytest.mark.parametrize("family", ["bernoulli", "poisson", "negative_binomial", "normal"])
def test_known_blocks_give_the_means_of_their_cells(family):
    network = planted(family)
    model = StochasticBlockModel(family=family, blocks="block", prior_strength=0).fit(network)
    ties, rows, columns = network.biadjacency.toarray(), model.row_labels_, model.column_labels_
    means = [[ties[rows == k][:, columns == m].mean() for m in range(2)] for k in range(3)]
    assert_allclose(model.block_matrix_, means)
    expected = log_density(family, ties, model.predict_ties(), model.dispersion_).sum()
    assert model.log_likelihood() == pytest.approx(expected)
    assert model.n_parameters() == 6 + (model.dispersion_ is not None)
    assert model.summary().loc["block_matrix[2, 1]", "estimate"] == pytest.approx(means[2][1])


def test_the_bound_and_the_icl_against_enumeration():
    ties = np.array([[3, 4, 0, 1], [2, 5, 1, 0], [0, 1, 3, 6]])
    model = StochasticBlockModel(2, random_state=0).fit(Network(ties, two_mode=True))
    bound = 0
    for labels in map(np.array, itertools.product([0, 1], repeat=7)):
        of_ties = stats.poisson.logpmf(ties, model.block_matrix_[np.ix_(labels[:3], labels[3:])])
        blocks = labels + np.repeat([0, 2], [3, 4])
        share = model.memberships_[range(7), blocks].prod()
        bound += share * (of_ties.sum() + np.log(model.block_weights_[blocks]).sum())
        bound += special.entr(share)
    assert model.log_likelihood() == pytest.approx(bound)
    assert model.n_parameters() == 4 + 1 + 1

    model.set_params(prior_strength=0).fit(Network(ties, two_mode=True))
    rows, columns = np.eye(2)[model.row_labels_], np.eye(2)[model.column_labels_]
    means = rows.T @ ties @ columns / np.outer(rows.sum(axis=0), columns.sum(axis=0))
    value = stats.poisson.logpmf(ties, rows @ means @ columns.T).sum()
    value += sum(np.log(side @ side.mean(axis=0)).sum() for side in (rows, columns))
    assert model.icl() == pytest.approx(-2 * value + 4 * np.log(12) + np.log(3) + np.log(4))


def test_degree_correction_of_one_block_is_independence():
    ties = np.random.default_rng(0).poisson(3, (3, 4))
    model = StochasticBlockModel(1, degree_corrected=True, prior_strength=0, tol=1e-12)
    model.fit(Network(ties, two_mode=True))
    assert_allclose(model.predict_ties(), stats.contingency.expected_freq(ties), rtol=1e-5)
    assert model.n_parameters() == 3 + 4 - 1


@pytest.mark.parametrize(
    "kind", [StochasticBlockModel, CovariateBlockModel, MixedMembershipBlockModel]
)
def test_blocks_may_be_known_in_one_mode_and_a_name_may_serve_in_both(kind):
    network = planted(sizes=([30, 30], [20, 20]), means=MEANS[:2])
    truth = network.node_data["block"]
    of_columns = Network(network, node_data={"kind": truth.map({2: "b", 3: "a"})})
    model = kind(2, blocks="kind", n_init=1, random_state=0).fit(of_columns)
    assert model.block_names_ == [None, None, "a", "b"]
    assert agreement(model, network) == 1
    assert_array_equal(model.column_labels_, truth[network.modes == 2] == 2)

    in_both = Network(network, node_data={"kind": truth % 2})
    model = kind(blocks="kind").fit(in_both)
    assert (model.n_blocks_, model.block_names_) == ((2, 2), [0, 1, 0, 1])
    swapped = Network(network, node_data={"kind": (truth + (truth > 1)) % 2})
    assert (
        np.corrcoef(model.predict_ties().ravel(), model.predict_ties(swapped).ravel())[0, 1] < -0.5
    )


def test_another_fit_is_numbered_alike_in_each_mode():
    first = StochasticBlockModel((3, 2), random_state=0).fit(planted())
    first.memberships_ = first.memberships_[:, [2, 0, 1, 4, 3]]
    second = StochasticBlockModel((3, 2), random_state=1).fit_like(planted(), first)
    assert_array_equal(second.labels_, first.memberships_.argmax(axis=1))


@pytest.mark.parametrize("by_dyads", [True, False])
def test_a_search_chooses_among_pairs_of_counts(by_dyads):
    network, grid = planted(), {"n_blocks": [(1, 1), (2, 2), (3, 1), (3, 2)]}
    search = GridSearchCV(StochasticBlockModel(n_init=1, random_state=0), grid, cv=KFold(3))
    assert search.fit(Dyads(network) if by_dyads else network).best_params_ == {"n_blocks": (3, 2)}


def test_new_nodes_of_either_mode_get_their_own_blocks():
    network = planted()
    train, test = np.arange(110), np.arange(110, 150)
    model = StochasticBlockModel(blocks="block").fit(network[np.ix_(train, train)])
    labels = model.predict(network[np.ix_(test, train)])
    assert_array_equal(labels >= 3, network.modes[test] == 2)
    assert np.mean(labels == network.node_data["block"].iloc[test]) > 0.9


@pytest.mark.parametrize("n_blocks", [(3, 2), slow("auto")])
def test_blocks_and_a_coefficient_are_recovered_together(n_blocks):
    rng, (rows, columns) = np.random.default_rng(0), (np.repeat(range(len(x)), x) for x in SIZES)
    distance = rng.standard_normal((90, 60))
    logits = special.logit(MEANS)[np.ix_(rows, columns)] - 0.7 * distance
    logits += 0.4 * (rng.standard_normal((90, 1)) + rng.standard_normal(60))
    network = Network(
        rng.random(logits.shape) < special.expit(logits),
        two_mode=True,
        node_data={"block": np.r_[rows, columns]},
        dyad_data={"distance": distance},
    )
    network = Network(network, nodes=rng.permutation(150))
    model = CovariateBlockModel(
        n_blocks, covariates="edgecov('distance')", n_init=1, random_state=0
    )
    assert model.fit(network).n_blocks_ == model.block_matrix_.shape == (3, 2)
    assert agreement(model, network) > 0.85
    assert model.coef_[0] == pytest.approx(-0.7, abs=0.12)
    assert model.n_parameters() == 6 + 1 + (150 - 5) + 3


@pytest.mark.parametrize("n_blocks", [2, slow("auto")])
def test_mixed_memberships_are_recovered_in_each_mode(n_blocks):
    rng = np.random.default_rng(0)
    shares, matrix = [rng.dirichlet([0.4, 0.4], size) for size in (150, 100)], MEANS[:2]
    network = Network(rng.random((150, 100)) < shares[0] @ matrix @ shares[1].T, two_mode=True)
    model = MixedMembershipBlockModel(n_blocks, n_init=1, random_state=0).fit(network)
    assert model.n_blocks_ == (2, 2)
    assert not model.memberships_[:150, 2:].any()
    for own, truth in zip(
        (model.memberships_[:150, 0], model.memberships_[150:, 2]), shares, strict=True
    ):
        assert abs(np.corrcoef(own, truth[:, 0])[0, 1]) > 0.9
    assert_allclose(np.sort(model.block_matrix_, axis=None), np.sort(matrix, axis=None), atol=0.08)


def test_the_gradient_of_mixed_memberships():
    network, rng = planted(sizes=([3, 3], [2, 3]), means=MEANS[:2]), np.random.default_rng(0)
    solver = MixedSolver(Settings(network, KnownBlocks.read(network, None), 1, 100, 1e-6), None)
    matrix, modes = rng.uniform(0.1, 0.3, (5, 5)), np.array([1, 0, 1, 0, 0])
    point = [rng.gamma(2, size=(11, 5)), matrix + matrix.T, rng.gamma(2, size=5), modes]
    for k, gradient in enumerate(solver.objective(Mixing(*point))[1][:3]):
        step = 1e-6 * rng.standard_normal(gradient.shape)
        up, down = (Mixing(*point[:k], point[k] + h, *point[k + 1 :]) for h in (step, -step))
        change = (solver.objective(up)[0] - solver.objective(down)[0]) / 2
        assert np.vdot(gradient, step) == pytest.approx(change, rel=1e-5)


@pytest.mark.parametrize(
    ("n_blocks", "X", "message"),
    [
        ((2, 2), np.ones((4, 4)) - np.eye(4), "is for two modes"),
        ((2, 5), Network(np.eye(6, 4), two_mode=True), "mode 2 has 4 nodes"),
        ((2, 0), Network(np.eye(6, 4), two_mode=True), "at least 1"),
    ],
)
def test_counts_that_do_not_fit_the_modes_are_refused(n_blocks, X, message):
    with pytest.raises(ValueError, match=message):
        StochasticBlockModel(n_blocks).fit(X)


@pytest.mark.parametrize(
    ("model", "two_mode", "expected"),
    [
        (StochasticBlockModel(), True, 3),
        (StochasticBlockModel(degree_corrected=True), True, 3 + 20),
        (MixedMembershipBlockModel(), True, 3),
        (CovariateBlockModel(node_effects=None), True, 3),
        (StochasticBlockModel(), False, 3),
        (StochasticBlockModel(reciprocity="block"), False, 3 + 2),
    ],
)
def test_a_cell_without_a_possible_tie_is_no_parameter(model, two_mode, expected):
    groups = np.repeat([0, 1], 6)
    barred = groups[:, None] < groups
    ties = (np.random.default_rng(0).random((12, 12)) < 0.5) & ~barred & ~np.eye(12, dtype=bool)
    pairs, data = np.argwhere(barred) + np.array([0, 12 * two_mode]), {"group": groups}
    node_data = (data, data) if two_mode else data
    network = Network(ties, two_mode=two_mode, impossible=pairs, node_data=node_data)
    model.set_params(blocks="group", random_state=0).fit(network)
    assert model.n_parameters() == expected
    if not isinstance(model, CovariateBlockModel):
        assert model.summary().index.str.startswith("block_matrix").sum() == 3
    if not getattr(model, "degree_corrected", True):
        assert model.icl() == pytest.approx(model.bic())


@pytest.mark.parametrize(
    "model", [StochasticBlockModel(degree_corrected=True), CovariateBlockModel()]
)
def test_a_node_without_a_possible_tie_has_no_parameter(model):
    ties = np.random.default_rng(0).poisson(2, (8, 6)) * (np.arange(8) > 0)[:, None]
    network = Network(ties, two_mode=True, impossible=[(0, 8 + k) for k in range(6)])
    assert model.set_params(n_blocks=1).fit(network).n_parameters() == 7 + 6 - 1


@pytest.mark.parametrize("corrected", [False, True])
def test_blocks_too_faint_for_a_hard_partition_are_found(corrected):
    means = np.where(np.eye(5), 0.45, 0.1375) / 10
    network = planted(sizes=([400] * 5, [100] * 5), means=means)
    model = StochasticBlockModel(5, degree_corrected=corrected, random_state=0).fit(network)
    assert agreement(model, network) > 0.25
