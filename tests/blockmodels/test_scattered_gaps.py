"""A search may read unobserved ties as zeros only where that cannot mislead it."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from sknetmodels import Network, StochasticBlockModel
from sknetmodels.blockmodels._partition import _scattered, with_gaps_as_zeros
from sknetmodels.datasets import make_blockmodel

PLANTED = make_blockmodel([300, 300], [[0.03, 0.004], [0.004, 0.03]], random_state=0)


def hiding(chances):
    hidden = np.triu(np.random.default_rng(0).random(PLANTED.shape) < chances, 1)
    return Network(np.where(hidden | hidden.T, np.nan, PLANTED.to_numpy()))


@pytest.mark.parametrize("degree_corrected", [False, True])
def test_even_gaps_give_the_fit_of_a_search_that_heeds_them(degree_corrected, monkeypatch):
    network = hiding(0.3)
    assert with_gaps_as_zeros(network, degree_corrected).n_observed == PLANTED.n_observed
    model = StochasticBlockModel("auto", degree_corrected=degree_corrected, n_init=1)
    quick = model.set_params(random_state=0).fit(network).log_likelihood(), model.block_matrix_
    monkeypatch.setattr(_scattered, "_WORTHWHILE", np.inf)
    assert quick[0] == pytest.approx(model.fit(network).log_likelihood(), abs=0.5)
    assert np.sort(quick[1], None) == pytest.approx(np.sort(model.block_matrix_, None), rel=0.02)


@pytest.mark.parametrize("degree_corrected", [False, True])
def test_gaps_with_a_structure_of_their_own_are_heeded(degree_corrected):
    team = np.arange(600) % 2
    network = hiding(np.where(team[:, None] == team, 0.02, 0.9))
    assert with_gaps_as_zeros(network, degree_corrected) is None
    model = StochasticBlockModel(2, degree_corrected=degree_corrected, random_state=0)
    assert adjusted_rand_score(PLANTED.node_data["block"], model.fit_predict(network)) > 0.6
