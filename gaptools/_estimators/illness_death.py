"""Aalen and Johansen (1978), and its landmark form: the illness-death transition probabilities.

The textbook form is `gaptools.textbook.illness_death`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaptools._base.arrays import is_whole_number
from gaptools._base.errors import DataError
from gaptools._base.ties import at_most, count_at_most, exceeds
from gaptools._data import GapData
from gaptools._diagnostics.flags import flag_values
from gaptools._diagnostics.illness_death import StateChecks
from gaptools._estimators.checks import check_gap_data
from gaptools._estimators.fit import Fit
from gaptools._plotting.curves import draw_stack
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, read_time
from gaptools._results.hypothesis import HypothesisTest, concluded
from gaptools._results.intervals import Kind
from gaptools._samples.states import STATES, Cohort, States

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWN_STEPS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class IllnessDeath(Fit):
    """Moves between the states 0 (well), 1 (ill) and 2 (dead); see `illness_death`."""

    _method = "Illness-death"

    data: GapData
    markov: bool
    extrapolate: bool

    def __post_init__(self) -> None:
        check_gap_data(self.data, "The illness-death model")
        if self.data._width > 2:
            raise DataError(
                f"The illness-death model has two gaps, to illness and on to death, and these "
                f"data have {self.data._width}. Build them from the times of illness and of death."
            )
        if not isinstance(self.markov, bool | np.bool_):
            raise DataError(f"markov must be True or False, not {self.markov!r}.")

    @cached_property
    def _states(self) -> States:
        return States.of(self.data)

    @cached_property
    def _checks(self) -> StateChecks:
        return StateChecks(self._states, self.data._shortened, self.markov, self.extrapolate)

    @cached_property
    def _cohort(self) -> Callable[[int, float], Cohort]:
        """The cohort of a state and a landmark. Successive questions usually share one."""
        return lru_cache(maxsize=1)(partial(self._states.cohort, everybody=self.markov))

    def transition(self, start: int, end: int, s: float, t: ArrayLike) -> Estimate:
        """The probability of being in the state ``end`` at ``t``, for one in ``start`` at ``s``.

        Parameters
        ----------
        start, end : {0, 1, 2}
            Well, ill or dead. A move at ``s`` or at ``t`` has already been made.
        s : float
            The landmark, as a time from the origin.
        t : float or array_like
            Times from the origin, ``s`` or later.

        Returns
        -------
        Estimate
            NaN, with a warning, past follow-up or if nobody is in ``start`` at ``s``.

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.illness_death(gt.datasets.colon("compete"))
        >>> [round(fit.transition(0, end, 1, 5).value, 2) for end in (0, 1, 2)]
        [0.64, 0.09, 0.27]
        """
        for name, state in (("start", start), ("end", end)):
            if not (is_whole_number(state) and 0 <= state <= 2):
                raise DataError(f"{name} must be 0 (well), 1 (ill) or 2 (dead), not {state!r}.")
        return self._ask(start, end, read_time("s", s), t)

    def survival(self, t: ArrayLike, *, well_at: float = 0.0) -> Estimate:
        """The probability of being alive at ``t``, ill or not, for one who is well at a landmark.

        It is one minus ``transition(0, 2, well_at, t)``.

        Parameters
        ----------
        t : float or array_like
            Times from the origin, ``well_at`` or later.
        well_at : float
            The landmark.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.illness_death(gt.datasets.colon("compete"))
        >>> [round(fit.survival(5, well_at=s).value, 2) for s in (0, 1, 3)]
        [0.56, 0.73, 0.96]
        """
        return self._ask(0, 2, read_time("well_at", well_at), t, opposite=True)

    def _ask(
        self, start: int, end: int, s: float, t: ArrayLike, *, opposite: bool = False
    ) -> Estimate:
        grid = Grid(t=t)
        times = grid.axes[0]
        if exceeds(s, times[0]):
            raise DataError(
                f"t runs from the origin, so it must be {s:g} or later, not {times[0]:g}. "
                "For a time since the landmark, add the landmark to it."
            )
        cohort, w = self._cohort(start, s), self._states.sample.weights
        steps = count_at_most(cohort.transitions.times, times)
        greenwood = self.markov and (w is None or bool(np.ptp(w[w > 0]) == 0))
        value = cohort.probabilities.of(end, steps)
        error = cohort.probabilities.error(end, steps, greenwood=greenwood)
        diagnostics = self._checks.diagnose(cohort, end, times, value)
        kind: Kind = "survival" if opposite or start == end else "cdf"
        if opposite:
            value, error = 1 - value, error.scaled(-1.0)
        name = f"P({'alive' if opposite else STATES[end]} at t | {STATES[start]} at {s:g})"
        return grid.estimate(value, diagnostics, error=error, name=name, kind=kind)

    def markov_test(self) -> HypothesisTest:
        """Test whether the hazard of death, among the ill, depends on when they fell ill.

        Under the Markov property it does not. This is a log-rank-type test for trend in the rank
        of the time of illness, with delayed entry and a variance by subject or cluster. It may
        miss a dependence that rises and then falls.

        Returns
        -------
        HypothesisTest
            The statistic is positive if, at a given time, those who fell ill later die faster.
            ``details`` has the deaths ``observed`` and ``expected`` in each third of the ill.

        Examples
        --------
        >>> import gaptools as gt
        >>> test = gt.illness_death(gt.datasets.colon("compete")).markov_test()
        >>> list(test.details)
        ['fell ill', 'subjects', 'observed', 'expected']
        """
        (z, p), caveat = self._checks.markov_score, self._checks.markov_caveat()
        details = pd.DataFrame(self._checks.deaths_by_third())
        failure = "nobody dies while others, who fell ill at other times, live"
        test = HypothesisTest("Test of the Markov property", z, p, details, "z")
        return concluded(test, caveat, caveat, failure if np.isnan(z) else "")

    def plot(
        self,
        s: float = 0.0,
        ax: Axes | None = None,
        *,
        start: int = 0,
        stop: float | None = None,
        **style: Any,
    ) -> Axes:
        """Stack the state occupation probabilities, from a landmark to the end of follow-up.

        Times at which they are doubtful are hatched, in place of a warning.

        Parameters
        ----------
        s : float
            The landmark.
        ax : Axes, optional
            Where to draw; a new figure by default.
        start : {0, 1}
            The state at the landmark: well or ill.
        stop : float, optional
            Where to stop, if sooner than the end of follow-up.
        **style
            Passed to ``stackplot``, such as ``colors`` and ``labels``.
            ``note=False`` leaves out the note that explains the hatching.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> ax = gt.illness_death(gt.datasets.colon("compete")).plot(1, stop=7)
        """
        s = read_time("s", s)
        if not (is_whole_number(start) and start in (0, 1)):
            raise DataError(f"start must be 0 (well) or 1 (ill), not {start!r}.")
        if not self._states.occupants(start, s).any():
            raise DataError(f"Nobody is seen to be {STATES[start]} at {s:g}: nothing to draw.")
        cohort = self._cohort(start, s)
        last = float(cohort.alive.time.max())
        last = last if stop is None else min(last, read_time("stop", stop))
        if not exceeds(last, s):
            raise DataError(f"The plot would end at {last:g}, which is not after s = {s:g}.")
        steps = cohort.transitions.times[at_most(cohort.transitions.times, last)]
        t = np.union1d(steps if len(steps) <= _DRAWN_STEPS else [], np.linspace(s, last, 401))
        passed = count_at_most(cohort.transitions.times, t)
        ill, dead = (cohort.probabilities.of(end, passed) for end in (1, 2))
        # Death is identified for longest, and a thin layer is no reason for a flag.
        diagnostics = self._checks.diagnose(cohort, 2, t, dead)
        layers = np.array([1 - ill - dead, ill, dead])
        doubtful = np.broadcast_to(flag_values(diagnostics, None)[0] > 0, t.shape)
        unit = f" ({self.data.unit})" if self.data.unit else ""
        labels = f"Time from origin{unit}", f"Probability, given {STATES[start]} at {s:g}"
        return draw_stack(ax, t, layers, doubtful, labels, {"labels": STATES} | style)


def illness_death(
    data: GapData, *, markov: bool = False, extrapolate: bool = False
) -> IllnessDeath:
    """The probabilities of moving between the states 0 (well), 1 (ill) and 2 (dead).

    By default each question uses only those who were in its starting state at the landmark, and
    assumes only that censoring is independent. Illness and death at one time are a second gap of
    zero: the subject is dead from that time on, and is never counted among the ill.

    Parameters
    ----------
    data : GapData
        Two gaps: to illness, and from illness to death. Deaths without illness are competing
        events, so build the data with ``skipped="compete"``; values get a caveat if they were
        read as censorings. Weights and clusters are honoured.
    markov : bool
        Assume that the hazard of death, among the ill, does not depend on when they fell ill,
        and use everybody. Standard errors are then of Greenwood's type, unless there are weights or
        clusters. Values that differ from the landmark's get a caveat if the data contradict the
        assumption at the 1% level. A small study may be unable to, so the default is safer.
    extrapolate : bool
        Past follow-up, carry the probabilities on in place of NaN; and give no warning.

    Returns
    -------
    IllnessDeath
        Ask it for ``transition``, ``survival``, ``markov_test`` or ``plot``.

    References
    ----------
    Aalen and Johansen (1978); Putter and Spitoni (2018).

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.illness_death(gt.datasets.colon("compete"))
    >>> round(fit.transition(1, 2, 1, 3).value, 2)
    0.84
    """
    return IllnessDeath(data, markov, extrapolate)
