"""The wide layout: a row for each subject, and a column of gaps, times or dates for each event."""

from itertools import pairwise
from typing import Any

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds, tied
from gaptools._data.columns import Column, Source
from gaptools._data.contents import Contents
from gaptools._data.dates import ONE_PRECISION, elapsed, read_dates
from gaptools._data.durations import read_times
from gaptools._data.layouts.rules import Ending, Scale, column_names, settle
from gaptools._data.stages import EventColumns, Stages, read_stages
from gaptools._data.wording import warn_of_input


def wide_series(source: Source, scale: Scale, stages: Stages, ending: Ending) -> Contents:
    """The validated series, with each gap named for the columns that bound it."""
    names = column_names(stages.names, "gap")
    if scale == "times" and names == tuple(stages.names):
        names = (f"to {names[0]}", *(f"{start} to {stop}" for start, stop in pairwise(names)))
    return Contents(settle(source, scale, stages, ending), names)


def read_columns(
    source: Source, scale: Scale, times: Any, events: Any, end: Any = None, end_event: Any = None
) -> Stages:
    """Read numbers."""
    columns = source.columns(times, scale)
    coded = None if events is None else source.columns(events, "events")
    if last := source.column_or_constant(end, "end"):
        status = event_at_end(source, end_event, "end_event", end)
        return _until(source, columns, coded, last, status)
    if end_event is not None:
        raise DataError("end_event says what happened at the time of last contact: give end too.")
    return read_stages(source, columns, coded)


def read_dated(
    source: Source, origin: Any, events: Any, flags: Any, end: Any, end_event: Any, followup: Any
) -> tuple[Stages, Column | None]:
    """Read dates, as times from the origin. The second result is the follow-up."""
    dated = source.columns(events, "events")
    first, last = source.column_or_constant(origin, "origin"), source.column_or_constant(end, "end")
    if first is None or last is None:
        raise DataError("origin and end are both needed: the first date, and that of last contact.")
    if source.reading.codes is not None and end_event is None and flags is None:
        raise DataError("event_codes needs a column of codes: give end_event too, or event_flags.")
    coded = None if flags is None else source.columns(flags, "event_flags")
    length = source.column_or_constant(followup, "followup")
    columns = [first, last, *dated, *([length] if length else [])]
    first, *dates = read_dates(columns, [source] * len(columns))
    source.need(np.isnat(first.values), first.label)
    last, *times = (elapsed(first, column, source) for column in dates)
    length = times.pop() if length else None
    status = event_at_end(source, end_event, "end_event", end)
    return _until(source, times, coded, last, status, dated=True), length


def event_at_end(source: Source, given: Any, argument: str, end: Any) -> Column | None:
    """The column that says who had an event at last contact, if one was given."""
    if given is not None and source.is_constant(end):
        raise DataError(
            f"{argument} says what happened at each subject's own end, so end must be a column: "
            "the time of that event where it was seen, and the cut-off elsewhere."
        )
    return source.optional(given, argument)


def _until(
    source: Source,
    times: list[Column],
    events: EventColumns,
    end: Column,
    status: Column | None,
    *,
    dated: bool = False,
) -> Stages:
    """An unseen event with no time was awaited until the next recorded time, or until ``end``."""
    unflagged = len(times) if events is None else 0
    if status is not None:
        events = [*(events or [None] * len(times)), status]
        times = [*times, end._replace(name=status.name)]
    stages = read_stages(source, times, events, empty_is_unseen=True)
    until = read_times(end, source)[0]
    advice = "Nothing can be seen after last contact: correct one of the two."
    advice += f" {ONE_PRECISION}" if dated else ""
    for values, label in zip(stages.values, stages.time_labels, strict=True):
        source.check(exceeds(values, until), f"{label} is later than {end.label}", advice)
    if status is not None:
        source.need(stages.uncoded[-1], status.label)
    source.need(np.isnan(stages.values[-1]) & ~stages.seen[-1] & np.isnan(until), end.label)
    unseen = ~stages.seen[0] & (until > 0)
    if unseen.any() and not stages.values[0, unseen].any():
        warn_of_input(
            f"{times[0].label} is 0 wherever the event was not seen ({source.rows(unseen)}), so "
            "those subjects were censored at 0. If 0 stands for 'none', replace it there with NaN."
        )
    for k in range(unflagged):
        if (suspect := _filled_with_last_contact(stages, k, until)).any():
            warn_of_input(
                f"{times[k].label} equals {end.label} in {source.rows(suspect)}, and each was read "
                "as an event. If subjects without the event carry their last contact there, name "
                f"the column that says who had it in {'event_flags' if dated else 'events'}=, or "
                "empty their cells. If the events are real, give flags that say so."
            )
            break
    for k in reversed(range(len(times))):
        empty = np.isnan(stages.values[k]) & ~stages.seen[k]
        stages.values[k, empty] = until[empty]
        stages.uncoded[k, empty] = False
        until = stages.values[k]
    return stages


def _filled_with_last_contact(stages: Stages, k: int, end: Floats) -> Bools:
    """Events at last contact with nothing after them, if the column has next to no empty cells."""
    at_end: Bools = stages.seen[k] & tied(stages.values[k], end)
    if k + 1 < len(stages.seen):
        at_end &= ~stages.seen[k + 1 :].all(axis=0)
    unseen = np.count_nonzero(stages.seen[:k].all(axis=0) & ~stages.seen[k])
    # Follow-up ends at a last event such as death, so there any empty cell shows the usual layout.
    allowed = 0 if k + 1 == len(stages.seen) else at_end.sum() // 10
    return at_end if at_end.sum() >= 3 and unseen <= allowed else np.zeros_like(at_end)
