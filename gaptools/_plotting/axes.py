"""What every drawing needs."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_new(ax: "Axes | None") -> "Axes":
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def plain(label: object) -> str:
    """A label as text: matplotlib would read a pair of dollar signs as mathematics."""
    return str(label).replace("$", r"\$")


def legend_label(label: object) -> str:
    """Plain text that stays in the legend: matplotlib drops labels that begin with "_"."""
    text = plain(label)
    return f" {text}" if text.startswith("_") else text
