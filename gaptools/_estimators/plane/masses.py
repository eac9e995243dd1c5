"""The masses that a joint estimate implies, and where it fails to be a distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.limits import check_size
from gaptools._base.ties import distinct
from gaptools._data import GapData, PairedData
from gaptools._estimators.fit import axis_labels
from gaptools._estimators.wang_wells import WangWells
from gaptools._kernels.lattice import CANCELLED, assemble
from gaptools._plotting.surface import draw_masses
from gaptools._results.grid import read_times
from gaptools._samples.censoring import sample_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class PointMasses:
    """What `point_masses` returns. It shows as a report.

    Attributes
    ----------
    t1, t2 : ndarray
        The edges of the cells, from 0 upwards.
    mass : ndarray, shape (len(t1) - 1, len(t2) - 1)
        ``mass[j, k]`` is the estimated probability of ``t1[j] < T1 <= t1[j + 1]`` and
        ``t2[k] < T2 <= t2[k + 1]``. It is NaN where the fit is NaN at a corner.
    """

    t1: Floats
    t2: Floats
    mass: Floats
    _surface: Floats
    _question: str
    _labels: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The cells that hold any mass.

        Returns
        -------
        DataFrame
            ``t1`` and ``t2``, the cell's upper corner, and its ``mass``.

        Examples
        --------
        >>> import gaptools as gt
        >>> pairs = gt.PairedData([[1, 4], [2, 3]], [[1, 1], [1, 1]])
        >>> gt.point_masses(gt.dabrowska(pairs)).to_frame()
            t1   t2  mass
        0  1.0  4.0   0.5
        1  2.0  3.0   0.5
        """
        j, k = np.nonzero(np.abs(self.mass) > 0)
        return pd.DataFrame({"t1": self.t1[j + 1], "t2": self.t2[k + 1], "mass": self.mass[j, k]})

    def reversals(self) -> pd.DataFrame:
        """The steps at which a survival function rises, or a distribution function falls.

        Returns
        -------
        DataFrame
            ``t1`` and ``t2``, where the step ends; ``along``, the time that grew; and the
            ``size`` of the step. It is empty if the estimate is monotone on the grid.

        Examples
        --------
        >>> import gaptools as gt
        >>> times = [[0.51, 0.02], [0.68, 0.68], [0.11, 0.62], [0.24, 0.24]]
        >>> pairs = gt.PairedData(times, [[1, 1], [1, 1], [1, 0], [0, 0]])
        >>> gt.point_masses(gt.dabrowska(pairs)).reversals().round(3)
             t1    t2 along   size
        0  0.51  0.02    t2  0.125
        """
        found = []
        for axis, along in enumerate(["t1", "t2"]):
            steps = np.diff(self._surface, axis=axis, prepend=np.nan)
            steps *= 1 if self._question == "survival" else -1
            j, k = np.nonzero(steps > CANCELLED)
            columns = {"t1": self.t1[j], "t2": self.t2[k], "along": along, "size": steps[j, k]}
            found.append(pd.DataFrame(columns))
        return pd.concat(found, ignore_index=True)

    def summary(self) -> pd.Series[float]:
        """The report, as numbers.

        Returns
        -------
        Series
            The counts of cells with positive, negative and unknown mass; the sums of the
            positive and of the negative masses; the number of `reversals` and the largest;
            and the lowest value of the estimate.

        Examples
        --------
        >>> import gaptools as gt
        >>> report = gt.point_masses(gt.burke(gt.datasets.cable()), [500], [50]).summary()
        >>> report[["positive mass", "negative mass"]].round(2).tolist()
        [0.45, 0.0]
        """
        positive, negative = self.mass[self.mass > 0], self.mass[self.mass < 0]
        sizes = self.reversals()["size"].to_numpy()
        figures = {
            "positive cells": len(positive),
            "negative cells": len(negative),
            "unknown cells": np.isnan(self.mass).sum(),
            "positive mass": positive.sum(),
            "negative mass": negative.sum(),
            "reversals": len(sizes),
            "largest reversal": sizes.max(initial=0),
            "lowest value": np.fmin.reduce(self._surface, axis=None),
        }
        return pd.Series(figures, dtype=float)

    def plot(self, ax: Axes | None = None, *, legend: bool = True, reversals: bool = True) -> Axes:
        """Draw each mass as a marker of proportional area, and shade the `reversals`.

        Masses too small to see get a marker of the least visible size.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.
        legend : bool
            Whether to add a key.
        reversals : bool
            Whether to shade them. Where they are many, the masses show better without.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.dabrowska(gt.datasets.retinopathy())
        >>> ax = gt.point_masses(fit, range(0, 61, 3), range(0, 61, 3)).plot()
        """
        steps = self.reversals()
        reversed_at = np.zeros(self._surface.shape, dtype=bool)
        reversed_at[self.t1.searchsorted(steps["t1"]), self.t2.searchsorted(steps["t2"])] = True
        unknown = np.isnan(self._surface)
        shaded = reversed_at if reversals else None
        return draw_masses(
            ax, self.t1, self.t2, self.mass, shaded, unknown, self._labels, legend=legend
        )

    def __repr__(self) -> str:
        figures = self.summary()
        count = {name: f"{figure:,.0f}" for name, figure in figures.items()}
        fault = "rises" if self._question == "survival" else "falls"
        monotone = (
            f"no, it {fault} at {count['reversals']} of its steps, "
            f"by up to {figures['largest reversal']:.4f}"
        )
        lines = [
            f"Point masses of a joint {self._question} on {self.mass.shape[0]:,} x "
            f"{self.mass.shape[1]:,} cells",
            f"positive: {figures['positive mass']:.4f} in {count['positive cells']} of them",
            f"negative: {figures['negative mass']:.4f} in {count['negative cells']} of them",
            f"not identifiable: {count['unknown cells']} of them",
            f"monotone: {monotone if figures['reversals'] else 'yes'}",
            f"lowest value: {figures['lowest value']:.4f}",
        ]
        return "\n  ".join(lines)


