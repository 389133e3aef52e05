"""From an Excel workbook to the rows of its sheets."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from typing import Any
from unicodedata import normalize

from ._shared import MOST_EMPTY_COLUMNS, check_cells, check_entities, check_expansion

Rows = list[tuple[int, list[str]]]  # each with its number


def read_sheets(content: bytes) -> dict[str, Rows]:
    """Return the sheets that are filled."""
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
            sheets = {one.title: _sheet_cells(one) for one in book.worksheets}
    except ValueError:
        raise
    except Exception as error:  # openpyxl raises whatever its parts do
        raise ValueError(f"It is a zip archive, but no sound Excel workbook: {error}") from None
    return {name: rows for name, rows in sheets.items() if rows}


def _sheet_cells(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # which other programs state wrongly
    rows, n_cells = [], 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if (n_empty := row.count(None)) > MOST_EMPTY_COLUMNS:  # some far cell may be formatted
            n_filled = len(row) - n_empty
            near = row[: n_filled + MOST_EMPTY_COLUMNS // 10]
            if len(near) - near.count(None) == n_filled:
                row = near[: max((k + 1 for k, x in enumerate(near) if x is not None), default=0)]
        check_cells(n_cells := n_cells + len(row) + 1)
        cells = [int(x) if isinstance(x, float) and x.is_integer() else x for x in row]
        if any(x is not None for x in cells):
            rows.append((line, ["" if x is None else normalize("NFC", str(x)) for x in cells]))
    return rows
