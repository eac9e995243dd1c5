"""The survival curve of a gap, its cumulative incidence, and the mean number of events."""

from __future__ import annotations

from functools import partial
from typing import overload

import numpy as np

from gaptools._analyses.groups import By, GroupedCurves, fit_by
from gaptools._base.arrays import is_whole_number
from gaptools._base.errors import DataError
from gaptools._data import GapData
from gaptools._data.wording import check_choice
from gaptools._estimators.checks import check_gap_data, refuse_competing_within
from gaptools._estimators.one_gap import Cause, one_gap_curve
from gaptools._estimators.recurrent.mean_events import MeanEvents
from gaptools._results.curve import Curve
from gaptools._results.grid import read_time
from gaptools._samples.censoring import CensoringChoice, check_censoring


@overload
def gap_survival(
    data: GapData,
    gap: int = 2,
    *,
    given_at_most: float | None = None,
    by: None = None,
    censoring: CensoringChoice = "total",
) -> Curve: ...
@overload
def gap_survival(
    data: GapData,
    gap: int = 2,
    *,
    given_at_most: float | None = None,
    by: By,
    censoring: CensoringChoice = "total",
) -> GroupedCurves[Curve]: ...
def gap_survival(
    data: GapData,
    gap: int = 2,
    *,
    given_at_most: float | None = None,
    by: By | None = None,
    censoring: CensoringChoice = "total",
) -> Curve | GroupedCurves[Curve]:
    """The survival curve of a gap, by the recommended estimator, overall or in each group.

    A later gap gets the product limit with inverse probability of censoring weights, which is
    ``gomez_serrat(data, gap).given_at_most(given_at_most)``. The first gap gets Kaplan-Meier,
    weighted only under a `censoring_model`. `gaptools.textbook.gomez_serrat` has the formula.

    Parameters
    ----------
    data : GapData
        The sample, with any weights and clusters. If a competing event can end the gap, use
        `cumulative_incidence`.
    gap : int
        Which gap, from 1.
    given_at_most : float
        The curve is that of the subjects whose previous event came by this total time. Every
        later gap needs it, and is then identified up to the end of follow-up less this bound.
    by : str or list of str, optional
        Covariates whose values form the groups. They must have no missing values. Each group
        that occurs is fitted alone, with its own censoring distribution or censoring model.
    censoring : {"total", "followup", "none"}, int or censoring model
        As for `lin_sun_ying`.

    Returns
    -------
    Curve or GroupedCurves
        The second with ``by``.

    Examples
    --------
    >>> import gaptools as gt
    >>> groups = gt.gap_survival(gt.datasets.colon(), given_at_most=5, by="arm")
    >>> groups.table(times=1)["subjects"].tolist()
    [171, 165, 115]
    """
    bound = _read_question(data, gap, given_at_most, censoring, cause=None)
    return fit_by(data, by, partial(one_gap_curve, gap=gap, bound=bound, censoring=censoring))


@overload
def cumulative_incidence(
    data: GapData,
    gap: int = 2,
    *,
    given_at_most: float | None = None,
    cause: Cause = "event",
    by: None = None,
    censoring: CensoringChoice = "total",
) -> Curve: ...
@overload
def cumulative_incidence(
    data: GapData,
    gap: int = 2,
    *,
    given_at_most: float | None = None,
    cause: Cause = "event",
    by: By,
    censoring: CensoringChoice = "total",
) -> GroupedCurves[Curve]: ...
def cumulative_incidence(
    data: GapData,
    gap: int = 2,
    *,
    given_at_most: float | None = None,
    cause: Cause = "event",
    by: By | None = None,
    censoring: CensoringChoice = "total",
) -> Curve | GroupedCurves[Curve]:
    """The probability that a gap has ended by each time from one cause, when death competes.

    It is Aalen and Johansen's estimator, with the censoring weights of `gap_survival` for a later
    gap. It never falls, and with no deaths it is one minus that curve.
    `gaptools.textbook.cumulative_incidence` has the formula.

    Parameters
    ----------
    data : GapData
        The sample, with any weights and clusters. Deaths are ``data.competing``.
    gap, given_at_most, by, censoring
        As for `gap_survival`.
    cause : {"event", "competing"}
        Whether to estimate the incidence of the gap's own event, or of death before it.

    Returns
    -------
    Curve or GroupedCurves
        The second with ``by``. ``cdf(t)`` is the incidence, and so is what tables, figures, bands
        and comparisons show.

    Notes
    -----
    The curve describes a time that is infinite if the other cause comes first. So ``survival`` is
    one minus the incidence, a quantile is the time at which the incidence reaches ``p``,
    ``cumulative_hazard`` is that of the subdistribution, and ``tau - restricted_mean(tau)`` is the
    restricted mean time lost to this cause.

    References
    ----------
    Aalen and Johansen (1978). Scandinavian Journal of Statistics 5, 141-150.

    Examples
    --------
    >>> import gaptools as gt
    >>> data = gt.datasets.bladder_trial()
    >>> round(gt.cumulative_incidence(data, given_at_most=24).cdf(12).value, 1)
    0.5
    """
    check_choice("cause", cause, ["event", "competing"])
    bound = _read_question(data, gap, given_at_most, censoring, cause)
    fit = partial(one_gap_curve, gap=gap, bound=bound, censoring=censoring, cause=cause)
    return fit_by(data, by, fit)


