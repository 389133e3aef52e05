"""From an Excel workbook to the rows of one sheet."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ._source import check_entities, check_expansion

_MOST_CELLS = 200_000_000


def sheet_rows(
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
