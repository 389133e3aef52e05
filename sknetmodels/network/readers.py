"""An older path to `sknetmodels.read_network`, which is kept for the programs that use it."""

from ..io import read_network

__all__ = ["read_network"]
