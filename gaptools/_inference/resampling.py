"""The bootstrap: resample subjects, and repeat the whole analysis on each resample."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from gaptools._base.arrays import Floats, Ints, Seed
from gaptools._base.errors import DataError, NoFormula, warn
from gaptools._base.limits import FEWER_TIMES, check_size
from gaptools._base.parallel import positive_count, replicate
from gaptools._data import GapData, PairedData
from gaptools._data.covariates import split_by
from gaptools._diagnostics.flags import Diagnostics, Flags, flag_values
from gaptools._kernels.counting import Sample
from gaptools._results.estimate import Estimate, announce, float_or_array
from gaptools._results.intervals import Scale, check_level, check_scale, reflected
from gaptools._samples.censoring import sample_of

Data = TypeVar("Data", GapData, PairedData)
Method: TypeAlias = Literal["percentile", "basic"]
# What a resample's answer must share with the original: its shape, labels and coding.
_Layout: TypeAlias = tuple[tuple[int, ...], list[pd.Index | None], object]


class Bootstrap(Estimate):
    """An `Estimate` whose standard errors come from resampling. `bootstrap` returns one.

    ``value`` is the statistic on the data themselves, and ``se`` is the standard deviation
    of the replicates that were estimable. A value that was `doubtful` stays so.

    Examples
    --------
    >>> import gaptools as gt
    >>> result = gt.bootstrap(lambda d: d.gaps[:, 0].mean(), gt.datasets.cable(), seed=1)
    >>> result.replicates.shape, result.not_estimable
    ((1000,), 0)
    """

    def __init__(self, original: Estimate, replicates: Floats, sample: Sample, flag: Flags) -> None:
        super().__init__(
            original._value,
            original._axes,
            name=f"{original._name}, with errors from {len(replicates):,} bootstrap replicates",
            kind=original._kind,
            axis_labels=original._axis_labels,
            sample=sample,
            flags=np.where(original._flags, original._flags, flag),
        )
        self._replicates = np.where(np.isfinite(replicates), replicates, np.nan)
        self._replicates.flags.writeable = False

    @property
    def replicates(self) -> Floats:
        """A row for each resample, then the axes of ``value``; NaN where not estimable."""
        return self._replicates

    @property
    def not_estimable(self) -> Any:
        """How many replicates had no finite value, shaped like ``value``."""
        count = np.isnan(self._replicates).sum(axis=0)
        return count if count.ndim else int(count)

    def _table(self) -> pd.DataFrame:
        # pandas leaves NaN out of its summaries, a column (or a pair of them) at a time.
        table = pd.DataFrame(self._replicates.reshape(len(self._replicates), -1), copy=True)
        table.loc[:, (table.count() < 2) | (self._clusters <= 1)] = np.nan
        return table

    @cached_property
    def _se(self) -> Floats:
        se = self._masked(self._table().std().to_numpy())
        se.flags.writeable = False
        return se

    def interval(
        self, level: float = 0.95, method: Method = "percentile", *, scale: Scale | None = None
    ) -> tuple[Any, Any]:
        """Pointwise confidence intervals from the quantiles of the replicates.

        Parameters
        ----------
        level : float
            The confidence level.
        method : {"percentile", "basic"}
            "percentile" gives the quantiles themselves. "basic" reflects them in the estimate,
            and so can leave the range of a probability.
        scale : {"plain", "log", "logit", "log-log"}, optional
            The scale on which "basic" reflects; plain by default. Percentiles are the same on
            every scale.

        Returns
        -------
        low, high : ndarray or float
            Shaped like ``value``.

        Examples
        --------
        >>> import gaptools as gt
        >>> result = gt.bootstrap(lambda d: d.gaps[:, 0].mean(), gt.datasets.cable(), seed=1)
        >>> low, high = result.interval(0.9, "basic")
        >>> low < result.value < high
        True
        """
        check_level(level)
        if method not in ("percentile", "basic"):
            raise DataError(f'method must be "percentile" or "basic", not {method!r}.')
        check_scale(scale)
        quantiles = self._table().quantile([(1 - level) / 2, (1 + level) / 2]).to_numpy()
        low, high = map(self._masked, quantiles)
        if method == "basic":
            kind, scale = self._kind, scale or "plain"
            low, high = (reflected(self._value, end, kind, scale) for end in (high, low))
        return float_or_array(low), float_or_array(high)

    def covariance(self) -> Floats:
        """The covariance of every pair of estimates, over the replicates that have both.

        Returns
        -------
        ndarray, shape (m, m)
            Rows and columns are in the order of the rows of `to_frame`.

        Examples
        --------
        >>> import gaptools as gt
        >>> result = gt.bootstrap(lambda d: d.gaps.mean(axis=0), gt.datasets.cable(), seed=1)
        >>> result.covariance().shape
        (2, 2)
        """
        missing = np.isnan(self._value).ravel()
        check_size("The covariance matrix", FEWER_TIMES, held=missing.size**2)
        return np.where(missing | missing[:, None], np.nan, self._table().cov().to_numpy())

    def influence(self) -> Floats:
        """Raise ``NotImplementedError``: resampling gives no influence values."""
        raise NoFormula("A bootstrap has no influence values. Ask the statistic's own Estimate.")

    def to_frame(
        self, level: float = 0.95, method: Method = "percentile", *, scale: Scale | None = None
    ) -> pd.DataFrame:
        """A tidy table, with a row for each estimate.

        Parameters
        ----------
        level, method, scale
            As for `interval`.

        Returns
        -------
        DataFrame
            The columns of `Estimate.to_frame`, with the count ``not_estimable`` before
            any ``caveat``.

        Examples
        --------
        >>> import gaptools as gt
        >>> result = gt.bootstrap(lambda d: d.gaps[:, 0].mean(), gt.datasets.cable(), seed=1)
        >>> list(result.to_frame())
        ['estimate', 'se', 'low', 'high', 'not_estimable']
        """
        low, high = self.interval(level, method, scale=scale)
        return self._frame(se=self._se, low=low, high=high, not_estimable=self.not_estimable)


def bootstrap(
    statistic: Callable[[Data], Any],
    data: Data,
    *,
    replicates: int = 1000,
    by: Hashable | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Standard errors and intervals for any statistic, by resampling subjects.

    The statistic is given each resample as new data, so it estimates the censoring weights
    afresh, and their error is counted. Subjects keep their sampling weights. If the data have
    clusters, whole clusters are drawn and numbered anew, so that one drawn twice is two.

    Parameters
    ----------
    statistic : callable
        Takes data and returns an `Estimate`, an array or a number, always of one shape.
        A Series, a DataFrame or a regression's coefficients are matched by label to those from
        the data themselves, and are not estimable at any label that a resample lacks. If it
        lacks a reference level, no coefficient is estimable.
    data : GapData or PairedData
        The sample.
    replicates : int
        The number of resamples.
    by : str, optional
        A covariate. Subjects are resampled within its groups, which keep their sizes.
        Clusters are too, unless one spans groups: then all are drawn together.
    seed : int or Generator, optional
        One seed gives one result for any ``n_jobs`` and any joblib backend, Dask included.
    n_jobs : int, optional
        The number of workers; -1 uses every core. The default is one, or what an enclosing
        ``joblib.parallel_config`` says.
    progress : bool, optional
        Whether to show a progress bar. By default long work shows one in a terminal or notebook.

    Returns
    -------
    Bootstrap

    Notes
    -----
    A replicate is not estimable where it is NaN or infinite, or if the statistic raises
    `DataError` on it. It is left out at those points and counted, and one
    `IdentifiabilityWarning` says so. The rest are no longer a fair sample of all resamples,
    so distrust an interval for which many are missing.

    Examples
    --------
    >>> import gaptools as gt
    >>> def statistic(d):
    ...     return gt.lin_sun_ying(d).cdf(1, 1)
    >>> data = gt.datasets.colon()
    >>> result = gt.bootstrap(statistic, data, replicates=200, seed=1)
    >>> round(result.se, 2), round(statistic(data).se, 2)
    (0.01, 0.01)
    """
    if not callable(statistic):
        example = "lambda d: gt.lin_sun_ying(d).cdf(1, 1)"
        raise DataError(f"statistic must be a function of the data, such as {example}.")
    if not isinstance(data, GapData | PairedData):
        raise DataError(
            f"The bootstrap needs GapData or PairedData, not {type(data).__name__}. For groups, "
            "pass the whole data with by=, and call groupby inside the statistic."
        )
    if positive_count(replicates, "replicates") < 2:
        raise DataError("replicates must be 2 or more: one replicate has no variance.")
    sample, answer = sample_of(data), statistic(data)
    original = _as_estimate(answer)
    held = replicates * original._value.size
    check_size("Keeping the replicates", "Ask for a coarser grid.", held=held)
    layout = original._value.shape, _labels(answer), original._coding
    task = partial(_replicate, statistic, _resampler(data, sample.clusters, by), layout)
    runs = replicate(
        task, replicates, seed=seed, n_jobs=n_jobs, progress=progress, label="Resamples"
    )
    flag, few_clusters = flag_values(Diagnostics(sample), None)
    result = Bootstrap(original, np.stack([value for value, _ in runs]), sample, flag)
    if not original._flags.all():
        announce(result._flags, few_clusters)
    _report_losses(result, [refusal for _, refusal in runs if refusal])
    return result


