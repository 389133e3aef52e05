"""Compiling, seeding, warnings, parallel tasks, arrays, and checks of arguments."""

from ._arrays import (
    MAX_DENSE_CELLS,
    Array,
    Sparse,
    as_adjacency,
    as_positions,
    canonical,
    check_dense_size,
    each_tie,
    entries,
    from_entries,
    lookup,
    read_only,
    take,
    with_values,
)
from ._compile import cached, compiled, fused, inlined, internal, prefetch, uncounted, vectorised
from ._elementary import plain_exp, plain_log, scaled_tail
from ._parallel import one_blas_thread, one_openmp_thread, run_tasks, spawn_seeds
from ._parameters import check_choice, check_flag, check_integer, check_real, is_auto, strength_of
from ._pointers import CHANGE_SIGNATURE, call_change, count_bits, floats, int32s, int64s, uint64s
from ._random import as_generator
from ._warn import held_warnings, warn
