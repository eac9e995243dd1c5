"""The event chart: a line for each subject, coloured by the gap in progress."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._plotting.axes import axes_or_new, legend_label, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LINES = 300


def event_chart(
    times: Floats,
    events: Bools,
    competing: Bools,
    names: Sequence[str],
    unit: str | None,
    *,
    sort: bool,
    ax: "Axes | None",
) -> "Axes":
    """Draw (n, K) total times. Past ``MAX_LINES`` subjects, draw evenly spaced ones, and say so."""
    ax = axes_or_new(ax)
    subjects = len(times)
    order = np.argsort(times[:, -1], kind="stable") if sort else np.arange(subjects)
    places = np.linspace(0, subjects - 1, min(subjects, MAX_LINES)).round().astype(int)
    rows, height = order[places], places + 1
    times, events, competing = times[rows], events[rows], competing[rows]

    room = 72 * ax.bbox.height / ax.figure.dpi / len(rows)
    width, size = np.clip(0.6 * room, 0.5, 3), np.clip(1.2 * room, 2.2, 6)
    begins = np.column_stack([np.zeros(len(rows)), times[:, :-1]])
    for k, name in enumerate(names):
        colour, seen, label = f"C{k}", events[:, k], legend_label(name)
        ax.hlines(height, begins[:, k], times[:, k], colour, linewidth=width, label=label)
        ax.plot(times[seen, k], height[seen], "o", color=colour, markersize=size, clip_on=False)
    endings = [("event", "o", "0.2", np.zeros_like(competing))]
    censored = ~events[:, -1] & ~competing
    if censored.any():
        endings.append(("censored", "o", "white", censored))
    if competing.any():
        endings.append(("competing event", "x", "0.2", competing))
    for label, marker, face, ended in endings:
        ax.plot(
            times[ended, -1],
            height[ended],
            marker,
            color="0.2",
            markerfacecolor=face,
            markersize=size * (1.3 if marker == "x" else 1),
            markeredgewidth=size / (4 if marker == "x" else 6),
            label=label,
        )

    shown = "" if len(rows) == subjects else f"\n({len(rows)} of {subjects:,} shown)"
    ax.set_ylabel(("Subjects, by last time" if sort else "Subject") + shown)
    ax.set_xlabel("Time from origin" + (f" ({plain(unit)})" if unit else ""))
    ax.set_xlim(left=0)
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    ax.legend(loc="lower right" if sort else "best", markerscale=6 / size)
    return ax
