"""The one place where times are compared.

In floating point ``y1 + (y2 - y1)`` need not equal ``y2``, and dividing days by 365.25
breaks ties. A broken tie moves a weight by a whole step, so times that agree to a relative
``TOLERANCE`` are one time. Being relative, the rule does not depend on the unit.
Times are never negative.
"""

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints

TOLERANCE = 1e-9


def at_most(a: Floats | float, b: Floats | float) -> Bools:
    """``a <= b``, with near-ties counted as ties."""
    return np.asarray(a <= b * (1 + TOLERANCE))


def exceeds(a: Floats | float, b: Floats | float) -> Bools:
    """``a > b``, with near-ties counted as ties."""
    return np.asarray(a > b * (1 + TOLERANCE))


def tied(a: Floats | float, b: Floats | float) -> Bools:
    """``a == b``, with near-ties counted as ties."""
    return at_most(a, b) & at_most(b, a)


def count_at_most(ordered: Floats, t: Floats | float) -> Ints:
    """How many of the ordered times are ``<= t``."""
    return np.asarray(np.searchsorted(ordered / (1 + TOLERANCE), t, side="right"))


def count_below(ordered: Floats, t: Floats | float) -> Ints:
    """How many of the ordered times are ``< t``."""
    return np.asarray(np.searchsorted(ordered * (1 + TOLERANCE), t, side="left"))


def distinct(times: Floats) -> tuple[Floats, Ints]:
    """The distinct times in order, and the place of each given time among them."""
    order = np.argsort(times)
    ordered = times[order]
    is_new = np.ones(len(times), dtype=bool)
    is_new[1:] = exceeds(ordered[1:], ordered[:-1])
    place = np.empty(len(times), dtype=np.intp)
    place[order] = np.cumsum(is_new) - 1
    return ordered[is_new], place
