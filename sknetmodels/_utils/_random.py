"""One reading of ``random_state`` for the whole package."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import check_random_state


def as_generator(random_state: Any) -> np.random.Generator:
    """Return a generator. As in scikit-learn, None follows NumPy's global seed."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if isinstance(random_state, Integral):
        if int(random_state) < 0:
            raise ValueError(f"random_state must not be negative, but is {random_state}.")
        return np.random.default_rng(int(random_state))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        entropy = check_random_state(random_state).randint(2**32, size=4, dtype=np.uint32)
        return np.random.default_rng(entropy)
    raise TypeError(
        f"random_state must be an integer, a NumPy generator or None, not {random_state!r}."
    )
