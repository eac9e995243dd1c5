"""The survival curve or the cumulative incidence of any one gap, given that it began in time."""

from dataclasses import dataclass, field, fields, replace
from functools import partial
from operator import methodcaller
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.ties import at_most
from gaptools._data import GapData
from gaptools._diagnostics.censoring_model import check_censoring_by_stage
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._estimators.fit import WeightedFit, axis_labels, began_by, with_unit
from gaptools._estimators.gomez_serrat import GomezSerrat
from gaptools._estimators.univariate import kaplan_meier
from gaptools._kernels.aalen_johansen import incidence
from gaptools._kernels.censoring import ReverseKaplanMeier
from gaptools._kernels.steps import HazardSteps, Steps
from gaptools._kernels.weighted_hazard import weighted_hazard
from gaptools._plotting.curves import INCIDENCE
from gaptools._results.curve import Curve, state_of
from gaptools._results.curve_state import CurveState
from gaptools._samples.censoring import CensoringChoice, ModelOfCensoring
from gaptools._samples.stratum import Stratum

Cause: TypeAlias = Literal["event", "competing"]


@dataclass(frozen=True, eq=False)
class IncidenceState(CurveState):
    """Heights are one minus the incidence, and ``observed`` counts the events of its cause."""

    incidence: ClassVar[bool] = True
    ylabel: ClassVar[str] = INCIDENCE
    censored: Floats = field(kw_only=True)

    @property
    def censored_times(self) -> Floats:
        return self.censored


@dataclass(frozen=True, eq=False, repr=False)
class AnyGapFit(WeightedFit):
    """Weighted hazards for any gap. The first is one that every subject begins at time 0."""

    _method = "Aalen-Johansen"

    def __post_init__(self) -> None:
        """The public calls have checked the options, and one gap is enough."""

    @property
    def _modelled(self) -> bool:
        return not isinstance(self._censoring, ReverseKaplanMeier)

    def first_gap_survival(self) -> Curve:
        """Kaplan-Meier, weighted if subjects differ in their probability of being censored."""
        if not self._modelled:
            return Curve(replace(state_of(kaplan_meier(self.data)), subject="T1"))
        everyone = self._began(1)
        steps = HazardSteps.of(weighted_hazard(*everyone.arrays))
        method = "Weighted Kaplan-Meier"
        return self._curve(steps, everyone, starts=(0.0, 0.0), gap=1, method=method)

    def incidence(self, gap: int, bound: float, cause: Cause) -> Curve:
        """The sum over v <= t of S(v-) dLambda(v), with the hazard of this ``cause``."""
        if gap > 1:
            check_censoring_by_stage(self.data, self.censoring)
        began = self._began(gap)
        stratum = began.where(at_most(began.start, bound))
        ended = stratum.event | stratum.cut_short
        of_cause = stratum.event if cause == "event" else stratum.cut_short
        steps = incidence(stratum.start, stratum.gap, ended, of_cause, stratum.W)
        stratum = replace(stratum, event=of_cause)
        again = methodcaller("incidence", gap, bound, cause)
        starts, given = (bound if np.isfinite(bound) else 0.0, bound), began_by(gap, bound)
        if gap == 1 and not self._modelled:
            state = self._first_gap_state(steps, stratum, ended)
        else:
            curve = self._curve(steps, stratum, again, starts=starts, gap=gap, given=given)
            state = state_of(curve)
        if cause == "competing":
            clock = f"Time since event {gap - 1}" if gap > 1 else "Time from origin"
            xlabel = with_unit(clock, self.data)
            state = replace(state, subject=f"competing event in T{gap}", xlabel=xlabel)
        shared = {each.name: getattr(state, each.name) for each in fields(state)}
        return Curve(IncidenceState(**shared, censored=stratum.gap[~ended]))

    def _first_gap_state(self, steps: Steps, everyone: Stratum, ended: Bools) -> CurveState:
        """Without weights, follow-up is judged by the numbers at risk of either cause."""
        followup = SingleTimeFollowUp(replace(everyone, event=ended).observed)
        data, observed, limit = self.data, everyone.observed, followup.identifiable_range()
        state = CurveState(
            steps, data, self._sample, observed, limit, followup, False, self._method
        )
        return replace(state, subject="T1", xlabel=axis_labels(data)[0])


def one_gap_curve(
    data: GapData, gap: int, bound: float, censoring: CensoringChoice, cause: Cause | None = None
) -> Curve:
    """The incidence of ``cause``, or with none the survival. Stored pickles call this by name."""
    if gap == 1 and not isinstance(censoring, ModelOfCensoring):
        censoring = "total"  # Any weights that all subjects share cancel.
    fit = AnyGapFit(data, censoring, "exact", False)
    if cause is not None:
        curve = fit.incidence(gap, bound, cause)
    elif gap == 1:
        curve = fit.first_gap_survival()
    else:
        curve = GomezSerrat(data, censoring, "exact", False, gap).given_at_most(bound)
    state = replace(state_of(curve), can_extrapolate=False)
    return Curve(state, partial(one_gap_curve, data, gap, bound, censoring, cause))
