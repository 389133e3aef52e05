"""The driver of chains, and the effective sizes by which it is stopped."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sknetmodels._inference import MarkovChain, diagnose, run_chains


class Autoregression(MarkovChain):
    def __init__(self, seed):
        self.target, self.rng, self.x = 0.5, np.random.default_rng(seed), 50.0

    def warm_up(self, n_iterations, tick):
        for _ in range(n_iterations):
            self.draw()

    def draw(self):
        self.x = self.target * self.x + self.rng.normal()
        return self.x, [self.x, -self.x]


def run(first, last, n_jobs=None):
    def doubled(values, pairs):
        return min(2 * values.shape[1], last)

    return run_chains([Autoregression(k) for k in range(2)], 30, first, doubled, n_jobs)


def test_extensions_continue_one_chain_wherever_they_run():
    values, pairs = run(10, 70)
    assert pairs.shape == (2, 70, 2)
    assert abs(values).max() < 6  # the warm-up is not kept
    assert_array_equal(values, run(70, 70)[0])
    assert_array_equal(values, run(10, 70, n_jobs=2)[0])


def test_the_effective_size_is_that_of_the_autoregression():
    r_hats, sizes = diagnose(run(6000, 6000)[1])
    assert_allclose(sizes, 12_000 * (1 - 0.5) / (1 + 0.5), rtol=0.12)
    assert r_hats == pytest.approx([1, 1], abs=0.01)
