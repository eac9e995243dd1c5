"""The robust variance of a Cox fit, and its correction for few informative subjects or clusters.

The correction follows Bell and McCaffrey (2002). The Cox fit is treated as the Poisson regression
that it resembles, with each row's expected number of events as its working variance. A unit, which
is a cluster or else a subject, pulls the fit towards itself, so its squared influence value is too
small by the factor 1 - h, where h is its leverage. The degrees of freedom are Satterthwaite's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._kernels.counting import Sample, effective_size, kish, ratio
from gaptools._kernels.cox import Cox, inverse
from gaptools._kernels.influence import by_group

_MOST_LEVERAGE = 0.99  # a unit that alone decides a term has 1, which cannot be divided out
_NEGLIGIBLE_LEVERAGE = 0.002  # an average so small changes a standard error by 0.1%


class Informing(NamedTuple):
    """What informs one estimate: each unit's ``leverage``, and the effective number of events."""

    leverage: Floats | float
    df: float
    events: float


@dataclass(frozen=True, eq=False)
class Sandwich:
    """The fit ``cox`` to rows that belong to the subjects ``subject`` of ``sample``."""

    cox: Cox
    sample: Sample
    subject: Ints

    def by_unit(self, influence: Floats) -> Floats:
        """Influence values, summed within clusters if there are any."""
        clusters = self.sample.clusters
        return influence if clusters is None else by_group(influence, clusters, clusters.max() + 1)

    def covariance(self, influence: Floats) -> Floats:
        by_unit = self.by_unit(influence)
        return np.asarray(by_unit @ by_unit.T)

    @cached_property
    def se(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.covariance(self.cox.influence))))

    @cached_property
    def subjects(self) -> int:
        return int(np.count_nonzero(np.bincount(self.subject)))

    @cached_property
    def _event_weights(self) -> Floats:
        sets = self.cox.score.sets
        return np.bincount(self.subject[sets.failed], sets.failed_weight).astype(float)

    @cached_property
    def events(self) -> float:
        """The effective number of subjects who have an event, however many they have."""
        return effective_size(self._event_weights)

    @property
    def subjects_with_events(self) -> int:
        return int(np.count_nonzero(self._event_weights))

    @cached_property
    def _most_df(self) -> float:
        """By Satterthwaite's rule a sum of d squared martingale residuals has about d degrees of
        freedom if events are rare, and d / 4 if nobody is censored (an exponential has kurtosis 9).
        """
        share = self.subjects_with_events / self.subjects
        return float(min(self.events / (1 + 3 * share), self.sample.cluster_count - 1))

    @cached_property
    def _working_model(self) -> tuple[Floats, Floats, Floats]:
        """Each row's expected events; its regressors, which are 1 and z less the means of the risk
        sets that it was in; and the inverse of their information.
        """
        score = self.cox.score
        expected = score.expected
        means = ratio(score.expected_sums(score.mean), expected)
        x = np.vstack([np.ones(len(expected)), score.z - means])
        return expected, x, inverse((x * expected) @ x.T)

    @cached_property
    def moves(self) -> Floats:
        """About how far each term moves, in standard errors, if each subject is left out."""
        expected, x, covariance = self._working_model
        by_row = expected * np.einsum("ji,ji->i", covariance @ x, x)
        leverage = np.minimum(np.bincount(self.subject, by_row, self.sample.n), _MOST_LEVERAGE)
        return ratio(np.abs(self.cox.influence) / (1 - leverage), self.se[:, None])

    def informing(self, contrast: Floats) -> Informing:
        """For the estimate ``contrast @ (log baseline hazard, beta)``."""
        expected, x, covariance = self._working_model
        unit = self.subject if self.sample.clusters is None else self.sample.clusters[self.subject]
        count = self.sample.n if self.sample.clusters is None else self.sample.clusters.max() + 1
        u = contrast @ covariance @ x
        by_row = expected * u**2
        variance, W = np.bincount(unit, by_row, count), self.cox.score.sets.failed_weight
        events = float(kish(variance.sum(), by_row @ u**2) * W.sum() / (W @ W))
        leverage: Floats | float = 0.0
        df = effective_size(variance.astype(float))
        if df * _NEGLIGIBLE_LEVERAGE < len(x):
            # Residuals have the covariance diag(variance) - pull' covariance pull, between units.
            pull = by_group(x * (expected * u), unit, count)
            fitted = np.einsum("ju,ju->u", covariance @ pull, pull)
            leverage = np.clip(ratio(fitted, variance), 0, _MOST_LEVERAGE)
            own, fitted = variance / (1 - leverage), fitted / (1 - leverage)
            shared = covariance @ (pull / (1 - leverage)) @ pull.T
            df = float(
                kish(np.sum(own - fitted), own @ (own - 2 * fitted) + np.sum(shared * shared.T))
            )
        return Informing(leverage, df, events)

    def degrees_of_freedom(self, informing: Informing) -> float:
        return max(min(informing.df, self._most_df), 1.0)

    @cached_property
    def by_term(self) -> list[Informing]:
        with np.errstate(all="ignore" if self.cox.infinite.any() else None):
            return [self.informing(row) for row in np.eye(len(self.cox.beta) + 1)[1:]]

    @cached_property
    def df(self) -> Floats:
        """The degrees of freedom of each coefficient."""
        return np.array([self.degrees_of_freedom(each) for each in self.by_term])

    @cached_property
    def corrected_se(self) -> Floats:
        """The standard errors from which confidence intervals are built."""
        parts = zip(self.by_unit(self.cox.influence), self.by_term, strict=True)
        return np.sqrt([np.sum(phi**2 / (1 - each.leverage)) for phi, each in parts])
