"""The streamed metrics against scikit-learn's on listed ties."""

import tracemalloc

import numpy as np
import pytest
from sklearn import metrics as dense
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline

from sknetmodels import Dyads, ErdosRenyi, Network, P1Model, StochasticBlockModel, metrics
from sknetmodels.datasets import load_eies, make_blockmodel
from sknetmodels.preprocessing import Binarize

from .helpers import make_model, make_network, with_gaps

ALL = [getattr(metrics, name) for name in metrics.__all__]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["erdos_renyi-bernoulli", "p1", "corrected-poisson", "ergm-edges"])
def test_against_listed_ties(name, directed, monkeypatch):
    monkeypatch.setattr("sknetmodels.network._mask._CELLS_PER_CHUNK", 100)
    ties = with_gaps(make_network(name, directed)).to_numpy()
    network = Network(ties, nodes=[("n", k) for k in range(22)])
    train, test = train_test_split(Dyads(network), random_state=0)
    model, ties = make_model(name).fit(train), test.network.to_numpy()
    seen = ~np.isnan(ties) & ~(np.eye if directed else np.tri)(22, dtype=bool)
    ties, means = ties[seen], model.predict_ties()[seen].astype(np.float32)
    exact = [
        dense.average_precision_score(ties > 0, means),
        -dense.mean_squared_error(ties, means),
        dense.roc_auc_score(ties > 0, means),
    ]
    assert [metric(model, test) for metric in ALL] == pytest.approx(exact, rel=1e-5)
    assert [metric(model, test.network[::-1, ::-1]) for metric in ALL] == pytest.approx(
        exact, rel=1e-5
    )


def test_a_search_over_a_pipeline():
    grid = {"p1model__node_effects": [None, "fixed"]}
    search = GridSearchCV(make_pipeline(Binarize(5), P1Model()), grid, scoring=metrics.tie_roc_auc)
    scores = search.fit(Dyads(load_eies())).cv_results_["mean_test_score"]
    assert scores[0] == 0.5
    assert scores[1] > 0.85


def test_memory_is_not_quadratic():
    network = make_blockmodel([3000] * 2, [[0.002, 0.0002], [0.0002, 0.002]], random_state=0)
    train, test = train_test_split(Dyads(network), test_size=0.05, random_state=0)
    model = StochasticBlockModel(blocks="block").fit(train)
    tracemalloc.start()
    area, peak = metrics.tie_roc_auc(model, test), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert area == pytest.approx(0.705, abs=0.03)
    assert peak < 6000**2


@pytest.mark.parametrize("metric", ALL)
def test_new_nodes_are_refused(metric):
    network = make_network("p1", True)
    model = ErdosRenyi().fit(network[:15, :15])
    for rows in (network[15:, :15], network.to_numpy()[15:, :15], np.ones((15, 15))):
        with pytest.raises(ValueError, match="Dyads"):
            metric(model, rows)
