"""What follow-up allows a question about a later gap, under censoring weights."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gaptools._base.arrays import Bools, Floats, is_whole_number
from gaptools._base.ties import at_most
from gaptools._diagnostics.flags import Diagnostics, as_percentage
from gaptools._diagnostics.followup import GapFollowUp
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.modelled_followup import ModelledFollowUp
from gaptools._diagnostics.thresholds import (
    FEW_SUBJECTS,
    TOLERATED_IF_REPRESENTED,
    TOLERATED_UNSEEN,
    well_followed_threshold,
)
from gaptools._kernels.censoring import ReverseKaplanMeier
from gaptools._kernels.counting import ROUNDING
from gaptools._kernels.modelled_censoring import ModelledCensoring
from gaptools._kernels.steps import HazardSteps, Steps
from gaptools._samples.censoring import estimate_censoring
from gaptools._samples.stratum import Stratum, WeightedSample, waiting_for

ASK_EARLIER = "Ask at an earlier time, or bound the earlier gaps more tightly."
STAND_IN = (
    "Wang-Wells assumes that the subjects who were followed represent the rest, which the data "
    "cannot check. gt.gomez_serrat(data).given_between(a, b) gives a curve that is identified."
)


@dataclass(frozen=True, eq=False)
class FollowUpChecks:
    """The `Diagnostics` of each kind of question. ``axes`` are the ascending times of its grid.

    A question is ``closed`` if it can be asked at the very end of follow-up.
    """

    weighted: WeightedSample
    extrapolate: bool

    @property
    def tolerated(self) -> float:
        """Where G is small only because of a covariate, heavy weights represent those subjects."""
        censoring = self.weighted.censoring
        by_covariates = isinstance(censoring, ModelledCensoring) and len(censoring.hazard.z)
        return TOLERATED_IF_REPRESENTED if by_covariates else TOLERATED_UNSEEN

    def identifiable_range(self, gap: int, *, closed: bool) -> IdentifiableRange:
        """The end of follow-up, for a question about this gap."""
        censoring, size = self.weighted.censoring, self.weighted.censoring.sample.size
        if self.weighted.choice == "none":
            censoring = estimate_censoring(self.weighted.data, "total")
        # A hand-sized sample is flagged at all times, and keeps its formula while G is positive.
        level = well_followed_threshold(size) if size >= FEW_SUBJECTS else ROUNDING
        well_followed = np.isinf(censoring.horizon(np.arange(censoring.n), level)).all()
        soft = bool(well_followed) and not self.weighted.stops_before(gap)
        return IdentifiableRange(censoring.end, closed=closed, soft=soft)

    def followup(self, stratum: Stratum, gap: int, **options: Any) -> GapFollowUp:
        """How well the subjects of a stratum are followed through this gap."""
        data, choice, censoring = self.weighted.data, self.weighted.choice, self.weighted.censoring
        never = partial(self.weighted.unseen, gap - 1)
        if not isinstance(censoring, ReverseKaplanMeier):
            waiting = waiting_for(data, gap - 1, censoring.sample)
            options |= {"number": gap, "stop": stratum.start + stratum.gap, "waiting": waiting}
            return ModelledFollowUp(stratum.W, stratum.start, never, **options)
        if is_whole_number(choice) and choice < gap and np.isfinite(censoring.end):
            # Few are left waiting for the earlier event long before follow-up ends.
            waited = np.sort(data._first(choice).times[censoring.sample.counted, -1])
            options["sparse_from"] = float(waited[-int(FEW_SUBJECTS) :][0])
        return GapFollowUp(stratum.W, stratum.start, never, **options)

    def of_curve(
        self, stratum: Stratum, gap: int, start: float, given: str, *, closed: bool
    ) -> IdentifiableRange:
        """The range of a curve for the ``given`` stratum, whose gap may begin by ``start``."""
        limit = self.identifiable_range(gap, closed=closed)
        if limit.soft:
            start = min(start, stratum.start.max(initial=0))
        empty = "" if len(stratum) else given or "of subjects with a first event"
        return replace(limit, start=start, empty=empty)

    def tolerated_in(self, steps: Steps, latest: float) -> float:
        """With no bound on the start, a hazard lets those who were followed represent the rest."""
        represented = np.isinf(latest) and isinstance(steps, HazardSteps)
        return TOLERATED_IF_REPRESENTED if represented else self.tolerated

    def unseen_advice(self, consequence: str, event: int = 1) -> str:
        """What to say of a question that takes in subjects whose ``event`` was never observed."""
        if (mass := self.weighted.unseen(event)) == 0:
            return consequence
        what = (
            "the first gap's mass" if event == 1 else f"the whole sample's mass for event {event}"
        )
        return (
            f"Kaplan-Meier leaves {as_percentage(mass)} of {what} beyond follow-up. {consequence}"
        )

    def until(self, total: Floats, words: str, *, gap: int = 2, closed: bool) -> Diagnostics:
        """For a question that needs follow-up until the total time ``total``."""
        limit, sample = self.identifiable_range(gap, closed=closed), self.weighted.censoring.sample
        return Diagnostics(
            sample,
            self.extrapolate,
            limit.excludes(total),
            limit.why(words),
            tolerated=self.tolerated,
        )

    def first_event(self, t: Floats) -> Diagnostics:
        """For the probability that the first event, which opens gap 2, has come by ``t``."""
        followup = self.followup(self.weighted.began(1), 2, whole=True)
        diagnostics = self.until(t, "t1", gap=1, closed=self.weighted.exact)
        if isinstance(followup, ModelledFollowUp):
            advice = "Ask at an earlier time."
            diagnostics = replace(diagnostics, unseen=followup.never_by(t), advice=advice)
        return replace(diagnostics, size=followup.size(t))

    def at_most(self, axes: list[Floats], *, closed: bool) -> Diagnostics:
        """For a probability in which each gap but the last is at most its time."""
        gap, (*leading, last) = len(axes), np.ix_(*axes)
        began = self.weighted.began(gap)
        # A gap ends by infinity for certain, unless a competing event can prevent it.
        if not (closed or began.cut_short.any()):
            last = np.where(np.isinf(last), 0, last)
        followup, latest = self.followup(began, gap, whole=True), sum(leading, np.zeros(()))
        unseen = followup.unseen_among(self.weighted.earlier_gaps(gap), [*axes[:-1], last.ravel()])
        words = " + ".join(f"t{k + 1}" for k in range(gap))
        return replace(
            self.until(latest + last, words, gap=gap, closed=closed),
            size=followup.size(last, latest=latest),
            unseen=unseen + followup.never_by(latest),
            advice=ASK_EARLIER,
        )

    def above(self, axes: list[Floats], consequence: str = "", *, closed: bool) -> Diagnostics:
        """For a probability that takes in every first gap above t1, followed for t2 more."""
        began, (t1, t2) = self.weighted.began(2), np.ix_(*axes)
        followup = self.followup(began, 2, whole=True)
        left_out = followup.unseen_among([began.start], axes)
        return replace(
            self.until(t1 + t2, "t1 + t2", closed=closed),
            size=followup.size(t2, earliest=t1),
            unseen=np.maximum(followup.unseen(axes[1]) - left_out, 0),
            advice=self.unseen_advice(consequence),
        )

    def above_by_pairs(self, pairs: Stratum, axes: list[Floats]) -> Diagnostics:
        """As `above`, for Burke's survival from the complete ``pairs``."""
        consequence = (
            f"The complete pairs leave {as_percentage(self.weighted.unseen(2))} of the joint mass "
            "unplaced, and Burke's survival counts all of it as surviving both times. "
            "Lin-Sun-Ying's survival needs less follow-up."
        )
        diagnostics = self.above(axes, consequence, closed=self.weighted.exact)
        # Every pair counts, however long, so follow-up must reach the event that opens gap 3.
        ended = self.followup(replace(pairs, start=pairs.start + pairs.gap), 3, whole=True)
        unplaced = ended.unseen(np.zeros(1))
        return replace(diagnostics, unseen=np.maximum(diagnostics.unseen, unplaced))

    def above_by_hazards(self, axes: list[Floats], mass_above: Floats) -> Diagnostics:
        """As `above`, for the Wang-Wells survival, given the estimates of P(T1 > t1)."""
        diagnostics = self.above(axes, STAND_IN, closed=self.weighted.exact)
        why = f"no first event was seen after {self.weighted.began(2).start.max(initial=0):.6g}"
        if np.isfinite(self.weighted.censoring.end):
            why = f"{diagnostics.why}, and {why}"
        unidentified = diagnostics.unidentified | self.nobody_above(axes[0], mass_above)[:, None]
        return replace(
            diagnostics, unidentified=unidentified, why=why, tolerated=TOLERATED_IF_REPRESENTED
        )

    def nobody_above(self, t1: Floats, mass_above: Floats) -> Bools:
        """Where T1 > t1 has mass, but no subject with a first event is left to speak for it."""
        return at_most(self.weighted.began(2).start.max(initial=0), t1) & (mass_above > 0)


def of_strata(each: list[Diagnostics], value: Floats) -> Diagnostics:
    """For joint probabilities with a row for each stratum, from the diagnostics of its curve."""
    stacked: dict[str, Any] = {
        name: np.array([np.broadcast_to(getattr(one, name), value.shape[1]) for one in each])
        for name in ("unidentified", "size", "unseen", "bias", "probability")
    }
    last, why = each[-1], "; ".join(one.why for one in each if np.any(one.unidentified))
    words: dict[str, Any] = {"why": why, "advice": last.advice, "cause": last.cause}
    events = last.sample.size * (1 - value)
    return Diagnostics(last.sample, last.extrapolate, events=events, **words, **stacked)
