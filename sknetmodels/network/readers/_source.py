"""From a path or an open file to its content, within limits."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import unicodedata
import zlib
from pathlib import Path
from typing import Any, NamedTuple

MOST_NODES = 20_000_000  # that a file may declare
HEAD = 1 << 18  # bytes from which the format is told
# A compressed file may expand to the larger of a size and a multiple of its own.
_FREE_BYTES, _MOST_EXPANSION = 1 << 28, 100
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Source(NamedTuple):
    name: str
    content: bytes  # UTF-8 with \n for line ends, unless it is a workbook

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith(b"PK\x03\x04")

    @property
    def text(self) -> str:
        return self.content.decode()

    def head(self) -> str:
        """Return the whole lines among the first `HEAD` bytes."""
        part = self.content[:HEAD]
        if len(self.content) > HEAD:
            part = part.rpartition(b"\n")[0] or part
        return part.decode(errors="ignore")


def name_of(path: Any, default: str = "the file") -> str:
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", None)
    return Path(name).name if isinstance(name, str | os.PathLike) else default


def load(path: Any, encoding: str | None) -> Source:
    if isinstance(path, str | os.PathLike):
        content = Path(path).expanduser().read_bytes()
    elif hasattr(path, "read"):
        content = path.read()
    else:
        raise TypeError(f"Expected a path or an open file, not {type(path).__name__}.")
    if isinstance(content, str):
        content, encoding = content.removeprefix("\ufeff").encode(errors="replace"), None
    if content.startswith(b"\x1f\x8b"):
        content = _gunzip(content)
    source = Source(name_of(path), content)
    if source.is_workbook:
        return source
    content = _as_utf8(content, encoding).rstrip(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return source._replace(content=content)


def most_expanded(n_bytes: int) -> int:
    return max(_FREE_BYTES, _MOST_EXPANSION * n_bytes)


def check_expansion(n_expanded: int, n_bytes: int) -> None:
    if n_expanded > most_expanded(n_bytes):
        raise ValueError(
            f"It expands to more than {most_expanded(n_bytes):,} bytes, the limit for its size. "
            "If you trust it, unpack it or save it as CSV."
        )


def check_declared(n_nodes: int) -> int:
    if not 0 < n_nodes <= MOST_NODES:
        raise ValueError(f"It declares {n_nodes:,} nodes; the limits are 1 and {MOST_NODES:,}.")
    return n_nodes


def check_entities(content: bytes) -> None:
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise ValueError("It defines XML entities, which are never expanded. Remove its DOCTYPE.")


def _gunzip(packed: bytes) -> bytes:
    parts, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while part := stream.read(1 << 22):
                check_expansion(size := size + len(part), len(packed))
                parts.append(part)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"Its gzip compression is damaged: {error}") from None
    return b"".join(parts)


def _as_utf8(content: bytes, encoding: str | None) -> bytes:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("It is an old or a locked Excel workbook. Save it as .xlsx or as CSV.")
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if not (encoding or marked) and content.isascii() and b"\0" not in content:
        return content
    for candidate in [encoding or marked] if encoding or marked else ["utf-8", "cp1252"]:
        try:
            text = content.decode(str(candidate))
        except UnicodeError:
            continue
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is no text encoding.") from None
        if "\0" not in text:
            return unicodedata.normalize("NFC", text.removeprefix("\ufeff")).encode()
    raise ValueError(
        "It is not text in UTF-8, UTF-16 or Windows-1252. If it is text, pass encoding=."
    )
