"""Cook and Lawless (1997), Ghosh and Lin (2000): the mean number of events by each time."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._data import GapData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.mean_counts import CountChecks, satterthwaite_df
from gaptools._diagnostics.thresholds import FOR_A_VALUE, Needs
from gaptools._estimators.checks import check_gap_data
from gaptools._estimators.fit import Fit
from gaptools._kernels.aalen_johansen import EventCounts, MeanSteps
from gaptools._kernels.counting import Observed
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
    checks: CountChecks = field(kw_only=True)

    @property
    def event_times(self) -> Floats:
        return self.checks.events[0]

    @cached_property
    def _df(self) -> float:
        """The degrees of freedom at the middle event, which serve for the whole curve."""
        if not len(times := self.event_times):
            return self.df
        influence = self.error(times[[len(times) // 2]]).influence(1)
        return min(self.df, satterthwaite_df(influence[0, self.sample.counted]))

    def diagnose(
        self, t: Floats, survival: Floats | None = None, needs: Needs = FOR_A_VALUE
    ) -> Diagnostics:
        followup = replace(super().diagnose(t, survival, needs), df=self._df)
        return self.checks.diagnose(followup, self.steps, t, needs)


@dataclass(frozen=True, eq=False, repr=False)
class MeanEvents(Fit, BaseCurve):
    """The mean number of events that a subject has had by each time; see `mean_events`."""

    _method = "Mean number of events"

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
            checks=CountChecks(rows),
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
