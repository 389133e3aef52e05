"""Networks from files."""

from ._read import read_network

__all__ = ["read_network"]
