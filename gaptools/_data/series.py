"""The rules of a series of events: order, gaps never begun, skipped events and follow-up.

Every layout ends here, so that all of them mean the same by the same history.
"""

from typing import Literal, TypeAlias

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.ties import exceeds
from gaptools._data.columns import Source
from gaptools._data.stages import Missing, Stages
from gaptools._data.subjects import Arrays
from gaptools._data.wording import check_choice

Skipped: TypeAlias = Literal["error", "censor", "compete"]
Scale: TypeAlias = Literal["gaps", "times"]

_SKIPPED_CHOICES = (
    "Say what this means: skipped='censor' ends follow-up at the stage that was not seen, as the "
    "papers do; skipped='compete' lets a later event (death without recurrence) end the series, "
    "which is then no censoring."
)


def close_unseen(stages: Stages, end: Floats) -> None:
    """An unseen event with no time was awaited until the next recorded time, or until ``end``."""
    until = end
    for k in reversed(range(len(stages.values))):
        empty = np.isnan(stages.values[k]) & ~stages.seen[k]
        stages.values[k, empty] = until[empty]
        if stages.uncoded is not None:
            stages.uncoded[k, empty] = False
        until = stages.values[k]


def settle(
    stages: Stages, scale: Scale, skipped: Skipped, source: Source, missing: Missing
) -> Arrays:
    """Gaps, times, events and competing flags in which nothing follows an unseen event."""
    check_choice("skipped", skipped, ("error", "censor", "compete"))
    values, seen = stages.values, stages.seen
    begun = np.ones_like(seen)
    for k in range(1, len(seen)):
        np.logical_and(begun[k - 1], seen[k - 1], out=begun[k])
    if np.isnan(values.min()):
        _fill_empty(stages, begun, scale, missing)
    gaps, times = _both_scales(stages, begun, scale, source, missing)
    if stages.uncoded is not None:
        for k, label in enumerate(stages.event_labels):
            missing.report(stages.uncoded[k] & (begun[k] | (gaps[k] > 0)), label)

    competing = np.zeros(source.length, dtype=bool)
    after_unseen = ~begun[1:] & (seen[1:] | (gaps[1:] > 0))
    if after_unseen.any():
        skipping = missing.among_kept(np.asarray(after_unseen.any(axis=0)))
        if skipped == "error" and skipping.any():
            stage = int(seen[:, skipping.argmax()].argmin())
            problem = (
                f"{stages.event_labels[stage]} shows an event that was not seen, "
                "yet a later event or later follow-up is recorded,"
            )
            source.refuse(skipping & begun[stage] & ~seen[stage], problem, _SKIPPED_CHOICES)
        if skipped == "compete":
            competing = _compete(gaps, times, seen, begun)
        seen &= begun
        gaps *= begun
        for k in range(1, len(seen)):
            np.copyto(times[k], times[k - 1], where=~begun[k])
    return {"gaps": gaps, "times": times, "events": seen, "competing": competing}


def _fill_empty(stages: Stages, begun: Bools, scale: Scale, missing: Missing) -> None:
    """Only a gap never begun may be left empty."""
    empty = np.isnan(stages.values)
    for k, label in enumerate(stages.time_labels):
        missing.report(empty[k] & stages.seen[k], label)
        mend = "For an event that was not seen, give the time " + (
            "from the previous event to last contact"
            if k and scale == "gaps"
            else "of last contact"
        )
        missing.report(empty[k] & begun[k], label, mend)
    stages.values[empty] = 0


def _both_scales(
    stages: Stages, begun: Bools, scale: Scale, source: Source, missing: Missing
) -> tuple[Floats, Floats]:
    """Gaps and total times. Between times that are tied, the gap is exactly zero."""
    gaps, times = stages.values, stages.values.copy()
    for k in range(1, len(times)):
        before = times[k - 1]
        if scale == "gaps":
            times[k] += before
        else:
            gaps[k] -= before
            early = exceeds(before, times[k])
            if early.any():
                never_begun = ~begun[k] & ~stages.seen[k] & (times[k] == 0)
                early = missing.among_kept(early & ~never_begun)
                if early.any():
                    source.refuse(
                        early,
                        f"Times are out of order: {stages.time_labels[k]} is earlier than "
                        f"{stages.time_labels[k - 1]}",
                        "Correct them, or list the events in the order in which they happen. "
                        "If the numbers are durations between events, use GapData.from_gaps.",
                    )
        advances = exceeds(times[k], before)
        gaps[k] = np.where(advances, gaps[k], 0.0)
        times[k] = np.where(advances, times[k], before)
    return gaps, times


def _compete(gaps: Floats, times: Floats, seen: Bools, begun: Bools) -> Bools:
    """Run the unfinished gap on to the first later event that was seen."""
    later = seen & ~begun
    competing: Bools = np.asarray(later.any(axis=0))
    rows = np.flatnonzero(competing)
    stage = seen[:, rows].argmin(axis=0)
    ended = times[later[:, rows].argmax(axis=0), rows]
    gaps[stage, rows] += ended - times[stage, rows]
    times[stage, rows] = ended
    return competing


def add_competing(arrays: Arrays, competing: Bools, label: str, source: Source) -> None:
    """Mark series that the caller says were ended by a competing event."""
    complete = competing & arrays["events"][-1]
    if complete.any():
        source.refuse(
            complete,
            f"{label} says that a competing event ended the series, yet every event was seen,",
            "Mark only subjects whose series was cut short.",
        )
    arrays["competing"] |= competing


def add_followup(
    arrays: Arrays, followup: Floats, observed: Bools, label: str, source: Source, missing: Missing
) -> None:
    """Record follow-up, which covers all that was seen of the subject."""
    last = arrays["times"][-1]
    missing.report(np.isnan(followup), label)
    short = missing.among_kept(exceeds(last, followup))
    if short.any():
        source.refuse(
            short,
            f"{label} is shorter than the subject's last time",
            "Follow-up runs from the origin to last contact, in the same unit as the times.",
        )
    arrays["followup"] = np.where(exceeds(followup, last), followup, last)
    arrays["followup_observed"] = observed
