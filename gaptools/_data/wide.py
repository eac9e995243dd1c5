"""The wide layout: a row for each subject, a column for each event."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds
from gaptools._data.codes import EventCodes, read_events
from gaptools._data.columns import Column, Source
from gaptools._data.covariates import NO_COVARIATES, Covariates
from gaptools._data.durations import holds_timedeltas, read_times
from gaptools._data.series import Scale, Skipped, add_competing, add_followup, close_unseen, settle
from gaptools._data.stages import Missing, OnMissing, Stages, optional_columns, read_stages
from gaptools._data.subjects import Arrays, Contents, gaps_between, read_names


def read_wide(
    scale: Scale,
    times: Any,
    events: Any,
    further: Mapping[str, Any],
    *,
    frame: Any,
    covariates: Any,
    skipped: Skipped,
    event_codes: EventCodes,
    missing: OnMissing,
    names: Sequence[str] | None,
    unit: str | None,
) -> Contents:
    """Validate wide input. ``further`` holds the arguments that are one optional column each."""
    source = Source(frame)
    absent = Missing(source, missing)
    time_columns = source.columns(times, scale)
    event_columns = optional_columns(source, events, "events")
    columns = given_columns(source, further)
    stages = read_stages(
        source, time_columns, event_columns, event_codes, unit, empty_is_unseen="end" in columns
    )
    if "end" in columns:
        end = columns["end"]
        close_at(_further_times(end, stages.unit, source)[0], end.label, stages, source, absent)
    arrays = settle(stages, scale, skipped, source, absent)
    read_further(arrays, columns, stages.unit, source, absent)
    labels = read_names(
        names, stages.names if scale == "gaps" else gaps_between(stages.names), "gap"
    )
    return absent.apply(Contents(arrays, labels, stages.unit, read_covariates(source, covariates)))


def given_columns(source: Source, arguments: Mapping[str, Any]) -> dict[str, Column]:
    """The column of each argument that was given."""
    return {key: source.column(given, key) for key, given in arguments.items() if given is not None}


def read_covariates(source: Source, given: Any) -> Covariates:
    """The covariates, if any were given."""
    if given is None or (isinstance(given, Mapping | list) and not given):
        return NO_COVARIATES
    return Covariates.of(source.table(given, "covariates"))


def read_further(
    arrays: Arrays, columns: dict[str, Column], unit: str | None, source: Source, missing: Missing
) -> None:
    """Add the competing flags and the follow-up, where they are among the columns."""
    if "competing" in columns:
        competing = columns["competing"]
        add_competing(arrays, _flags(competing, source, missing), competing.label, source)
    if "followup" in columns:
        length, marked = _further_times(columns["followup"], unit, source)
        observed = np.ones(source.length, dtype=bool) if marked is None else ~marked
        if "followup_observed" in columns:
            observed &= _flags(columns["followup_observed"], source, missing)
        add_followup(arrays, length, observed, columns["followup"].label, source, missing)
    elif "followup_observed" in columns:
        raise DataError("followup_observed says which follow-up is exact: give followup too.")


def close_at(end: Floats, label: str, stages: Stages, source: Source, missing: Missing) -> None:
    """Take events with no time to be unseen by last contact, ``end``."""
    for k, time_label in enumerate(stages.time_labels):
        late = exceeds(stages.values[k], end)
        if late.any():
            source.refuse(
                late,
                f"{time_label} is later than {label}",
                "Nothing can be seen after last contact: correct one of the two.",
            )
    still_awaited = np.isnan(stages.values[-1]) & ~stages.seen[-1]
    missing.report(still_awaited & np.isnan(end), label)
    close_unseen(stages, end)


def _flags(column: Column, source: Source, missing: Missing) -> Bools:
    flags, absent = read_events(column, source, declarable=False)
    missing.report(absent, column.label)
    return flags


def _further_times(column: Column, unit: str | None, source: Source) -> tuple[Floats, Bools | None]:
    if unit is None and holds_timedeltas(column):
        raise DataError(
            f"{column.label} holds timedeltas and the times are plain numbers. "
            "Give the numbers' unit, as in unit='days'."
        )
    return read_times(column, source, unit)
