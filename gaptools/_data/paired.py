"""Parallel times."""

from __future__ import annotations

from collections.abc import Sequence
from hashlib import blake2b
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from gaptools._base.arrays import is_whole_number
from gaptools._base.errors import DataError
from gaptools._data.codes import Codes, EventCodes
from gaptools._data.columns import OnMissing, Reading, Source, find_name
from gaptools._data.contents import Contents
from gaptools._data.covariates import Variable
from gaptools._data.layouts.frames import to_frame
from gaptools._data.layouts.rows import LongTable, stripped
from gaptools._data.layouts.rules import column_names, finish
from gaptools._data.layouts.wide import read_columns
from gaptools._data.subjects import Subjects
from gaptools._data.wording import listing, show

if TYPE_CHECKING:
    from gaptools._data.gap_data import GapData

_NO_COMPETING = "Paired data have no competing risks: such an event, declared False, is censored."


class PairedData(Subjects):
    """Two or more parallel times for each subject, such as the times to blindness of two eyes.

    The clocks start together, the events may come in any order, and each time has its own
    censoring. For events that follow one another, use `GapData`. The data are immutable.

    Parameters
    ----------
    times : array_like or data frame, shape (n, k)
        Observed times, k >= 2: numbers, timedeltas, or text with ``">1740"`` for censored.
    events : array_like or data frame, shape (n, k)
        Whether each event was seen. May be left out if the times are marked with ``">"``.
    covariates, frame, event_codes, missing, names, unit
        As in `GapData.from_gaps`.

    Examples
    --------
    >>> import gaptools as gt
    >>> eyes = gt.PairedData([[46, 31], [12, 42]], [[0, 1], [1, 1]], names=["treated", "control"])
    >>> len(eyes), eyes.events.sum(axis=0).tolist()
    (2, [1, 2])
    """

    __module__ = "gaptools"
    __slots__ = ()

    def __init__(
        self,
        times: Any,
        events: Any = None,
        *,
        covariates: Any = None,
        frame: Any = None,
        event_codes: EventCodes = None,
        missing: OnMissing = "error",
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> None:
        source = Source(frame, Reading(missing, unit, event_codes, on_competing=_NO_COMPETING))
        stages = read_columns(source, "times", times, events)
        if len(stages.values) < 2:
            raise DataError(
                "times must have two or more columns. If each member has a row of its own, use "
                "PairedData.from_long. For a single time, use gt.kaplan_meier(time, event)."
            )
        for k, label in enumerate(stages.time_labels):
            source.need(np.isnan(stages.values[k]), label)
            source.need(stages.uncoded[k], stages.event_labels[k])
        arrays = {"times": stages.values, "events": stages.seen}
        contents = Contents(arrays, column_names(stages.names, "time"))
        self._hold(finish(source, contents, covariates, names))

    @classmethod
    def from_long(
        cls,
        frame: Any,
        *,
        id: str,
        member: str,
        time: str,
        event: str | None,
        covariates: Any = None,
        event_codes: Codes | None = None,
        missing: OnMissing = "error",
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> Self:
        """Build data from a table with a row for each eye, twin or kidney, in any order.

        Parameters
        ----------
        frame : data frame
            The table. Subjects come in the order of their ids.
        id : str
            The column that names the pair.
        member : str
            The column that tells its rows apart, such as treated and untreated. Its values name
            the times: in the order of the categories if it is categorical, and sorted otherwise.
        time, event : str
            The columns for the observed time, and whether the event was seen (None if censored
            times are marked with ``">"``).
        covariates, event_codes, missing, names, unit
            As in `GapData.from_long`. A subject who lacks a member counts as missing.

        Returns
        -------
        PairedData

        Examples
        --------
        >>> import gaptools as gt
        >>> rows = {"id": [1, 1, 2, 2], "eye": ["right", "left", "left", "right"],
        ...         "month": [31, 46, 12, 42], "blind": [1, 0, 1, 1]}
        >>> eyes = gt.PairedData.from_long(rows, id="id", member="eye", time="month", event="blind")
        >>> eyes.names, eyes.times.tolist()
        (('left', 'right'), [[46.0, 31.0], [12.0, 42.0]])
        """
        reading = Reading(missing, unit, event_codes, on_competing=_NO_COMPETING)
        table = LongTable(frame, id, reading)
        contents = _side_by_side(table, member, time, event)
        return cls._built(table.subjects, contents, table.covariates(contents, covariates), names)

    def margin(self, j: int | str) -> GapData:
        """One member of each pair, as data with one gap.

        The result remembers the pair to which each row belongs, so that `compare` allows for the
        correlation between two margins of the same data.

        Parameters
        ----------
        j : int or str
            The member: its number, counted from 1, or one of `names`.

        Returns
        -------
        GapData
            With the pairs' covariates, weights and clusters.

        Examples
        --------
        >>> import gaptools as gt
        >>> eyes = gt.PairedData([[46, 31], [12, 42]], [[0, 1], [1, 1]], names=["left", "right"])
        >>> eyes.margin("left").gaps.tolist()
        [[46.0], [12.0]]
        >>> gt.kaplan_meier(eyes.margin(2)).survival(35).value
        0.5
        """
        from gaptools._data.gap_data import GapData  # That module imports this one.

        if isinstance(j, str):
            j = find_name(j, self.names, "member") + 1
        elif not (is_whole_number(j) and 1 <= j <= len(self.names)):
            choices = f"a number from 1 to {len(self.names)}, or one of {listing(self.names)}"
            raise DataError(f"j must be {choices}, not {j!r}.")
        arrays = self._contents.arrays
        times, events = arrays["times"][j - 1 : j], arrays["events"][j - 1 : j]
        # Keys that depend on the whole table do not pair the margins of two different studies.
        study = blake2b(arrays["times"].tobytes() + arrays["events"].tobytes(), digest_size=7)
        pair = int.from_bytes(study.digest()) + np.arange(len(self), dtype=np.int64)
        own = {"times": times, "gaps": times, "events": events, "pair": pair}
        own["competing"] = np.zeros(len(self), dtype=bool)
        return GapData._of(self._contents._replace(arrays=arrays | own, names=(self.names[j - 1],)))

    def to_frame(self) -> pd.DataFrame:
        """The data as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each subject: ``time1``, ..., ``event1``, ...; then ``gaptools_weight``
            and ``gaptools_cluster`` where the data have them; then the covariates.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.PairedData([[46, 31], [12, 42]], [[0, 1], [1, 1]]).to_frame()
           time1  time2  event1  event2
        0   46.0   31.0   False    True
        1   12.0   42.0    True    True
        """
        return to_frame(self._contents)


def _side_by_side(table: LongTable, member: Any, time: Any, event: Any) -> Contents:
    """A column for each member, from a row for each."""
    each = table.times_and_events(table.rows.column(time, "time"), event)
    members = stripped(table.rows.series(member, "member"))
    label = f"member (column {show(members.name)})"
    table.need(members.isna().to_numpy(), label)
    groups = Variable.of(members).rows_by_value()
    if not 2 <= len(groups) <= 2 * np.bincount(table.subject).max():
        raise DataError(
            f"{label} holds {listing(groups)}, but needs the same two or more values in each "
            "subject, such as 'left' and 'right', or the numbers table.groupby(id).cumcount()."
        )
    places = np.zeros((len(groups), table.subjects.length), dtype=np.intp)
    for k, (level, rows) in enumerate(groups.items()):
        counts = np.bincount(table.subject[rows], minlength=table.subjects.length)
        advice = "Each member has one row. If they are successive events, use GapData.from_long."
        table.subjects.check(counts > 1, f"{label} is {show(level)} in more than one row", advice)
        advice = "Add it, censored at 0 if that member was never followed"
        table.subjects.need(counts == 0, f"The row where {label} is {show(level)}", advice)
        places[k, table.subject[rows]] = rows
    arrays = {"times": each.values[0, places], "events": each.seen[0, places]}
    found = [level if isinstance(level, str) else f"{members.name} {level}" for level in groups]
    return Contents(arrays, column_names(found, "time"))
