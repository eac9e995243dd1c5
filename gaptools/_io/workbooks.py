"""Workbooks. openpyxl reads .xlsx, as it shows formulas and errors; calamine reads the rest.

Calamine gives a cell that shows an error as empty, so such cells are looked for separately.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from gaptools._base.errors import DataError, warn
from gaptools._data.wording import listing, named, show
from gaptools._io import access
from gaptools._io.access import check_size, library_warnings, optional_library, reading
from gaptools._io.cells import SAMPLE_ROWS, Row, cut_out_table, filled, first_data_row, is_blank

# A row's number and its filled cells, by column: one far-off cell must not widen every row.
Cells: TypeAlias = tuple[int, dict[int, Any]]
_ERROR = re.compile(r"#N/A|#NV|#[^\W\d][\w/]*[!?]|Err:\d+")
# OpenDocument stores an error as the text of a cell whose value is 0 or an empty string.
_SHOWN_IN_ODS = re.compile(
    r"<table:table-cell [^>]*(?<!/)>(?=\s*(?><office:annotation.*?</office:annotation>\s*)?"
    rf"<text:p>(?:{_ERROR.pattern})<)",
    re.DOTALL,
)
_UNCOMPUTED_IN_ODS = re.compile(r"<table:table-cell (?![^>]*value-type)[^>]*table:formula=[^>]*/>")
# Stands in the cells for a formula that no spreadsheet program has yet computed.
_NO_RESULT = "#NORESULT!"


def read_workbook(path: Path, sheet: str | None, header_row: int | None) -> pd.DataFrame:
    """The raw cells of the table."""
    parts: set[str] = set()
    if zipfile.is_zipfile(path):
        with reading(path, "a workbook"), zipfile.ZipFile(path) as archive:
            check_size(sum(part.file_size for part in archive.infolist()), "Unpacked, the workbook")
            parts = set(archive.namelist())
    is_old = access.first_bytes(path).startswith(access.OLD_EXCEL)
    if parts and not (is_old or parts & {"[Content_Types].xml", "content.xml"}):
        raise DataError(f"{path.name!r} is a zip archive. Unpack it, and read the table in it.")
    if "xl/workbook.bin" in parts:
        raise DataError(f"{path.name!r} is a binary workbook (.xlsb). Save it as .xlsx or CSV.")
    is_xlsx = not (is_old or "content.xml" in parts)
    cells, name = _read_xlsx(path, sheet) if is_xlsx else _read_other(path, sheet, is_old)
    if uncomputed := [number for number, row in cells if _NO_RESULT in row.values()]:
        raise DataError(
            f"Sheet {show(name)} has formulas with no stored results, in {named('row', uncomputed)}"
            ". Open the workbook in a spreadsheet program, recalculate it and save it again, or "
            "save the sheet as CSV."
        )
    errors = [
        f"{cell} in row {number}"
        for number, row in cells
        for cell in row.values()
        if isinstance(cell, str) and _ERROR.fullmatch(cell)
    ]
    if errors:
        warn(
            f"Sheet {show(name)} has cells that show an error: {listing(errors, 3)}. #N/A is read "
            "as missing, and other errors as text. Correct the formulas, or empty the cells.",
            UserWarning,
        )
    rows, places = _side_by_side(cells)
    return cut_out_table(rows, header_row, f"Sheet {name!r}", places)


def _read_xlsx(path: Path, sheet: str | None) -> tuple[list[Cells], str]:
    openpyxl = optional_library("openpyxl", "excel", "an Excel workbook")

    def cells_of(name: str) -> Iterator[Cells]:
        # Some programs record a wrong size for the sheet, and rows past it would be lost.
        book[name].reset_dimensions()
        return _filled_cells(book[name].iter_rows(values_only=True), None)

    # openpyxl warns of styles and extensions, which we do not read.
    quiet = library_warnings("ignore", "openpyxl")
    with reading(path, "an Excel workbook"), path.open("rb") as file, quiet:
        with closing(openpyxl.load_workbook(file, read_only=True)) as book:
            visible = {each.title: each.sheet_state == "visible" for each in book.worksheets}
            name = _choose_sheet(visible, cells_of, sheet)
            cells = list(cells_of(name))
        if any(_is_formula(cell) for _, row in cells for cell in row.values()):
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                book[name].reset_dimensions()
                _put_results(dict(cells), book[name].iter_rows(), _awaits_calculation(path))
    return [(i, kept) for i, row in cells if (kept := _without_blanks(row.items()))], name


def _put_results(cells: dict[int, dict[int, Any]], stored: Any, awaits_calculation: bool) -> None:
    """Replace each formula by its stored result. Empty text has the type "str", and is a result."""
    formulas = [
        (cells[i], j, row[j])
        for i, row in enumerate(stored, start=1)
        for j, cell in cells.get(i, {}).items()
        if _is_formula(cell) and row[j].value != cell
    ]
    # XlsxWriter stores 0 for every result.
    are_placeholders = awaits_calculation and all(not result.value for *_, result in formulas)
    for row, j, result in formulas:
        is_absent = result.value is None and result.data_type != "str"
        row[j] = _NO_RESULT if is_absent or are_placeholders else result.value


def _awaits_calculation(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return any(b'fullCalcOnLoad="1"' in archive.read(name) for name in parts)


def _read_other(path: Path, sheet: str | None, is_xls: bool) -> tuple[list[Cells], str]:
    kind = "an .xls or .ods workbook"
    xlrd = optional_library("xlrd", "excel", kind) if is_xls else None
    calamine = optional_library("python_calamine", "excel", kind)

    def cells_of(name: str) -> Iterator[Cells]:
        found = book.get_sheet_by_name(name)
        check_size(8 * found.total_height * found.total_width, f"Sheet {show(name)}")
        rows = found.to_python(skip_empty_area=False)
        if xlrd:
            with xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True) as old:
                for i, row in enumerate(old.sheet_by_name(name)):
                    for j, cell in enumerate(row):
                        if cell.ctype == xlrd.XL_CELL_ERROR:
                            rows[i][j] = xlrd.error_text_from_code[cell.value]
        return _filled_cells(rows, "")

    with reading(path, kind), path.open("rb") if is_xls else _errors_as_text(path) as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
        shown = calamine.SheetVisibleEnum.Visible
        visible = {each.name: each.visible == shown for each in book.sheets_metadata}
        name = _choose_sheet(visible, cells_of, sheet)
        return list(cells_of(name)), name


def _errors_as_text(path: Path) -> io.BytesIO:
    """A copy of an .ods workbook in which a cell that shows an error holds it as text."""

    def as_text(cell: re.Match[str]) -> str:
        repeats = "".join(re.findall(r' table:number-columns-repeated="\d+"', cell[0]))
        return f'<table:table-cell office:value-type="string"{repeats}>'

    marked = f"<table:table-cell ><text:p>{_NO_RESULT}</text:p></table:table-cell>"
    copy = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        for part in ("mimetype", "META-INF/manifest.xml", "content.xml"):
            text = _UNCOMPUTED_IN_ODS.sub(marked, source.read(part).decode())
            target.writestr(part, _SHOWN_IN_ODS.sub(as_text, text))
    return io.BytesIO(copy.getvalue())


def _filled_cells(rows: Iterable[Sequence[Any]], empty: Any) -> Iterator[Cells]:
    for number, row in enumerate(rows, start=1):
        present = ((j, cell) for j, cell in enumerate(row) if cell != empty)
        if cells := _without_blanks(islice(present, len(row) - row.count(empty))):
            yield number, cells


def _without_blanks(cells: Iterable[tuple[int, Any]]) -> dict[int, Any]:
    return {j: cell for j, cell in cells if not is_blank(cell)}


def _side_by_side(cells: list[Cells]) -> tuple[list[Row], list[int]]:
    """The rows without the columns that are empty throughout, and the places of the others."""
    places = sorted({j for _, row in cells for j in row})
    check_size(16 * len(cells) * len(places), "As a table, the sheet")
    return [Row(number, [row.get(j) for j in places]) for number, row in cells], places


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else "Formula" in type(cell).__name__


def _choose_sheet(
    visible: dict[str, bool], cells_of: Callable[[str], Iterator[Cells]], wanted: str | None
) -> str:
    """The sheet asked for, or the only one that holds a table of data."""
    if wanted is not None:
        return access.choose(wanted, list(visible), "sheet")
    samples = {name: list(islice(cells_of(name), SAMPLE_ROWS)) for name in visible if visible[name]}
    in_use = [name for name in samples if samples[name]]
    with_data = [name for name in in_use if _is_data(samples[name])]
    return access.choose(None, with_data or in_use or list(visible)[:1], "sheet")


def _is_data(cells: list[Cells]) -> bool:
    sample = _side_by_side(cells)[0]
    start = first_data_row(sample)
    return bool(start) and sum(len(filled(row)) > 1 for row in sample[start:]) > 1
