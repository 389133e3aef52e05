"""What the papers' blockmodels share with the plain one."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV

from sknetmodels import Dyads, Network
from sknetmodels.datasets import make_blockmodel

from ..helpers import make_model, make_network, slow

names = pytest.mark.parametrize(
    "name", ["sender", "receiver", "covariate", "arc-strength", "mixed"]
)


def planted(name):
    return make_network(name, True, sizes=(24, 20), contrast=0.4)


@names
def test_some_known_blocks_name_the_rest(name):
    network = planted(name)
    blocks = network.node_data["block"]
    named = blocks.map({0: "north", 1: "east"}).where(np.arange(44) % 6 == 0)
    model = make_model(name, blocks="side").fit(Network(network, node_data={"side": named}))
    assert model.block_names_ == ["east", "north"]
    assert_array_equal(model.memberships_[::6], np.eye(2)[1 - blocks[::6]])
    assert (model.labels_ == 1 - blocks).mean() > 0.9


@pytest.mark.parametrize(
    ("name", "wrap"),
    [
        *(
            (name, wrap)
            for name in ("sender", "receiver", "covariate")
            for wrap in (Dyads, Network)
        ),
        ("arc-strength", Network),
        slow("arc-strength", Dyads),
        ("mixed", Dyads),
        slow("mixed", Network),
    ],
)
def test_both_splits_prefer_planted_blocks_to_none(name, wrap):
    network = planted(name)
    order = np.random.default_rng(0).permutation(44)
    search = GridSearchCV(make_model(name), {"n_blocks": [1, 2]}, cv=3, error_score="raise")
    assert search.fit(wrap(network[np.ix_(order, order)])).best_params_ == {"n_blocks": 2}


@pytest.mark.parametrize(
    ("name", "directed", "family", "remedy"),
    [
        ("sender", False, "bernoulli", "undirected.*StochasticBlockModel"),
        ("receiver", False, "bernoulli", "undirected.*StochasticBlockModel"),
        ("arc-strength", False, "poisson", "undirected.*negative_binomial"),
        ("arc-strength", True, "normal", "StochasticBlockModel.family='normal'"),
        ("covariate-counts", True, "normal", "StochasticBlockModel"),
    ],
)
def test_ties_of_the_wrong_kind_get_the_name_of_another_model(name, directed, family, remedy):
    network = make_blockmodel([12], [[0.5]], directed=directed, family=family, random_state=0)
    with pytest.raises(ValueError, match=remedy):
        make_model(name).fit(network)
