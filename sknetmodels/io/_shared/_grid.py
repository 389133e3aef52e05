"""From delimited text, or from a sheet, to rows of cells."""

from __future__ import annotations

import csv
import io
import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..._utils import Array, warn
from ._limits import MOST_EMPTY_COLUMNS, check_table
from ._source import HEAD, Source
from ._values import are_numbers, is_number

SPACE = " "
_COMMENT = re.compile(r"\s*([#%]+|//)")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_BESIDE_HEADER = re.compile(
    r'(?:source|target|from|to|ego|alter|sender|receiver)"? *([\t;,|]) *"?'
    r"(?:source|target|from|to|ego|alter|sender|receiver)\b",
    re.IGNORECASE,
)
_MARKS = b",;\t| "
_WIDE = 100  # fields
_BRACES = re.compile(r"([ \t,;])\{(?:'[^\n]{0,2000})?\}$", re.MULTILINE)


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, trimmed, each with the number of its line."""

    rows: list[list[str]]
    lines: list[int]
    comments: list[str] = field(default_factory=list)  # those above the rows
    delimiter: str = ""
    margin: int = 0  # empty columns that were cut from the left
    gaps: list[int] = field(default_factory=list)  # lines that hold empty cells only
    quoted: frozenset[int] = frozenset()  # lines whose first field is in quotes
    is_numbered: bool = False  # so that its rows are the nodes, in their order

    @property
    def konect(self) -> str | None:
        """Return "sym", "asym" or "bip" if the first comment is KONECT's."""
        found = re.match(r"(a?sym|bip)(\s|$)", "".join(self.comments[:1]), re.IGNORECASE)
        return found[1].lower() if found else None

    @property
    def konect_sizes(self) -> list[int]:
        """Return the numbers of ties, rows and columns, if a comment of KONECT's gives them."""
        remarks = self.comments[1:2] if self.konect else self.comments
        found = re.fullmatch(r"\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*", "/".join(remarks))
        return [int(x) for x in found.groups()] if found else []

    def untrimmed(self) -> Grid:
        """Put back the empty rows and columns, which in a matrix may be unobserved nodes."""
        rows = {
            line: [""] * self.margin + row for line, row in zip(self.lines, self.rows, strict=True)
        }
        rows |= dict.fromkeys(self.gaps, [""] * max(map(len, rows.values())))
        lines = sorted(rows)
        return Grid([rows[line] for line in lines], lines, self.comments, self.delimiter)

    def without_margin(self) -> Grid:
        """Only leading columns may go here: any other may be one of a matrix."""
        margin = min((next(k for k, x in enumerate(row) if x) for row in self.rows), default=0)
        if not margin:
            return self
        return replace(self, rows=[row[margin:] for row in self.rows], margin=self.margin + margin)

    def after(self, count: int) -> Grid:
        last = max(self.lines[:count], default=0)
        gaps = [line for line in self.gaps if line > last]
        return replace(self, rows=self.rows[count:], lines=self.lines[count:], gaps=gaps)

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


def width_of(rows: list[list[str]]) -> int:
    return max((k + 1 for row in rows for k, cell in enumerate(row) if cell), default=0)


def words(line: str) -> list[str]:
    """Split at white space, but not within double quotes."""
    if '"' not in line:
        return line.split()
    return [plain or quoted.replace('""', '"') for quoted, plain in _WORD.findall(line)]


def read_grid(source: Source, delimiter: str | None, tags: bool = False) -> Grid:
    """With ``tags``, labels are known to start as comments do."""
    check_table((source := without_padding(source)).content)
    return split(source.text, delimiter, tags)


def sheet_grid(rows: Iterable[tuple[int, list[str]]]) -> Grid:
    return _trimmed(rows, "", False)


