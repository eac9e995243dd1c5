"""Prentice, Williams and Peterson (1981): Cox's model on gaps, with a baseline for each gap.

`gaptools.textbook.prentice_williams_peterson` is the plain form.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from gaptools._base.arrays import Ints
from gaptools._base.errors import DataError
from gaptools._data import GapData
from gaptools._diagnostics.frailty import bias_from_frailty
from gaptools._diagnostics.regression import Bias
from gaptools._estimators.formulas import Design
from gaptools._estimators.regression.fit import Regression
from gaptools._estimators.regression.model import Model, TieMethod
from gaptools._estimators.regression.pooled import PooledCox
from gaptools._estimators.regression.prediction import Prediction
from gaptools._results.curve import Curve


class PrenticeWilliamsPeterson(PooledCox):
    """The fit that `prentice_williams_peterson` returns."""

    _method = "Prentice-Williams-Peterson"

    def _baselines(self, design: Design) -> Ints:
        """Each row's baseline hazard: one for each gap number that occurs in each stratum."""
        crossed = design.strata * self.data._width + self._gaps.number
        return np.asarray(np.cumsum(np.bincount(crossed) > 0)[crossed] - 1)

    @cached_property
    def _model(self) -> Model:
        """The hazard of gap k is lambda_k(v) exp(beta z), so k-th gaps are compared together."""
        design = self._design(self._gaps, by_episode=True)
        return self._fit_on_gap_time(design, self._baselines(design))

    @cached_property
    def _frailty(self) -> Bias | None:
        return bias_from_frailty(self._model, self._gaps, self._model.design.strata)

    def _biases(self) -> Iterator[Bias | None]:
        yield self._frailty
        yield from super()._biases()

    def _notes(self) -> Iterator[str]:
        yield from super()._notes()
        if not self._model.cox.infinite.any() and self._frailty is not None:
            yield "earlier gaps may predict later ones"

    def _subject(self, values: dict[str, Any], gap: Any, row: Any) -> Prediction:
        if gap is None and row is not None and "episode" not in values:
            held = row._asdict() if hasattr(row, "_asdict") else row
            own = self.data._contents.covariates.names
            names = [name for name in ("episode", "gap") if name in held and name not in own]
            gap = np.ravel(held[names[0]]).tolist()[0] if names else None
        if "episode" in self._by_episode(self._model.design):
            gap = values.get("episode", 1) if gap is None else gap
            values = {**values, "episode": gap}
        gap = 1 if gap is None else gap
        most = int(self._gaps.number.max()) + 1
        if not (isinstance(gap, Real) and gap in range(1, most + 1)):
            raise DataError(f"gap must be the number of a gap, from 1 to {most}, not {gap!r}.")
        return Prediction(self._model, values, int(float(gap)))

    def _predicted(self, subject: Prediction) -> Curve:
        rows, bias = subject.rows & (self._gaps.number + 1 == subject.gap), self._frailty
        if not rows.any():
            raise DataError(f"No subject of this stratum began gap {subject.gap}. Lower gap.")
        subject = replace(subject, baseline=int(self._baselines(self._model.design)[rows][0]))
        if bias is not None and subject.gap == 1:  # Only the coefficients can bias this curve.
            bias = bias._replace(shift=float(bias.change @ (subject.z - self._model.cox.centre)))
        return self._curve_of(subject, rows, bias)


def prentice_williams_peterson(
    data: GapData, formula: str, *, tie_method: TieMethod = "efron", extrapolate: bool = False
) -> Regression:
    """Fit one set of hazard ratios to all gaps, with a baseline hazard for each gap's number.

    It assumes that, given the covariates and its number, a gap does not depend on the earlier
    ones. That is false if subjects differ in frailty, and robust standard errors do not remove the
    bias towards a ratio of 1. The printed fit says when the data show such dependence, and a caveat
    gives the distance to a gamma frailty model. Where
    death competes, the hazards are cause-specific.

    Parameters
    ----------
    data, tie_method
        As for `gap_cox`.
    formula : str
        As for `gap_cox`, but without ``gap1`` and the like. It may use episode covariates, and
        ``episode``, the gap's number: ``"arm + arm:I(episode > 1)"`` lets an effect change after
        the first gap, and ``"arm:C(episode)"`` gives each gap its own.
    extrapolate : bool
        Keep curves past follow-up, and give no warning.

    Returns
    -------
    Regression

    References
    ----------
    Prentice, Williams and Peterson (1981). Biometrika 68.

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.prentice_williams_peterson(gt.datasets.bladder_trial(), "arm + tumours")
    >>> fit.test("tumours").p_value < 0.05
    True
    """
    return PrenticeWilliamsPeterson(data, formula, tie_method, extrapolate)._fitted()
