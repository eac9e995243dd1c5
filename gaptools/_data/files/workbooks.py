"""Excel workbooks."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from gaptools._base.errors import DataError
from gaptools._data.columns import find_name
from gaptools._data.files.access import check_size, optional_library, reading
from gaptools._data.files.cells import (
    SAMPLE_ROWS,
    Row,
    Table,
    cut_out_table,
    filled,
    first_data_row,
    is_blank,
)
from gaptools._data.wording import listing, show


def read_workbook(path: Path, sheet: str | None, header_row: int | None) -> tuple[Table, str]:
    """The table, and the name of the sheet that it was on."""
    openpyxl = optional_library("openpyxl", "excel", "an Excel workbook")
    with reading(path, "an Excel workbook"), path.open("rb") as file, warnings.catch_warnings():
        # These are about styles and extensions, which we do not read.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        with zipfile.ZipFile(file) as archive:
            check_size(sum(part.file_size for part in archive.infolist()), "Unpacked, the workbook")
        with closing(openpyxl.load_workbook(file, read_only=True)) as book:
            name = _choose_sheet(book, sheet)
            rows = list(_rows(book[name]))
        formulas = [
            (row.number, j) for row in rows for j, cell in enumerate(row.cells) if _is_formula(cell)
        ]
        if formulas:
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                rows = list(_rows(book[name]))
            _check_calculated(formulas, rows, name)
    return cut_out_table(rows, header_row, delimited=False), name


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs record a wrong size for the sheet, and rows past it would be lost.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        if not all(map(is_blank, cells)):
            yield Row(number, cells)


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else "Formula" in type(cell).__name__


def _check_calculated(formulas: list[tuple[int, int]], rows: list[Row], name: str) -> None:
    cells = dict(rows)
    if all(number not in cells or cells[number][j] is None for number, j in formulas):
        raise DataError(
            f"Sheet {show(name)} has formulas with no stored results, the first in row "
            f"{formulas[0][0]}, and they would be read as missing. Open the workbook in a "
            "spreadsheet program and save it again, or save the sheet as CSV."
        )


def _choose_sheet(book: Any, wanted: str | None) -> str:
    """The sheet asked for, or the only one that holds a table of data."""
    names: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        return names[find_name(wanted, names, "sheet")]
    samples = {
        sheet.title: sample
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" and (sample := list(islice(_rows(sheet), SAMPLE_ROWS)))
    }
    candidates = [name for name, sample in samples.items() if _is_data(sample)] or list(samples)
    if len(candidates) > 1:
        raise DataError(
            f"The workbook has several sheets that may hold the data: {listing(candidates, 10)}. "
            f"Choose one, as in sheet={candidates[0]!r}."
        )
    return (candidates or names)[0]


def _is_data(sample: list[Row]) -> bool:
    start = first_data_row(sample)
    return bool(start) and sum(len(filled(row)) > 1 for row in sample[start:]) > 1
