"""The generators of independent ties against their own probabilities."""

import numpy as np
import pytest
from scipy import special

from sknetmodels.datasets import make_heterogeneous_popularity, make_small_world


@pytest.mark.parametrize(
    ("n_nodes", "density", "order"), [(11, 0.5, [0, 1, 1, 0.5, 0, 0]), (6, 0.9, [0, 1, 1, 0.5])]
)
def test_a_small_world_mixes_order_and_chaos(n_nodes, density, order):
    draws = (make_small_world(n_nodes, density, 0.3, random_state=seed) for seed in range(500))
    means = np.mean([network.to_numpy() for network in draws], axis=0)
    steps = abs(np.subtract.outer(range(n_nodes), range(n_nodes)))
    exact = (0.7 * np.take(order, np.minimum(steps, n_nodes - steps)) + 0.3 * density) * (steps > 0)
    assert (abs(means - exact) <= 4 * np.sqrt(exact * (1 - exact) / 500)).all()


@pytest.mark.parametrize("directed", [False, True])
def test_degrees_follow_popularity(directed):
    network = make_heterogeneous_popularity(400, -1, 0.6, directed=directed, random_state=0)
    popularity = network.node_data["popularity"].to_numpy()
    assert (popularity.mean(), popularity.std()) == pytest.approx((-1, 0.6), abs=0.1)
    absent = np.tile(special.ndtr(-popularity), (400, 1))
    chances = (1 - absent * (1 if directed else absent.T)) * (1 - np.eye(400))
    z = (network.to_numpy() - chances).sum(axis=0) / np.sqrt((chances * (1 - chances)).sum(axis=0))
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.2)


def test_bad_arguments():
    with pytest.raises(ValueError, match="chaos"):
        make_small_world(10, 0.2, 1.5)
    with pytest.raises(ValueError, match="deviation"):
        make_heterogeneous_popularity(10, 0, -1)
