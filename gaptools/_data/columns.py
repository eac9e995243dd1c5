"""Columns taken from whatever the caller holds, and the naming of rows at fault."""

import datetime
import difflib
import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.arrays import Bools, Ints
from gaptools._base.errors import DataError
from gaptools._data.wording import check_choice, counted, listing, named, show, warn_of_input

OnMissing: TypeAlias = Literal["error", "drop"]
_T = TypeVar("_T")

_CONSTANTS = int, float, np.number, np.datetime64, datetime.date, datetime.timedelta
_LIKE_A_DATE = re.compile(r"\d{1,4}[-/. ]?\w{1,9}[-/. ]?\d{2,4}([T ].*)?|\w+ \d\d?,? \d{4}")
_SELECTIVE = {
    "unseen": ("where an event was not seen", "makes events look too common"),
    "seen": ("where an event was seen", "makes events look too rare"),
    "either": ("in rows with an event and in rows without", "can bias the estimates"),
    "logged": ("in the log of events", "can bias the estimates"),
}


@dataclass
class Reading:
    """What the caller declared about the cells. Timedeltas and dates fill in a missing unit."""

    missing: OnMissing = "error"
    unit: str | None = None
    codes: Any = None
    dayfirst: bool | None = None
    first_year: int | None = None
    # Where to send a competing event, which depends on the call that was made.
    on_competing: str = "A death that ends the series is False here, and is marked by competing=."


class Column(NamedTuple):
    """One column of input. ``label`` is what messages call it; ``name`` is the caller's own."""

    values: NDArray[Any]
    label: str
    name: str | None = None


def simplified(name: object) -> str:
    """A name without case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", str(name))).casefold()


def find_name(wanted: object, names: Sequence[Hashable], noun: str = "column") -> int:
    """The position of a name. An exact match wins; failing that, case and spaces are ignored."""
    if not isinstance(wanted, Hashable):
        raise DataError(f"Give the name of one {noun}, not a {type(wanted).__name__}.")
    simple = [simplified(name) for name in names]
    found = [j for j, name in enumerate(names) if name == wanted]
    found = found or [j for j, name in enumerate(simple) if name == simplified(wanted)]
    if len(found) == 1:
        return found[0]
    if found:
        matches = listing([names[j] for j in found])
        raise DataError(f"{show(wanted)} matches several {noun}s: {matches}. Rename all but one.")
    close = difflib.get_close_matches(simplified(wanted), simple, n=3)
    near = [names[simple.index(name)] for name in close]
    hint = f" The nearest: {listing(near)}." if near else ""
    known = f"The {noun}s are {listing(names, 20)}." if names else f"There are no {noun}s."
    raise DataError(f"There is no {noun} {show(wanted)}.{hint} {known}")


def _is_polars(table: object) -> bool:
    return type(table).__module__.startswith("polars.")


def _from_polars(table: Any) -> Any:
    """Convert column by column, as Polars' ``to_pandas`` needs pyarrow. Anything else is kept."""
    if not _is_polars(table):
        return table
    if hasattr(table, "collect"):
        table = table.collect()
    if hasattr(table, "columns"):
        return pd.DataFrame({name: _from_polars(table[name]) for name in table.columns})
    if type(table.dtype).__name__ == "Enum":
        values: Any = pd.Categorical(table.to_list(), table.dtype.categories.to_list())
    elif table.dtype.is_integer() and table.null_count():  # As floats, long ids would merge.
        values = pd.array(table.to_list())
    else:
        values = table.to_numpy()
    series = pd.Series(values, name=table.name or None)
    zone = getattr(table.dtype, "time_zone", None)
    return series if zone is None else series.dt.tz_localize("UTC").dt.tz_convert(zone)


def as_frame(table: Any, argument: str) -> pd.DataFrame:
    """A pandas frame from a pandas or Polars frame, a dict of columns or a list of records."""
    if isinstance(table, str | PathLike):
        raise DataError(f"{argument} must be a table. To read a file, use gt.read_table(path).")
    try:
        table = _from_polars(table)
        if isinstance(table, Mapping):
            table = {name: _from_polars(column) for name, column in table.items()}
        elif hasattr(type(table), "to_pandas"):
            table = table.to_pandas()
        return table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise DataError(f"{argument} must be a table of equally long columns: {error}") from None


