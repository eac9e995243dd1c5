"""When one subject decides too much of a regression, by an extreme value or a heavy weight."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError, muted
from gaptools._data import GapData
from gaptools._diagnostics.followup import FollowUp
from gaptools._diagnostics.regression import Problem
from gaptools._diagnostics.thresholds import (
    EXTREME_VALUE,
    HEAVY_WEIGHT,
    ORDINARY_MOVE,
    TOLERATED_MOVE,
    TOLERATED_MOVE_IF_HEAVY,
    TOLERATED_UNSEEN,
)
from gaptools._kernels.counting import ratio
from gaptools._kernels.sandwich import Sandwich
from gaptools._samples.stratum import Stratum

_RESCALE = (
    "Its value is extreme: check it, or use a scale with shorter tails. A logarithm stretches "
    "values near 0, so drop it there, and take one of values that are very large."
)
_CHECK = "Check its record, and report the fit both with and without it."


def influential_subjects(
    fit: Sandwich, data: GapData, weights: HeavyWeights | None
) -> Iterator[Problem]:
    """Name each subject whose removal would move a coefficient by much."""
    for subject, move, large in _large_moves(fit, weights):
        advice = [_RESCALE] if _extreme(fit, subject)[large].any() else []
        if weights is not None and subject in weights.late and weights.advice:
            advice.append(weights.advice)
        who = data._contents.who(np.array([subject]))
        moved = f"Leaving out {who} moves TERMS by up to {move[large].max():.1f} standard errors."
        yield Problem("few subjects", large, f"{moved} {' '.join(advice) or _CHECK}")


def _large_moves(
    fit: Sandwich, weights: HeavyWeights | None
) -> Iterator[tuple[int, Floats, Bools]]:
    """The subject who moves a term most, its move of every term, and which moves are too large."""
    usual = np.clip(ORDINARY_MOVE / np.sqrt(fit.subjects_with_events), TOLERATED_MOVE, 1)
    for subject in np.unique(fit.moves.argmax(axis=1)).tolist():
        move, tolerated = fit.moves[:, subject], usual
        if weights is not None and subject in weights.late:
            move, tolerated = weights.move(subject), min(usual, TOLERATED_MOVE_IF_HEAVY)
        if (large := move > TOLERATED_MOVE).any():
            large &= (move > tolerated) | _extreme(fit, subject)
        if large.any():
            yield subject, move, large


def _extreme(fit: Sandwich, subject: int) -> Bools:
    """The numeric terms in which a subject is far from the mean. A rare level is not extreme."""
    z = fit.cox.score.z
    own = np.abs(z[:, fit.subject == subject]).max(axis=1, initial=0)
    far = own > EXTREME_VALUE * z.std(axis=1)
    far[far] = [len(np.unique(term)) > 2 for term in z[far]]
    return np.asarray(far)


@dataclass(frozen=True, eq=False)
class HeavyWeights:
    """The censoring weights of a ``fit`` that counts the events of ``stratum`` up to ``end``.

    ``refit`` gives the same for the fit with another ``data`` or ``stop``.
    """

    fit: Sandwich
    data: GapData
    stratum: Stratum
    followup: FollowUp | None
    end: float
    refit: Callable[..., HeavyWeights]

    @cached_property
    def _onset(self) -> float:
        """The gap time from which weights are heavy, if any event has such a weight."""
        (Y, T, _, W), failed = self.stratum.arrays, self.fit.cox.score.sets.failed
        weight = W.censoring.weight(W.rows, W.step(Y + T, before=True))[failed]
        heavy = HEAVY_WEIGHT * float(np.median(weight))
        onset = float(np.min(W.censoring.horizon(W.rows, 1 / heavy) - Y))
        return onset if weight.max() > heavy else np.inf

    @cached_property
    def late(self) -> Ints:
        """The subjects who are still at risk by then."""
        return self.stratum.rows[self.stratum.gap > self._onset]

    def move(self, subject: int) -> Floats:
        """Late risk sets are small, and the last subjects set the end of follow-up, so the move
        can be twice what the influence values say. Where that could matter, we fit again.
        """
        move, fit = self.fit.moves[:, subject], self.fit
        if 2 * move.max() > TOLERATED_MOVE_IF_HEAVY:
            with suppress(DataError), muted():
                rest = self.refit(data=self.data.take(np.arange(len(self.data)) != subject)).fit.cox
                if len(rest.beta) == len(move) and not rest.infinite.any():
                    return ratio(np.abs(rest.beta - fit.cox.beta), fit.se)
        return move

    @cached_property
    def advice(self) -> str:
        """A ``stop`` that removes the flags and keeps half of the events, if there is one."""
        times = self.fit.cox.score.sets.times
        half = float(np.median(times))
        for stop in [self._onset, half] if half < self._onset < times.max() else [half]:
            with suppress(DataError), muted():
                other = self.refit(stop=float(f"{stop:.3g}"))
                if not (other._unseen or any(_large_moves(other.fit, other))):
                    return f"Set stop={stop:.3g} to keep the heavy weights out."
        return ""

    def problems(self) -> Iterator[Problem]:
        if self._unseen:
            share = f"About {self._unseen:.1%} of the events fall where few remain uncensored."
            bound = "given_at_most or " * bool(self.stratum.start.any())
            advice = self.advice or f"Lower {bound}stop= to keep the heavy weights out."
            yield Problem("unseen mass", True, f"{share} {advice}")

    @cached_property
    def _unseen(self) -> float:
        """The share of events in sparse follow-up, if it is large beside the standard error.

        Such follow-up may show no late event, so the hazard is taken to go on at its mean rate.
        """
        if self.followup is None:
            return 0.0
        score, share = self.fit.cox.score, 0.0
        cuts = score.sets.bounds[1:-1]
        parts = [np.split(each, cuts) for each in (score.sets.times, score.jumps, score.events)]
        for times, jumps, events in zip(*parts, strict=True):
            if len(times) and 0 < times[-1] < self.end < np.inf:
                later, rate = np.linspace(times[-1], self.end, 21), jumps.sum() / times[-1]
                times, jumps = np.append(times, later[1:]), np.append(jumps, rate * np.diff(later))
            if len(times):
                mass = -np.diff(np.exp(-np.cumsum(np.append(0, jumps))))
                unseen = float(ratio(mass @ self.followup.unseen(times), mass.sum()))
                share += unseen * events.sum() / score.events.sum()
        # The standard error of a proportion is at most 0.5 / sqrt(n).
        return share if share > TOLERATED_UNSEEN * 0.5 / np.sqrt(self.fit.events) else 0.0
