"""Columns of raw cells turned into numbers, dates, booleans or clean text."""

import datetime
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.errors import DataError, warn
from gaptools._data.columns import Column, Reading, find_name
from gaptools._data.dates import date_parts, parse_dates
from gaptools._data.durations import MISSING_WORDS
from gaptools._data.wording import check_choice, listing, show
from gaptools._io.cells import is_blank
from gaptools._io.numbers import Written, decimal_marks, looks_numeric, plainly

ColumnType: TypeAlias = Literal["text", "number", "date"]

# Among words, "-" may be the opposite of "+", so fewer spellings count as missing there.
_MISSING_TEXT = frozenset({"", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "NULL"})
# SAS and Stata export their special missing values as ._ and .a to .z.
_MISSING_NUMBER = MISSING_WORDS | {f".{letter}" for letter in "_abcdefghijklmnopqrstuvwxyz"}
_BOOLEANS = {"true": True, "false": False}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．＞", "0123456789.>")
# Leading zeros, or more digits than a float can hold, make it a code such as an id.
_CODE = re.compile(r"0[0-9]+|-?[0-9]{16,}")
_EARLIEST = np.datetime64("1600-01-01")  # Before it, 1001-01-01 is a site and a patient.


class Cells:
    """One column, worked on through its distinct values. ``kind`` is its type, if declared."""

    def __init__(self, column: "pd.Series[Any]", kind: ColumnType | None) -> None:
        self.name, self.kind = str(column.name), kind
        self.typed: pd.Series[Any] | None = None
        self._place, distinct = pd.factorize(column.to_numpy(dtype=object))
        self._all = [_tidied(cell) for cell in distinct]
        is_missing = [isinstance(c, str) and c.casefold() in _MISSING_NUMBER for c in self._all]
        self._known = ~np.array(is_missing, bool)
        self.values = [cell for cell, known in zip(self._all, self._known, strict=True) if known]
        self.texts = [cell for cell in self.values if isinstance(cell, str)]
        self.others = [cell for cell in self.values if not isinstance(cell, str)]

    def spread(self, values: Any, dtype: Any) -> NDArray[Any]:
        """The whole column, given what each of ``self.values`` has become."""
        # A missing cell has place -1, which picks the last entry.
        table = np.full(len(self._all) + 1, None, dtype=dtype)
        table[:-1][self._known] = values
        return table[self._place]

    def as_text(self) -> "pd.Series[Any]":
        """The cells as they are, but for stray spaces and the usual spellings of missing."""
        table = [None if cell in _MISSING_TEXT else cell for cell in self._all]
        if self.kind == "text":
            table = [str(cell) or None for cell in self._all]
        return pd.Series(np.array([*table, None], dtype=object)[self._place].tolist())


def _tidied(cell: Any) -> Any:
    if not isinstance(cell, str):
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).translate(_FULL_WIDTH).strip().strip("\u200b\ufeff")


def empty_blanks(frame: pd.DataFrame) -> None:
    """Blank text is missing, even in a file whose text is otherwise kept as it is."""
    for j, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "O" and (blank := column.astype(object).map(is_blank)).any():
            if isinstance(column.dtype, pd.CategoricalDtype):
                column = column.cat.remove_categories(list(filter(is_blank, column.cat.categories)))
            frame.isetitem(j, column.mask(blank).array)


def give_types(
    frame: pd.DataFrame,
    types: Mapping[str, ColumnType] | None,
    untidy: bool,
    *,
    decimal: str | None,
    separator: str | None,
    style: Reading,
) -> None:
    """Give columns their declared types, and ``untidy`` text the type that all its cells have."""
    if not isinstance(types, Mapping | None):
        raise DataError("types must be a dict, such as types={'id': 'text'}.")
    texts = [j for j, dt in enumerate(frame.dtypes) if dt.kind == "O" and dt.name != "category"]
    kinds: dict[int, ColumnType | None] = dict.fromkeys(texts if untidy else [])
    for name, declared in (types or {}).items():
        check_choice(f"The type of {name!r}", declared, get_args(ColumnType))
        kinds[find_name(name, list(frame))] = declared
    columns = [Cells(frame.iloc[:, j], kind) for j, kind in kinds.items()]
    notes = frame.attrs.setdefault("notes", [])
    free = [cells for cells in columns if cells.kind in (None, "number")]
    marks = decimal_marks([Written(c.name, c.texts) for c in free], decimal, separator)
    for cells, mark in zip(free, marks, strict=True):
        if cells.values and all(str(value).casefold() in _BOOLEANS for value in cells.values):
            cells.typed = _booleans(cells)
        elif mark and all(isinstance(value, int | float | Decimal) for value in cells.others):
            cells.typed = _numbers(cells, mark, notes)
        if cells.kind and (cells.typed is None or cells.typed.dtype.kind == "O"):
            misfits = [v for v in cells.values if not looks_numeric(str(v)) or _is_censored(str(v))]
            _refuse_type(cells, (misfits or cells.values)[0])
    _type_dates(list(filter(_holds_dates, columns)), style, notes)
    for j, cells in zip(kinds, columns, strict=True):
        frame.isetitem(j, (cells.as_text() if cells.typed is None else cells.typed).array)


