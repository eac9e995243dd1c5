"""The distribution of one time, perhaps given what came before it."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats, Ints, Seed
from gaptools._base.errors import DataError, warn
from gaptools._base.ties import at_most, count_below, exceeds
from gaptools._core.band import Band, multiplier_band
from gaptools._core.estimate import Estimate
from gaptools._core.grid import Grid, read_horizons, read_time, read_times
from gaptools._core.intervals import Kind
from gaptools._core.reach import Reach
from gaptools._core.steps import Answer, Steps
from gaptools._data import GapData
from gaptools._plotting.curves import add_at_risk_row, draw_steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Curve"]

_DRAWN_STEPS = 2000  # past this, steps are too fine to see
_BAND_MARGIN = 10  # events before, and subjects after, a band's default range


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """An estimated survival curve, P(T > t), and what follows from it.

    `kaplan_meier` and every ``given_*`` method return one; there is no need to build one.
    Times past `limit` give NaN and an `IdentifiabilityWarning`.

    Examples
    --------
    >>> import gaptools as gt
    >>> curve = gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 0])
    >>> curve.times.tolist(), curve.limit
    ([0.0, 1.0, 3.0], 4.0)
    """

    _steps: Steps
    _reach: Reach
    _extrapolate: bool
    _observed: Floats
    _method: str
    _subject: str = "T"
    _given: str = ""
    _xlabel: str = "Time"
    _call: str = "..."
    _data: GapData | None = None  # tells comparisons when two curves share their subjects
    _refit: "partial[Curve] | None" = None

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # A curve that is itself a fit is stored as its data and options, like the other fits.
        return super().__reduce_ex__(protocol) if self._refit is None else (self._refit, ())

    @property
    def limit(self) -> float:
        """The end of the range of times that the data can show; infinite if there is none."""
        return self._reach.limit

    @cached_property
    def times(self) -> Floats:
        """Zero, and the times at which the curve can fall, as far as it is estimated."""
        times = np.union1d([0.0], self._steps.knots)
        times = times if self._extrapolate else times[~self._reach.hides(times)]
        times.flags.writeable = False
        return times

    def _estimate(self, grid: Grid, answer: Answer, name: str, kind: Kind, call: str) -> Estimate:
        return grid.estimate(
            answer[0],
            error=answer[1],
            name=name,
            kind=kind,
            hidden=False if self._extrapolate else self._reach.hides(grid.axes[0]),
            why=self._reach.why(),
            call=f"{self._call}.{call}",
        )

    def _of(self, what: str) -> str:
        return f"{what} | {self._given}" if self._given else what

    def survival(self, t: ArrayLike) -> Estimate:
        """The chance that the time exceeds ``t``.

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
        grid = Grid(t=t)
        name = f"P({self._of(f'{self._subject} > t')})"
        answer = self._steps.survival(grid.axes[0])
        return self._estimate(grid, answer, name, "survival", "survival(t)")

    def cdf(self, t: ArrayLike) -> Estimate:
        """The chance that the time is at most ``t``.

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
        grid = Grid(t=t)
        survival, error = self._steps.survival(grid.axes[0])
        answer = 1 - survival, None if error is None else error.scaled(-1.0)
        name = f"P({self._of(f'{self._subject} <= t')})"
        return self._estimate(grid, answer, name, "cdf", "cdf(t)")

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
        grid = Grid(t=t)
        answer = self._steps.cumulative_hazard(grid.axes[0])
        name = f"Cumulative hazard of {self._of(self._subject)}"
        return self._estimate(grid, answer, name, "positive", "cumulative_hazard(t)")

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
        grid = Grid(tau=read_horizons(tau))
        name = f"E[{self._of(f'min({self._subject}, tau)')}]"
        answer = self._steps.area(grid.axes[0])
        return self._estimate(grid, answer, name, "positive", "restricted_mean(tau)")

    def quantile(self, p: ArrayLike) -> Estimate:
        """The first time at which the distribution function reaches ``p``.

        The limits are the times at which the curve's pointwise limits reach ``p``; one that
        never does is infinite. ``se`` is the width of the 95% interval over 2 x 1.96.

        Parameters
        ----------
        p : float or array_like
            Probabilities, above 0 and at most 1.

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
        estimate = self._quantile(wanted)
        if np.isnan(estimate.value).any() and not self._extrapolate:
            missed = wanted[np.isnan(estimate.value)].min()
            limited = self._reach.empty or np.isfinite(self.limit)
            why = self._reach.why() if limited else "it levels off first"
            warn(f"A quantile is NaN, as the curve does not reach p = {missed:g}: {why}.")
        return estimate

    def _quantile(self, p: Floats) -> Estimate:
        """`quantile` without its checks and its warning."""
        value = self._first_reaching(self._whole.value if len(self.times) else self.times, p)
        return Estimate(
            np.where(np.isinf(value), np.nan, value),
            {"p": p},
            name=f"Quantile of {self._of(self._subject)}",
            bounds=partial(self._quantile_bounds, p) if self._steps.has_errors else None,
            call=f"{self._call}.quantile(p)",
        )

    @cached_property
    def _whole(self) -> Estimate:
        return self.survival(self.times)

    def _first_reaching(self, survival: Floats, p: Floats) -> Floats:
        # The tolerance lets a product that should be exactly 1 - p count as reaching it.
        reached = at_most(p.reshape(-1, 1), np.append(1 - survival, 1.0))
        return np.append(self.times, np.inf).take(np.atleast_1d(reached.argmax(axis=1)))

    def _quantile_bounds(self, p: Floats, level: float) -> tuple[Floats, Floats]:
        low, high = self._whole.interval(level) if len(self.times) else (self.times, self.times)
        return self._first_reaching(low, p), self._first_reaching(high, p)

    def band(
        self,
        start: float | None = None,
        stop: float | None = None,
        *,
        level: float = 0.95,
        draws: int = 2000,
        seed: Seed = None,
    ) -> Band:
        """Limits that hold the whole curve from ``start`` to ``stop`` at once.

        The log-log intervals are widened by a critical value drawn with Gaussian multipliers
        (Schaubel and Cai, 2004), and by half of one subject's step, so that they also hold
        between steps. The normal approximation is poor before the first few events and after
        the last few subjects, so keep the range away from both.

        Parameters
        ----------
        start, stop : float, optional
            The range. By default it runs from the tenth step of the curve while ten subjects
            are at risk, or over the middle half of the steps of a small sample.
        level : float
            The confidence level.
        draws : int
            The number of multiplier draws.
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
        first, last = self._usual_range()
        first = first if start is None else read_time("start", start)
        last = last if stop is None else read_time("stop", stop)
        if not first <= last < np.inf:
            raise DataError(f"A band needs finite start <= stop, not {first:g} and {last:g}.")
        if not self._extrapolate and self._reach.hides(np.array(last)):
            raise DataError(f"A band cannot run to {last:g}: {self._reach.why()}.")
        between = self.times[exceeds(self.times, first) & exceeds(last, self.times)]
        times = np.union1d([first, last], between)
        estimate, at_risk = self.survival(times), self._at_risk(times)
        return multiplier_band(estimate, times, at_risk, level, draws, seed, self._xlabel)

    def _usual_range(self) -> tuple[float, float]:
        steps = self.times[1:] if len(self.times) > 1 else np.zeros(1)
        margin = min(_BAND_MARGIN, len(steps) // 4 + 1)
        well_filled = np.append(steps[margin - 1], steps[self._at_risk(steps) >= margin])
        return float(steps[margin - 1]), float(well_filled.max())

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self._observed)

    def _at_risk(self, t: Floats) -> Ints:
        return len(self._ordered) - count_below(self._ordered, t)

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """The curve at each of its `times`.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            The columns of `Estimate.to_frame`, and the unweighted number ``at_risk``.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.kaplan_meier([1, 2, 3], [1, 0, 1]).to_frame().round(2)
             t  at_risk  estimate    se   low  high
        0  0.0        3      1.00  0.00  1.00  1.00
        1  1.0        3      0.67  0.27  0.05  0.95
        2  3.0        1      0.00  0.00  0.00  0.00
        """
        frame = (self._whole if len(self.times) else self.survival([0.0])).to_frame(level)
        frame.insert(1, "at_risk", self._at_risk(frame["t"].to_numpy(dtype=float)))
        return frame

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        stop: float | None = None,
        level: float | None = 0.95,
        at_risk: bool = True,
        cdf: bool = False,
        **style: Any,
    ) -> "Axes":
        """Draw the curve, its pointwise intervals and a row of numbers at risk.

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
            Draw one minus survival.
        **style
            Passed to the line, such as ``color`` and ``label``.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> ax = gt.lin_sun_ying(gt.datasets.colon()).given_at_most(5).plot(stop=3)
        """
        last = min(
            float(self._observed.max(initial=0)),
            np.inf if stop is None else read_time("stop", stop),
            np.inf if self._extrapolate else self.limit,
        )
        steps = self.times[at_most(self.times, last)]
        # The even grid shows what a weighted curve does between its knots.
        t = np.union1d(steps if len(steps) <= _DRAWN_STEPS else [], np.linspace(0, last, 201))
        if len(self.times) and not self._extrapolate:
            t = t[~self._reach.hides(t)]
        estimate = self.survival(t)
        shade = estimate.interval(level) if level is not None and estimate._has_errors else None
        ax = draw_steps(ax, t, estimate.value, shade, self._xlabel, style, cdf=cdf)
        if at_risk:
            add_at_risk_row(ax, self._at_risk)
        return ax

    def __repr__(self) -> str:
        reach = f", identifiable to {self.limit:.4g}" if np.isfinite(self.limit) else ""
        size = len(self._observed)
        return f"<Curve: {self._method} for {self._of(self._subject)}, {size} subjects{reach}>"
