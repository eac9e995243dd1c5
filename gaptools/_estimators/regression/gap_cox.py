"""Proportional hazards for one gap: Cox's score, with censoring weights for a later gap.

`gaptools.textbook.gap_cox` is the plain form, and `gaptools.textbook.cox` that of the first gap.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gaptools._base.arrays import Bools, Floats, is_whole_number
from gaptools._base.errors import DataError, warn
from gaptools._base.limits import ROUND_THE_TIMES, check_size
from gaptools._base.ties import at_most, exceeds
from gaptools._data import GapData
from gaptools._data.covariates import split_by
from gaptools._data.wording import listing
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.influential import Influence, WeightedInfluence
from gaptools._diagnostics.regression import Bias, Problem, biased, warn_of_competing_events
from gaptools._diagnostics.regression_bias import bias_without_weights, log_ratio, reference_curve
from gaptools._diagnostics.thresholds import REFERENCE_SAMPLE
from gaptools._estimators.checks import check_gap_data
from gaptools._estimators.fit import LaterGapFit, began_by
from gaptools._estimators.formulas import Design, design_of
from gaptools._estimators.regression.fit import Regression
from gaptools._estimators.regression.model import Model, TieMethod
from gaptools._estimators.regression.prediction import Prediction
from gaptools._kernels.censoring import Weights
from gaptools._kernels.risk_sets import PlainRiskSets, RiskSets, StratifiedRiskSets
from gaptools._kernels.weighted_hazard import WeightedRiskSets
from gaptools._results.curve import Curve, state_of
from gaptools._results.grid import read_time
from gaptools._samples.censoring import CensoringChoice, ModelOfCensoring, check_censoring
from gaptools._samples.stratum import Stratum

_PASSES_A_TERM = 8  # over the weights, for a typical search and its standard errors


def _weighted_risk_sets(Y: Floats, T: Floats, delta: Bools, W: Weights, design: Design) -> RiskSets:
    """At gap time v, those of a stratum with T >= v, each weighted by W(Y + v)."""
    rows = split_by(design.strata, design.strata.max() + 1)
    parts = [WeightedRiskSets(Y[own], T[own], delta[own], W[own]) for own in rows]
    passes = W.censoring.effort * (len(design.terms) + 1) * _PASSES_A_TERM
    cells = sum(part.survivors.cells for part in parts)
    check_size("The weighted Cox fit", ROUND_THE_TIMES, visited=cells * passes)
    for part in parts:
        part.survivors.keep()
    return parts[0] if len(parts) == 1 else StratifiedRiskSets(parts, rows)


@dataclass(frozen=True, eq=False, repr=False)
class GapCox(Regression, LaterGapFit):
    """The fit that `gap_cox` returns."""

    formula: str
    given_at_most: float
    stop: float
    tie_method: TieMethod

    _method = "Gap Cox"

    def __post_init__(self) -> None:
        check_gap_data(self.data, self._method, gaps=1)
        check_censoring(self.data, self.censoring)
        if not (is_whole_number(self.gap) and 1 <= self.gap <= self.data._width):
            raise DataError(
                f"gap must be the number of a gap, from 1 to {self.data._width}, not {self.gap!r}."
            )

    @property
    def _has_weights(self) -> bool:
        """A first gap needs them only if censoring depends on more than the formula's terms."""
        if self.gap == 1:
            return isinstance(self.censoring, ModelOfCensoring)
        return self.censoring != "none"

    @cached_property
    def _stratum(self) -> Stratum:
        began = self._began(self.gap)
        return began.where(at_most(began.start, self.given_at_most))

    @property
    def _has_deaths(self) -> bool:
        return bool(self._stratum.cut_short.any())

    @property
    def _condition(self) -> str:
        return began_by(self.gap, self.given_at_most)

    @cached_property
    def _window(self) -> IdentifiableRange:
        """The gap times at which every subject of the stratum could still be under observation."""
        if self.gap == 1 or not self._has_weights:
            return IdentifiableRange()
        window = self._checks.identifiable_range(self.gap, closed=True)
        latest = self._stratum.start.max() if window.soft else self.given_at_most
        return replace(window, start=latest, soft=window.soft and np.isfinite(self.given_at_most))

    def _counted_events(self) -> Bools:
        Y, T, delta, W = self._stratum.arrays
        delta = delta & at_most(T, self.stop)
        if self.extrapolate:  # Where G is 0, so is W.
            return np.asarray(delta & (W.on(W.step(Y + T, before=True)) > 0))
        beyond = self._window.excludes(T)
        if (delta & beyond).any() and not (delta & ~beyond & (T > 0)).any():
            raise DataError(
                f"No event is within the identifiable range: {self._window.why()}. Lower "
                "given_at_most, to leave time in which every gap can be observed."
            )
        return delta & ~beyond

    @cached_property
    def _model(self) -> Model:
        if not len(self._stratum):
            raise DataError(f"Nobody is observed to have {self._condition}. Raise given_at_most.")
        (Y, T, _, W), delta = self._stratum.arrays, self._counted_events()
        gaps = self.data._first(self.gap).gaps
        earlier = {f"gap{k}": gaps[:, k - 1] for k in range(1, self.gap)}
        design = design_of(self.data, self.formula, W.rows, earlier, episode=self.gap - 1)
        subjects = W.rows, W.censoring.n
        if self._has_weights and len(W.censoring.times):
            sets = _weighted_risk_sets(Y, T, delta, W, design)
        else:
            sets = PlainRiskSets(T, delta, W.case, strata=design.strata, subjects=subjects)
        return self._fit(design, sets, W.rows)

    @cached_property
    def _unweighted_bias(self) -> Bias | None:
        """What weights would change, if the data show that a fit without them assumes too much."""
        if self._has_weights or self._model.cox.infinite.any():
            return None
        start = self._stratum.start
        return bias_without_weights(self._model, start, lambda: self._without_and_with_weights)

    @cached_property
    def _without_and_with_weights(self) -> list[Model]:
        """Both fits, to a subsample if the data are large. There may be no weighted one."""
        step = -(-len(self.data) // REFERENCE_SAMPLE)
        some = self if step == 1 else replace(self, data=self.data.take(slice(None, None, step)))
        with suppress(DataError):
            if some.terms == self.terms:
                return [some._model, replace(some, censoring="total", extrapolate=False)._model]
        return []

    def _influence(self) -> Influence:
        if not self._has_weights:
            return super()._influence()
        stratum, followup, end = self._stratum, None, min(self.stop, self._window.limit)
        if self.gap > 1:
            followup = self._checks.followup(stratum, self.gap, latest=self.given_at_most)
        model, refit = self._model, self._influence_with
        return WeightedInfluence(model, self.terms, self.data, refit, stratum, followup, end)

    def _problems(self) -> Iterator[Problem]:
        model, window = self._model, self._window
        passed = bool(window.excludes(model.cox.score.sets.times).any())
        yield Problem("past follow-up", passed, f"Some events are unidentified: {window.why()}.")
        if self._unweighted_bias is not None:
            yield (bias := biased(model, self._unweighted_bias, "hazard ratio"))
            earlier = [f"gap{k}" for k in range(1, self.gap) if f"gap{k}" in model.design.table]
            if earlier and not (np.any(bias.where) or self.extrapolate):
                warn(
                    f"Caveat: the form of {listing(earlier)} in the formula does not fit the data. "
                    f"Try a spline, such as cr({earlier[-1]}, df=3)."
                )
        yield from super()._problems()

    def _subject(self, values: dict[str, Any], gap: Any, row: Any) -> Prediction:
        if gap not in (None, self.gap):
            raise DataError(f"This is a fit to gap {self.gap}. Leave out gap.")
        subject = Prediction(self._model, values, self.gap)
        _ = subject.z  # This refuses values that are not numbers.
        earlier = np.array([values.get(f"gap{k}", 0) for k in range(1, self.gap)], dtype=float)
        if (earlier < 0).any() or exceeds(earlier.sum(), self.given_at_most):
            raise DataError(
                f"This fit describes subjects with {self._condition}, which rules out "
                f"{subject.given}. To predict for such a gap, raise given_at_most."
            )
        return subject

    def _predicted(self, subject: Prediction) -> Curve:
        hazard, stratum = subject.hazard, self._stratum.where(subject.rows)
        warn_of_competing_events(stratum.cut_short, self.extrapolate)
        given = subject.given if self.gap == 1 else f"{self._condition}, {subject.given}"
        bias, bounds = self._unweighted_bias, (self.given_at_most,) * 2
        if bias is not None and (both := self._without_and_with_weights):
            with suppress(DataError):  # A subsample may lack the subject's level.
                hazards = (replace(subject, model=model).hazard for model in both)
                bias = bias._replace(shift=log_ratio(*hazards))
        if self._has_weights and self.gap > 1:
            curve = self._curve(hazard.steps, stratum, starts=bounds, gap=self.gap, given=given)
            state = state_of(curve)
        else:
            state = subject.unweighted(self.data, stratum.observed, self._method, self.extrapolate)
        limit = state.identifiable
        if self.stop < (np.inf if limit.soft else limit.limit):
            limit = _Stop(self.stop)
        reference = reference_curve(hazard, bias)
        state = replace(state, given=given, identifiable=limit, reference_fit=reference)
        return Curve(subject.labelled(state))

    def _notes(self) -> Iterator[str]:
        if later := int(self._stratum.event.sum()) - len(self._model.cox.score.sets.failed):
            last = self.stop if self.extrapolate else min(self.stop, self._window.limit)
            yield f"not counting {later} after T{self.gap} = {last:.4g}"
        if self.gap > 1 and not self._has_weights:
            yield "no censoring weights"
        yield from super()._notes()

    def _heading(self, whom: str = "") -> str:
        return super()._heading(", first gap" if self.gap == 1 else f" with {self._condition}")


class _Stop(IdentifiableRange):
    """The end that the user set."""

    def why(self, total: str = "") -> str:
        return f"the fit has stop={self.end:.6g}, so t must be at most that"


def gap_cox(
    data: GapData,
    formula: str,
    gap: int = 2,
    *,
    given_at_most: float | None = None,
    stop: float | None = None,
    censoring: CensoringChoice = "total",
    tie_method: TieMethod = "efron",
    extrapolate: bool = False,
) -> Regression:
    """Fit proportional hazards to the first gap, or to a later one that began by a set time.

    A later gap may depend on the earlier gaps in any way, whether or not they are terms. A subject
    whose gap began at total time Y has the inverse probability of censoring weight 1 / G(Y + v) at
    gap time v, and the standard errors count the estimation of G. The first gap gets the ordinary
    Cox fit. Where death competes, the hazard is cause-specific, and the printed fit says so.

    For frailty terms, Fine and Gray's model, or covariates that change within a gap, hand
    ``data.to_long()`` to lifelines or R.

    Parameters
    ----------
    data : GapData
        With covariates, and any weights and clusters.
    formula : str
        A right-hand side, such as ``"arm * sex + log(gap1) + strata(site)"``. The earlier gaps are
        ``gap1``, ``gap2`` and so on, and an episode covariate has its value in this gap.
        ``strata(x)`` gives each value of x its own baseline hazard. It may use arithmetic within
        ``I(...)``, ``log``, ``sqrt``, ``exp``, ``C``, ``center``, ``scale``, ``poly``, ``bs`` and
        ``cr``. Put a name with spaces in backticks. A factor's first level is its reference.
    gap : int
        Which gap, counting from 1.
    given_at_most : float
        The bound on the previous event's total time, which every later gap needs. The end of
        follow-up less this bound is the limit, up to which every such gap can be observed. Longer
        gaps are censored at the limit, and the printed fit says how many events that leaves out.
    stop : float, optional
        The last gap time at which events count. A lower one keeps heavy weights out.
    censoring
        As for `lin_sun_ying`. ``"none"`` is the ordinary Cox fit, which has no limit, and assumes
        that the terms hold all that the earlier gaps say of this one. The first gap is weighted
        only by a `censoring_model`.
    tie_method : {"efron", "breslow"}
        The rule for tied events.
    extrapolate : bool
        Count the events past the limit too, and give no warning.

    Returns
    -------
    Regression

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.gap_cox(gt.datasets.colon(), "arm + over_4_nodes", given_at_most=4)
    >>> fit.to_frame()["hazard_ratio"].round(1).tolist()
    [1.1, 1.3, 1.6]
    >>> first = gt.gap_cox(gt.datasets.colon(), "arm + strata(over_4_nodes)", gap=1)
    >>> first.to_frame()["hazard_ratio"].round(1).tolist()
    [1.0, 0.6]
    """
    if gap == 1 and given_at_most is not None:
        raise DataError("No event comes before the first gap, so leave out given_at_most.")
    if gap != 1 and given_at_most is None:
        raise DataError(
            "A later gap needs given_at_most, a bound on the time of the previous event, because "
            "follow-up cannot show the gaps that begin too late. For the first gap, pass gap=1."
        )
    bound = np.inf if given_at_most is None else read_time("given_at_most", given_at_most)
    last = np.inf if stop is None else read_time("stop", stop)
    fit = GapCox(data, censoring, "exact", extrapolate, gap, formula, bound, last, tie_method)
    return fit._fitted()