def _column_of(series: "pd.Series[Any]", argument: str) -> Column:
    if isinstance(series.dtype, np.dtype):
        values = series.to_numpy()
    elif series.dtype.kind in "iuf":
        is_short = series.dtype.name.lower().startswith(("float32", "float["))
        values = series.to_numpy(dtype=np.float32 if is_short else float, na_value=np.nan)
    else:
        values = series.to_numpy(dtype=object)
    if series.name is None:
        return Column(values, argument)
    name = series.name if isinstance(series.name, str) else None
    return Column(values, f"{argument} (column {show(series.name)})", name)


def _as_array(given: Any, argument: str) -> NDArray[Any]:
    if isinstance(given, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(given), np.array(None), given.data.astype(object))
    try:
        array = np.asarray(given)
    except ValueError:
        advice = "Give every subject a value for each gap, with None for a gap never begun."
        raise DataError(f"The rows of {argument} differ in length. {advice}") from None
    if array.ndim == 2 and isinstance(given, list | tuple) and array.shape[1] > max(len(array), 10):
        raise DataError(
            f"{argument} is a list of {counted(len(array), 'row')} of {array.shape[1]:,} values, "
            "but a row is one subject. Join columns with np.column_stack, or rows with np.array."
        )
    # NumPy turns [1.5, ">2", nan] into text throughout, which would hide the missing value.
    return np.array(given, dtype=object) if array.dtype.kind in "US" else array


def factorized(column: Column) -> tuple[Ints, NDArray[Any]]:
    """Each row's place among the column's distinct values, -1 if missing, and those values."""
    values = column.values
    try:
        return pd.factorize(values.astype(float) if values.dtype.kind == "f" else values)
    except TypeError as error:
        raise DataError(f"{column.label} must hold one value in each cell ({error}).") from None


