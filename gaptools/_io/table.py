"""The one way in for a user's file."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

from gaptools._base.errors import DataError
from gaptools._data.columns import Reading
from gaptools._data.wording import check_choice
from gaptools._io import access, r_data
from gaptools._io.cells import ROW_NAMES, with_row_names
from gaptools._io.delimited import read_delimited
from gaptools._io.encodings import known_encoding
from gaptools._io.statistical import READSTAT, read_parquet, read_readstat, read_stata
from gaptools._io.values import ColumnType, empty_blanks, give_types
from gaptools._io.workbooks import read_workbook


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
    types: Mapping[str, ColumnType] | None = None,
) -> pd.DataFrame:
    """Read a file as people keep it, into a data frame.

    The encoding, the separator, the decimal mark and the header are found from the file. Titles,
    empty rows and stray spaces go, and NA, "." and the like become missing. A column becomes
    numbers, dates or booleans only if every cell is one; otherwise it stays text, as do codes
    with leading zeros, ids such as 3.1 and 3.10, and times such as ``">1740"``. Among numbers and
    dates, SAS's and Stata's special missing values, such as ``.a``, are missing too. What the file
    does not settle is an error that names the argument which does.

    Parameters
    ----------
    path : str or path
        A local file of at most 1 GB, unpacked. Delimited text (R's ``write.table`` too) and Stata
        (``.dta``) need nothing more. Other kinds need an extra, as in
        ``pip install "gaptools[excel]"``: ``excel`` (``.xlsx``, ``.xls``, ``.ods``), ``sas``
        (``.sas7bdat``, ``.xpt``), ``spss`` (``.sav``, ``.zsav``, ``.por``), ``parquet``, or ``r``
        (``.rds``, ``.rda``, ``.RData``).
    sheet : str, optional
        The worksheet, or the data frame of an ``.rda`` file, if more than one holds data.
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
        Whether the coded values of a Stata or SPSS file are replaced by their labels, which
        become categories in the order of the codes.
    types : dict, optional
        The type of any column, as in ``{"id": "text"}``: ``"text"``, ``"number"`` or ``"date"``.

    Returns
    -------
    pandas.DataFrame
        Its ``attrs["notes"]`` says how the file was read, and which rows were not data.

    Raises
    ------
    DataError
        If the file is damaged or cut short, or holds formulas whose results were never stored.

    Warns
    -----
    UserWarning
        If a row of units, of totals or of footnotes was left out, or if a workbook has cells
        that show an error. ``#N/A`` is read as missing, and other errors as their text. Also if
        times with a zone stand beside plain dates, and so are given in local time. Where every
        date has a zone, all are given in UTC.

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
    file = access.local_file(path)
    suffix, start = file.suffix.lower(), access.first_bytes(file)
    encoding = None if encoding is None else known_encoding(encoding)
    of_cells = {"header_row": header_row, "separator": separator}
    # In R's files and Parquet, text was meant as text. Elsewhere it may hold numbers or dates.
    untidy = True
    if suffix in r_data.SUFFIXES:
        _refuse_unused(file, **of_cells)
        frame, untidy = r_data.read_r(file, sheet, encoding, value_labels), False
    elif suffix == ".parquet" or start.startswith(access.PARQUET):
        _refuse_unused(file, sheet=sheet, encoding=encoding, **of_cells)
        frame, untidy = read_parquet(file), False
    elif suffix == ".dta" or suffix in READSTAT:
        is_byte_text = suffix != ".por" and "a".encode(encoding or "ascii") == b"a"
        unused = None if is_byte_text else encoding
        _refuse_unused(file, sheet=sheet, encoding=unused, **of_cells)
        frame = (read_stata if suffix == ".dta" else read_readstat)(file, encoding, value_labels)
    elif start.startswith((access.ZIP, access.OLD_EXCEL)):
        _refuse_unused(file, encoding=encoding, separator=separator)
        frame = read_workbook(file, sheet, header_row)
    else:
        access.refuse_foreign(file)
        _refuse_unused(file, sheet=sheet)
        frame, separator = read_delimited(file, encoding, separator, header_row)
    if not untidy:
        empty_blanks(frame)
    style = Reading(dayfirst=dayfirst, first_year=first_year)
    give_types(frame, types, untidy, decimal=decimal, separator=separator, style=style)
    if frame.columns[:1].tolist() == [ROW_NAMES]:
        return with_row_names(frame.iloc[:, 1:], pd.Index(frame.iloc[:, 0]))
    return frame


def _refuse_unused(file: Path, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise DataError(f"{name}={value!r} has no meaning for a file such as {file.name!r}.")
