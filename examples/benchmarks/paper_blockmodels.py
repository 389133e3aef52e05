"""The papers' blockmodels on real networks, beside the plain one, on one thread.

    python examples/benchmarks/paper_blockmodels.py [folder of networks]

Each case runs in a process of its own, whose peak memory is reported.
"""

import multiprocessing
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from sknetmodels import (
    ArcStrengthBlockModel,
    CovariateBlockModel,
    MixedMembershipBlockModel,
    Network,
    SenderBlockModel,
    StochasticBlockModel,
)

SCHOOL = "nodematch('sex') + nodematch('race') + absdiff('grade')"
CASES = [
    ("pubmed", False, MixedMembershipBlockModel(3)),
    ("faux_magnolia_high", False, CovariateBlockModel(6, covariates=SCHOOL)),
    ("cora", True, SenderBlockModel(7)),
    ("eies", True, ArcStrengthBlockModel(3)),
    ("enron", True, ArcStrengthBlockModel(3)),
]


def measure(folder: Path, directed: bool, model: Any) -> None:
    nodes = pd.read_csv(folder / "nodes.csv").set_index("node")
    ties = pd.read_csv(folder / "edges.csv")
    network = Network.from_edgelist(ties, directed=directed, node_data=nodes)
    busiest = np.argsort(-network.adjacency.sum(axis=1))[:100]
    seconds = []
    with threadpool_limits(1):
        for estimator in (model, StochasticBlockModel(model.n_blocks)):
            estimator.set_params(random_state=0)
            clone(estimator).fit(network[np.ix_(busiest, busiest)])  # to compile
            start = time.perf_counter()
            estimator.fit(network)
            seconds.append(time.perf_counter() - start)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{folder.name}, {type(model).__name__}({model.n_blocks}): {seconds[0]:.1f} s, "
        f"{seconds[0] / seconds[1]:.1f} times the plain model's; {megabytes:.0f} MB; "
        f"converged: {model.converged_}"
    )


def main(data: Path) -> None:
    for name, *case in CASES:
        if not (data / name).is_dir():
            print(f"{name}: skipped, not in {data}")
            continue
        context = multiprocessing.get_context("spawn")
        process = context.Process(target=measure, args=(data / name, *case))
        process.start()
        process.join()


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
