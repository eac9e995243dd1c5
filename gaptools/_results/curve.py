"""The distribution of one time, perhaps given what came before it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats, Seed
from gaptools._base.errors import DataError
from gaptools._base.ties import at_most, count_at_most
from gaptools._diagnostics.figures import misleading
from gaptools._plotting.axes import axes_or_new
from gaptools._plotting.curves import Trace, draw_steps, mark_times
from gaptools._plotting.text import typed_label
from gaptools._results.band import Band
from gaptools._results.curve_state import CurveState
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, read_horizons, read_time, read_times
from gaptools._results.intervals import Scale
from gaptools._results.quantiles import quantile_of
from gaptools._results.simultaneous import band_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWN_STEPS = 2000  # past this, steps are too fine to see


class BaseCurve:
    """What survival curves, cumulative incidences and mean counts have in common."""

    _state: CurveState

    @property
    def limit(self) -> float:
        """The end of the range of times that the data identify; infinite if there is none."""
        return self._state.identifiable.limit

    @property
    def times(self) -> Floats:
        """Zero, and the times at which the curve can change, as far as it is estimated."""
        return self._state.times

    def _heights(self, t: ArrayLike, *, quiet: bool = False) -> Estimate:
        """What tables and figures show: survival, the cumulative incidence or the mean count."""
        return self._state.estimate(t, cdf=self._state.incidence, quiet=quiet)

    def band(
        self,
        start: float | None = None,
        stop: float | None = None,
        *,
        level: float = 0.95,
        draws: int = 2000,
        seed: Seed = None,
    ) -> Band:
        """A simultaneous confidence band for the curve from ``start`` to ``stop``.

        The pointwise intervals are widened by a critical value drawn from the curve's covariance
        (Schaubel and Cai, 2004), and by half of one subject's step, so that they also cover
        between steps.
        The normal approximation is poor before the first few events and after
        the last few subjects, and a range that takes in either gives a warning.

        Lin-Sun-Ying's upper limit is the plain one where that is higher.

        On a long curve the covariance is found at up to 160 steps, with an allowance for those
        between. In a very large sample the standard errors between them are interpolated.

        Parameters
        ----------
        start, stop : float, optional
            The range. By default it runs from the tenth time of an event while ten subjects are
            at risk and the curve is not doubtful, or over the middle half of a small sample.
        level : float
            The confidence level.
        draws : int
            The number of draws.
        seed : int or Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        Band

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.schaubel_cai(gt.datasets.colon()).given_at_most(5)
        >>> band = curve.band(0.25, 3, seed=1)
        >>> bool((band.low < curve.survival(band.times).interval()[0]).all())
        True
        """
        return band_of(self._state, start, stop, level, draws, seed)

    def to_frame(self, level: float = 0.95, *, scale: Scale | None = None) -> pd.DataFrame:
        """The curve at each of its `times`. Doubtful rows are marked, in place of a warning.

        Parameters
        ----------
        level, scale
            As for `Estimate.interval`.

        Returns
        -------
        DataFrame
            The columns of `Estimate.to_frame`, and the unweighted number ``at_risk``. The
            estimate is what `plot` draws: survival, the cumulative incidence or the mean count.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.kaplan_meier([1, 2, 3], [1, 0, 1]).to_frame().round(2)
             t  at_risk  estimate    se   low  high        caveat
        0  0.0        3      1.00  0.00  1.00  1.00
        1  1.0        3      0.67  0.27  0.05  0.95  few subjects
        2  3.0        1      0.00  0.00  0.00  0.91  few subjects
        """
        frame = self._whole.to_frame(level, scale=scale)
        frame.insert(1, "at_risk", self._state.observed.at_risk(frame["t"].to_numpy(dtype=float)))
        return frame

    @cached_property
    def _whole(self) -> Estimate:
        return self._heights(self.times, quiet=True) if len(self.times) else self._heights([0.0])

    def plot(
        self,
        ax: Axes | None = None,
        *,
        stop: float | None = None,
        level: float | None = 0.95,
        at_risk: bool = True,
        cdf: bool = False,
        scale: Scale | None = None,
        events: bool = False,
        censoring_marks: bool = False,
        note: bool = True,
        **style: Any,
    ) -> Axes:
        """Draw the curve, its pointwise intervals and a row of numbers at risk.

        In place of a warning, the line is broken where it is doubtful and would mislead a reader.
        `to_frame` gives every caveat.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default. Rows of numbers at risk stack.
        stop : float, optional
            Where to stop, if sooner than the last observation and `limit`.
        level : float or None
            The confidence level; None draws no intervals.
        at_risk : bool
            Whether to add the unweighted numbers at risk under the axis.
        cdf : bool
            Draw one minus survival. A cumulative incidence is always drawn so.
        scale : str, optional
            As for `Estimate.interval`.
        events : bool
            Whether to add the unweighted numbers of events so far under the axis.
        censoring_marks : bool
            Whether to mark the curve at each time at which a subject was censored.
        note : bool
            Whether to explain a broken line in a corner of the figure.
        **style
            Passed to the line, such as ``color``. A ``label`` also names the row at risk.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> ax = gt.lin_sun_ying(gt.datasets.colon()).given_at_most(5).plot(stop=3)
        """
        from gaptools._plotting.risk_table import add_row  # This one imports matplotlib.

        state, t = self._state, self._drawn_times(stop)
        if cdf and state.kind != "survival":
            raise DataError("A mean count is not a probability. Leave out cdf.")
        if censoring_marks and state.at_risk_of:
            raise DataError("A predicted curve has no subjects to mark. Leave out censoring_marks.")
        heights = self._heights(t, quiet=len(state.times) > 0)
        limits = None
        if level is not None and heights._error is not None:
            limits = heights.interval(level, scale=scale)
        broken = misleading(t, heights._flags, heights.value)
        trace = Trace(t, heights.value, limits, broken, state.xlabel, state.ylabel)
        ax = axes_or_new(ax)
        if state.subject == "C" and not (cdf or ax.get_ylabel()):
            ax.set_ylabel("Probability of remaining uncensored")
        line = draw_steps(ax, trace, style, cdf=cdf, note=note).lines[-1]
        if censoring_marks:
            censored = np.unique(state.censored_times)
            mark_times(ax, line, censored[at_most(censored, t[-1])])

        label = None if str(style.get("label")).startswith("_") else style.get("label")
        whose = state.at_risk_of or ("" if label is None else typed_label(label).strip())
        rows: dict[str, Any] = {"At risk": state.observed.at_risk} if at_risk else {}
        rows |= {"Events": partial(count_at_most, state.event_times)} if events else {}
        for title, count in rows.items():
            named = f"{title}, {whose}" if whose else title
            add_row(ax, named, count, line.get_color(), shared=bool(state.at_risk_of))
        return ax

    def _drawn_times(self, stop: float | None) -> Floats:
        """The steps, and an even grid to show what a weighted curve does between them."""
        state = self._state
        limit = np.inf if state.extrapolate or state.identifiable.soft else self.limit
        asked = np.inf if stop is None else read_time("stop", stop)
        last = min(float(state.observed.time.max(initial=0)), limit, asked)
        steps = self.times[at_most(self.times, last)]
        t = np.union1d(steps if len(steps) <= _DRAWN_STEPS else [], np.linspace(0, last, 201))
        return t[~state.excludes(t)] if len(self.times) else t


def state_of(curve: BaseCurve) -> CurveState:
    """What inference may know of a curve."""
    return curve._state


@dataclass(frozen=True, eq=False, repr=False)
class Curve(BaseCurve):
    """An estimated survival curve, P(T > t), and what follows from it.

    `gap_survival`, `cumulative_incidence`, `kaplan_meier` and every ``given_*`` method return one.
    Times past `limit` give NaN and an `IdentifiabilityWarning`, unless the longest time is an event
    that leaves little or no mass beyond it. Values that rest on few subjects, or on mass beyond
    follow-up, warn too.

    Examples
    --------
    >>> import gaptools as gt
    >>> curve = gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 0])
    >>> curve.times.tolist(), curve.limit
    ([0.0, 1.0, 3.0], 4.0)
    """

    _state: CurveState
    _refit: partial[Curve] | None = None

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # A curve that is itself a fit is stored as its data and options, like the other fits.
        return super().__reduce_ex__(protocol) if self._refit is None else (self._refit, ())

    def survival(self, t: ArrayLike) -> Estimate:
        """The probability that the time exceeds ``t``.

        Parameters
        ----------
        t : float or array_like
            Times, in any order.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 1]).survival([3, 1]).value.tolist()
        [0.375, 0.75]
        """
        return self._state.estimate(t)

    def cdf(self, t: ArrayLike) -> Estimate:
        """The probability that the time is at most ``t``: the cumulative incidence.

        Parameters
        ----------
        t : float or array_like
            Times, in any order.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 1]).cdf(3).value
        0.625
        """
        return self._state.estimate(t, cdf=True)

    def cumulative_hazard(self, t: ArrayLike) -> Estimate:
        """The sum of the hazard's jumps up to ``t``.

        A method that estimates no hazard, such as Lin-Sun-Ying, gives minus the logarithm of
        survival, which is infinite where survival is not positive.

        Parameters
        ----------
        t : float or array_like
            Times, in any order.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.nelson_aalen([1, 2, 3, 4], [1, 0, 1, 1]).cumulative_hazard(3).value
        0.75
        """
        grid, state = Grid(t=t), self._state
        value, error = state.steps.cumulative_hazard(grid.axes[0])
        diagnostics = state.diagnose(grid.axes[0])
        if state.reference_fit is not None and state.reference_fit.shares_hazard:
            diagnostics = diagnostics.without_bias()
        name = f"Cumulative {'subdistribution ' * state.incidence}hazard of {state.of('{}')}"
        name, call = name + state.binning_note, f"{state.call}.cumulative_hazard(t)"
        return grid.estimate(value, diagnostics, error=error, name=name, kind="positive", call=call)

    def restricted_mean(self, tau: ArrayLike) -> Estimate:
        """The mean of min(T, ``tau``), which is the area under the curve up to ``tau``.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 1]).restricted_mean(4).value
        2.875
        """
        grid, state = Grid(tau=read_horizons(tau)), self._state
        value, error = state.steps.area(grid.axes[0])
        diagnostics, call = state.diagnose_area(grid.axes[0]), f"{state.call}.restricted_mean(tau)"
        name = f"E[{state.of('min({}, tau)')}]{state.binning_note}"
        return grid.estimate(value, diagnostics, error=error, name=name, kind="mean", call=call)

    def quantile(self, p: ArrayLike, *, midpoint: bool = False) -> Estimate:
        """The first time at which the distribution function reaches ``p``.

        The confidence interval is Brookmeyer and Crowley's: its limits are the times at which the
        curve's pointwise limits reach ``p``, and one that never does is infinite.
        ``se`` is the width of the 95% interval over 2 x 1.96.

        Parameters
        ----------
        p : float or array_like
            Probabilities, above 0 and at most 1.
        midpoint : bool
            Where the curve stays at exactly 1 - ``p`` for a while, give the middle of that
            stretch, as R does.

        Returns
        -------
        Estimate
            NaN, with a warning, where the curve does not get that far.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 1]).quantile([0.25, 0.5]).value.tolist()
        [1.0, 3.0]
        """
        wanted = read_times("p", p)
        if not ((wanted > 0) & (wanted <= 1)).all():
            raise DataError(f"p must be above 0 and at most 1, not {p!r}.")
        return quantile_of(self._state, wanted, midpoint=midpoint)

    def median(self, *, midpoint: bool = False) -> Estimate:
        """The median time, which is ``quantile(0.5)``.

        Parameters
        ----------
        midpoint : bool
            As for `quantile`.

        Returns
        -------
        Estimate
            NaN, with a warning, if the median is not reached.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 1]).median().value
        3.0
        """
        return self.quantile(0.5, midpoint=midpoint)

    def __repr__(self) -> str:
        state = self._state
        limit = f", identifiable to {self.limit:.4g}" if np.isfinite(self.limit) else ""
        method = state.method + state.binning_note
        return f"<Curve: {method} for {state.of('{}')}, {state.subjects} subjects{limit}>"
