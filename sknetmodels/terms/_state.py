"""A network that compiled code can change, one tie at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._utils import (
    Array,
    Sparse,
    as_adjacency,
    as_positions,
    call_change,
    compiled,
    each_tie,
    floats,
    inlined,
    int32s,
    int64s,
    internal,
)
from ..network import Network
from . import graph as g

MAX_BINARY_NODES, MAX_VALUED_NODES = 50_000, 5_000
_SPARE = 4  # more ties than one move can add


class Ties(NamedTuple):
    """Non-zero ties, each listed once."""

    rows: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, network: Network) -> Ties:
        return cls(*each_tie(network.adjacency, network.directed))

    def adjacency(self, n_nodes: int, directed: bool) -> Sparse:
        return as_adjacency(*self, n_nodes, directed)

    @classmethod
    def none(cls) -> Ties:
        return cls(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))


class View(NamedTuple):
    """Another network that follows from a state's, and is kept in step with it.

    Before any tie is set, ``update`` is called as a change function would be, but on the tie as it
    stands. Its ``out`` is the ``record``: the handle of the view, and then any numbers of its own.
    """

    key: int
    update: int
    data: Array
    state: GraphState
    record: Array


class GraphState:
    """The arrays behind a ``graph`` handle.

    Each node has room for some more neighbours, and the nodes from ``roomy_from`` on for all.
    When room runs short the state is `crowded`, and must be built anew from its `ties`.
    If it ``stays_empty``, all nodes share one row of cells, and so may be any number.
    Unless it ``is_loaded``, the ties only say how much room to make.
    """

    def __init__(
        self,
        n_nodes: int,
        directed: bool,
        valued: bool,
        ties: Ties,
        roomy_from: int | None = None,
        stays_empty: bool = False,
        views: Sequence[View] = (),
        is_loaded: bool = True,
    ) -> None:
        limit, kind = (MAX_VALUED_NODES, "valued") if valued else (MAX_BINARY_NODES, "binary")
        if n_nodes > limit and not stays_empty:
            raise ValueError(
                f"Terms on {kind} ties keep a cell for every pair of nodes, and so are limited to "
                f"{limit:,} nodes; X has {n_nodes:,}. Use a subnetwork, or a blockmodel."
            )
        self._directed, self._valued = directed, valued
        in_rows, words = n_nodes * directed, (n_nodes + 63) // 64
        ends = np.concatenate([ties.rows, ties.columns + in_rows])
        room = np.minimum(2 * np.bincount(ends, minlength=n_nodes + in_rows) + 32, n_nodes + _SPARE)
        if roomy_from is not None:
            room.reshape(-1, n_nodes)[:, roomy_from:] = n_nodes + _SPARE
        starts = np.concatenate([[0], np.cumsum(room)]).astype(np.int64)
        self._values = np.zeros((n_nodes, n_nodes) if valued else (1, 1))
        self._ends = np.empty((starts[-1] // 2 + _SPARE, 2), dtype=np.int32)
        self._arrays: list[Array] = [
            np.zeros((1 if stays_empty else len(room)) * words, dtype=np.int64),
            self._values,
            starts,
            np.zeros(len(room), dtype=np.int64),
            np.empty(starts[-1], dtype=np.int32),
            np.empty(starts[-1], dtype=np.int32),
            self._ends,
            np.zeros(4 * n_nodes + 2 if valued else 1),
        ]
        cells = [(x.key, x.update, x.data.ctypes.data, x.record.ctypes.data) for x in views]
        self._views = views, np.array([len(views), *np.ravel(cells)], dtype=np.int64)
        sizes = [n_nodes, in_rows, valued, 0 if stays_empty else words, 0, 0]
        sizes.append(self._views[1].ctypes.data if views else 0)
        self._fields = np.array(sizes + [x.ctypes.data for x in self._arrays], dtype=np.int64)
        self.handle = int(self._fields.ctypes.data)
        if is_loaded:
            _load(self.handle, *as_positions(ties.rows, ties.columns), np.array(ties.values, float))

    @property
    def crowded(self) -> bool:
        return bool(self._fields[g.CROWDED])

    def ties(self) -> Ties:
        """Return the positive ties in the order in which they are kept, then the negative ones."""
        rows, columns = self._ends[: self._fields[g.N_TIES]].T.copy()
        if not self._valued:
            return Ties(rows, columns, np.ones(len(rows)))
        negative = self._values < 0
        more = np.nonzero(negative if self._directed else np.triu(negative))
        rows, columns = np.concatenate([rows, more[0]]), np.concatenate([columns, more[1]])
        return Ties(rows, columns, self._values[rows, columns])


@inlined
def n_ties(graph: int) -> int:
    return int64s(graph)[g.N_TIES]


@inlined
def tie_end(graph: int, slot: int, end: int) -> int:
    """Return one end of a positive tie. Ties that are never changed keep the first slots."""
    return int32s(int64s(graph)[g.ENDS])[2 * slot + end]


@inlined
def strength(graph: int, node: int, side: int, of_roots: int) -> float:
    """Return the sum of a node's ties, or of their square roots; node -1 stands for all arcs."""
    fields = int64s(graph)
    if not fields[g.VALUED]:
        n_arcs = n_ties(graph) * (1 if fields[g.IN_ROWS] else 2)
        return float(n_arcs if node < 0 else g.degree(graph, node, side))
    row = 2 * fields[g.SIZE] if node < 0 else node + side * fields[g.IN_ROWS]
    return floats(fields[g.SUMS])[2 * row + of_roots]