def _read_question(
    data: GapData, gap: int, bound: float | None, censoring: CensoringChoice, cause: Cause | None
) -> float:
    """Check what concerns every group, and return the latest time at which the gap may begin."""
    method = "gap_survival" if cause is None else "cumulative_incidence"
    check_gap_data(data, method, gaps=1)
    check_censoring(data, censoring)
    if not (is_whole_number(gap) and 1 <= gap <= data._width):
        raise DataError(
            f"gap must be the number of a gap, from 1 to {data._width}, not {gap!r}. "
            "For the time to the first event pass gap=1."
        )
    if cause is None:
        refuse_competing_within(data, gap, method)
    if gap == 1 and bound is not None:
        raise DataError("No event comes before the first gap. Leave out given_at_most.")
    if gap > 1 and bound is None:
        raise DataError(_why_a_bound(data, gap))
    return 0.0 if bound is None else read_time("given_at_most", bound)


def _why_a_bound(data: GapData, gap: int) -> str:
    before, end = data._first(gap - 1), float(data._end()[0].max())
    starts = before.times[before.events[:, -1], -1]
    if not len(starts):
        return f"Nobody is seen to begin gap {gap}, so it has no curve. Ask about an earlier gap."
    return (
        f"Gap {gap} needs given_at_most, a bound on the total time of event {gap - 1}: follow-up "
        "cannot show the gaps that begin late, and they may differ from the rest. Follow-up ends "
        f"at {end:.4g}, so given_at_most=b identifies the curve up to {end:.4g} - b. Of the "
        f"{len(starts):,} gaps seen to begin, half began by {np.median(starts):.3g} and 90% by "
        f"{np.quantile(starts, 0.9):.3g}."
    )


@overload
def mean_events(data: GapData, *, by: None = None, extrapolate: bool = False) -> MeanEvents: ...
@overload
def mean_events(
    data: GapData, *, by: By, extrapolate: bool = False
) -> GroupedCurves[MeanEvents]: ...
def mean_events(
    data: GapData, *, by: By | None = None, extrapolate: bool = False
) -> MeanEvents | GroupedCurves[MeanEvents]:
    """The mean number of events that a subject has had by each time from the origin.

    It assumes only that censoring is independent: a subject's events may depend on each other
    and on death in any way. Deaths are ``data.competing``, and an event on the day of death
    counts. With no deaths it is Nelson and Aalen's estimate, with standard errors by subject.
    `gaptools.textbook.mean_events` has the formula.

    The data must hold every event. Where series were cut short, as by ``max_gaps``, the mean is
    too low and has a caveat.

    Parameters
    ----------
    data : GapData
        Any number of gaps for each subject, with any weights and clusters.
    by : str or list of str, optional
        As for `gap_survival`.
    extrapolate : bool
        Past follow-up, carry the mean on in place of NaN; and give no warning.

    Returns
    -------
    MeanEvents or GroupedCurves
        The second with ``by``. Ask the first for ``mean``, ``band``, ``to_frame`` or ``plot``.

    References
    ----------
    Cook and Lawless (1997); Ghosh and Lin (2000).

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.mean_events(gt.datasets.cgd(), by="arm").table(300)["mean_300"].round(2).to_dict()
    {'placebo': 0.89, 'interferon': 0.28}
    """
    check_gap_data(data, "The mean number of events", gaps=1)
    return fit_by(data, by, partial(MeanEvents, extrapolate=extrapolate))
