"""Curves that are to be compared: their common range, their subjects, and their answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError, muted
from gaptools._diagnostics.comparisons import caveat_of_flags, certain_at_origin, flag_groups
from gaptools._inference.alignment import Pairs, SubjectAlignment
from gaptools._inference.contrasts import BOOTSTRAP_CALL, GroupEstimates
from gaptools._kernels.steps import binning_note
from gaptools._plotting.curves import INCIDENCE
from gaptools._results.curve import BaseCurve, Curve, state_of
from gaptools._results.curve_state import CurveState
from gaptools._results.estimate import no_formula
from gaptools._results.grid import Grid, read_time

_NOT_REACHED = "not reached", "the curve does not reach that quantile"


@dataclass(frozen=True)
class Groups:
    """Labelled curves, all of probabilities or all of mean counts."""

    labels: tuple[str, ...]
    curves: tuple[BaseCurve, ...]
    paired: bool | None = None

    def __len__(self) -> int:
        return len(self.curves)

    @property
    def states(self) -> list[CurveState]:
        return [state_of(curve) for curve in self.curves]

    @property
    def of_counts(self) -> bool:
        return not isinstance(self.curves[0], Curve)

    @property
    def of_incidence(self) -> bool:
        """If any curve is a cumulative incidence, all are compared as distribution functions."""
        return any(state.incidence for state in self.states)

    @property
    def ylabel(self) -> str:
        """What is compared, unless it is survival."""
        return INCIDENCE if self.of_incidence else self.states[0].ylabel

    @cached_property
    def ceiling(self) -> float:
        """The most that a height can be. Mean counts are given one far above them."""
        return 1e4 * (1 + max(s.heights.max() for s in self.states)) if self.of_counts else 1.0

    @cached_property
    def alignment(self) -> SubjectAlignment:
        return SubjectAlignment.of([state.sample for state in self.states], self.paired)

    def estimates(self, pairs: Pairs, grid: Grid, *, area: bool = False) -> GroupEstimates:
        """Each curve's height, or the area under it, at the times of ``grid``."""
        if area and self.of_counts:
            raise DataError("Mean counts have no restricted mean. Use difference(t) or ratio(t).")
        name = self.ylabel.lower() or "survival"
        if area:
            name = "restricted means" + " (time without this event)" * self.of_incidence
        name += binning_note(state.steps for state in self.states)
        (t,), estimates = grid.axes, []
        answers = [(s.steps.area if area else s.steps.survival)(t) for s in self.states]
        each = zip(self.states, answers, strict=True)
        diagnostics = [s.diagnose_area(t) if area else s.diagnose(t, own[0]) for s, own in each]
        diagnostics = certain_at_origin(diagnostics, t)
        for (value, error), own in zip(answers, diagnostics, strict=True):
            if self.of_incidence and not area:
                value, error = 1 - value, error and error.scaled(-1.0)
            estimate = grid.estimate(value, own, error=error, name=name, kind="real", quiet=True)
            estimates.append(estimate)
        reasons = [state.why_nan() for state in self.states]
        warning, most = flag_groups(self.labels, diagnostics)[2], None if area else self.ceiling
        return GroupEstimates(self.labels, estimates, pairs, self.alignment, reasons, warning, most)

    def quantiles(self, pairs: Pairs, p: ArrayLike) -> GroupEstimates:
        with muted():
            estimates = [Curve(state).quantile(p) for state in self.states]
        reasons = [s.why_nan() if s.identifiable.empty else _NOT_REACHED for s in self.states]
        flags = np.array([each._flags.ravel() for each in estimates])
        warning = caveat_of_flags(self.labels, flags * [[not s.extrapolate] for s in self.states])
        return GroupEstimates(self.labels, estimates, pairs, self.alignment, reasons, warning)

    def covariance(self, groups: Sequence[int], t: Floats) -> Floats:
        """The covariance of these groups' heights at the times ``t``, laid end to end."""
        return self.alignment.covariance({g: self.states[g].error(t) for g in groups}, len(t))

    def unidentified(self, t: Floats, *, strictly: bool = False) -> Bools:
        """Where each group has no answer; ``strictly``, even if its fit extrapolates."""
        return np.array([(s.identifiable if strictly else s).excludes(t) for s in self.states])

    def refuse_untestable(self) -> None:
        """Every group needs subjects, and influence values."""
        for label, state in zip(self.labels, self.states, strict=True):
            if state.identifiable.excludes(np.zeros(1)).any():
                raise DataError(f"Group {label!r} cannot be compared: {state.identifiable.why()}.")
            if not state.steps.has_errors:
                problem = f"The curve of {label!r} has no influence values, and so no test or band"
                raise no_formula(problem, f"{BOOTSTRAP_CALL}.difference(t)")

    def read_stop(self, stop: float, needed: int) -> float:
        """The end of a range, which ``needed`` groups must reach."""
        stop = read_time("stop", stop)
        if len(short := np.flatnonzero(self.unidentified(np.array(stop)))) > len(self) - needed:
            group = min(short, key=lambda each: self.states[each].identifiable.limit)
            why = f"in group {self.labels[group]!r}, {self.states[group].identifiable.why()}"
            raise DataError(f"A comparison cannot run to {stop:g}: {why}.")
        return stop
