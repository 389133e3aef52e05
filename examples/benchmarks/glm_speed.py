"""NetworkGLM's sampler against a recorded run of amen, and its quick fit at scale, on one thread.

    python examples/benchmarks/glm_speed.py [folder of networks]

amen is not run here. Its figure is from amen 1.4.5 on a similar machine.
"""

import time

import numpy as np
from _tools import load, peak_megabytes
from threadpoolctl import threadpool_limits

from sknetmodels import Network, NetworkGLM
from sknetmodels.datasets import make_blockmodel

AMEN_DRAWS, AMEN_SECONDS = 41, 73


def sampler(lawyers: Network) -> None:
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
    megabytes = peak_megabytes()
    print(
        f"{n_nodes:,} nodes, method='map': {time.process_time() - start:.0f} CPU seconds, "
        f"{megabytes:.0f} MB for the whole process; converged: {model.converged_}"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        if (lawyers := load("lazega_law/friendship", directed=True)) is not None:
            sampler(lawyers)
        at_scale(5000)
