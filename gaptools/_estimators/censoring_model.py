"""Censoring that depends on the subject: on its group, its covariates, or its events so far.

The textbook form is `gaptools.textbook.censoring_by_covariates`.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds
from gaptools._data import GapData
from gaptools._diagnostics.censoring_model import report_outcomes, report_separation
from gaptools._diagnostics.flags import Diagnostics
from gaptools._estimators.checks import check_gap_data
from gaptools._estimators.fit import Fit, with_unit
from gaptools._estimators.formulas import design_of
from gaptools._estimators.regression.model import in_words
from gaptools._kernels.censoring import Censoring, ReverseKaplanMeier
from gaptools._kernels.counting import effective_size
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.modelled_censoring import ModelledCensoring
from gaptools._plotting.curves import draw_weights
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, read_time, read_times
from gaptools._samples.censoring import ModelOfCensoring, reverse_kaplan_meier

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS_CHECKED = 10
_QUANTILES = {"5%": 0.05, "median": 0.5, "95%": 0.95, "largest": 1.0}


@dataclass(frozen=True, repr=False)
class CensoringModel(ModelOfCensoring):
    """What `censoring_model` returns: a specification, which each fit applies to its own data."""

    formula: str | None
    by: tuple[Hashable, ...]
    by_stage: bool

    def __repr__(self) -> str:
        options = [repr(self.formula)] * (self.formula is not None)
        if self.by:
            options.append(f"by={self.by[0] if len(self.by) == 1 else list(self.by)!r}")
        return f"censoring_model({', '.join(options + ['by_stage=True'] * self.by_stage)})"

    def fit(self, data: GapData) -> CensoringFit:
        """Fit the model by itself, to see its coefficients and the weights that it gives.

        Parameters
        ----------
        data : GapData
            The sample.

        Returns
        -------
        CensoringFit

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.censoring_model("age", by="arm").fit(gt.datasets.colon()).terms
        ('age',)
        """
        check_gap_data(data, "A censoring model", gaps=1)
        fit = CensoringFit(data, self)
        _ = fit._censoring  # Errors and warnings then come from the user's own call.
        return fit

    def _estimate(self, data: GapData) -> Censoring:
        fit = CensoringFit(data, self)
        return fit._censoring if self.by or self.by_stage or fit.terms else fit._shared


@dataclass(frozen=True, eq=False, repr=False)
class CensoringFit(Fit):
    """A `censoring_model` fitted to data: its coefficients, and its weights 1 / G."""

    data: GapData
    model: CensoringModel

    _method = "Censoring"

    @cached_property
    def _shared(self) -> ReverseKaplanMeier:
        return reverse_kaplan_meier(self.data, "total")

    @cached_property
    def _design(self) -> tuple[tuple[str, ...], Floats]:
        """The terms, and their values. Subjects of weight zero need no covariates."""
        n = len(self.data)
        if self.model.formula is None:
            return (), np.zeros((0, n))
        rows = np.arange(n)[self._shared.sample.counted]
        design = design_of(self.data, self.model.formula, rows)
        z = np.repeat(design.z[:, :1], n, axis=1)
        z[:, rows] = design.z
        return design.terms, z

    def _groups(self) -> Ints:
        group = np.zeros(len(self.data), dtype=np.intp)
        for name in self.model.by:
            levels = self.data._contents.groups(name)
            for place, rows in enumerate(levels.values()):
                group[rows] = group[rows] * len(levels) + place
            group = np.unique(group, return_inverse=True)[1]
        return group

    @cached_property
    def _censoring(self) -> ModelledCensoring:
        first = self.data._first(self.data._width - 1 if self.model.by_stage else 0)
        events, group = np.where(first.events, first.times, np.inf), self._groups()
        self._check_covariates()
        with in_words(self.terms, "censoring"):
            censoring = ModelledCensoring.estimate(self._shared, group, self._design[1], events)
        report_separation(censoring.hazard, self.terms)
        return censoring

    def _check_covariates(self) -> None:
        rows = np.arange(len(self.data))[self._shared.sample.counted]
        columns = list(zip(self.terms, self._design[1][:, rows], strict=True))
        for name in self.model.by:
            levels = list(self.data._contents.groups(name).values())
            # Of ordered categories of an outcome, the first or the last is monotone in it.
            columns += [(str(name), np.isin(rows, each) * 1.0) for each in levels[:_LEVELS_CHECKED]]
        report_outcomes(self.data, rows, columns, by_stage=self.model.by_stage)

    @property
    def terms(self) -> tuple[str, ...]:
        """The name of each coefficient. Groups and stages have none."""
        return self._design[0]

    @property
    def coefficients(self) -> Estimate:
        """The logarithms of the hazard ratios for being censored, in the order of `terms`."""
        if not self.terms:
            raise DataError(
                "This model has no formula with terms, and so no coefficients. Each group and "
                "stage has a hazard of its own: summary() and plot() show the weights."
            )
        hazard, sample = self._censoring.hazard, self._censoring.sample
        if not len(hazard.z):
            raise DataError(
                "Nobody is censored while another is still followed, so the terms have no "
                "coefficients. The weights do not need them."
            )
        censored = effective_size(hazard.model.sets.failed_weight)
        why = "the coefficient runs off to infinity (separation)"
        return Grid(term=1 + np.arange(len(self.terms))).estimate(
            hazard.model.beta,
            Diagnostics(sample, unidentified=hazard.infinite, why=why, size=censored),
            name="Log hazard ratio for censoring",
            kind="real",
            error=SamplingError(partial(list, [hazard.on_beta])),
            labels={"term": self.terms},
        )

    def weights(self, t: float = np.inf) -> Floats:
        """Each subject's weight 1 / G at total time ``t``, without any sampling weight.

        It is 0 for a subject censored by then, and stops growing when a series ends.

        Parameters
        ----------
        t : float
            A total time. By default, only subjects whose series ended have a weight.

        Returns
        -------
        ndarray, shape (n,)

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([1, 2, 3, 4], [0, 1, 1, 1], covariates={"g": list("aaab")})
        >>> gt.censoring_model(by="g").fit(data).weights().round(2).tolist()
        [0.0, 1.5, 1.5, 1.0]
        """
        censoring, until = self._censoring, np.array(read_time("t", t))
        step = np.minimum(censoring.step(until, before=False), self._shared.table.exposure)
        known = exceeds(censoring.time, until) | ~censoring.lost
        if censoring.sample.weights is not None:
            known &= censoring.sample.weights > 0
        return censoring.weight(np.arange(censoring.n), step) * known

    def summary(self, t: ArrayLike | None = None) -> pd.DataFrame:
        """The distribution of the `weights`, at some total times.

        Parameters
        ----------
        t : float or array_like, optional
            By default, five times up to the last censoring.

        Returns
        -------
        DataFrame
            ``known`` counts the subjects not censored by ``t``, whose weights have the quantiles
            that follow. They are worth ``effective`` subjects of equal weight. ``stand_for`` is
            their total weight over the whole sample's: near 1, unless some kinds of subject are
            no longer followed or the model is wrong.

        Examples
        --------
        >>> import gaptools as gt
        >>> table = gt.censoring_model(by="arm").fit(gt.datasets.colon()).summary([4, 6])
        >>> table["stand_for"].round(6).tolist()
        [1.0, 1.0]
        """
        last = self._shared.times.max(initial=0) or self._shared.time.max()
        times = np.arange(1, 6) * last / 6 if t is None else np.atleast_1d(read_times("t", t))
        return pd.DataFrame([self._row(float(time)) for time in times])

    def _row(self, t: float) -> dict[str, float]:
        weights = self.weights(t)
        known, weighed = weights[weights > 0], self._shared.sample.weigh(weights)
        spread = np.quantile(known if len(known) else [np.nan], list(_QUANTILES.values()))
        return {
            "t": t,
            "known": len(known),
            **dict(zip(_QUANTILES, spread, strict=True)),
            "effective": effective_size(weighed),
            "stand_for": weighed.mean(),
        }

    def plot(self, ax: Axes | None = None, *, stop: float | None = None, **style: Any) -> Axes:
        """Draw the median, the middle 90% and the largest of the `weights`, against total time.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.
        stop : float, optional
            Where to stop, if sooner than the longest time.
        **style
            Passed to the median's line, such as ``color`` and ``label``.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> ax = gt.censoring_model("age").fit(gt.datasets.colon()).plot(stop=7)
        """
        last = float(self._shared.time[self._shared.sample.counted].max())
        last = last if stop is None else min(last, read_time("stop", stop))
        table = self.summary(np.linspace(0, last, 200, endpoint=False))
        return draw_weights(ax, table, with_unit("Total time", self.data), style)


def censoring_model(
    formula: str | None = None,
    *,
    by: Hashable | Sequence[Hashable] | None = None,
    by_stage: bool = False,
) -> CensoringModel:
    """Let each subject's censoring distribution G depend on what is known of that subject.

    Pass the result as ``censoring=`` to `lin_sun_ying`, `burke`, `wang_wells`, `gomez_serrat`,
    `schaubel_cai`, `kendall_tau` or `gap_cox`. Their standard errors and bands count the fitting of
    the model. Censoring need then be independent of the gaps only given what the model holds. With
    no terms, it is the default, ``censoring="total"``.

    Parameters
    ----------
    formula : str, optional
        Covariates that multiply the hazard of being censored, written as for `gap_cox`.
    by : str or list of str, optional
        Covariates whose groups each have a baseline hazard of their own.
    by_stage : bool
        Give the time after each event a baseline hazard of its own, on the clock of total time.
        A censoring at the very time of an event comes after it.

    Returns
    -------
    CensoringModel
        Its ``fit(data)`` shows the coefficients and the weights.

    Notes
    -----
    The Cox model is fitted by the likelihood for grouped times, which is exact for whole days or
    months. Without ties its coefficients are close to those of the partial likelihood.

    The fit, and Lin-Sun-Ying or Burke at chosen times, cost a few passes over the subjects. With
    a continuous covariate no two subjects share their weights, so a weighted hazard or a whole
    curve costs subjects times distinct gap times. Too large a job is refused beforehand.

    References
    ----------
    Robins and Rotnitzky (1992) for the weights; Prentice and Gloeckler (1978) for the likelihood.

    Examples
    --------
    >>> import gaptools as gt
    >>> model = gt.censoring_model("age + sex", by="arm", by_stage=True)
    >>> round(gt.lin_sun_ying(gt.datasets.colon(), censoring=model).cdf(2, 2).value, 2)
    0.31
    """
    if not (formula is None or isinstance(formula, str)):
        raise DataError(f'The formula must be text, such as "arm + age", not {formula!r}.')
    if not isinstance(by_stage, bool | np.bool_):
        raise DataError(f"by_stage must be True or False, not {by_stage!r}.")
    names = () if by is None else tuple(by) if isinstance(by, list | tuple) else (by,)
    if not all(isinstance(name, str | int) for name in names):
        raise DataError(
            "by must be the name of a covariate, or a list of names. Give the values themselves "
            "as covariates= when you build the data."
        )
    return CensoringModel(formula, names, bool(by_stage))
