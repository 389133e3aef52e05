"""From a path or an open file to its content."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ._limits import check_expansion

HEAD = 1 << 18  # bytes from which the format is told
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}
_BINARY = {
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s:.{257})ustar(\0|  \0)",
    "r": rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0{3}[\2\3]|B\n[\2\3]\0|A\r?\n[23]\r?\n\d{6}\s",
    "ucinet": rb"\x05(DATE:|[Vv]\d{4})",
}
_UNREAD = {
    "an old or a locked Excel workbook": rb"\xd0\xcf\x11\xe0",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF",
    "a NumPy file": rb"\x93NUMPY",
    "a Parquet or Arrow file": rb"PAR1\x15|ARROW1\0",
    "a pickle, which is never opened": rb"\x80[\x02-\x05]",
    "an SPSS or Stata file": rb"\$FL[23]@|<stata_dta>",
    "compressed by Zstandard, 7-Zip or RAR": rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a",
}
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)")
_FENCED = re.compile(rb"```\w*(\n.*\n)```\s*", re.DOTALL)
_INVISIBLE = re.compile(r"[\ufeff\u200b\u2060](?:(?<!\w.)|(?!\w))")  # unless within a word


class Source(NamedTuple):
    name: str
    content: bytes  # if it is text, UTF-8 with \n for line ends
    kind: str = "text"  # or "zip", "tar", "r", "ucinet"
    encoding: str | None = None  # as the user gave it, for the text within a binary file
    beside: Callable[[str], bytes | None] = lambda name: None  # reads a file of the same folder

    @property
    def text(self) -> str:
        return self.content.decode()

    @property
    def suffix(self) -> str:
        return Path(re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())).suffix

    def head(self) -> str:
        """Return the whole lines among the first `HEAD` bytes of a text."""
        part = self.content[:HEAD] if self.kind == "text" else b""
        if len(self.content) > HEAD:
            part = part.rpartition(b"\n")[0] or part
        return part.decode(errors="ignore")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line that is not empty, trimmed, with its number."""
        for number, line in enumerate(io.BytesIO(self.content), 1):
            if text := line.decode().strip():
                yield number, text


def name_of(path: Any, default: str = "the file") -> str:
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", None)
    return Path(name).name if isinstance(name, str | os.PathLike) else default


@contextmanager
def naming(path: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot read {name_of(path)}. {error}") from None


def load(path: Any, encoding: str | None) -> Source:
    is_path = isinstance(path, str | os.PathLike)
    if not (is_path or hasattr(path, "read")):
        raise TypeError(f"Expected a path or an open file, not {type(path).__name__}.")
    content = Path(path).expanduser().read_bytes() if is_path else path.read()
    if isinstance(content, str):
        content, encoding = content.removeprefix("\ufeff").encode(errors="replace"), None
    place = path if is_path else getattr(path, "name", None)

    def beside(name: str) -> bytes | None:
        if not isinstance(place, str | os.PathLike):
            return None
        other = Path(place).expanduser().with_name(name)
        return other.read_bytes() if other.is_file() else None

    return as_source(name_of(path), content, encoding)._replace(beside=beside)


def as_source(name: str, content: bytes, encoding: str | None) -> Source:
    if name.lower().endswith((".##h", ".##d")):  # numbers may start with any bytes
        return Source(name, content, "ucinet", encoding)
    content = _expanded(content)
    for kind, start in _BINARY.items():
        if re.match(start, content):
            return Source(name, content, kind, encoding)
    for what, start in _UNREAD.items():
        if re.match(start, content):
            raise ValueError(f"It is {what}. Save it as .xlsx or as CSV.")
    content = _as_utf8(content, encoding).rstrip(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if fenced := _FENCED.fullmatch(content):  # as it is copied from a page of Markdown
        content = fenced[1]
    return Source(name, content)


def _expanded(packed: bytes) -> bytes:
    for name, (start, opener) in _COMPRESSIONS.items():
        if re.match(start, packed):
            whole = io.BytesIO()
            try:
                with opener(io.BytesIO(packed)) as stream:
                    while part := stream.read(1 << 22):
                        check_expansion(whole.tell() + len(part), len(packed))
                        whole.write(part)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"Its {name} compression is damaged: {error}") from None
            return whole.getvalue()
    return packed


def decoded(content: bytes, encodings: list[str]) -> str:
    """Return the text in the first of ``encodings`` that fits, with its accents composed."""
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is no text encoding.") from None
        if "\0" not in text:
            return _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
    raise ValueError(
        "It is not text in UTF-8, UTF-16 or Windows-1252. If it is text, pass encoding=."
    )


def _as_utf8(content: bytes, encoding: str | None) -> bytes:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if stated := encoding or marked:
        return decoded(content, [stated]).encode()
    if content.isascii() and b"\0" not in content:
        return content
    # Editors save as UTF-8 and leave the declaration, and no other text is UTF-8 by chance.
    candidates = ["utf-8", "cp1252"]
    if found := _DECLARED_ENCODING.match(start):
        name = found[1].decode()
        is_western = re.fullmatch(r"iso.?8859.?1|latin.?1|utf.*", name, re.IGNORECASE)
        candidates.insert(2 if is_western else 1, name)
    return decoded(content, candidates).encode()
