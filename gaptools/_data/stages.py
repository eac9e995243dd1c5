"""Times and event codes as the caller gave them, a row for each stage of the series."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._data.codes import EventCodes, codes_by_column, read_events
from gaptools._data.columns import Column, Source
from gaptools._data.durations import holds_timedeltas, read_times
from gaptools._data.subjects import Contents
from gaptools._data.wording import check_choice, counted

OnMissing: TypeAlias = Literal["error", "drop"]


@dataclass
class Stages:
    """Working arrays of shape (K, n), which are our own copies and are changed in place."""

    values: Floats  # times or gaps, NaN where missing
    seen: Bools
    uncoded: Bools | None  # where the event code is missing, if it is anywhere
    time_labels: list[str]
    event_labels: list[str]
    names: list[str | None]
    unit: str | None


def read_stages(
    source: Source,
    times: list[Column],
    events: list[Column] | None,
    event_codes: EventCodes,
    unit: str | None,
    *,
    empty_is_unseen: bool = False,
) -> Stages:
    """Read the columns. Without ``events``, the times themselves must say what was seen."""
    if not times:
        raise DataError("There are no columns of times. Give one for each event of the series.")
    if events is not None and len(events) != len(times):
        raise DataError(
            f"There are {counted(len(times), 'column')} of times but {len(events)} of events. "
            "Give one of each for every event of the series, in the same order."
        )
    timed = [holds_timedeltas(column) for column in times]
    if any(timed) and not all(timed) and unit is None:
        raise DataError(
            "Some times are timedeltas and some are plain numbers. "
            "Give the numbers' unit, as in unit='days'."
        )
    shape = len(times), source.length
    labels = [column.label for column in times]
    stages = Stages(
        values=np.empty(shape),
        seen=np.empty(shape, dtype=bool),
        uncoded=None,
        time_labels=labels,
        event_labels=labels if events is None else [column.label for column in events],
        names=[column.name for column in times],
        unit="days" if unit is None and any(timed) else unit,
    )
    any_marked = False
    for k, codes in enumerate(codes_by_column(event_codes, len(times))):
        stages.values[k], marked = read_times(times[k], source, unit)
        any_marked |= marked is not None
        if events is None:
            stages.seen[k] = ~np.isnan(stages.values[k]) & (True if marked is None else ~marked)
            continue
        stages.seen[k], uncoded = read_events(events[k], source, codes)
        if marked is not None and (marked & stages.seen[k]).any():
            source.refuse(
                marked & stages.seen[k],
                f"{labels[k]} is written as censored, but {events[k].label} says it was seen,",
                "Correct one of the two.",
            )
        if uncoded is not None:
            if stages.uncoded is None:
                stages.uncoded = np.zeros(shape, dtype=bool)
            stages.uncoded[k] = uncoded if marked is None else uncoded & ~marked
    if events is None and not (any_marked or empty_is_unseen):
        raise DataError(
            "Nothing says which times are censored. Give the event codes (all ones, if every "
            "event was seen), or write censored times as '>1740'."
        )
    return stages


def optional_columns(source: Source, given: Any, argument: str) -> list[Column] | None:
    """The columns, if any were given."""
    return None if given is None else source.columns(given, argument)


class Missing:
    """Values that are needed and absent: an error, or a subject to drop and to count."""

    def __init__(self, source: Source, choice: OnMissing) -> None:
        check_choice("missing", choice, ("error", "drop"))
        self._source, self._drop = source, choice == "drop"
        self.rows: Bools | None = None

    def report(self, absent: Bools | None, label: str, mend: str = "Fill it in") -> None:
        """Note where a needed value is absent."""
        if absent is None or not absent.any():
            return
        if not self._drop:
            drop = "or pass missing='drop' to leave these subjects out and have them counted"
            self._source.refuse(absent, f"{label} is missing", f"{mend}, {drop}.")
        self.rows = absent.copy() if self.rows is None else self.rows | absent

    def among_kept(self, at_fault: Bools) -> Bools:
        """A fault in a subject who is being dropped is no fault."""
        return at_fault if self.rows is None else at_fault & ~self.rows

    def apply(self, contents: Contents) -> Contents:
        """Leave out the subjects noted."""
        if self.rows is None:
            return contents
        if self.rows.all():
            raise DataError("Every subject has a missing value, so dropping them leaves no rows.")
        count = int(self.rows.sum())
        where = self._source.rows(self.rows)
        note = f"{counted(count, 'subject')} dropped for missing values ({where})"
        kept = contents.take(np.flatnonzero(~self.rows))
        return kept._replace(dropped=count, notes=(*contents.notes, note))
