"""Huang and Chen (2003): Cox's model for a subject's typical gap, on Wang and Chang's rows.

`gaptools.textbook.huang_chen` is the plain form.
"""

from collections.abc import Iterator
from functools import cached_property

from gaptools._base.errors import DataError
from gaptools._data import GapData
from gaptools._data.wording import listing
from gaptools._diagnostics.regression import Bias
from gaptools._diagnostics.regression_bias import bias_from_trend
from gaptools._estimators.regression.fit import Regression
from gaptools._estimators.regression.model import Model, TieMethod
from gaptools._estimators.regression.pooled import PooledCox
from gaptools._estimators.regression.prediction import Prediction
from gaptools._results.curve import Curve
from gaptools._samples.histories import PooledGaps


class HuangChen(PooledCox):
    """The fit that `huang_chen` returns."""

    _method = "Huang-Chen"

    @cached_property
    def _pooled(self) -> PooledGaps:
        """Each of a subject's K complete gaps has weight 1 / K. A censored one counts if K is 0."""
        return PooledGaps.by_subject(self._gaps)

    @cached_property
    def _model(self) -> Model:
        design = self._design(self._gaps)
        if changing := self._by_episode(design):
            raise DataError(
                "Huang-Chen assumes that a subject's gaps are exchangeable, so its formula cannot "
                f"use {listing(changing)}. Use gt.prentice_williams_peterson."
            )
        return self._fit_on_gap_time(design, design.strata, self._pooled.share)

    @cached_property
    def _trend(self) -> Bias | None:
        return bias_from_trend(self._model, self._pooled, self._model.design.strata)

    def _biases(self) -> Iterator[Bias | None]:
        yield self._trend
        yield from super()._biases()

    def _predicted(self, subject: Prediction) -> Curve:
        return self._curve_of(subject, subject.rows, self._trend)


def huang_chen(
    data: GapData, formula: str, *, tie_method: TieMethod = "efron", extrapolate: bool = False
) -> Regression:
    """Fit proportional hazards to a subject's typical gap, allowing its gaps to be dependent.

    It assumes that a subject's gaps are exchangeable: they do not lengthen or shorten with their
    number. A caveat says when the data contradict that. Where death competes, the hazard is
    cause-specific.

    Parameters
    ----------
    data, formula, tie_method, extrapolate
        As for `prentice_williams_peterson`, but no term may change from one gap to the next.

    Returns
    -------
    Regression

    References
    ----------
    Huang and Chen (2003). Lifetime Data Analysis 9.

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.huang_chen(gt.datasets.bladder_trial(), "arm + tumours")
    >>> fit.test("tumours").p_value < 0.05
    True
    """
    return HuangChen(data, formula, tie_method, extrapolate)._fitted()
