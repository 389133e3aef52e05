"""Compiled loops over the bytes of a regular edge list."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._utils import Array, compiled

IRREGULAR, NOT_WHOLE = -1, -2
SOURCE, TARGET, VALUE, CONSTANT, OTHER = range(5)  # the roles of columns
_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _PERCENT, _MINUS, _POINT, _SLASH, _ZERO = b'\t\n "#%-./0'
_BITS = 16  # a span of bytes is its start, shifted by these, plus its length
_LONGEST = (1 << _BITS) - 1
_TENS = np.array([float(10**k) for k in range(23)])  # all that are exact


@compiled
def count_lines(text: Array) -> int:
    count = 0
    for at in range(len(text)):
        count += text[np.uint64(at)] == _NEWLINE
    return count


@compiled
def scan(
    text: Array, delimiter: int, roles: Array, whole: bool, keys: Array, spans: Array, values: Array
) -> tuple[int, bool]:
    """Return the number of ties or why there is none, and whether a value has a decimal point.

    ``text`` ends with a newline. ``keys`` gets each end's number if labels are ``whole``, and else
    its hash. A value that is not short and plain is NaN. ``spans`` says where things stand: hashed
    labels in its rows SOURCE and TARGET, and those values in its last.
    """
    at, count, has_point, constant, last = 0, 0, False, -1, len(roles) - 1
    spaced = delimiter == _SPACE
    while at < len(text):
        if text[np.uint64(at)] == _NEWLINE:
            at += 1
            continue
        for column in range(last + 1):
            role, start, number = roles[np.uint64(column)], at, 0
            closing = _NEWLINE if column == last else delimiter
            # Most fields are digits up to their delimiter, and need this one pass.
            while True:
                digit = int(text[np.uint64(at)]) - _ZERO
                if digit < 0 or digit > 9:
                    break
                number = number * 10 + digit
                at += 1
            stop, is_plain = at, at > start
            if not is_plain or text[np.uint64(at)] != closing:
                start, stop, at = _field(text, start, delimiter, column == last)
                if at < 0 or (column == 0 and _may_be_comment(text, start, stop)):
                    return IRREGULAR, False
                if spaced and start == stop:
                    return IRREGULAR, False
                is_plain = False
            at += 1
            length = stop - start
            if length > _LONGEST or (role <= TARGET and length == 0):
                return IRREGULAR, False
            if role <= TARGET:
                if whole:
                    number = number if is_plain else _digits(text, start, stop)
                    if (
                        number < 0
                        or length > 18
                        or (text[np.uint64(start)] == _ZERO and length > 1)
                    ):
                        return NOT_WHOLE, False
                else:
                    number = _hash(text, start, stop)
                    spans[role, count] = start << _BITS | length
                keys[np.uint64(2 * count + role)] = number
            elif role == VALUE:
                if is_plain and length <= 15:
                    values[np.uint64(count)] = number
                else:
                    value, is_decimal = _decimal(text, start, stop)
                    values[count], has_point = value, has_point or is_decimal
                    if np.isnan(value):
                        spans[-1, count] = start << _BITS | length
            elif role == CONSTANT:
                constant = start << _BITS | length if constant < 0 else constant
                if not _equal(text, constant, text, start << _BITS | length):
                    return IRREGULAR, False
        count += 1
    return count, has_point


@compiled
def _field(text: Array, at: int, delimiter: int, is_last: bool) -> tuple[int, int, int]:
    """Return where a trimmed field starts and stops, and the place of what closes it, or -1."""
    spaced = delimiter == _SPACE
    while text[at] == _SPACE or (spaced and text[at] == _TAB):
        at += 1
    quoted = text[at] == _QUOTE
    if quoted:
        at += 1
    start, ending, keeps_tabs = at, _QUOTE if quoted else delimiter, quoted or not spaced
    while True:
        byte = text[np.uint64(at)]
        if byte == ending or (byte < _SPACE and not (byte == _TAB and keeps_tabs)):
            break
        at += 1
    stop = at
    if quoted:
        if text[at] != _QUOTE:
            return 0, 0, -1
        at += 1
    while spaced and is_last and (text[at] == _SPACE or text[at] == _TAB):
        at += 1
    closing = _SPACE if spaced and text[at] == _TAB else text[at]
    if closing != (_NEWLINE if is_last else delimiter):
        return 0, 0, -1
    while start < stop and text[start] <= _SPACE:
        start += 1
    while start < stop and text[stop - 1] <= _SPACE:
        stop -= 1
    return start, stop, at


@compiled
def _may_be_comment(text: Array, start: int, stop: int) -> bool:
    at = start
    while at < stop and (text[at] == _HASH or text[at] == _PERCENT or text[at] == _SLASH):
        at += 1
    return at > start and (at == stop or text[at] <= _SPACE)


@compiled
def _digits(text: Array, start: int, stop: int) -> int:
    number = 0
    for at in range(start, stop):
        if not _ZERO <= text[at] <= _ZERO + 9:
            return -1
        number = number * 10 + (text[at] - _ZERO)
    return number


@compiled
def _decimal(text: Array, start: int, stop: int) -> tuple[float, bool]:
    """Return a plain decimal's value, or NaN if it is none; and whether it has a point."""
    negative = start < stop and text[start] == _MINUS
    number, n_digits, point = 0, 0, -1
    for at in range(start + 1 if negative else start, stop):
        digit = int(text[np.uint64(at)]) - _ZERO
        if 0 <= digit <= 9 and number < 10**17:
            number, n_digits = number * 10 + digit, n_digits + 1
        elif digit == _POINT - _ZERO and point < 0:
            point = n_digits
        else:
            return np.nan, False
    n_decimals = n_digits - point if point >= 0 else 0
    if n_digits == 0 or n_decimals >= len(_TENS):
        return np.nan, False
    value = _quotient(number, _TENS[n_decimals])
    return -value if negative else value, point >= 0