@internal
def _find(graph: int, row: int, node: int) -> int:
    fields = int64s(graph)
    neighbours, place = int32s(fields[g.NEIGHBOURS]), int64s(fields[g.STARTS])[row]
    while neighbours[place] != node:
        place += 1
    return place


@internal
def _append(graph: int, row: int, node: int, slot: int) -> None:
    fields = int64s(graph)
    starts, degrees = int64s(fields[g.STARTS]), int64s(fields[g.DEGREES])
    place = starts[row] + degrees[row]
    int32s(fields[g.NEIGHBOURS])[place], int32s(fields[g.SLOTS])[place] = node, slot
    degrees[row] += 1
    if place + _SPARE >= starts[row + 1]:
        fields[g.CROWDED] = 1


@internal
def _remove(graph: int, row: int, node: int) -> int:
    fields = int64s(graph)
    neighbours, slots = int32s(fields[g.NEIGHBOURS]), int32s(fields[g.SLOTS])
    place = _find(graph, row, node)
    slot = slots[place]
    int64s(fields[g.DEGREES])[row] -= 1
    last = int64s(fields[g.STARTS])[row] + int64s(fields[g.DEGREES])[row]
    neighbours[place], slots[place] = neighbours[last], slots[last]
    return slot


@inlined
def record_of_view(graph: int, key: int) -> int:
    """Return the address of a `View`'s record."""
    views, at = int64s(int64s(graph)[g.VIEWS]), 1
    while views[at] != key:
        at += 4
    return views[at + 3]


@internal
def _update_views(graph: int, i: int, j: int, y: float) -> None:
    fields = int64s(graph)
    views = int64s(fields[g.VIEWS])
    for at in range(1, 4 * views[0], 4):
        record = floats(views[at + 3])
        call_change(views[at + 1], graph, i, j, y, floats(views[at + 2]), record)
        fields[g.CROWDED] |= int64s(int(record[0]))[g.CROWDED]


@compiled
def set_tie(graph: int, i: int, j: int, y: float) -> None:
    fields = int64s(graph)
    size, in_rows = fields[g.SIZE], fields[g.IN_ROWS]
    if not in_rows and i > j:
        i, j = j, i
    if fields[g.VIEWS]:
        _update_views(graph, i, j, y)
    if fields[g.VALUED]:
        values, sums = floats(fields[g.VALUES]), floats(fields[g.SUMS])
        old = values[i * size + j]
        values[i * size + j] = y
        if not in_rows:
            values[j * size + i] = y
        for of_roots in range(2):
            gain = math.sqrt(max(y, 0.0)) - math.sqrt(max(old, 0.0)) if of_roots else y - old
            sums[2 * i + of_roots] += gain
            sums[2 * (j + in_rows) + of_roots] += gain
            sums[4 * size + of_roots] += gain if in_rows else 2 * gain
    if (y > 0) == g.has_tie(graph, i, j):
        return

    bits, ends = int64s(fields[g.BITS]), int32s(fields[g.ENDS])
    bits[i * fields[g.WORDS] + (j >> 6)] ^= 1 << (j & 63)
    bits[(j + in_rows) * fields[g.WORDS] + (i >> 6)] ^= 1 << (i & 63)
    if y > 0:
        slot = fields[g.N_TIES]
        ends[2 * slot], ends[2 * slot + 1] = i, j
        _append(graph, i, j, slot)
        _append(graph, j + in_rows, i, slot)
        fields[g.N_TIES] += 1
        return
    slot = _remove(graph, i, j)
    _remove(graph, j + in_rows, i)
    last = fields[g.N_TIES] = fields[g.N_TIES] - 1
    if slot != last:
        ends[2 * slot], ends[2 * slot + 1] = ends[2 * last], ends[2 * last + 1]
        int32s(fields[g.SLOTS])[_find(graph, ends[2 * slot], ends[2 * slot + 1])] = slot


@compiled
def _load(graph: int, rows: Array, columns: Array, values: Array) -> None:
    for p in range(len(rows)):
        set_tie(graph, rows[p], columns[p], values[p])
