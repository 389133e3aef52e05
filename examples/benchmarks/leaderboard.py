"""Every family of model on every public network, by held-out dyads, as Markdown tables.

    python examples/benchmarks/leaderboard.py [folder of networks]

Models see the ties alone, with no covariates. A dash is a model that does not apply, or that takes
minutes at that size.
"""

import sys
import warnings
from typing import Any

import numpy as np
from _tools import load
from scipy import stats

import sknetmodels as sn
from sknetmodels.model_selection import compare_models
from sknetmodels.preprocessing import Binarize

DIRECTED = ["sampson", "krackhardt/advice", "hansell", "sheep", "dutch_college", "eies"]
DIRECTED += ["lazega_law/friendship", "ir90s/conflicts", "enron", "addhealth_c9"]
DIRECTED += ["email_eu_core", "polblogs", "cora"]
UNDIRECTED = ["florentine/marriage", "karate", "fungus_tree", "football", "faux_mesa_high"]
UNDIRECTED += ["faux_magnolia_high", "pubmed"]
COUNTS = ["sheep", "eies", "karate", "fungus_tree", "ir90s/conflicts"]
SMALL = 300
# The models that each holds as a special case, beside Flat.
NESTED = {"Corrected": "Blocks", "Covariate": "Blocks", "Space": "GLM", "Factors": "GLM"}


def for_binary_ties(network: sn.Network) -> dict[str, Any]:
    size, directed = network.shape[0], network.directed
    is_sparse = network.n_ties < 0.15 * network.n_observed  # gwesp is degenerate on the others
    small, blocks = size <= SMALL, {"n_blocks": "auto" if size <= SMALL else 8, "n_init": 1}
    blocks["prior_strength"] = "auto"
    closure = "edges" + " + mutual" * directed + " + gwesp(0.25, fixed=TRUE)" * is_sparse
    return {
        "Flat": sn.ErdosRenyi(),
        "Blocks": sn.StochasticBlockModel(**blocks),
        "Corrected": sn.StochasticBlockModel(degree_corrected=True, **blocks),
        "Nested": size <= 3000 and sn.NestedBlockModel(n_chains=1),
        "Sender": directed and sn.SenderBlockModel(**blocks),
        "Receiver": directed and sn.ReceiverBlockModel(**blocks),
        "Covariate": small and sn.CovariateBlockModel(**blocks),
        "Mixed": small and sn.MixedMembershipBlockModel(**blocks),
        "p1": size <= 1500 and sn.P1Model(node_effects="random"),
        "p2": size <= 75 and sn.P2Model(effective_size=100),
        "GLM": small and sn.NetworkGLM(method="map"),
        "Space": small and sn.LatentSpaceModel(node_effects="random", method="map"),
        "Factors": small and sn.LatentFactorModel(method="map"),
        "ERGM": size <= 75 and sn.ERGM(closure, prior_strength=1, effective_size=100),
        "Classifier": sn.TieClassifier(),
        "Stack": size <= 3000 and sn.StackedModel(),
    }


def for_counts(network: sn.Network) -> dict[str, Any]:
    family = {"family": "negative_binomial"}
    blocks = {"n_blocks": "auto", "n_init": 1, "prior_strength": "auto"}
    return {
        "Flat": sn.ErdosRenyi(**family),
        "Blocks": sn.StochasticBlockModel(**blocks, **family),
        "Corrected": sn.StochasticBlockModel(degree_corrected=True, **blocks, **family),
        "Arc strength": network.directed and sn.ArcStrengthBlockModel(2, n_init=1),
        "Quasi-independence": sn.QuasiIndependence(prior_strength="auto"),
        "GLM": sn.NetworkGLM(method="map", **family),
        "Space": sn.LatentSpaceModel(node_effects="random", method="map", **family),
        "Factors": sn.LatentFactorModel(method="map", **family),
        "ERGM": sn.ValuedERGM("sum + nonzero", reference="geometric", prior_strength=1),
        "Stack": sn.StackedModel(),
    }


def report_losses(name: str, scores: dict[str, list[float]]) -> None:
    """Name each model that is over two paired standard errors behind a simpler one."""
    for title, own in scores.items():
        for simpler in {"Flat", NESTED.get(title, "Flat")}:
            if len(own) == len(scores[simpler]):
                gaps = np.subtract(own, scores[simpler])
                if gaps.mean() < -2 * stats.sem(gaps) - 1e-6:
                    loss = f"{-1000 * gaps.mean():.2f} ± {1000 * stats.sem(gaps):.2f}"
                    print(f"{name}: {title} loses {loss} to {simpler}", file=sys.stderr)


def row(name: str, network: sn.Network, candidates: dict[str, Any]) -> str:
    """The flat model's cell is its score, and the others are gains over it, all times 1,000."""
    models = {title: m.set_params(random_state=0) for title, m in candidates.items() if m}
    scores: dict[str, list[float]] = {}

    def recorded(model: Any, held_out: sn.Dyads) -> float:
        scores.setdefault(repr(model), []).append(model.score(held_out))
        return scores[repr(model)][-1]

    table = compare_models(models, network, cv=3, scoring=recorded)
    report_losses(name, {title: scores.get(repr(model), []) for title, model in models.items()})
    gains = 1000 * (table["score"] - table.loc["Flat", "score"] * (table.index != "Flat"))
    digits = 0 if abs(gains["Flat"]) > 100 else 1 if abs(gains["Flat"]) > 10 else 2
    cells = {title: f"{gain:z.{digits}f}" for title, gain in gains.items()}
    gaps = table["difference"] + table["difference_std_error"]
    for title, result in table.iterrows():
        if result["error"]:
            cells[title] = "failed"
            print(f"{name}, {title}: {result['error']}", file=sys.stderr)
        elif gaps[title] >= 0:
            cells[title] = f"**{cells[title]}**"
        cells[title] += "†" * (not result["converged"] and not result["error"])
    return f"| {name} | " + " | ".join(cells.get(title, "–") for title in candidates) + " |"


def main() -> None:
    warnings.simplefilter("ignore")  # the tables mark fits that did not converge
    found = {name: load(name, name in DIRECTED) for name in DIRECTED + UNDIRECTED}
    networks = sorted((x for x in found.items() if x[1] is not None), key=lambda x: x[1].shape)
    for choose in (for_counts, for_binary_ties) if networks else ():
        titles = ["Network", *choose(networks[0][1])]
        print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")
        for name, network in networks:
            if choose is for_binary_ties or name in COUNTS:
                X = network if choose is for_counts else Binarize().fit_transform(network)
                print(row(name, X, choose(X)), flush=True)


if __name__ == "__main__":
    main()
