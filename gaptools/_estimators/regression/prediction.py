"""The curve that a regression predicts for one set of covariates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._data import GapData
from gaptools._data.wording import show
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._estimators.fit import axis_labels, with_unit
from gaptools._estimators.regression.model import Model
from gaptools._kernels.counting import Observed
from gaptools._kernels.cox import PredictedHazard
from gaptools._results.curve_state import CurveState

State = TypeVar("State", bound=CurveState)


@dataclass(frozen=True, eq=False)
class Prediction:
    """A subject with these ``values`` of the covariates, in the gap with this number if any."""

    model: Model
    values: dict[str, Any]
    gap: int | None = None
    baseline: int | None = None  # its number, unless each stratum has one baseline hazard

    @cached_property
    def z(self) -> Floats:
        return self.model.design.encode(self.values)

    @cached_property
    def stratum(self) -> int:
        return self.model.design.stratum(self.values)

    @property
    def rows(self) -> Bools:
        """The rows of the fit that are in this subject's stratum."""
        return np.asarray(self.model.design.strata == self.stratum)

    @property
    def given(self) -> str:
        return ", ".join(f"{name} = {show(value)}" for name, value in self.values.items())

    @cached_property
    def hazard(self) -> PredictedHazard:
        baseline = self.stratum if self.baseline is None else self.baseline
        return PredictedHazard(self.model.cox, self.z, baseline)

    def labelled(self, state: State, whom: str = "all subjects") -> State:
        """The curve with its degrees of freedom, and with words for its numbers at risk."""
        model, score = self.model, self.model.cox.score
        if labels := model.design.strata_labels:
            whom += f" with {labels[self.stratum]}"
        own = self.rows[score.sets.failed]
        typical = score.mean[:, score.sets.failed_at[own]].sum(axis=1) / max(own.sum(), 1)
        informing = model.informing(np.append(1.0, self.z - model.cox.centre - typical))
        return replace(state, df=max(informing.df, 1.0), at_risk_of=whom)

    def unweighted(
        self, data: GapData, seen: Observed, method: str, extrapolate: bool
    ) -> CurveState:
        """The curve of the gaps ``seen``, with no later-gap limit on its range."""
        return CurveState(
            self.hazard.steps,
            data,
            self.model.sample,
            seen,
            IdentifiableRange(np.inf if seen.event.all() else float(seen.time.max())),
            SingleTimeFollowUp(seen),
            extrapolate,
            method,
            f"T{self.gap or ''}",
            self.given,
            axis_labels(data)[self.gap - 1] if self.gap else with_unit("Gap", data),
        )
