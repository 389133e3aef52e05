"""What the annealers of partitions share: the schedule of temperatures, and the choice of a block.

Three compiled loops use them, one for each kind of table that a move must keep up to date:

- `_moves.anneal` has K² cells. It proposes one block and accepts by Metropolis, in time that
  follows the node's ties, and so serves any size of network.
- The sender-specific model has a cell for each block and *node*, which no sum over blocks gives.
- The model with covariates has no sufficient table at all, and refits the node's own effects.

The last two visit every pair anyway, so they score all blocks, and draw one by `draw_block`.
"""

from __future__ import annotations

import math

import numpy as np

from ..._utils import Array, inlined


def cooling(hottest: float, coolest: float, n_warm: int, n_cold: int) -> Array:
    """Return a temperature for each sweep: falling geometrically, and then zero."""
    warm = hottest * min(coolest / hottest, 1) ** np.linspace(0, 1, n_warm)
    return np.append(warm, np.zeros(n_cold))


@inlined
def draw_block(gains: Array, own: int, temperature: float, rng: np.random.Generator) -> int:
    """Draw in proportion to exp(gain / temperature). At zero, leave only for a better block."""
    best, chosen = -np.inf, own
    for k in range(len(gains)):
        merit = gains[k] + (1e-9 if k == own else 0.0)
        if temperature > 0:
            merit -= temperature * math.log(rng.standard_exponential())  # Gumbel's trick
        if merit > best:
            best, chosen = merit, k
    return chosen
