"""The subjects who began a given gap and meet a condition on what came before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.counting import risk_table
from gaptools._base.limits import ROUND_THE_TIMES, blocks, refuse_if_too_long
from gaptools._base.ties import exceeds
from gaptools._core.censoring import Censoring
from gaptools._core.hazard import Hazard, PlainHazard
from gaptools._core.weighted_hazard import WeightedHazard
from gaptools._core.weighted_means import WeightedMeans, weigh, weigh_span
from gaptools._data import GapData


@dataclass(frozen=True)
class Stratum:
    """Subjects ``rows``, whose gap began at total time ``start`` and was seen to last ``gap``.

    ``cut_short`` marks those whose series a competing event ended during this gap: their
    gap is known to be infinite. The tie convention is applied here and nowhere else.
    """

    censoring: Censoring
    exact: bool
    rows: Ints
    start: Floats
    gap: Floats
    event: Bools
    cut_short: Bools

    @classmethod
    def of_all_who_began(
        cls, data: GapData, gap: int, censoring: Censoring, *, exact: bool
    ) -> "Stratum":
        """Everybody with event ``gap - 1``, in order of its time, which speeds look-ups of G."""
        rows = np.flatnonzero(data.events[:, gap - 2])
        rows = rows[np.argsort(data.times[rows, gap - 2])]
        event = data.events[rows, gap - 1]
        start, length = data.times[rows, gap - 2], data.gaps[rows, gap - 1]
        return cls(censoring, exact, rows, start, length, event, data.competing[rows] & ~event)

    def where(self, keep: Bools) -> "Stratum":
        columns = self.rows[keep], self.start[keep], self.gap[keep], self.event[keep]
        return Stratum(self.censoring, self.exact, *columns, self.cut_short[keep])

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def last_step(self) -> Ints:
        """The step of G that weighs an event at the end of the gap."""
        return self.censoring.step(self.start + self.gap, before=self.exact)

    def began(self, *, as_printed: bool = False) -> WeightedMeans:
        """The chance of being in the stratum. The printed formulas leave out zero gaps."""
        if not self.exact:
            return self.beyond(np.zeros(1), as_printed=as_printed)
        step = self.censoring.step(self.start, before=True)
        return weigh(self.censoring, self.rows, np.ones(len(self)), step)

    def beyond(self, t: Floats, *, as_printed: bool = False) -> WeightedMeans:
        """The chance of being in the stratum with a gap above each ``t``.

        The variance printed by Lin, Sun and Ying does not book a term to a censoring at
        the very time of its weight; ``as_printed`` follows it.
        """
        total_time = self.start + t[:, None]
        step = self.censoring.step(total_time, before=False)
        counted = exceeds(self.gap, t[:, None])
        if self.cut_short.any():
            counted |= self.cut_short
            step = np.minimum(step, self.last_step)
        credited = None
        if as_printed:
            credited = np.minimum(step, self.censoring.step(total_time, before=True))
        return weigh(self.censoring, self.rows, counted, step, credited)

    def beyond_in_blocks(self, t: Floats, *, as_printed: bool = False) -> Iterator[WeightedMeans]:
        way_out = f"Ask at fewer times. {ROUND_THE_TIMES}"
        refuse_if_too_long(len(t) * len(self), f"A weighted mean at {len(t):,} times", way_out)
        for part in blocks(len(t), self.censoring.n):
            yield self.beyond(t[part], as_printed=as_printed)

    def area(self, tau: float) -> WeightedMeans:
        """The integral of ``beyond`` from 0 to ``tau``."""
        seen = np.minimum(self.gap, tau)
        while_seen = weigh_span(self.censoring, self.rows, self.start, self.start + seen)
        return while_seen + weigh(
            self.censoring, self.rows, self.cut_short * (tau - seen), self.last_step
        )

    def weighted_hazard(self) -> WeightedHazard:
        table = risk_table(self.gap, self.event)
        return WeightedHazard(table, self.rows, self.start, self.censoring, before=self.exact)

    def hazard(self) -> Hazard:
        """The weighted hazard, by the quicker plain count when every weight is 1."""
        if len(self.censoring.table.times) == 0:
            return PlainHazard(risk_table(self.gap, self.event), self.rows, self.censoring.n)
        return self.weighted_hazard()
