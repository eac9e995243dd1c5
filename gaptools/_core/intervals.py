"""Confidence limits, on a scale that keeps them inside the range of what is estimated."""

from numbers import Real
from statistics import NormalDist
from typing import Literal, TypeAlias

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError

Kind: TypeAlias = Literal["survival", "cdf", "positive", "real"]


def check_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise DataError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")


def normal_quantile(level: float) -> float:
    """The number of standard errors on each side of a two-sided interval."""
    check_level(level)
    return NormalDist().inv_cdf((1 + level) / 2)


def limits(value: Floats, margin: Floats, kind: Kind) -> tuple[Floats, Floats]:
    """Carry ``value +- margin`` to the log or log-log scale and back, by the delta method.

    Where the value is on or outside the edge of its range the scale does not exist, and the
    plain limits stand.
    """
    if kind == "cdf":
        low, high = limits(1 - value, margin, "survival")
        return 1 - high, 1 - low
    low, high = value - margin, value + margin
    if kind == "real":
        return low, high
    with np.errstate(all="ignore"):
        if kind == "positive":
            inside, factor = value > 0, np.exp(margin / value)
            bent = value / factor, value * factor
        else:
            inside = (value > 0) & (value < 1)
            factor = np.exp(margin / (-value * np.log(value)))
            bent = value**factor, value ** (1 / factor)
    return np.where(inside, bent[0], low), np.where(inside, bent[1], high)
