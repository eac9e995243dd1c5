"""Cook and Lawless (1997), Ghosh and Lin (2000): the mean number of events by each time."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.ties import at_most, count_at_most, count_below
from gaptools._data import GapData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.pooled_gaps import looks_truncated, why_truncated
from gaptools._diagnostics.thresholds import COUNT_EVENTS_FACTOR, FOR_A_VALUE, Needs
from gaptools._estimators.checks import check_gap_data
from gaptools._estimators.fit import Fit
from gaptools._kernels.counting import ROUNDING, Observed, kish
from gaptools._kernels.event_counts import EventCounts, MeanSteps
from gaptools._results.curve import BaseCurve
from gaptools._results.curve_state import CurveState
from gaptools._results.estimate import Estimate
from gaptools._results.intervals import Kind
from gaptools._samples.histories import Histories


@dataclass(frozen=True, eq=False)
class MeanCountState(CurveState):
    """The heights are mean counts, and the ``observed`` times are those of death."""

    kind: ClassVar[Kind] = "positive"
    ylabel: ClassVar[str] = "Mean number of events"
    rows: Histories = field(kw_only=True)

    @cached_property
    def _events(self) -> tuple[Floats, Floats]:
        """The events' times, and their effective number after each.

        That number is Kish's for the subjects' counts: many events of one subject are worth few.
        """
        seen = np.flatnonzero(self.rows.event)
        seen = seen[np.argsort(self.rows.stop[seen], kind="stable")]
        w = self.rows.w[self.rows.subject[seen]]
        squares = np.cumsum(w**2 * (2 * self.rows.number[seen] + 1))
        return self.rows.stop[seen], np.append(0.0, kish(np.cumsum(w), squares))

    @cached_property
    def _df(self) -> float:
        """Satterthwaite's degrees of freedom, at the middle event. Counts often have long tails."""
        if not len(self.event_times):
            return np.inf
        squares = self.error(self.event_times[[len(self.event_times) // 2]]).influence(1) ** 2
        squares = squares[0, self.sample.counted]
        variance = len(squares) * float(squares.var())
        return 2 * float(squares.sum()) ** 2 / variance if variance > 0 else np.inf

    def _missing(self, t: Floats) -> Floats:
        """Roughly, the mean number of events by t that came after full series and are not held."""
        rows = self.rows
        last = rows.data._end()[0]
        stopped = rows.full & (at_most(rows.end, last) | rows.cut | looks_truncated(rows))
        last, w = last[stopped], rows.w[stopped]
        order = np.argsort(last)
        passed = count_below(last[order], t)
        filled, when = (np.append(0.0, np.cumsum(x[order]))[passed] for x in (w, w * last))
        rate = rows.data._width * w.sum() / max(float(w @ last), ROUNDING)
        return np.asarray(rate * (filled * np.minimum(t, rows.end.max()) - when) / rows.sample.n)

    def diagnose(
        self, t: Floats, survival: Floats | None = None, needs: Needs = FOR_A_VALUE
    ) -> Diagnostics:
        (times, effective), bias = self._events, self._missing(t)
        mean, error = self.steps.survival(t)
        assert error is not None
        return Diagnostics(
            self.sample,
            self.extrapolate,
            unidentified=self.identifiable.excludes(t),
            why=self.identifiable.why(),
            size=self.followup.size(t),
            bias=bias,
            cause=why_truncated(self.rows),
            # A count has no probability behind it. This only tells whether it is still zero.
            probability=np.where(mean > 0, 0.5, 1.0),
            events=effective[count_at_most(times, t)],
            needs=Needs(events=COUNT_EVENTS_FACTOR * needs.events),
            se=np.sqrt(error.variance(len(t))) if bias.any() else None,
            df=min(self.df, self._df),
        )

    @property
    def event_times(self) -> Floats:
        return self._events[0]


@dataclass(frozen=True, eq=False, repr=False)
class MeanEvents(Fit, BaseCurve):
    """The mean number of events that a subject has had by each time; see `mean_events`."""

    _method: ClassVar[str] = "Mean number of events"

    data: GapData
    extrapolate: bool

    def __post_init__(self) -> None:
        check_gap_data(self.data, "The mean number of events", gaps=1)

    @cached_property
    def _state(self) -> MeanCountState:  # type: ignore[override]
        rows = Histories.of(self.data)
        sample, seen, unit = rows.sample, rows.event, self.data.unit
        counts = EventCounts.of(rows.stop[seen], rows.subject[seen], rows.end, rows.died, rows.w)
        followup = Observed.of(rows.end, rows.died, sample.weights)
        return MeanCountState(
            MeanSteps.of(counts),
            self.data,
            sample,
            followup,
            IdentifiableRange(np.inf if followup.event.all() else float(rows.end.max())),
            SingleTimeFollowUp(followup),
            self.extrapolate,
            self._method,
            "N(t)",
            xlabel=f"Time from origin ({unit})" if unit else "Time from origin",
            rows=rows,
        )

    def mean(self, t: ArrayLike) -> Estimate:
        """The mean number of events up to and including ``t``. The dead have no more events.

        Parameters
        ----------
        t : float or array_like
            Times from the origin, in any order.

        Returns
        -------
        Estimate
            Intervals are on the log scale. Their multiplier is Student's, with fewer degrees of
            freedom the more a few subjects dominate the variance.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.mean_events(gt.datasets.bladder_trial()).mean([12, 36]).value.round(2).tolist()
        [0.62, 1.64]
        """
        return self._heights(t)
