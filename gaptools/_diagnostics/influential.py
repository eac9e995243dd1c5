"""When one subject decides too much of a regression, by an extreme value or a heavy weight."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError, muted
from gaptools._data import GapData
from gaptools._diagnostics import thresholds
from gaptools._diagnostics.followup import FollowUp
from gaptools._diagnostics.regression import Problem, has_few_events
from gaptools._kernels.counting import ratio
from gaptools._kernels.cox import Sandwich
from gaptools._samples.stratum import Stratum

_RESCALE = (
    "Its value is extreme: check it, or use a scale with shorter tails. A logarithm stretches "
    "values near 0, so drop it there, and take one of values that are very large."
)
_CHECK = "Check it, and report the fit both with and without it."


@dataclass(frozen=True, eq=False)
class Influence:
    """Each subject's influence on ``fit``. ``refit`` gives the same for other data or options."""

    fit: Sandwich
    terms: tuple[str, ...]
    data: GapData
    refit: Callable[..., Self]

    def problems(self) -> Iterator[Problem]:
        """Name each subject whose removal moves a coefficient by much."""
        for subject, move, large in self._large_moves():
            advice = _RESCALE * bool(self._extreme(subject)[large].any())
            if self._has_heavy_weight(subject):
                advice = f"{advice} {self._stop_advice}".strip()
            record = self.data._contents.where(np.array([subject]))
            moved = f"moves TERMS by up to {move[large].max():.1f} standard errors"
            message = f"Leaving out the record {record} {moved}. {advice or _CHECK}"
            yield Problem("few subjects", large, message)

    def _large_moves(self) -> Iterator[tuple[int, Floats, Bools]]:
        """Each subject who moves a term too far, its move of every term, and which those are."""
        fit = self.fit
        if fit.cox.infinite.any() or has_few_events(fit):
            return
        ordinary = thresholds.ORDINARY_MOVE / np.sqrt(fit.subjects_with_events)
        usual = np.clip(ordinary, thresholds.TOLERATED_MOVE, 1)
        # Nobody reads a basis's coefficients one by one, and those at its edges always move much.
        in_basis = [bool(re.search(r"\b(bs|cr|poly)\(", term)) for term in self.terms]
        suspects = np.flatnonzero(fit.moves.max(axis=0) > thresholds.TOLERATED_MOVE)
        for subject in np.union1d(suspects, fit.moves.argmax(axis=1)).tolist():
            most, tolerated = thresholds.MOVE_OVER_INFLUENCE * fit.moves[:, subject], usual
            if self._has_heavy_weight(subject):
                tolerated = min(usual, thresholds.TOLERATED_MOVE_IF_HEAVY)
            if most.max() > thresholds.TOLERATED_MOVE:
                tolerated = np.where(self._extreme(subject), thresholds.TOLERATED_MOVE, tolerated)
            tolerated = np.where(in_basis, np.inf, tolerated)
            if (most > tolerated).any() and ((move := self._move(subject)) > tolerated).any():
                yield subject, move, move > tolerated

    def _move(self, subject: int) -> Floats:
        """By fitting again, if the same terms can be fitted without the subject."""
        others, cox = np.arange(len(self.data)) != subject, self.fit.cox
        with suppress(DataError), muted():
            rest = self.refit(data=self.data.take(others)).fit.cox
            if len(rest.beta) == len(cox.beta) and not rest.infinite.any():
                return ratio(np.abs(rest.beta - cox.beta), self.fit.se)
        return self.fit.moves[:, subject]

    def _extreme(self, subject: int) -> Bools:
        """The terms in which a subject is far from the mean. A rare level is not extreme."""
        z = self.fit.cox.score.z
        own = np.abs(z[:, self.fit.subject == subject]).max(axis=1, initial=0)
        far = own > thresholds.EXTREME_VALUE * z.std(axis=1)
        far[far] = [len(np.unique(term)) > 2 for term in z[far]]
        return np.asarray(far)

    def _has_heavy_weight(self, subject: int) -> bool:
        return False

    @cached_property
    def _stop_advice(self) -> str:
        return ""


@dataclass(frozen=True, eq=False)
class WeightedInfluence(Influence):
    """With censoring weights, for a fit that counts the events of ``stratum`` up to ``end``."""

    stratum: Stratum
    followup: FollowUp | None
    end: float

    def problems(self) -> Iterator[Problem]:
        if self._unseen:
            share = f"About {self._unseen:.1%} of the events fall where few remain uncensored."
            bound = "given_at_most or " * bool(self.stratum.start.any())
            advice = self._stop_advice or f"Lower {bound}stop= to keep the heavy weights out."
            yield Problem("unseen mass", True, f"{share} {advice}")
        yield from super().problems()

    @cached_property
    def _onset(self) -> float:
        """The gap time from which weights are heavy, if any event has such a weight."""
        (Y, T, _, W), failed = self.stratum.arrays, self.fit.cox.score.sets.failed
        weight = W.censoring.weight(W.rows, W.step(Y + T, before=True))[failed]
        heavy = thresholds.HEAVY_WEIGHT * float(np.median(weight))
        onset = float(np.min(W.censoring.horizon(W.rows, 1 / heavy) - Y))
        return onset if weight.max() > heavy else np.inf

    def _has_heavy_weight(self, subject: int) -> bool:
        return subject in self.stratum.rows[self.stratum.gap > self._onset]

    @cached_property
    def _stop_advice(self) -> str:
        """A ``stop`` that removes the flags and keeps half of the events, if there is one."""
        times = self.fit.cox.score.sets.times
        half = float(np.median(times))
        for stop in [self._onset, half] if half < self._onset < times.max() else [half]:
            with suppress(DataError), muted():
                other = self.refit(stop=float(f"{stop:.3g}"))
                if not (other._unseen or has_few_events(other.fit) or any(other._large_moves())):
                    return f"Set stop={stop:.3g} to keep the heavy weights out."
        return ""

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
        tolerated = thresholds.TOLERATED_UNSEEN * 0.5 / np.sqrt(self.fit.events)
        return share if share > tolerated else 0.0
