"""Successive events."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._data.codes import Codes, EventCodes
from gaptools._data.columns import OnMissing, Reading, Source, as_frame
from gaptools._data.contents import Episodes, Table
from gaptools._data.covariates import NO_COVARIATES
from gaptools._data.layouts.event_log import EventLog
from gaptools._data.layouts.frames import from_frame, to_frame, to_long
from gaptools._data.layouts.long import in_order, read_rows, warn_of_absent_endings
from gaptools._data.layouts.rows import LongTable, long_series
from gaptools._data.layouts.rules import Ending, Skipped
from gaptools._data.layouts.wide import read_columns, read_dated, wide_series
from gaptools._data.paired import PairedData
from gaptools._data.stages import read_stages
from gaptools._data.subjects import Subjects
from gaptools._data.summary import Summary, summarise
from gaptools._data.wording import check_choice
from gaptools._plotting.events import chart_rows, event_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class GapData(Subjects):
    """A series of K successive events for each of n subjects, under one censoring time.

    Build it with `from_gaps`, `from_times`, `from_dates`, `from_long` or `from_events`. The data
    are validated once and are immutable. Nothing follows an event that was not seen: later gaps
    are 0, and later times repeat the last. Two data sets are equal if they hold the same subjects
    in the same order, to the tolerance under which times are tied; names and ids do not count.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.GapData.from_gaps(
    ...     [[2, 3], [4, 1], [6, 0]], [[1, 1], [1, 0], [0, 0]], names=["relapse", "death"]
    ... )
    GapData: 3 subjects, 2 gaps
             begun  seen  censored
    relapse      3     2         1
    death        2     1         1
    """

    __module__ = "gaptools"
    __slots__ = ()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Use GapData.from_gaps, from_times, from_dates, from_long or from_events.")

    @classmethod
    def from_gaps(
        cls,
        gaps: Any,
        events: Any = None,
        *,
        followup: Any = None,
        followup_observed: Any = None,
        covariates: Any = None,
        skipped: Skipped = "error",
        competing: Any = None,
        frame: Any = None,
        event_codes: EventCodes = None,
        missing: OnMissing = "error",
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> Self:
        """Build data from the durations between events.

        Parameters
        ----------
        gaps : array_like or data frame, shape (n, K)
            Numbers, timedeltas, or text in which ``">1740"`` or ``"1740+"`` is a censored
            time. A gap never begun may be 0 or missing. Pandas and Polars frames both work.
        events : array_like or data frame, shape (n, K)
            Whether each gap was seen to end: booleans, 0/1, yes/no or TRUE/FALSE, in any case.
            May be left out if censored gaps are marked in the text.
        followup : array_like, shape (n,), optional
            Time from the origin to last contact, where it is recorded even after the last
            event. Fits use it under ``censoring="followup"``. A censored gap that is 0 or
            missing runs to it.
        followup_observed : array_like, shape (n,), optional
            Which follow-up times are exact; the rest are lower bounds. By default all are exact.
        covariates : data frame or dict of columns, optional
            What describes each subject, such as the treatment arm. Values may be missing.
        skipped : {"error", "censor", "compete", "compete_always", "compete_if_followed"}
            What a later event or later follow-up means when an earlier event was not seen.
            ``"censor"`` ends follow-up at the stage that was not seen. ``"compete"`` lets the
            first later event end the series, which is then no censoring; later follow-up with
            no later event is still a censoring at the stage that was not seen. If the later
            event came after follow-up for the unseen one had stopped, ``"compete"`` warns:
            ``"compete_always"`` does the same in silence, and ``"compete_if_followed"`` censors
            those subjects where that follow-up stopped. When follow-up for one event stops before
            follow-up for the next, censoring depends on the stage, and weighted estimators need
            ``censoring=gt.censoring_model(by_stage=True)``.
        competing : array_like, shape (n,), optional
            Marks subjects whose unfinished gap was ended by a competing event, if the data
            already say so.
        frame : data frame, optional
            A table to look in. Every argument above may then be column names, which match
            whatever their case and spaces.
        event_codes : dict or list of dict, optional
            The meaning of every code, for other codings: ``{"dead": True, "alive": False}``,
            or ``{0: True, 1: False}`` for a flag that marks censoring. A list gives one dict,
            or None, for each event column. A column with a name like ``CNSR`` or ``censored``
            is read like any other, with a warning until its codes are declared.
        missing : {"error", "drop"}
            Whether a subject who lacks a needed value is an error, or is left out and counted
            in ``.dropped``.
        names : list of str, optional
            A label for each gap. By default it is made from the columns' names, if any.
        unit : str, optional
            The unit of time, for labels. Timedeltas are converted to it: ``"seconds"``,
            ``"minutes"``, ``"hours"``, ``"days"`` (the default), ``"weeks"``, ``"months"``
            or ``"years"`` (of 365.25 days).

        Returns
        -------
        GapData

        Raises
        ------
        DataError
            For input that cannot be analysed, naming the column, the rows and a fix. Rows
            are named by index label, or by position counted from 0.

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[2, 3], [4, 1], [6, None]], [[1, 1], [1, 0], [0, 0]])
        >>> data.times.tolist()
        [[2.0, 5.0], [4.0, 5.0], [6.0, 6.0]]
        >>> data == gt.GapData.from_gaps([["2", "3"], ["4", ">1"], [">6", ""]])
        True
        """
        source = Source(frame, Reading(missing, unit, event_codes))
        stages = read_columns(source, "gaps", gaps, events)
        ending = Ending.of(source, skipped, followup, followup_observed, competing)
        return cls._built(source, wide_series(source, "gaps", stages, ending), covariates, names)

    @classmethod
    def from_times(
        cls,
        times: Any,
        events: Any = None,
        *,
        end: Any = None,
        end_event: Any = None,
        followup: Any = None,
        followup_observed: Any = None,
        covariates: Any = None,
        skipped: Skipped = "error",
        competing: Any = None,
        frame: Any = None,
        event_codes: EventCodes = None,
        missing: OnMissing = "error",
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> Self:
        """Build data from the times of events, measured from the origin.

        Parameters
        ----------
        times : array_like or data frame, shape (n, K)
            The time of each event, or of last contact if it was not seen. After an event that
            was not seen, a time may repeat that one, or be 0 or missing.
        events : array_like or data frame, shape (n, K)
            Whether each event was seen. May be left out if censored times are marked with
            ``">"``, or if ``end`` is given.
        end : array_like, shape (n,), or number, optional
            The time of last contact, for tables that leave the time of an unseen event empty.
        end_event : array_like, shape (n,), optional
            Event codes that say whether one more event, the last of the series, happened at
            ``end``: the usual "last seen" and "dead or alive".
        followup, followup_observed, covariates, skipped, competing, frame
            As in `GapData.from_gaps`.
        event_codes, missing, names, unit
            As in `GapData.from_gaps`.

        Returns
        -------
        GapData

        Examples
        --------
        The second patient dies on day 40 without a relapse.

        >>> import gaptools as gt
        >>> table = {"Relapse day": [10, 40], "Relapsed": ["yes", "no"],
        ...          "Last day": [25, 40], "Died": ["no", "yes"]}
        >>> data = gt.GapData.from_times(
        ...     ["relapse day", "last day"], ["relapsed", "died"], frame=table, skipped="compete"
        ... )
        >>> data.gaps.tolist(), data.competing.tolist()
        ([[10.0, 15.0], [40.0, 0.0]], [False, True])
        """
        source = Source(frame, Reading(missing, unit, event_codes))
        stages = read_columns(source, "times", times, events, end, end_event)
        ending = Ending.of(source, skipped, followup, followup_observed, competing)
        return cls._built(source, wide_series(source, "times", stages, ending), covariates, names)

    @classmethod
    def from_frame(
        cls, frame: Any, *, names: Sequence[str] | None = None, unit: str | None = None
    ) -> Self:
        """Read back the table that `GapData.to_frame` writes.

        Parameters
        ----------
        frame : data frame
            Columns ``gap1``, ``event1``, and so on. The ``time`` columns follow from the gaps
            and are not read. Columns that ``to_frame`` does not write itself are covariates.
        names, unit : optional
            The labels. A frame carries its own, but loses them on its way through a file.

        Returns
        -------
        GapData

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[2, 3], [4, 1]], [[1, 1], [1, 0]], followup=[9, 5])
        >>> gt.GapData.from_frame(data.to_frame()) == data
        True
        """
        return cls._of(from_frame(as_frame(frame, "frame"), names, unit))

    @classmethod
    def from_long(
        cls,
        frame: Any,
        *,
        id: str,
        stop: str | None = None,
        event: str | None,
        duration: str | None = None,
        competing: Any = None,
        start: str | None = None,
        episode: str | None = None,
        origin: str | None = None,
        max_gaps: int | None = None,
        followup: Any = None,
        followup_observed: str | None = None,
        covariates: Any = None,
        episode_covariates: Any = None,
        skipped: Skipped = "error",
        event_codes: Codes | None = None,
        dayfirst: bool | None = None,
        first_year: int | None = None,
        missing: OnMissing = "error",
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> Self:
        """Build data from a table with a row for each episode, in any order.

        There are as many gaps as the longest series has rows. A shorter series whose last row
        is an event has its next gap censored at ``followup``, or else at 0. Subjects come in
        the order of their ids, which become the index of ``.covariates`` and ``.to_frame()``.
        If subjects with no events have no rows, use `GapData.from_events`.

        Parameters
        ----------
        frame : data frame
            The table. Column names match whatever their case and spaces.
        id, stop, event : str
            The columns for the subject, the time from the origin at which the episode stops,
            and whether it stops with an event (None if censored stops are marked with ``">"``).
        duration : str, optional
            The length of the episode, in place of ``stop``. Each subject's rows are then taken
            in the order of the table, unless ``episode`` or ``start`` is given.
        competing : str or array_like, optional
            Marks a row that stops with a death, which ends the series. If the row has an event
            as well, the death follows it after a gap of zero. Only rows with no event and no
            more time may come after it.
        start : str, optional
            The time at which the episode starts. With it, overlaps, holes and delayed entry
            are found and refused. If subjects are not at risk between rows, as during a stay
            in hospital, give ``duration`` alone; total times then count only time at risk.
        episode : str, optional
            The episode's place in the series: 1, 2, ..., or an ordered categorical. Needed
            only where the times do not show the order, as when each subject has a row for
            every kind of event, seen or not.
        origin : str, optional
            If ``start`` and ``stop`` are dates, the column whose earliest date is the subject's
            origin. It may be the same column as ``start``.
        max_gaps : int, optional
            Keep only the first gaps. The data's display counts the episodes left out, and the
            time that they cover is kept as ``.followup``.
        followup, followup_observed, covariates : str or list of str, optional
            Columns as in `GapData.from_gaps`, with one value for each subject. ``followup`` may
            hold dates if ``origin`` is given, and may be one number or date for everybody.
        episode_covariates : str or list of str, optional
            Columns that are fixed within a gap and may change between gaps, such as the dose
            given at each recurrence. Regression formulas can use them, and `to_long` shows them.
            Each value must be known when its gap starts. A last gap that has no row has missing
            values if ``followup`` gives it a length, and otherwise repeats the previous row's.
        skipped, event_codes, names, unit
            As in `GapData.from_gaps`.
        dayfirst, first_year : optional
            For dates written as text, as in `read_table`.
        missing : {"error", "drop"}
            ``"drop"`` leaves out the whole subject if any of its rows lacks a needed value.

        Returns
        -------
        GapData

        Examples
        --------
        >>> import gaptools as gt
        >>> rows = {"id": [2, 1, 1, 3], "day": [4, 9, 5, 7], "infection": [1, 0, 1, 0]}
        >>> data = gt.GapData.from_long(rows, id="id", stop="day", event="infection")
        >>> data.gaps.tolist()
        [[5.0, 4.0], [4.0, 0.0], [7.0, 0.0]]
        """
        table = LongTable(frame, id, Reading(missing, unit, event_codes, dayfirst, first_year))
        rows, last = read_rows(table, stop, duration, start, origin, followup, event)
        rows = in_order(table, rows, episode, competing, skipped)
        ending = table.ending(skipped, last, followup_observed)
        contents = long_series(table.subjects, rows, ending, max_gaps)
        warn_of_absent_endings(table.subjects, rows, ending, competing)
        contents = table.with_episode_covariates(contents, rows, episode_covariates)
        return cls._built(table.subjects, contents, table.covariates(contents, covariates), names)

    @classmethod
    def from_dates(
        cls,
        frame: Any,
        *,
        origin: str,
        events: Sequence[str],
        end: Any,
        unit: str = "days",
        event_flags: Sequence[str] | None = None,
        end_event: str | None = None,
        competing: Any = None,
        followup: Any = None,
        followup_observed: str | None = None,
        covariates: Any = None,
        skipped: Skipped = "error",
        event_codes: Codes | None = None,
        dayfirst: bool | None = None,
        first_year: int | None = None,
        missing: OnMissing = "error",
        names: Sequence[str] | None = None,
    ) -> Self:
        """Build data from a table of dates, with a row for each subject.

        Events on the same day have a gap of zero between them.

        Parameters
        ----------
        frame : data frame
            The table. Dates may be dates or text; names match whatever their case and spaces.
        origin : str
            The date on which the clock starts.
        events : list of str
            The date of each event, in the order of the series; empty where it was not seen,
            unless ``event_flags`` is given.
        end : str or date
            The date of last contact, which may be empty where the last event has a date; or
            one cut-off date for everybody.
        unit : {"days", "weeks", "months", "years", "hours", "minutes", "seconds"}
            The unit of the result. A year is 365.25 days, and a month a twelfth of that.
        event_flags : list of str, optional
            For each of ``events``, a column of event codes that says whether it was seen. Needed
            where a subject without the event has a date all the same, that of the last assessment.
        end_event : str, optional
            A column of event codes that says whether one more event, the last of the series,
            happened on the ``end`` date: the usual "date last seen" and "dead or alive".
        followup, followup_observed : str, optional
            As in `GapData.from_gaps`, with ``followup`` a date. Name the ``end`` column here
            too if subjects were followed on after their last event.
        competing, covariates, skipped, event_codes, missing, names
            As in `GapData.from_gaps`.
        dayfirst, first_year : optional
            For dates written as text, as in `read_table`.

        Returns
        -------
        GapData

        Examples
        --------
        >>> import gaptools as gt
        >>> table = {"listed": ["2020-01-01", "2020-02-01"], "transplant": ["2020-01-31", None],
        ...          "last seen": ["2020-03-01", "2020-02-11"], "dead": [1, 0]}
        >>> data = gt.GapData.from_dates(
        ...     table, origin="listed", events=["transplant"], end="last seen", end_event="dead"
        ... )
        >>> data.gaps.tolist(), data.events.tolist()
        ([[30.0, 30.0], [10.0, 0.0]], [[True, True], [False, False]])
        """
        source = Source(frame, Reading(missing, unit, event_codes, dayfirst, first_year))
        stages, last = read_dated(source, origin, events, event_flags, end, end_event, followup)
        ending = Ending.of(source, skipped, last, followup_observed, competing)
        return cls._built(source, wide_series(source, "times", stages, ending), covariates, names)

    @classmethod
    def from_events(
        cls,
        events: Any,
        subjects: Any,
        *,
        id: str,
        time: str,
        end: Any,
        origin: Any = None,
        competing: Any = None,
        episode: str | None = None,
        max_gaps: int | None = None,
        covariates: Any = None,
        dayfirst: bool | None = None,
        first_year: int | None = None,
        missing: OnMissing = "error",
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> Self:
        """Build data from a log of events, and a table of everybody who was followed.

        Each subject's last gap runs from their last event, or from the origin if they had none,
        to the end of follow-up. So there is one gap more than the most events that anyone had.
        Subjects keep the order of their table, and their ids index ``.covariates``.

        Parameters
        ----------
        events : data frame
            A row for each event, in any order.
        subjects : data frame
            A row for each subject, with events or without.
        id : str
            The column, in both tables, that names the subject.
        time : str
            The column of ``events`` with the time from the origin, or the date.
        end : str, number or date
            The column of ``subjects`` with the end of follow-up, or one cut-off for everybody:
            a date, or a length of time. It is kept as ``.followup``.
        origin : str or date, optional
            For dates: the column of ``subjects`` on which the clock starts, or one date.
        competing : str, optional
            The column of ``subjects`` that marks those whose follow-up ended in a death.
        episode : str, optional
            The column of ``events`` that numbers each subject's events, if some share a time.
        covariates : str or list of str, optional
            Columns of ``subjects``.
        max_gaps, dayfirst, first_year, missing, names, unit
            As in `GapData.from_long`.

        Returns
        -------
        GapData

        Examples
        --------
        >>> import gaptools as gt
        >>> log = {"id": ["a", "c", "a"], "day": [30, 5, 10]}
        >>> people = {"id": ["a", "b", "c"], "last": [100, 80, 20], "died": [0, 0, 1]}
        >>> data = gt.GapData.from_events(
        ...     log, people, id="id", time="day", end="last", competing="died"
        ... )
        >>> data.gaps.tolist()
        [[10.0, 20.0, 70.0], [80.0, 0.0, 0.0], [5.0, 15.0, 0.0]]
        """
        log = EventLog(events, subjects, id, Reading(missing, unit, None, dayfirst, first_year))
        rows, ending = log.read(time, end, origin, competing, episode)
        contents = long_series(log.subjects, rows, ending, max_gaps)
        return cls._built(log.subjects, contents, covariates, names)

    @property
    def gaps(self) -> Floats:
        """Observed gaps, shape (n, K). A gap never begun is 0."""
        return self._contents.table["gaps"].T

    @property
    def competing(self) -> Bools:
        """True where a competing event ended the series, at ``times[:, -1]``."""
        return self._contents.arrays["competing"].view()

    @property
    def followup(self) -> Floats | None:
        """Each subject's time from the origin to last contact, if that is recorded."""
        return self._recorded("followup")

    @property
    def followup_observed(self) -> Bools | None:
        """True where ``followup`` is exact, and False where it is a lower bound."""
        return self._recorded("followup_observed")

    @property
    def _width(self) -> int:
        """The number of gaps, K."""
        return len(self._contents.names)

    @property
    def _shortened(self) -> Bools:
        """True where ``max_gaps`` or ``skipped="censor"`` left a recorded event out."""
        return self._contents.arrays.get("shortened", np.zeros(len(self), dtype=bool))

    def _first(self, k: int) -> Table:
        """The first k columns of ``times``, ``gaps`` and ``events``, without building the rest."""
        return self._contents.first(k)

    def _end(self) -> tuple[Floats, Bools]:
        """The last column of ``times`` and of ``events``, without building the rest."""
        return self._contents.end()

    def _episodes(self) -> Episodes:
        """Flat arrays with a row for each gap begun."""
        return self._contents.episodes()

    def to_frame(self) -> pd.DataFrame:
        """The data as a table, which `from_frame` reads back.

        Returns
        -------
        pandas.DataFrame
            A row for each subject: ``gap1``, ..., ``time1``, ..., ``event1``, ...; then
            ``competing``, ``followup``, ``followup_observed``, ``gaptools_weight`` and
            ``gaptools_cluster`` where the data have them; then the covariates. A covariate with
            one of these names gets the prefix ``covariate_``. An episode covariate ``x`` has a
            column for each gap: ``gaptools_gap1_x``, and so on.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.GapData.from_gaps([[2, 3], [6, 0]], [[1, 1], [0, 0]]).to_frame()
           gap1  gap2  time1  time2  event1  event2
        0   2.0   3.0    2.0    5.0    True    True
        1   6.0   0.0    6.0    6.0   False   False
        """
        return to_frame(self._contents)

    def to_long(self) -> pd.DataFrame:
        """The data with a row for each gap begun, as lifelines and R's ``coxph`` take them.

        Gaps of length zero are kept. Models on total time need ``stop > start``, so other
        packages will drop or refuse those rows.

        Returns
        -------
        pandas.DataFrame
            ``id``; ``episode``, the gap's number from 1; its ``start`` and ``stop`` in time from
            the origin, and its length ``gap``; whether it ended in the ``event``, or in a
            ``competing`` one; the covariates and episode covariates; and ``gaptools_weight`` and
            ``gaptools_cluster`` where the data have them. A covariate with one of these names
            gets the prefix ``covariate_``. If the subjects have no ids, or ids that repeat as in
            a resample, ``id`` is the subject's position from 0.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.GapData.from_gaps([[2, 3], [6, 0]], [[1, 0], [0, 0]]).to_long()
           id  episode  start  stop  gap  event  competing
        0   0        1    0.0   2.0  2.0   True      False
        1   0        2    2.0   5.0  3.0  False      False
        2   1        1    0.0   6.0  6.0  False      False
        """
        return to_long(self._contents)

    def to_paired(self, scale: Literal["total", "gap"] = "total") -> PairedData:
        """Treat the series as parallel times, for the estimators on the plane.

        Parameters
        ----------
        scale : {"total", "gap"}
            ``"total"`` pairs the times from the origin, whose censoring is independent of them.
            ``"gap"`` pairs the gaps, and biases those estimators when gaps are dependent: a
            long first gap leaves less follow-up for the second.

        Returns
        -------
        PairedData

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[2, 3], [6, 0]], [[1, 1], [0, 0]])
        >>> data.to_paired().times.tolist()
        [[2.0, 5.0], [6.0, 6.0]]
        """
        check_choice("scale", scale, ("total", "gap"))
        if len(self.names) < 2:
            raise DataError("Parallel times need two or more gaps, and these data have one.")
        if self.competing.any():
            raise DataError(
                "Parallel times have no place for a series ended by a competing event. "
                "Use gt.cumulative_incidence(data, gap=1), or a later gap with given_at_most."
            )
        arrays = self._contents.arrays | self._contents.table
        times = arrays["times" if scale == "total" else "gaps"]
        kept = arrays.keys() & {"events", "weights", "clusters"}
        paired = {"times": times} | {key: arrays[key] for key in sorted(kept)}
        names = self.names
        if scale == "total":
            # A later gap's name would mislabel a time that runs from the origin.
            names = (names[0], *(f"total time {k}" for k in range(2, len(names) + 1)))
        contents = self._contents._replace(ragged=None, episode_covariates=NO_COVARIATES)
        return PairedData._of(contents._replace(arrays=paired, names=names))

    def summary(self, by: Hashable | None = None) -> Summary:
        """Check the data before estimating anything.

        Weights and limits are those of the default fits: the censoring distribution G is
        estimated from the last total time, separately in each group.

        Parameters
        ----------
        by : str, optional
            A covariate to group by.

        Returns
        -------
        Summary
            Shows as a report, and holds the data frames ``stages`` (counts, ties and zero
            gaps), ``followup`` (its length, the largest weight, and the first gap's mass
            beyond it) and ``limits`` (the times for which each question is identifiable).

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[2, 3], [1, 2], [6, 0]], [[1, 1], [1, 0], [0, 0]])
        >>> data.summary().followup["largest weight"].round(3).tolist()
        [1.5]
        """
        return summarise(self._contents, by)

    def plot(self, ax: Axes | None = None, *, sort: bool = True) -> Axes:
        """Draw the event chart: a line for each subject, coloured by the gap in progress.

        Past 300 subjects the lines would merge, so 300 evenly spaced ones are drawn, and the
        axis says so.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        sort : bool
            Order subjects by their last time, or else keep the order of the data.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[2, 3], [6, 0]], [[1, 1], [0, 0]], unit="weeks")
        >>> data.plot().get_xlabel()
        'Time from origin (weeks)'
        """
        rows, heights = chart_rows(self._end()[0], sort)
        shown = self.take(rows)
        drawn = shown.times, shown.events, shown.competing, shown.weights, heights
        return event_chart(*drawn, self.names, self.unit, sort=sort, ax=ax)


def single_time(
    time: Any, event: Any = None, *, event_codes: EventCodes = None, missing: OnMissing = "error"
) -> GapData:
    """One time for each subject, as data with K = 1 whose errors name ``time`` and ``event``."""
    if isinstance(time, PairedData):
        raise DataError(
            f"These data hold {len(time.names)} parallel times. Choose one, as in "
            "gt.kaplan_meier(pairs.margin(1)); gt.compare keeps such margins paired."
        )
    on_competing = (
        "A competing event declared False is treated as a censoring. For its cumulative "
        "incidence, build the data with GapData.from_gaps(..., competing=)."
    )
    source = Source(None, Reading(missing, None, event_codes, on_competing=on_competing))
    times = [source.column(time, "time")]
    events = None if event is None else [source.column(event, "event")]
    stages = read_stages(source, times, events)
    contents = wide_series(source, "gaps", stages, Ending())
    return GapData._built(source, contents, None, times[0].name or "time")
