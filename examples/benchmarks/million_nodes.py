"""The degree-corrected blockmodel up to a million nodes, counted in sparse products.

    python examples/benchmarks/million_nodes.py

A product is the adjacency matrix times an n-by-10 array. Memory is the whole process's.
"""

import tempfile
from functools import partial

import numpy as np
from _tools import in_own_process, peak_megabytes, planted, timed
from scipy import sparse
from sklearn.base import clone
from sklearn.metrics import normalized_mutual_info_score
from sklearn.model_selection import GridSearchCV

from sknetmodels import Dyads, StochasticBlockModel

MODEL = StochasticBlockModel(10, degree_corrected=True, random_state=0)


def fit(file: str, blocks: np.ndarray) -> float:
    clone(MODEL).fit(planted(1000)[0]).score(None)  # to compile
    ties, rng = sparse.load_npz(file), np.random.default_rng(0)
    _, product = timed(partial(ties.dot, rng.random((len(blocks), 10))), repeats=9)
    model, seconds = timed(partial(clone(MODEL).fit, ties))
    megabytes, pairs = peak_megabytes(), rng.integers(len(blocks), size=(ties.nnz // 2, 2))
    uses = {
        "score": partial(model.score, ties),
        "sample": model.sample,
        "predict_ties of as many pairs as ties": partial(model.predict_ties, pairs=pairs),
    }
    print(
        f"{len(blocks):,} nodes: {seconds:.1f} s, {seconds / product:.0f} products, "
        f"{megabytes:.0f} MB, NMI {normalized_mutual_info_score(blocks, model.labels_):.4f}; "
        + ", ".join(f"{name} {timed(use)[1]:.2f} s" for name, use in uses.items()),
        flush=True,
    )
    return megabytes


def search(file: str, of_one_fit: float) -> None:
    grid = GridSearchCV(MODEL, {"n_blocks": [1, 10]}, cv=5)
    _, seconds = timed(partial(grid.fit, Dyads(sparse.load_npz(file))))
    print(
        f"5-fold grid search on its Dyads: chose {grid.best_params_} in {seconds:.0f} s and "
        f"{peak_megabytes():.0f} MB, {peak_megabytes() / of_one_fit:.2f} times one fit's"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = f"{folder}/ties.npz"
        for n_nodes in (10_000, 100_000, 1_000_000):
            ties, blocks = planted(n_nodes)
            sparse.save_npz(file, ties, compressed=False)
            megabytes = in_own_process(fit, file, blocks)
        in_own_process(search, file, megabytes)
