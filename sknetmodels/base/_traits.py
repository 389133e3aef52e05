"""What a fitted model tells the tools about itself."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from .._utils import Array


class Traits(NamedTuple):
    """What a fitted model has and can do. The defaults suit a model of independent dyads.

    Attributes
    ----------
    coefficient_names : sequence of str
        The rows of ``summary`` that are regression coefficients.
    block_names : sequence
        A name, or else None, for each block. A model with blocks has ``labels_``,
        ``memberships_``, ``n_blocks_`` and ``fit_like``.
    block_matrix, positions : ndarray or None
        A value for each pair of blocks, and the nodes' coordinates.
    draws : mapping
        By name, [chain, draw, ...] of a sampler.
    n_variances, n_latent_blocks : int
        What is random about the nodes, and so integrated out of the likelihood: the variances and
        covariances of effects, positions or factors, and the blocks that are inferred.
    has_dependent_ties : bool
        Whether one tie depends on others, given the nodes' parameters.
    constraint : hashable
        What the likelihood holds fixed about the ties. Only like ones can be compared.
    likelihood : {"maximum", "bound", "elsewhere", "held out"}
        ``log_likelihood`` is the likelihood at its maximum, a lower bound on that, the likelihood
        at estimates that do not aim at its maximum, or a sum of cross-validated predictions.
    levels : sequence of ndarray
        Each node's block on each level of a hierarchy, finest first.
    has_learnt_prior : bool
        Whether a prior was learnt from the ties, and is then taken as known.

    Examples
    --------
    >>> from sknetmodels import StochasticBlockModel
    >>> from sknetmodels.datasets import load_hansell
    >>> StochasticBlockModel(blocks="sex").fit(load_hansell()).traits().block_names
    ['female', 'male']
    """

    coefficient_names: Sequence[str] = ()
    block_names: Sequence[Any] = ()
    block_matrix: Array | None = None
    positions: Array | None = None
    draws: Mapping[str, Array] = MappingProxyType({})
    n_variances: int = 0
    n_latent_blocks: int = 1
    has_dependent_ties: bool = False
    constraint: Hashable = 0
    likelihood: Literal["maximum", "bound", "elsewhere", "held out"] = "maximum"
    levels: Sequence[Array] = ()
    has_learnt_prior: bool = False

    @property
    def latent(self) -> tuple[int, int]:
        """The counts of variances and of latent blocks."""
        return self.n_variances, self.n_latent_blocks
