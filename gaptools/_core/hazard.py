"""The Nelson-Aalen hazard and its influence values."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.counting import RiskTable


class Hazard(Protocol):
    """The jumps of a cumulative hazard, estimated from ``n`` subjects."""

    @property
    def n(self) -> int: ...

    @property
    def times(self) -> Floats: ...

    @property
    def jumps(self) -> Floats: ...

    def influence(self, slope: Floats, first: int, stops: Ints) -> Floats:
        """Influence values of ``sum((slope * jumps)[first:stop])``, a row for each stop."""


def jump_influence(table: RiskTable, slope: Floats) -> Floats:
    """Influence values of ``slope @ table.hazard``: shape (q, jumps) in, (q, subjects) out.

    A subject adds ``1 / at_risk`` to the jump at its own event, and takes
    ``hazard / at_risk`` from every jump at which it is at risk.
    """
    gained = np.zeros((len(slope), len(table.times) + 1))
    gained[:, 1:] = slope / table.at_risk
    lost = np.zeros_like(gained)
    np.cumsum(gained[:, 1:] * table.hazard, axis=1, out=lost[:, 1:])
    influence: Floats = gained.take(table.exposure, axis=1) * table.happened
    influence -= lost.take(table.exposure, axis=1)
    return influence


@dataclass(frozen=True)
class PlainHazard:
    """Events over numbers at risk, among the subjects ``rows`` of a sample of ``n``."""

    table: RiskTable
    rows: Ints
    n: int

    @classmethod
    def of_everyone(cls, table: RiskTable) -> "PlainHazard":
        """The hazard when the table's subjects are the whole sample."""
        n = len(table.happened)
        return cls(table, np.arange(n), n)

    @property
    def times(self) -> Floats:
        return self.table.times

    @property
    def jumps(self) -> Floats:
        return self.table.hazard

    @property
    def jump_variances(self) -> Floats:
        """Binomial variances. The jumps are uncorrelated, which gives Greenwood's formula."""
        return self.jumps * (1 - self.jumps) / self.table.at_risk

    def influence(self, slope: Floats, first: int, stops: Ints) -> Floats:
        jump = np.arange(len(slope))
        influence = np.zeros((len(stops), self.n))
        counted = (jump >= first) & (jump < stops[:, None])
        influence[:, self.rows] = jump_influence(self.table, slope * counted)
        return influence
