"""From delimited text, or from a sheet, to rows of cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._arrays import Array
from .._warn import warn
from ._source import Source, check_entities, check_expansion
from ._values import are_numbers, is_number

SPACE = " "
_COMMENT = re.compile(r"\s*([#%]+|//)")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_BESIDE_HEADER = re.compile(
    r'(?:source|target|from|to|ego|alter|sender|receiver)"? *([\t;,|]) *"?'
    r"(?:source|target|from|to|ego|alter|sender|receiver)\b",
    re.IGNORECASE,
)
_BRACES = re.compile(r"([ \t,;])\{(?:'[^\n]{0,2000})?\}$", re.MULTILINE)
_MOST_CELLS = 200_000_000  # of a sheet


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, trimmed, each with the number of its line."""

    rows: list[list[str]]
    lines: list[int]
    comments: list[str] = field(default_factory=list)  # those above the rows
    delimiter: str = ""

    def after(self, count: int) -> Grid:
        return replace(self, rows=self.rows[count:], lines=self.lines[count:])

    def cells(self, width: int) -> Array:
        """Return the rows as an array, short ones filled with empty cells."""
        for row, line in zip(self.rows, self.lines, strict=True):
            if any(row[width:]):
                raise ValueError(
                    f"Line {line} has {len(row)} fields where {width} are expected. Put quotes "
                    "around any label that holds the delimiter."
                )
        cells = np.full((len(self.rows), width), "", dtype=object)
        for target, row in zip(cells, self.rows, strict=True):
            target[: len(row)] = row[:width]
        return cells


def words(line: str) -> list[str]:
    """Split at white space, but not within double quotes."""
    if '"' not in line:
        return line.split()
    return [plain or quoted.replace('""', '"') for quoted, plain in _WORD.findall(line)]


def read_grid(source: Source, delimiter: str | None, sheet: Any, usual: tuple[str, ...]) -> Grid:
    if source.is_workbook:
        return _trimmed(_sheet_rows(source.content, sheet, usual), "")
    return split(source.text, delimiter)


def split(text: str, delimiter: str | None = None) -> Grid:
    if stated := re.match(r'"?sep=(.)"?[^\w\n]*\n', text):
        delimiter, text = delimiter or stated[1], text[stated.end() - 1 :]
    if _BRACES.search(text[:2000]):
        text = _BRACES.sub(_weight_in_braces, text)
    delimiter = delimiter or _delimiter(text[: 1 << 18])
    return _trimmed(_fields(text, delimiter), delimiter)


def _weight_in_braces(match: re.Match[str]) -> str:
    """networkx writes an edge's attributes as a dict, which is searched and never evaluated."""
    found = re.search(r"'weight': (?:np\.\w+\()?([^,)}]+)", match[0])
    if not found and re.search(r"': (np\.|[-\d])", match[0]):
        raise ValueError(
            f"The attributes {match[0][1:60]} have a number, but no 'weight'. Rename it."
        )
    return match[1] + (found[1] if found else "1")


