"""Differences and ratios between groups' estimates, with their intervals and p-values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.arrays import Bools, Floats
from gaptools._diagnostics.comparisons import graver, near_zero
from gaptools._diagnostics.flags import REASONS
from gaptools._diagnostics.thresholds import FEW_FOR_WALD
from gaptools._inference.alignment import Pairs, SubjectAlignment, by_pair
from gaptools._inference.proportions import TwoProportions, proportions_of
from gaptools._kernels.influence import SamplingError
from gaptools._results.estimate import Estimate, announce, float_or_array
from gaptools._results.intervals import Scale, critical_value, satterthwaite, two_sided_p

BOOTSTRAP_CALL = "gt.compare(<the groups, fitted to d>)"
_NEAR_ZERO = "the estimate is within a standard error of zero, so ask for the difference"


def contrast_labels(labels: Sequence[str], pairs: Pairs, sign: str = "-") -> list[str]:
    return [f"{labels[b]} {sign} {labels[a]}" for a, b in pairs]


class Contrast(Estimate):
    """An `Estimate` of differences or ratios between groups, which also has p-values.

    The questions of a `Comparison` return one.

    Examples
    --------
    >>> import gaptools as gt
    >>> groups = gt.gap_survival(gt.datasets.colon(), given_at_most=5, by="arm")
    >>> (groups.compare("Obs").restricted_mean_ratio(3).p_value < 0.05).tolist()
    [False, True]
    """

    _why_nan: NDArray[np.object_] | str = ""

    def __init__(
        self, groups: "GroupEstimates", value: Floats, name: str, call: str, **options: Any
    ) -> None:
        # ``value`` has a row for each pair of groups.
        first, sign = groups.estimates[0], "/" if options.get("kind") == "ratio" else "-"
        labels = contrast_labels(groups.labels, groups.pairs, sign)
        flags = graver(by_pair(groups.stacked("_flags"), groups.pairs)) * ~np.isnan(value)
        super().__init__(
            value,
            {"contrast": labels if len(labels) > 1 else labels[0], **first._axes},
            name=name,
            call=f"{BOOTSTRAP_CALL}.{call}",
            axis_labels=("contrast", *first._axis_labels),
            sample=groups.alignment.sample,
            flags=flags,
            **options,
        )

    @property
    def p_value(self) -> Any:
        """Two-sided p-values for equal groups, shaped like `value`.

        One is below 0.05 exactly when the default 95% interval excludes 0, or 1 for a ratio, and
        likewise at any other level. They are not adjusted for multiplicity.
        """
        return float_or_array(self._masked(two_sided_p(self._z(), self._degrees_of_freedom)))

    def _z(self) -> Floats:
        """The critical value at which the interval just reaches the null value."""
        value = self._value
        with np.errstate(all="ignore"):
            distance = value * np.log(value) if self._kind == "ratio" else value
            return np.where((distance == 0) & (self._se == 0), 0.0, distance / self._se)

    def _annotated(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.drop(columns="caveat", errors="ignore")
        if "se" in frame:
            frame["p_value"] = np.ravel(self.p_value)
        flags, missing = self._flags.ravel(), np.isnan(self._value.ravel())
        caveats = np.where(missing, self._why_nan, np.array(REASONS)[flags]).tolist()
        return frame.assign(caveat=caveats) if any(caveats) else frame

    def to_frame(self, level: float = 0.95, *, scale: Scale | None = None) -> pd.DataFrame:
        """A tidy table, with a row for each contrast.

        Parameters
        ----------
        level, scale
            As for `Estimate.interval`.

        Returns
        -------
        DataFrame
            The columns of `Estimate.to_frame`. Ratios and differences of quantiles also have
            ``p_value``, and give the reason for any NaN in ``caveat``.

        Examples
        --------
        >>> import gaptools as gt
        >>> groups = gt.gap_survival(gt.datasets.colon(), gap=1, by="arm")
        >>> list(groups.compare().ratio(5).to_frame())
        ['contrast', 't', 'estimate', 'se', 'low', 'high', 'p_value']
        """
        return self._annotated(super().to_frame(level, scale=scale))

    def _shown(self) -> pd.DataFrame:
        frame = self._annotated(super()._shown())
        if "p_value" in frame:
            frame["p_value"] = frame["p_value"].map("{:.2g}".format, na_action="ignore")
        return frame

    def _footnote(self) -> str:
        if self._error is None and self._bounds is None:
            return "There is no formula for the standard errors: use gt.bootstrap."
        return super()._footnote()


class Difference(Contrast):
    """Between proportions with few events, the interval inverts the likelihood ratio test."""

    _proportions: Callable[[Floats], TwoProportions] | None = None
    to_frame = Estimate.to_frame  # Its columns were released without p-values.

    @cached_property
    def _as_proportions(self) -> tuple[TwoProportions, Bools]:
        assert self._proportions is not None
        both = self._proportions(np.nan_to_num(self._se.ravel()) ** 2)
        few = (both.m * np.minimum(both.p, 1 - both.p) < FEW_FOR_WALD).any(axis=0)
        return both, few.reshape(self._se.shape) & ~np.isnan(self._se)

    def _z(self) -> Floats:
        if self._proportions is None:
            return super()._z()
        both, few = self._as_proportions
        return np.where(few, self._masked(both.z()), super()._z())

    def _interval(self, level: float, scale: Scale | None = None) -> tuple[Floats, Floats]:
        low, high = super()._interval(level, scale)
        if self._proportions is None or scale is not None:
            return low, high
        both, few = self._as_proportions
        if few.any():
            exact = both.limits(critical_value(level, self._degrees_of_freedom))
            low, high = np.where(few, [self._masked(end) for end in exact], [low, high])
        return both.bounded(self._value, low, high)


@dataclass(frozen=True, eq=False)
class GroupEstimates:
    """Each group's answer to one question, with the ``warning`` that their flags call for.

    ``why_nan`` has each group's reason for a NaN, in a word or two and in full.
    ``ceiling`` is that of `TwoProportions`, if the answers can be treated as proportions.
    """

    labels: Sequence[str]
    estimates: Sequence[Estimate]
    pairs: Pairs
    alignment: SubjectAlignment
    why_nan: Sequence[tuple[str, str]]
    warning: str
    ceiling: float | None = None

    def stacked(self, attribute: str) -> NDArray[Any]:
        return np.array([np.ravel(getattr(each, attribute)) for each in self.estimates])

    @property
    def _errors(self) -> list[SamplingError]:
        """Every group's; or none, unless all have them."""
        errors = [each._error for each in self.estimates if each._error is not None]
        return errors if len(errors) == len(self.estimates) else []

    def _error(self, gradients: Floats | None = None) -> SamplingError | None:
        errors, size = self._errors, self.estimates[0]._value.size
        rows = partial(self.alignment._subtracted, errors, self.pairs, size, gradients)
        return SamplingError(rows, clusters=self.alignment.sample.clusters) if errors else None

    def difference(self, call: str) -> Contrast:
        values, name = self.stacked("_value"), f"Difference in {self.estimates[0]._name}"
        a, b = by_pair(values, self.pairs)
        result = Difference(self, b - a, name, call, error=self._error())
        if self._errors and self.ceiling:
            # An estimate that is exact at time 0 is not so beside a group that has zero gaps.
            sizes, everybody = self.stacked("_size"), [[len(c)] for c in self.alignment.columns]
            sizes = np.where(np.isinf(sizes) & ~np.isinf(sizes).all(axis=0), everybody, sizes)
            given = values, sizes, self._errors, self.pairs
            result._proportions = partial(proportions_of, *given, ceiling=self.ceiling)
        return self.explained(result)

    def ratio(self, call: str) -> Contrast:
        values = self.stacked("_value")
        se = self.stacked("_se") if self._errors else np.zeros_like(values)
        small = near_zero(values, se)
        values[small] = np.nan
        (a, b), name = by_pair(values, self.pairs), f"Ratio of {self.estimates[0]._name}"
        error = self._error(np.nan_to_num([b / a**2, 1 / a]))
        result = Contrast(self, b / a, name, call, kind="ratio", error=error)
        of_logs = by_pair(np.nan_to_num(se / values) ** 2, self.pairs)
        df = satterthwaite(of_logs, by_pair(self.stacked("_df"), self.pairs))
        result._df = df.reshape(result._value.shape)
        return self.explained(result, small)

    def explained(self, result: Contrast, small: Bools | None = None) -> Contrast:
        """Give each NaN its reason, and raise the one warning. Some values may be too ``small``."""
        absent = np.isnan(self.stacked("_value"))
        causes = [(g, where, *self.why_nan[g]) for g, where in enumerate(absent)]
        if small is not None:
            causes += [(g, where, "near zero", _NEAR_ZERO) for g, where in enumerate(small)]
        causes = [cause for cause in causes if cause[1].any()]
        reasons = np.full((len(self.pairs), absent.shape[1]), "", dtype=object)
        for group, where, reason, _ in reversed(causes):
            involved = [group in pair for pair in self.pairs]
            reasons[np.ix_(involved, where)] = f"{reason} in {self.labels[group]}"
        result._why_nan = reasons.ravel()
        why = "; ".join(f"in group {self.labels[g]!r}, {words}" for g, _, _, words in causes[:3])
        announce(result._flags, self.warning, np.isnan(result._value), why)
        return result
