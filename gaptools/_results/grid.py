"""The times of a question: checked, sorted for the kernels, and put back as they were asked."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, reduce
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaptools._base.arrays import Bools, Floats, Ints, widened
from gaptools._base.errors import DataError
from gaptools._base.limits import check_size
from gaptools._diagnostics.flags import Diagnostics, flag_values
from gaptools._kernels.counting import ROUNDING
from gaptools._kernels.influence import SamplingError
from gaptools._results.estimate import Estimate, announce
from gaptools._results.intervals import Kind

# What an estimate is before any time has passed. Other kinds have no such value.
_AT_ORIGIN = {"survival": 1, "cdf": 0, "positive": 0, "mean": 0}


def read_times(name: str, times: ArrayLike) -> Floats:
    """A number or a list of numbers, none negative or missing, as a new array."""
    try:
        given = np.asarray(times)
        points = widened(given) if given.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        points = None
    if points is None:
        raise DataError(f"{name} must be numbers in the data's unit of time, not {times!r}.")
    if points.ndim > 1 or points.size == 0:
        raise DataError(f"{name} must be a number or a flat list, not of shape {points.shape}.")
    if not (points >= 0).all():
        raise DataError(f"{name} must be zero or more, but holds {points[~(points >= 0)][0]:g}.")
    return points


def read_time(name: str, time: float) -> float:
    """A single time."""
    point = read_times(name, time)
    if point.ndim:
        raise DataError(f"{name} must be a single number here. Ask for one curve at a time.")
    return float(point)


def read_horizons(tau: ArrayLike) -> Floats:
    """The horizons of restricted means."""
    horizons = read_times("tau", tau)
    if np.isinf(horizons).any():
        raise DataError("tau must be finite: give the horizon of the restricted mean.")
    return horizons


def read_category(a: float, b: float) -> tuple[float, float]:
    """The ends of the category a < T1 <= b."""
    a, b = read_time("a", a), read_time("b", b)
    if not a < b:
        raise DataError(f"The category a < T1 <= b needs a below b, not {a:g} and {b:g}.")
    return a, b


def category_label(a: float, b: float) -> str:
    if np.isinf(b):
        return f"T1 > {a:g}"
    return f"{a:g} < T1 <= {b:g}" if a >= 0 else f"T1 <= {b:g}"


def _ascending(points: Floats) -> Floats:
    return points if (points[1:] > points[:-1]).all() else np.unique(points)


class Grid:
    """The outer grid of some named times. Kernels see only ``axes``, distinct and ascending."""

    def __init__(self, **times: ArrayLike) -> None:
        self._asked = {name: read_times(name, points) for name, points in times.items()}
        self.axes = [_ascending(points.ravel()) for points in self._asked.values()]
        self.shape = tuple(len(axis) for axis in self.axes)
        cells = prod(points.size for points in self._asked.values())
        check_size("This grid, with its intervals,", "Ask for a coarser grid.", held=8 * cells)

    @cached_property
    def mesh(self) -> list[Floats]:
        """The axes, shaped to broadcast against each other."""
        return list(np.meshgrid(*self.axes, indexing="ij", sparse=True))

    @cached_property
    def _chosen(self) -> Ints | None:
        """The place on ``axes`` of each point asked for; None if they are the same."""
        asked = [points.ravel() for points in self._asked.values()]
        if all(map(np.array_equal, self.axes, asked)):
            return None
        places = np.ix_(*map(np.searchsorted, self.axes, asked))
        return np.ravel_multi_index(places, self.shape).ravel()

    def as_asked(self, values: NDArray[Any] | float) -> NDArray[Any]:
        """Values on ``axes``, in the order of the points asked for."""
        spread, chosen = np.broadcast_to(values, self.shape), self._chosen
        return spread if chosen is None else spread.ravel()[chosen]

    def _at_origin(self, value: Floats, kind: Kind) -> Bools:
        """Where the value is what it must be, as no time has passed."""
        mesh = zip(self._asked, self.mesh, strict=True)
        zero = [axis == 0 for name, axis in mesh if name.startswith("t")]
        if kind not in _AT_ORIGIN or not any(map(np.count_nonzero, zero)):
            return np.zeros((), dtype=bool)
        where = reduce(np.logical_and if kind == "survival" else np.logical_or, zero)
        return np.asarray(where & (np.abs(value - _AT_ORIGIN[kind]) < ROUNDING))

    def estimate(
        self,
        value: Floats,
        diagnostics: Diagnostics,
        *,
        name: str,
        kind: Kind,
        error: SamplingError | None = None,
        call: str = "...",
        axis_labels: tuple[str, ...] = (),
        labels: Mapping[str, ArrayLike] | None = None,
        quiet: bool = False,
        result: type[Estimate] = Estimate,
    ) -> Estimate:
        """Put values on ``axes`` through the diagnostics, which give at most one warning.

        A value is exact where the diagnostics call it ``certain``, or where its ``kind`` fixes it
        at the origin. ``labels`` replace the numbers of some axes. A table or a plot, which shows
        the flags itself, is ``quiet``.
        """
        value, probability = value.reshape(self.shape), diagnostics.probability
        if probability is None and kind in ("survival", "cdf"):
            probability = value if kind == "survival" else 1 - value
        certain = diagnostics.certain | self._at_origin(value, kind)
        flags, caveat = flag_values(replace(diagnostics, certain=certain), probability)
        value, flags = self.as_asked(value), self.as_asked(flags)
        lost: Bools | bool = False
        if not diagnostics.extrapolate and np.count_nonzero(diagnostics.unidentified):
            lost = self.as_asked(diagnostics.unidentified)
            value = np.where(lost, np.nan, value)
        if not (quiet or diagnostics.extrapolate):
            offer = ". extrapolate=True gives the formula anyway" * diagnostics.can_extrapolate
            announce(flags, caveat, lost, diagnostics.why + offer)
        if error is not None:
            error = replace(error.clustered(diagnostics.sample.clusters), chosen=self._chosen)
        sizes = diagnostics.size, diagnostics.cap
        return result(
            value,
            {**self._asked, **(labels or {})},
            name=name,
            kind=kind,
            error=error,
            call=call,
            axis_labels=axis_labels,
            sample=diagnostics.sample,
            flags=flags,
            df=diagnostics.df,
            sizes=[self.as_asked(np.where(certain, np.inf, size)) for size in sizes],
        )
