"""`compare`, and the questions that can be asked of groups' curves or of their estimates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Seed
from gaptools._base.errors import DataError, muted
from gaptools._diagnostics.comparisons import caveat_of_flags, too_sparse
from gaptools._inference.alignment import Pairs, SubjectAlignment, against, check_units
from gaptools._inference.contrasts import Contrast, GroupEstimates
from gaptools._inference.groups import Groups
from gaptools._inference.log_rank import log_rank
from gaptools._inference.proportions import usable_size
from gaptools._inference.quantile_difference import QuantileDifference
from gaptools._inference.supremum import Supremum
from gaptools._kernels.counting import Sample
from gaptools._results.band import DifferenceBand
from gaptools._results.curve import BaseCurve, Curve
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, read_horizons
from gaptools._results.hypothesis import HypothesisTest, chi_squared, concluded, failed, varying

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Contrasts between curves, and tests that they are equal. `compare` returns one.

    Examples
    --------
    >>> import gaptools as gt
    >>> a, b = gt.kaplan_meier([1, 2, 5], [1, 1, 0]), gt.kaplan_meier([2, 3, 4], [1, 1, 0])
    >>> gt.compare({"a": a, "b": b})
    <Comparison of 'b' with 'a', identifiable to 4>
    """

    _groups: Groups
    _reference: int

    @property
    def limit(self) -> float:
        """The end of the range of times that every group identifies."""
        return min(curve.limit for curve in self._groups.curves)

    @property
    def _pairs(self) -> Pairs:
        return against(self._reference, len(self._groups))

    def _areas(self, tau: ArrayLike) -> GroupEstimates:
        return self._groups.estimates(self._pairs, Grid(tau=read_horizons(tau)), area=True)

    def difference(self, t: ArrayLike) -> Contrast:
        """Each group's survival, cumulative incidence or mean count at ``t``, less the reference's.

        Parameters
        ----------
        t : float or array_like
            Times. Past the follow-up of either group a contrast is NaN, with a warning.

        Returns
        -------
        Estimate
            It also has ``p_value``, which is below 0.05 exactly when the 95% confidence interval
            excludes zero. With three or more groups, a first axis runs over those other than the
            reference. It is doubtful where either curve is. The interval is Wald's, or where a
            group has fewer than ten effective events or survivors, that of the likelihood ratio.

        Examples
        --------
        >>> import gaptools as gt
        >>> a, b = gt.kaplan_meier([1, 2], [1, 1]), gt.kaplan_meier([1, 3, 4, 5], [1, 1, 1, 1])
        >>> gt.compare({"a": a, "b": b}).difference([1, 3]).value.round(2).tolist()
        [0.25, 0.5]
        """
        return self._groups.estimates(self._pairs, Grid(t=t)).difference("difference(t)")

    def ratio(self, t: ArrayLike) -> Contrast:
        """Each group's survival, cumulative incidence or mean count at ``t``, over the reference's.

        For cumulative incidences this is the risk ratio. The result's title says what was divided.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        Estimate
            Shaped as for `difference`, with ``p_value``, and with confidence intervals on the log
            scale. ``se`` is that of the ratio itself. Where either group's estimate is within a
            standard error of zero the ratio is NaN, with a warning and the reason in its row.

        Examples
        --------
        >>> import gaptools as gt
        >>> arms = gt.datasets.cgd().groupby("arm")
        >>> ratio = gt.compare({arm: gt.mean_events(d) for arm, d in arms.items()}).ratio(300)
        >>> round(ratio.value, 2), ratio.p_value < 0.01
        (0.31, True)
        """
        return self._groups.estimates(self._pairs, Grid(t=t)).ratio("ratio(t)")

    def restricted_mean_difference(self, tau: ArrayLike) -> Contrast:
        """Each group's mean of min(T, ``tau``), less the reference group's.

        For cumulative incidences this is minus the difference in the time lost to the cause.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons.

        Returns
        -------
        Estimate
            Shaped as for `difference`, with ``p_value``.

        Examples
        --------
        >>> import gaptools as gt
        >>> a, b = gt.kaplan_meier([1, 2], [1, 1]), gt.kaplan_meier([1, 3, 4, 5], [1, 1, 1, 1])
        >>> round(gt.compare({"a": a, "b": b}).restricted_mean_difference(4).value, 2)
        1.5
        """
        return self._areas(tau).difference("restricted_mean_difference(tau)")

    def restricted_mean_ratio(self, tau: ArrayLike) -> Contrast:
        """Each group's `Curve.restricted_mean`, over the reference group's.

        Parameters
        ----------
        tau : float or array_like
            Finite horizons.

        Returns
        -------
        Estimate
            As for `ratio`.

        Examples
        --------
        >>> import gaptools as gt
        >>> a, b = gt.kaplan_meier([1, 2], [1, 1]), gt.kaplan_meier([1, 3, 4, 5], [1, 1, 1, 1])
        >>> round(gt.compare({"a": a, "b": b}).restricted_mean_ratio(4).value, 2)
        2.0
        """
        return self._areas(tau).ratio("restricted_mean_ratio(tau)")

    def quantile_difference(self, p: ArrayLike) -> Contrast:
        """Each group's `Curve.quantile`, less the reference group's.

        The confidence interval holds the differences between all pairs of times at which the two
        curves are jointly consistent with ``p`` (Su and Wei, 1993). It needs no density, allows
        for ties and shared subjects, and is somewhat conservative: 95% intervals covered 96 to 98%
        in simulations. A limit is infinite if a curve may never reach ``p``.

        Parameters
        ----------
        p : float or array_like
            Probabilities, above 0 and at most 1; 0.5 compares the medians.

        Returns
        -------
        Estimate
            Shaped as for `difference`, with ``p_value``. ``se`` is the width of the 95% interval
            over 2 x 1.96. Where a curve does not reach ``p`` the difference is NaN, with a warning
            and the reason in its row.

        Examples
        --------
        >>> import gaptools as gt
        >>> a, b = (gt.kaplan_meier(range(k, k + 99), [1] * 99) for k in (1, 21))
        >>> medians = gt.compare({"a": a, "b": b}).quantile_difference(0.5)
        >>> medians.value, [round(limit) for limit in medians.interval()]
        (20.0, [6, 34])
        """
        if self._groups.of_counts:
            raise DataError("Mean counts have no quantiles. Use difference(t) or ratio(t).")
        quantiles = self._groups.quantiles(self._pairs, p)
        return quantiles.explained(QuantileDifference(quantiles, self._groups.states))

    def log_rank(self, stop: float | None = None) -> HypothesisTest:
        """Test that all the curves are equal, against hazards that do not cross.

        Each group's hazard, less the pooled hazard, is summed with the numbers at risk as
        weights. The variance comes from influence values, with its binomial part taken at the
        pooled hazard. For Kaplan-Meier curves this is exactly the ordinary log-rank test.
        Each group takes part for as long as its own curve is identified.
        For cumulative incidences it compares subdistribution hazards, as Gray's test does.
        For mean counts it is Ghosh and Lin's score, with rates in place of hazards; each group's
        variance is scaled by its expected over its observed events, and the p-value allows for the
        noise in that variance, as Welch's does.
        For weighted curves the work grows as the subjects times the distinct observed times.

        Parameters
        ----------
        stop : float, optional
            The last time that counts; by default the last at which two groups are identified.

        Returns
        -------
        HypothesisTest
            A chi-squared statistic. ``details`` has each group's ``subjects``, and the
            ``observed`` and ``expected`` events that its own and the pooled hazard imply.
            With sampling weights, these are on the scale of the group's effective size.

        Examples
        --------
        >>> import gaptools as gt
        >>> arms = gt.datasets.colon().groupby("arm")
        >>> recurrence = {
        ...     arm: gt.kaplan_meier(arms[arm].times[:, 0], arms[arm].events[:, 0])
        ...     for arm in ["Obs", "Lev+5FU"]
        ... }
        >>> round(gt.compare(recurrence).log_rank().statistic, 1)
        19.1
        """
        return log_rank(self._groups, stop)

    def kolmogorov_smirnov(
        self,
        start: float | None = None,
        stop: float | None = None,
        *,
        draws: int = 2000,
        seed: Seed = None,
    ) -> HypothesisTest:
        """Test that all the curves are equal, against a difference at any time in a range.

        At each time, two curves are compared as two proportions are: by a likelihood ratio
        against their pooled value, on their effective numbers of subjects. In large samples that
        is their difference in standard errors. The statistic is the largest of these, over all
        times and pairs, and its null distribution is drawn from the curves' covariance.

        Parameters
        ----------
        start, stop : float, optional
            The range. By default it is what the ranges of `Curve.band` have in common, or
            else the stretch between them. The curves are read at up to 500 of their steps.
        draws : int
            The number of draws. The p-value is at least 1 / (draws + 1).
        seed : int or Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        HypothesisTest
            ``details`` has, for each pair, the time ``t`` of the largest standardised
            difference, with that ``difference`` and its ``se``.

        Examples
        --------
        >>> import gaptools as gt
        >>> arms = gt.datasets.colon().groupby("arm")
        >>> curves = {arm: gt.schaubel_cai(d).given_at_most(5) for arm, d in arms.items()}
        >>> len(gt.compare(curves).kolmogorov_smirnov(0.25, 2, seed=1).details)
        3
        """
        pairs = list(combinations(range(len(self._groups)), 2))
        return Supremum(self._groups, pairs, start, stop, draws).test(seed)

    def band(
        self,
        start: float | None = None,
        stop: float | None = None,
        *,
        level: float = 0.95,
        draws: int = 2000,
        seed: Seed = None,
    ) -> DifferenceBand:
        """A simultaneous confidence band for every difference from the reference, over a range.

        The band holds the differences that the likelihood ratio of `kolmogorov_smirnov` does not
        reject, so for survival it stays within 1. With two groups, it leaves zero when that test
        rejects. It is doubtful where either curve is.

        Parameters
        ----------
        start, stop, draws, seed
            As for `kolmogorov_smirnov`.
        level : float
            The confidence level.

        Returns
        -------
        DifferenceBand
            A DataFrame with the columns ``contrast``, ``t``, ``estimate``, ``low`` and ``high``.

        Examples
        --------
        >>> import gaptools as gt
        >>> arms = gt.datasets.colon().groupby("arm")
        >>> curves = {arm: gt.schaubel_cai(d).given_at_most(5) for arm, d in arms.items()}
        >>> sorted(set(gt.compare(curves).band(0.25, 2, seed=1)["contrast"]))
        ['Lev - Obs', 'Lev+5FU - Obs']
        """
        return Supremum(self._groups, self._pairs, start, stop, draws).band(level, seed)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        start: float | None = None,
        stop: float | None = None,
        level: float = 0.95,
        draws: int = 2000,
        seed: Seed = None,
        **style: Any,
    ) -> Axes:
        """Draw each difference from the reference inside its simultaneous confidence `band`.

        The line is broken where the band is doubtful, in place of a warning.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.
        start, stop, level, draws, seed
            As for `band`.
        **style
            Passed to `Band.plot`, such as ``note`` and ``color``.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> arms = gt.datasets.colon().groupby("arm")
        >>> curves = {arm: gt.schaubel_cai(d).given_at_most(5) for arm, d in arms.items()}
        >>> ax = gt.compare(curves).plot(seed=1)
        """
        with muted():
            band = self.band(start, stop, level=level, draws=draws, seed=seed)
        return band.plot(ax, **style)

    def __repr__(self) -> str:
        identifiable = f", identifiable to {self.limit:.4g}" if np.isfinite(self.limit) else ""
        return f"<{_versus(self._groups.labels, self._reference)}{identifiable}>"


