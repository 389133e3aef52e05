"""``tie_table`` against the dense predictions."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sknetmodels import Network, P1Model
from sknetmodels.base._tie_table import highest

from ..helpers import make_network, make_two_mode, with_gaps

NETWORKS = [*(with_gaps(make_network("p1", x)) for x in (False, True)), make_two_mode("p1")]


@pytest.mark.parametrize("network", NETWORKS, ids=["undirected", "directed", "two modes"])
@pytest.mark.parametrize("among", ["all", "absent", "present", "unobserved"])
def test_each_tie_variable_of_a_kind_is_listed_once_and_in_order(network, among):
    model, ties = P1Model().fit(network), network.to_numpy(impossible=-1)
    kinds = {
        "all": ties != -1,
        "absent": ties == 0,
        "present": ties == 1,
        "unobserved": np.isnan(ties),
    }
    table = model.tie_table(among=among)
    rows, columns = (network.nodes.get_indexer(table[end]) for end in ("source", "target"))
    listed = np.zeros(network.shape, dtype=int)
    np.add.at(listed, (rows, columns), 1)
    assert_array_equal(listed if network.directed else listed + listed.T, kinds[among])
    assert_array_equal(table["observed"], ties[rows, columns])
    assert table["expected"].to_numpy() == pytest.approx(
        model.predict_ties(pairs=table.to_numpy()[:, :2])
    )
    assert table["expected"].is_monotonic_decreasing
    assert (network.modes[rows] == 1).all()
    assert model.tie_table(among=among, top=3).equals(table.head(3))


def test_given_pairs_keep_their_labels_and_are_filtered():
    network = Network([[0, 1, 0], [0, 0, 1], [1, 1, 0]], nodes=[("a", 1), ("b", 2), ("c", 3)])
    model, pairs = P1Model().fit(network), [(("a", 1), ("b", 2)), (("a", 1), ("c", 3))]
    assert model.tie_table(pairs, among="absent")["target"].tolist() == [("c", 3)]
    for settings in ({"among": "missing"}, {"top": 0}):
        with pytest.raises(ValueError, match="must be"):
            model.tie_table(**settings)


def test_the_highest_of_a_stream_are_those_of_the_whole():
    values = np.random.default_rng(0).integers(50, size=1000).astype(float)
    values[:40] = np.nan
    chunks = [(at, at, values[at]) for at in np.split(np.arange(1000), 50)]
    for top in (1, 7, 100, 990):
        assert_array_equal(highest(chunks, top)[0], np.argsort(-values, kind="stable")[:top])
