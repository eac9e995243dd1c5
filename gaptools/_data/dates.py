"""Dates as people write them. What the values do not settle is asked, never guessed."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.arrays import Bools
from gaptools._base.errors import DataError
from gaptools._data.columns import Column, Reading, Source, factorized
from gaptools._data.durations import MISSING_WORDS, in_unit
from gaptools._data.wording import listing, show, warn_of_input

Dates = NDArray[np.datetime64]

ONE_PRECISION = "If only one has a time of day, give both one, or drop it with .dt.normalize()."
_LATEST = np.datetime64("2500-01-01")
_IN_FULL = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_IN_FULL.split(), start=1)
    for length in (3, 4, len(name))
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_CLOCK = (
    r"(?:[t\s:,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?"
)
_YEAR, _DAY = r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAME = rf"(?P<month>{'|'.join(_MONTHS)})"
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<other>\d\d?)(?P=mark) ?{_YEAR}",
        rf"{_DAY}[-/.\s]*{_NAME}[-/.,\s]*{_YEAR}",
        rf"{_NAME}[-/.\s]*{_DAY}[-/.,\s]+{_YEAR}",
        rf"(?P<year>\d{{4}})[-/.\s]{_NAME}[-/.\s]{_DAY}",
        r"(?P<year>[12]\d{3})(?P<month>\d\d)(?P<day>\d\d)(?:\.0)?",
    )
]


class _Written(NamedTuple):
    label: str
    text: str
    parts: dict[str, str]


def date_parts(text: str) -> dict[str, str] | None:
    """The pieces of a date, if the text has the form of one."""
    for form in _FORMS:
        if match := form.fullmatch(text.strip().casefold()):
            parts = {key: part for key, part in match.groupdict().items() if part}
            low, high = sorted(int(parts.get(key, 1)) for key in ("first", "other"))
            return parts if 1 <= low <= 12 and high <= 31 else None
    return None


def holds_dates(column: Column, *, digits: bool = False) -> bool:
    """Whether the column's first value is a date. 20200403 is one only with ``digits``."""
    first = column.values[pd.notna(column.values).argmax()]
    if isinstance(first, datetime.date | np.datetime64):
        return True
    text = str(first).strip()
    return (digits or not text.removesuffix(".0").isdigit()) and date_parts(text) is not None


def elapsed(origin: Column, dates: Column, source: Source) -> Column:
    """The time from the origin to each date."""
    source.reading.unit = source.reading.unit or "days"
    times = in_unit(dates.values - origin.values, source.reading.unit)
    advice = f"Correct one of the dates. {ONE_PRECISION}"
    source.check(times < 0, f"{dates.label} is earlier than {origin.label}", advice)
    return dates._replace(values=np.maximum(times, 0))


def read_dates(columns: Sequence[Column], sources: Sequence[Source]) -> list[Column]:
    """Dates, NaT where missing. The columns are read together, as one may settle another."""
    parsed, ignored = parse_dates(columns, sources[0].reading)
    if len(ignored) > 1:
        warn_of_input(
            f"Times in the zones {listing(sorted(ignored))} stand beside plain dates, so each was "
            "read as local time. If they come from several places, or an hour of summer time "
            "matters, convert them to one zone, or give the plain dates one too."
        )
    read = []
    for column, source, (dates, unreadable) in zip(columns, sources, parsed, strict=True):
        source.check(
            unreadable,
            f"{column.label} is not a date ({listing(column.values[unreadable], 3)})",
            "Write dates as 2020-04-03, and leave the cell empty if there is none. Convert a "
            "spreadsheet's serial numbers with pd.to_datetime(column, unit='D', "
            "origin='1899-12-30'), and SAS's or Stata's with origin='1960-01-01'.",
        )
        far = dates > _LATEST
        problem = f"{column.label} is centuries ahead ({listing(dates[far].astype('M8[D]'), 1)})"
        advice = "If it stands for 'none', empty an event's cell; give last contact its true date."
        source.check(far, problem, advice)
        read.append(column._replace(values=dates))
    return read


