"""The one place where times are compared.

In floating point ``y1 + (y2 - y1)`` need not equal ``y2``, and dividing days by 365.25
breaks ties. A broken tie moves a weight by a whole step, so times that agree to a relative
``TOLERANCE`` are one time. Being relative, the rule does not depend on the unit.
Times are never negative.
"""

from functools import cached_property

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
    return np.asarray((ordered / (1 + TOLERANCE)).searchsorted(t, side="right"))


def count_below(ordered: Floats, t: Floats | float) -> Ints:
    """How many of the ordered times are ``< t``."""
    return np.asarray((ordered * (1 + TOLERANCE)).searchsorted(t, side="left"))


class BucketedSearch:
    """`count_below` or `count_at_most` for fixed ordered times, made quick for many look-ups.

    Equal buckets hold about a quarter of a time each, so a time's bucket nearly gives its place.
    """

    def __init__(self, ordered: Floats, *, below: bool) -> None:
        # The count is that of the marks strictly below t.
        marks = ordered * (1 + TOLERANCE)
        if not below:
            marks = np.nextafter(ordered / (1 + TOLERANCE), -np.inf)
        self._marks, self._last = np.append(marks, np.inf), float(marks.max(initial=0))
        self._scale = 4 * len(marks) / self._last if 1e-100 < self._last < np.inf else 0.0

    def _bucket(self, t: Floats) -> Ints:
        return (t.clip(0, self._last) * self._scale).astype(np.intp)

    @cached_property
    def _before_bucket(self) -> Ints:
        return np.cumsum(np.bincount(self._bucket(self._marks[:-1]) + 1))

    def count(self, t: Floats) -> Ints:
        if np.size(t) < 1000 or not self._scale:
            return np.asarray(np.searchsorted(self._marks[:-1], t))
        count: Ints = self._before_bucket.take(self._bucket(t))
        behind = self._marks.take(count) < t
        for _ in range(3):  # A step for all is quicker than a binary search for one in fifty.
            count += behind
            behind = self._marks.take(count) < t
            if np.count_nonzero(behind) < behind.size / 50:
                break
        crowded = np.flatnonzero(behind)
        count.put(crowded, self._marks.searchsorted(t.take(crowded)))
        return count


def distinct(times: Floats) -> tuple[Floats, Ints]:
    """The distinct times in order, and the place of each given time among them."""
    order = np.argsort(times)
    ordered = times[order]
    is_new = np.ones(len(times), dtype=bool)
    is_new[1:] = exceeds(ordered[1:], ordered[:-1])
    place = np.empty(len(times), dtype=np.intp)
    place[order] = is_new.cumsum() - 1
    return ordered[is_new], place
