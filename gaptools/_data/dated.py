"""The dated layout: a row for each subject, with the dates on which things happened."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._data.codes import Codes, read_events
from gaptools._data.columns import Column, Source
from gaptools._data.dates import Dates, DateStyle, read_dates
from gaptools._data.durations import in_unit
from gaptools._data.series import Skipped, settle
from gaptools._data.stages import Missing, OnMissing, read_stages
from gaptools._data.subjects import Contents, gaps_between, read_names
from gaptools._data.wide import close_at, given_columns, read_covariates, read_further


def read_dated(
    frame: Any,
    events: Any,
    arguments: dict[str, Any],
    *,
    covariates: Any,
    skipped: Skipped,
    event_codes: Codes | None,
    style: DateStyle,
    missing: OnMissing,
    names: Sequence[str] | None,
    unit: str,
) -> Contents:
    """Validate dated input. ``arguments`` holds those that are one column each."""
    source = Source(frame)
    absent = Missing(source, missing)
    origin, end = (source.column(arguments.pop(key), key) for key in ("origin", "end"))
    columns = given_columns(source, arguments)
    dated = [end, *source.columns(events, "events")]
    if "followup" in columns:
        dated.append(columns["followup"])
    start, *dates = read_dates([origin, *dated], source, style)
    absent.report(np.isnat(start), origin.label)
    end, *times = (
        column._replace(values=elapsed(start, date, column.label, origin.label, source, unit))
        for column, date in zip(dated, dates, strict=True)
    )
    if "followup" in columns:
        columns["followup"] = times.pop()

    if "end_event" in columns:
        times.append(_event_at_end(end, columns["end_event"], event_codes, source, absent))
    elif event_codes is not None:
        raise DataError("event_codes declares the codes of end_event: give end_event too.")
    stages = read_stages(source, times, None, None, unit, empty_is_unseen=True)
    close_at(end.values, end.label, stages, source, absent)
    arrays = settle(stages, "times", skipped, source, absent)
    read_further(arrays, columns, unit, source, absent)
    labels = read_names(names, gaps_between(stages.names), "gap")
    return absent.apply(Contents(arrays, labels, unit, read_covariates(source, covariates)))


def elapsed(
    start: Dates, dates: Dates, label: str, origin: str, source: Source, unit: str
) -> Floats:
    """The time from the origin to each date."""
    times = in_unit(dates - start, unit)
    if (times < 0).any():
        source.refuse(times < 0, f"{label} is earlier than {origin}", "Correct one of the dates.")
    return times


def _event_at_end(
    end: Column, status: Column, codes: Codes | None, source: Source, missing: Missing
) -> Column:
    seen, uncoded = read_events(status, source, codes)
    missing.report(uncoded, status.label)
    missing.report(np.isnan(end.values), end.label)
    return Column(np.where(seen, end.values, np.nan), status.label, status.name)
