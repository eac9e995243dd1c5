"""The event chart: a line for each subject, coloured by the gap in progress."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._plotting.axes import axes_or_new
from gaptools._plotting.text import legend_label, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LINES = 300
MAX_COLOURS = 6


def chart_rows(last: Floats, sort: bool) -> tuple[Ints, Ints]:
    """The subjects to draw, evenly spaced past ``MAX_LINES``, and the height of each."""
    order = np.argsort(last, kind="stable") if sort else np.arange(len(last))
    places = np.linspace(0, len(last) - 1, min(len(last), MAX_LINES)).round().astype(int)
    return order[places], places + 1


def event_chart(
    times: Floats,
    events: Bools,
    competing: Bools,
    weights: Floats | None,
    height: Ints,
    names: Sequence[str],
    unit: str | None,
    *,
    sort: bool,
    ax: "Axes | None",
) -> "Axes":
    """Draw (n, K) total times, more faintly for subjects of less weight."""
    ax = axes_or_new(ax)
    room = 72 * ax.bbox.height / ax.figure.dpi / len(height)
    width, size = np.clip(0.6 * room, 0.5, 3), np.clip(1.2 * room, 2.2, 6)
    alpha = None if weights is None else np.interp(weights, [0, weights.max() or 1], [0.1, 1])
    if len(names) > MAX_COLOURS:
        names = [*names[: MAX_COLOURS - 1], "later gaps"]
    begins = np.column_stack([np.zeros(len(height)), times[:, :-1]])
    for k, name in enumerate(names):
        gaps, colour = slice(k, k + 1 if k + 1 < len(names) else None), f"C{k}"
        span = begins[:, k], times[:, gaps][:, -1]
        ax.hlines(height, *span, colour, linewidth=width, alpha=alpha, label=legend_label(name))
        seen = np.nonzero(events[:, gaps])
        dots = times[:, gaps][seen], height[seen[0]]
        ax.plot(*dots, "o", color=colour, markersize=size, clip_on=False)
    look: dict[str, Any] = {"color": "0.2", "markersize": size, "markeredgewidth": size / 6}
    ax.plot([], [], "o", label="event", **look)  # The legend's key to the coloured dots.
    last, censored = times[:, -1], ~events[:, -1] & ~competing
    if censored.any():
        ax.plot(last[censored], height[censored], "o", mfc="white", label="censored", **look)
    if competing.any():
        look |= {"markersize": 1.3 * size, "markeredgewidth": size / 4}
        ax.plot(last[competing], height[competing], "x", label="competing event", **look)

    shown = "" if len(height) == height[-1] else f"\n({len(height)} of {height[-1]:,} shown)"
    if weights is not None:
        shown += "\n(fainter lines weigh less)"
    ax.set_ylabel(("Subjects, by last time" if sort else "Subject") + shown)
    ax.set_xlabel("Time from origin" + (f" ({plain(unit)})" if unit else ""))
    ax.set_xlim(left=0)
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    legend = ax.legend(loc="lower right" if sort else "best", markerscale=6 / size)
    for line in legend.get_lines():
        line.set_alpha(1)
    return ax
