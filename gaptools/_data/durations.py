"""Columns of times: numbers, timedeltas, and text such as ">1740"."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.arrays import Bools, Floats, widened
from gaptools._base.errors import DataError
from gaptools._data.columns import Column, Source, factorized
from gaptools._data.wording import check_choice, listing, warn_of_input

MISSING_WORDS = frozenset({"", ".", "-", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null"})

_FOR_DATES = "For dates use GapData.from_dates, or subtract the date of origin."
_DAYS_IN = {"days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}
_SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3_600.0}
_SECONDS |= {unit: days * 86_400.0 for unit, days in _DAYS_IN.items()}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TIME = re.compile(rf"(?P<above>>)?\s*(?P<number>{_NUMBER})\s*(?P<plus>\+)?", re.IGNORECASE)
_TIMEDELTAS = (datetime.timedelta, np.timedelta64)


def in_unit(elapsed: NDArray[np.timedelta64], unit: str) -> Floats:
    """Timedeltas as numbers. A year is 365.25 days, and a month a twelfth of that."""
    check_choice("unit", unit, list(_SECONDS))
    if np.datetime_data(elapsed.dtype)[0] in ("Y", "M"):
        raise DataError("Timedeltas in years or months have no fixed length. Give plain numbers.")
    return np.asarray(elapsed / np.timedelta64(1, "s") / _SECONDS[unit])


def holds_timedeltas(column: Column) -> bool:
    """Whether the column carries its own unit."""
    if column.values.dtype.kind == "O":
        return any(isinstance(value, _TIMEDELTAS) for value in column.values)
    return column.values.dtype.kind == "m"


def settle_unit(columns: Sequence[Column], source: Source) -> None:
    """Times that are all timedeltas are in days, unless the caller named a unit."""
    if source.reading.unit is None and all(map(holds_timedeltas, columns)):
        source.reading.unit = "days"


def read_times(column: Column, source: Source) -> tuple[Floats, Bools]:
    """The times, NaN where missing, and which of them are written as censored."""
    values, unit = column.values, source.reading.unit
    marked = np.zeros(len(values), dtype=bool)
    if unit is None and holds_timedeltas(column):
        advice = "Give the numbers' unit, as in unit='days'."
        raise DataError(f"{column.label} holds timedeltas beside plain numbers. {advice}")
    if values.dtype.kind in "iuf":
        times = widened(values)
    elif values.dtype.kind == "m":
        times = in_unit(values, unit or "days")
    elif values.dtype.kind == "O":
        times, marked = _read_objects(column, source, unit or "days")
    else:
        kind = {"M": "dates", "b": "booleans"}.get(values.dtype.kind, str(values.dtype))
        advice = _FOR_DATES if kind == "dates" else "Give times first."
        raise DataError(f"{column.label} holds {kind}, where times are expected. {advice}")
    longest = np.fmax.reduce(times, initial=0)
    if 19_000_000 < longest < 21_000_000 and _spell_dates(times[times > 0]):
        problem = f"{column.label} was read as times, but they look like dates ({longest:.0f})"
        warn_of_input(f"{problem}. If they are, give origin=, or use GapData.from_dates.")
    if times.min(initial=0) >= 0 and longest < np.inf:
        return times, marked
    advice = "For an event that was not seen, give the time of last contact with event 0."
    source.refuse(np.isinf(times), f"{column.label} is infinite", advice)
    advice = "Correct these times; if the number is a code for missing, replace it with NaN."
    source.refuse(times < 0, f"{column.label} is negative ({listing(times[times < 0], 3)})", advice)
    return times, marked


def _spell_dates(numbers: Floats) -> bool:
    month, day = numbers // 100 % 100, numbers % 100
    return bool(numbers.min() > 19_000_000 and month.max() <= 12 and day.max() <= 31)


def _read_objects(column: Column, source: Source, unit: str) -> tuple[Floats, Bools]:
    place, values = factorized(column)
    # A missing value has place -1, which picks the entry appended here.
    read = [_read_one(value, unit) for value in values] + [(np.nan, False)]
    unreadable = np.array([item is None for item in read])
    source.refuse(
        unreadable[place],
        f"{column.label} is not a time ({listing(values[unreadable[:-1]], 3)})",
        "Write a number with a decimal point, or '>1740' for a censored time. "
        f"{_FOR_DATES} For a value label, read with value_labels=False.",
    )
    table = np.array(read, dtype=float)[place]
    return table[:, 0].copy(), table[:, 1] == 1


def _read_one(value: Any, unit: str) -> tuple[float, bool] | None:
    if isinstance(value, _TIMEDELTAS):
        return float(in_unit(np.array(pd.Timedelta(value).to_timedelta64()), unit)), False
    if isinstance(value, str):
        if value.strip().casefold() in MISSING_WORDS:
            return np.nan, False
        match = _TIME.fullmatch(value.strip())
        return (float(match["number"]), bool(match["above"] or match["plus"])) if match else None
    try:
        return None if isinstance(value, bool | np.bool_) else (float(value), False)
    except (TypeError, ValueError):
        return None