def _resampler(data: Data, clusters: Ints | None, by: Hashable | None) -> partial[Data]:
    """A function that draws subjects, or else whole clusters, within the groups of ``by``."""
    groups = [np.arange(len(data))] if by is None else list(data._contents.groups(by).values())
    if clusters is None:
        return partial(_resample, data, groups, None)
    members = split_by(clusters, clusters.max() + 1)
    groups = [np.unique(clusters[rows]) for rows in groups]
    nested = sum(map(len, groups)) == len(members)
    if nested and len(groups) > 1 and min(map(len, groups)) == 1:
        raise DataError(f"A group of {by!r} is a single cluster, which cannot vary. Leave out by=.")
    return partial(_resample, data, groups if nested else [np.arange(len(members))], members)


def _resample(data: Data, groups: list[Ints], members: list[Ints] | None, rng: Generator) -> Data:
    """Draw within ``groups`` of subjects, or of the clusters whose rows are ``members``."""
    drawn = np.empty(sum(map(len, groups)), dtype=np.intp)
    for group in groups:
        drawn[group] = group[rng.integers(len(group), size=len(group))]
    if members is None:
        return data.take(drawn)
    rows = [members[cluster] for cluster in drawn]
    numbers = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    return data.take(np.concatenate(rows)).with_clusters(numbers)


