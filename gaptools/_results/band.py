"""Simultaneous confidence bands."""

from __future__ import annotations

from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools, Floats, Ints, Seed, is_whole_number
from gaptools._base.errors import DataError
from gaptools._base.parallel import generator
from gaptools._base.ties import exceeds
from gaptools._diagnostics.figures import misleading
from gaptools._diagnostics.flags import Flags
from gaptools._diagnostics.thresholds import FOR_A_BAND
from gaptools._kernels.maxima import GaussianContrasts, thinned
from gaptools._plotting.axes import axes_or_new
from gaptools._plotting.curves import INCIDENCE, Trace, draw_steps
from gaptools._results.curve_state import CurveState
from gaptools._results.estimate import with_caveats
from gaptools._results.grid import Grid, read_time
from gaptools._results.intervals import check_level, critical_value, hazard_if_none_seen, limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Band"]

_EXACT_ERRORS = 60_000_000  # subjects times steps; past this, errors are interpolated


def check_draws(draws: int) -> None:
    if not (is_whole_number(draws) and draws >= 100):
        raise DataError(f"draws must be a whole number, 100 or more, not {draws!r}.")


@dataclass(frozen=True, eq=False)
class Band:
    """A simultaneous confidence band, which covers a whole curve over a range of times.

    `Curve.band` returns one. So does `Comparison.band`, whose band is also a DataFrame.

    Attributes
    ----------
    times : ndarray
        The ends of the range and the curve's steps between them.
    value, low, high : ndarray
        The curve and its limits from each of those times on.
    level : float
        The confidence level.
    critical : float
        The number of standard errors on each side, in place of 1.96.

    Examples
    --------
    >>> import gaptools as gt
    >>> curve = gt.schaubel_cai(gt.datasets.colon()).given_at_most(5)
    >>> band = curve.band(0.25, 3, seed=1)
    >>> 2.5 < band.critical < 3.5
    True
    """

    times: Floats = field(repr=False)
    value: Floats = field(repr=False)
    low: Floats = field(repr=False)
    high: Floats = field(repr=False)
    level: float
    critical: float
    _xlabel: str = field(default="", repr=False)
    _doubts: Flags | None = field(default=None, repr=False)  # A DataFrame has its own _flags.
    _ylabel: str = field(default="", repr=False)

    def _table(self) -> pd.DataFrame:
        columns = {"t": self.times, "estimate": self.value, "low": self.low, "high": self.high}
        return pd.DataFrame(columns)

    def _flags_by_row(self) -> Flags:
        return np.zeros(len(self.times), np.int8) if self._doubts is None else self._doubts

    @property
    def doubtful(self) -> Bools:
        """True at the times where the limits cannot be relied on. `to_frame` says why."""
        return self._flags_by_row() > 0

    def to_frame(self) -> pd.DataFrame:
        """The band as a table.

        Returns
        -------
        DataFrame
            Columns ``t``, ``estimate``, ``low`` and ``high``, after ``contrast`` in a comparison;
            then ``caveat``, if any time is `doubtful`.

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.schaubel_cai(gt.datasets.cable()).given_at_most(1500)
        >>> curve.band(21, 30, seed=1).to_frame()["t"].tolist()
        [21.0, 25.0, 27.0, 30.0]
        """
        return with_caveats(self._table(), self._flags_by_row())

    def plot(
        self, ax: Axes | None = None, *, cdf: bool = False, note: bool = True, **style: Any
    ) -> Axes:
        """Draw the curve inside its band, with a broken line where it is doubtful.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.
        cdf, note : bool
            As for `Curve.plot`.
        **style
            Passed to the line, such as ``color`` and ``label``.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.schaubel_cai(gt.datasets.cable()).given_at_most(1500)
        >>> ax = curve.band(21, 72, seed=1).plot()
        """
        ax, table = axes_or_new(ax), self._table().assign(flag=self._flags_by_row())
        curves = table.groupby("contrast", sort=False) if "contrast" in table else [("", table)]
        for contrast, rows in curves:
            t, value, low, high, flags = rows[["t", "estimate", "low", "high", "flag"]].to_numpy().T
            labels = self._xlabel, self._ylabel, str(contrast)
            trace = Trace(t, value, (low, high), misleading(t, flags, value), *labels)
            draw_steps(ax, trace, style, cdf=cdf, note=note)
        return ax


def band_critical_value(largest: Floats, level: float, df: float) -> float:
    """A quantile of the simulated maxima, carried to Student's t if ``df`` is finite."""
    critical = float(np.quantile(largest, level))
    if np.isinf(df) or critical == 0:
        return critical
    return float(critical_value(2 * NormalDist().cdf(min(critical, 8.0)) - 1, df))


def _se_at_all(state: CurveState, times: Floats, kept: Ints, covariance: Floats) -> Floats:
    """Standard errors at all ``times``, given the covariance at those ``kept``."""
    variance = np.diag(covariance)
    if len(kept) < len(times):
        error = state.error(times).by_influence()
        if error.closed or state.sample.n * len(times) <= _EXACT_ERRORS:
            variance = error.variance(len(times))
        else:
            variance = np.interp(np.arange(len(times)), kept, variance)
    return np.asarray(np.sqrt(variance))


def band_of(
    state: CurveState, start: float | None, stop: float | None, level: float, draws: int, seed: Seed
) -> Band:
    """Widen the pointwise intervals of a curve until they cover it over a whole range."""
    check_level(level)
    check_draws(draws)
    first, last = state.usual_range() if start is None or stop is None else (0.0, 0.0)
    first = first if start is None else read_time("start", start)
    last = last if stop is None else read_time("stop", stop)
    if not first <= last < np.inf:
        raise DataError(f"A band needs finite start <= stop, not {first:g} and {last:g}.")
    if state.excludes(np.array(last)):
        raise DataError(f"A band cannot run to {last:g}: {state.identifiable.why()}.")
    between = state.times[exceeds(state.times, first) & exceeds(last, state.times)]
    times = np.union1d([first, last], between)

    kept = thinned(len(times), state.sample.n)
    covariance = state.error(times[kept]).by_influence().covariance(len(kept))
    se = _se_at_all(state, times, kept, covariance)
    largest = GaussianContrasts.of_one(covariance, kept).largest(draws, generator(seed))

    value = state.heights_at(times)
    diagnostics = state.diagnose(times, value, FOR_A_BAND)
    df = min(state.sample.cluster_count - 1, diagnostics.df)
    critical = band_critical_value(largest, level, df)
    diagnosed = Grid(t=times).estimate(value, diagnostics, name="", kind=state.kind)
    # The truth goes on falling between our steps; half of one subject's step allows for that.
    at_risk = diagnostics.size if state.incidence else state.observed.effective_at_risk(times)
    step = (1 if state.incidence or state.ylabel else np.abs(value)) / np.maximum(at_risk, 1)
    margin = critical * se + np.where(se > 0, step / 2, 0)
    low, high = limits(value, se, margin, state.kind, hazard_if_none_seen(diagnosed._size, level))
    if state.steps.moves_between_events:
        # Its noise does not die away towards 1, as the log-log scale supposes.
        high = np.maximum(high, np.minimum(value + margin, 1))
    if state.incidence:
        value, low, high = 1 - value, 1 - high, 1 - low
    ylabel = INCIDENCE if state.incidence else state.ylabel
    return Band(times, value, low, high, level, critical, state.xlabel, diagnosed._flags, ylabel)
