"""The rules of a series of events: order, gaps never begun, skipped events and follow-up.

Every layout ends here, so that all of them mean the same by the same history.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds
from gaptools._data.codes import read_flags
from gaptools._data.columns import Column, Source
from gaptools._data.contents import Arrays, Contents
from gaptools._data.covariates import Covariates, Variable
from gaptools._data.durations import read_times
from gaptools._data.stages import Stages
from gaptools._data.wording import check_choice, counted, warn_of_input

Skipped: TypeAlias = Literal["error", "censor", "compete", "compete_always", "compete_if_followed"]
Scale: TypeAlias = Literal["gaps", "times"]

_DURATIONS = "If these are durations between events, use GapData.from_gaps."


class Ending(NamedTuple):
    """What the caller says of how each series ended, beside its times and events."""

    skipped: Skipped = "error"
    followup: Column | None = None
    followup_observed: Bools | None = None
    competing: Column | None = None
    closes: bool = True  # whether follow-up may close a gap; stored data are read as they stand

    @classmethod
    def of(
        cls, source: Source, skipped: Skipped, followup: Any, observed: Any, competing: Any
    ) -> "Ending":
        """Read the arguments, each of which is a column or None."""
        check_choice("skipped", skipped, get_args(Skipped))
        if died := source.optional(competing, "competing"):
            died = died._replace(values=read_flags(died, source))
        length = source.column_or_constant(followup, "followup")
        if length is None:
            if observed is not None:
                raise DataError("followup_observed describes follow-up: give followup too.")
            return cls(skipped, competing=died)
        times, marked = read_times(length, source)
        source.need(np.isnan(times), length.label)
        exact = ~marked
        if observed is not None:
            exact &= read_flags(source.column(observed, "followup_observed"), source)
        return cls(skipped, length._replace(values=times), exact, died)


def settle(source: Source, scale: Scale, stages: Stages, ending: Ending) -> Arrays:
    """Gaps, times, events and competing flags in which nothing follows an unseen event."""
    seen = stages.seen
    begun = np.ones_like(seen)
    for k in range(1, len(seen)):
        np.logical_and(begun[k - 1], seen[k - 1], out=begun[k])
    if np.isnan(stages.values.min()):
        _fill_empty(source, scale, stages, begun, ending)
    if scale == "times" and (seen & ~begun).any():
        _stop_at_later_event(stages)
    if scale == "times":
        _check_order(source, stages, begun)
    gaps, times = _both_scales(scale, stages.values)
    if stages.uncoded.any():
        for k, label in enumerate(stages.event_labels):
            source.need(stages.uncoded[k] & (begun[k] | (gaps[k] > 0)), label)

    competing = np.zeros_like(seen[0])
    arrays: Arrays = {"gaps": gaps, "times": times, "events": seen, "competing": competing}
    skipping = np.asarray((~begun[1:] & (seen[1:] | (gaps[1:] > 0))).any(axis=0))
    if skipping.any():
        _end_at_skipped(source, stages, arrays, begun, skipping, ending.skipped)
    if died := ending.competing:
        problem = f"{died.label} marks a competing event, yet every event was seen,"
        source.check(died.values & seen[-1], problem, "Mark only series that were cut short.")
        arrays["competing"] |= died.values
    if ending.followup is not None and ending.followup_observed is not None:
        censored = ~(seen[-1] | skipping | arrays["competing"])
        _add_followup(source, arrays, ending.followup, censored & ending.closes)
        arrays["followup_observed"] = ending.followup_observed
    return arrays


def _fill_empty(source: Source, scale: Scale, stages: Stages, begun: Bools, ending: Ending) -> None:
    """Only a gap never begun may be left empty, or a last one that follow-up will close."""
    values, seen = stages.values, stages.seen
    for k, label in enumerate(stages.time_labels):
        empty = np.isnan(values[k])
        source.need(empty & seen[k], label)
        values[k, empty] = 0
        if ending.followup is not None and ending.closes:
            closed = empty & begun[k] & ~(seen[k:] | (values[k:] > 0)).any(axis=0)
            if ending.competing is not None:
                closed &= ~ending.competing.values
            if k and scale == "times":
                values[k, closed] = values[k - 1, closed]
            empty &= ~closed
        since = "from the previous event to" if k and scale == "gaps" else "of"
        advice = f"For an event that was not seen, give the time {since} last contact"
        source.need(empty & begun[k] & ~stages.uncoded[k], label, advice, "unseen")


def _stop_at_later_event(stages: Stages) -> None:
    """An event is awaited no longer than until a later one, wherever its own clock was stopped."""
    later = np.full(stages.values.shape[1], np.inf)
    for values, seen in zip(stages.values[::-1], stages.seen[::-1], strict=True):
        np.minimum(values, later, out=values, where=~seen)
        # A later event at 0 is far more often a gap of zero, among durations taken for times.
        later = np.where(seen & (values > 0), values, later)


def _check_order(source: Source, stages: Stages, begun: Bools) -> None:
    """No time is earlier than those before it, but for the 0 of an event that was never awaited."""
    times, labels = stages.values, stages.time_labels
    latest = times[0]
    for k in range(1, len(times)):
        if (early := exceeds(latest, times[k])).any():
            # Among durations, a gap never begun has no length.
            lead = "Correct" if times[k, ~begun[k]].any() else f"{_DURATIONS} Otherwise correct"
            source.check(
                early & (begun[k] | stages.seen[k] | (times[k] > 0)),
                f"Times are out of order: {labels[k]} is earlier than {labels[k - 1]}",
                f"{lead} them, or list the events in the order in which they happen. If the later "
                "event ends the series when it comes first, mark the earlier one as not seen "
                "there, and pass skipped='compete'. For events in any order, use gt.PairedData.",
            )
        latest = np.maximum(latest, times[k]) if early.any() else times[k]


def _both_scales(scale: Scale, values: Floats) -> tuple[Floats, Floats]:
    """Gaps and total times. Between times that are tied, the gap is exactly zero."""
    gaps, times = values, values.copy()
    for k in range(1, len(times)):
        before = times[k - 1]
        if scale == "gaps":
            times[k] += before
        else:
            gaps[k] -= before
        advances = exceeds(times[k], before)
        gaps[k] = np.where(advances, gaps[k], 0.0)
        times[k] = np.where(advances, times[k], before)
    return gaps, times


def _end_at_skipped(
    source: Source, stages: Stages, arrays: Arrays, begun: Bools, skipping: Bools, skipped: Skipped
) -> None:
    """End each series at its first unseen event, or run that gap on to a later one."""
    gaps, times, seen = arrays["gaps"], arrays["times"], arrays["events"]
    followed_on = (~begun & (gaps > 0)).any(axis=0)
    if skipped == "error":
        stage = int(seen[:, source.kept(skipping).argmax()].argmin())
        source.check(
            skipping & begun[stage] & ~seen[stage],
            f"{stages.event_labels[stage]} shows an event that was not seen, "
            "yet a later event or later follow-up is recorded,",
            "Say what this means: skipped='censor' ends follow-up at the stage that was not seen, "
            "as the papers do; skipped='compete' lets a later event (death without recurrence) "
            "end the series, which is then no censoring.",
        )
    elif skipped != "censor":
        later, everyone = seen & ~begun, np.arange(source.length)
        unseen, ended = seen.argmin(axis=0), times[later.argmax(axis=0), everyone]
        competing: Bools = np.asarray(later.any(axis=0))
        late = source.kept(competing & exceeds(ended, times[unseen, everyone]))
        if late.any():
            _report_late(source, late, skipped)
        arrays["competing"] = np.where(late, skipped != "compete_if_followed", competing)
        rows = np.flatnonzero(arrays["competing"])
        cells = unseen[rows], rows
        gaps[cells] += ended[rows] - times[cells]
        times[cells] = ended[rows]
    else:
        arrays["shortened"] = np.asarray((seen & ~begun).any(axis=0))
    # Whoever had reached the next stage would have stayed in view: censoring depends on the stage.
    arrays["left_stage_early"] = followed_on & ~arrays["competing"]
    seen &= begun
    gaps *= begun
    for k in range(1, len(seen)):
        np.copyto(times[k], times[k - 1], where=~begun[k])


def _report_late(source: Source, late: Bools, skipped: Skipped) -> None:
    taken = "censored there" if skipped == "compete_if_followed" else "taken as competing"
    what = "had a later event after follow-up for the unseen one had ended"
    note = f"{counted(int(late.sum()), 'subject')} {what} ({source.rows(late)}): {taken}"
    source.notes.append(note)
    if skipped == "compete":
        warn_of_input(
            f"{note}, although the unseen event may have come in between. Choose "
            "skipped='compete_always' if it cannot have been missed, or "
            "skipped='compete_if_followed' to censor them where its follow-up ended."
        )


def _add_followup(source: Source, arrays: Arrays, followup: Column, censored: Bools) -> None:
    """Follow-up covers all that was seen, and closes a censored gap with no length of its own."""
    gaps, times, length = arrays["gaps"], arrays["times"], followup.values
    problem = f"{followup.label} is shorter than the subject's last time"
    advice = "Follow-up runs from the origin to last contact, in the same unit as the times."
    source.check(exceeds(times[-1], length), problem, advice)
    longer = exceeds(length, times[-1])
    arrays["followup"] = np.where(longer, length, times[-1])
    rows = np.flatnonzero(source.kept(longer & censored))
    stage = arrays["events"][:, rows].sum(axis=0)
    is_open = gaps[stage, rows] == 0
    if not is_open.all():
        count = counted(int((~is_open).sum()), "subject")
        source.notes.append(f"Censored before the end of their follow-up, and left so: {count}")
    rows, stage = rows[is_open], stage[is_open]
    if len(rows):
        source.notes.append(f"Follow-up closed the last gap of {counted(len(rows), 'subject')}")
        gaps[stage, rows] = length[rows] - times[-1, rows]
        times[:, rows] = np.where(arrays["events"][:, rows], times[:, rows], length[rows])


def column_names(found: Sequence[str | None], noun: str) -> tuple[str, ...]:
    """The columns' own names if they tell the columns apart, and otherwise their numbers."""
    if None in found or len(set(found)) < len(found):
        return tuple([f"{noun} {k + 1}" for k in range(len(found))])
    return tuple(map(str, found))


