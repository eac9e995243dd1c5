"""The answer to a question asked of a fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError, NoFormula, warn
from gaptools._diagnostics.flags import REASONS, Flags
from gaptools._kernels.counting import Sample
from gaptools._kernels.influence import SamplingError
from gaptools._plotting.surface import draw_surface
from gaptools._plotting.text import html_text, inert
from gaptools._results.intervals import Kind, Scale, critical_value, hazard_if_none_seen, limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gaptools._results.curve_state import CurveState

_SHOWN_WITH_ERRORS = 500  # a larger grid is displayed without waiting for its errors


def float_or_array(array: Floats) -> Any:
    return float(array) if array.ndim == 0 else array


def no_formula(problem: str, call: str) -> NoFormula:
    """The error that shows how to bootstrap a ``call``, which is in terms of data ``d``."""
    return NoFormula(f"{problem}. Use the bootstrap: gt.bootstrap(lambda d: {call}, data, seed=1)")


def announce(flags: Flags, caveat: str, lost: Bools | bool = False, why: str = "") -> None:
    """Give a question's one warning: ``why`` values are ``lost``, and the ``caveat`` of others."""

    def some(where: Flags | Bools | bool) -> str:
        count = np.count_nonzero(where)
        return f"{count} of {flags.size} values are" if flags.size > 1 else "the value is"

    sentences = [f"{some(lost).capitalize()} NaN: {why}."] if np.count_nonzero(lost) else []
    if caveat and flags.any():
        sentences.append(f"Caveat: {some(flags)} doubtful. {caveat}")
    if sentences:
        warn(" ".join(sentences))


def with_caveats(frame: pd.DataFrame, flags: Flags) -> pd.DataFrame:
    """Name each row's flag in a last column, if any row has one."""
    return frame.assign(caveat=np.array(REASONS)[flags.ravel()]) if flags.any() else frame


