"""What the benchmarks share: timing, peak memory, and the networks."""

import json
import multiprocessing
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

from sknetmodels import Network
from sknetmodels.datasets import make_blockmodel


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """Return the result and the median seconds, on one thread."""
    seconds = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.perf_counter()
            result = work()
            seconds.append(time.perf_counter() - start)
    return result, float(np.median(seconds))


def peak_megabytes() -> float:
    """Return the peak memory of the whole process."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's rusage would count the parent's peak too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def in_own_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


@cache
def python_with(peer: str) -> str | None:
    for python in (os.environ.get(f"{peer.upper()}_PYTHON"), sys.executable, "/usr/bin/python3"):
        probe = partial(subprocess.run, [python, "-c", f"import {peer}"], capture_output=True)
        if python and Path(python).exists() and probe().returncode == 0:
            return python
    return None


def run_peer(peer: str, script: str, *arguments: Any) -> Any:
    """Run a script of this folder in the peer's Python, on one thread, and return its JSON."""
    one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
    one_thread["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    command = [python_with(peer), Path(__file__).with_name(script), *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | one_thread, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{peer} failed:\n{done.stderr}")
    return json.loads(done.stdout)


def load(name: str, directed: bool) -> Network | None:
    """Read "network" or "network/relation" from the folder on the command line, or say why not."""
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
    folder, _, relation = name.partition("/")
    if not (data / folder).is_dir():
        print(f"{name}: skipped, not in {data}")
        return None
    nodes = pd.read_csv(data / folder / "nodes.csv").set_index("node")
    ties = pd.read_csv(data / folder / f"edges{'_' * bool(relation)}{relation}.csv")
    return Network.from_edgelist(ties, directed=directed, node_data=nodes)


def planted(
    n_nodes: int, inside: float = 0.7, n_blocks: int = 10
) -> tuple[sparse.csr_array, np.ndarray]:
    """Draw equal blocks, with mean degree 20 and a share of ties ``inside`` them, shuffled."""
    rates = np.where(np.eye(n_blocks), inside, (1 - inside) / (n_blocks - 1))
    means = 20 * n_blocks * rates / n_nodes
    network = make_blockmodel([n_nodes // n_blocks] * n_blocks, means, random_state=0)
    order = np.random.default_rng(0).permutation(n_nodes)
    ties = network.adjacency[order][:, order]
    ties.sort_indices()
    return ties, network.node_data["block"].to_numpy()[order]
