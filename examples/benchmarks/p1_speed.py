"""The p1 model beside NEMtropy's directed configuration model, and at scale, on one thread.

    python examples/benchmarks/p1_speed.py [folder of networks]

It needs `pip install NEMtropy==4.*` for the comparison, and skips what is absent.
"""

import contextlib
import importlib.util
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _tools import in_own_process, load, peak_megabytes, timed
from scipy import sparse
from sklearn.model_selection import train_test_split

from sknetmodels import Dyads, Network, P1Model

SOLVERS = [("dcm", "fixed-point"), ("dcm_exp", "fixed-point"), ("dcm_exp", "newton")]


def heavy_tailed(n_nodes: int, n_draws: int) -> Network:
    """Draw arcs between nodes of log-normal activity, and return a fifth of them."""
    rng = np.random.default_rng(0)
    activity = rng.lognormal(size=(2, n_nodes))
    ends = np.array([rng.choice(n_nodes, n_draws, p=side / side.sum()) for side in activity])
    ends = np.hstack([ends, ends[::-1, : n_draws // 5]])
    ends = ends[:, ends[0] != ends[1]]
    ties = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n_nodes, n_nodes))
    node_data = {"office": rng.integers(5, size=n_nodes), "age": rng.uniform(20, 70, n_nodes)}
    return Network(ties, weight=None, node_data=node_data)


def degree_error(probabilities: Callable[[np.ndarray], np.ndarray], network: Network) -> float:
    """Return the largest gap between a fitted and an observed degree."""
    size, ties = network.shape[0], network.adjacency
    sent, received = np.zeros(size), np.zeros(size)
    for rows in np.array_split(np.arange(size), size // 200 + 1):
        block = probabilities(rows)
        block[np.arange(len(rows)), rows] = 0
        sent[rows], received = block.sum(axis=1), received + block.sum(axis=0)
    return max(abs(sent - ties.sum(axis=1)).max(), abs(received - ties.sum(axis=0)).max())


def from_odds(level: float, sending: np.ndarray, receiving: np.ndarray, rows: Any) -> np.ndarray:
    odds = level * np.outer(sending[rows], receiving)
    return odds / (1 + odds)


def solve_with_peer(degrees: np.ndarray, model: str, method: str) -> Any:
    from NEMtropy import DirectedGraph

    with contextlib.redirect_stdout(io.StringIO()):
        graph = DirectedGraph(degree_sequence=degrees)
        graph.solve_tool(model=model, method=method, initial_guess="degrees_minor")
    return graph


def compare(name: str, network: Network, repeats: int) -> None:
    """The peer gets the degrees ready, and counts with the quickest of three of its solvers."""
    ties = network.adjacency
    degrees = np.concatenate([ties.sum(axis=1), ties.sum(axis=0)])
    runs = [timed(partial(solve_with_peer, degrees, *solver), repeats) for solver in SOLVERS]
    peer, their_seconds = min(runs, key=lambda run: run[1])
    model, seconds = timed(partial(P1Model(None, prior_strength=0).fit, network), repeats)
    odds = np.exp(model.density_), np.exp(model.sender_), np.exp(model.receiver_)
    print(
        f"{name}: {seconds:.3f} s against {their_seconds:.3f} s, {their_seconds / seconds:.1f}x; "
        f"error in the degrees {degree_error(partial(from_odds, *odds), network):.0e} against "
        f"{degree_error(partial(from_odds, 1, peer.x, peer.y), network):.0e}"
    )


def at_scale(n_nodes: int, settings: dict[str, Any], held_out: bool) -> None:
    network = heavy_tailed(n_nodes, 8 * n_nodes)
    X = train_test_split(Dyads(network), random_state=0)[0] if held_out else network
    model, seconds = timed(partial(P1Model(**settings).fit, X))
    megabytes = peak_megabytes()
    print(
        f"{n_nodes:,} nodes, {network.n_ties:,} ties, {settings or 'defaults'}"
        f"{', a quarter held out' * held_out}: {seconds:.0f} s, {megabytes:.0f} MB for the whole "
        f"process; converged: {model.converged_}"
    )


def main() -> None:
    covariates = {"covariates": "nodematch('office') + absdiff('age')"}
    for case in [(100_000, {}, False), (5000, covariates, False), (5000, {}, True)]:
        in_own_process(at_scale, *case)
    if importlib.util.find_spec("NEMtropy") is None:
        print("NEMtropy is not installed, so the comparisons are skipped.")
        return
    warnings.simplefilter("ignore")  # of infinite effects, and the peer's compiler's
    for solver in SOLVERS:
        solve_with_peer(np.array([1.0, 2, 1, 2, 2, 1, 2, 1]), *solver)  # to compile
    for name in ("polblogs", "email_eu_core", "cora"):
        if (network := load(name, directed=True)) is not None:
            compare(name, network, repeats=5)
    compare("20,000 simulated nodes", heavy_tailed(20_000, 160_000), repeats=1)


if __name__ == "__main__":
    main()
