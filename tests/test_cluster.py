"""Parallel work on a local Dask cluster gives the local results, bit for bit."""

import os
import uuid
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV

from sknetmodels import (
    Dyads,
    ErdosRenyi,
    Network,
    NetworkGLM,
    P2Model,
    StackedModel,
    StochasticBlockModel,
)
from sknetmodels._utils._parallel import run_tasks
from sknetmodels.datasets import load_hansell, load_les_miserables
from sknetmodels.diagnostics import bootstrap
from sknetmodels.model_selection import compare_models

from .helpers import slow

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::sklearn.exceptions.ConvergenceWarning"
)


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.amm.stop()  # as the manual advises, so that workers keep their copies
        yield client


@pytest.fixture
def on_cluster(client):
    def run(work, **settings):
        client.wait_for_workers(2, timeout=120)
        with joblib.parallel_config(backend="dask", **settings):
            return work()

    return run


class Witness:
    """Leaves a file each time that it arrives in a process."""

    def __init__(self, folder):
        self.folder = folder

    def __setstate__(self, state):
        self.folder = state["folder"]
        (self.folder / f"{os.getpid()}-{uuid.uuid4().hex}").touch()


def with_witness(folder):
    network = load_les_miserables()
    return Network(network, node_data={"witness": [Witness(folder)] + [None] * 76})


def fail_once(marker, home):
    """End the first worker that gets here."""
    if os.getpid() != home:
        try:
            Path(marker).touch(exist_ok=False)
        except FileExistsError:
            return
        os._exit(1)


class Fatal(StochasticBlockModel):
    def fit(self, X, y=None):
        fail_once(*X.network.node_data["fuse"].iloc[0])
        return super().fit(X)


def search(network, model=StochasticBlockModel):
    dyads = network if isinstance(network, Dyads) else Dyads(network)
    grid = GridSearchCV(model(n_init=2, random_state=0), {"n_blocks": [1, 2, 3, 4]}, refit=False)
    return grid.fit(dyads).cv_results_["mean_test_score"]


def comparison(network, model=StochasticBlockModel):
    models = {"flat": ErdosRenyi(), "blocks": model(3, n_init=1, random_state=0)}
    return compare_models(models, network, cv=10)[["score", "std_error"]].to_numpy()


def restarts(network):
    model = StochasticBlockModel(6, degree_corrected=True, n_init=4, random_state=0)
    return model.fit(network).memberships_


def glm_chains(network):
    model = NetworkGLM(n_draws=20, n_chains=3, random_state=0).fit(load_hansell())
    return model.summary().to_numpy()


def p2_chains(network):
    return P2Model(effective_size=20, random_state=0).fit(load_hansell()).summary().to_numpy()


def bootstraps(network):
    model = StochasticBlockModel(n_init=1, random_state=0).fit(network)
    return bootstrap(model, n_samples=12, random_state=0).to_numpy()


def inner_folds(network):
    model = StackedModel([StochasticBlockModel(n_init=1)], cv=3, random_state=0)
    return model.fit(Network(network, weight=None)).predict_ties()


@pytest.mark.parametrize(
    "work", [search, comparison, restarts, glm_chains, p2_chains, bootstraps, inner_folds]
)
def test_results_equal_the_local_ones(work, on_cluster):
    network = load_les_miserables()
    assert on_cluster(lambda: work(network)).tobytes() == work(network).tobytes()


@pytest.mark.parametrize(("work", "n_batches"), [(search, 1), (comparison, 2), (bootstraps, 1)])
def test_a_network_reaches_each_worker_once(work, n_batches, on_cluster, client, tmp_path):
    on_cluster(lambda: work(with_witness(tmp_path)))
    arrivals = [int(file.name.split("-")[0]) for file in tmp_path.iterdir()]
    counts = [arrivals.count(worker) for worker in client.run(os.getpid).values()]
    assert 1 <= max(counts) <= n_batches


@pytest.mark.parametrize("work", [search, slow(comparison)])
def test_a_lost_worker_changes_no_result(work, on_cluster, tmp_path):
    fuse = (str(tmp_path / "blown"), os.getpid())
    dyads = Dyads(load_les_miserables(), node_data={"fuse": [fuse] + [None] * 76})
    # Our own tools send lost data again. scikit-learn's need a copy on every worker.
    found = on_cluster(lambda: work(dyads, Fatal), scatter=[dyads] if work is search else None)
    assert found.tobytes() == work(dyads).tobytes()
    assert (tmp_path / "blown").exists()


@pytest.mark.parametrize("fatal", [slow(0), 9])
def test_tasks_outlive_the_worker_that_held_their_data(fatal, on_cluster, tmp_path):
    data, home = np.arange(1000), os.getpid()

    def work(number):
        if number == fatal:
            fail_once(tmp_path / "blown", home)
        return data[number]

    tasks = [(number,) for number in range(20)]
    assert on_cluster(lambda: list(run_tasks(work, tasks, None))) == list(range(20))
    assert (tmp_path / "blown").exists()