def parse_dates(
    columns: Sequence[Column], style: Reading
) -> tuple[list[tuple[Dates, Bools]], set[str]]:
    """For each column, its dates and where it holds something else; and the zones ignored.

    Dates are in UTC if all have a zone. Otherwise each is as its own clock showed it.
    """
    places = [factorized(column) for column in columns]
    values = [
        [_examined(value, column.label) for value in distinct]
        for column, (_, distinct) in zip(columns, places, strict=True)
    ]
    written = [value for column in values for value in column if isinstance(value, _Written)]
    style = replace(style, dayfirst=_day_comes_first(written, style.dayfirst))
    # A missing value has place -1, which picks the entry appended here.
    moments = [[*(_moment(value, style) for value in column), None] for column in values]
    known = [moment for column in moments for moment in column if moment]
    zones = {moment.strftime("%z") for moment in known} if _zones_matter(known) else {""}
    if "" not in zones:
        moments = [[m and m.astimezone(datetime.UTC) for m in column] for column in moments]
    results = []
    for (place, _), examined, column in zip(places, values, moments, strict=True):
        table = np.array([m and m.replace(tzinfo=None) for m in column], dtype="M8[us]")
        present = np.array([*(value is not None for value in examined), False])
        results.append((table[place], (present & np.isnat(table))[place]))
    return results, zones - {""} if "" in zones else set()


def _examined(value: Any, label: str) -> Any:
    """None if missing, the pieces of a written date, or else the value itself."""
    if isinstance(value, np.datetime64):
        return value.astype("M8[us]").item()
    if isinstance(value, datetime.date):
        return value
    text = str(value).strip()
    if text.casefold() in MISSING_WORDS:
        return None
    parts = date_parts(text)
    return text if parts is None else _Written(label, text, parts)


def _day_comes_first(written: list[_Written], declared: bool | None) -> bool:
    if declared not in (None, True, False):
        raise DataError(f"dayfirst must be True, False or None, not {declared!r}.")
    evidence: dict[bool | None, str] = {}
    for date in written:
        if "first" in date.parts:
            first, other = int(date.parts["first"]), int(date.parts["other"])
            if first != other:
                shows = None if max(first, other) <= 12 else first > 12
                evidence.setdefault(shows, f"{show(date.text)} in {date.label}")
    if True in evidence and False in evidence:
        orders = f"{evidence[True]} has the day first, and {evidence[False]} the month"
        raise DataError(f"Dates are written in two orders: {orders}. Write all as 2020-04-03.")
    if declared is not None and (not declared) in evidence:
        raise DataError(f"dayfirst={declared} does not fit the date {evidence[not declared]}.")
    if declared is None and list(evidence) == [None]:
        raise DataError(
            f"The date {evidence[None]} is ambiguous, and no other date shows the order. "
            "Pass dayfirst=True for day/month/year, or dayfirst=False for month/day/year."
        )
    return True in evidence if declared is None else declared


def _moment(value: Any, style: Reading) -> datetime.datetime | None:
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, datetime.date):
        return datetime.datetime(value.year, value.month, value.day)
    if not isinstance(value, _Written):
        return None
    parts, year = value.parts, _year(value, style.first_year)
    day, month = parts.get("day") or parts["first"], parts.get("month") or parts["other"]
    if "first" in parts and not style.dayfirst:
        day, month = month, day
    hour = int(parts.get("hour", 0))
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    seconds = datetime.timedelta(seconds=float(parts.get("second", "0").replace(",", ".")))
    offset = "+00" if parts.get("zone", "").isalpha() else parts.get("zone", "")
    try:
        date = year, _MONTHS.get(month) or int(month), int(day)
        zone = datetime.time.fromisoformat(f"00:00{offset}").tzinfo
        return datetime.datetime(*date, hour, int(parts.get("minute", 0)), tzinfo=zone) + seconds
    except (ValueError, OverflowError):
        return None


def _year(date: _Written, first_year: int | None) -> int:
    year = int(date.parts["year"])
    if len(date.parts["year"]) == 4:
        return year
    if first_year is None:
        raise DataError(
            f"The date {show(date.text)} in {date.label} has a two-digit year. Give the century: "
            "first_year=1950 reads years, written last, as 1950 to 2049."
        )
    return first_year + (year - first_year) % 100


def _zones_matter(moments: list[datetime.datetime]) -> bool:
    """Midnights are calendar dates: a change of clocks must not put an hour between them."""
    timed = {m.tzinfo is not None: m for m in moments if m.time() != datetime.time()}
    if len(timed) == 2:
        problem = f"Some times of day have a time zone ({timed[True]}) and some have none"
        raise DataError(f"{problem}. Give all of them one, or none of them.")
    return True in timed
