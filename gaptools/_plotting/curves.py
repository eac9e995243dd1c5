"""Functions of time: step curves with their limits, stacked probabilities, and weights."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._plotting.axes import axes_or_new
from gaptools._plotting.text import legend_label, plain, time_label, typed_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

INCIDENCE = "Cumulative incidence"
_ZERO = "no difference"


class Trace(NamedTuple):
    """A right-continuous curve, its confidence limits if any, and where its line is broken.

    With no ``ylabel`` it is a survival probability. With a ``contrast`` it is a difference.
    """

    t: Floats
    value: Floats
    limits: tuple[Floats, Floats] | None
    broken: Bools
    xlabel: str
    ylabel: str = ""
    contrast: str = ""


def draw_steps(
    ax: "Axes | None", trace: Trace, style: dict[str, Any], *, cdf: bool, note: bool
) -> "Axes":
    """Draw the curve, or with ``cdf`` that of one minus survival."""
    t, value, limits, broken, xlabel, own, contrast = trace
    if cdf and own not in ("", INCIDENCE):
        raise DataError(f"cdf=True is for survival curves, not for the {own.lower()}.")
    ax = axes_or_new(ax)
    ylabel = own or ("Cumulative probability" if cdf else "Survival probability")
    value, *shade = ((not contrast) - y if cdf and not own else y for y in (value, *(limits or ())))
    if style.get("label") is not None:
        style = {**style, "label": typed_label(style["label"])}
    elif contrast:
        style = {**style, "label": legend_label(contrast)}
    if contrast and not any(line.get_gid() == _ZERO for line in ax.lines):
        ax.axhline(0, color="0.4", linewidth=0.8, gid=_ZERO)

    (line,) = ax.step(t, value, where="post", **style)
    if _break_line(ax, line, broken) and note:
        _note_once(ax, "broken line: doubtful", int(cdf or bool(own)))
    if shade:
        low, high = shade
        ax.fill_between(t, low, high, step="post", color=line.get_color(), alpha=0.18, linewidth=0)
    if not contrast:
        ax.update_datalim([(0, 0), (0, 0 if own else 1)])
        ax.autoscale_view()
    elif ax.get_legend_handles_labels()[0]:
        ax.legend()
    ax.set_xlabel(ax.get_xlabel() or time_label(xlabel))
    ax.set_ylabel(ax.get_ylabel() or (f"Difference in {ylabel.lower()}" if contrast else ylabel))
    return ax


def mark_times(ax: "Axes", line: "Line2D", times: Floats) -> None:
    """Put a short vertical stroke on a line of steps at each of these times."""
    t, height = np.asarray(line.get_data(), dtype=float)
    heights = height[np.searchsorted(t, times, side="right") - 1]
    look = {"marker": "|", "linewidths": 0.8, "gid": "censored", "zorder": line.get_zorder() + 0.02}
    ax.scatter(times, heights, color=line.get_color(), **look)  # type: ignore[arg-type]


def _break_line(ax: "Axes", line: "Line2D", doubtful: Bools) -> bool:
    """Cut gaps in a line of steps, from each doubtful time to the next; and say if any were."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    height = np.asarray(line.get_ydata(), dtype=float)
    # Each step is two strokes, one along and one up or down.
    strokes = (doubtful[:-1] & np.isfinite(height[:-1] + height[1:])).repeat(2)
    if not strokes.any():
        return False
    arrives, leaves = np.append(False, strokes), np.append(strokes, False)
    corners = np.asarray(line.get_path().vertices)[arrives | leaves]
    gaps = PathPatch(
        Path(corners, np.where(arrives, Path.LINETO, Path.MOVETO)[arrives | leaves]),
        fill=False,
        edgecolor=ax.get_facecolor(),
        linewidth=line.get_linewidth() + 0.5,
        linestyle=(0, (0.8, 1.2)),
        zorder=line.get_zorder() + 0.01,
        gid="doubtful",
    )
    ax.add_artist(gaps)
    return True


def draw_stack(
    ax: "Axes | None",
    t: Floats,
    layers: Floats,
    doubtful: Bools,
    labels: tuple[str, str],
    style: dict[str, Any],
) -> "Axes":
    """Stack right-continuous layers that sum to 1, and hatch the doubtful times."""
    ax = axes_or_new(ax)
    note = style.pop("note", True)
    look = {"colors": ["C0", "C1", "0.8"], "alpha": 0.55, "linewidth": 0} | style
    ax.stackplot(t, layers, step="post", **look)  # type: ignore[arg-type]
    if doubtful.any():
        # A flag lasts until the next time.
        where = doubtful | np.append(False, doubtful[:-1])
        ax.fill_between(t, 0, 1, where.tolist(), fc="none", ec="0.3", lw=0, hatch="//")
        if note:
            _note_once(ax, "hatched: doubtful", 1)
    ax.set(xlim=(t[0], t[-1]), ylim=(0, 1), xlabel=plain(labels[0]), ylabel=plain(labels[1]))
    ax.legend(loc="lower left", reverse=True, frameon=True)
    return ax


def draw_weights(
    ax: "Axes | None", table: pd.DataFrame, xlabel: str, style: dict[str, Any]
) -> "Axes":
    """The median weight, the middle 90% and the largest, on a logarithmic scale."""
    from matplotlib.ticker import LogFormatter

    ax, t = axes_or_new(ax), table["t"]
    name = f"{plain(style['label'])}: " if "label" in style else ""
    (line,) = ax.plot(t, table["median"], **{**style, "label": f"{name}median"})
    colour = line.get_color()
    shade: dict[str, Any] = {"alpha": 0.18, "linewidth": 0, "label": f"{name}middle 90%"}
    ax.fill_between(t, table["5%"], table["95%"], color=colour, **shade)
    ax.plot(t, table["largest"], ":", color=colour, label=f"{name}largest")
    ax.set(xlabel=plain(xlabel), ylabel="Censoring weight 1 / G", yscale="log")
    ax.yaxis.set_major_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    ax.legend()
    return ax


def _note_once(ax: "Axes", text: str, x: float) -> None:
    """Explain a mark in small print, in the bottom left (0) or right (1) corner."""
    if not any(child.get_gid() == "doubtful" for child in ax.texts):
        where = {"xy": (x, 0), "xycoords": "axes fraction", "textcoords": "offset points"}
        look = {"ha": "right" if x else "left", "fontsize": "x-small", "color": "0.4"}
        ax.annotate(text, xytext=(-4 if x else 4, 3), gid="doubtful", **where, **look)  # type: ignore[arg-type]