@compiled
def _quotient(number: int, power: float) -> float:
    """Divide with one rounding, as ``float`` reads a decimal; NaN if it is too near a tie."""
    rounded = float(number)
    first = rounded / power
    if number <= 2**53:
        return first
    # Dekker's exact product gives the remainder that the first quotient leaves.
    (a, b), (c, d), product = _halves(first), _halves(power), first * power
    excess = ((a * c - product) + a * d + b * c) + b * d
    step = ((rounded - product) - excess + (number - int(rounded))) / power
    value = first + step * (1 + 1e-9)
    return value if value == first + step * (1 - 1e-9) else np.nan


@compiled
def _halves(number: float) -> tuple[float, float]:
    scaled = number * (2.0**27 + 1)
    high = scaled - (scaled - number)
    return high, number - high


@compiled
def _hash(text: Array, start: int, stop: int) -> int:
    number: Any = np.int64(stop - start)
    for at in range(start, stop):
        number = (number ^ np.int64(text[np.uint64(at)])) * 0x100000001B3
    return number


@compiled
def _equal(text: Array, span: int, other: Array, other_span: int) -> bool:
    if span & _LONGEST != other_span & _LONGEST:
        return False
    start, other_start, differences = span >> _BITS, other_span >> _BITS, 0
    for k in range(span & _LONGEST):
        differences |= text[np.uint64(start + k)] ^ other[np.uint64(other_start + k)]
    return differences == 0


@compiled
def number_ends(keys: Array, numbers: Array, ends: Array, firsts: Array) -> int:
    """Number small keys in order of appearance, given ``numbers`` full of -1. Return how many
    differ; ``firsts`` gets the place of each one's first appearance."""
    count = 0
    for k in range(len(keys)):
        key = np.uint64(keys[k])
        if numbers[key] < 0:
            numbers[key], firsts[count] = count, k
            count += 1
        ends[k & 1, k >> 1] = numbers[key]
    return count


@compiled
def gather(text: Array, spans: Array) -> tuple[Array, Array]:
    """Return the spans as lines of a new text, and where they stand in it."""
    size = 0
    for span in spans:
        size += (span & _LONGEST) + 1
    lines, places, at = np.empty(size, np.uint8), np.empty(len(spans), np.int64), 0
    for k in range(len(spans)):
        start, length = spans[k] >> _BITS, spans[k] & _LONGEST
        for step in range(length):
            lines[at + step] = text[start + step]
        lines[at + length], places[k] = _NEWLINE, at << _BITS | length
        at += length + 1
    return lines, places


@compiled
def all_equal(text: Array, spans: Array, other: Array, other_spans: Array) -> bool:
    n_equal = 0
    for k in range(len(spans)):
        n_equal += _equal(text, spans[k], other, other_spans[k])
    return n_equal == len(spans)
