"""Models whose dyads are independent, given effects of single nodes."""

from ._erdos_renyi import ErdosRenyi
from ._p1 import P1Model
from ._p2 import P2Model
from ._quasi_independence import QuasiIndependence

__all__ = ["ErdosRenyi", "P1Model", "P2Model", "QuasiIndependence"]
