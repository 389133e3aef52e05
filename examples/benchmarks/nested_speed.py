"""The nested blockmodel beside graph-tool's: description length, time and held-out prediction.

    python examples/benchmarks/nested_speed.py [folder of networks]

Networks are made undirected and binary. Set GRAPH_TOOL_PYTHON to a Python that has graph-tool.
"""

import tempfile
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from _tools import in_own_process, load, peak_megabytes, planted, python_with, run_peer, timed
from scipy import sparse
from sklearn.metrics import adjusted_rand_score, log_loss

from sknetmodels import NestedBlockModel, Network

PREDICTED = ["football", "fungus_tree", "faux_mesa_high", "enron", "email_eu_core"]
N_SEEDS, N_PEER_DRAWS, HELD_OUT = 3, 30, 0.2


def peer(ties: sparse.csr_array, *arguments: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(file := Path(folder) / "ties.npz", sparse.csr_matrix(ties))
        return run_peer("graph_tool", "_nested_peer.py", file, *arguments)


def rates_of_one_more_tie(ties: np.ndarray, levels: list[list[int]]) -> np.ndarray:
    """P(ties and one more) / P(ties) under a hierarchy, with a uniform prior on the degrees."""
    members = [np.eye(max(level) + 1)[level] for level in levels]
    ends = [x.T @ ties @ x for x in members]
    cells, degrees = ends[0] + 1 + np.eye(len(ends[0])), ties.sum(axis=1) + 1
    theta = degrees / (members[0] @ (members[0].T @ degrees))
    rates = np.outer(theta, theta) * cells[np.ix_(levels[0], levels[0])]
    for (lower, upper), labels, own in zip(pairwise(members), levels[1:], ends[1:], strict=True):
        sizes, halves = (lower.T @ upper > 0).sum(axis=0), 1 - np.eye(len(own)) / 2
        n_cells, counts = (np.outer(sizes, sizes) + np.diag(sizes)) * halves, own * halves
        rates *= ((counts + 1) / (counts + n_cells))[np.ix_(labels, labels)]
    return rates


def prediction(ties: np.ndarray) -> str:
    """The peer reads held-out dyads as zeros, so its rates are raised by their share."""
    upper = np.triu(np.random.default_rng(0).random(ties.shape) < HELD_OUT, 1)
    held_out, y = upper | upper.T, ties[upper]
    flat = log_loss(y, np.full(len(y), ties[np.triu(~held_out, 1)].mean()))
    train, seen = Network(np.where(held_out, np.nan, ties)), ties * ~held_out
    model, seconds = timed(lambda: NestedBlockModel(random_state=0).fit(train))
    draws, peer_seconds = peer(sparse.csr_array(seen), 1, N_PEER_DRAWS)[0]
    rates = np.array([rates_of_one_more_tie(seen, x)[upper] for x in draws]) / (1 - HELD_OUT)
    links = -np.expm1(-rates), np.minimum(rates, 0.95)  # the peer gets the better one
    ours = 1 - log_loss(y, model.predict_ties()[upper]) / flat
    theirs = max(1 - log_loss(y, p.mean(axis=0)) / flat for p in links)
    return f"explains {ours:.3f} in {seconds:.1f} s, peer {theirs:.3f} in {peer_seconds:.1f} s"


def description(ties: sparse.csr_array, n_seeds: int) -> str:
    given = {"method": "map", "degree_corrected": True}
    models = [NestedBlockModel(**given, random_state=seed) for seed in range(n_seeds)]
    fits = [timed(lambda model=model: model.fit(ties).description_length()) for model in models]
    (length, seconds), theirs = (
        np.median(fits, 0),
        np.median([x[:2] for x in peer(ties, n_seeds)], 0),
    )
    return f"{length:.0f} nats in {seconds:.2f} s, peer {theirs[0]:.0f} in {theirs[1]:.2f} s"


def large() -> str:
    ties, labels = planted(100_000)
    model, seconds = timed(lambda: NestedBlockModel(method="map", random_state=0).fit(ties))
    agreement = adjusted_rand_score(labels, model.labels_)
    return f"{seconds:.0f} s, {peak_megabytes():.0f} MB, adjusted Rand index {agreement:.3f}"


def main() -> None:
    warnings.simplefilter("ignore")
    NestedBlockModel(n_draws=10).fit(planted(300)[0])  # compile
    for name in [*PREDICTED, "cora", "pubmed"] if python_with("graph_tool") else []:
        if (network := load(name, directed=True)) is not None:
            ties = (network.adjacency + network.adjacency.T > 0).astype(float)
            print(f"{name}: {description(ties, 1 if name == 'pubmed' else N_SEEDS)}", flush=True)
            if name in PREDICTED:
                print(f"{name}: {prediction(ties.toarray())}", flush=True)
    print(f"100,000 nodes: {in_own_process(large)}")


if __name__ == "__main__":
    main()
