"""The pairs whose ties a chain may change, in the forms that its moves draw from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._utils import Array
from ..network import Mask
from ..terms import Context, each_variable

_MOST_LISTED = 2_000_000


class FreeAddresses(NamedTuple):
    n_pairs: int
    bits: int  # 0 if all that can be drawn are free
    listed: int  # 0 if they are not listed
    n_first: int  # the nodes of mode 1; 0 if there is one mode
    by_mode: int  # the nodes, with those of mode 1 first
    modes: int
    n_partners: int  # to which each node can send; 0 unless there are structural zeros


class FreePairs:
    """All possible pairs, or only the ``unobserved``. It keeps alive what `addresses` point to."""

    def __init__(self, context: Context, unobserved: Mask | None = None) -> None:
        free, modes = unobserved or context._possible, context.modes
        n_pairs, has_zeros = free.count() // (2 - context.directed), context._has_zeros
        bits, listed = None, None
        if unobserved or has_zeros:
            bits, listed = _bits_and_list(context, free, n_pairs <= _MOST_LISTED)
        n_partners = context._possible @ np.ones(context.n_nodes) if has_zeros else None
        self._arrays = bits, listed, np.argsort(modes, kind="stable"), modes, n_partners
        found = [address_of(array) for array in self._arrays]
        n_first = int((modes == 1).sum()) * context.two_mode
        self.addresses = FreeAddresses(n_pairs, found[0], found[1], n_first, *found[2:])


def address_of(array: Array | None) -> int:
    return 0 if array is None else int(array.ctypes.data)


def _bits_and_list(context: Context, free: Mask, as_list: bool) -> tuple[Array, Array | None]:
    size, pairs = context.n_nodes, []
    bits = np.zeros((size, (size + 63) // 64), dtype=np.int64)
    for ends in each_variable(context, free):
        for rows, columns in (ends, ends[::-1])[: 2 - context.directed]:
            np.bitwise_or.at(bits, (rows, columns >> 6), np.int64(1) << (columns & 63))
        if as_list:
            pairs.append(np.column_stack(ends))
    return bits, np.concatenate(pairs).astype(np.int32) if pairs else None
