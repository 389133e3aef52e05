"""Distributions of a single tie."""

from ._choice import FAMILIES, choose_family, conform
from ._families import Bernoulli, Family, NegativeBinomial, Normal, Poisson, PoissonThreshold

__all__ = [
    "FAMILIES",
    "Bernoulli",
    "Family",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "PoissonThreshold",
    "choose_family",
    "conform",
]
