"""Terms that hold terms."""

from ._derived import (
    balance,
    dyadcov,
    hamming,
    intransitive,
    m2star,
    nearsimmelian,
    opentriad,
    simmelian,
    simmelianties,
    transitive,
)
from ._filters import B, F, NodematchFilter, Symmetrize
from ._linear import Label, Offset, Sum
from ._nonlinear import Exp, Log, Prod, degcor, tripercent
from ._projections import Proj1, Proj2
from ._subgraphs import S
