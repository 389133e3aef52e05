"""Tiny networks with two modes or structural zeros, and all that can exist on their nodes."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import special

from sknetmodels import Network

from . import enumeration

X = np.array([0.0, 0, 1, 2, 2, 1, 3])
MODES = np.array([2, 1, 2, 2, 1, 1, 2])  # three by four, interleaved


class Setting(NamedTuple):
    size: int
    directed: bool
    two_mode: bool
    zeros: list
    ties: list

    @property
    def possible(self):
        possible = MODES[:, None] != MODES if self.two_mode else ~np.eye(self.size, dtype=bool)
        return possible & (self.matrix(self.zeros) == 0)

    @property
    def variables(self):
        return np.nonzero(self.possible if self.directed else np.triu(self.possible))

    def matrix(self, pairs, values=1.0):
        y = np.zeros((self.size, self.size))
        y[tuple(np.array(pairs, dtype=int).reshape(-1, 2).T)] = values
        return y if self.directed else y + y.T

    def network(self, y):
        data = {"x": X[: self.size], "mode": MODES[: self.size]}
        kind = {"two_mode": "mode"} if self.two_mode else {"directed": self.directed}
        return Network(y, node_data=data, impossible=self.zeros or None, **kind)

    def networks(self, values=(0, 1)):
        rows, columns = self.variables
        cells = np.array(np.meshgrid(*[values] * len(rows))).reshape(len(rows), -1).T
        every = np.zeros((len(cells), self.size, self.size))
        every[:, rows, columns] = cells
        return every if self.directed else every + every.transpose(0, 2, 1)

    def table(self, every, names):
        a = 1.0 * (every > 0)
        first = a[:, MODES == 1][:, :, MODES == 2] if self.two_mode else a
        shared = (first @ first.transpose(0, 2, 1))[:, *np.triu_indices(first.shape[1], 1)]
        own = {
            "b1star(2)": lambda: special.comb(first.sum(2), 2).sum(1),
            "b2cov('x')": lambda: every.sum(1) @ (X * (MODES == 2)),
            "cycle(4)": lambda: special.comb(shared, 2).sum(1),
            "b1dsp(0)": lambda: (shared == 0).sum(1),
        }
        return np.column_stack(
            [
                own[name]()
                if name in own
                else enumeration.statistics(every, self.directed, [name], X[: self.size])
                for name in names
            ]
        )


CROSSING = [(1, 0), (1, 2), (4, 0), (4, 2), (4, 3), (5, 6)]
TWO_MODE = Setting(7, False, True, [], CROSSING)
WITH_ZEROS = Setting(7, False, True, [(1, 3), (5, 0)], CROSSING)
UNDIRECTED = Setting(
    6, False, False, [(0, 1), (0, 5), (2, 4)], [(0, 2), (0, 3), (2, 3), (3, 4), (1, 5), (1, 4)]
)
# Two arcs are impossible while their reverses are not, and one dyad is impossible as a whole.
DIRECTED = Setting(
    4, True, False, [(0, 1), (3, 2), (1, 3), (3, 1)], [(1, 0), (0, 2), (2, 0), (2, 1), (3, 0)]
)
SETTINGS = {"two-mode": TWO_MODE, "zeros": WITH_ZEROS, "undirected": UNDIRECTED, "arcs": DIRECTED}
each_setting = pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)


def dependent_terms(setting):
    if setting.two_mode:
        return {"edges": -0.6, "b2cov('x')": 0.3, "b1star(2)": -0.3, "cycle(4)": 0.4}
    closure = {"ttriple": 0.4, "mutual": 0.7} if setting.directed else {"triangle": 0.6}
    return {"edges": -0.8, "absdiff('x')": -0.5} | closure


def with_gaps(setting, y):
    rows, columns = setting.variables
    return y + setting.matrix(np.column_stack([rows, columns])[[2, 3]], np.nan)
