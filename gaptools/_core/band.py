"""Simultaneous confidence bands, by Gaussian multipliers."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats, Ints, Seed
from gaptools._base.counting import ROUNDING, ratio
from gaptools._base.errors import DataError
from gaptools._core.censoring import is_whole_number
from gaptools._core.estimate import Estimate
from gaptools._core.intervals import check_level, limits
from gaptools._plotting.curves import draw_steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Band"]


def largest_deviations(paths: Floats, spread: Floats) -> Floats:
    """For each draw (column), its largest distance from zero in standard deviations."""
    scale = ratio(1.0, np.where(spread > ROUNDING * spread.max(), spread, 0.0))
    return np.asarray(np.abs(paths * scale[:, None]).max(axis=0))


def check_draws(draws: int) -> None:
    if not (is_whole_number(draws) and draws >= 100):
        raise DataError(f"draws must be a whole number, 100 or more, not {draws!r}.")


@dataclass(frozen=True, eq=False)
class Band:
    """Limits that hold a whole survival curve at once, over a range of times.

    `Curve.band` returns these.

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

    def to_frame(self) -> pd.DataFrame:
        """The band as a table.

        Returns
        -------
        DataFrame
            Columns ``t``, ``estimate``, ``low`` and ``high``.

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.schaubel_cai(gt.datasets.cable()).given_at_most(1500)
        >>> curve.band(21, 30, seed=1).to_frame()["t"].tolist()
        [21.0, 25.0, 27.0, 30.0]
        """
        columns = {"t": self.times, "estimate": self.value, "low": self.low, "high": self.high}
        return pd.DataFrame(columns)

    def plot(self, ax: "Axes | None" = None, *, cdf: bool = False, **style: Any) -> "Axes":
        """Draw the curve inside its band.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.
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
        >>> curve = gt.schaubel_cai(gt.datasets.cable()).given_at_most(1500)
        >>> ax = curve.band(21, 72, seed=1).plot()
        """
        shade = (self.low, self.high)
        return draw_steps(ax, self.times, self.value, shade, self._xlabel, style, cdf=cdf)


def multiplier_band(
    estimate: Estimate,
    times: Floats,
    at_risk: Ints,
    level: float,
    draws: int,
    seed: Seed,
    xlabel: str,
) -> Band:
    """Widen the log-log intervals of a survival curve until they hold at all ``times``."""
    check_level(level)
    check_draws(draws)
    paths, spread = estimate._sampling_error().multiplier_draws(draws, seed)
    critical = float(np.quantile(largest_deviations(paths, spread), level))
    # The truth goes on falling between our steps; half of one subject's step allows for that.
    half_step = np.where(spread > 0, np.abs(estimate.value) / (2 * np.maximum(at_risk, 1)), 0)
    low, high = limits(estimate.value, critical * spread + half_step, "survival")
    return Band(times, estimate.value, low, high, level, critical, xlabel)
