"""The times of a question: checked, sorted for the kernels, and put back as they were asked."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError, warn
from gaptools._base.limits import MAX_CELLS, refuse_if_too_large
from gaptools._base.ties import count_below
from gaptools._core.estimate import Estimate
from gaptools._core.intervals import Kind
from gaptools._core.sampling_error import SamplingError


def read_times(name: str, times: ArrayLike) -> Floats:
    """A number or a list of numbers, none negative or missing, as a new array."""
    try:
        given = np.asarray(times)
        points = given.astype(float) if given.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        points = None
    if points is None:
        raise DataError(f"{name} must be numbers in the data's unit of time, not {times!r}.")
    if points.ndim > 1 or points.size == 0:
        raise DataError(
            f"{name} must be a number or a flat list of numbers, but has shape {points.shape}. "
            "Several lists form a grid by themselves."
        )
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


class Grid:
    """The outer grid of some named times. Kernels see only ``axes``, distinct and ascending."""

    def __init__(self, **times: ArrayLike) -> None:
        self._asked = {name: read_times(name, points) for name, points in times.items()}
        self.axes = [np.unique(points) for points in self._asked.values()]
        self.shape = tuple(len(axis) for axis in self.axes)
        cells = int(np.prod([points.size for points in self._asked.values()], dtype=float))
        refuse_if_too_large(cells, "This grid", "Ask for a coarser grid.", MAX_CELLS // 8)

    @property
    def mesh(self) -> list[Floats]:
        """The axes, shaped to broadcast against each other."""
        return list(np.meshgrid(*self.axes, indexing="ij", sparse=True))

    def _chosen(self) -> Ints | None:
        """The place on ``axes`` of each point asked for; None if they are the same."""
        pairs = list(zip(self.axes, map(np.ravel, self._asked.values()), strict=True))
        if all(np.array_equal(axis, asked) for axis, asked in pairs):
            return None
        places = np.ix_(*(np.searchsorted(axis, asked) for axis, asked in pairs))
        return np.ravel_multi_index(places, self.shape).ravel()

    def estimate(
        self,
        value: Floats,
        *,
        name: str,
        kind: Kind,
        error: SamplingError | None = None,
        hidden: Bools | bool = False,
        why: str = "",
        caveat: str = "",
        call: str = "...",
        axis_labels: tuple[str, ...] = (),
    ) -> Estimate:
        """Wrap values on ``axes``. Those ``hidden`` become NaN, with one warning saying ``why``.

        A ``caveat`` is a warning about the values that are not hidden.
        """
        value, lost = value.reshape(self.shape), np.broadcast_to(hidden, self.shape)
        chosen = self._chosen()
        if chosen is not None:
            value, lost = value.ravel()[chosen], lost.ravel()[chosen]
        _warn_of_limits(lost, why, caveat)
        return Estimate(
            np.where(lost, np.nan, value) if lost.any() else value,
            self._asked,
            name=name,
            kind=kind,
            error=None if error is None else replace(error, chosen=chosen),
            call=call,
            axis_labels=axis_labels,
        )


def _warn_of_limits(lost: Bools, why: str, caveat: str) -> None:
    """Give the one warning that a question may raise."""
    if lost.any():
        count = "The value is" if lost.size == 1 else f"{lost.sum()} of {lost.size} values are"
        warn(f"{count} NaN: {why}. extrapolate=True gives the bare formula. {caveat}".strip())
    elif caveat:
        warn(caveat)


class Orthants:
    """Sums over the subjects whose times are at most each point of a grid, in one pass."""

    def __init__(self, times: list[Floats], axes: list[Floats]) -> None:
        self._shape = tuple(len(axis) + 1 for axis in axes)
        first = [count_below(axis, column) for axis, column in zip(axes, times, strict=True)]
        self._cell = np.ravel_multi_index(first, self._shape)

    def sum(self, terms: Floats) -> Floats:
        sums = np.bincount(self._cell, terms, int(np.prod(self._shape))).reshape(self._shape)
        for axis in range(sums.ndim):
            sums = np.cumsum(sums, axis=axis)
        return np.asarray(sums[(slice(-1),) * sums.ndim], dtype=float)
