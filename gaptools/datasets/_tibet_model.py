"""The model behind the synthetic Tibet-style trial.

Each time is a continuous variable rounded up to a whole week, so its probabilities are
differences of a distribution function, and every truth is a finite sum.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats, Ints, Seed
from gaptools._base.parallel import generator
from gaptools._base.ties import count_at_most, count_below
from gaptools._data import GapData
from gaptools.datasets._piecewise import PiecewiseUniform
from gaptools.simulation import Exponential, Model, TrueCurve, Uniform

NAMES = ("first time off", "first time on", "second time off")

FIRST_GAP = PiecewiseUniform((0, 4, 12, 24, 48, 96, 260), (0, 0.02, 0.29, 0.38, 0.51, 0.64, 1))
FOLLOWUP = PiecewiseUniform((0, 95, 130, 146, 188), (0, 0.07, 0.5, 0.75, 1))
LONGEST_LATER_GAP = 156
SLOW_SHARE, SLOW_FACTOR = 0.12, 6.0


class _LogLogistic(NamedTuple):
    """A log-logistic law, conditioned on being at most ``LONGEST_LATER_GAP``."""

    scale: Floats
    shape: float

    def _unbounded_cdf(self, t: Floats | float) -> Floats:
        power = t**self.shape
        return np.asarray(power / (power + self.scale**self.shape))

    def cdf(self, t: Floats) -> Floats:
        return self._unbounded_cdf(t) / self._unbounded_cdf(LONGEST_LATER_GAP)

    def draw(self, rng: np.random.Generator) -> Floats:
        share = (1 - rng.random(self.scale.shape)) * self._unbounded_cdf(LONGEST_LATER_GAP)
        return np.asarray(self.scale * (share / (1 - share)) ** (1 / self.shape))


def _second_gap(t1: Floats, slow: ArrayLike) -> _LogLogistic:
    return _LogLogistic(12.5 * t1**0.27 * np.where(slow, SLOW_FACTOR, 1), shape=4.5)


def _third_gap(t1: Floats, t2: Floats) -> _LogLogistic:
    return _LogLogistic(t1**0.7 * t2**0.3, shape=2.5)


def _weeks(last: float) -> Floats:
    return np.arange(last + 1, dtype=float)


@cache
def _survival_table() -> Floats:
    """P(T1 > i, T2 > j, T3 > k) at whole weeks, from 0 to each gap's longest."""
    first, later = _weeks(FIRST_GAP.times[-1]), _weeks(LONGEST_LATER_GAP)
    t1 = first[1:, None]
    second_cdf = (1 - SLOW_SHARE) * _second_gap(t1, False).cdf(later)
    second_cdf += SLOW_SHARE * _second_gap(t1, True).cdf(later)
    pair_mass = np.diff(FIRST_GAP.cdf(first))[:, None] * np.diff(second_cdf)
    table = np.zeros((len(first), len(later), len(later)))
    # From the longest first gap down, add P(T1 = i + 1, T2 > j, T3 > k).
    for i in reversed(range(len(t1))):
        beyond = pair_mass[i, :, None] * (1 - _third_gap(t1[i], later[1:, None]).cdf(later))
        table[i, :-1] = table[i + 1, :-1] + beyond[::-1].cumsum(axis=0)[::-1]
    return table


def _whole_weeks(t: Floats, last: float) -> Ints:
    """The last whole week reached by time ``t``, kept from 0 to ``last``."""
    return count_at_most(_weeks(last)[1:], t)


def _followup_survival(t: Floats) -> Floats:
    return 1 - FOLLOWUP.cdf(_whole_weeks(t, FOLLOWUP.times[-1]).astype(float))


