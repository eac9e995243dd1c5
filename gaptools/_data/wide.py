"""The wide layout: a row for each subject, a column for each event."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds
from gaptools._data.codes import EventCodes, read_events
from gaptools._data.columns import Column, Source
from gaptools._data.covariates import NO_COVARIATES, Covariates
from gaptools._data.durations import holds_timedeltas, read_times
from gaptools._data.series import Scale, Skipped, add_competing, add_followup, close_unseen, settle
from gaptools._data.stages import Missing, Stages, optional_columns, read_stages
from gaptools._data.subjects import Contents, read_names

OnMissing: TypeAlias = Literal["error", "drop"]


def read_wide(
    source: Source,
    scale: Scale,
    times: list[Column],
    events: list[Column] | None,
    *,
    end: Column | None = None,
    followup: Column | None = None,
    followup_observed: Column | None = None,
    competing: Column | None = None,
    covariates: Covariates = NO_COVARIATES,
    skipped: Skipped = "error",
    event_codes: EventCodes = None,
    missing: Missing,
    names: Sequence[str] | None = None,
    unit: str | None = None,
) -> Contents:
    """Validate columns that have a row for each subject."""
    stages = read_stages(source, times, events, event_codes, unit, empty_is_unseen=end is not None)
    if end is not None:
        _close_at(end, stages, source, missing)
    arrays = settle(stages, scale, skipped, source, missing)
    if competing is not None:
        add_competing(arrays, _flags(competing, source, missing), competing.label, source)
    if followup is not None:
        length, marked = _further_times(followup, stages, source)
        observed = np.ones(source.length, dtype=bool) if marked is None else ~marked
        if followup_observed is not None:
            observed &= _flags(followup_observed, source, missing)
        add_followup(arrays, length, observed, followup.label, source, missing)
    elif followup_observed is not None:
        raise DataError(
            "followup_observed says which follow-up times are exact: give followup too."
        )
    labels = read_names(names, stages.names, "gap")
    return missing.apply(Contents(arrays, labels, stages.unit, covariates))


def read_arguments(
    scale: Scale,
    times: Any,
    events: Any,
    *,
    frame: Any,
    covariates: Any,
    missing: OnMissing,
    single_columns: dict[str, Any],
    **options: Any,
) -> Contents:
    """Find the columns that the arguments of ``from_gaps`` or ``from_times`` stand for."""
    source = Source(frame)
    return read_wide(
        source,
        scale,
        source.columns(times, scale),
        optional_columns(source, events, "events"),
        covariates=read_covariates(source, covariates),
        missing=Missing(source, missing),
        **{k: source.column(given, k) for k, given in single_columns.items() if given is not None},
        **options,
    )


def read_covariates(source: Source, given: Any) -> Covariates:
    """The covariates, if any were given."""
    return NO_COVARIATES if given is None else Covariates.of(source.table(given, "covariates"))


def _flags(column: Column, source: Source, missing: Missing) -> Bools:
    flags, absent = read_events(column, source, declarable=False)
    missing.report(absent, column.label)
    return flags


def _further_times(column: Column, stages: Stages, source: Source) -> tuple[Floats, Bools | None]:
    if stages.unit is None and holds_timedeltas(column):
        raise DataError(
            f"{column.label} holds timedeltas and the times are plain numbers. "
            "Give the numbers' unit, as in unit='days'."
        )
    return read_times(column, source, stages.unit)


def _close_at(end: Column, stages: Stages, source: Source, missing: Missing) -> None:
    last_contact, _ = _further_times(end, stages, source)
    for k, label in enumerate(stages.time_labels):
        late = exceeds(stages.values[k], last_contact)
        if late.any():
            source.refuse(
                late,
                f"{label} is later than {end.label}",
                "Nothing can be seen after last contact: correct one of the two.",
            )
    still_awaited = np.isnan(stages.values[-1]) & ~stages.seen[-1]
    missing.report(still_awaited & np.isnan(last_contact), end.label)
    close_unseen(stages, last_contact)
