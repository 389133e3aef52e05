"""Classic networks, and simulated ones. Every function returns a `Network`."""

from ._classic import (
    load_davis,
    load_eies,
    load_florentine_families,
    load_hansell,
    load_karate_club,
    load_krackhardt,
    load_les_miserables,
    load_sampson,
)
from ._generators import make_blockmodel
from ._simultaneous import make_heterogeneous_popularity, make_small_world

__all__ = [
    "load_davis",
    "load_eies",
    "load_florentine_families",
    "load_hansell",
    "load_karate_club",
    "load_krackhardt",
    "load_les_miserables",
    "load_sampson",
    "make_blockmodel",
    "make_heterogeneous_popularity",
    "make_small_world",
]
