"""Tables with several rows for a subject: whose each row is, and the series that they make."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds
from gaptools._data.columns import Column, Reading, Source
from gaptools._data.contents import Contents, Ragged, unrolled
from gaptools._data.covariates import Covariates
from gaptools._data.layouts.rules import Ending, Skipped, column_names, settle
from gaptools._data.stages import Stages, read_stages
from gaptools._data.wording import counted, listing, show


class Rows(NamedTuple):
    """Episodes. ``labels`` are what messages call the times and the events."""

    subject: Ints
    stop: Floats
    seen: Bools
    died: Bools
    labels: tuple[str, str]
    start: Floats | None = None
    duration: Floats | None = None
    position: Ints | None = None  # in the caller's table, once the rows are sorted

    def take(self, rows: Ints) -> "Rows":
        """The given rows."""
        fields: list[Any] = [v[rows] if isinstance(v, np.ndarray) else v for v in self]
        return Rows(*fields)


def stripped(labels: "pd.Series[Any]") -> "pd.Series[Any]":
    """Labels without spaces around them. Categories keep their order if none has any."""
    if pd.api.types.is_numeric_dtype(labels):
        return labels
    bare = labels.astype(object).map(lambda v: v.strip() or None if isinstance(v, str) else v)
    is_ordered = isinstance(labels.dtype, pd.CategoricalDtype)
    return labels if is_ordered and (bare == labels)[labels.notna()].all() else bare


def read_ids(source: Source, id: Any) -> "pd.Series[Any]":
    """The id of each row."""
    ids = source.series(id, "id")
    ids = ids if pd.api.types.is_numeric_dtype(ids) else stripped(ids.astype(object))
    advice = "Fill it in: without it we cannot tell whose history is incomplete."
    source.check(ids.isna().to_numpy(), f"id (column {show(ids.name)}) is missing", advice)
    return ids


def _natural(value: Any) -> list[Any]:
    """A key under which P2 comes before P10."""
    pieces = re.split(r"([0-9]+)", str(value))
    return [[int(piece) if j % 2 else piece for j, piece in enumerate(pieces)], str(value)]


class LongTable:
    """A table's ``rows``, its ``subjects`` in the order of their ids, and whose each row is."""

    def __init__(self, frame: Any, id: Any, reading: Reading) -> None:
        self.rows = Source(frame, reading)
        ids = read_ids(self.rows, id)
        place, distinct = pd.factorize(ids)
        if pd.api.types.is_numeric_dtype(distinct):
            order = np.argsort(distinct.to_numpy())
        else:
            keys = [_natural(value) for value in distinct]
            order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
        self.subject: Ints = np.argsort(order)[place]
        self.subjects = Source(None, reading, pd.Series(distinct[order], name=ids.name))

    def need(self, absent: Bools, label: str, advice: str = "Fill it in", only: str = "") -> None:
        """A subject with a missing value in any row is incomplete as a whole."""
        self.subjects.need(self._having(self.subject[absent]), label, advice, only)

    def check(self, subjects: Ints, problem: str, advice: str) -> None:
        """Refuse the given subjects, if there are any that are being kept."""
        self.subjects.check(self._having(subjects), problem, advice)

    def times_and_events(self, time: Column, event: Any) -> Stages:
        """Each row's time and event, as a single stage."""
        events = None if event is None else self.rows.columns(event, "event")
        each = read_stages(self.rows, [time], events)
        empty, censored = np.isnan(each.values[0]), ~each.seen[0] & ~each.uncoded[0]
        self.need(empty & ~censored, time.label)
        self.need(each.uncoded[0], each.event_labels[0])
        advice = "Fill it in, so that a row without an event runs to last contact"
        self.need(empty, time.label, advice, "" if event is None else "unseen")
        return each

    def ending(self, skipped: Skipped, followup: Column | None, observed: Any) -> Ending:
        """Each subject's follow-up, from the columns that repeat it."""
        columns = [followup, self.rows.optional(observed, "followup_observed")]
        for j, column in enumerate(columns):
            if column:
                rows = self._one_row_each(column.values, column.label, "the last")
                columns[j] = column._replace(values=column.values[rows])
        return Ending.of(self.subjects, skipped, columns[0], columns[1], None)

    def with_episode_covariates(self, contents: Contents, rows: Rows, given: Any) -> Contents:
        """Give each gap the values of its row. A gap with no row has none, unless it is empty."""
        if given is None or rows.position is None:
            return contents
        gaps, counts = contents.episodes(), np.bincount(rows.subject)
        last = counts[gaps.subject] - 1
        place = (np.cumsum(counts) - counts)[gaps.subject] + np.minimum(gaps.number, last)
        position = np.where((gaps.number > last) & (gaps.gap > 0), -1, rows.position[place])
        table = self.rows.table(given, "episode_covariates").reset_index(drop=True)
        return contents._replace(episode_covariates=Covariates.of(table.reindex(position)))

    def covariates(self, contents: Contents, given: Any) -> pd.DataFrame | None:
        """The covariates, with a row for each subject."""
        table = pd.DataFrame() if given is None else self.rows.table(given, "covariates")
        if both := set(table) & set(contents.episode_covariates.names):
            raise DataError(f"Name {listing(both)} in covariates or episode_covariates, not both.")
        advice = "the value at the origin"
        if contents.is_series:
            advice += ". If it is fixed within each gap, name it in episode_covariates= instead"
        columns = []
        for name, series in table.items():
            rows = self._one_row_each(series, f"covariates (column {show(name)})", advice)
            columns.append(series.iloc[rows].reset_index(drop=True))
        return pd.concat(columns, axis=1) if columns else None

    def _one_row_each(self, values: Any, label: str, such_as: str) -> Ints:
        """Where to find each subject's value, in a column that must not change from row to row."""
        place = pd.factorize(values)[0]
        known = np.flatnonzero(place >= 0)
        owners = self.subject[known]
        chosen = np.empty(self.subjects.length, dtype=np.intp)
        chosen[self.subject] = np.arange(len(values))
        chosen[owners] = known
        changing = owners[place[known] != place[chosen[owners]]]
        advice = f"It must have one value for each subject, such as {such_as}."
        self.check(changing, f"{label} changes from row to row", advice)
        return chosen

    def _having(self, subjects: Ints) -> Bools:
        return np.bincount(subjects, minlength=self.subjects.length) > 0