class Source:
    """The input of one call: hands out its columns, checks that they line up, and names rows.

    With a ``frame``, a string stands for one of its columns. With ``ids``, rows are subjects
    and are named by id.
    """

    def __init__(self, frame: Any, reading: Reading, ids: "pd.Series[Any] | None" = None) -> None:
        check_choice("missing", reading.missing, ("error", "drop"))
        self.reading, self.ids = reading, ids
        self.frame = None if frame is None else as_frame(frame, "frame")
        self._frame_has_index = _has_index(frame)
        # The first argument that is read sets the number of rows.
        self._first, self.length = ("", 0) if ids is None else ("id", len(ids))
        self.index: Any = None
        self.dropped: Bools | None = None
        self.notes: list[str] = []

    def table(self, given: Any, argument: str) -> pd.DataFrame:
        """Named columns of the frame, or a table of the caller's own."""
        too_few_for_values = isinstance(given, list) and len(given) != self.length
        if self._are_names(given) or (too_few_for_values and _is_text(given)):
            table = self._named([given] if isinstance(given, str | int) else list(given), argument)
            has_index = self._frame_has_index
        else:
            table, has_index = as_frame(given, argument), _has_index(given)
        self._line_up(len(table), argument, table.index if has_index else None)
        return table

    def columns(self, given: Any, argument: str) -> list[Column]:
        """One column for each event of the series."""
        if isinstance(given, Column):
            return [given]
        if isinstance(given, pd.Series):
            self._line_up(len(given), argument, given.index)
            return [_column_of(given, argument)]
        if isinstance(given, pd.DataFrame | Mapping) or _is_polars(given) or self._are_names(given):
            table = self.table(given, argument)
            return [_column_of(series, argument) for _, series in table.items()]
        is_list = isinstance(given, list | tuple) and len(given) > 0
        if is_list and all(isinstance(item, pd.Series) or _is_polars(item) for item in given):
            return [self.column(series, argument) for series in given]
        array = _as_array(given, argument)
        if array.ndim not in (1, 2):
            advice = "Give a row for each subject and a column for each event."
            raise DataError(f"{argument} has shape {array.shape}. {advice}")
        self._line_up(len(array), argument)
        if array.ndim == 1:
            return [Column(array, argument)]
        return [Column(array[:, k], f"{argument}[:, {k}]") for k in range(array.shape[1])]

    def column(self, given: Any, argument: str) -> Column:
        """Exactly one column."""
        return _only(self.columns(given, argument), argument)

    def series(self, given: Any, argument: str) -> "pd.Series[Any]":
        """Exactly one column, with its pandas type."""
        return _only([series for _, series in self.table(given, argument).items()], argument)

    def optional(self, given: Any, argument: str) -> Column | None:
        """One column, if it was given."""
        return None if given is None else self.column(given, argument)

    def is_constant(self, given: Any) -> bool:
        """Whether this is one number or date for everybody, and no column or column's name."""
        if isinstance(given, str):
            is_value = _LIKE_A_DATE.fullmatch(given.strip()) is not None
        else:
            is_value = isinstance(given, _CONSTANTS) and not isinstance(given, bool)
        names = [] if self.frame is None else list(self.frame.columns)
        return is_value and simplified(given) not in map(simplified, names)

    def column_or_constant(self, given: Any, argument: str) -> Column | None:
        """One column, or one value for everybody, if either was given."""
        if self.is_constant(given):
            return _column_of(pd.Series([given]).repeat(self.length), argument)
        return self.optional(given, argument)

    def rows(self, at_fault: Bools) -> str:
        """The first rows at fault, by the caller's own labels where there are any."""
        places = np.flatnonzero(at_fault)
        noun, known = ("row", self.index) if self.ids is None else ("subject", self.ids.array)
        return named(noun, places if known is None else known[places])

    def kept(self, rows: Bools) -> Bools:
        """Those of the rows that are not being dropped."""
        return rows if self.dropped is None else rows & ~self.dropped

    def refuse(self, at_fault: Bools, problem: str, advice: str) -> None:
        """If any row is at fault, raise an error that gives the problem, the rows and a fix."""
        if at_fault.any():
            place = "in" if self.ids is None else "for"
            raise DataError(f"{problem} {place} {self.rows(at_fault)}. {advice}")

    def check(self, at_fault: Bools, problem: str, advice: str) -> None:
        """Like `refuse`, but a fault in a subject who is being dropped is none."""
        self.refuse(self.kept(at_fault), problem, advice)

    def need(self, absent: Bools, label: str, advice: str = "Fill it in", only: str = "") -> None:
        """A needed value that is absent is an error, or a subject to drop and to count.

        ``only`` is a key of ``_SELECTIVE`` if the outcome decides who lacks the value.
        """
        absent = self.kept(absent)
        if not absent.any():
            return
        if self.reading.missing == "error":
            drop = ", or pass missing='drop' to leave these subjects out and have them counted"
            self.refuse(absent, f"{label} is missing", f"{advice}{'' if only else drop}.")
        if only:
            where, effect = _SELECTIVE[only]
            problem = f"{label} is missing {where} ({self.rows(absent)})"
            warn_of_input(f"{problem}. Dropping such subjects {effect}. {advice}.")
        self.dropped = absent.copy() if self.dropped is None else self.dropped | absent

    def _are_names(self, given: Any) -> bool:
        """Without a frame, a list of strings is values written as text ("yes", ">12")."""
        if self.frame is not None and isinstance(given, list | tuple | pd.Index):
            return _is_text(given)
        return isinstance(given, str) or (self.frame is not None and isinstance(given, int))

    def _named(self, names: list[Any], argument: str) -> pd.DataFrame:
        frame = self.frame
        if frame is None:
            problem = f"{argument} is given by name ({listing(names)}), but there is no table"
            raise DataError(f"{problem}. Pass it as frame=, or pass the columns themselves.")
        if any(name in frame.index.names and name not in frame.columns for name in names):
            frame = frame.reset_index(allow_duplicates=True).set_axis(frame.index)
        return frame.iloc[:, [find_name(name, list(frame.columns)) for name in names]]

    def _line_up(self, length: int, argument: str, index: Any = None) -> None:
        if not self._first:
            if length == 0:
                raise DataError(f"{argument} has no rows. At least one subject is needed.")
            self._first, self.length = argument, length
        elif length != self.length:
            sizes = f"{self._first} has {counted(self.length, 'row')} but {argument} has {length:,}"
            raise DataError(f"{sizes}. They must have the same length.")
        if self.index is None:
            self.index = index
        elif index is not None and not index.equals(self.index) and set(index) == set(self.index):
            raise DataError(
                f"{argument} has the same index labels as {self._first} in another order. Sort "
                "them alike, or pass .to_numpy() to pair their rows by position."
            )


def _has_index(table: Any) -> bool:
    """Whether the row labels are the caller's own, and not made up in converting the table."""
    parts = table.values() if isinstance(table, Mapping) else [table]
    return any(isinstance(part, pd.DataFrame | pd.Series) for part in parts)


def _is_text(items: Any) -> bool:
    return all(isinstance(item, str) for item in items)


def _only(columns: list[_T], argument: str) -> _T:
    if len(columns) != 1:
        raise DataError(f"{argument} must be one column, not {len(columns)}.")
    return columns[0]
