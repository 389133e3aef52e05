"""How estimators and networks are pickled: as plain records with a format version."""

from __future__ import annotations

import pickle
from typing import Any, Self

from ._format import TAG, VERSION, class_of, current_version, migrate, tag_of
from ._records import Decoder, Encoder, fields_of


def blank(kind: str | type, version: int) -> Any:
    """Return the empty object that a pickle then fills. Only pickles need to call this.

    Parameters
    ----------
    kind : str or type
        The public name of one of the package's classes, or a user's subclass.
    version : int
        The format of the pickle.

    Examples
    --------
    >>> type(blank("Network", 1)).__name__
    'Network'
    """
    if version > current_version():
        raise pickle.UnpicklingError(
            f"This {getattr(kind, '__name__', kind)} was saved by a newer sknetmodels, in format "
            f"{version}, and this release reads formats up to {current_version()}. "
            "Upgrade sknetmodels to open it."
        )
    return object.__new__(class_of(kind) if isinstance(kind, str) else kind)


blank.__module__ = "sknetmodels.network.storage"  # as every release writes it into pickles


class Stored:
    """Base of what users save. Each such object in a pickle is one record with its own version."""

    def __reduce__(self) -> tuple[Any, ...]:
        return blank, (tag_of(type(self)) or type(self), current_version()), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        # A user's subclass is migrated as the class of ours that it extends.
        ours = next(filter(tag_of, type(self).__mro__), type(self))
        fields = Encoder().each(fields_of(self, ours))
        return {TAG: tag_of(ours), VERSION: current_version(), **fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if VERSION in state:  # a subclass may have written its own state
            migrate(state)
            state = Decoder().each(state)
        vars(self).update(state)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
