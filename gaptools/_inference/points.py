"""Groups' estimates at the same points, side by side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaptools._base.arrays import Bools
from gaptools._base.errors import DataError, muted
from gaptools._diagnostics.comparisons import caveat_of_flags, too_sparse
from gaptools._inference.alignment import SubjectAlignment, against, check_units
from gaptools._inference.contrasts import Contrast, GroupEstimates
from gaptools._inference.proportions import usable_size
from gaptools._inference.quantile_difference import QuantileDifference
from gaptools._kernels.counting import Sample
from gaptools._results.estimate import Estimate
from gaptools._results.hypothesis import HypothesisTest, chi_squared, concluded, failed, varying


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
                raise DataError(
                    f"Groups {self._labels[0]!r} and {label!r} are estimated at different points. "
                    "Ask the same question of each."
                )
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
        return self._groups.difference(self._estimates[0]._name, "difference()")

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
            difference = self._groups.difference(self._estimates[0]._name, "difference()")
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
        labels, first = list(self._labels), self._estimates[0]
        reference = labels.pop(self._reference)
        points = f"{first._value.size} point{'s' * (first._value.size > 1)}"
        others = ", ".join(map(repr, labels))
        return f"<Comparison of {others} with {reference!r}: {first._name} at {points}>"


def _points(estimate: Estimate) -> list[tuple[str, object]]:
    return [(name, points.tolist()) for name, points in estimate._axes.items()]
