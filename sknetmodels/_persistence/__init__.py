"""Pickles: tagged records, and the migrations between their formats."""

from ._stored import Stored, blank
