"""The constructors of GapData for numbers with a row for each subject."""

from collections.abc import Sequence
from typing import Any, Self

from gaptools._data.codes import EventCodes
from gaptools._data.columns import as_frame
from gaptools._data.frames import arguments_of
from gaptools._data.series import Skipped
from gaptools._data.stages import OnMissing
from gaptools._data.subjects import Subjects
from gaptools._data.wide import read_wide


class WideConstructors(Subjects):
    """Inherited by GapData."""

    __slots__ = ()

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
            event. Fits use it under ``censoring="followup"``.
        followup_observed : array_like, shape (n,), optional
            Which follow-up times are exact; the rest are lower bounds. By default all are exact.
        covariates : data frame or dict of columns, optional
            What describes each subject, such as the treatment arm. Values may be missing.
        skipped : {"error", "censor", "compete"}
            What a later event or later follow-up means when an earlier event was not seen.
            ``"censor"`` ends follow-up at the stage that was not seen. ``"compete"`` lets the
            first later event end the series, which is then no censoring; later follow-up with
            no later event is still a censoring at the stage that was not seen.
        competing : array_like, shape (n,), optional
            Marks subjects whose unfinished gap was ended by a competing event, if the data
            already say so.
        frame : data frame, optional
            A table to look in. Every argument above may then be column names, which match
            whatever their case and spaces.
        event_codes : dict or list of dict, optional
            The meaning of every code, for other codings: ``{"dead": True, "alive": False}``,
            or ``{0: True, 1: False}`` for a flag that marks censoring. A list gives one dict,
            or None, for each event column.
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
            For input that cannot be analysed, naming the column, the rows and the mend. Rows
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
        further = {
            "followup": followup,
            "followup_observed": followup_observed,
            "competing": competing,
        }
        contents = read_wide(
            "gaps",
            gaps,
            events,
            further,
            frame=frame,
            covariates=covariates,
            skipped=skipped,
            event_codes=event_codes,
            missing=missing,
            names=names,
            unit=unit,
        )
        return cls._of(contents)

    @classmethod
    def from_times(
        cls,
        times: Any,
        events: Any = None,
        *,
        end: Any = None,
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
        end : array_like, shape (n,), optional
            The time of last contact, for tables that leave the time of an unseen event empty.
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
        further = {
            "end": end,
            "followup": followup,
            "followup_observed": followup_observed,
            "competing": competing,
        }
        contents = read_wide(
            "times",
            times,
            events,
            further,
            frame=frame,
            covariates=covariates,
            skipped=skipped,
            event_codes=event_codes,
            missing=missing,
            names=names,
            unit=unit,
        )
        return cls._of(contents)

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
        table = as_frame(frame, "frame")
        labels = {key: v for key, v in {"names": names, "unit": unit}.items() if v is not None}
        contents = cls.from_gaps(frame=table, **arguments_of(table) | labels)._contents
        if table.index.name is not None:
            covariates = contents.covariates.with_ids(table.index.to_series())
            contents = contents._replace(covariates=covariates)
        return cls._of(contents)
