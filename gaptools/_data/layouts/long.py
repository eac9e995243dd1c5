"""The long layout: a row for each episode. A refusal offers the fix that suits the rows."""

from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds, tied
from gaptools._data.codes import read_events
from gaptools._data.columns import Column, Source, simplified
from gaptools._data.contents import unrolled
from gaptools._data.dates import elapsed, holds_dates, read_dates
from gaptools._data.durations import holds_timedeltas, read_times
from gaptools._data.layouts.rows import LongTable, Rows
from gaptools._data.layouts.rules import Ending, Skipped
from gaptools._data.wording import show, warn_of_input

_DURATIONS = (
    "If the column holds durations, with a clock that restarts in every row, pass it as "
    "duration= in place of stop=, and leave out start."
)
_TRANSITIONS = (
    "If there is a row for each possible transition (from and to, as in mstate), keep the rows of "
    "the transitions along the series, and mark with competing= those whose subject left by "
    "another, such as death without illness."
)


def read_rows(
    table: LongTable, stop: Any, duration: Any, start: Any, origin: Any, followup: Any, event: Any
) -> tuple[Rows, Column | None]:
    """The rows as they stand in the table, and the column of follow-up."""
    if (stop is None) == (duration is None):
        raise DataError("Give either stop=, for times from the origin, or duration=, for lengths.")
    source, key = table.rows, "duration" if stop is None else "stop"
    columns = {key: source.column(duration if stop is None else stop, key)}
    if start is not None:
        columns["start"] = source.column(start, "start")
    if length := source.column_or_constant(followup, "followup"):
        columns["followup"] = length
    if first := source.column_or_constant(origin, "origin"):
        columns |= _from_origin(table, first, columns)
    refuse_dates(list(columns.values()), "; it may be the same column as start")
    each = table.times_and_events(columns[key], event)
    times, labels = np.nan_to_num(each.values[0]), (columns[key].label, each.event_labels[0])
    if start is not None:
        start = read_times(columns["start"], source)[0]
        table.need(np.isnan(start), columns["start"].label)
    rows = Rows(table.subject, times, each.seen[0], np.zeros_like(each.seen[0]), labels, start)
    return rows._replace(duration=times if stop is None else None), columns.get("followup")


def refuse_dates(columns: list[Column], hint: str = "") -> None:
    """Dates need an origin."""
    for column in columns:
        if holds_dates(column):
            advice = f"Name the column of dates from which times are measured as origin={hint}."
            raise DataError(f"{column.label} holds dates. {advice}")


def is_dated(column: Column, source: Source) -> bool:
    """Beside a dated end of follow-up, times may be dates, timedeltas, or numbers with a unit."""
    if holds_dates(column, digits=True) or pd.isna(column.values).all():
        return True
    if source.reading.unit is None and not holds_timedeltas(column):
        raise DataError(
            f"{column.label} is not a date, as the end of follow-up is. If it holds the time that "
            "passed, give its unit, as in unit='days'. If it holds dates, write them as 2020-04-03."
        )
    return False


def _from_origin(table: LongTable, origin: Column, columns: dict[str, Column]) -> dict[str, Column]:
    followup = columns.get("followup")
    has_dated_end = followup is not None and holds_dates(followup, digits=True)
    dated = {
        key: column
        for key, column in columns.items()
        if (is_dated(column, table.rows) if has_dated_end else key in ("start", "stop"))
    }
    origin, *dates = read_dates([origin, *dated.values()], [table.rows] * (1 + len(dated)))
    earliest = pd.Series(origin.values).groupby(table.subject).transform("min").to_numpy()
    table.need(np.isnat(earliest), origin.label)
    origin = origin._replace(values=earliest)
    return {key: elapsed(origin, date, table.rows) for key, date in zip(dated, dates, strict=True)}