@dataclass(frozen=True, eq=False, repr=False)
class PointComparison:
    """Differences between groups' estimates at chosen points. `compare` returns one.

    Examples
    --------
    >>> import gaptools as gt
    >>> arms = gt.datasets.colon().groupby("arm")
    >>> gt.compare({arm: gt.lin_sun_ying(d).cdf([1, 2], 2) for arm, d in arms.items()})
    <Comparison of 'Lev', 'Lev+5FU' with 'Obs': P(T1 <= t1, T2 <= t2) at 2 points>
    """

    _labels: tuple[str, ...]
    _estimates: tuple[Estimate, ...]
    _reference: int
    _paired: bool | None = None

    def __post_init__(self) -> None:
        for label, estimate in zip(self._labels, self._estimates, strict=True):
            if estimate._sample is None or estimate._sample.origin is None:
                raise DataError(
                    f"The estimate of {label!r} does not come from one fit, so its subjects are "
                    "unknown. Compare the fits' own estimates, or bootstrap the whole contrast."
                )
            if _points(estimate) != _points(self._estimates[0]):
                raise DataError(f"Group {label!r} is at different points. Ask the same of each.")
        check_units(self._samples)

    @property
    def _samples(self) -> list[Sample]:
        return [each._sample for each in self._estimates if each._sample is not None]

    @cached_property
    def _groups(self) -> GroupEstimates:
        labels, estimates = self._labels, self._estimates
        return GroupEstimates(
            labels,
            estimates,
            against(self._reference, len(labels)),
            SubjectAlignment.of(self._samples, self._paired),
            [("no estimate", "an estimate is NaN")] * len(labels),
            caveat_of_flags(labels, np.array([each._flags.ravel() for each in estimates])),
            1.0 if all(each._kind in ("survival", "cdf") for each in estimates) else None,
        )

    def difference(self) -> Contrast:
        """Each group's estimates, less the reference group's.

        Returns
        -------
        Estimate
            As for `Comparison.difference`. It is NaN, or doubtful, where either estimate is.
            Quantiles are compared as by `Comparison.quantile_difference`.

        Examples
        --------
        >>> import gaptools as gt
        >>> arms = gt.datasets.colon().groupby("arm")
        >>> joint = {arm: gt.lin_sun_ying(d).cdf([1, 2], [1, 2, 3]) for arm, d in arms.items()}
        >>> gt.compare(joint).difference().value.shape
        (2, 2, 3)
        """
        states = [each._quantiles_of for each in self._estimates if each._quantiles_of is not None]
        if len(states) == len(self._estimates):
            return self._groups.explained(QuantileDifference(self._groups, states))
        return self._groups.difference("difference()")

    def wald(self) -> HypothesisTest:
        """Test that the groups are equal at all the points at once.

        The statistic is the differences' quadratic form in their inverse covariance. Choose a
        few points, well apart: each costs a degree of freedom and needs subjects of its own.

        Returns
        -------
        HypothesisTest
            A chi-squared statistic. ``details`` is the table of `difference`.

        Examples
        --------
        >>> import gaptools as gt
        >>> arms = gt.datasets.colon().groupby("arm")
        >>> joint = {arm: gt.lin_sun_ying(d).cdf([1, 2], 3) for arm, d in arms.items()}
        >>> gt.compare(joint).wald().p_value < 0.05
        True
        """
        with muted():
            difference = self._groups.difference("difference()")
        score = np.nan_to_num(difference._value.ravel())
        covariance = np.nan_to_num(difference._sampling_error().covariance(score.size))
        name = f"Wald test of equal {self._estimates[0]._name}"
        test = chi_squared(name, score, covariance, difference.to_frame(), difference._clusters)
        if np.isnan(difference._value).any():
            return failed(test, "an estimate is NaN at one of the points, so leave that point out")
        if np.isnan(test.statistic):
            return failed(test, "the differences have no variance, or too few clusters to find it")
        sparse = self._sparse() if self._groups.ceiling else False
        caveat = caveat_of_flags(self._labels, self._groups.stacked("_flags"), sparse)
        return concluded(test, caveat, caveat)

    def _sparse(self) -> Bools:
        errors = (each._sampling_error().by_influence() for each in self._estimates)
        own = [error.covariance(self._estimates[0]._value.size) for error in errors]
        directions = varying(np.sum(own, axis=0))[1]
        least = [np.linalg.eigvalsh(directions.T @ each @ directions)[0] for each in own]
        return too_sparse(np.array(least), usable_size(self._groups.stacked("_size").min(axis=1)))

    def __repr__(self) -> str:
        first = self._estimates[0]
        points = f"{first._value.size} point{'s' * (first._value.size > 1)}"
        return f"<{_versus(self._labels, self._reference)}: {first._name} at {points}>"


