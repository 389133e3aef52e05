"""Which pairs a table of ties lists, and the highest of very many in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from .._utils import Array, check_dense_size, each_tie, lookup
from ..network import Network
from ._predictive import PredictiveDistribution

AMONG = ("all", "absent", "present", "unobserved")
MOST_SCANNED = 5_000_000
_FEWEST_CANDIDATES, _CANDIDATES_PER_ROW = 500_000, 20

Chunks = Iterable[tuple[Array, Array]]


def listed_pairs(
    network: Network, among: str, top: int | None, predictive: PredictiveDistribution
) -> Chunks:
    """Return the tie variables to be predicted, each once."""
    if among == "present":
        return [each_tie(network.adjacency, network.directed)[:2]]
    mask = (
        network._unobserved
        if among == "unobserved"
        else network._mask
        if among == "absent"
        else network._possible
    )
    n_pairs = mask.count() // (1 if network.directed else 2)
    if top is None:
        check_dense_size(8 * n_pairs, "A table of every pair", "Pass top= or pairs=.")
    elif n_pairs > MOST_SCANNED and (candidates := predictive.candidates()) is not None:
        n_wanted = max(_FEWEST_CANDIDATES, _CANDIDATES_PER_ROW * top)
        rows, columns, _ = highest(_of_kind(network, among, candidates), n_wanted)
        if len(rows) >= top:
            return [(rows, columns)]
    return mask.ties(network.directed)


def _of_kind(
    network: Network, among: str, dyads: Iterable[tuple[Array, Array, Array]]
) -> Iterator[tuple[Array, Array, Array]]:
    for rows, columns, merits in dyads:
        for ends in ((rows, columns), (columns, rows))[: 1 + network.directed]:
            kept = is_among(network, among, *ends) & network._possible.contains(*ends)
            yield ends[0][kept], ends[1][kept], merits[kept]


def is_among(network: Network, among: str, rows: Array, columns: Array) -> Array:
    if among == "all":
        return np.ones(len(rows), dtype=bool)
    if among == "present":
        return lookup(network.adjacency, rows, columns) != 0
    is_observed = network._mask.contains(rows, columns)
    if among == "unobserved":
        return ~is_observed & network._possible.contains(rows, columns)
    return is_observed & (lookup(network.adjacency, rows, columns) == 0)


def highest(
    chunks: Iterable[tuple[Array, Array, Array]], top: int | None
) -> tuple[Array, Array, Array]:
    """Return the highest's rows, columns and values, in order: equals as they came, NaN last."""
    kept, bar = [(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))], np.nan

    def merged() -> tuple[Array, Array, Array]:
        rows, columns, values = map(np.concatenate, zip(*kept, strict=True))
        order = np.argsort(-values, kind="stable")[:top]
        return rows[order], columns[order], values[order]

    for rows, columns, values in chunks:
        at = np.isnan(bar) | (values > bar)
        kept.append((rows[at], columns[at], values[at]))
        if top is not None and sum(len(x[0]) for x in kept) > 2 * top:
            kept = [merged()]
            bar = kept[0][2][-1]
    return merged()


def tabulate_ties(
    network: Network,
    chunks: Chunks,
    among: str,
    top: int | None,
    mean: Callable[[Array, Array], Array],
) -> pd.DataFrame:
    def predicted() -> Iterator[tuple[Array, Array, Array]]:
        for rows, columns in chunks:
            kept = is_among(network, among, rows, columns)
            yield rows[kept], columns[kept], mean(rows[kept], columns[kept])

    rows, columns, means = highest(predicted(), top)
    is_turned = network.modes[rows] > network.modes[columns]
    rows, columns = np.where(is_turned, [columns, rows], [rows, columns])
    labels = network.nodes.to_flat_index()
    table = {"source": labels[rows], "target": labels[columns]}
    return pd.DataFrame(table | {"observed": network._arcs(rows, columns), "expected": means})
