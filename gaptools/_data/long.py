"""The long layout: a row for each episode."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.limits import refuse_if_too_large
from gaptools._data.codes import Codes
from gaptools._data.columns import Column, Source
from gaptools._data.covariates import Covariates
from gaptools._data.dated import elapsed
from gaptools._data.dates import DateStyle, holds_dates, read_dates
from gaptools._data.durations import read_times
from gaptools._data.episodes import Episodes, episode_numbers
from gaptools._data.series import Skipped, settle
from gaptools._data.stages import OnMissing, Stages, optional_columns, read_stages
from gaptools._data.subjects import Arrays, Contents, read_names
from gaptools._data.wide import given_columns, read_further
from gaptools._data.wording import counted

_MAX_CELLS = 100_000_000


def read_long(
    frame: Any,
    arguments: dict[str, Any],
    *,
    max_gaps: int | None,
    covariates: Any,
    skipped: Skipped,
    event_codes: Codes | None,
    style: DateStyle,
    missing: OnMissing,
    names: Sequence[str] | None,
    unit: str | None,
) -> Contents:
    """Validate long input. ``arguments`` holds those that name one column each."""
    if max_gaps is not None and not (isinstance(max_gaps, int | np.integer) and max_gaps >= 1):
        raise DataError(f"max_gaps must be a whole number, 1 or more, not {max_gaps!r}.")
    rows = Source(frame)
    episodes = Episodes(rows, arguments["id"], missing)
    source, absent = episodes.source, episodes.missing
    each, start = _read_rows(rows, episodes, arguments, event_codes, style, unit)
    number = None
    if arguments["episode"] is not None:
        number = episode_numbers(rows, arguments["episode"])
        episodes.report_missing(np.isnan(number), "episode")
    order, position = episodes.in_order(start, each.values[0], each.seen[0], number)
    subject, stop, seen = episodes.subject[order], each.values[0, order], each.seen[0, order]

    longest = int(position.max()) + 1
    gaps = longest if max_gaps is None else min(longest, max_gaps)
    if skipped == "error" and number is None:
        episodes.check(
            subject[:-1][~seen[:-1] & (position[1:] > 0)],
            "A row without an event is followed by further rows",
            "If episodes were split where a covariate changed, keep the rows with an event and "
            "each subject's last row, and leave out start. If an event was skipped, choose "
            "skipped='censor' or skipped='compete'.",
        )
    stages = _spread(each, subject, position, stop, seen, min(gaps + 1, longest))
    arrays = settle(stages, "times", skipped, source, absent)
    notes: tuple[str, ...] = ()
    if gaps < longest:
        _cut(arrays, subject, stop, seen)
        notes = (
            f"max_gaps={gaps} left out {counted(int((position >= gaps).sum()), 'later episode')} "
            f"of {counted(int((position == gaps).sum()), 'subject')}",
        )
    further = {
        key: episodes.constant(arguments[key], key)
        for key in ("followup", "followup_observed")
        if arguments[key] is not None
    }
    read_further(arrays, given_columns(source, further), each.unit, source, absent)
    table = pd.DataFrame() if covariates is None else episodes.constant(covariates, "covariates")
    labels = read_names(names, [None] * gaps, "gap")
    described = Covariates.of(table).with_ids(episodes.ids)
    return absent.apply(Contents(arrays, labels, each.unit, described, notes=notes))


def _read_rows(
    rows: Source,
    episodes: Episodes,
    arguments: dict[str, Any],
    event_codes: Codes | None,
    style: DateStyle,
    unit: str | None,
) -> tuple[Stages, Floats | None]:
    """Each row's stop and event, as a single stage, and its start."""
    times = [rows.column(arguments["stop"], "stop")]
    if arguments["start"] is not None:
        times.append(rows.column(arguments["start"], "start"))
    if arguments["origin"] is not None:
        unit = unit or "days"
        origin = rows.column(arguments["origin"], "origin")
        times = _from_origin(origin, times, rows, episodes, style, unit)
    elif holds_dates(times[0]):
        raise DataError(
            f"{times[0].label} holds dates. Name the column of dates from which times are "
            "measured as origin=; it may be the same column as start."
        )
    events = optional_columns(rows, arguments["event"], "event")
    each = read_stages(rows, times[:1], events, event_codes, unit)
    episodes.report_missing(np.isnan(each.values[0]), times[0].label)
    episodes.report_missing(None if each.uncoded is None else each.uncoded[0], each.event_labels[0])
    if len(times) == 1:
        return each, None
    start, _ = read_times(times[1], rows, each.unit)
    episodes.report_missing(np.isnan(start), times[1].label)
    return each, start


def _from_origin(
    origin: Column,
    columns: list[Column],
    rows: Source,
    episodes: Episodes,
    style: DateStyle,
    unit: str,
) -> list[Column]:
    first, *dates = read_dates([origin, *columns], rows, style)
    earliest = pd.Series(first).groupby(episodes.subject).transform("min").to_numpy()
    episodes.report_missing(np.isnat(earliest), origin.label)
    return [
        column._replace(values=elapsed(earliest, date, column.label, origin.label, rows, unit))
        for column, date in zip(columns, dates, strict=True)
    ]


def _spread(
    each: Stages, subject: Ints, position: Ints, stop: Floats, seen: Bools, width: int
) -> Stages:
    """Lay the rows side by side. A series that stops short is censored at its last stop.

    Rows past the last column fold into it: their first event, or else their last stop.
    """
    counts = np.bincount(subject)
    refuse_if_too_large(
        width * len(counts),
        f"A table of {len(counts):,} subjects by {width:,} gaps",
        "Pass max_gaps= to keep the first few gaps.",
        _MAX_CELLS,
    )
    times = np.tile(stop[np.cumsum(counts) - 1], (width, 1))
    events = np.zeros(times.shape, dtype=bool)
    folded = np.flatnonzero((position >= width - 1) & seen)
    first_folded = folded[np.unique(subject[folded], return_index=True)[1]]
    kept = np.concatenate([np.flatnonzero(position < width - 1), first_folded])
    cells = np.minimum(position[kept], width - 1), subject[kept]
    times[cells], events[cells] = stop[kept], seen[kept]
    time_labels, event_labels = (
        [f"{labels[0]} of episode {k + 1}" for k in range(width)]
        for labels in (each.time_labels, each.event_labels)
    )
    return Stages(times, events, None, time_labels, event_labels, [None] * width, each.unit)


def _cut(arrays: Arrays, subject: Ints, stop: Floats, seen: Bools) -> None:
    """Remove the column that stands for the later episodes, keeping their time as follow-up."""
    for key in ("gaps", "times", "events"):
        arrays[key] = arrays[key][:-1].copy()
    complete = arrays["events"][-1]
    arrays["competing"] &= ~complete
    counts = np.bincount(subject)
    last = np.cumsum(counts) - 1
    # As without the cut, only a series that is full when its record stops is left uncensored.
    still_followed = complete & seen[last] & (counts == counts.max())
    arrays["followup"] = np.where(complete, stop[last], arrays["times"][-1])
    arrays["followup_observed"] = ~(still_followed | arrays["competing"])
