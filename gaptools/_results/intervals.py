"""Confidence intervals, on a scale that keeps them inside the range of what is estimated."""

from collections.abc import Callable
from numbers import Real
from statistics import NormalDist
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._kernels.counting import ROUNDING, ratio

Kind: TypeAlias = Literal["survival", "cdf", "positive", "mean", "ratio", "real"]
Scale: TypeAlias = Literal["log-log", "log", "plain", "logit"]

# The first scale is the default. Any other kind of estimate is positive.
_PROBABILITY: tuple[Scale, ...] = ("log-log", "log", "plain", "logit")
_SCALES: dict[Kind, tuple[Scale, ...]] = {"survival": _PROBABILITY, "real": ("plain",)}


class _Transform(NamedTuple):
    """A function, its derivative, and the value at which it is higher than at x by d."""

    function: Callable[[Floats], Floats]
    derivative: Callable[[Floats], Floats]
    shift: Callable[[Floats, Floats], Floats]


_TRANSFORMS: dict[Scale, _Transform] = {
    "plain": _Transform(np.positive, np.ones_like, np.add),
    "log": _Transform(np.log, np.reciprocal, lambda x, d: x * np.exp(d)),
    "logit": _Transform(
        lambda x: np.log(x / (1 - x)),
        lambda x: 1 / (x * (1 - x)),
        lambda x, d: x / (x + (1 - x) * np.exp(-d)),
    ),
    "log-log": _Transform(
        lambda x: np.log(-np.log(x)), lambda x: 1 / (x * np.log(x)), lambda x, d: x ** np.exp(d)
    ),
}


def check_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise DataError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")


def check_scale(scale: Scale | None, allowed: tuple[Scale, ...] = _PROBABILITY) -> None:
    if scale is not None and scale not in allowed:
        raise DataError(f"scale must be one of {list(allowed)} for this estimate, not {scale!r}.")


def critical_value(level: float, df: Floats | float = np.inf) -> Any:
    """The number of standard errors on each side: Student's, on ``df`` degrees of freedom."""
    check_level(level)
    if np.isinf(df).all():
        return NormalDist().inv_cdf((1 + level) / 2)
    from scipy.special import stdtrit  # Slow to import.

    return stdtrit(np.maximum(df, 1), (1 + level) / 2)


def two_sided_p(z: Floats | float, df: Floats | float = np.inf) -> Any:
    """One minus the level at which `critical_value` is ``abs(z)``."""
    from scipy.special import stdtr  # Slow to import.

    return 2 * stdtr(np.maximum(df, 1), -np.abs(z))


def satterthwaite(variances: Floats, df: ArrayLike) -> Floats:
    """The degrees of freedom of a sum of ``variances`` over the first axis, each on its ``df``."""
    noise = np.sum(variances**2 / np.asarray(df), axis=0)
    return np.where(noise > 0, ratio(variances.sum(axis=0) ** 2, noise), np.inf)


def hazard_if_none_seen(size: Floats | float, level: float) -> Floats:
    """The upper limit for a cumulative hazard, if none of ``size`` subjects has had the event."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(-np.log((1 - level) / 2) / np.asarray(size, dtype=float))


def limits(
    value: Floats, se: Floats, margin: Floats, kind: Kind, unseen: Floats, scale: Scale | None
) -> tuple[Floats, Floats]:
    """Carry ``value +- margin`` to a scale and back, by the delta method.

    The scale breaks down for a probability within a standard error of 0 or 1. There the plain
    limits stand, widened by the ``unseen`` hazard of `hazard_if_none_seen`: at 0 or 1 itself, that
    is the exact binomial interval.
    """
    if kind == "cdf":
        low, high = limits(1 - value, se, margin, "survival", unseen, scale)
        return 1 - high, 1 - low
    allowed = _SCALES.get(kind, ("log", "plain"))
    check_scale(scale, allowed)
    with np.errstate(all="ignore"):
        transform = _TRANSFORMS[scale or allowed[0]]
        step = margin * transform.derivative(value)
        low, high = transform.shift(value, -step), transform.shift(value, step)
        if kind in ("real", "ratio"):
            return low, high
        if kind == "survival":
            nearest, allowance = np.clip(value, 0, 1), -np.expm1(-unseen)
            edge = np.minimum(value, 1 - value) < np.maximum(se * (1 - 1e-9), ROUNDING)
            low = np.where(edge, nearest - margin - allowance * (value > 0.5), low)
            high = np.where(edge, nearest + margin + allowance * (value <= 0.5), high)
            return np.clip(low, 0, 1), np.clip(high, 0, 1)
        if kind == "mean":
            low = np.where(se <= ROUNDING * value, value * np.exp(-unseen), low)
            return np.where(value > 0, low, 0 * value), np.where(value > 0, high, value + margin)
        edge = value < np.maximum(se * (1 - 1e-9), ROUNDING)
        high = np.where(edge, np.maximum(value, 0) + margin + unseen, high)
        return np.where(edge, 0.0, np.maximum(low, 0)), high


def reflected(value: Floats, end: Floats, kind: Kind, scale: Scale) -> Floats:
    """The point as far from ``value`` as ``end`` is, on that scale, but on the other side."""
    if kind == "cdf" and scale == "log-log":
        return 1 - reflected(1 - value, 1 - end, "survival", scale)
    transform = _TRANSFORMS[scale]
    with np.errstate(all="ignore"):
        return transform.shift(value, transform.function(value) - transform.function(end))
