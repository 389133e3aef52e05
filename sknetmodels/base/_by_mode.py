"""Fitted attributes that exist only for two modes, as views of those that cover all nodes."""

from __future__ import annotations

from typing import Any

from sklearn.utils.validation import check_is_fitted

from .._utils import Array


class LabelsByMode:
    """For a model with ``labels_``, and a pair as ``n_blocks_``."""

    n_blocks_: Any

    @property
    def row_labels_(self) -> Array:
        """The block of each node of mode 1."""
        return _of_mode(self, "labels_", 1)

    @property
    def column_labels_(self) -> Array:
        """The block of each node of mode 2, numbered from 0."""
        return _of_mode(self, "labels_", 2) - self.n_blocks_[0]


class EffectsByMode:
    """For a model with ``sender_``."""

    @property
    def row_effects_(self) -> Array:
        """The effect of each node of mode 1."""
        return _of_mode(self, "sender_", 1)

    @property
    def column_effects_(self) -> Array:
        """The effect of each node of mode 2."""
        return _of_mode(self, "sender_", 2)


def _of_mode(model: Any, attribute: str, mode: int) -> Array:
    check_is_fitted(model)
    if not model.network_.mode_sizes:
        raise AttributeError(f"The fitted network has one mode. Use {attribute}.")
    return getattr(model, attribute)[model.network_.modes == mode]
