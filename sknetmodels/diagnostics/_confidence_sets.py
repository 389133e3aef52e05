"""Choi, Wolfe and Airoldi's confidence sets, which hold for every partition at once."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import rel_entr
from sklearn.utils.validation import check_is_fitted

from .._utils import Array, check_integer, check_real
from ..base import NetworkModel, traits_of
from ..families import Bernoulli, conform
from ..network import Network
from ._partitions import read_blocks


def confidence_bound(n_nodes: int, n_blocks: int, delta: float = 0.05) -> float:
    """Return N log K + (K² + K) log(N / K + 1) + log(1 / δ), for N nodes and K blocks.

    If undirected binary ties are independent, then with probability at least 1 - δ no partition
    into K blocks has a divergence above this; see `residual_structure`.

    Parameters
    ----------
    n_nodes, n_blocks : int
    delta : float, default=0.05

    Returns
    -------
    float
        Not normalised; the paper's Table 2 divides it by the number of pairs.

    References
    ----------
    Choi, Wolfe and Airoldi, "Confidence sets for network structure", Theorem 1.

    Examples
    --------
    >>> round(confidence_bound(678, 6) / (678 * 677 / 2), 5)
    0.00617
    """
    check_integer(n_nodes, "n_nodes", at_least=1)
    check_integer(n_blocks, "n_blocks", at_least=1)
    check_real(delta, "delta", above=0, below=1)
    n_nodes, n_blocks = int(n_nodes), int(n_blocks)  # NumPy's small integers would overflow
    of_cells = (n_blocks**2 + n_blocks) * math.log(n_nodes / n_blocks + 1)
    return float(n_nodes * math.log(n_blocks) + of_cells - math.log(delta))


@dataclass(frozen=True)
class ResidualStructure:
    """The result of `residual_structure`.

    Attributes
    ----------
    divergence : float
        Σ n_ab D(observed_ab ‖ expected_ab) over the pairs of blocks, for Bernoulli divergence D.
    bound : float
        `confidence_bound` at δ / n_tests.
    exceeded : bool
    blocks : DataFrame
        For each pair of blocks with an observed dyad: ``n_dyads``, the ``observed`` and the
        baseline's ``expected`` density, their ``divergence``, and the ``lower`` and ``upper``
        densities that the confidence set allows.
    alignment : DataFrame
        For each node attribute, and for the degree: the ``jaccard`` similarity of the pairs that
        share a block and those that share a value; and for numbers the ``variance_ratio``, the mean
        variance within a block over that of all nodes. Low and near 1 mean no alignment. What
        both of two modes have gets a row for each.

    Examples
    --------
    >>> from sknetmodels import ErdosRenyi, Network, datasets
    >>> network = Network(datasets.load_karate_club(), weight=None)
    >>> found = residual_structure(network, "club", ErdosRenyi().fit(network))
    >>> found.blocks["observed"].round(2).tolist()
    [0.26, 0.04, 0.24]
    """

    divergence: float
    bound: float
    exceeded: bool
    blocks: pd.DataFrame = field(repr=False, compare=False)
    alignment: pd.DataFrame = field(repr=False, compare=False)


def residual_structure(
    X: Any, labels: Any, baseline: Any, *, delta: float = 0.05, n_tests: int = 1
) -> ResidualStructure:
    """Ask whether a partition shows more structure than a baseline model can explain.

    The partition may have been searched for in any way, on the same network. The bound is
    conservative, and takes the baseline's probabilities as true.

    Parameters
    ----------
    X : any input of `Network`
        Undirected and binary. Only its observed dyads count.
    labels : sequence, Series or mapping by node, or the name of a node attribute
        For two modes it may be a pair. A label that both use names a block in each.
    baseline : fitted estimator
        A model of independent binary ties on the same nodes, such as ``P1Model(covariates=...)``.
    delta : float, default=0.05
    n_tests : int, default=1
        How many networks, or counts of blocks, are tested in all: Bonferroni's correction.

    Returns
    -------
    ResidualStructure

    Examples
    --------
    >>> from sknetmodels import P1Model
    >>> from sknetmodels.datasets import make_blockmodel
    >>> network = make_blockmodel([50, 50], [[0.3, 0.05], [0.05, 0.3]], random_state=0)
    >>> residual_structure(network, "block", P1Model().fit(network)).exceeded
    True
    """
    check_real(delta, "delta", above=0, below=1)
    check_integer(n_tests, "n_tests", at_least=1)
    network = conform(Network(X), Bernoulli())
    _check_binary(network, baseline)
    if isinstance(baseline, NetworkModel):  # which adds the structural zeros of its fit
        network = Network(baseline._read(network))
    codes, names = read_blocks(labels, network)

    blocks = _by_pair_of_blocks(network, codes, baseline.predict_ties(network), names)
    bound = confidence_bound(len(codes), len(names), delta / n_tests)
    observed, sizes = blocks["observed"].to_numpy(), blocks["n_dyads"].to_numpy()
    blocks["divergence"] = sizes * _divergence(observed, blocks["expected"].to_numpy())
    for side, end in (("lower", 0.0), ("upper", 1.0)):
        blocks[side] = _farthest(observed, end, bound / sizes)
    divergence = float(blocks["divergence"].sum())
    return ResidualStructure(divergence, bound, divergence > bound, blocks, _align(network, codes))


def _check_binary(network: Network, baseline: Any) -> None:
    if not hasattr(baseline, "predict_ties"):
        raise TypeError(f"baseline must be a fitted model such as P1Model, not {baseline!r}.")
    check_is_fitted(baseline)
    if network.directed:
        raise ValueError(
            "The bound holds for undirected ties, and X is directed. Symmetrise it, and fit the "
            "baseline to the result."
        )
    if traits_of(baseline).has_dependent_ties:
        raise ValueError(
            "The bound holds for independent ties, and the baseline's depend on each other. Use "
            "P1Model, or an ERGM of dyad-independent terms without constraints."
        )
    if baseline.family_ != "bernoulli":
        raise ValueError(
            f"The baseline reads the ties as {baseline.family_}, and the bound is for binary "
            "ties. Fit it to Network(X, weight=None)."
        )


def _by_pair_of_blocks(
    network: Network, codes: Array, means: Array, names: pd.Index
) -> pd.DataFrame:
    size = len(names)
    sums = np.zeros((3, size * size))
    senders, receivers = network._sides
    observed_pairs = network._mask.take(senders, receivers)
    for at in observed_pairs.ties(directed=bool(network.mode_sizes)):
        rows, columns = senders[at[0]], receivers[at[1]]
        low, high = np.sort([codes[rows], codes[columns]], axis=0)
        for total, terms in zip(sums, (None, network._arcs(rows, columns), means[at]), strict=True):
            total += np.bincount(low * size + high, terms, size * size)
    cells = np.flatnonzero(sums[0])
    sizes, observed, expected = sums[:, cells]
    index = pd.MultiIndex.from_arrays(
        [names[k] for k in np.divmod(cells, size)], names=["block", "other"]
    )
    table = {
        "n_dyads": sizes.astype(int),
        "observed": observed / sizes,
        "expected": expected / sizes,
    }
    return pd.DataFrame(table, index)


def _divergence(observed: Array, expected: Array) -> Array:
    return rel_entr(observed, expected) + rel_entr(1 - observed, np.maximum(1 - expected, 0))


def _farthest(observed: Array, end: float, allowed: Array) -> Array:
    """Bisect for the density nearest to ``end`` whose divergence is still ``allowed``."""
    inside, outside = observed, np.full(len(observed), end)
    for _ in range(100):
        middle = (inside + outside) / 2
        holds = _divergence(observed, middle) <= allowed
        inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
    return outside


def _align(network: Network, codes: Array) -> pd.DataFrame:
    attributes = dict(network.node_data.items())
    name = "observed degree" if "degree" in attributes else "degree"
    attributes[name] = pd.Series(network.adjacency.sum(axis=1))
    rows = {}
    for name, values in _within_modes(attributes, network).items():
        known = values.notna().to_numpy()
        values, blocks = values[known].infer_objects(), codes[known]
        levels = pd.factorize(values.map(lambda x: x if isinstance(x, Hashable) else repr(x)))[0]
        both, in_block, in_level = map(_n_pairs, (levels * len(codes) + blocks, blocks, levels))
        ratio = np.nan
        if pd.api.types.is_numeric_dtype(values) and values.nunique() > 1:
            ratio = values.astype(float).groupby(blocks).var().mean() / values.astype(float).var()
        either = in_block + in_level - both
        rows[name] = {"jaccard": both / either if either else np.nan, "variance_ratio": ratio}
    return pd.DataFrame.from_dict(rows, orient="index")


def _within_modes(attributes: dict[Any, pd.Series], network: Network) -> dict[Any, pd.Series]:
    """Blocks never mix the modes, so any difference between those would pass for alignment."""
    parted: dict[Any, pd.Series] = {}
    for name, values in attributes.items():
        parts = {f"{name}, mode {k}": values.where(network.modes == k) for k in (1, 2)}
        parted |= parts if all(x.count() for x in parts.values()) else {name: values}
    return parted


def _n_pairs(labels: Array) -> int:
    counts = np.unique(labels, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2
