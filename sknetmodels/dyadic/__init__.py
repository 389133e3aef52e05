"""Models whose dyads are independent given fixed parameters."""

from ._erdos_renyi import ErdosRenyi

__all__ = ["ErdosRenyi"]