@dataclass(frozen=True)
class TibetModel(Model):
    """The law of the synthetic Tibet-style trial. See `tibet_model`."""

    _whole_numbers = True

    @property
    def n_gaps(self) -> int:
        """The number of gaps."""
        return len(NAMES)

    @property
    def censoring(self) -> TrueCurve:
        """The law of follow-up: ``.censoring.survival(t)`` is the true G(t).

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.datasets.tibet_model().censoring.survival([95, 130, 188]).round(2).tolist()
        [0.93, 0.5, 0.0]
        """
        return TrueCurve(_followup_survival, whole_numbers=True)

    def pmf(self, *t: ArrayLike) -> Floats:
        """P(T1 = t1, T2 = t2, ...) on the outer grid of the times. A scalar drops its axis.

        The first gap lies in weeks 1 to 260, and the others in weeks 1 to 156.

        Examples
        --------
        >>> import gaptools as gt
        >>> mass = gt.datasets.tibet_model().pmf(range(1, 261), range(1, 157))
        >>> mass.shape, round(float(mass.sum()), 6)
        ((260, 156), 1.0)
        """
        weeks = _weeks(FIRST_GAP.times[-1])
        grid = self._grid(t)
        week_before = [count_below(weeks, at).astype(float) - 1 for at in grid]
        return self._probability(list(zip(week_before, grid, strict=True)))

    def sample(
        self,
        n: int,
        censoring: Uniform | Exponential | Literal["trial"] | None = "trial",
        *,
        seed: Seed = None,
        followup: bool = False,
    ) -> GapData:
        """Draw a new synthetic trial, in whole weeks.

        Parameters
        ----------
        n : int
            The number of patients.
        censoring : "trial", Uniform, Exponential or None, default "trial"
            The trial's own follow-up, which is always recorded; another law, rounded up to
            whole weeks; or no censoring. One seed gives the same gaps under every law.
        seed : int or numpy.random.Generator, optional
            The source of randomness.
        followup : bool, default False
            Record everyone's censoring time under another law too.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.datasets.tibet_model().sample(500, seed=1).gaps.shape
        (500, 3)
        """
        rng = generator(seed)
        if censoring != "trial":
            data = super().sample(n, censoring, seed=rng, followup=followup)
            return tibet_data(data.times, data.events, data.followup)
        times = super().sample(n, seed=rng).times
        limit = self._recorded(FOLLOWUP.draw(n, rng))[:, None]
        return tibet_data(np.minimum(times, limit), times <= limit, limit[:, 0])

    def _survival(self, *t: Floats) -> Floats:
        table = _survival_table()
        cell = [_whole_weeks(time, size - 1) for time, size in zip(t, table.shape, strict=True)]
        return np.asarray(table[tuple(cell)])

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        t1 = np.ceil(FIRST_GAP.draw(n, rng))
        t2 = np.ceil(_second_gap(t1, slow=rng.random(n) < SLOW_SHARE).draw(rng))
        t3 = np.ceil(_third_gap(t1, t2).draw(rng))
        return np.column_stack([t1, t2, t3])

    def _recorded(self, times: Floats) -> Floats:
        return np.ceil(times)


def tibet_data(times: ArrayLike, events: ArrayLike, followup: ArrayLike | None) -> GapData:
    """Total times in weeks, labelled as the trial's gaps."""
    return GapData.from_times(times, events, followup=followup, names=NAMES, unit="weeks")


def tibet_model() -> TibetModel:
    """The model that drew the synthetic `tibet` sample, with its exact true functions.

    Every time is rounded up to a whole week.

    - The first time off therapy, T1, is uniform between the weeks 0, 4, 12, 24, 48, 96 and 260,
      where its distribution function is 0, 0.02, 0.29, 0.38, 0.51, 0.64 and 1.
    - The first time on therapy, T2, is log-logistic with shape 4.5 and scale
      ``12.5 * T1**0.27``. For 12% of patients, who recover slowly, the scale is 6 times that.
    - The second time off, T3, is log-logistic with shape 2.5 and scale ``T1**0.7 * T2**0.3``.
      Each log-logistic law is conditioned on being at most 156 weeks.
    - Follow-up is independent of the gaps, and uniform between the weeks 0, 95, 130, 146 and
      188, where its distribution function is 0, 0.07, 0.5, 0.75 and 1.

    T1, T2 and follow-up are calibrated to the summaries of Serrat and Gomez (2007). The paper
    gives no figures for T3 or for times past follow-up, so those parts are invented.

    Returns
    -------
    gaptools.simulation.Model
        With every true function of a model, and also ``.pmf(t1, t2, t3)`` and
        ``.censoring``, the true law of follow-up. ``.sample(n, seed=...)`` draws a new trial
        with that follow-up, and ``.sample(n, None, seed=...)`` one without censoring.

    Examples
    --------
    >>> import gaptools as gt
    >>> model = gt.datasets.tibet_model()
    >>> model.marginal(1).survival([12, 48, 96]).round(2).tolist()
    [0.71, 0.49, 0.36]
    >>> float(model.given_between(0, 12).quantile(0.5))
    24.0
    """
    return TibetModel()