def long_series(subjects: Source, rows: Rows, ending: Ending, max_gaps: int | None) -> Contents:
    """The series of rows that are in order, at a cost that grows with the number of rows."""
    if max_gaps is not None and not (isinstance(max_gaps, int | np.integer) and max_gaps >= 1):
        raise DataError(f"max_gaps must be a whole number, 1 or more, not {max_gaps!r}.")
    counts = np.bincount(rows.subject)
    first, position = np.cumsum(counts) - counts, unrolled(counts)[1]
    last = first + counts - 1
    died = np.logical_or.reduceat(rows.died, first)
    longest = int((counts + (died & rows.seen[last])).max())
    width = longest if max_gaps is None else min(longest, max_gaps)

    def first_where(chosen: Bools) -> Ints:
        return np.minimum.reduceat(np.where(chosen, position, counts[rows.subject]), first)

    # The rules need three times: the last event, the first unseen one, and what came after it.
    events = np.minimum(first_where(~rows.seen), width)
    complete = events == width
    awaited = rows.stop[np.minimum(first + events, last)][rows.subject]
    ends = rows.seen | (rows.died & exceeds(rows.stop, awaited))
    later = first_where(ends & (position > events[rows.subject]))
    times = rows.stop[first + np.minimum([np.maximum(events - 1, 0), events, later], counts - 1)]
    times[0, events == 0] = 0
    times[1:, complete] = times[0, complete]
    seen = np.array([np.ones_like(complete), complete, complete | (later < counts)])
    labels = [f"{rows.labels[0]} of {which} episode" for which in ("one", "an unseen", "a later")]
    tail = Stages(times, seen, np.zeros_like(seen), labels, [rows.labels[1]] * 3, [None] * 3)
    competing = Column(died & ~complete & (later == counts), "competing")
    arrays = settle(subjects, "times", tail, ending._replace(competing=competing))

    begun = events + ~complete
    owner, number = unrolled(begun)
    places, is_event = np.minimum(first[owner] + number, last[owner]), number < events[owner]
    stop = np.where(is_event, rows.stop[places], arrays["times"][1, owner])
    start = np.where(number > 0, np.roll(stop, 1), 0.0)
    gaps = stop - start
    if rows.duration is not None:
        gaps = np.where(is_event, rows.duration[places], gaps)
    # Between times that are tied, the gap is exactly zero.
    advances = exceeds(stop, start) | (number == 0)
    stop = stop[np.maximum.accumulate(np.where(advances, np.arange(len(stop)), 0))]
    flat = {"times": stop, "gaps": np.where(advances, gaps, 0.0), "events": is_event}

    if width < longest:
        left_out = counted(int((position >= width).sum()), "later episode")
        whose = counted(int((counts > width).sum()), "subject")
        subjects.notes.append(f"max_gaps={width} left out {left_out} of {whose}")
        went_on = (first_where(~rows.seen) > width) | (complete & died)
        arrays["shortened"] = went_on | arrays.get("shortened", False)
        # As without the cut, only a series that is full when its record stops is left uncensored.
        still_followed = complete & rows.seen[last] & (counts == longest)
        # Rows for events never awaited may stop at 0.
        recorded = rows.stop[first + np.maximum.reduceat(position * (rows.stop > 0), first)]
        arrays.setdefault("followup", np.where(complete, recorded, arrays["times"][-1]))
        arrays.setdefault("followup_observed", ~(still_followed | died | arrays["competing"]))
    arrays = {key: array for key, array in arrays.items() if key not in flat}
    contents = Contents(arrays, column_names([None] * width, "gap"))
    ragged = Ragged(begun, flat, width)
    if width * len(begun) <= 3 * len(stop):
        return contents._replace(arrays=ragged.table | arrays)
    return contents._replace(ragged=ragged)
