"""Simultaneous confidence bands, as tables and figures."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.plotting import PlotAccessor

from gaptools._base.arrays import Bools, Floats
from gaptools._diagnostics.figures import misleading
from gaptools._diagnostics.flags import Flags
from gaptools._plotting.axes import axes_or_new
from gaptools._plotting.curves import Trace, draw_steps
from gaptools._plotting.text import inert
from gaptools._results.estimate import with_caveats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


class DifferenceBand(pd.DataFrame, Band):
    """A `Band` for differences between curves, which is also a DataFrame.

    `Comparison.band` returns one. Its columns are ``contrast``, ``t``, ``estimate``, ``low``
    and ``high``. A selection of its rows or columns is a plain DataFrame.

    Examples
    --------
    >>> import gaptools as gt
    >>> arms = gt.datasets.colon().groupby("arm")
    >>> band = gt.compare({arm: gt.kaplan_meier(d) for arm, d in arms.items()}).band(seed=1)
    >>> 2.5 < band.critical < 3.5, bool(band.doubtful.any())
    (True, False)
    """

    _metadata = ["level", "critical", "_xlabel", "_doubts", "_ylabel"]  # noqa: RUF012
    times = property(lambda self: self["t"].to_numpy(), doc="The column ``t``.")
    value = property(lambda self: self["estimate"].to_numpy(), doc="The column ``estimate``.")

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame(self, copy=True)

    def _flags_by_row(self) -> Flags:
        # Rows are found by label, since a frame can be sorted or cut in place.
        return pd.Series(self._doubts).reindex(self.index, fill_value=0).to_numpy(dtype=np.int8)

    @property
    def plot(self) -> _Drawing:
        """`Band.plot`, or if given ``x``, ``y`` or ``kind``, the ``plot`` of any DataFrame."""
        return _Drawing(self)

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _repr_html_(self) -> str | None:
        html = self.to_frame()._repr_html_()  # type: ignore[operator]
        return None if html is None else inert(html)


class _Drawing(PlotAccessor):
    def __init__(self, band: DifferenceBand) -> None:
        super().__init__(pd.DataFrame(band))
        self._band = band

    def __call__(self, *args: Any, **style: Any) -> Axes:  # type: ignore[override]
        if {"x", "y", "kind"} & set(style) or (args and isinstance(args[0], str | int)):
            return super().__call__(*args, **style)  # type: ignore[no-any-return]
        return Band.plot(self._band, *args, **style)
