"""The linear predictors of a dyad {i, j}, one for each of its sufficient statistics:

    0   y_ij        cell[z_i, z_j] + a_i + b_j + x_ij·γ
    1   y_ji        cell[z_j, z_i] + b_i + a_j + x_ji·γ
    2   y_ij y_ji   mutual_cell[z_i, z_j] + r_i + r_j + w_ij·δ

An undirected dyad has only the first, with b = a. A node's effect is numbered by its *role*: the
statistic that it enters when the node is the first end. Two modes are blocks, without cells inside
either.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._utils import Array
from ..network import Mask, Network, NewNodes
from ..terms import Design

Covariates = Sequence[Array | None]  # for each statistic, one array a covariate


class Ends(NamedTuple):
    """The nodes at one end of some dyads."""

    effects: Array  # [role, ...], with all three roles
    blocks: Array

    def at(self, *index: Any) -> Ends:
        return Ends(self.effects[(slice(None), *index)], self.blocks[index])


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each coefficient stands: cells, slopes γ, mutual cells, slopes δ."""

    directed: bool
    roles: tuple[int, ...]
    n_blocks: int = 1
    mutual: str | None = None  # "constant" or "block"
    design: Design | None = None
    mutual_design: Design | None = None
    block_modes: tuple[int, ...] = ()  # from 0, if there are two modes
    effect_strength: float | None = None  # of the prior on fixed effects, if it was learnt

    def on_modes(self, block_modes: Array) -> Layout:
        """Return the layout for blocks of these modes, which are all 0 if there is one."""
        modes = tuple(block_modes.tolist()) if block_modes.any() else ()
        return replace(self, n_blocks=len(block_modes), block_modes=modes)

    @cached_property
    def modes(self) -> Array:
        """The mode of each block, from 0."""
        return np.array(self.block_modes or (0,) * self.n_blocks)

    @cached_property
    def has_cell(self) -> Array:
        """[block, block]: each unordered pair of blocks that ties can join, once."""
        if self.block_modes:
            return self.modes[:, None] < self.modes
        return ~np.tri(self.n_blocks, k=-1, dtype=bool)

    def block_pairs(self, part: int) -> tuple[Array, Array]:
        """Return the two blocks of each distinct cell, in the order of the coefficients."""
        if self.block_modes:
            return np.divmod(np.flatnonzero(self.has_cell), self.n_blocks)
        return np.divmod(np.unique(self.cells[part], return_index=True)[1], self.n_blocks)

    def pairs(self, blocks: Array) -> Mask:
        """Return the pairs of nodes in these blocks that have a cell."""
        if self.block_modes:
            return Mask.across(1 + self.modes[blocks], 1 + self.modes[blocks])
        return Mask.off_diagonal(len(blocks))

    def by_mode(self, covariance: Array) -> Array:
        """Return [mode, role, role] of Σ. For two modes, Σ is the diagonal of their variances."""
        return covariance.diagonal()[:, None, None] if self.block_modes else covariance[None]

    def by_block(self, covariance: Array) -> Array:
        return self.by_mode(covariance)[self.modes]

    @property
    def n_variances(self) -> int:
        """The number of free parameters in the Σ of random effects."""
        return 2 if self.block_modes else len(self.roles) * (len(self.roles) + 1) // 2

    @cached_property
    def opposite(self) -> tuple[int, ...]:
        """For each statistic, the role in which the second end enters it."""
        return (1, 0, 2)[: 3 if self.mutual else 2] if self.directed else (0,)

    @cached_property
    def cells(self) -> list[Array]:
        """For each statistic, the coefficient of each pair of blocks; within a mode, any."""
        size = self.n_blocks
        symmetric = np.zeros((size, size), dtype=int)
        upper = np.nonzero(self.has_cell)
        symmetric[upper] = symmetric.T[upper] = np.arange(len(upper[0]))
        if not self.directed:
            return [symmetric]
        square = np.arange(size * size).reshape(size, size)
        first = square.size + _width(self.design)
        return [square, square.T, first + symmetric * (self.mutual == "block")][: self.n_statistics]

    @cached_property
    def slopes(self) -> list[slice]:
        """For each statistic, the coefficients of its covariates."""
        starts = [int(cells.max()) + 1 for cells in self.cells]
        return [slice(at, at + _width(x)) for at, x in zip(starts, self.designs, strict=True)]

    @property
    def designs(self) -> list[Design | None]:
        return [self.design, self.design, self.mutual_design][: self.n_statistics]

    @property
    def has_covariates(self) -> bool:
        return any(self.designs)

    @property
    def n_statistics(self) -> int:
        return len(self.opposite)

    @property
    def n_coefficients(self) -> int:
        return int(self.slopes[-1].stop)

    @property
    def parts(self) -> list[int]:
        """The statistics that have coefficients of their own."""
        return [0, 2] if self.mutual else [0]

    def reach(self, step: Array) -> float:
        """Return the most that one parameter of a step can move a predictor."""
        slopes = zip(self.slopes, self.designs, strict=True)
        through = [abs(step[at] * design.reaches).max() for at, design in slopes if design]
        return float(max([abs(step).max(), *through]))

    def _with_new_nodes(self, rows: NewNodes) -> Layout:
        design, mutual = (x and x._with_new_nodes(rows) for x in (self.design, self.mutual_design))
        return replace(self, design=design, mutual_design=mutual)

    def _with_covariates(self, network: Network) -> Layout:
        design, mutual = (
            x and x._with_covariates(network) for x in (self.design, self.mutual_design)
        )
        return replace(self, design=design, mutual_design=mutual)

    def covariates(self, rows: Array, columns: Array) -> Covariates:
        pairs = (rows, columns), (columns, rows), (rows, columns)
        return [
            x.values(*pair) if x else None for x, pair in zip(self.designs, pairs, strict=False)
        ]

    def split(self, x: Array) -> tuple[Array, Array]:
        """Return views of a vector of parameters: its coefficients, and its effects by role."""
        at = self.n_coefficients
        n_units = (len(x) - at) // len(self.roles) if self.roles else 1
        return x[:at], x[at:].reshape(len(self.roles), n_units, *x.shape[1:])

    def ends(self, effects: Array, blocks: Array) -> Ends:
        padded = np.zeros((3, len(blocks)))
        if self.roles:
            padded[list(self.roles)] = effects
        return Ends(padded, blocks)

    def predictors(
        self, coefficients: Array, first: Ends, second: Ends, covariates: Covariates
    ) -> list[Array]:
        predictors = []
        for statistic, values in enumerate(covariates):
            cells = coefficients[self.cells[statistic]]
            cells = cells[first.blocks, second.blocks] if self.n_blocks > 1 else cells[0, 0]
            eta = (first.effects[statistic] + cells) + second.effects[self.opposite[statistic]]
            if values is not None:
                slopes = coefficients[self.slopes[statistic]]
                eta += (slopes @ values.reshape(len(slopes), -1)).reshape(eta.shape)
            predictors.append(eta)
        return predictors


def _width(design: Design | None) -> int:
    return len(design.names) if design else 0
