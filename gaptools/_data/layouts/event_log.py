"""A log with a row for each event, beside a table with a row for each subject."""

from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds, tied
from gaptools._data.codes import read_flags
from gaptools._data.columns import Column, Reading, Source, as_frame
from gaptools._data.dates import ONE_PRECISION, elapsed, holds_dates, read_dates
from gaptools._data.durations import read_times, settle_unit
from gaptools._data.layouts.long import by_number, check_order, is_dated, later_rows, refuse_dates
from gaptools._data.layouts.rows import LongTable, Rows, read_ids
from gaptools._data.layouts.rules import Ending
from gaptools._data.layouts.wide import event_at_end
from gaptools._data.wording import listing


class EventLog(LongTable):
    """A long table whose subjects are listed in a table of their own."""

    def __init__(self, events: Any, subjects: Any, id: Any, reading: Reading) -> None:
        subjects = as_frame(subjects, "subjects")
        ids = read_ids(Source(subjects, reading), id).reset_index(drop=True)
        self.subjects = Source(subjects, reading, ids)
        problem = "The table of subjects has more than one row"
        self.subjects.check(ids.duplicated().to_numpy(), problem, "Keep one for each subject.")
        log = as_frame(events, "events")
        self.rows = Source(log, reading)
        owners = read_ids(self.rows, id) if len(log) else ids[:0]
        self.subject = pd.Index(ids).get_indexer(pd.Index(owners))
        self.rows.check(
            self.subject < 0,
            f"The log has ids ({listing(owners[self.subject < 0].unique(), 3)}) that the table of "
            f"subjects (with {listing(ids, 3)}) lacks,",
            f"Write the ids alike in both: from files, read both with types={{{id!r}: 'text'}}. "
            "Add those subjects, or take their events out of the log.",
        )

    def read(
        self, time: Any, end: Any, origin: Any, competing: Any, episode: Any
    ) -> tuple[Rows, Ending]:
        """A row for each event, and after them one that runs to the end of follow-up."""
        subjects = self.subjects
        last = subjects.column_or_constant(end, "end")
        if last is None:
            raise DataError("end is needed: the end of each subject's follow-up, or one cut-off.")
        flags = event_at_end(subjects, competing, "competing", end)
        died = read_flags(flags, subjects) if flags else np.zeros(subjects.length, dtype=bool)
        when = self.rows.column(time, "time") if len(self.subject) else Column(np.empty(0), "time")
        stop, until = self._times(when, last, origin, subjects.is_constant(end))
        self.check(
            self.subject[exceeds(stop, until[self.subject])],
            f"{when.label} is later than {last.label}",
            "Correct one of the two; or, to analyse the data as they stood at a cut-off, take the "
            f"later events out of the log. {ONE_PRECISION if origin is not None else ''}".strip(),
        )
        numbered = episode is not None and len(stop) > 0
        order = by_number(self, episode) if numbered else np.lexsort([stop, self.subject])
        subject, stop = self.subject[order], stop[order]
        if not numbered:
            later = later_rows(subject)
            repeated = subject[later[tied(stop[later], stop[later - 1])]]
            advice = "If they are one event, keep one. Otherwise number events and pass episode=."
            self.check(repeated, "The log has two events at one time", advice)
        everyone = np.arange(subjects.length)
        places, seen = np.searchsorted(subject, everyone, side="right"), np.ones(len(stop), bool)
        rows = Rows(
            np.insert(subject, places, everyone),
            np.nan_to_num(np.insert(stop, places, until)),
            np.insert(seen, places, False),
            np.insert(~seen, places, died),
            (when.label, "events"),
        )
        check_order(self, rows, "Correct the times or the episode numbers.")
        return rows, Ending("error", last._replace(values=np.nan_to_num(until)), ~died)

    def _times(
        self, when: Column, last: Column, origin: Any, one_end: bool
    ) -> tuple[Floats, Floats]:
        """The times of the events, and of the ends of follow-up."""
        subjects = self.subjects
        if first := subjects.column_or_constant(origin, "origin"):
            # One number for everybody is a length. A column of numbers may be serial dates.
            ends = [last] if not one_end or holds_dates(last, digits=True) else []
            events = [when] if len(self.subject) and is_dated(when, self.rows) else []
            sources = [subjects] * (1 + len(ends)) + [self.rows] * len(events)
            first, *dates = read_dates([first, *ends, *events], sources)
            subjects.need(np.isnat(first.values), first.label)
            if ends:
                last = elapsed(first, dates[0], subjects)
            if events:
                first = first._replace(values=first.values[self.subject])
                when = elapsed(first, dates[-1], self.rows)
        columns = [last, when] if len(self.subject) else [last]
        refuse_dates(columns)
        settle_unit(columns, subjects)
        until, (stop, marked) = read_times(last, subjects)[0], read_times(when, self.rows)
        advice = "The log holds events alone. For rows that may be censored, use from_long."
        self.rows.check(marked, f"{when.label} is written as censored", advice)
        subjects.need(np.isnan(until), last.label)
        advice = "Take rows that stand for no event out of the log; otherwise fill it in"
        self.need(np.isnan(stop), when.label, advice, "logged")
        return stop, until
