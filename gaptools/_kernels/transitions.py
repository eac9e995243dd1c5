"""The Aalen-Johansen estimator for illness and death, with its influence values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.limits import FEWER_TIMES, check_size
from gaptools._base.ties import distinct
from gaptools._kernels.counting import ROUNDING, ratio
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.steps import PlainHazard

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False)
class Transitions:
    """The ``hazards`` of the moves 0 to 1, 0 to 2 and 1 to 2, laid on one list of times."""

    hazards: tuple[PlainHazard, PlainHazard, PlainHazard]

    @cached_property
    def _grid(self) -> tuple[Floats, list[Ints]]:
        times, place = distinct(np.concatenate([hazard.times for hazard in self.hazards]))
        return times, np.split(place, np.cumsum([len(h.times) for h in self.hazards[:2]]))

    @property
    def times(self) -> Floats:
        return self._grid[0]

    def _spread(self, values: list[Floats | Ints]) -> Floats:
        spread = np.zeros((3, len(self.times)))
        for row, place, value in zip(spread, self._grid[1], values, strict=True):
            row[place] = value
        return spread

    @cached_property
    def jumps(self) -> Floats:
        """A row for each move, and a column for each time."""
        return self._spread([hazard.jumps for hazard in self.hazards])

    @cached_property
    def at_risk(self) -> Floats:
        """The number at risk of each move when somebody makes it, if all weights are equal."""
        tables = [hazard.table for hazard in self.hazards]
        return self._spread(
            [t.at_risk / (1 if t.weights is None else t.weights.max(initial=1)) for t in tables]
        )

    def influence(self, gradients: Floats) -> Floats:
        """Influence values of ``sum(gradients * jumps)``."""
        parts = zip(self.hazards, gradients, self._grid[1], strict=True)
        return np.asarray(
            sum(h.influence(gradient[at], 0, np.array([len(at)]))[0] for h, gradient, at in parts)
        )


@dataclass(frozen=True, eq=False)
class StateProbabilities:
    """The probabilities of being well (row 0) and ill (row 1): at first, and after each time."""

    transitions: Transitions
    P: Floats

    def _gradients(self, end: int, step: int) -> Floats:
        """The gradient, in the jumps, of the probability of the state ``end`` after ``step``.

        A move at u trades the probability of reaching ``end`` from one state for that from another.
        """
        (a01, a02, a12), (well, ill) = self.transitions.jumps[:, :step], self.P[:, : step + 1]
        if_well, if_ill = ((1, 0), (0, 1), (-1, -1))[end]  # The dead are all the rest.
        from_ill = if_ill * np.append(np.cumprod(1 - a12[::-1])[::-1], 1.0)[1:]
        via_illness = np.append(np.cumsum((well[:-1] * a01 * from_ill)[::-1])[::-1], 0.0)[1:]
        stays = 1 - a01 - a02
        forgone = ratio(if_well * well[-1] + via_illness, stays * (stays > ROUNDING))
        gradients = np.zeros(self.transitions.jumps.shape)
        gradients[:, :step] = well[:-1] * from_ill - forgone, -forgone, -ill[:-1] * from_ill
        return gradients

    def _influence(self, end: int, steps: Ints) -> Iterator[Floats]:
        return (self.transitions.influence(self._gradients(end, step))[None] for step in steps)

    def _greenwood_terms(self, end: int, step: int) -> Floats:
        """Terms whose products sum to the covariance, if the moves at each time are multinomial.

        The well first fall ill or not; those who do not then die or not.
        """
        (g01, g02, g12), (a01, a02, a12) = self._gradients(end, step), self.transitions.jumps
        dies = np.minimum(ratio(a02, 1 - a01), 1)
        gradients = np.array([g01 - g02 * dies, g02, g12])
        variances = np.array([a01 * (1 - a01), a02 * (1 - dies), a12 * (1 - a12)])
        return np.ravel(gradients * np.sqrt(ratio(variances, self.transitions.at_risk)))

    def _greenwood_variance(self, end: int, steps: Ints) -> Floats:
        visited = len(steps) * self.transitions.jumps.size
        check_size(f"The standard errors of {len(steps):,} estimates", FEWER_TIMES, visited=visited)
        return np.array([np.sum(self._greenwood_terms(end, step) ** 2) for step in steps])

    def _greenwood_covariance(self, end: int, steps: Ints) -> Floats:
        check_size(
            "The covariance matrix", FEWER_TIMES, held=len(steps) * self.transitions.jumps.size
        )
        terms = np.array([self._greenwood_terms(end, step) for step in steps])
        return np.asarray(terms @ terms.T)

    def of(self, end: int, steps: Ints) -> Floats:
        """The probability of the state ``end`` after so many of the times."""
        probability: Floats = self.P[end, steps] if end < 2 else 1 - self.P[:, steps].sum(axis=0)
        return np.clip(probability, 0, 1)

    def error(self, end: int, steps: Ints, *, greenwood: bool) -> SamplingError:
        """The sampling error of `of`. Greenwood's needs the Markov property and equal weights."""
        formulas = (self._greenwood_variance, self._greenwood_covariance) if greenwood else ()
        variance, covariance = [partial(f, end, steps) for f in formulas] or (None, None)
        return SamplingError(partial(self._influence, end, steps), variance, covariance)


def aalen_johansen(start: int, dA01: Floats, dA02: Floats, dA12: Floats) -> Floats:
    """The probabilities of being well and ill: a row of the product of I + dA(u) over times u.

    The hazards come from everybody under the Markov assumption. The landmark form takes them
    from those who were in the state ``start`` at the landmark.
    """
    well, ill = float(start == 0), float(start == 1)
    P = [(well, ill)]
    for a01, a02, a12 in zip(dA01.tolist(), dA02.tolist(), dA12.tolist(), strict=True):
        well, ill = well * (1 - a01 - a02), ill * (1 - a12) + well * a01
        P.append((well, ill))
    return np.array(P).T