class Estimate:
    """Estimates on a grid, with their standard errors and intervals.

    Fits return these; there is no need to build one. Each list of times that was asked for
    is one axis, and a scalar time adds none. ``np.asarray`` gives the values.

    Examples
    --------
    >>> import gaptools as gt
    >>> estimate = gt.kaplan_meier(range(1, 101), [1] * 100).survival([50, 99])
    >>> estimate.to_frame().round(3)
          t  estimate    se    low   high       caveat
    0  50.0      0.50  0.05  0.399  0.593
    1  99.0      0.01  0.01  0.001  0.049  few at risk
    """

    _df: Floats | float = np.inf
    # What the labels leave unsaid, such as reference levels. A resample must agree in it.
    _coding: object = None
    _quantiles_of: CurveState | None = None

    def __init__(
        self,
        value: ArrayLike,
        axes: Mapping[str, ArrayLike],
        *,
        name: str,
        kind: Kind = "real",
        error: SamplingError | None = None,
        bounds: Callable[[float, Scale | None], tuple[Floats, Floats]] | None = None,
        call: str = "...",
        axis_labels: tuple[str, ...] = (),
        sample: Sample | None = None,
        flags: Flags | None = None,
        df: Floats | float = np.inf,
        sizes: Sequence[Floats] = (),
    ) -> None:
        # ``bounds(level, scale)`` replaces ``error`` where intervals come first, as for quantiles.
        # ``call`` is the question in terms of data ``d``, for the advice to bootstrap it.
        # The effective number of subjects behind each value is the least of the ``sizes``.
        self._axes = {key: np.asarray(points) for key, points in axes.items()}
        shape = [len(points) for points in self._axes.values() if points.ndim]
        # A whole surface is costly to copy, so the array is shared and made read-only.
        self._value = np.ascontiguousarray(value, dtype=float).reshape(shape)
        self._value.flags.writeable = False
        self._name, self._kind, self._call = name, kind, call
        self._error, self._bounds, self._sample, self._df = error, bounds, sample, df
        self._axis_labels = axis_labels or tuple(axes)
        self._caps = [size.reshape(shape) for size in sizes]
        self._flags = np.zeros(shape, np.int8) if flags is None else flags.reshape(shape)

    @property
    def value(self) -> Any:
        """The estimates: an array with an axis for each list of times, or a float."""
        return float_or_array(self._value)

    @property
    def doubtful(self) -> Any:
        """True where a value or its interval cannot be relied on. `to_frame` says why."""
        return self._flags > 0 if self._value.ndim else bool(self._flags)

    @property
    def se(self) -> Any:
        """Standard errors, shaped like `value` and computed on first use.

        Where there is no formula, the error raised shows the `bootstrap` call to use.
        """
        return float_or_array(self._se)

    @cached_property
    def _se(self) -> Floats:
        if self._bounds is not None:
            low, high = self._interval(0.95)
            width = high - np.where(np.isinf(high), 0, low)
            se = np.asarray(width / (2 * critical_value(0.95)))
        else:
            variance = self._sampling_error().variance(self._value.size)
            # Influence values sum to zero, so one cluster alone would claim to have no error.
            se = np.asarray(np.sqrt(self._masked(variance)) * (1 if self._clusters > 1 else np.nan))
        se.flags.writeable = False
        return se

    @cached_property
    def _size(self) -> Any:
        return reduce(np.minimum, self._caps or [np.array(np.inf)])

    @property
    def _clusters(self) -> float:
        return np.inf if self._sample is None else self._sample.cluster_count

    @property
    def _degrees_of_freedom(self) -> Floats | float:
        """Those of Student's t in the confidence intervals; infinite for the normal law."""
        return np.maximum(np.minimum(self._clusters - 1, self._df), 1.0)

    @property
    def _has_errors(self) -> bool:
        if self._error is not None and self._error.slow:
            return "_se" in vars(self)
        return self._error is not None or self._bounds is not None

    def _sampling_error(self) -> SamplingError:
        if self._error is None:
            wanted = "influence values" if self._has_errors else "analytic standard error"
            raise no_formula(f"This estimate has no {wanted}", self._call)
        return self._error

    def _masked(self, flat: Floats) -> Floats:
        return np.where(np.isnan(self._value), np.nan, flat.reshape(self._value.shape))

    def _interval(self, level: float, scale: Scale | None = None) -> tuple[Floats, Floats]:
        z = critical_value(level, self._degrees_of_freedom)
        if self._bounds is not None:
            low, high = self._bounds(level, scale)
            return self._masked(low), self._masked(high)
        unseen = hazard_if_none_seen(self._size, level)
        low, high = limits(self._value, self._se, z * self._se, self._kind, unseen, scale)
        # Neither a restricted mean nor a difference of two can exceed the horizon.
        if (tau := self._axes.get("tau")) is not None and self._kind != "ratio":
            return np.clip(low, -tau, tau), np.clip(high, -tau, tau)
        return low, high

    def interval(self, level: float = 0.95, *, scale: Scale | None = None) -> tuple[Any, Any]:
        """Pointwise confidence intervals.

        A probability within a standard error of 0 or 1 gets plain limits, widened as the exact
        binomial interval is for the effective number of subjects. With clusters, the multiplier
        is Student's, on one degree of freedom fewer than their effective number. A printed
        estimate says when it uses Student's t.

        Parameters
        ----------
        level : float
            The confidence level.
        scale : {"log-log", "log", "plain", "logit"}, optional
            The scale on which the limits are symmetric. By default it is log-log for
            probabilities and for the curve behind a quantile, and log for cumulative hazards and
            restricted means, whose limits stop at the horizon. R's ``survfit`` uses "log".

        Returns
        -------
        low, high : ndarray or float
            Shaped like `value`.

        Examples
        --------
        >>> import gaptools as gt
        >>> low, high = gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 1]).survival(1).interval(0.9)
        >>> round(low, 3), round(high, 3)
        (0.223, 0.946)
        """
        low, high = self._interval(level, scale)
        return float_or_array(low), float_or_array(high)

    def covariance(self) -> Floats:
        """The covariance of every pair of estimates.

        Returns
        -------
        ndarray, shape (m, m)
            Rows and columns are in the order of the rows of `to_frame`.

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.kaplan_meier([1, 2, 3, 4], [1, 1, 1, 1])
        >>> curve.survival([1, 2]).covariance().round(6).tolist()
        [[0.046875, 0.03125], [0.03125, 0.0625]]
        """
        missing = np.isnan(self._value).ravel()
        covariance = self._sampling_error().covariance(missing.size)
        return np.where(missing | missing[:, None], np.nan, covariance)

    def influence(self) -> Floats:
        """The derivative of each estimate with respect to each subject's case weight.

        They sum to zero over subjects, and their squares sum to an estimate of the variance.
        With sampling weights, each derivative is multiplied by its weight. With clusters, sum
        them within each cluster before squaring.

        Returns
        -------
        ndarray, shape (n, ...)
            A row for each subject, in the order of the data; then the axes of `value`.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.kaplan_meier([1, 2, 3, 4], [1, 1, 1, 1]).survival(2).influence().round(3).tolist()
        [-0.125, -0.125, 0.125, 0.125]
        """
        influence = self._sampling_error().influence(self._value.size).T
        return np.where(np.isnan(self._value), np.nan, influence.reshape(-1, *self._value.shape))

    def _frame(self, **more: Floats) -> pd.DataFrame:
        """A row for each estimate, with ``more`` columns and any caveats."""
        mesh = np.meshgrid(*map(np.atleast_1d, self._axes.values()), indexing="ij")
        columns = {**dict(zip(self._axes, mesh, strict=True)), "estimate": self._value, **more}
        frame = pd.DataFrame({key: np.ravel(column) for key, column in columns.items()})
        return with_caveats(frame, self._flags)

    def to_frame(self, level: float = 0.95, *, scale: Scale | None = None) -> pd.DataFrame:
        """A tidy table, with a row for each estimate.

        Parameters
        ----------
        level, scale
            As for `interval`.

        Returns
        -------
        DataFrame
            The times asked for and ``estimate``; then ``se``, ``low`` and ``high`` where the
            method has standard errors; then ``caveat``, if any value is `doubtful`. Standard
            errors that are slow to compute are left out until `se` has been asked for.

        Examples
        --------
        >>> import gaptools as gt
        >>> list(gt.burke(gt.datasets.colon()).cdf(1, [1, 2]).to_frame())
        ['t1', 't2', 'estimate', 'se', 'low', 'high']
        """
        if not self._has_errors:
            return self._frame()
        low, high = self._interval(level, scale)
        return self._frame(se=self._se, low=low, high=high)

    def plot(self, ax: Axes | None = None, *, colorbar: bool = True, **style: Any) -> Axes:
        """Draw a two-dimensional grid as a heat map: blank where NaN, hatched where doubtful.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.
        colorbar : bool
            Whether to add a colour bar.
        **style
            Passed to ``pcolormesh``, such as ``vmax``.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.lin_sun_ying(gt.datasets.cable())
        >>> ax = fit.cdf(range(0, 1500, 50), range(0, 100, 5)).plot()
        """
        labelled = zip(self._axes.values(), self._axis_labels, strict=True)
        drawn = [(points, label) for points, label in labelled if points.ndim]
        times = [t for t, _ in drawn if t.dtype.kind == "f" and len(t) > 1 and np.isfinite(t).all()]
        if not len(drawn) == len(times) == 2:
            raise DataError(
                "A heat map needs two lists of two or more finite times, such as "
                "fit.cdf([1, 2], [1, 2]). To draw a curve, call plot() on the curve itself."
            )
        (x, xlabel), (y, ylabel) = drawn
        label = self._name if colorbar else None
        return draw_surface(ax, x, y, self._value, self._flags > 0, (xlabel, ylabel), label, style)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._value, dtype=dtype)

    def __float__(self) -> float:
        return float(self._value.item())

    def _shown(self) -> pd.DataFrame:
        frame = self.to_frame() if self._value.size <= _SHOWN_WITH_ERRORS else self._frame()
        return frame.round(dict.fromkeys(["estimate", "se", "low", "high"], 4))

    def _footnote(self) -> str:
        df = np.asarray(self._degrees_of_freedom)
        if not (self._has_errors and np.isfinite(df).any()):
            return ""
        ends = dict.fromkeys(f"{round(each, 1):g}" for each in (np.nanmin(df), np.nanmax(df)))
        return f"Confidence intervals use Student's t on {' to '.join(ends)} degrees of freedom."

    def __repr__(self) -> str:
        table = self._shown().to_string(index=False, max_rows=40)
        return f"{self._name}\n{table}\n{self._footnote()}".rstrip("\n")

    def _repr_html_(self) -> str:
        table = inert(self._shown().to_html(index=False, max_rows=40, border=0))
        below = f"<p>{html_text(note)}</p>" if (note := self._footnote()) else ""
        return f"<div><p>{html_text(self._name)}</p>{table}{below}</div>"