def _labels(answer: Any) -> list[pd.Index | None]:
    """Those of each axis of a Series, a DataFrame or an `Estimate`, whose times are not labels."""
    if isinstance(answer, Estimate):
        axes = (points for points in answer._axes.values() if points.ndim)
        return [pd.Index(points) if points.dtype.kind in "UO" else None for points in axes]
    return list(answer.axes) if isinstance(answer, pd.Series | pd.DataFrame) else []


def _aligned(answer: Any, labels: list[pd.Index | None]) -> Floats:
    """The values in the order of the original's labels, and NaN at any that are missing."""
    value, own = _numbers(answer), _labels(answer)
    for axis, (given, wanted) in enumerate(zip(own, labels, strict=False)):
        if given is None or wanted is None or given.equals(wanted):
            continue
        # Rows that are merely numbered have no labels to go by.
        if all(each.name is None and _counts_from_zero(each) for each in (given, wanted)):
            continue
        if not (given.is_unique and wanted.is_unique):
            raise DataError(
                "The statistic's labels repeat, and differ between resamples, so its values "
                "cannot be matched. Give each value a label of its own."
            )
        value = np.insert(value, len(given), np.nan, axis).take(given.get_indexer(wanted), axis)
    return value


def _counts_from_zero(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)


def _numbers(answer: Any) -> Floats:
    labelled = isinstance(answer, pd.Series | pd.DataFrame)
    if labelled and all(dtype.kind in "biuf" for dtype in pd.DataFrame(answer).dtypes):
        answer = answer.astype(float)
    try:
        value = np.asarray(answer)
    except ValueError:
        value = np.empty(0)
    if value.dtype.kind not in "biuf" or value.size == 0:
        raise DataError(
            f"The statistic returned a {type(answer).__name__} that is not an array of numbers. "
            "Return an Estimate, such as curve.survival(t), an array or a number."
        )
    return value.astype(float)


def _as_estimate(answer: Any) -> Estimate:
    """Plain numbers are labelled by their positions, and a Series or DataFrame by its labels."""
    if isinstance(answer, Estimate):
        return answer
    value = _numbers(answer)
    labelled = isinstance(answer, pd.Series | pd.DataFrame)
    points = answer.axes if labelled else map(np.arange, value.shape)
    axes = {"index" if value.ndim == 1 else f"axis{k}": each for k, each in enumerate(points)}
    return Estimate(value, axes, name="Statistic")


def _replicate(
    statistic: Callable[[Data], Any], draw: partial[Data], layout: _Layout, rng: Generator
) -> tuple[Floats, str]:
    """The statistic on one resample, and its message if it refused that resample."""
    resample, (shape, labels, coding) = draw(rng), layout
    try:
        answer = statistic(resample)
    except DataError as error:
        return np.full(shape, np.nan), str(error)
    if isinstance(answer, Estimate) and answer._coding != coding:
        return np.full(shape, np.nan), "The resample lacks a level that defines the terms."
    value = _aligned(answer, labels)
    if value.shape != shape:
        raise DataError(
            f"The statistic has shape {shape} on the data, but {value.shape} on a resample. "
            "Ask for fixed times, and use by= if every group must be present."
        )
    return value, ""


def _report_losses(result: Bootstrap, refusals: list[str]) -> None:
    # Where the estimate itself is NaN, the statistic has already said why.
    lost = np.asarray(result.not_estimable)[~np.isnan(result._value)]
    if not lost.any():
        return
    where = f" at {np.count_nonzero(lost)} of {lost.size} points" if lost.size > 1 else ""
    first = f" {len(refusals)} raised an error, the first being: {refusals[0]}" if refusals else ""
    warn(
        f"{'Up to ' if where else ''}{lost.max()} of {len(result.replicates)} replicates were not "
        f"estimable{where}. The errors use the rest; see not_estimable.{first}"
    )