def in_order(table: LongTable, rows: Rows, episode: Any, competing: Any, skipped: Skipped) -> Rows:
    """The rows by subject and time, once it is clear that they make up series."""
    if column := table.rows.optional(competing, "competing"):
        died, absent = read_events(column, table.rows, declarable=False)
        seen = rows.seen[absent]
        only = "seen" if seen.all() else "either" if seen.any() else "unseen"
        table.need(absent, column.label, "Fill it in, with 0 where no death ends it", only)
        rows = rows._replace(died=died)
    _refuse_transitions(table, rows, episode is not None)
    like_durations = rows.duration is None and _look_like_durations(rows)
    if episode is not None:
        order = by_number(table, episode)
    elif rows.duration is not None and rows.start is None:
        order = np.argsort(rows.subject, kind="stable")
    else:
        start = rows.stop if rows.start is None else rows.start
        step = np.diff(rows.subject)
        if ((step > 0) | (step == 0) & (np.diff(start) > 0)).all():
            order = np.arange(len(start))  # Most tables come in order, and sorting is slow.
        else:
            order = np.lexsort([rows.died, ~rows.seen, rows.stop, start, rows.subject])
    rows = rows.take(order)._replace(position=order)
    if rows.duration is not None:
        totals = pd.Series(rows.duration).groupby(rows.subject).cumsum()
        rows = rows._replace(stop=np.asarray(totals, dtype=np.float64))
    later = later_rows(rows.subject)
    # Durations that were taken for times are the likeliest cause of any fault, so they come first.
    restarts = like_durations and (rows.start is None or not rows.start.any())
    lead = f"{_DURATIONS} " if restarts else ""
    if episode is None and rows.duration is None:
        repeated = _repeated(rows, later)
        advice = lead + _advice_on_repeats(table.rows, order, repeated)
        table.check(rows.subject[repeated], "There are duplicated rows", advice)
    if rows.start is not None:
        _check_joins(table, rows, rows.start, later)
    table.check(
        rows.subject[_after_death(rows, later)],
        "A row marked by competing is followed by an event or by more follow-up",
        f"{lead}Only the row that stops with the death should be marked. If competing says who "
        "died at some time, that is each subject's last row.",
    )
    after_no_event = later[~rows.seen[later - 1]]
    if episode is None and skipped == "error":
        split = "keep the rows with an event and each subject's last row, and leave out start"
        if rows.duration is not None:
            split = "add up each one's durations. If the rows are not in order, sort them"
        table.check(
            rows.subject[after_no_event],
            "A row without an event is followed by further rows",
            f"{lead}If episodes were split where a covariate changed, {split}. If each kind of "
            "event has a row, seen or not, number the kinds as episode=, and say with skipped= "
            "what a later event means.",
        )
    check_order(table, rows, f"{_DURATIONS} Otherwise correct the times or the episode numbers.")
    sorted_by_stop = like_durations and episode is None and rows.start is None
    if sorted_by_stop and (len(after_no_event) or _reordered(rows, order)):
        warn_of_input(
            f"{rows.labels[0]} falls within subjects whose rows otherwise look sorted. It was read "
            f"as time from the origin, and sorted. {_DURATIONS} Otherwise sort the rows."
        )
    return rows


def by_number(table: LongTable, episode: Any) -> Ints:
    """The order of rows that are numbered within each subject. Text has no order to trust."""
    series = table.rows.series(episode, "episode")
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        series = (series.cat.codes + 1).where(series.notna())
    try:
        numbers = pd.to_numeric(series.astype(object)).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise DataError(
            f"episode (column {show(series.name)}) must hold the numbers 1, 2, ..., or be an "
            "ordered categorical: pd.Categorical(column, ['first', 'second'], ordered=True)."
        ) from None
    table.need(np.isnan(numbers), "episode")
    order = np.lexsort([numbers, table.subject])
    subject, numbers = table.subject[order], numbers[order]
    later, first = later_rows(subject), 0 if (numbers == 0).any() else 1
    repeated = subject[later[numbers[later] == numbers[later - 1]]]
    problem = "There are duplicated rows, with the same episode number,"
    table.check(repeated, problem, "Remove exact copies, and correct the other numbers.")
    misnumbered = subject[numbers != first + unrolled(np.bincount(subject))[1]]
    problem = f"Episodes are not numbered {first}, {first + 1}, ... without a hole"
    table.check(misnumbered, problem, "Add the episodes that are absent, or correct the numbers.")
    return order


def check_order(table: LongTable, rows: Rows, advice: str) -> None:
    """No event is earlier than the one before it, and neither is the censoring that follows."""
    place = np.arange(len(rows.stop))
    before = np.maximum.accumulate(np.where(np.roll(rows.seen, 1), place - 1, -1))
    follows_event = (before >= 0) & (rows.subject[before] == rows.subject)
    awaited = rows.seen | (before == place - 1)
    early = follows_event & awaited & exceeds(rows.stop[before], rows.stop)
    problem = f"Times are out of order: {rows.labels[0]} falls from one episode to the next"
    table.check(rows.subject[early], problem, advice)


def later_rows(subject: Ints) -> Ints:
    """The rows that follow another of the same subject."""
    return np.flatnonzero(subject[1:] == subject[:-1]) + 1


def _after_death(rows: Rows, later: Ints) -> Ints:
    """Rows that record something after a death. Those for events never awaited record nothing."""
    death = np.maximum.accumulate(np.where(rows.died, np.arange(len(rows.died)), -1))[later - 1]
    is_dead = (death >= 0) & (rows.subject[death] == rows.subject[later])
    goes_on = rows.seen[later] | exceeds(rows.stop[later], rows.stop[death])
    return later.compress(is_dead & goes_on)


def _look_like_durations(rows: Rows) -> bool:
    """In the table's own order the times do not keep rising, yet only last rows are censored."""
    rows = rows.take(np.argsort(rows.subject, kind="stable"))
    later = later_rows(rows.subject)
    rising = exceeds(rows.stop[later], rows.stop[later - 1])
    return bool(rows.seen[later - 1].all() and not rising.all())


