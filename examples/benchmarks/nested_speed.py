"""The nested blockmodel beside graph-tool's: description length, time and held-out prediction.

    python examples/benchmarks/nested_speed.py [folder of networks]

Networks are made undirected and binary. Set GRAPH_TOOL_PYTHON to a Python that has graph-tool.
"""

import tempfile
import warnings
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from _tools import in_own_process, load, peak_megabytes, planted, python_with, run_peer, timed
from scipy import sparse
from sklearn.metrics import adjusted_rand_score, log_loss
from sklearn.model_selection import train_test_split

from sknetmodels import Dyads, NestedBlockModel, Network
from sknetmodels.blockmodels import _collapsed as engine
from sknetmodels.blockmodels._partition import SufficientStatistics

NETWORKS = ["football", "fungus_tree", "faux_mesa_high", "enron", "email_eu_core", "cora", "pubmed"]
N_SEEDS, N_PEER_DRAWS, HELD_OUT, MOST_LISTED = 3, 30, 0.2, 3000


def peer(ties: sparse.csr_array, *arguments: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(file := Path(folder) / "ties.npz", sparse.csr_matrix(ties))
        return run_peer("graph_tool", "_nested_peer.py", file, *arguments)


def rates_of_one_more_tie(ties: Any, levels: list[list[int]], i: Any, j: Any) -> np.ndarray:
    """P(ties and one more) / P(ties) under a hierarchy, with a uniform prior on the degrees."""
    members = [np.eye(max(level) + 1)[level] for level in levels]
    ends, blocks = [x.T @ (ties @ x) for x in members], np.array(levels)
    cells, degrees = ends[0] + 1 + np.eye(len(ends[0])), ties.sum(axis=1) + 1
    theta = degrees / (members[0] @ (members[0].T @ degrees))
    rates = theta[i] * theta[j] * cells[blocks[0, i], blocks[0, j]]
    for (lower, upper), labels, own in zip(pairwise(members), blocks[1:], ends[1:], strict=True):
        sizes, halves = (lower.T @ upper > 0).sum(axis=0), 1 - np.eye(len(own)) / 2
        n_cells, counts = (np.outer(sizes, sizes) + np.diag(sizes)) * halves, own * halves
        rates *= ((counts + 1) / (counts + n_cells))[labels[i], labels[j]]
    return rates


def split(ties: sparse.csr_array) -> tuple[Network, np.ndarray, np.ndarray]:
    """Return the training network, held-out pairs, and how many each stands for."""
    if ties.shape[0] <= MOST_LISTED:
        upper = np.triu(np.random.default_rng(0).random(ties.shape) < HELD_OUT, 1)
        train = Network(np.where(upper | upper.T, np.nan, ties.toarray()))
        return train, np.argwhere(upper), np.ones(upper.sum())
    # All held-out ties, and a sample of the other dyads, which the split treats alike.
    train, test = train_test_split(Dyads(ties), test_size=HELD_OUT, random_state=0)
    present = np.transpose(sparse.triu(test.network.adjacency).nonzero())
    absent = np.random.default_rng(0).integers(ties.shape[0], size=(1_000_000, 2))
    absent = absent[(ties[*absent.T] == 0) & (absent[:, 0] != absent[:, 1])]
    each = (test.network.n_observed - len(present)) / len(absent)
    weights = np.repeat([1, each], [len(present), len(absent)])
    return train.network, np.vstack([present, absent]), weights


def prediction(ties: sparse.csr_array) -> str:
    """The peer reads held-out dyads as zeros, so its rates are raised by their share."""
    train, pairs, weights = split(ties)
    loss = partial(log_loss, ties[*pairs.T], sample_weight=weights)
    flat = loss(np.full(len(pairs), train.n_ties / train.n_observed))
    model, seconds = timed(lambda: NestedBlockModel(random_state=0).fit(train))
    draws, peer_seconds = peer(train.adjacency, 1, N_PEER_DRAWS)[0]
    rates = [rates_of_one_more_tie(train.adjacency, x, *pairs.T) / (1 - HELD_OUT) for x in draws]
    links = -np.expm1(-np.array(rates)), np.minimum(rates, 0.95)  # the peer gets the better one
    ours = 1 - loss(model.predict_ties(pairs=pairs)) / flat
    theirs = max(1 - loss(p.mean(axis=0)) / flat for p in links)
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


def sweeps(n_blocks: int) -> str:
    """Time the sampler's sweep alone, which no public call does."""
    ties, labels = planted(20_000, n_blocks=n_blocks)
    score = engine.Score(engine.BETA, a=0.001, per_tie=1.0).normalised()
    target = engine.Target.of(SufficientStatistics.of(Network(ties)), score, labels >= 0)
    state, rng = engine.State.of(target, [labels]), np.random.default_rng(0)
    seconds = [timed(lambda: engine.sweep(state, 0, 1.0, False, rng))[1] for _ in range(9)]
    return f"a sweep takes {1000 * np.median(seconds):.0f} ms"


def main() -> None:
    warnings.simplefilter("ignore")
    NestedBlockModel(n_draws=10).fit(planted(300)[0])  # compile
    for name in NETWORKS if python_with("graph_tool") else []:
        if (network := load(name, directed=True)) is not None:
            ties = (network.adjacency + network.adjacency.T > 0).astype(float)
            print(f"{name}: {description(ties, 1 if name == 'pubmed' else N_SEEDS)}", flush=True)
            print(f"{name}: {prediction(ties)}", flush=True)
    for n_blocks in (10, 100, 400):
        print(f"{n_blocks} blocks: {sweeps(n_blocks)}")
    print(f"100,000 nodes: {in_own_process(large)}")


if __name__ == "__main__":
    main()
