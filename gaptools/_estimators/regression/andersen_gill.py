"""The proportional rates model: Andersen and Gill's (1982) score, with robust standard errors.

`gaptools.textbook.andersen_gill` is the plain form.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError, warn
from gaptools._data import GapData
from gaptools._data.wording import listing
from gaptools._diagnostics.regression import Bias
from gaptools._diagnostics.regression_bias import bias_from_ties_in_rates, bias_from_truncation
from gaptools._estimators.checks import check_gap_data
from gaptools._estimators.recurrent.mean_events import MeanCountState, MeanEvents
from gaptools._estimators.regression.fit import Regression
from gaptools._estimators.regression.model import Model, TieMethod
from gaptools._estimators.regression.pooled import PooledCox
from gaptools._estimators.regression.prediction import Prediction
from gaptools._kernels.risk_sets import total_time_risk_sets
from gaptools._kernels.steps import Answer, Steps
from gaptools._samples.censoring import CensoringChoice, ModelOfCensoring, check_censoring
from gaptools._samples.histories import Histories


class AndersenGill(PooledCox):
    """The fit that `andersen_gill` returns."""

    _method = "Andersen-Gill"
    _measure = "rate"

    def _rows(self, every: Histories) -> Histories:
        """A subject stays at risk until follow-up ends, unless its later events were cut off."""
        held = super()._rows(every)
        if held is every or every.cut:
            return held
        if unknown := set(self._by_episode(self._design(held))) - {"episode"}:
            raise DataError(
                f"Some subjects are followed after their last row, and {listing(unknown)} has no "
                "value for that time. Add a row without an event that ends with the follow-up."
            )
        return every

    @cached_property
    def _model(self) -> Model:
        """The rate at total time t is exp(beta z) times one baseline rate, whatever came before."""
        gaps, design = self._gaps, self._design(self._gaps)
        w, subjects = gaps.w[gaps.subject], (gaps.subject, gaps.sample.n)
        rows = gaps.stop, gaps.event, gaps.number
        sets, exposed = total_time_risk_sets(*rows, w, design.strata, subjects)
        return self._fit(design, sets, gaps.subject, exposed)

    def _biases(self) -> Iterator[Bias]:
        yield bias_from_truncation(self._model, self._gaps)
        yield bias_from_ties_in_rates(self._model.cox)

    def _predicted(self, subject: Prediction) -> MeanEvents:
        if changing := self._by_episode(self._model.design):
            raise DataError(
                f"The mean number of events does not follow from a model with {listing(changing)}, "
                "which changes as events occur. Fit the baseline covariates alone to predict it."
            )
        if self._has_deaths and not self.extrapolate:
            warn(
                "Caveat: this curve adds up the rate among survivors, so it exceeds the mean "
                "number of events where some die. Use gt.mean_events(data, by=...) for that."
            )
        curve = PredictedMean(self.data, self.extrapolate, self, subject.values)
        vars(curve)["_state"] = curve._state_of(subject)
        return curve


@dataclass(frozen=True, eq=False)
class _Cumulative(Steps):
    """Steps whose heights are the cumulative hazard of others."""

    of: Steps

    @property
    def knots(self) -> Floats:
        return self.of.knots

    def survival(self, t: Floats) -> Answer:
        return self.of.cumulative_hazard(t)


@dataclass(frozen=True, eq=False, repr=False)
class PredictedMean(MeanEvents):
    """The mean number of events that the rate model ``fit`` predicts for these ``values``."""

    fit: AndersenGill
    values: dict[str, Any]

    cumulative_hazard = MeanEvents.mean  # as R's survfit calls it

    def __repr__(self) -> str:
        return f"<Mean number of events by the rate model, for {self._state.given}>"

    @cached_property
    def _state(self) -> MeanCountState:  # type: ignore[override]
        return self._state_of(Prediction(self.fit._model, self.values))

    def _state_of(self, subject: Prediction) -> MeanCountState:
        """The range and the checks are those of the plain mean count in the subject's stratum."""
        own = self.data.take(np.unique(subject.model.subject[subject.rows]))
        state = replace(
            MeanEvents(own, self.extrapolate)._state,
            steps=_Cumulative(subject.hazard.steps),
            data=self.data,
            sample=subject.model.sample,
            method=self.fit._method,
            given=subject.given,
        )
        return subject.labelled(state)


def andersen_gill(
    data: GapData,
    formula: str,
    *,
    censoring: CensoringChoice = "total",
    tie_method: TieMethod = "efron",
    extrapolate: bool = False,
) -> Regression:
    """Fit proportional rates to recurrent events, on the time scale from the origin.

    A ratio compares the mean numbers of events per unit of time. Nothing is assumed about how a
    subject's events depend on each other, and everybody under observation is at risk, so a
    randomised comparison stays randomised. The end of follow-up must not depend on the events,
    given the covariates. With deaths the rate is that among survivors, and the printed fit says so.

    Parameters
    ----------
    data, extrapolate
        As for `prentice_williams_peterson`. Events of one subject at one time all count.
    formula : str
        As for `prentice_williams_peterson`. A term in ``episode``, or in a covariate that earlier
        events affect, makes the other ratios conditional on that history.
    censoring
        The fit needs no weights, so the options of `lin_sun_ying` change nothing here. A
        `censoring_model` is refused: put the covariates that predict censoring in the formula.
    tie_method : {"efron", "breslow"}
        The default is R's. Breslow's rule is exact for rates, and a caveat says when that matters.

    Returns
    -------
    Regression
        Its column ``hazard_ratio`` holds rate ratios, and its `curve` is the mean number of events.

    References
    ----------
    Andersen and Gill (1982). Annals of Statistics 10.
    Lin, Wei, Yang and Ying (2000). Journal of the Royal Statistical Society B 62.

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.andersen_gill(gt.datasets.cgd(), "arm + age")
    >>> fit.to_frame()["hazard_ratio"].round(2).tolist()
    [0.33, 0.97]
    >>> round(fit.curve(arm="placebo", age=10).mean(300).value, 1)
    1.0
    """
    check_gap_data(data, "Andersen-Gill", gaps=1)
    check_censoring(data, censoring)
    if isinstance(censoring, ModelOfCensoring):
        raise DataError(
            "The rate model has no censoring weights, because it lets censoring depend on its own "
            "terms. Put the covariates that predict censoring in the formula, or in strata()."
        )
    return AndersenGill(data, formula, tie_method, extrapolate)._fitted()
