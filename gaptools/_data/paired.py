"""Parallel times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.errors import DataError
from gaptools._data.codes import EventCodes
from gaptools._data.columns import Source
from gaptools._data.display import as_html, as_text
from gaptools._data.frames import to_frame
from gaptools._data.stages import Missing, OnMissing, optional_columns, read_stages
from gaptools._data.subjects import Contents, Subjects, read_names
from gaptools._data.wide import read_covariates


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
        source = Source(frame)
        columns = source.columns(times, "times")
        if len(columns) < 2:
            raise DataError(
                f"times must have two or more columns, one for each parallel time, not "
                f"{len(columns)}. For a single time, use gt.kaplan_meier(time, event)."
            )
        codes = optional_columns(source, events, "events")
        stages = read_stages(source, columns, codes, event_codes, unit)
        absent = Missing(source, missing)
        for k, label in enumerate(stages.time_labels):
            absent.report(np.isnan(stages.values[k]), label)
            if stages.uncoded is not None:
                absent.report(stages.uncoded[k], stages.event_labels[k])
        contents = Contents(
            {"times": stages.values, "events": stages.seen},
            read_names(names, stages.names, "time"),
            stages.unit,
            read_covariates(source, covariates),
        )
        self._hold(absent.apply(contents))

    def to_frame(self) -> pd.DataFrame:
        """The data as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each subject: ``time1``, ..., ``event1``, ..., then the covariates.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.PairedData([[46, 31], [12, 42]], [[0, 1], [1, 1]]).to_frame()
           time1  time2  event1  event2
        0   46.0   31.0   False    True
        1   12.0   42.0    True    True
        """
        return to_frame(self._contents)

    def __repr__(self) -> str:
        return as_text(self._contents)

    def _repr_html_(self) -> str:
        return as_html(self._contents)
