"""Time one default fit with whichever sknetmodels is first on the path, and print JSON.

python _default_fits.py FOLDER CASE SEED
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from _tools import load
from growth import draw
from sklearn.base import clone
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

import sknetmodels as sn
from sknetmodels.model_selection import compare_models

TERMS = "nodematch('office') + nodematch('status')"
CLOSURE = "edges + mutual + gwesp(0.25, fixed=TRUE)"


def advice() -> tuple[Any, Any]:
    return load("lazega_law/advice", directed=True), None


def les_miserables(weight: str | None) -> tuple[Any, Any]:
    return sn.Network(nx.les_miserables_graph(), weight=weight), None


def on_a_fold(name: str, binary: bool = False) -> tuple[Any, Any]:
    network = load(name, directed=True)
    dyads = sn.Dyads(sn.Network(network, weight=None) if binary else network, random_state=0)
    train, test = next(KFold(5).split(np.arange(dyads.shape[0])))
    return dyads[np.ix_(train, train)], dyads[np.ix_(test, train)]


def cora_with_nan() -> tuple[Any, Any]:
    ties = load("cora", directed=True).to_numpy()
    hidden = np.triu(np.random.default_rng(0).random(ties.shape) < 0.2, 1)
    hidden |= hidden.T
    return np.where(hidden, np.nan, ties), np.where(hidden, ties, np.nan)


def least_effective(model: Any) -> float:
    return model.summary()["effective_size"].min()


def bound(model: Any) -> float:
    return model.log_likelihood()


def precision(model: Any) -> float:
    """Return how many Monte Carlo errors make a standard error, at the least."""
    return (model.summary()["std_error"] / model.mc_error_).min()


class Case(NamedTuple):
    model: Any
    data: Callable[[], tuple[Any, Any]]  # to fit, and to score
    merit: Callable[[Any], float] | None  # higher is better


CASES = {
    "glm": Case(sn.NetworkGLM(covariates=TERMS), advice, least_effective),
    "factors": Case(sn.NetworkGLM(covariates=TERMS, n_factors=2), advice, least_effective),
    "space": Case(sn.LatentSpaceModel(2), advice, least_effective),
    "space-counts": Case(sn.LatentSpaceModel(2), lambda: les_miserables("weight"), least_effective),
    "space-binary": Case(sn.LatentSpaceModel(2), lambda: les_miserables(None), least_effective),
    "p2": Case(sn.P2Model(TERMS), advice, least_effective),
    "map-counts": Case(
        sn.LatentFactorModel(2, method="map"), lambda: on_a_fold("addhealth_c9"), None
    ),
    "map-binary": Case(
        sn.LatentFactorModel(2, method="map"), lambda: on_a_fold("addhealth_c9", True), None
    ),
    "mixed": Case(sn.MixedMembershipBlockModel(6), lambda: on_a_fold("enron", True), bound),
    "arc-strength": Case(sn.ArcStrengthBlockModel(3), lambda: on_a_fold("eies"), bound),
    "nan-blocks": Case(
        sn.StochasticBlockModel("auto", degree_corrected=True), cora_with_nan, lambda m: -m.icl()
    ),
    "nan-p1": Case(sn.P1Model(node_effects="random"), cora_with_nan, bound),
    "ergm-200": Case(sn.ERGM(CLOSURE), lambda: (draw(200, False), None), precision),
    "ergm-2000": Case(sn.ERGM(CLOSURE), lambda: (draw(2000, False), None), precision),
}
LEADERBOARD = {
    "Flat": sn.ErdosRenyi(),
    "Blocks": sn.StochasticBlockModel("auto"),
    "Corrected": sn.StochasticBlockModel("auto", degree_corrected=True),
    "Sender": sn.SenderBlockModel(3),
    "Mixed": sn.MixedMembershipBlockModel(3),
    "p1": sn.P1Model(),
    "p2": sn.P2Model(TERMS),
    "Space": sn.LatentSpaceModel(2),
    "Factors": sn.NetworkGLM(covariates=TERMS, n_factors=2),
    "ERGM": sn.ERGM(f"{CLOSURE} + {TERMS}"),
}


def compile_for(model: Any, X: Any) -> None:
    """Fit hastily to the first nodes, so that the timed fit compiles nothing."""
    hasty = {"n_draws": 10, "effective_size": 30, "n_init": 1, "max_iter": 20, "prior_strength": 1}
    hasty = {name: value for name, value in hasty.items() if name in model.get_params()}
    network = sn.Network(X)
    busiest = np.argsort(-network.adjacency.sum(axis=1), kind="stable")[:40]
    small = network[np.ix_(busiest, busiest)]
    clone(model).set_params(random_state=0, **hasty).fit(small).score(small)


def measure(case: Case, seed: int) -> dict[str, Any]:
    (train, test), model = case.data(), clone(case.model).set_params(random_state=seed)
    compile_for(model, train)
    start = time.process_time()
    model.fit(train)
    return {
        "seconds": time.process_time() - start,
        "merit": case.merit and float(case.merit(model)),
        "score": None if test is None else model.score(test),
        "converged": bool(model.converged_),
    }


def leaderboard(seed: int) -> dict[str, Any]:
    network = advice()[0]
    models = {name: clone(m).set_params(random_state=seed) for name, m in LEADERBOARD.items()}
    for model in models.values():
        compile_for(model, network)
    start = time.process_time()
    table = compare_models(models, network)
    return {
        "seconds": time.process_time() - start,
        **table[["score", "fit_time"]].round(4).to_dict(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # convergence is reported
    name, seed = sys.argv[2], int(sys.argv[3])
    with threadpool_limits(1):
        result = leaderboard(seed) if name == "leaderboard" else measure(CASES[name], seed)
    print(json.dumps(result))