def _fields(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # A remark may hold a stray quote, and so is kept from the parser.
    lines = [
        line.replace('"', "") if line.startswith(("# ", "% ")) else line
        for line in text.split("\n")
    ]
    if delimiter == SPACE:
        yield from enumerate(map(words, lines), 1)
        return
    reader, line = (
        csv.reader((x + "\n" for x in lines), delimiter=delimiter, skipinitialspace=True),
        1,
    )
    try:
        for row in reader:
            if reader.line_num == len(lines) and row and row[-1].endswith("\n"):
                raise csv.Error("a quote is never closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"Line {line} cannot be split: {error}.") from None


def _delimiter(text: str) -> str:
    """Return the delimiter beside a usual header, or else the one that most lines hold."""
    lines = [line for line in text.split("\n")[:300] if line.strip()]
    lines = [line for line in lines if not line.startswith(("# ", "% "))] or lines or [""]
    if beside := _BESIDE_HEADER.search("\n".join(lines[:30])):
        return beside[1]
    body = lines[len(lines) // 3 :]
    spaced = [words(line) for line in body]
    if "\t\t" not in text and _is_spaced(spaced, lines[0]):
        return "\t" if all(len(x.split("\t")) >= len(words(x)) for x in body) else SPACE

    def share(mark: str) -> float:
        if mark == SPACE:
            return float(np.mean([len(row) > 1 for row in spaced])) - 0.5
        return min(float(np.mean([mark in re.sub('"[^"]*"', "", line) for line in body])), 0.8)

    return max(["\t", ";", ",", "|", SPACE], key=share)


def _is_spaced(rows: list[list[str]], first: str) -> bool:
    """Tell whether white space parts the fields, though they hold tabs or decimal commas too."""
    if any(len(row) < 2 or "," in row[0] + row[1] for row in rows) or first.startswith("\t"):
        return False
    if all(map(are_numbers, rows)):
        return True
    has_values = all(len(row) > 2 and is_number(row[2]) for row in rows)
    has_others = any(mark in first + "".join(rows[0]) for mark in "\t;|")
    return has_values and not has_others and "," not in "".join(words(first)[:2])


def _trimmed(numbered: Iterator[tuple[int, list[str]]], delimiter: str) -> Grid:
    rows: list[list[str]] = []
    lines, comments = [], []
    for line, raw in numbered:
        row = [cell.strip() for cell in raw]
        if not any(row):
            continue
        if _is_comment(row, delimiter, at_top=not rows):
            if rows and len(row) == len(rows[-1]) and all(map(_COMMENT.match, row[:2])):
                warn(f"Line {line} is read as a comment. If it is a tie, rename its nodes.")
            comments += [_COMMENT.sub("", (delimiter or ",").join(row), 1).strip(" ")] * (not rows)
        else:
            rows.append(row)
            lines.append(line)
    # Only leading columns may go here: any other may be one of a matrix.
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in rows), default=0)
    return Grid([row[margin:] for row in rows], lines, comments, delimiter)


def _is_comment(row: list[str], delimiter: str, at_top: bool) -> bool:
    """A label may be a hashtag, so a mark that touches a word needs a line without other fields."""
    if not (mark := _COMMENT.match(row[0])):
        return False
    rest = row[0][mark.end() :]
    if not rest and delimiter != SPACE and any(row[1:]):
        return False  # a column called #
    if not rest or rest[0].isspace() or not any(row[1:]):
        return True
    return at_top and delimiter == SPACE and len(row) > 3


def _sheet_rows(
    content: bytes, sheet: Any, usual: tuple[str, ...]
) -> Iterator[tuple[int, list[str]]]:
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            "Reading a workbook needs openpyxl. Install the 'excel' extra: pip install "
            '".[excel]" in the sknetmodels folder.'
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles that openpyxl does not know
            check_expansion(sum(part.file_size for part in archive.infolist()), len(content))
            for part in archive.infolist():
                check_entities(markup := archive.read(part))
                if re.search(rb"</f>(<v\s*/>|<v></v>)?</c>", markup) and b't="str"' not in markup:
                    raise ValueError("It has formulas without results. Open it in Excel and save.")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {
                one.title: _sheet_cells(one)
                for one in book.worksheets
                if sheet in (None, one.title)
            }
    except ValueError:
        raise
    except Exception as error:  # openpyxl raises whatever its parts do
        raise ValueError(f"It is a zip archive, but no sound Excel workbook: {error}") from None
    filled = [name for name, rows in sheets.items() if rows]
    filled = [name for name in filled if name.lower() in usual] or filled
    if len(filled) != 1:
        raise ValueError(f"Its sheets are {book.sheetnames}. Name the one to read, as sheet=.")
    yield from sheets[filled[0]]


def _sheet_cells(sheet: Any) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # which other programs state wrongly
    rows, n_cells = [], 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if (n_cells := n_cells + len(row) + 100) > _MOST_CELLS:
            raise ValueError(f"A sheet is limited to about {_MOST_CELLS:,} cells. Save it as CSV.")
        cells = [int(x) if isinstance(x, float) and x.is_integer() else x for x in row]
        if any(x is not None for x in cells):
            rows.append((line, ["" if x is None else str(x) for x in cells]))
    return rows
