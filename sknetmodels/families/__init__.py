"""Distributions of a single tie. They are internal: users name them by ``family=``."""

from ._choice import FAMILIES as FAMILIES, choose_family as choose_family, conform as conform
from ._families import (
    Bernoulli as Bernoulli,
    Family as Family,
    NegativeBinomial as NegativeBinomial,
    Normal as Normal,
    Poisson as Poisson,
    PoissonThreshold as PoissonThreshold,
)
