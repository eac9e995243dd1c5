"""The three models of the papers' simulation studies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools.simulation._checks import numbers, require, require_positive
from gaptools.simulation.model import Model

# Survival has long since underflowed here, and unlike infinity it can be subtracted from itself.
_FAR = 1e200


class _WithRates(Model):
    """A model in which each gap has its own time scale."""

    rates: Sequence[float]

    def __post_init__(self) -> None:
        rates = numbers(self.rates, "rates")
        if rates.ndim != 1 or len(rates) < 2:
            raise DataError(f"rates must hold one rate for each of 2 or more gaps: {self.rates!r}.")
        for rate in rates.tolist():
            require_positive(rate, "Each rate")
        object.__setattr__(self, "rates", tuple(rates.tolist()))

    @property
    def n_gaps(self) -> int:
        """The number of gaps."""
        return len(self.rates)

    def _scaled(self, t: Sequence[Floats]) -> list[Floats]:
        return [rate * np.clip(time, 0, _FAR) for rate, time in zip(self.rates, t, strict=True)]


@dataclass(frozen=True)
class Gumbel(_WithRates):
    """Gumbel's bivariate exponential, also called Farlie-Gumbel-Morgenstern (FGM).

    ``F(t1, t2) = F1 F2 (1 + theta S1 S2)`` with exponential margins: the model of Lin, Sun
    and Ying (1999). Its dependence is weak, with Kendall's tau ``2 theta / 9``.

    Parameters
    ----------
    theta : float
        From -1 to 1; 0 is independence.
    rates : pair of float, default (1, 1)
        The hazard of each of the two gaps.

    Examples
    --------
    >>> import gaptools as gt
    >>> round(float(gt.simulation.Gumbel(theta=1).cdf(0.2231, 0.2231)), 3)
    0.066
    """

    theta: float
    rates: Sequence[float] = (1.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.theta, "theta", lambda theta: -1 <= theta <= 1, "from -1 to 1")
        if self.n_gaps != 2:
            raise DataError("Gumbel has two gaps. For more, use Clayton or PositiveStable.")

    def _survival(self, *t: Floats) -> Floats:
        first, second = (np.exp(-time) for time in self._scaled(t))
        return np.asarray(first * second * (1 + self.theta * (1 - first) * (1 - second)))

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        u, w = rng.random((2, n))
        # Given the first uniform u, the second has distribution v + tilt v (1 - v): invert it.
        tilt = self.theta * (1 - 2 * u)
        v = 2 * w / (1 + tilt + np.sqrt((1 + tilt) ** 2 - 4 * tilt * w))
        return np.asarray(-np.log1p(-np.column_stack([u, v])) / self.rates)


@dataclass(frozen=True)
class Clayton(_WithRates):
    """Clayton's model: exponential gaps that share a gamma frailty.

    ``S(t1, t2) = (S1**-theta + S2**-theta - 1) ** (-1 / theta)`` with
    ``theta = 2 tau / (1 - tau)``: the model of Wang and Wells (1998). The dependence is
    strongest among long gaps.

    Parameters
    ----------
    tau : float
        Kendall's tau between any two gaps, at least 0 (independence) and below 1.
    rates : sequence of float, default (1, 1)
        The hazard of each gap. Give three or more for three or more gaps.

    Examples
    --------
    >>> import gaptools as gt
    >>> round(float(gt.simulation.Clayton(tau=0.5).survival(1.16, 1.16)), 2)
    0.23
    >>> gt.simulation.Clayton(tau=0.5, rates=(1, 2, 2)).n_gaps
    3
    """

    tau: float
    rates: Sequence[float] = (1.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.tau, "tau", lambda tau: 0 <= tau < 1, "at least 0 and below 1")

    @property
    def _theta(self) -> float:
        return 2 * self.tau / (1 - self.tau)

    def _survival(self, *t: Floats) -> Floats:
        if self.tau == 0:
            return np.asarray(np.exp(-sum(self._scaled(t))))
        powers = [self._theta * time for time in self._scaled(t)]
        # The largest power is taken out first, so that none overflows.
        top = reduce(np.maximum, powers)
        rest = sum(np.expm1(power - top) for power in powers) - (len(t) - 1) * np.expm1(-top)
        return np.asarray(np.exp(-(top + np.log1p(rest)) / self._theta))

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        unit = rng.standard_exponential((n, self.n_gaps))
        if self.tau == 0:
            return np.asarray(unit / self.rates)
        # Gamma(a) is Gamma(a + 1) U ** (1 / a). On the log scale, a small shape cannot underflow.
        log_frailty = np.log(rng.standard_gamma(1 / self._theta + 1, (n, 1)))
        log_frailty -= self._theta * rng.standard_exponential((n, 1))
        return np.asarray(np.logaddexp(0, np.log(unit) - log_frailty) / self._theta / self.rates)


@dataclass(frozen=True)
class PositiveStable(_WithRates):
    """Gaps that are exponential given a shared positive stable frailty.

    ``S(t1, t2) = exp(-(rate1 t1 + rate2 t2) ** alpha)``: the model of Schaubel and Cai (2004).
    The margins are Weibull, and the dependence is strongest among short gaps.

    Parameters
    ----------
    alpha : float
        From 0.05 to 1. Kendall's tau is ``1 - alpha``, so 1 is independence. Below 0.05 the
        gaps span more orders of magnitude than their sums can hold.
    rates : sequence of float, default (1, 1)
        The hazard of each gap at a frailty of 1. Give three or more for three or more gaps.

    Examples
    --------
    >>> import gaptools as gt
    >>> model = gt.simulation.PositiveStable(alpha=0.5, rates=(0.5, 0.25))
    >>> model.given_at_most(4).survival([1, 2, 3]).round(3).tolist()
    [0.507, 0.38, 0.304]
    """

    alpha: float
    rates: Sequence[float] = (1.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.alpha, "alpha", lambda alpha: 0.05 <= alpha <= 1, "from 0.05 to 1")

    def _survival(self, *t: Floats) -> Floats:
        return np.asarray(np.exp(-(sum(self._scaled(t)) ** self.alpha)))

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        unit = rng.standard_exponential((n, self.n_gaps))
        angle, wait, alpha = rng.uniform(0, np.pi, n), rng.standard_exponential(n), self.alpha
        # A stable variable, with Laplace transform exp(-s ** alpha), from an angle and a wait.
        frailty = np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha)
        frailty *= (np.sin((1 - alpha) * angle) / wait) ** ((1 - alpha) / alpha)
        return np.asarray(unit / frailty[:, None] / self.rates)
