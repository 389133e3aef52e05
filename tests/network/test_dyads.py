import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import KFold

from sknetmodels import Dyads, Network


def seen(dyads):
    return ~np.isnan(dyads.network.to_numpy()) & ~np.eye(len(dyads.nodes), dtype=bool)


@pytest.mark.parametrize("n_nodes", [7, 120, 250])
def test_folds_partition_the_dyads_evenly_with_both_arcs_together(n_nodes):
    dyads = Dyads(np.zeros((n_nodes, n_nodes)), directed=True)
    assert dyads.shape == (min(n_nodes, 120),) * 2
    folds = [seen(dyads[np.ix_(test, train)]) for train, test in KFold(5).split(dyads)]
    assert_array_equal(sum(folds), 1 - np.eye(n_nodes))
    for fold in folds:
        assert_array_equal(fold, fold.T)
        assert np.ptp(fold.sum(axis=1)) <= n_nodes % min(n_nodes, 120) + 1


def test_the_seed_sets_the_rounds():
    first, same, other = (seen(Dyads(np.zeros((9, 9)), random_state=s)[:3]) for s in (0, 0, 1))
    assert_array_equal(first, same)
    assert (first != other).any()


def test_a_part_keeps_the_kind_and_direction_of_the_whole():
    ties = np.zeros((6, 6))
    ties[0, 1] = 2.5
    dyads = Dyads(ties)
    parts = [dyads[[k]].network for k in range(6)]
    assert {(part.kind, part.directed) for part in parts} == {("real", True)}
    assert sorted(part.n_ties for part in parts) == [0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("argument", ["missing", "observed"])
def test_masks_agree_with_their_dense_form(argument):
    rng = np.random.default_rng(0)
    listed = rng.random((130, 130)) < 0.3
    ties = rng.poisson(1, (130, 130)) * (1 - np.eye(130))
    rounds = seen(Dyads(ties)[:70])
    dyads = Dyads(ties, **{argument: np.argwhere(listed)})[:70]
    expected = rounds & (listed if argument == "observed" else ~listed)
    mask, weights = dyads.network._mask, rng.random((130, 3))
    assert_array_equal(seen(dyads), expected)
    assert_array_equal(dyads.network.adjacency.toarray(), ties * expected)
    assert_allclose(mask @ weights, expected @ weights)
    assert_allclose(mask.transpose() @ weights, expected.T @ weights)
    assert mask.count() == expected.sum()
    assert mask.both_arcs().count() == (expected & expected.T).sum()
    assert mask.either_arc().count() == (expected | expected.T).sum()
    again = seen(Dyads(ties, random_state=1)[:50])
    assert_array_equal(seen(Dyads(Network(dyads), random_state=1)[:50]), expected & again)