def _points(estimate: Estimate) -> list[tuple[str, object]]:
    return [(name, points.tolist()) for name, points in estimate._axes.items()]


def _versus(labels: tuple[str, ...], reference: int) -> str:
    others = labels[:reference] + labels[reference + 1 :]
    return f"Comparison of {', '.join(map(repr, others))} with {labels[reference]!r}"


@overload
def compare(
    curves: Mapping[Any, BaseCurve], *, reference: Any = None, paired: bool | None = None
) -> Comparison: ...
@overload
def compare(
    curves: Mapping[Any, Estimate], *, reference: Any = None, paired: bool | None = None
) -> PointComparison: ...
def compare(
    curves: Mapping[Any, Any], *, reference: Any = None, paired: bool | None = None
) -> Comparison | PointComparison:
    """Compare two or more groups: their curves, or their estimates at the same points.

    Fit each group alone, so that it has its own censoring distribution. Standard errors come
    from influence values. Groups that share subjects or clusters have their covariance counted.

    Parameters
    ----------
    curves : mapping
        From each group's label to its `Curve`, to its `mean_events`, or to its `Estimate`, such as
        ``fit.cdf(t1, t2)``. Labels are shown as text.
    reference : label, optional
        The group that differences are taken from; by default the first.
    paired : bool, optional
        Whether the groups share subjects; by default this is inferred, as the notes say. True
        matches subjects by id, or without ids by their records, or else row by row. False takes
        them all to be different people, although they may still share clusters.

    Returns
    -------
    Comparison or PointComparison
        The first for curves and mean counts, and the second for estimates.

    Notes
    -----
    By default, shared subjects are recognised whatever their weights. The margins of one
    `PairedData` are matched pair by pair. Data with ids are matched by id, if more records under
    those ids agree than chance would explain. Data without ids are matched row by row if nearly
    all records agree, or else by their equal records, which fails on coarse times. Curves fitted
    to plain arrays are independent. Two different outcomes of the same subjects have different
    records, and therefore need ``paired=True``.
    Clusters with the same label are one cluster.

    A curve given T1 <= t1 averages over its group's own first gaps. So groups with different
    first gaps can differ, although T2 given T1 has the same law in all of them.

    Groups that were randomised at the origin are no longer randomised among those who have a
    first event. A difference between conditional curves is not by itself a causal effect.

    Examples
    --------
    >>> import gaptools as gt
    >>> arms = gt.datasets.colon().groupby("arm")
    >>> fits = {arm: gt.lin_sun_ying(arms[arm]) for arm in ["Obs", "Lev+5FU"]}
    >>> curves = {arm: fit.given_at_most(5) for arm, fit in fits.items()}
    >>> round(gt.compare(curves).difference(1).value, 1)
    -0.2
    >>> round(gt.compare({arm: fit.cdf(2, 3) for arm, fit in fits.items()}).difference().value, 1)
    -0.1
    """
    example = "{arm: gt.gap_survival(d, given_at_most=5) for arm, d in groups.items()}"
    if not isinstance(curves, Mapping) or len(curves) < 2:
        raise DataError(f"compare needs a dict of two or more curves, such as {example}.")
    members: tuple[Any, ...] = tuple(curves.values())
    kind = next((each for each in (Estimate, Curve) if isinstance(members[0], each)), BaseCurve)
    for label, member in curves.items():
        if not isinstance(member, kind) or (kind is BaseCurve and isinstance(member, Curve)):
            raise DataError(
                f"Group {label!r} is a {type(member).__name__}. Fit each group and ask each for "
                f"a Curve, as in {example}, or each for an Estimate, such as fit.cdf(1, 1). "
                "Mean counts are compared only with each other."
            )
    labels = tuple(map(str, curves))
    if len(set(labels)) < len(labels):
        raise DataError(f"The labels {list(curves)} are not all different as text.")
    if reference is not None and str(reference) not in labels:
        raise DataError(f"reference must be one of {list(labels)}, not {reference!r}.")
    if paired not in (None, True, False):
        raise DataError(f"paired must be True, False or None, not {paired!r}.")
    paired = None if paired is None else bool(paired)
    first = 0 if reference is None else labels.index(str(reference))
    if kind is Estimate:
        return PointComparison(labels, members, first, paired)
    groups = Groups(labels, members, paired)
    check_units([state.sample for state in groups.states])
    if paired:
        _ = groups.alignment  # Subjects who cannot be matched are refused here, and not later.
    return Comparison(groups, first)
