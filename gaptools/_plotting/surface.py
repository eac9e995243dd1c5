"""Joint estimates as heat maps."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._plotting.axes import axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def cell_edges(times: Floats) -> Floats:
    """A step function holds each value until the next time; the last cell copies its neighbour."""
    return np.append(times, 2 * times[-1] - times[-2])


def draw_surface(
    ax: "Axes | None",
    x: Floats,
    y: Floats,
    values: Floats,
    labels: tuple[str, str],
    colorbar: str | None,
    style: dict[str, Any],
) -> "Axes":
    """Draw ``values[i, j]`` at ``(x[i], y[j])``, leaving NaN blank."""
    ax = axes_or_new(ax)
    (x, columns), (y, rows) = np.unique(x, return_index=True), np.unique(y, return_index=True)
    cells = np.ma.masked_invalid(values[np.ix_(columns, rows)].T)
    mesh = ax.pcolormesh(cell_edges(x), cell_edges(y), cells, **{"cmap": "viridis", **style})
    ax.grid(False)
    ax.set(xlabel=plain(labels[0]), ylabel=plain(labels[1]))
    if colorbar is not None:
        ax.figure.colorbar(mesh, ax=ax, label=plain(colorbar))
    return ax