def finish(source: Source, contents: Contents, covariates: Any, names: Any) -> Contents:
    """Add the covariates, names and notes, and leave out the subjects that are to be dropped."""
    if names is not None:
        labels = tuple(map(str, names)) if np.ndim(names) == 1 else (str(names),)
        if not len(contents.names) == len(labels) == len(set(labels)):
            wanted = counted(len(contents.names), "different label")
            noun = "gap" if contents.is_series else "time"
            raise DataError(f"names must hold {wanted}, one for each {noun}, not {list(labels)}.")
        contents = contents._replace(names=labels)
    variables: tuple[Variable, ...] = ()
    if not (covariates is None or (isinstance(covariates, Mapping | list) and not covariates)):
        variables = Covariates.of(source.table(covariates, "covariates")).variables
    described = Covariates(variables, None if source.ids is None else Variable.of(source.ids))
    contents = contents._replace(covariates=described, row_labels=source.index)
    notes, count = source.notes, 0
    if source.dropped is not None:
        if source.dropped.all():
            raise DataError("Every subject has a missing value, so dropping them leaves no rows.")
        count, where = int(source.dropped.sum()), source.rows(source.dropped)
        notes = [*notes, f"{counted(count, 'subject')} dropped for missing values ({where})"]
        contents = contents.take(np.flatnonzero(~source.dropped))
    return contents._replace(unit=source.reading.unit, dropped=count, notes=tuple(notes))
