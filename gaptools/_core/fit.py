"""What the fits share: their options, the checks on them, and the curves that they return."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.counting import risk_table
from gaptools._base.errors import DataError, warn
from gaptools._core.censoring import (
    Censoring,
    CensoringChoice,
    check_censoring,
    estimate_censoring,
    is_whole_number,
)
from gaptools._core.curve import Curve
from gaptools._core.reach import Reach
from gaptools._core.steps import Steps
from gaptools._core.stratum import Stratum
from gaptools._data import GapData, PairedData

Ties: TypeAlias = Literal["exact", "published"]


class Fit:
    """A base for frozen dataclasses of data and options, which compute the rest on demand."""

    _method: ClassVar[str]

    def __getstate__(self) -> dict[str, Any]:
        # Only data and options are stored, so a pickle does not depend on how we compute.
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __repr__(self) -> str:
        options = self.__getstate__()
        size = len(options.pop("data"))
        listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
        return f"<{self._method} fit to {size} subjects: {listed}>"


def axis_labels(data: GapData | PairedData) -> tuple[str, ...]:
    """The name of each time, with its unit."""
    return tuple(f"{name} ({data.unit})" if data.unit else name for name in data.names)


def check_ties(ties: str) -> None:
    if ties not in ("exact", "published"):
        raise DataError(f'ties must be "exact" or "published", not {ties!r}.')


def check_gap_data(data: object, method: str, gaps: int = 2) -> None:
    """Refuse anything but gap data with enough gaps."""
    if not isinstance(data, GapData):
        raise DataError(
            f"{method} needs GapData, not {type(data).__name__}. Build it with "
            "gt.GapData.from_gaps or from_times; from a groupby, pick one group."
        )
    if data.gaps.shape[1] < gaps:
        raise DataError(
            f"{method} needs {gaps} gaps, and these data have {data.gaps.shape[1]}. "
            "For a single time use gt.kaplan_meier."
        )


def refuse_competing(data: GapData, question: str, events: int = 2) -> None:
    """For questions which suppose that the first ``events`` events all come in the end."""
    if ended := int(np.sum(data.competing & ~data.events[:, events - 1])):
        raise DataError(
            f"{question} supposes that every subject has each event in the end, but a competing "
            f"event ended {ended} of these series. Use gt.lin_sun_ying(data).cdf "
            "for the sub-distribution, or its given_at_most for a conditional curve."
        )


def refuse_competing_within(data: GapData, gap: int, method: str) -> None:
    """For hazards of a gap, which would count a competing event as a censoring."""
    cut_short = data.competing & data.events[:, gap - 2] & ~data.events[:, gap - 1]
    if cut_short.any():
        raise DataError(
            f"A competing event ends gap {gap} for {cut_short.sum()} subjects, so its hazard "
            f"does not give a probability and {method} has no meaning. Use "
            "gt.lin_sun_ying(data).given_at_most, which estimates the sub-distribution."
        )


def unseen_mass(time: Floats, event: Bools) -> float:
    """The mass that Kaplan-Meier leaves beyond follow-up."""
    return float(risk_table(time, event).survival[-1])


def as_percentage(share: float) -> str:
    return f"{100 * share:.3g}%"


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
        check_ties(self.ties)

    @property
    def _exact(self) -> bool:
        return self.ties == "exact"

    @cached_property
    def _censoring(self) -> Censoring:
        return estimate_censoring(self.data, self.censoring)

    @cached_property
    def _strata(self) -> dict[int, Stratum]:
        return {}

    def _began(self, gap: int) -> Stratum:
        """All the subjects who began this gap."""
        if gap not in self._strata:
            self._strata[gap] = Stratum.of_all_who_began(
                self.data, gap, self._censoring, exact=self._exact
            )
        return self._strata[gap]

    def _curve(
        self,
        steps: Steps,
        stratum: Stratum,
        *,
        gap: int = 2,
        given: str,
        latest_start: float,
        closed: bool,
        caveat: str = "",
        call: str = "...",
    ) -> Curve:
        """The curve of a stratum whose gap may begin as late as ``latest_start``."""
        empty = "" if len(stratum) else given or "of subjects with a first event"
        reach = Reach(self._censoring.end, latest_start, closed, empty)
        if caveat and not empty:
            warn(caveat)
        label = axis_labels(self.data)[gap - 1]
        words = self._method, f"T{gap}", given, label, call
        return Curve(steps, reach, self.extrapolate, stratum.gap, *words, self.data)

    def _hidden(self, total: Floats, *, closed: bool) -> Bools | bool:
        """Where a question about the total time ``total`` cannot be answered."""
        return False if self.extrapolate else Reach(self._censoring.end, 0.0, closed).hides(total)

    def _why(self, total: str, *, closed: bool) -> str:
        return Reach(self._censoring.end, 0.0, closed).why(total)

    def _unseen_caveat(self, consequence: str, event: int = 1) -> str:
        """The warning for questions that take in subjects whose ``event`` was never seen."""
        if self.extrapolate:
            return ""
        mass = unseen_mass(self.data.times[:, event - 1], self.data.events[:, event - 1])
        if mass == 0:
            return ""
        what = (
            "the first gap's mass" if event == 1 else f"the whole sample's mass for event {event}"
        )
        return (
            f"Kaplan-Meier leaves {as_percentage(mass)} of {what} beyond follow-up. {consequence}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class LaterGapFit(WeightedFit):
    """A weighted hazard for the gap with number ``gap``."""

    gap: int

    def __post_init__(self) -> None:
        super().__post_init__()
        count = self.data.gaps.shape[1]
        if not (is_whole_number(self.gap) and 2 <= self.gap <= count):
            raise DataError(
                f"gap must be the number of a later gap, from 2 to {count}, not {self.gap!r}. "
                "For the first gap use gt.kaplan_meier or gt.nelson_aalen."
            )
        refuse_competing_within(self.data, self.gap, self._method)

    def _previous_at_most(self, total: float) -> str:
        return f"{' + '.join(f'T{k}' for k in range(1, self.gap))} <= {total:g}"
