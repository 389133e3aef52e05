"""Lists of dyads, with the ties and the covariates that the terms need."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._utils import Array
from ..network import Mask, Network, NewNodes
from ..terms import Design

CHUNK = 1 << 13  # dyads, whose arrays then stay in the processor's cache


class Pairs(NamedTuple):
    """Side 0 is the tie from ``ends[0]`` to ``ends[1]``, and any side 1 is its reverse."""

    ends: Array  # [2, dyad]
    covariates: Array  # [covariate, side, dyad]
    parts: Array  # [as sender or receiver, node covariate, end, dyad]
    mutual: Array  # the covariates of reciprocity, [covariate, dyad]
    runs: Array  # the same ends, as the kernels take them
    order: Array | None = None  # the nodes in the order in which the runs count them, if another

    def with_ends(self, ends: Array) -> Pairs:
        return self._replace(ends=ends, runs=runs_of(ends), order=None)

    def in_order(self, at: Array) -> Array:
        """Arrange places [..., node] for the runs."""
        return at if self.order is None else at.take(self.order, axis=-1)

    @property
    def n_sides(self) -> int:
        return self.covariates.shape[1]

    def in_role(self, by_end: Array, role: int) -> Array:
        """Turn [..., end, dyad] into [..., side, dyad] of the senders (role 0) or receivers (1)."""
        return (by_end[..., ::-1, :] if role else by_end)[..., : self.n_sides, :]


@dataclass(frozen=True, eq=False)
class Covariates:
    """A *node covariate* is the sum of a sender's part and a receiver's, each of mean zero.

    With two modes a node has one part, which stands in both roles, of mean zero in its mode.
    """

    design: Design | None
    mutual_design: Design | None
    of_nodes: Array  # which covariates are such
    parts: Array  # [as sender or receiver, node covariate, node]
    needs_parts: bool
    modes: Array | None = None  # of the nodes, from 0, if there are two

    @classmethod
    def of(
        cls,
        design: Design | None,
        mutual_design: Design | None,
        network: Network,
        needs_parts: bool,
    ) -> Covariates:
        n_nodes, modes = network.shape[0], network.modes - 1 if network.mode_sizes else None
        if design is None or n_nodes < 4:
            nothing = np.zeros(0, int), np.zeros((2, 0, n_nodes))
            return cls(design, mutual_design, *nothing, False, modes)
        parts, of_nodes, level = (
            _split(design, n_nodes, 0, modes),
            np.arange(len(design.names)),
            None,
        )
        # Every pair counts, since a rare covariate may be zero in any sample of them.
        for rows, columns in network._possible.without_exceptions().cells():
            rest = design.values(rows, columns) - parts[0][:, rows] - parts[1][:, columns]
            level = rest[:, :1] if level is None else level
            fits = abs(rest - level).max(axis=1) < 1e-9 * (1 + design.reaches)
            if not len(of_nodes := of_nodes[fits[of_nodes]]):
                break
        return cls(design, mutual_design, of_nodes, parts[:, of_nodes], needs_parts, modes)

    @property
    def names(self) -> list[str]:
        return self.design.names if self.design else []

    def _with_new_nodes(self, rows: NewNodes) -> Covariates:
        """Return the covariates of ties sent by new nodes, which come after the fitted ones."""
        design = self.design and self.design._with_new_nodes(rows)
        if design is None or not self.needs_parts:
            return replace(self, design=design, mutual_design=None)
        modes = None if self.modes is None else np.append(self.modes, rows.modes - 1)
        parts = _split(design, rows.shape[1], rows.shape[0], modes)[:, self.of_nodes]
        return replace(self, design=design, mutual_design=None, parts=parts)

    def _with_covariates(self, network: Network) -> Covariates:
        """Return the covariates of ``network``, whose parts stay centred on the fitted means."""
        design, mutual = (
            x and x._with_covariates(network) for x in (self.design, self.mutual_design)
        )
        if not (self.needs_parts and design and self.design):
            return replace(self, design=design, mutual_design=mutual)
        other = Covariates.of(design, mutual, network, True)
        for lost in np.setdiff1d(self.of_nodes, other.of_nodes)[:1]:
            raise ValueError(
                f"The fit split {self.names[lost]} into a sender's and a receiver's part, for its "
                "slopes or assortativity, but in X it is no such sum. Refit to X."
            )
        parts = other.parts[:, np.isin(other.of_nodes, self.of_nodes)]
        rise = replace(other, of_nodes=self.of_nodes, parts=parts).means() - self.means()
        rises = self.ends / np.maximum(self.ends.sum(axis=0), 1) * rise
        rises = rises[:, :, None] if self.modes is None else rises[self.modes].T
        return replace(other, of_nodes=self.of_nodes, parts=parts + rises)

    @property
    def ends(self) -> Array:
        """[role or mode, node covariate]: whether that end of a tie has a part."""
        if self.modes is None:
            return np.asarray(self.parts.any(axis=2))
        return np.array([self.parts[0][:, self.modes == mode].any(axis=1) for mode in (0, 1)])

    def possible(self) -> Mask:
        """Return the pairs of distinct nodes, or those across the modes."""
        if self.modes is None:
            return Mask.off_diagonal(self.parts.shape[2])
        return Mask.across(1 + self.modes, 1 + self.modes)

    def means(self) -> Array:
        """Return what each node covariate has besides its parts."""
        assert self.design
        i, j = (0, 1) if self.modes is None else np.unique(self.modes, return_index=True)[1]
        first = self.design.values(np.array(i), np.array(j))[self.of_nodes]
        return first - self.parts[0, :, i] - self.parts[1, :, j]

    def pairs(self, rows: Array, columns: Array, n_sides: int, runs: Array | None = None) -> Pairs:
        ends = np.array([rows, columns], dtype=np.int64)
        values, mutual = np.zeros((0, n_sides, len(rows))), np.zeros((0, len(rows)))
        if self.design:
            values = self.design.values(ends[:n_sides], ends[::-1][:n_sides])
        if self.mutual_design and n_sides == 2:
            mutual = self.mutual_design.values(rows, columns)
        parts = self.parts[:, :, ends] if self.needs_parts else np.zeros((2, 0, *ends.shape))
        values, mutual = np.ascontiguousarray(values), np.ascontiguousarray(mutual)
        return Pairs(ends, values, parts, mutual, runs_of(ends) if runs is None else runs)


def runs_of(ends: Array) -> Array:
    """Return (first dyad, i, j, length) of each stretch in which both ends count up."""
    breaks = (np.diff(ends, prepend=-2) != 1).any(axis=0).nonzero()[0]
    lengths = np.diff(breaks, append=ends.shape[1])
    return np.column_stack([breaks, *ends[:, breaks], lengths]).astype(np.uint64)


def _split(design: Design, n_fitted: int, n_new: int, modes: Array | None) -> Array:
    """Return how each node's covariates differ from a first one's, against a common partner."""
    nodes = np.arange(n_fitted + n_new)
    if modes is None:
        modes = first = np.zeros_like(nodes)
        partners = np.where(nodes == 1, 2, 1)
    else:
        firsts = np.unique(modes, return_index=True)[1]
        first, partners = firsts[modes], firsts[1 - modes]
    sending = design.values(nodes, partners) - design.values(first, partners)
    parts = np.array([sending, design.values(partners, nodes) - design.values(partners, first)])
    for members in (modes == mode for mode in np.unique(modes)):
        parts[:, :, members] -= parts[:, :, members & (nodes < n_fitted)].mean(
            axis=2, keepdims=True
        )
    return np.where(abs(parts) < 1e-12, 0, parts)
