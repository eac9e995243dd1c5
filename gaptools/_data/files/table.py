"""The one way in for a user's file."""

from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gaptools._base.errors import DataError, warn
from gaptools._data.dates import DateStyle
from gaptools._data.files.access import is_workbook, local_file
from gaptools._data.files.cells import Table, filled
from gaptools._data.files.delimited import read_delimited
from gaptools._data.files.statistical import SUFFIXES, read_statistical
from gaptools._data.files.values import typed_columns
from gaptools._data.files.workbooks import read_workbook
from gaptools._data.wording import check_choice, listing


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    first_year: int | None = None,
    value_labels: bool = True,
) -> pd.DataFrame:
    """Read a file as people keep it, into a data frame.

    The encoding, the separator, the decimal mark and the header are found from the file. Titles,
    empty rows and stray spaces go, and NA, "." and the like become missing. A column becomes
    numbers, dates or booleans only if every cell is one; otherwise it stays text, as do codes
    with leading zeros and times such as ``">1740"``. What the file does not settle is an error
    that names the argument which does.

    Parameters
    ----------
    path : str or path
        A local file of at most 1 GB, unpacked: delimited text, Excel (``.xlsx``, which needs
        openpyxl), Stata (``.dta``), or SAS and SPSS (``.sas7bdat``, ``.xpt``, ``.sav``,
        ``.zsav``, ``.por``, which need pyreadstat).
    sheet : str, optional
        The worksheet, if more than one holds data.
    header_row : int, optional
        The row of the column names, counted from 1 as an editor or spreadsheet shows it.
    encoding : str, optional
        Needed only for code pages other than Western European, which is assumed for text that
        is not Unicode unless it gives implausible words.
    separator : str, optional
        The character between fields.
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as 1,234 could be read two ways.
    dayfirst : bool, optional
        Whether 03/04/2020 is 3 April, where no date in the file shows the order.
    first_year : int, optional
        Where years have two digits, the first of the hundred years that they stand for.
    value_labels : bool
        Whether the coded values of a Stata or SPSS file are replaced by their labels.

    Returns
    -------
    pandas.DataFrame
        Its ``attrs["notes"]`` says how the file was read, and which rows were not data.

    Warns
    -----
    UserWarning
        If a row of units, of totals or of footnotes was left out.

    Examples
    --------
    >>> import gaptools as gt
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "export.csv")
    ...     _ = path.write_text("Trial export\\n\\nweeks;seen\\n12,5;yes\\n.;no\\n", "utf-16")
    ...     gt.read_table(path)
       weeks seen
    0   12.5  yes
    1    NaN   no
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    file = local_file(path)
    options: dict[str, Any] = {"decimal": decimal, "style": DateStyle(dayfirst, first_year)}
    if file.suffix.lower() in SUFFIXES:
        _refuse_unused(file, sheet=sheet, header_row=header_row, separator=separator)
        return _tidied(read_statistical(file, encoding, value_labels), options)
    if is_workbook(file):
        _refuse_unused(file, encoding=encoding, separator=separator)
        table, name = read_workbook(file, sheet, header_row)
        notes = [f"Sheet {name!r}"]
    else:
        _refuse_unused(file, sheet=sheet)
        table, encoding, separator = read_delimited(file, encoding, separator, header_row)
        notes = [f"Encoding {encoding}, separator {separator!r}"]
    columns = typed_columns(table.names, table.columns, separator=separator, **options)
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(table.names, axis="columns")
    frame.attrs["notes"] = notes + _report_left_out(table)
    return frame


def _refuse_unused(file: Path, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise DataError(f"{name}= has no meaning for a file such as {file.name!r}.")


def _tidied(frame: pd.DataFrame, options: dict[str, Any]) -> pd.DataFrame:
    """These files have types of their own, but their text is as untidy as any."""
    names = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind == "O" and not isinstance(dtype, pd.CategoricalDtype)
    ]
    cells = [frame[name].to_numpy(dtype=object) for name in names]
    columns = typed_columns(list(map(str, names)), cells, separator=None, **options)
    for name, column in zip(names, columns, strict=True):
        frame[name] = column
    frame.attrs["notes"] = []
    return frame


def _report_left_out(table: Table) -> list[str]:
    notes = [f"Row {row.number} is above the header: {listing(filled(row))}" for row in table.above]
    for row in table.set_aside:
        cells = listing(filled(row))
        notes.append(f"Row {row.number} was left out, as units, totals or a footnote: {cells}")
        warn(f"{notes[-1]}. Delete it from the file to be rid of this warning.", UserWarning)
    return notes
