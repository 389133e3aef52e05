"""The estimator contract, and what models share."""

from ._law import NodeType, PlacedRows, TieLaw
from ._model import NetworkModel
from ._new_rows import RowMixture

__all__ = ["NetworkModel", "NodeType", "PlacedRows", "RowMixture", "TieLaw"]
