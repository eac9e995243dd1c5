"""What a `Curve` is made from, and all that inference may know of one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats
from gaptools._base.ties import count_at_most, distinct, exceeds
from gaptools._data import GapData, PairedData
from gaptools._diagnostics import thresholds
from gaptools._diagnostics.flags import Diagnostics, flag_values
from gaptools._diagnostics.followup import FollowUp
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.reference_fit import ReferenceFit
from gaptools._diagnostics.thresholds import FOR_A_BAND, FOR_A_MEAN, FOR_A_VALUE, Needs
from gaptools._kernels.counting import Observed, Sample, ratio
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.steps import Steps, binning_note
from gaptools._results.estimate import Estimate, no_formula
from gaptools._results.grid import Grid
from gaptools._results.intervals import Kind


@dataclass(frozen=True, eq=False)
class CurveState:
    """A curve's arithmetic, its subjects, how well they are followed, and its words.

    Influence values have a column for each subject of ``sample``, which is that of ``data``.
    ``call`` is the curve in terms of data ``d``, for the advice to bootstrap it.
    """

    kind: ClassVar[Kind] = "survival"
    ylabel: ClassVar[str] = ""  # what tables and figures show, unless it is survival
    incidence: ClassVar[bool] = False  # heights are one minus a cumulative incidence

    steps: Steps
    data: GapData | PairedData
    sample: Sample
    observed: Observed
    identifiable: IdentifiableRange
    followup: FollowUp
    extrapolate: bool
    method: str
    subject: str = "T"
    given: str = ""
    xlabel: str = "Time"
    call: str = "..."
    advice: str = ""
    reference_fit: ReferenceFit | None = None
    df: float = np.inf
    tolerated: float = thresholds.TOLERATED_UNSEEN
    at_risk_of: str = ""  # whom ``observed`` holds, if a model predicts the curve for others
    can_extrapolate: bool = True  # whether the call that made the curve has that option

    def of(self, what: str) -> str:
        """Words for an event, with "{}" for the time, and with the condition if there is one."""
        return what.format(self.subject) + (f" | {self.given}" if self.given else "")

    @property
    def binning_note(self) -> str:
        return binning_note([self.steps])

    @property
    def subjects(self) -> int:
        """How many subjects the curve rests on. Pooled gaps outnumber theirs."""
        return min(len(self.observed), self.sample.n)

    @property
    def event_times(self) -> Floats:
        """The time of every event, in order."""
        return self.observed.event_times

    @property
    def censored_times(self) -> Floats:
        """The times at which subjects were censored."""
        return self.observed.time[~self.observed.event]

    def excludes(self, t: Floats) -> Bools:
        """Where the curve has no value."""
        return self.identifiable.excludes(t) & (not self.extrapolate)

    def why_nan(self) -> tuple[str, str]:
        """Why the curve has no value where it `excludes` one: in a word or two, and in full."""
        reason = "no subjects" if self.identifiable.empty else "past follow-up"
        return reason, self.identifiable.why()

    @cached_property
    def times(self) -> Floats:
        """Zero, and the times at which the curve can fall, as far as it is estimated."""
        times = np.union1d([0.0], self.steps.knots)
        times = times[~self.excludes(times)]
        times.flags.writeable = False
        return times

    @cached_property
    def heights(self) -> Floats:
        """Survival at each of `times`."""
        return self.steps.survival(self.times)[0] if len(self.times) else self.times

    def heights_at(self, t: Floats) -> Floats:
        """Survival at ascending times, taken from `heights` at those that are among `times`."""
        if not len(self.times):
            return self.steps.survival(t)[0]
        place = count_at_most(self.times, t) - 1
        value, between = self.heights[place], self.times[place] != t
        if between.any():
            value[between] = self.steps.survival(t[between])[0]
        return value

    def error(self, t: Floats) -> SamplingError:
        """The standard errors of survival at ascending times, by cluster if there are clusters."""
        error = self.steps.survival(t)[1]
        if error is None:
            raise no_formula("This curve has no influence values", f"{self.call}.survival(t)")
        return error.clustered(self.sample.clusters)

    def diagnose(
        self,
        t: Floats,
        survival: Floats | None = None,
        needs: Needs = FOR_A_VALUE,
    ) -> Diagnostics:
        """The diagnostics of the curve at ascending times."""
        survival = self.steps.survival(t)[0] if survival is None else survival
        diagnostics = Diagnostics(
            self.sample,
            self.extrapolate,
            unidentified=self.identifiable.excludes(t),
            why=self.identifiable.why(),
            passed=self.identifiable.passed(t) & exceeds(t, self.observed.time.max(initial=0)),
            size=self.followup.size(t),
            unseen=self.followup.unseen(t),
            advice=self.advice,
            probability=survival,
            events=self.observed.effective_events(t),
            needs=needs,
            df=self.df,
            tolerated=self.tolerated,
            can_extrapolate=self.can_extrapolate and not self.identifiable.empty,
        )
        if (reference := self.reference_fit) is None or self.extrapolate:
            return diagnostics
        other = reference.fitted.survival(t)[0]
        # exp(-hazard) hides the last one or two at risk, which only a single value can rest on.
        left = other if reference.shares_hazard and needs == FOR_A_VALUE else survival
        bias = np.abs(survival - other)
        return replace(diagnostics, bias=bias, cause=reference.cause, probability=left)

    def diagnose_area(self, taus: Floats) -> Diagnostics:
        """As `diagnose`, for the area up to each tau, which needs no survivors at tau itself."""
        diagnostics = self.diagnose(taus, self.steps.survival(taus)[0].clip(0, 1), FOR_A_MEAN)
        if self.reference_fit is not None and not self.extrapolate:
            apart = np.abs(self.steps.area(taus)[0] - self.reference_fit.fitted.area(taus)[0])
            diagnostics = replace(diagnostics, bias=thresholds.AREA_PRECISION * ratio(apart, taus))
        return replace(diagnostics, tolerated=thresholds.TOLERATED_UNSEEN)

    def estimate(self, t: ArrayLike, *, cdf: bool = False, quiet: bool = False) -> Estimate:
        """The heights of the steps, or with ``cdf`` one minus them."""
        grid, kind = Grid(t=t), self.kind
        value, error = self.steps.survival(grid.axes[0])
        diagnostics = self.diagnose(grid.axes[0], value)
        if cdf:
            value, error, kind = 1 - value, error and error.scaled(-1.0), "cdf"
        probability = f"P({self.of('{} <= t' if cdf else '{} > t')})"
        name = ("E[N(t)]" if kind == "positive" else probability) + self.binning_note
        call = f"{self.call}.{kind}(t)"
        return grid.estimate(
            value, diagnostics, error=error, name=name, kind=kind, call=call, quiet=quiet
        )

    def usual_range(self) -> tuple[float, float]:
        """From the first few events to the last few subjects, while the curve is not flagged."""
        steps = distinct(self.event_times)[0]
        steps = steps[(steps > 0) & ~self.excludes(steps)]
        if not len(steps):
            return 0.0, 0.0
        margin = min(thresholds.BAND_MARGIN, len(steps) // 4 + 1)
        steps = steps[margin - 1 :]
        steps = steps[: max(1, np.sum(self.observed.at_risk(steps) >= margin))]
        # In a small sample hardly any stretch would go unflagged, and the band says so.
        if self.sample.size >= thresholds.MANY_SUBJECTS:
            diagnostics = self.diagnose(steps, self.heights_at(steps), FOR_A_BAND).without_bias()
            unflagged = np.flatnonzero(flag_values(diagnostics, diagnostics.probability)[0] == 0)
            # The longest unbroken stretch, since a weighted curve can be flagged off and on.
            stretches = np.split(unflagged, np.flatnonzero(np.diff(unflagged) > 1) + 1)
            steps = steps[max(stretches, key=len)] if len(unflagged) else steps
        return float(steps[0]), float(steps[-1])
