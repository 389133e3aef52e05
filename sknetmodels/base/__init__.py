"""The estimator contract, and what models share."""

from ._law import NodeType, TieLaw
from ._model import NetworkModel

__all__ = ["NetworkModel", "NodeType", "TieLaw"]
