"""The subjects who began a given gap and meet a condition on what came before it."""

from dataclasses import dataclass, replace

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints, is_whole_number
from gaptools._data import GapData
from gaptools._kernels.censoring import Censoring, Weights
from gaptools._kernels.counting import Observed, RiskTable, Sample, risk_table
from gaptools._samples.censoring import CensoringChoice, estimate_censoring


@dataclass(frozen=True, eq=False)
class Stratum:
    """The subjects of ``W``, whose gap began at total time ``start`` and was seen to last ``gap``.

    ``cut_short`` marks those whose series a competing event ended during this gap: their
    gap is known to be infinite.
    """

    start: Floats
    gap: Floats
    event: Bools
    W: Weights
    cut_short: Bools

    @classmethod
    def of_all_who_began(
        cls, data: GapData, gap: int, censoring: Censoring, *, exact: bool
    ) -> "Stratum":
        """Everybody with event ``gap - 1``, in order of its time, which speeds look-ups of G."""
        times, gaps, events = data._first(gap)
        began = events[:, gap - 2] if gap > 1 else np.ones(len(data), dtype=bool)
        start = times[:, gap - 2] if gap > 1 else np.zeros(len(data))
        weights = censoring.sample.weights
        rows = np.flatnonzero(began if weights is None else began & (weights > 0))
        rows = rows[np.argsort(start[rows])]
        start, length = start[rows], gaps[rows, gap - 1]
        event, W = events[rows, gap - 1], Weights(censoring.during(gap), rows, exact)
        cut_short = data.competing[rows] & ~event
        if cut_short.any():
            W = replace(W, last=W.step(start + length, before=exact))
        return cls(start, length, event, W, cut_short)

    def where(self, keep: Bools) -> "Stratum":
        columns = self.start[keep], self.gap[keep], self.event[keep]
        return Stratum(*columns, self.W[keep], self.cut_short[keep])

    def __len__(self) -> int:
        return len(self.W)

    @property
    def rows(self) -> Ints:
        return self.W.rows

    @property
    def arrays(self) -> tuple[Floats, Floats, Bools, Weights]:
        """Y, T, delta and W, as the equations take them."""
        return self.start, self.gap, self.event, self.W

    @property
    def lasted(self) -> Floats:
        """How long each gap is known to have lasted: for ever, if it was cut short."""
        return self.gap if self.W.last is None else np.where(self.cut_short, np.inf, self.gap)

    @property
    def observed(self) -> Observed:
        return Observed(self.gap, self.event, self.W.case)


def waiting_for(data: GapData, event: int, sample: Sample) -> RiskTable:
    """The wait for the event with this number, or for a competing event that prevents it."""
    if event == 0:  # The origin opens the first gap, and nobody waits for it.
        return risk_table(np.zeros(len(data)), np.ones(len(data), dtype=bool))
    first = data._first(event)
    return risk_table(first.times[:, -1], first.events[:, -1] | data.competing, sample.weights)


def unseen_mass(data: GapData, event: int, sample: Sample) -> float:
    """The mass that Kaplan-Meier leaves beyond follow-up, for the event with this number."""
    return float(waiting_for(data, event, sample).survival[-1])


class WeightedSample:
    """Gap data with their censoring weights, as the option ``censoring=`` has them estimated."""

    def __init__(self, data: GapData, choice: CensoringChoice, exact: bool = True) -> None:
        self.data, self.choice, self.exact = data, choice, exact
        self.censoring = estimate_censoring(data, choice)
        self._began: dict[int, Stratum] = {}
        self._unseen: dict[int, float] = {}

    def began(self, gap: int) -> Stratum:
        """All the subjects who began this gap."""
        if gap not in self._began:
            stratum = Stratum.of_all_who_began(self.data, gap, self.censoring, exact=self.exact)
            self._began[gap] = stratum
        return self._began[gap]

    def earlier_gaps(self, gap: int) -> list[Floats]:
        """Each earlier gap of the subjects who began this one."""
        if gap == 2:
            return [self.began(2).start]
        return list(self.data._first(gap - 1).gaps[self.began(gap).rows].T)

    def unseen(self, event: int) -> float:
        """The probability that the event with this number lies beyond follow-up."""
        if event not in self._unseen:
            self._unseen[event] = unseen_mass(self.data, event, self.censoring.sample)
        return self._unseen[event]

    def stops_before(self, gap: int) -> bool:
        """Whether G comes from an event before the end of this gap."""
        return is_whole_number(self.choice) and self.choice < gap