def _type_dates(columns: list[Cells], style: Reading, notes: list[str]) -> None:
    """A column becomes dates if every cell is a date of its own."""
    distinct = [Column(np.array(c.values, object), f"column {show(c.name)}") for c in columns]
    try:
        parsed, ignored = parse_dates(distinct, style)
    except DataError as error:
        raise DataError(f"{error} If it holds ids, pass types={{'its name': 'text'}}.") from None
    if ignored:
        warn(
            f"Times with a zone ({listing(sorted(ignored))}) stand beside plain dates, and are "
            "given in local time, without it. To use them with times from another file, read "
            "those of both files as text, with types=.",
            UserWarning,
        )
    for cells, (dates, unreadable) in zip(columns, parsed, strict=True):
        if unreadable.any():
            if cells.kind:
                _refuse_type(cells, cells.values[unreadable.argmax()])
            continue
        _refuse_half_converted(cells)
        written = dates[[isinstance(value, str) for value in cells.values]]
        if not cells.kind and len(set(written)) < len(set(cells.texts)):
            notes.append(_kept_apart(cells, "date"))
        elif cells.kind or not (dates < _EARLIEST).all() or not len(dates):
            cells.typed = pd.Series(cells.spread(dates, "M8[us]"))


def _kept_apart(cells: Cells, kind: str) -> str:
    return (
        f"Column {show(cells.name)} stays text, as different cells would be one {kind}. "
        f"If it holds {kind}s, pass types={{{cells.name!r}: {kind!r}}}"
    )


def _refuse_type(cells: Cells, misfit: Any) -> None:
    raise DataError(
        f"types says that column {show(cells.name)} holds {cells.kind}s, but it has "
        f"{show(misfit)}. Correct the value, or leave the column out of types."
    )


def _is_censored(text: str) -> bool:
    return text[0] == ">" or text[-1] == "+"


def _booleans(cells: Cells) -> "pd.Series[Any]":
    flags = [_BOOLEANS[str(value).casefold()] for value in cells.values]
    column = pd.Series(cells.spread(flags, object))
    return column.astype("boolean" if column.isna().any() else "bool")


def _numbers(cells: Cells, decimal: str, notes: list[str]) -> "pd.Series[Any]":
    """Numbers, unless they are codes, are marked as censored, or would merge as 3.1 and 3.10 do."""
    plain = [plainly(v, decimal) if isinstance(v, str) else v for v in cells.values]
    written, texts = list(map(str, cells.values)), list(map(str, plain))
    stay = any(_is_censored(t) or (_CODE.fullmatch(t) and not cells.kind) for t in cells.texts)
    if not (stay or cells.kind) and cells.texts and len(set(map(float, plain))) < len(set(written)):
        stay = True
        notes.append(_kept_apart(cells, "number"))
    if stay:
        merges = len(set(texts)) < len(set(written)) and not any(map(_is_censored, texts))
        return pd.Series(cells.spread(written if merges else texts, object).tolist())
    numbers = cells.spread(list(map(float, plain)), float)
    whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return pd.Series(numbers.astype(np.int64) if whole else numbers)


def _holds_dates(cells: Cells) -> bool:
    if cells.kind or cells.typed is not None:
        return cells.kind == "date"
    are_dates = all(isinstance(value, datetime.date) for value in cells.others)
    return are_dates and all(map(date_parts, cells.texts))


def _refuse_half_converted(cells: Cells) -> None:
    """A spreadsheet that expects the other order swaps the dates it can, and leaves the rest."""
    days = [getattr(date, "day", 31) for date in cells.others]
    if len(days) < 3 or not cells.texts or max(days) > 12:
        return
    parts = [date_parts(text) or {} for text in cells.texts]
    if all(max(int(part.get("first", 0)), int(part.get("other", 0))) > 12 for part in parts):
        raise DataError(
            f"In column {show(cells.name)}, dates up to the 12th are stored as dates and later "
            f"ones, such as {show(cells.texts[0])}, as text. The spreadsheet has probably swapped "
            "day and month in the former. Read the original export instead, or retype the column."
        )
