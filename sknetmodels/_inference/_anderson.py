"""Anderson's (1965) acceleration of a fixed-point iteration z ← G(z).

The next z is the mixture of the last few G(z) whose residuals G(z) - z mix to the least.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from .._utils import Array

_DEPTH = 6


class Anderson:
    def __init__(self) -> None:
        self._images: deque[Array] = deque(maxlen=_DEPTH)
        self._residuals: deque[Array] = deque(maxlen=_DEPTH)

    def next_point(self, point: Array, image: Array) -> Array:
        """Return where to go on from, given that G(point) = image."""
        residual = image - point
        if self._residuals and residual @ residual > 4 * self._residuals[-1] @ self._residuals[-1]:
            self.forget()
        self._images.append(image)
        self._residuals.append(residual)
        if len(self._images) == 1:
            return image
        shares = np.linalg.lstsq(np.diff(self._residuals, axis=0).T, residual, rcond=1e-8)[0]
        return image - shares @ np.diff(self._images, axis=0)

    def forget(self) -> None:
        self._images.clear()
        self._residuals.clear()
