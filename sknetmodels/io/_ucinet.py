"""UCINET's binary pair: a header in .##h, and the matrices, row by row, in .##d."""

from __future__ import annotations

import io
import math
import struct
from functools import partial
from typing import Any

import numpy as np

from .._utils import Array
from ._shared import Entries, Found, Listing, Options, Source, decoded, matrix_listing, named

_MISSING = 1e37  # UCINET writes 1E+38 for a missing value
_TYPES = {1: "u1", 2: "u1", 3: "i1", 4: "<u2", 5: "<i2", 6: "<i4", 7: "<f4", 9: "<f8", 17: "<i4"}
_FIXED_WIDTHS, _UNICODE = {0: 10, 1: 20}, 3  # by the header's type of labels


def with_gaps(values: Array) -> Array:
    return np.where(values >= _MISSING, np.nan, values)


def read_ucinet(source: Source, options: Options) -> Found:
    header, data = _pair(source)
    try:
        dtype, shape, (top, left, names) = _header(io.BytesIO(header), source.encoding)
    except struct.error:
        raise ValueError("Its UCINET header, the .##h file, ends too soon.") from None
    if len(data) != (n_bytes := math.prod(shape) * dtype.itemsize):
        raise ValueError(f"Its .##d file has {len(data):,} bytes where {n_bytes:,} are declared.")
    matrices = np.frombuffer(data, dtype).reshape(shape)

    def read(k: int) -> Listing:
        entries = Entries.of(matrices[k])
        values = entries.values
        if dtype == np.float32:  # 0.1 was typed, and not 0.10000000149
            distinct, codes = np.unique(values.astype(dtype), return_inverse=True)
            values = distinct.astype(str).astype(float)[codes]
        if np.isneginf(values).any():
            raise ValueError("Its matrix has an infinite value. Correct it.")
        entries = entries._replace(values=with_gaps(values))
        return matrix_listing(entries, left, top, options)

    return named((name, partial(read, k)) for k, name in enumerate(names or [""] * shape[0]))


def _pair(source: Source) -> tuple[bytes, bytes]:
    is_data = source.suffix == ".##d"
    stem, letter = source.name.rpartition(".")[0], "h" if is_data else "d"
    others = (source.beside(f"{stem}.##{x}") for x in (letter, letter.upper()))
    if (other := next((x for x in others if x is not None), None)) is None:
        raise ValueError(
            f"It is half of a UCINET dataset, whose .##{letter} file is missing. Put the two in "
            "one folder under one name, and pass the path."
        )
    return (other, source.content) if is_data else (source.content, other)


def _header(
    stream: io.BytesIO, encoding: str | None
) -> tuple[np.dtype[Any], tuple[int, ...], list[list[str] | None]]:
    """Return the numbers' type and shape, and the labels of columns, rows and matrices."""

    def take(layout: str) -> Any:
        return struct.unpack(f"<{layout}", stream.read(struct.calcsize(f"<{layout}")))

    opening, label_type = stream.read(6).upper(), 0
    is_wide = opening.startswith(b"\x05V")
    if is_wide or opening == b"\x05DATE:":
        label_type = take("5H")[-1]  # after the date
    else:  # the oldest version has neither
        stream.seek(0)
    label_type = _UNICODE if is_wide else label_type
    number_type, n_sides = take("BH")
    if number_type not in _TYPES or n_sides not in (2, 3) or label_type > _UNICODE:
        raise ValueError("Its UCINET header is of no known version. Export it as a DL file.")
    sizes = take(f"{n_sides}{'I' if is_wide else 'H'}")
    if not min(sizes):
        raise ValueError("Its UCINET header declares an empty matrix.")
    take(f"{take('B')[0]}s")  # the title

    def label() -> str:
        if width := _FIXED_WIDTHS.get(label_type):
            (text,) = take(f"{width}p")
        else:
            (text,) = take(f"{take('H')[0]}s")
        narrow = [encoding] if encoding else ["utf-8", "cp1252"]
        return decoded(text, ["utf-16-le"] if label_type == _UNICODE else narrow).strip()

    sides = zip(sizes, take(f"{n_sides}?"), strict=True)
    labels = [[label() for _ in range(size)] if has else None for size, has in sides]
    labels = [side if any(side or []) else None for side in [*labels, None][:3]]
    return np.dtype(_TYPES[number_type]), (*sizes, 1)[2::-1], labels
