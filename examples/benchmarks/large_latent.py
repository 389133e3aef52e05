"""Latent models on large networks, on one thread: sampled fits beside exact ones, and the sampler.

python examples/benchmarks/large_latent.py [folder of networks]
"""

import time
import warnings
from typing import Any

import numpy as np
from _tools import in_own_process, load, peak_megabytes
from scipy import sparse, spatial
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

from sknetmodels import Dyads, LatentFactorModel, LatentSpaceModel, Network, NetworkGLM
from sknetmodels.hierarchical import _sampled_data

MODELS = {"space": LatentSpaceModel, "factors": LatentFactorModel, "effects": NetworkGLM}
DIRECTED = {"polblogs": True, "faux_magnolia_high": False, "cora": True, "pubmed": True}


def in_a_plane(n_nodes: int) -> Network:
    """Draw ten arcs a node, from uneven senders, each to whoever is nearest a point about them."""
    rng = np.random.default_rng(0)
    positions, activity = rng.random((n_nodes, 2)), rng.dirichlet([4] * n_nodes)
    senders = rng.choice(n_nodes, 10 * n_nodes, p=activity)
    aims = (positions[senders] + 0.05 * rng.standard_normal((len(senders), 2))) % 1
    receivers = spatial.KDTree(positions).query(aims)[1]
    arcs = np.array([senders, receivers])[:, senders != receivers]
    ties = sparse.csr_array((np.ones(arcs.shape[1]), arcs), shape=(n_nodes, n_nodes))
    return Network(1 * (ties > 0), directed=True)


def report(model: Any, network: Any) -> str:
    start = time.process_time()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        model.set_params(random_state=0).fit(network)
    seconds = time.process_time() - start
    return f"{seconds:.0f} s, {peak_megabytes():.0f} MB, converged: {model.converged_}"


def on_a_fold(kind: str, name: str, exact: bool) -> str:
    if (network := load(name, DIRECTED[name])) is None:
        return "skipped"
    _sampled_data.MOST_EXACT[True] = np.inf if exact else 0
    dyads, model = Dyads(Network(network, weight=None), random_state=0), MODELS[kind](method="map")
    train, test = next(KFold(5).split(np.arange(dyads.shape[0])))
    fit = report(model, dyads[np.ix_(train, train)])
    return f"{fit}, score {model.score(dyads[np.ix_(test, train)]):.6f}"


def simulated(kind: str, method: str, n_nodes: int) -> str:
    model = MODELS[kind](method=method)
    fit = report(model, in_a_plane(n_nodes))
    if method == "map":
        return fit
    return f"{fit}, smallest effective size {model.summary()['effective_size'].min():.0f}"


if __name__ == "__main__":
    for kind in MODELS:
        in_own_process(simulated, kind, "mcmc", 40)  # to compile
    for name in DIRECTED:
        for kind in ("space", "factors"):
            for exact in (False, True)[: 1 + (name != "pubmed")]:
                result = in_own_process(on_a_fold, kind, name, exact)
                print(f"{name}, {kind}, {'exact' if exact else 'sampled'}: {result}", flush=True)
    for kind, method, n_nodes in [
        ("effects", "mcmc", 1000),
        ("space", "mcmc", 1000),
        ("space", "map", 100_000),
        ("factors", "map", 100_000),
    ]:
        result = in_own_process(simulated, kind, method, n_nodes)
        print(f"{n_nodes:,} nodes, {kind}, {method}: {result}", flush=True)
