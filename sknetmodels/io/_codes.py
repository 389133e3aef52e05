"""Codes among the values of ties: RSiena's for missing and structural ties, and their like."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._utils import warn
from ._shared import Listing

_MISSING = {6, 8, 9, 88, 98, 99, 888, 999, 9999, -1, -8, -9, -88, -99, -999, -9999}
_STRUCTURAL = {10, 11}
_LEAST_NODES, _MOST_LEVELS = 4, 10
_LONGEST_LIST = 100_000  # ties; such codes come from surveys, which are smaller


def without_codes(listing: Listing, is_literal: bool) -> Listing:
    """A code stands apart from the other values. It is certain among ties of 0 and 1, if it fills
    a node's row or column. ``is_literal`` keeps the values even then."""
    size, name = len(listing.labels), "matrix" if listing.is_matrix else "edgelist"
    advice = f"If they are values, name the file's format, as in format={name!r}."
    if negative := _negative_codes(listing):
        if is_literal:
            _warn_of_values(negative)
            return listing
        warn(
            f"No value is negative but {_spelled(negative)}. It is read as a code for missing, and "
            f"so as unobserved. {advice}"
        )
        listing = replace(listing, values=np.where(listing.values < 0, np.nan, listing.values))
    if size < _LEAST_NODES or len(np.unique(listing.values[:1000])) > _MOST_LEVELS:
        return listing
    if not listing.is_matrix and len(listing.values) > _LONGEST_LIST:
        return listing
    values = np.where(listing.rows == listing.columns, 0, listing.values)
    levels = set(np.unique(values[(values != 0) & (values != 1) & ~np.isnan(values)]).tolist())
    codes = levels & (_MISSING | _STRUCTURAL)
    if not codes or not (values == 1).any():
        return listing

    def fills_a_node(code: float) -> bool:
        """Where two codes cross, either may stand."""
        is_code, is_any = values == code, np.isin(values, list(codes))
        return any(
            (np.bincount(side[is_any], minlength=size) == listing.n_partners)[side[is_code]].any()
            for side in (listing.rows, listing.columns)
        )

    is_binary = levels == codes
    filling = {code for code in codes if fills_a_node(code)}
    # A scale may well run up to 9, and -1 is a usual value of signed ties.
    filling = {x for x in filling if x != -1 and (x < 0 or x - 1 not in levels - _STRUCTURAL)}
    if is_binary and (filling & _STRUCTURAL or codes >= _STRUCTURAL) and listing.is_matrix:
        problem = "Beside 0 and 1, 10 and 11 are RSiena's codes for a structural zero and one."
        if not is_literal:
            raise ValueError(
                f"{problem} Write 10 as 0 and list those pairs in impossible=, and write 11 as 1 "
                f"or NA. {advice}"
            )
        warn(f"{problem} They are read as values.")
    elif is_binary and filling == codes and not (is_literal or codes & _STRUCTURAL):
        warn(
            f"Among ties of 0 and 1, {_spelled(codes)} fills a node's row or column. It is read as "
            f"a code for missing, and so as unobserved. {advice}"
        )
        return replace(
            listing, values=np.where(np.isin(listing.values, list(codes)), np.nan, listing.values)
        )
    elif doubtful := filling or [x for x in _apart(codes, levels) if listing.is_matrix or x > 11]:
        _warn_of_values(doubtful)
    return listing


def _negative_codes(listing: Listing) -> list[float]:
    """Return the negative values if all are usual codes: far from the other values, or the -1
    of nodes that gave no answer at all."""
    size, is_negative = len(listing.labels), listing.values < 0
    if not is_negative.any():
        return []
    is_tie = listing.rows != listing.columns
    is_negative &= is_tie
    codes = np.unique(listing.values[is_negative]).tolist()
    most = listing.values[is_tie & (listing.values > 0)].max(initial=0)
    if not (codes and most and _MISSING.issuperset(codes)):
        return []
    if codes[-1] <= -88 or -codes[-1] > 4 * most:
        return codes
    ends = listing.rows[is_negative], listing.columns[is_negative]
    is_filled = [np.bincount(side)[side] == listing.n_partners[side] for side in ends]
    # Signed ties seldom have all their negative ones at a node, and often have no zeros.
    has_zeros = np.count_nonzero(listing.values[is_tie]) < listing.n_partners.sum() // (
        2 if listing.two_modes else 1
    )
    is_absence = size >= _LEAST_NODES and has_zeros and (is_filled[0] | is_filled[1]).all()
    return codes if is_absence else []


def _warn_of_values(codes: set[float] | list[float]) -> None:
    warn(
        f"{_spelled(codes)} is read as a value, but may be a code for a missing or a structural "
        "tie, as in RSiena. If it is, write NA in its place."
    )


def _apart(codes: set[float], levels: set[float]) -> list[float]:
    """Return the usual codes that the other values come nowhere near."""
    others = (levels - codes) | {1}
    reach = 4 if len(others) == 1 else 15
    return [x for x in codes - {6, 8, -1} if abs(x) > reach * max(map(abs, others))]


def _spelled(codes: set[float] | list[float]) -> str:
    return " or ".join(f"{code:g}" for code in sorted(codes))