def without_padding(source: Source) -> Source:
    """A spreadsheet saves every column that was ever formatted, however many are empty."""
    content = source.content
    run = (bytes([x]) for x in _MARKS if bytes([x]) * MOST_EMPTY_COLUMNS + b"\n" in content[:HEAD])
    if (mark := next(run, None)) is None:
        return source
    width = most = 0
    lines = []
    for line in io.BytesIO(content):
        line = line.removesuffix(b"\n")
        lines.append(
            (kept := line.rstrip(mark), n_marks := kept.count(mark), len(line) - len(kept))
        )
        width, most = max(width, n_marks), max(most, n_marks + lines[-1][2])
    if most - width < MOST_EMPTY_COLUMNS:
        return source
    cut = (kept + mark * min(n_empty, width - n_marks) for kept, n_marks, n_empty in lines)
    return source._replace(content=b"\n".join(cut))


def split(text: str, delimiter: str | None = None, tags: bool = False) -> Grid:
    if stated := re.match(r'"?sep=(.)"?[^\w\n]*\n', text):
        delimiter, text = delimiter or stated[1], text[stated.end() - 1 :]
    if _BRACES.search(text[:2000]):
        text = _BRACES.sub(_weight_in_braces, text)
    delimiter = delimiter or find_delimiter(text[: 1 << 18])
    lines = text.split("\n") if '"' in text else []
    quoted = frozenset(k for k, line in enumerate(lines, 1) if line.lstrip(" ").startswith('"'))
    return _trimmed(fields(text, delimiter), delimiter, tags, quoted)


def _weight_in_braces(match: re.Match[str]) -> str:
    """networkx writes an edge's attributes as a dict, which is searched and never evaluated."""
    found = re.search(r"'weight': (?:np\.\w+\()?([^,)}]+)", match[0])
    if not found and re.search(r"': (np\.|[-\d])", match[0]):
        raise ValueError(
            f"The attributes {match[0][1:60]} have a number, but no 'weight'. Rename it."
        )
    return match[1] + (found[1] if found else "1")


