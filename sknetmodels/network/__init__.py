"""Networks, their conversion, and the two ways to hold out parts of them.

Every input takes the four steps of `_network._read`, a module each: `_containers` recognises it,
`_ties` gets its labels and ties, `_covariates` attaches the covariates, and `_observed` builds the
masks. On the way, `_modes` tells two modes apart.
"""

from importlib import import_module

from . import storage
from ._against import read_against
from ._answers import NO, column_of_answers, values_of_words
from ._by_label import by_label
from ._cells import Cells
from ._covariates import align_node_data, stacked
from ._dyads import Dyads
from ._edgelist import listed_cells, mirrored
from ._frames import as_node_table, library_of
from ._graphs import is_graph
from ._ids import find_ids
from ._known_blocks import KnownBlocks, changed_blocks, matching_order, read_partition
from ._labels import (
    as_index,
    as_text,
    labels_of_two_modes,
    labels_within_mode,
    pair_positions,
    same_labels,
    show,
    show_pair,
    spelled_like,
    unique_labels,
)
from ._mask import Mask
from ._matrices import as_numbers, read_matrix
from ._modes import (
    check_two_mode,
    from_rectangle,
    is_pair,
    modes_by_attribute,
    modes_by_ends,
    with_modes,
)
from ._network import Network, check_direction, read_network_and_origin
from ._new_nodes import NewNodes
from ._pair_chunks import CELLS_PER_CHUNK, KEPT_CELLS, Classes, PairChunk, PairChunks
from ._rounding import NEARLY, asymmetric_cell, differ, rounded_to
from ._table import Kind, Table, TieTable, is_count, kind_of

__all__ = ["Dyads", "Network", "NewNodes", "read_network"]


def __getattr__(name: str) -> object:
    """Offer `read_network` here too. It needs this package, so it is fetched on first use."""
    if name in ("read_network", "readers"):
        readers = import_module(".readers", __name__)
        return readers if name == "readers" else readers.read_network
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
