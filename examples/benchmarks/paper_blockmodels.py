"""The papers' blockmodels on real networks, beside the plain one, on one thread.

    python examples/benchmarks/paper_blockmodels.py [folder of networks]

Each case runs in a process of its own, whose peak memory is reported.
"""

from functools import partial
from typing import Any

import numpy as np
from _tools import in_own_process, load, peak_megabytes, timed
from sklearn.base import clone

from sknetmodels import (
    ArcStrengthBlockModel,
    CovariateBlockModel,
    MixedMembershipBlockModel,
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


def measure(name: str, directed: bool, model: Any) -> None:
    if (network := load(name, directed)) is None:
        return
    busiest = np.argsort(-network.adjacency.sum(axis=1))[:100]
    seconds = []
    for estimator in (model, StochasticBlockModel(model.n_blocks)):
        estimator.set_params(random_state=0)
        clone(estimator).fit(network[np.ix_(busiest, busiest)])  # to compile
        seconds.append(timed(partial(estimator.fit, network))[1])
    megabytes = peak_megabytes()
    print(
        f"{name}, {type(model).__name__}({model.n_blocks}): {seconds[0]:.1f} s, "
        f"{seconds[0] / seconds[1]:.1f} times the plain model's; {megabytes:.0f} MB; "
        f"converged: {model.converged_}"
    )


if __name__ == "__main__":
    for case in CASES:
        in_own_process(measure, *case)
