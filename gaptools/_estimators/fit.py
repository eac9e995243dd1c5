"""The base classes of the fits, which hold their data and options."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import Any, ClassVar, Self

import numpy as np

from gaptools._base.arrays import Floats, is_whole_number
from gaptools._base.errors import DataError, warn
from gaptools._data import GapData, PairedData
from gaptools._data.wording import check_choice
from gaptools._diagnostics.censoring_model import check_censoring_by_stage
from gaptools._diagnostics.flags import Diagnostics, unseen_from_the_start
from gaptools._diagnostics.later_gaps import ASK_EARLIER, FollowUpChecks
from gaptools._diagnostics.reference_fit import ReferenceFit, unbiased_options
from gaptools._estimators.checks import TIES, Ties, check_gap_data, refuse_competing_within
from gaptools._kernels.censoring import Censoring
from gaptools._kernels.counting import Sample
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.steps import Steps
from gaptools._results.curve import Curve, state_of
from gaptools._results.curve_state import CurveState
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid
from gaptools._samples.censoring import CensoringChoice, ModelOfCensoring, check_censoring
from gaptools._samples.stratum import Stratum, WeightedSample

# For each question about a joint probability: how it bounds the earlier gaps, and the last.
_BOUNDS = {
    "cdf": ("<=", "<="),
    "subsurvival": ("<=", ">"),
    "survival": (">", ">"),
    "direct_survival": (">", ">"),
}


class Fit:
    """A base for frozen dataclasses of data and options, which compute the rest on demand."""

    _method: ClassVar[str] = "This estimator"

    def __getstate__(self) -> dict[str, Any]:
        # Only data and options are stored, so a pickle does not depend on how we compute.
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __repr__(self) -> str:
        options = self.__getstate__()
        size = len(options.pop("data"))
        listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
        return f"<{self._method} fit to {size} subjects: {listed}>"


def with_unit(name: str, data: GapData | PairedData) -> str:
    return f"{name} ({data.unit})" if data.unit else name


def axis_labels(data: GapData | PairedData) -> tuple[str, ...]:
    """The name of each time, with its unit."""
    # A margin is named after one member of the pair, and shares its axis with the others.
    names = ("Time",) if "pair" in data._contents.arrays else data.names
    return tuple(with_unit(name, data) for name in names)


def began_by(gap: int, total: float) -> str:
    """Words for the condition that this gap began by a total time; none for the first gap."""
    return f"{' + '.join(f'T{k}' for k in range(1, gap))} <= {total:g}" if gap > 1 else ""


def _steps_of(again: Callable[[Any], Curve], fit: Fit) -> Steps:
    return state_of(again(fit)).steps


@dataclass(frozen=True, eq=False, repr=False)
class WeightedFit(Fit):
    """A fit to gap data with censoring weights."""

    data: GapData
    censoring: CensoringChoice
    ties: Ties
    extrapolate: bool

    def __post_init__(self) -> None:
        check_gap_data(self.data, self._method)
        check_censoring(self.data, self.censoring)
        check_choice("ties", self.ties, TIES)
        if not self.extrapolate:
            check_censoring_by_stage(self.data, self.censoring)
        if isinstance(self.censoring, ModelOfCensoring):
            _ = self._censoring  # A model's errors and warnings then come from the user's call.

    @property
    def _exact(self) -> bool:
        return self.ties == "exact"

    @cached_property
    def _weighted(self) -> WeightedSample:
        return WeightedSample(self.data, self.censoring, self._exact)

    @property
    def _checks(self) -> FollowUpChecks:
        return FollowUpChecks(self._weighted, self.extrapolate)

    @property
    def _censoring(self) -> Censoring:
        return self._weighted.censoring

    @property
    def _sample(self) -> Sample:
        return self._censoring.sample

    def _began(self, gap: int) -> Stratum:
        return self._weighted.began(gap)

    @cached_property
    def _unbiased(self) -> tuple[Self, str] | None:
        """This fit without an option that is known to bias it, and words for that option."""
        if self.extrapolate or (found := unbiased_options(self._weighted)) is None:
            return None
        return replace(self, extrapolate=True, **found[0]), found[1]

    def _curve(
        self,
        steps: Steps,
        stratum: Stratum,
        again: Callable[[Any], Curve] | None = None,
        *,
        starts: tuple[float, float],
        gap: int = 2,
        given: str = "",
        wider: Stratum | None = None,
        quiet: bool = False,
        **state: Any,
    ) -> Curve:
        """The curve of a stratum, which ``again`` would ask of a fit with unbiased options.

        ``starts`` holds the start by which the curve's limit is set, and the latest start that
        the stratum allows. They differ if the stratum has no upper bound, or if the curve depends
        on a ``wider`` one that has none. Other keywords are fields of the `CurveState`.
        """
        checks, (start, latest) = self._checks, starts
        # A mean of survivors has weights 1 / G(t), which do not exist at the end of follow-up.
        closed = self._exact and not steps.moves_between_events
        if again is not None and self._unbiased is not None:
            fit, cause = self._unbiased
            state["reference_fit"] = ReferenceFit(partial(_steps_of, again, fit), cause)
        curve = CurveState(
            steps,
            self.data,
            self._sample,
            stratum.observed,
            checks.of_curve(stratum, gap, start, given, closed=closed),
            checks.followup(wider or stratum, gap, latest=latest),
            self.extrapolate,
            subject=f"T{gap}",
            given=given,
            xlabel=axis_labels(self.data)[gap - 1],
            tolerated=checks.tolerated_in(steps, latest),
            **{"method": self._method, "advice": ASK_EARLIER} | state,
        )
        if np.isinf(latest) and len(stratum) and not (quiet or self.extrapolate):
            size, unseen = curve.followup.size(np.zeros(1)), curve.followup.unseen(np.zeros(1))
            if caveat := unseen_from_the_start(size[0], unseen[0], curve.tolerated, curve.advice):
                warn(caveat)
        return Curve(curve)

    def _estimate(
        self,
        question: str,
        grid: Grid,
        value: Floats,
        diagnostics: Diagnostics,
        error: SamplingError | None,
        note: str = "",
        **described: Any,
    ) -> Estimate:
        """The joint probabilities with which the method named ``question`` answers."""
        (earlier, last), gaps = _BOUNDS[question], len(grid.axes)
        bounds = [f"T{k} {earlier if k < gaps else last} t{k}" for k in range(1, gaps + 1)]
        return grid.estimate(
            value,
            self._with_bias(diagnostics, value, methodcaller(question, *grid.axes)),
            error=error,
            name=f"P({', '.join(bounds)}){note}",
            kind="survival" if earlier == ">" else "cdf",
            axis_labels=axis_labels(self.data)[:gaps],
            **described,
        )

    def _with_bias(
        self, diagnostics: Diagnostics, value: Floats, again: Callable[[Any], Any]
    ) -> Diagnostics:
        """Add the bias of this fit's options, by asking the question ``again`` without them."""
        if self._unbiased is None:
            return diagnostics
        fit, cause = self._unbiased
        other = np.asarray(again(fit))
        return replace(diagnostics, bias=np.abs(value.reshape(other.shape) - other), cause=cause)


@dataclass(frozen=True, eq=False, repr=False)
class LaterGapFit(WeightedFit):
    """A weighted hazard for the gap with number ``gap``."""

    gap: int

    def __post_init__(self) -> None:
        super().__post_init__()
        count = self.data._width
        if not (is_whole_number(self.gap) and 2 <= self.gap <= count):
            raise DataError(
                f"gap must be the number of a later gap, from 2 to {count}, not {self.gap!r}. "
                "For the first gap use gt.kaplan_meier or gt.nelson_aalen."
            )
        refuse_competing_within(self.data, self.gap, self._method)
