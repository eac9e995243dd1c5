"""Joint estimates on the plane: heat maps, and point masses with their reversals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._plotting.axes import axes_or_new
from gaptools._plotting.text import plain, time_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_AREA_OF_ALL_MASS = 2000  # in square points, the same in every plot so that panels compare
_LEAST_AREA = 4  # most negative masses are tiny, and would not show
_LEAST_SHADE = 0.006  # of the axis: the cell of a reversal is often thinner than a pixel


def draw_surface(
    ax: "Axes | None",
    x: Floats,
    y: Floats,
    values: Floats,
    doubtful: Bools,
    labels: tuple[str, str],
    colorbar: str | None,
    style: dict[str, Any],
) -> "Axes":
    """Draw ``values[i, j]`` at ``(x[i], y[j])``, leaving NaN blank and hatching the doubtful."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    ax = axes_or_new(ax)
    (x, columns), (y, rows) = np.unique(x, return_index=True), np.unique(y, return_index=True)
    cells = np.ma.masked_invalid(values[np.ix_(columns, rows)].T)
    mesh = ax.pcolormesh(_edges(x), _edges(y), cells, **{"cmap": "viridis", **style})
    if doubtful.any():
        area = _rectangles(x, y, doubtful[np.ix_(columns, rows)])
        look = {"fill": False, "hatch": "///", "edgecolor": (0.8, 0.8, 0.8, 0.7), "linewidth": 0}
        ax.add_artist(PathPatch(Path.make_compound_path_from_polys(area), gid="doubtful", **look))
        colorbar = colorbar and f"{colorbar}\n(hatched: doubtful)"
    ax.grid(False)
    ax.set(xlabel=time_label(labels[0]), ylabel=time_label(labels[1]))
    if colorbar is not None:
        ax.figure.colorbar(mesh, ax=ax, label=plain(colorbar))
    return ax


def draw_masses(
    ax: "Axes | None",
    x: Floats,
    y: Floats,
    mass: Floats,
    reversed_at: Bools | None,
    unknown: Bools,
    labels: tuple[str, ...],
    *,
    legend: bool,
) -> "Axes":
    """Draw ``mass[j, k]`` at ``(x[j + 1], y[k + 1])``. The flags belong to ``(x[j], y[k])``."""
    from matplotlib.collections import PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    ax = axes_or_new(ax)
    key: list[Line2D | Patch] = []
    looks = [(1, "C0", "o", 0.45, "positive"), (-1, "C1", "v", 1.0, "negative")]
    for sign, color, marker, alpha, label in looks:
        j, k = np.nonzero(sign * mass > 0)
        size = np.maximum(_AREA_OF_ALL_MASS * np.abs(mass[j, k]), _LEAST_AREA)
        ax.scatter(x[j + 1], y[k + 1], size, color, marker=marker, linewidths=0, alpha=alpha)
        key.append(Line2D([], [], color=color, marker=marker, ls="", label=f"{label} mass"))
    shades = [(unknown, "0.88", "not identifiable"), (reversed_at, "#FBF5B7", "not monotone")]
    for flags, color, label in shades:
        if flags is not None:
            area = list(_rectangles(x, y, flags, _LEAST_SHADE))
            ax.add_collection(PolyCollection(area, fc=color, lw=0, antialiased=False, zorder=0))
            key.append(Patch(color=color, label=label))
    ax.set(xlabel=time_label(labels[0]), ylabel=time_label(labels[1]))
    ax.set(xlim=(-0.02 * x[-1], 1.06 * x[-1]), ylim=(-0.02 * y[-1], 1.06 * y[-1]))
    if legend:
        ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _edges(times: Floats) -> Floats:
    """A step function holds each value until the next time; the last cell copies its neighbour."""
    return np.append(times, 2 * times[-1] - times[-2])


def _rectangles(x: Floats, y: Floats, marked: Bools, least: float = 0) -> Floats:
    """The corners of each run of marked cells in a column, at ``least`` this part of the axes."""
    x, y = _edges(x), _edges(y)
    column, change = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    left, low = x[column[::2]], y[change[::2]]
    right = np.maximum(x[column[::2] + 1], left + least * x[-1])
    high = np.maximum(y[change[1::2]], low + least * y[-1])
    return np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
