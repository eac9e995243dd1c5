"""Phrases shared by messages and displays."""

from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any

import numpy as np

from gaptools._base.errors import DataError, warn


def show(value: Any) -> str:
    """A value as its owner would write it: text in quotes, numbers without NumPy's wrapping."""
    if isinstance(value, str):
        return repr(str(value) if len(value) <= 60 else value[:57] + "...")
    if isinstance(value, float | np.floating):
        return f"{value:.10g}"
    return str(value)


def listing(values: Collection[Any], limit: int = 5) -> str:
    """The first few values, and how many more there are."""
    shown = ", ".join(show(value) for value in islice(values, limit))
    return shown if len(values) <= limit else f"{shown} and {len(values) - limit:,} more"


def counted(count: int, noun: str) -> str:
    """A count with its noun, singular or plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def named(noun: str, labels: Collection[Any]) -> str:
    """The first few rows or subjects, after their noun."""
    return f"{noun}{'' if len(labels) == 1 else 's'} {listing(labels)}"


def warn_of_input(message: str) -> None:
    """Warn that input may have been misread, in a category that silencing caveats leaves alone."""
    warn(message, UserWarning)


def check_choice(argument: str, value: object, choices: Sequence[str]) -> None:
    """Refuse an option that is not one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise DataError(f"{argument} must be one of {listing(choices, 10)}, not {value!r}.")
