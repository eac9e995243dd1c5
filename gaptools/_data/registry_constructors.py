"""The constructors of GapData for tables of episodes and tables of dates."""

from collections.abc import Sequence
from typing import Any, Self

from gaptools._data.codes import Codes
from gaptools._data.dated import read_dated
from gaptools._data.dates import DateStyle
from gaptools._data.long import read_long
from gaptools._data.series import Skipped
from gaptools._data.stages import OnMissing
from gaptools._data.subjects import Subjects


class RegistryConstructors(Subjects):
    """Inherited by GapData."""

    __slots__ = ()

    @classmethod
    def from_long(
        cls,
        frame: Any,
        *,
        id: str,
        stop: str,
        event: str | None,
        start: str | None = None,
        episode: str | None = None,
        origin: str | None = None,
        max_gaps: int | None = None,
        followup: str | None = None,
        followup_observed: str | None = None,
        covariates: Any = None,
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
        is an event was followed no further, so its next gap is censored at 0. Subjects come in
        the order of their ids, which become the index of ``.covariates`` and ``.to_frame()``.

        Parameters
        ----------
        frame : data frame
            The table. Column names match whatever their case and spaces.
        id, stop, event : str
            The columns for the subject, the time from the origin at which the episode stops,
            and whether it stops with an event (None if censored stops are marked with ``">"``).
        start : str, optional
            The time at which the episode starts. With it, overlaps, holes and delayed entry
            are found and refused.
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
            Columns as in `GapData.from_gaps`, with one value for each subject.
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
        columns = {
            "id": id,
            "stop": stop,
            "event": event,
            "start": start,
            "episode": episode,
            "origin": origin,
            "followup": followup,
            "followup_observed": followup_observed,
        }
        contents = read_long(
            frame,
            columns,
            max_gaps=max_gaps,
            covariates=covariates,
            skipped=skipped,
            event_codes=event_codes,
            style=DateStyle(dayfirst, first_year),
            missing=missing,
            names=names,
            unit=unit,
        )
        return cls._of(contents)

    @classmethod
    def from_dates(
        cls,
        frame: Any,
        *,
        origin: str,
        events: Sequence[str],
        end: str,
        unit: str = "days",
        end_event: str | None = None,
        followup: str | None = None,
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
            The date of each event, in the order of the series; empty where it was not seen.
        end : str
            The date of last contact. It may be empty where the last event has a date.
        unit : {"days", "weeks", "months", "years", "hours", "minutes", "seconds"}
            The unit of the result. A year is 365.25 days, and a month a twelfth of that.
        end_event : str, optional
            A column of event codes that says whether one more event, the last of the series,
            happened on the ``end`` date: the usual "date last seen" and "dead or alive".
        followup, followup_observed : str, optional
            As in `GapData.from_gaps`, with ``followup`` a date. Name the ``end`` column here
            too if subjects were followed on after their last event.
        covariates, skipped, event_codes, missing, names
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
        columns = {
            "origin": origin,
            "end": end,
            "end_event": end_event,
            "followup": followup,
            "followup_observed": followup_observed,
        }
        contents = read_dated(
            frame,
            events,
            columns,
            covariates=covariates,
            skipped=skipped,
            event_codes=event_codes,
            style=DateStyle(dayfirst, first_year),
            missing=missing,
            names=names,
            unit=unit,
        )
        return cls._of(contents)
