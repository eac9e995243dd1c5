"""Kaplan-Meier on the gaps of all subjects, pooled with either of two sets of weights.

The textbook forms are `gaptools.textbook.wang_chang` and
`gaptools.textbook.pena_strawderman_hollander`.
"""

from functools import partial

import numpy as np

from gaptools._data import GapData
from gaptools._diagnostics import pooled_gaps as checks
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._estimators.checks import check_gap_data
from gaptools._kernels.counting import ROUNDING
from gaptools._kernels.steps import HazardSteps, PlainHazard
from gaptools._results.curve import Curve
from gaptools._results.curve_state import CurveState
from gaptools._samples.histories import Histories, PooledGaps


def wang_chang(data: GapData, *, extrapolate: bool = False) -> Curve:
    """The survival curve of a gap between recurrences, if subjects differ in their frailty.

    It assumes that a subject's gaps are exchangeable: they may be dependent, but they do not
    lengthen or shorten with their number. Censoring must be independent of them. Standard errors
    are by subject, with Student's intervals as for clusters. Numbers at risk count gaps.

    Values get a caveat where the data show (at the 1% level) that later gaps are unlike the first,
    and where deaths move the curve. Deaths, ``data.competing``, count as censorings.

    Parameters
    ----------
    data : GapData
        Any number of gaps for each subject, with any weights and clusters.
    extrapolate : bool
        Past follow-up, carry the curve on in place of NaN; and give no warning.

    Returns
    -------
    Curve
        NaN, with a warning, if no gap is complete.

    References
    ----------
    Wang and Chang (1999).

    Examples
    --------
    >>> import gaptools as gt
    >>> curve = gt.wang_chang(gt.datasets.cgd())
    >>> curve.survival([100, 300]).value.round(3).tolist()
    [0.878, 0.642]
    """
    check_gap_data(data, "Wang-Chang", gaps=1)
    pooled = PooledGaps.by_subject(Histories.of(data))
    state = _state(pooled, "Wang-Chang", checks.changes_with_number(pooled), extrapolate)
    return Curve(state, partial(wang_chang, data, extrapolate=extrapolate))


def pena_strawderman_hollander(data: GapData, *, extrapolate: bool = False) -> Curve:
    """The survival curve of a gap between recurrences, if all gaps are i.i.d.

    Under that renewal assumption it is more precise than `wang_chang`. If subjects differ in how
    frail they are, those of high frailty supply most of the gaps, and the curve is too low.
    Standard errors are by subject, and numbers at risk count gaps.

    Values get a caveat where the data show dependence or a trend (at the 1% level) that moves the
    curve, and where deaths do. Deaths, ``data.competing``, count as censorings. A small study
    may be unable to show dependence that is there, so `wang_chang` is the safer choice.

    Parameters
    ----------
    data, extrapolate
        As for `wang_chang`.

    Returns
    -------
    Curve
        NaN, with a warning, if no gap is complete.

    References
    ----------
    Pena, Strawderman and Hollander (2001).

    Examples
    --------
    >>> import gaptools as gt
    >>> curve = gt.pena_strawderman_hollander(gt.datasets.cgd())
    >>> curve.survival([100, 300]).value.round(3).tolist()
    [0.806, 0.551]
    """
    method = "Pena-Strawderman-Hollander"
    check_gap_data(data, method, gaps=1)
    rows = Histories.of(data)
    pooled = PooledGaps.equally(rows, data._width if rows.cut else np.inf)
    robust = PooledGaps.by_subject(rows).share
    sensitivity = checks.changes_with_number(pooled) or checks.dependence(pooled, robust)
    if checks.looks_truncated(rows) and not rows.cut:
        stopped = PooledGaps.equally(rows, data._width)
        sensitivity.append(checks.SensitivityCurve(stopped.heights, checks.why_truncated(rows)))
    state = _state(pooled, method, sensitivity, extrapolate)
    return Curve(state, partial(pena_strawderman_hollander, data, extrapolate=extrapolate))


def _state(
    pooled: PooledGaps, method: str, sensitivity: list[checks.SensitivityCurve], extrapolate: bool
) -> CurveState:
    """The curve of these gaps, with standard errors by subject."""
    rows, table, unit = pooled.rows, pooled.table, pooled.rows.data.unit
    steps = HazardSteps.of(PlainHazard(table, pooled.subject, rows.sample.n, pooled=True))
    # A curve that has fallen to 0 stays there, for as long as anybody was followed.
    end = rows.end.max() if table.survival[-1] < ROUNDING else pooled.observed.time.max()
    empty = "" if rows.event.any() else "of subjects with a complete gap"
    return CurveState(
        steps,
        rows.data,
        rows.sample,
        pooled.observed,
        IdentifiableRange(np.inf if rows.event.all() else float(end), empty=empty),
        checks.PooledFollowUp(pooled),
        extrapolate,
        method,
        xlabel=f"Gap between events ({unit})" if unit else "Gap between events",
        reference_fit=checks.furthest(pooled, sensitivity + checks.competing_deaths(pooled)),
        df=max(pooled.subjects - 1, 1.0),  # A subject is a cluster of gaps.
    )
