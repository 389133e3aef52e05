"""Every pickle names `blank` in this module, so it must stay importable from here."""

from .._persistence import Stored, blank

__all__ = ["blank"]
