"""read_network beside pandas.read_csv, on simulated edge lists.

python examples/benchmarks/read_speed.py
"""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _tools import timed

from sknetmodels import read_network


def compare(path: Path, n_ties: int, prefix: str) -> None:
    rng, size = np.random.default_rng(0), n_ties // 10
    rows, steps = np.divmod(rng.choice(size * (size - 1), n_ties, replace=False), size - 1)
    labels = np.array([f"{prefix}{k}" for k in range(size)], dtype=object)
    ends = {"source": labels[rows], "target": labels[(rows + steps + 1) % size]}
    pd.DataFrame(ends).assign(weight=rng.integers(1, 10, n_ties)).to_csv(path, index=False)
    read = partial(read_network, path, directed=True)
    ours, theirs = timed(read, repeats=3)[1], timed(partial(pd.read_csv, path), repeats=3)[1]
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{n_ties:,} ties, {'text' if prefix else 'integer'} labels: {ours:.2f} s against "
        f"{theirs:.2f} s, {ours / theirs:.1f}x; memory {peak / path.stat().st_size:.1f}x the file"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for case in [(1_000_000, ""), (10_000_000, ""), (10_000_000, "user")]:
            compare(Path(folder) / "ties.csv", *case)
