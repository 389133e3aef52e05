"""Classic networks, and simulated ones. Every function returns a `Network`."""

from ._classic import (
    load_eies,
    load_florentine_families,
    load_hansell,
    load_karate_club,
    load_krackhardt,
    load_les_miserables,
    load_sampson,
)
from ._generators import make_blockmodel

__all__ = [
    "load_eies",
    "load_florentine_families",
    "load_hansell",
    "load_karate_club",
    "load_krackhardt",
    "load_les_miserables",
    "load_sampson",
    "make_blockmodel",
]
