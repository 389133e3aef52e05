"""The files within a zip or a tar archive. Nothing is written to disk."""

from __future__ import annotations

import io
import re
import tarfile
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePosixPath

from ._shared import Source, as_source, check_expansion

# What comes with the data: notes, pictures, scripts, and the other half of a UCINET dataset.
_NO_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^/]|~\$|(read_?me|licen[cs]e|citation|codebook|changelog|gprops)[^/]*$"
    r"|(notes?|about|info|description|metadata)\.(txt|json|xml)$|thumbs\.db$|desktop\.ini$)"
    r"|\.(md|rst|rtf|pdf|docx?|html?|png|jpe?g|gif|svg|bib|tex|py|r|do|ipynb|log|##d)$",
    re.IGNORECASE,
)
_SUFFIX = re.compile(r"\.(\w{1,4}|graphml|rdata|edges|nodes|##h)(\.(gz|bz2|xz))?$", re.IGNORECASE)


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # each method of compression has errors of its own
        raise ValueError(f"It is an archive that is damaged or locked: {error}") from None


def is_workbook(source: Source) -> bool:
    if source.kind != "zip":
        return False
    with _damage():
        names = zipfile.ZipFile(io.BytesIO(source.content)).namelist()
    if "mimetype" in names and "content.xml" in names:
        raise ValueError("It is an OpenDocument file. Save it as .xlsx or as CSV.")
    return "[Content_Types].xml" in names


def archived_files(source: Source) -> dict[str, Callable[[], Source]]:
    """Return the files of data. One goes by its bare name, unless another has that too."""
    with _damage():
        entries = _entries(source)
    n_expanded = sum(size for size, _ in entries.values())
    check_expansion(n_expanded, len(source.content))

    def content(path: str) -> bytes | None:
        with _damage():
            return entries[path][1]() if path in entries else None

    def file(path: PurePosixPath) -> Source:
        nonlocal n_expanded
        found = as_source(path.name, content(str(path)) or b"", source.encoding)
        if path not in opened:  # it may be compressed in turn
            opened.add(path)
            n_expanded += len(found.content) - entries[str(path)][0]
            check_expansion(n_expanded, len(source.content))
        return found._replace(beside=lambda name: content(str(path.with_name(name))))

    opened: set[PurePosixPath] = set()
    paths = [
        PurePosixPath(x) for x, (size, _) in entries.items() if size and not _NO_DATA.search(x)
    ]
    if any(path.name.startswith("out.") for path in paths):  # KONECT's, beside its descriptions
        paths = [path for path in paths if not path.name.startswith(("meta.", "ent.", "rel."))]
    if not paths:
        raise ValueError("It is an archive without a file of data.")
    for spell in (lambda x: _SUFFIX.sub("", x.name), lambda x: x.name, str):
        names = [spell(path) for path in paths]
        if max(Counter(names).values()) == 1:
            break
    return {name: partial(file, path) for name, path in zip(names, paths, strict=True)}


def _entries(source: Source) -> dict[str, tuple[int, Callable[[], bytes]]]:
    """Return each file's size, and what reads it."""
    stream = io.BytesIO(source.content)
    if source.kind == "zip":
        archive = zipfile.ZipFile(stream)
        return {
            _plain(x.filename): (x.file_size, partial(archive.read, x)) for x in archive.infolist()
        }
    with tarfile.open(fileobj=stream, mode="r:") as tar:
        files = [x for x in tar if x.isfile() and not x.issparse()]

    def read(file: tarfile.TarInfo) -> bytes:
        return source.content[file.offset_data : file.offset_data + file.size]

    return {_plain(x.name): (x.size, partial(read, x)) for x in files}


def _plain(path: str) -> str:
    return str(PurePosixPath(path.replace("\\", "/")))
