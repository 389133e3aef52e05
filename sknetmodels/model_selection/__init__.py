"""Choosing among models by their held-out scores."""

from ._compare import compare_models
from ._errors import error_ratio_of_splitter
from ._refit import one_standard_error

__all__ = ["compare_models", "one_standard_error"]
