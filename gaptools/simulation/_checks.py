"""Reading the parameters of models, and the times at which they are evaluated."""

from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import TOLERANCE


def require(value: float, name: str, allowed: Callable[[float], bool], described: str) -> None:
    """Raise unless ``value`` is one number that passes ``allowed``."""
    number: object = value
    if not isinstance(number, Real) or not allowed(value):
        raise DataError(f"{name} must be a number {described}, not {value!r}.")


def require_positive(value: float, name: str) -> None:
    """Raise unless ``value`` is positive and finite."""
    require(value, name, lambda number: 0 < number < np.inf, "above 0 and finite")


def numbers(values: ArrayLike, name: str, *, finite: bool = False) -> Floats:
    """``values`` as floats, none of them missing."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be numbers, not {values!r}.") from error
    if np.isnan(array).any():
        raise DataError(f"{name} must not be missing.")
    if finite and np.isinf(array).any():
        raise DataError(f"{name} must be finite.")
    return array


def whole_part(t: Floats | float) -> Floats:
    """Round down, counting a near-tie with a whole number as a tie."""
    return np.asarray(np.floor(np.maximum(t, t * (1 + TOLERANCE))))
