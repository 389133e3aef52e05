"""The statistics by which `goodness_of_fit` compares networks. Unobserved ties count as absent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from .._utils import Array, Sparse, compiled, entries, with_values
from ..network import Network
from ..terms import statistics as formula_statistics
from ._shared_partners import count_four_cycles, count_pairs

Statistic = Callable[[Network], pd.Series]
# From some draws, which set the bins, to a statistic.
Builder = Callable[[Sequence[Network]], Statistic]

_MOST_VALUES, _MOST_SOURCES = 24, 300
_QUANTILES = (*np.arange(1, 10) / 10, 0.95, 0.99)
_OF_EACH_MODE = "'mode1_{0}' and 'mode2_{0}'".format
# What to use for two modes, in place of a statistic of one.
NEAREST = {x: _OF_EACH_MODE(x) for x in ("degree", "strength", "shared_partners")}
NEAREST |= {f"{side}_{x}": NEAREST[x] for side in ("out", "in") for x in ("degree", "strength")}
NEAREST |= {"asymmetry": NEAREST["strength"]}
NEAREST |= dict.fromkeys(["triad_census", "triangles"], "'four_cycles'")


def applicable(network: Network) -> tuple[dict[str, Builder], list[str]]:
    """Return the statistics that suit a network, and the names of those to use by default."""
    if network.mode_sizes:
        return _for_two_modes(network)
    sides = {"out_": 1, "in_": 0} if network.directed else {"": 1}
    degrees = {f"{side}degree": partial(_degrees, axis) for side, axis in sides.items()}
    binary = {"shared_partners": _shared_partners, "geodesic": _geodesics}
    valued: dict[str, Any] = {
        f"{side}strength": partial(_strengths, axis) for side, axis in sides.items()
    }
    valued |= {"asymmetry": _asymmetries} if network.directed else {}
    builders: dict[str, Builder] = {
        name: partial(_histogram, values) for name, values in (degrees | binary | valued).items()
    }
    builders |= {"triad_census": lambda _: _triads, "triangles": _triangles}
    if network.kind == "binary":
        return builders, [*degrees, *binary, "triad_census"]
    return builders, [
        *(degrees if network.n_ties < network.n_observed else []),
        *valued,
        "triangles",
    ]


def _for_two_modes(network: Network) -> tuple[dict[str, Builder], list[str]]:
    def of_each_mode(name: str, values: Callable[..., Array]) -> dict[str, Builder]:
        return {f"mode{k}_{name}": partial(_histogram, partial(values, 1, mode=k)) for k in (1, 2)}

    binary = of_each_mode("degree", _degrees)
    binary |= {f"mode{k}_shared_partners": partial(_pairs_by_partners, k) for k in (1, 2)}
    binary |= {"four_cycles": lambda _: _four_cycles}
    valued = of_each_mode("strength", _strengths)
    builders = binary | valued | {"geodesic": partial(_histogram, _geodesics)}
    if network.kind == "binary":
        return builders, list(binary)
    return builders, [*(binary if network.n_ties < network.n_observed else []), *valued]


def of_formula(formula: Any, network: Network) -> pd.Series:
    everywhere = replace(network._table, mask=network._possible)
    return formula_statistics(Network._from_table(everywhere), formula)


def _present(network: Network) -> Sparse:
    return with_values(network.adjacency, np.ones(network.adjacency.nnz))


def _degrees(axis: int, network: Network, mode: int = 1) -> Array:
    return _present(network).sum(axis=axis)[network.modes == mode]


def _strengths(axis: int, network: Network, mode: int = 1) -> Array:
    return network.adjacency.sum(axis=axis)[network.modes == mode]


def _asymmetries(network: Network) -> Array:
    """Return |y_ij - y_ji| of the dyads that were observed whole, and have a tie."""
    ties = network._mask.both_arcs().apply(network.adjacency)
    rows, columns, _ = entries(sparse.triu(abs(ties) + abs(ties.T), format="csr"))
    return abs(ties[rows, columns] - ties[columns, rows]) if len(rows) else np.zeros(0)


def _shared_partners(network: Network) -> Array:
    """Return the two-paths i → k → j beside each tie i → j."""
    counts = _two_paths(_present(network))
    rows, columns, _ = entries(network.adjacency)
    return counts[network.directed | (rows < columns)]


def _pairs_by_partners(mode: int, pilots: Sequence[Network]) -> Statistic:
    """Count the pairs within a mode by the partners that they share."""
    pooled = np.sum([count_pairs(pilot, mode) for pilot in pilots], axis=0)
    values = np.flatnonzero(pooled) if pooled.any() else np.zeros(1, dtype=int)
    if np.ptp(values) < _MOST_VALUES:
        edges = np.arange(values[0] + 1, values[-1] + 2)
    else:  # most pairs may share none, so the bins are of those that do
        shares = pooled[1:].cumsum() / pooled[1:].sum()
        edges = np.unique([1, *(np.searchsorted(shares, _QUANTILES) + 2)])
    labels = list(map(partial(_label, True), [0, *edges], [*edges, np.inf]))

    def count(network: Network) -> pd.Series:
        found = count_pairs(network, mode)
        bins = np.searchsorted(edges, np.arange(len(found)), side="right")
        return pd.Series(np.bincount(bins, found, len(labels)), labels)

    return count


def _four_cycles(network: Network) -> pd.Series:
    return pd.Series({"count": count_four_cycles(network)}, dtype=float)


def _geodesics(network: Network) -> Array:
    """Return the path lengths from every node, or from some evenly spaced ones of many."""
    size = network.shape[0]
    sources = np.linspace(0, size - 1, min(size, _MOST_SOURCES)).astype(int)
    lengths = csgraph.shortest_path(_present(network), "D", unweighted=True, indices=sources)
    once = network.directed or size > _MOST_SOURCES or np.less.outer(sources, np.arange(size))
    return lengths[(lengths > 0) & once]


def _triads(network: Network) -> pd.Series:
    census = of_formula("triadcensus", network._binarized())
    return census.rename(lambda name: name.removeprefix("triadcensus."))


def _histogram(values: Callable[[Network], Array], pilots: Sequence[Network]) -> Statistic:
    """The bins come from draws, not from the data, which would then fit them too well."""
    pooled = np.concatenate([values(pilot) for pilot in pilots])
    pooled = pooled[np.isfinite(pooled)]
    pooled = pooled if len(pooled) else np.zeros(1)
    whole = bool((pooled == np.floor(pooled)).all())
    if whole and np.ptp(pooled) < _MOST_VALUES:
        edges = np.arange(pooled.min() + 1, pooled.max() + 2)
    else:
        edges = _rounded(np.quantile(pooled, _QUANTILES, method="lower") + whole)
    least = 1 if values is _geodesics else 0 if pooled.min() >= 0 and whole else -np.inf
    labels = list(map(partial(_label, whole), [least, *edges], [*edges, np.inf]))
    labels += ["no path"] * (values is _geodesics)

    def count(network: Network) -> pd.Series:
        found = values(network)
        bins = np.searchsorted(edges, found, side="right") + np.isinf(found)
        counts = pd.Series(np.bincount(bins, minlength=len(labels)), labels, dtype=float)
        if getattr(values, "func", None) in (_degrees, _strengths):
            counts["maximum"] = found.max()  # a hub is only one more count in the last bin
        return counts

    return count


def _rounded(edges: Array) -> Array:
    return np.unique([float(f"{edge:.4g}") for edge in edges])


def _label(whole: bool, low: float, high: float) -> str:
    if np.isinf(high):
        return f"≥ {low:.10g}"
    if np.isinf(low):
        return f"< {high:.10g}"
    high -= whole
    return f"{low:.10g}" if low == high else f"{low:.10g} to {high:.10g}"


def _dyad_totals(network: Network) -> Sparse:
    """Return the dyads without an unobserved tie. An impossible one adds nothing."""
    rows, columns, values = entries(network.adjacency)
    is_whole = network._mask.contains(columns, rows) | ~network._possible.contains(columns, rows)
    ties = with_values(network.adjacency, values * is_whole)
    return (ties + ties.T).tocsr() if network.directed else ties


def _triangles(pilots: Sequence[Network]) -> Statistic:
    """Count the triangles whose three dyads each have a total above a cut-off."""
    pooled = np.concatenate([_dyad_totals(pilot).data for pilot in pilots] + [[1]])
    cuts = _rounded(np.r_[0, np.quantile(pooled[pooled > 0], _QUANTILES[:-1], method="lower")])

    def count(network: Network) -> pd.Series:
        totals = _dyad_totals(network)
        counts = [_two_paths(with_values(totals, totals.data > cut)).sum() // 6 for cut in cuts]
        return pd.Series(counts, [f"> {cut:.10g}" for cut in cuts])

    return count


def _two_paths(ties: Sparse) -> Array:
    return _count_two_paths(ties.indptr.astype(np.int64), ties.indices.astype(np.int64))


@compiled
def _count_two_paths(starts: Array, targets: Array) -> Array:
    counts, places = np.zeros(len(targets), np.int64), np.full(len(starts), -1)
    for node in range(len(starts) - 1):
        own = targets[starts[node] : starts[node + 1]]
        places[own] = np.arange(starts[node], starts[node + 1])
        for middle in own:
            for end in targets[starts[middle] : starts[middle + 1]]:
                if places[end] >= 0:
                    counts[places[end]] += 1
        places[own] = -1
    return counts
