"""What a mean count of events rests on, and the events that its data may leave out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.ties import at_most, count_at_most, count_below
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.pooled_gaps import looks_truncated, why_truncated
from gaptools._diagnostics.thresholds import COUNT_EVENTS_FACTOR, Needs
from gaptools._kernels.counting import ROUNDING, kish
from gaptools._kernels.steps import Steps
from gaptools._samples.histories import Histories


def satterthwaite_df(influence: Floats) -> float:
    """The degrees of freedom of a sum of squared influence values, few if they have long tails."""
    squares = influence**2
    variance = len(squares) * float(squares.var())
    return 2 * float(squares.sum()) ** 2 / variance if variance > 0 else np.inf


@dataclass(frozen=True, eq=False)
class CountChecks:
    """The events in ``rows``, behind a mean count."""

    rows: Histories

    @cached_property
    def events(self) -> tuple[Floats, Floats]:
        """The events' times, and their effective number after each.

        That number is Kish's for the subjects' counts: many events of one subject are worth few.
        """
        seen = np.flatnonzero(self.rows.event)
        seen = seen[np.argsort(self.rows.stop[seen], kind="stable")]
        w = self.rows.w[self.rows.subject[seen]]
        squares = np.cumsum(w**2 * (2 * self.rows.number[seen] + 1))
        return self.rows.stop[seen], np.append(0.0, kish(np.cumsum(w), squares))

    def _missing(self, t: Floats) -> Floats:
        """Roughly, the mean number of events by t that came after full series and are not held."""
        rows = self.rows
        last = rows.data._end()[0]
        stopped = rows.full & (at_most(rows.end, last) | rows.cut | looks_truncated(rows))
        last, w = last[stopped], rows.w[stopped]
        order = np.argsort(last)
        passed = count_below(last[order], t)
        filled, when = (np.append(0.0, np.cumsum(x[order]))[passed] for x in (w, w * last))
        rate = rows.data._width * w.sum() / max(float(w @ last), ROUNDING)
        return np.asarray(rate * (filled * np.minimum(t, rows.end.max()) - when) / rows.sample.n)

    def diagnose(self, followup: Diagnostics, steps: Steps, t: Floats, needs: Needs) -> Diagnostics:
        """Add what is particular to a count to the diagnostics of its ``followup``."""
        (times, effective), bias = self.events, self._missing(t)
        mean, error = steps.survival(t)
        assert error is not None
        return replace(
            followup,
            bias=bias,
            cause=why_truncated(self.rows),
            probability=np.exp(-mean),  # of no event yet, in a Poisson process
            events=effective[count_at_most(times, t)],
            needs=Needs(events=COUNT_EVENTS_FACTOR * needs.events),
            se=np.sqrt(error.variance(len(t))) if bias.any() else None,
        )
