"""The estimator contract, and what models share."""

from ._law import NodeType as NodeType, PlacedRows as PlacedRows, TieLaw as TieLaw
from ._model import NetworkModel
from ._new_rows import RowMixture as RowMixture

__all__ = ["NetworkModel"]  # the rest serves the models' private hooks
