"""Labels that stay text, in figures and in HTML, whatever signs they hold."""

import re
from contextlib import suppress
from html import escape

# Pandoc's rule: no space just inside either dollar sign, and no digit just after the second.
_MATHEMATICS = re.compile(r"(?:[^$]*\$(?=\S)[^$]+(?<=\S)\$(?!\d))+[^$]*")


def plain(label: object) -> str:
    """A label as text: matplotlib would read a pair of dollar signs as mathematics."""
    return re.sub(r"(?<!\\)\$", r"\\$", str(label))


def time_label(label: str) -> str:
    """A first gap is often named for its end alone, as in "to relapse"."""
    return plain(f"Time {label}" if label.startswith("to ") else label)


def legend_label(label: object) -> str:
    """Plain text that stays in the legend: matplotlib drops labels that begin with "_"."""
    text = plain(label)
    return f" {text}" if text.startswith("_") else text


def typed_label(label: object) -> str:
    """A label that the user typed: mathematics if it is written so, and otherwise plain."""
    from matplotlib.mathtext import MathTextParser

    if isinstance(label, str) and _MATHEMATICS.fullmatch(label):
        with suppress(ValueError):
            MathTextParser("path").parse(label)
            return label
    return plain(label)


def html_text(text: str) -> str:
    """Text that neither the browser nor MathJax will read as markup."""
    return inert(escape(text))


def inert(html: str) -> str:
    """HTML in which MathJax finds nothing. It pairs delimiters only within one run of text."""
    return html.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
