"""Models in which a tie depends on the blocks of its two nodes."""

from ._stochastic import StochasticBlockModel

__all__ = ["StochasticBlockModel"]
