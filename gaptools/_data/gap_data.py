"""Successive events."""

from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._data.codes import EventCodes
from gaptools._data.columns import Source
from gaptools._data.display import as_html, as_text
from gaptools._data.frames import to_frame
from gaptools._data.paired import PairedData
from gaptools._data.series import Skipped
from gaptools._data.stages import Missing
from gaptools._data.subjects import Subjects
from gaptools._data.wide import OnMissing, read_arguments, read_wide
from gaptools._data.wording import check_choice


class GapData(Subjects):
    """A series of K successive events for each of n subjects."""

    __module__ = "gaptools"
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
    ) -> "GapData":
        """Build data from the durations between events."""
        single = {
            "followup": followup,
            "followup_observed": followup_observed,
            "competing": competing,
        }
        return cls._of(
            read_arguments(
                "gaps",
                gaps,
                events,
                frame=frame,
                covariates=covariates,
                missing=missing,
                single_columns=single,
                skipped=skipped,
                event_codes=event_codes,
                names=names,
                unit=unit,
            )
        )

    @classmethod
    def from_times(
        cls,
        times: Any,
        events: Any = None,
        *,
        followup: Any = None,
        followup_observed: Any = None,
        covariates: Any = None,
        skipped: Skipped = "error",
        competing: Any = None,
        end: Any = None,
        frame: Any = None,
        event_codes: EventCodes = None,
        missing: OnMissing = "error",
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> "GapData":
        """Build data from the times of events, measured from the origin."""
        single = {
            "followup": followup,
            "followup_observed": followup_observed,
            "competing": competing,
            "end": end,
        }
        return cls._of(
            read_arguments(
                "times",
                times,
                events,
                frame=frame,
                covariates=covariates,
                missing=missing,
                single_columns=single,
                skipped=skipped,
                event_codes=event_codes,
                names=names,
                unit=unit,
            )
        )

    @property
    def gaps(self) -> Floats:
        """Observed gaps, shape (n, K). A gap never begun is 0."""
        return self._contents.arrays["gaps"].T

    @property
    def competing(self) -> Bools:
        """True where a competing event ended the series, at ``times[:, -1]``."""
        return self._contents.arrays["competing"].view()

    @property
    def followup(self) -> Floats | None:
        """Each subject's recorded follow-up, if there is any."""
        return self._contents.arrays.get("followup")

    @property
    def followup_observed(self) -> Bools | None:
        """True where ``followup`` is exact, and False where it is a lower bound."""
        return self._contents.arrays.get("followup_observed")

    def to_frame(self) -> pd.DataFrame:
        """The data as a table."""
        return to_frame(self._contents)

    def to_paired(self, scale: Literal["total", "gap"] = "total") -> PairedData:
        """Treat the series as parallel times."""
        check_choice("scale", scale, ("total", "gap"))
        if len(self.names) < 2:
            raise DataError("Parallel times need two or more gaps, and these data have one.")
        if self.competing.any():
            raise DataError(
                "Parallel times have no place for a series ended by a competing event. "
                "Use gt.lin_sun_ying(data).cdf, which estimates the sub-distribution, "
                "or build the data with skipped='censor'."
            )
        arrays = self._contents.arrays
        paired = {
            "times": arrays["times" if scale == "total" else "gaps"],
            "events": arrays["events"],
        }
        return PairedData._of(self._contents._replace(arrays=paired))

    def __repr__(self) -> str:
        return as_text(self._contents)

    def _repr_html_(self) -> str:
        return as_html(self._contents)


def single_time(
    time: Any, event: Any = None, *, event_codes: EventCodes = None, missing: OnMissing = "error"
) -> GapData:
    """One time for each subject, as data with K = 1 whose errors name ``time`` and ``event``."""
    source = Source()
    times = [source.column(time, "time")]
    events = None if event is None else [source.column(event, "event")]
    absent = Missing(source, missing)
    names = [times[0].name or "time"]
    return GapData._of(
        read_wide(
            source, "times", times, events, event_codes=event_codes, missing=absent, names=names
        )
    )