def _edges(name: str, asked: ArrayLike | None, observed: Floats) -> Floats:
    times = observed if asked is None else np.ravel(read_times(name, asked))
    edges = distinct(np.append(0.0, times))[0]
    if len(edges) < 2 or np.isinf(edges[-1]):
        raise DataError(f"The cells need finite times {name}, one of them above zero.")
    return edges


def point_masses(fit: Any, t1: ArrayLike | None = None, t2: ArrayLike | None = None) -> PointMasses:
    """Find the mass that a joint estimate gives each cell of a grid, and report on its faults.

    A proper distribution gives no cell a negative mass and is monotone in each time. Most
    estimates from censored pairs fail on both counts. Mass at time zero and mass beyond the last
    edge lie in no cell, so the masses need not sum to 1.

    Parameters
    ----------
    fit
        Any fit with ``cdf(t1, t2)`` or, failing that, ``survival(t1, t2)``; for
        `wang_wells`, its ``survival``. Its NaNs and its warning carry over.
    t1, t2 : array_like, optional
        The edges of the cells; 0 is always one. By default they are all the observed times, or
        gaps. The estimators for parallel times jump nowhere else, so each cell's mass is then
        a point mass at its upper corner. Censoring weights on gaps also jump in between.

    Returns
    -------
    PointMasses
        A report with ``mass``, ``to_frame``, ``reversals``, ``summary`` and ``plot``.

    Examples
    --------
    >>> import gaptools as gt
    >>> times = [[0.51, 0.02], [0.68, 0.68], [0.11, 0.62], [0.24, 0.24]]
    >>> pairs = gt.PairedData(times, [[1, 1], [1, 1], [1, 0], [0, 0]])
    >>> gt.point_masses(gt.dabrowska(pairs))
    Point masses of a joint survival on 4 x 4 cells
      positive: 1.1250 in 3 of them
      negative: -0.1250 in 1 of them
      not identifiable: 0 of them
      monotone: no, it rises at 1 of its steps, by up to 0.1250
      lowest value: 0.0000
    """
    data = getattr(fit, "data", None)
    questions = ["survival"] if isinstance(fit, WangWells) else ["cdf", "survival"]
    question = next((name for name in questions if hasattr(fit, name)), None)
    if question is None or not isinstance(data, GapData | PairedData):
        raise DataError(
            f"point_masses needs a fit of a joint distribution, not {type(fit).__name__}. "
            "Pass one with survival(t1, t2) or cdf(t1, t2), such as gt.dabrowska(data)."
        )
    observed = data._first(2).gaps if isinstance(data, GapData) else data.times
    observed = observed[sample_of(data).counted]
    t1, t2 = _edges("t1", t1, observed[:, 0]), _edges("t2", t2, observed[:, 1])
    advice = "Pass coarser edges, as in point_masses(fit, t1, t2)."
    check_size("This table of masses", advice, held=16 * len(t1) * len(t2))
    surface = assemble([getattr(fit, question)(t1, t2).value], (len(t1), len(t2)))
    differences = np.diff(np.diff(surface, axis=0), axis=1)
    mass = assemble([differences], differences.shape)
    for array in (t1, t2, mass):
        array.flags.writeable = False
    return PointMasses(t1, t2, mass, surface, question, axis_labels(data)[:2])
