"""Differences between curves, inside their bands."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gaptools._base.arrays import Floats
from gaptools._plotting.axes import axes_or_new, legend_label, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_differences(
    ax: "Axes | None", labels: Sequence[str], bands: Floats, xlabel: str, style: dict[str, Any]
) -> "Axes":
    """Draw steps about a zero line. Each band has the columns time, value, low and high."""
    ax = axes_or_new(ax)
    ax.axhline(0, color="0.4", linewidth=0.8)
    for label, band in zip(labels, bands, strict=True):
        t, value, low, high = band.T
        shown = legend_label(style.get("label", label))
        (line,) = ax.step(t, value, where="post", **{**style, "label": shown})
        ax.fill_between(t, low, high, step="post", color=line.get_color(), alpha=0.18, linewidth=0)
    ax.set_xlabel(ax.get_xlabel() or plain(xlabel))
    ax.set_ylabel(ax.get_ylabel() or "Difference in survival probability")
    ax.legend()
    return ax
