"""NetworkGLM's sampler against a recorded run of amen, and its quick fit at scale, on one thread.

    python examples/benchmarks/glm_speed.py [folder of networks]

amen is not run here. Its figure is from amen 1.4.5 on a similar machine.
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sknetmodels import Network, NetworkGLM
from sknetmodels.datasets import make_blockmodel

AMEN_DRAWS, AMEN_SECONDS = 41, 73


def sampler(folder: Path) -> None:
    nodes = pd.read_csv(folder / "nodes.csv").set_index("node")
    ties = pd.read_csv(folder / "edges_friendship.csv")
    lawyers = Network.from_edgelist(ties, directed=True, node_data=nodes)
    model = NetworkGLM(covariates="nodematch('office') + nodematch('status')")
    model.set_params(method="map").fit(lawyers)  # to compile
    for seed in range(3):
        start = time.process_time()
        model.set_params(method="mcmc", random_state=seed).fit(lawyers)
        seconds, least = time.process_time() - start, model.summary()["effective_size"].min()
        print(
            f"lazega_law: a smallest effective size of {least:.0f} in {seconds:.0f} CPU seconds, "
            f"{least / seconds / (AMEN_DRAWS / AMEN_SECONDS):.0f} times amen's rate "
            f"({AMEN_DRAWS} in {AMEN_SECONDS} s, not run beside it)"
        )


def at_scale(n_nodes: int) -> None:
    sizes, propensities = [n_nodes // 2] * 2, np.random.default_rng(0).gamma(3, 1 / 3, (2, n_nodes))
    rates = np.array([[30, 6], [6, 30]]) / n_nodes
    network = make_blockmodel(
        sizes, rates, directed=True, propensities=propensities, random_state=0
    )
    model, start = NetworkGLM(covariates="nodematch('block')", method="map"), time.process_time()
    model.set_params(random_state=0).fit(network)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{n_nodes:,} nodes, method='map': {time.process_time() - start:.0f} CPU seconds, "
        f"{megabytes:.0f} MB for the whole process; converged: {model.converged_}"
    )


if __name__ == "__main__":
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data") / "lazega_law"
    with threadpool_limits(1):
        if data.is_dir():
            sampler(data)
        else:
            print(f"lazega_law: skipped, not in {data.parent}")
        at_scale(5000)
