"""Times and event codes as the caller gave them, a row for each stage of the series."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._data.codes import codes_by_column, read_events
from gaptools._data.columns import Column, Source
from gaptools._data.durations import read_times, settle_unit
from gaptools._data.wording import counted

EventColumns: TypeAlias = Sequence[Column | None] | None


class Stages(NamedTuple):
    """Working arrays of shape (K, n), which are our own copies and are changed in place."""

    values: Floats  # times or gaps, NaN where missing
    seen: Bools
    uncoded: Bools  # where the event code is missing
    time_labels: list[str]
    event_labels: list[str]
    names: list[str | None]


def read_stages(
    source: Source, times: list[Column], events: EventColumns, *, empty_is_unseen: bool = False
) -> Stages:
    """Read the columns. Without ``events``, the times themselves must say what was seen."""
    if not times:
        raise DataError("There are no columns of times. Give one for each event of the series.")
    if events is not None and len(events) != len(times):
        sizes = f"There are {counted(len(times), 'column')} of times but {len(events)} of events"
        raise DataError(f"{sizes}. Give one of each for every event, in the same order.")
    settle_unit(times, source)
    coded = events or [None] * len(times)
    shape = len(times), source.length
    event_labels = [(event or time).label for time, event in zip(times, coded, strict=True)]
    names = [time.name for time in times]
    values, seen, uncoded = np.empty(shape), np.empty(shape, bool), np.zeros(shape, bool)
    any_marked = False
    for k, codes in enumerate(codes_by_column(source.reading.codes, len(times))):
        values[k], marked = read_times(times[k], source)
        any_marked |= bool(marked.any())
        if event := coded[k]:
            seen[k], absent = read_events(event, source, codes)
            problem = f"{times[k].label} is written as censored, but {event.label} shows an event,"
            source.refuse(marked & seen[k], problem, "Correct one of the two.")
            uncoded[k] = absent & ~marked
        else:
            seen[k] = ~np.isnan(values[k]) & ~marked
    if events is None and not (any_marked or empty_is_unseen):
        raise DataError(
            "Nothing says which times are censored. Give the event codes (all ones, if every "
            "event was seen), or write censored times as '>1740'. If the times of unseen events "
            "are left empty, give the time of last contact as end= in GapData.from_times."
        )
    return Stages(values, seen, uncoded, [time.label for time in times], event_labels, names)
