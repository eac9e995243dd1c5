"""Step curves, their limits, and rows of numbers at risk."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._plotting.axes import axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW = "numbers at risk"
_FIRST_ROW_POINTS, _ROW_POINTS = 36, 13


def draw_steps(
    ax: "Axes | None",
    t: Floats,
    survival: Floats,
    shade: tuple[Floats, Floats] | None,
    xlabel: str,
    style: dict[str, Any],
    *,
    cdf: bool,
) -> "Axes":
    """Draw a right-continuous curve, or one minus it, shaded between its limits."""
    ax = axes_or_new(ax)
    if "label" in style:
        style = {**style, "label": plain(style["label"])}
    (line,) = ax.step(t, 1 - survival if cdf else survival, where="post", **style)
    if shade is not None:
        low, high = (1 - limit if cdf else limit for limit in shade)
        ax.fill_between(t, low, high, step="post", color=line.get_color(), alpha=0.18, linewidth=0)
    ax.update_datalim([(0, 0), (0, 1)])
    ax.autoscale_view()
    if not ax.get_xlabel():
        ax.set_xlabel(plain(xlabel))
    if not ax.get_ylabel():
        ax.set_ylabel("Cumulative probability" if cdf else "Survival probability")
    return ax


def add_at_risk_row(ax: "Axes", at_risk: Callable[[Floats], Ints]) -> None:
    """Write counts under the axis in the last line's colour. They follow any change of limits."""
    from matplotlib.ticker import FuncFormatter

    colour = ax.lines[-1].get_color()
    rows_so_far = sum(child.get_gid() == _ROW for child in ax.get_children())
    drop = _FIRST_ROW_POINTS + _ROW_POINTS * rows_so_far
    row = ax.secondary_xaxis("bottom", gid=_ROW)
    row.spines["bottom"].set_position(("outward", drop))
    row.spines["bottom"].set_visible(False)
    row.tick_params(length=0, pad=0, labelcolor=colour, labelsize="small")
    row.xaxis.set_major_formatter(
        FuncFormatter(lambda t, _: str(at_risk(np.array(t))) if t >= 0 else "")
    )
    ax.annotate(
        "At risk",
        (0, 0),
        xycoords="axes fraction",
        xytext=(-14, -drop),
        textcoords="offset points",
        ha="right",
        va="top",
        color=colour,
        fontsize="small",
    )