def fields(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # A remark may hold a stray quote, and so is kept from the parser.
    lines = [
        line.replace('"', "") if line.startswith(("# ", "% ")) else line
        for line in text.split("\n")
    ]
    if delimiter == SPACE:
        yield from enumerate(map(words, lines), 1)
        return
    if '"' in text:  # the parser skips only plain spaces before a quote
        mark = re.escape(delimiter)
        padded = re.compile(rf'(^|{mark}) *[^\S {mark}][^\S{mark}]*(?=")')
        if re.search(rf'[^\S \n{mark}] *"', text):
            lines = [padded.sub(r"\1", line) for line in lines]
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


def find_delimiter(text: str) -> str:
    """Return the delimiter beside a usual header, or else the one that most lines hold."""
    lines = [line for line in text.split("\n")[:300] if line.strip()]
    lines = [line for line in lines if not line.startswith(("# ", "% "))] or lines or [""]
    if beside := _BESIDE_HEADER.search("\n".join(lines[:30])):
        return beside[1]
    body = lines[len(lines) // 3 :]
    spaced = [words(line) for line in body]
    if not any("\t\t" in line for line in lines) and _is_spaced(spaced, lines[0]):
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


def _trimmed(
    numbered: Iterable[tuple[int, list[str]]],
    delimiter: str,
    tags: bool,
    quoted: frozenset[int] = frozenset(),
) -> Grid:
    rows: list[list[str]] = []
    shared: dict[str, str] = {}
    lines, gaps, remarks = [], [], []
    for line, raw in numbered:
        row = [cell.strip() for cell in raw]
        if len(row) > _WIDE:  # a matrix repeats a few values, which its cells can share
            row = list(map(shared.setdefault, row, row))
        if not any(row):
            gaps += [line] * (len(row) > 1)
        elif line not in quoted and _is_comment(row, delimiter, tags, rows[0] if rows else []):
            remarks.append((line, row))
        else:
            rows.append(row)
            lines.append(line)
    if rows and len(rows) < len(rows[0]) and all(_COMMENT.match(row[0]) for row in rows):
        # In a matrix of hashtags, one with empty cells is an unobserved node.
        nodes = [x for x in remarks if len(x[1]) == len(rows[0]) and " " not in x[1][0]]
        nodes = [x for x in nodes if not any(x[1][1:]) and delimiter != SPACE]
        remarks = [x for x in remarks if x not in nodes]
        lines, rows = map(list, zip(*sorted([*nodes, *zip(lines, rows, strict=True)]), strict=True))
    _warn_of_lost_rows(remarks, rows, lines, delimiter)
    top = _count_remarks(rows[:200], lines, quoted) if delimiter == SPACE and not tags else 0
    remarks = sorted([*remarks, *zip(lines[:top], rows[:top], strict=True)])
    rows, lines = rows[top:], lines[top:]
    comments = [
        _COMMENT.sub("", (delimiter or ",").join(row), 1).strip(" ")
        for line, row in remarks
        if not lines or line < lines[0]
    ]
    if lines and not delimiter:  # a sheet does not store its empty rows
        gaps = sorted(set(range(1, min(lines[-1], 2 * len(lines) + 10))) - set(lines))
    return Grid(rows, lines, comments, delimiter, gaps=gaps, quoted=quoted).without_margin()


def _warn_of_lost_rows(
    remarks: list[tuple[int, list[str]]], rows: list[list[str]], lines: list[int], delimiter: str
) -> None:
    """A label such as '% fat' starts as a comment does."""
    labels = {cell for row in rows[:200] for cell in row[:2] if not is_number(cell)}
    for line, row in remarks if rows else []:
        at = bisect(lines, line)
        near = rows[max(at - 1, 0) : at + 1]
        if len(row) < 2 or not row[1] or all(len(row) != len(x) for x in near):
            continue
        if not at:  # here it may well be a header or a title
            is_row = delimiter != SPACE and bool(labels & set(row[:2]))
        elif delimiter == SPACE:  # any remark has fields, so they must be of the rows' kinds
            kinds = [list(map(is_number, x[1:])) for x in near]
            is_row = list(map(is_number, row[1:])) in kinds or bool(_COMMENT.match(row[1]))
        else:
            is_row = True
        if is_row:
            advice = "put its first field in quotes" if delimiter else "change its first cell"
            warn(f"Line {line} is read as a comment. If it is a row, {advice}.")


def _is_comment(row: list[str], delimiter: str, tags: bool, header: list[str]) -> bool:
    """A label may be a hashtag, so a mark that touches a word needs a line without other fields."""
    if not (mark := _COMMENT.match(row[0])):
        return False
    rest = row[0][mark.end() :]
    if not rest and delimiter != SPACE and any(row[1:]):
        return False  # a column called #
    return not rest or rest[0].isspace() or not (tags or any(row[1:]) or row[0] in header)


def _count_remarks(rows: list[list[str]], lines: list[int], quoted: frozenset[int]) -> int:
    """Between spaces, '#my network' has fields too. It is a row if it looks like those below."""
    for k, row in enumerate(rows[:-1]):
        if lines[k] in quoted or not _COMMENT.match(row[0]):
            return k
        below = [x for x in rows[k + 1 :] if len(x) == len(rows[-1])]
        labels = {cell for x in below for cell in x[:2]}
        if row[0] in labels or _COMMENT.match(row[1]):
            return k
        if len(row) != len(rows[-1]) or _BESIDE_HEADER.search(",".join(row)):
            continue
        if all(
            are_numbers([cell]) or not are_numbers(x[at] for x in below)
            for at, cell in enumerate(row[1:], 1)
        ):
            if not (row[1] in labels or any(map(is_number, row))):
                warn(f"Line {lines[k]} is read as a row. If it is a comment, start it with '# '.")
            return k
    return max(len(rows) - 1, 0)