def _reordered(rows: Rows, order: Ints) -> bool:
    """Whether each subject's rows stood together in the table, neither in order nor backward."""
    later = later_rows(rows.subject)
    together = len(later_rows(rows.subject[np.argsort(order)])) == len(later)
    forward = order[later] > order[later - 1]
    return together and bool(forward.any() and not forward.all())


def _refuse_transitions(table: LongTable, rows: Rows, numbered: bool) -> None:
    """Refuse rows that cover one stay in a state and differ in where they lead."""
    frame = table.rows.frame
    states = {} if frame is None else {simplified(name): state for name, state in frame.items()}
    if {"from", "to"} <= states.keys() and not (numbered and states["from"].nunique() == 1):
        stays = pd.DataFrame({"id": rows.subject, "stop": rows.stop, "from": states["from"].array})
        branches = stays.duplicated() & ~stays.assign(to=states["to"].array).duplicated()
        table.check(rows.subject[branches], "Several rows cover one stay in a state", _TRANSITIONS)


def _repeated(rows: Rows, later: Ints) -> Ints:
    """Rows that cover the same time as the one before. A censoring may share an event's time."""
    alike: Bools = rows.seen[later] == rows.seen[later - 1]
    alike &= rows.died[later] == rows.died[later - 1]
    if rows.start is not None:
        alike |= rows.start[later] < rows.stop[later]
        alike &= tied(rows.start[later], rows.start[later - 1])
    return later[alike & tied(rows.stop[later], rows.stop[later - 1])]


def _advice_on_repeats(source: Source, order: Ints, repeated: Ints) -> str:
    separate = "If they are separate events at one time, number them and pass episode=."
    frame = pd.DataFrame(index=order) if source.frame is None else source.frame
    one, other = (frame.iloc[order[repeated[:100] - j]].reset_index(drop=True) for j in (0, 1))
    if one.equals(other):
        return f"If they are copies, remove them. {separate}"
    return (
        "They are no copies, as other columns differ. If one endpoint includes the other, as "
        "progression-free survival includes death, mark the first as not seen where the death "
        f"ended it, number them as episode=, and pass skipped='compete'. {_TRANSITIONS} {separate} "
        "If they are the members of a pair, use PairedData.from_long."
    )


def _check_joins(table: LongTable, rows: Rows, start: Floats, later: Ints) -> None:
    """Each episode starts where the last one stopped, and the first at 0."""
    stop = rows.stop if rows.duration is None else start + rows.duration
    advice = f"{_DURATIONS} Otherwise correct it."
    table.check(rows.subject[exceeds(start, stop)], "An episode stops before it starts", advice)
    first = np.delete(np.arange(len(stop)), later)
    table.check(
        rows.subject[first[start[first] > 0]],
        "There is delayed entry (the first episode starts after time 0)",
        "These estimators need every subject followed from the origin. Add the absent "
        "episodes, or, if entry is the origin you want, subtract it from start and stop.",
    )
    subject, starts, stopped = rows.subject[later], start[later], stop[later - 1]
    restarts = _DURATIONS if rows.duration is None else "If the clock restarts, leave out start."
    problem = "Episodes overlap (one starts before the last has stopped)"
    advice = "Correct them." if start.any() else restarts
    table.check(subject[exceeds(stopped, starts)], problem, advice)
    table.check(
        subject[exceeds(starts, stopped)],
        "There is a hole between episodes (one starts after the last has stopped)",
        "If the subject is not at risk in the hole, as during a stay in hospital, sort the rows by "
        "start and pass each row's length (stop minus start) as duration=, without start, stop or "
        "origin; total times then count only time at risk. If the subject was at risk, add the "
        "absent episode; or, if no event can have been missed, give stop and leave out start, "
        "which adds the hole to the next gap.",
    )


def warn_of_absent_endings(subjects: Source, rows: Rows, ending: Ending, competing: Any) -> None:
    """Warn if the rows cannot hold the censorings, or the deaths, that the caller expects."""
    later, both = later_rows(rows.subject), rows.seen & rows.died
    if ending.followup and exceeds(ending.followup.values[rows.subject], rows.stop)[both].any():
        warn_of_input(
            "A death marked on a row with an event is placed at that event, although follow-up "
            "runs on. If subjects died at the end of follow-up, use GapData.from_events."
        )
    if (rows.seen | rows.died).all() and rows.died.sum() < subjects.length:
        absent = "If subjects with no events have no rows, use GapData.from_events"
        if ending.followup:
            subjects.notes.append(f"No row is censored. {absent}")
        else:
            warn_of_input(
                "No row is censored, so each subject is taken to have left at their last event, "
                f"and gaps look too short. Give the end of follow-up as followup=. {absent}."
            )
    if ending.skipped.startswith("compete") and competing is None and rows.seen[later - 1].all():
        warn_of_input(
            f"skipped={ending.skipped!r} marks nobody, as no row follows one without an event, so "
            "deaths count as censorings. Name the column that marks them as competing=."
        )
