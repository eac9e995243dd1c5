"""One time: Kaplan-Meier, Nelson-Aalen, their weighted form, and the censoring distribution."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats
from gaptools._base.counting import risk_table
from gaptools._base.limits import blocks
from gaptools._base.ties import at_most, distinct
from gaptools._core.censoring import Censoring, CensoringChoice, estimate_censoring
from gaptools._core.curve import Curve
from gaptools._core.fit import Ties, axis_labels, check_gap_data, check_ties
from gaptools._core.grid import Orthants
from gaptools._core.hazard import PlainHazard
from gaptools._core.reach import Reach
from gaptools._core.sampling_error import SamplingError
from gaptools._core.steps import Answer, HazardSteps, Steps
from gaptools._core.weighted_means import WeightedMeans, influence_of, weigh
from gaptools._data import EventCodes, GapData, single_time
from gaptools._data.stages import OnMissing

__all__ = ["censoring_distribution", "kaplan_meier", "nelson_aalen", "susarla_tsai_van_ryzin"]


def plain_steps(time: Floats, event: Bools, *, product_limit: bool = True) -> HazardSteps:
    """Kaplan-Meier, or exp(-Nelson-Aalen), on validated arrays."""
    return HazardSteps(PlainHazard.of_everyone(risk_table(time, event)), product_limit)


def one_time_curve(data: GapData, method: str, ties: Ties, extrapolate: bool) -> Curve:
    """Any of the three fits to one time. Stored pickles call this by name."""
    time, event, exact = data.times[:, 0], data.events[:, 0], ties == "exact"
    censoring = estimate_censoring(data, "total")
    if method == "Susarla-Tsai-Van Ryzin":
        steps: Steps = WeightedEvents(time, event, censoring, exact)
    else:
        steps = plain_steps(time, event, product_limit=method == "Kaplan-Meier")
    reach, label = Reach(censoring.end, closed=exact), axis_labels(data)[0]
    refit = partial(one_time_curve, data, method, ties, extrapolate)
    return Curve(steps, reach, extrapolate, time, method, _xlabel=label, _refit=refit)


def kaplan_meier(
    time: ArrayLike,
    event: ArrayLike | None = None,
    *,
    event_codes: EventCodes = None,
    missing: OnMissing = "error",
    extrapolate: bool = False,
) -> Curve:
    """The product-limit estimate of P(T > t), with Greenwood's standard errors.

    At a tie, censored subjects are still at risk of the event.

    Parameters
    ----------
    time : array_like, shape (n,)
        Times of event or censoring.
    event : array_like, shape (n,)
        True or 1 where the event was seen. Leave it out if censored times read ">1740".
    event_codes, missing
        As for `GapData.from_gaps`.
    extrapolate : bool
        Past a censored last time, carry the curve on in place of NaN.

    Returns
    -------
    Curve

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 1]).survival([1, 3]).value.tolist()
    [0.75, 0.375]
    """
    data = single_time(time, event, event_codes=event_codes, missing=missing)
    return one_time_curve(data, "Kaplan-Meier", "exact", extrapolate)


def nelson_aalen(
    time: ArrayLike,
    event: ArrayLike | None = None,
    *,
    event_codes: EventCodes = None,
    missing: OnMissing = "error",
    extrapolate: bool = False,
) -> Curve:
    """The Nelson-Aalen cumulative hazard, with survival exp(-hazard).

    With d events among r at risk, a jump is d / r and has variance d (r - d) / r**3.

    Parameters
    ----------
    time, event, event_codes, missing, extrapolate
        As for `kaplan_meier`.

    Returns
    -------
    Curve

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.nelson_aalen([1, 2, 3, 4], [1, 0, 1, 1]).cumulative_hazard([1, 3]).value.tolist()
    [0.25, 0.75]
    """
    data = single_time(time, event, event_codes=event_codes, missing=missing)
    return one_time_curve(data, "Nelson-Aalen", "exact", extrapolate)


@dataclass(frozen=True)
class WeightedEvents(Steps):
    """One minus the mean of I(event seen by t) / G(event time)."""

    time: Floats
    event: Bools
    censoring: Censoring
    before: bool

    @cached_property
    def knots(self) -> Floats:
        return distinct(self.time[self.event])[0]

    def means(self, counted: Bools | Floats) -> WeightedMeans:
        step = self.censoring.step(self.time, before=self.before)
        return weigh(self.censoring, np.arange(len(self.time)), counted * self.event, step)

    def by(self, t: Floats) -> Iterator[WeightedMeans]:
        for part in blocks(len(t), len(self.time)):
            yield self.means(at_most(self.time, t[part, None]))

    def cdf(self, t: Floats) -> Floats:
        return Orthants([self.time], [t]).sum(self.means(self.event).terms[0]) / len(self.time)

    def survival(self, t: Floats) -> Answer:
        influence = partial(influence_of, partial(self.by, t))
        return 1 - self.cdf(t), SamplingError(influence, slope=-1.0)

    def area(self, taus: Floats) -> Answer:
        time_lost = self.means(np.maximum(taus[:, None] - self.time, 0))
        return taus - time_lost.value, SamplingError(time_lost.influence_blocks, slope=-1.0)


def susarla_tsai_van_ryzin(
    time: ArrayLike,
    event: ArrayLike | None = None,
    *,
    event_codes: EventCodes = None,
    missing: OnMissing = "error",
    ties: Ties = "exact",
    extrapolate: bool = False,
) -> Curve:
    """Kaplan-Meier written with censoring weights: each event seen has mass 1 / (n G).

    Parameters
    ----------
    time, event, event_codes, missing, extrapolate
        As for `kaplan_meier`.
    ties : {"exact", "published"}
        "exact" weighs an event at y by 1 / G(y-), and equals Kaplan-Meier. "published" uses
        1 / G(y), which differs where an event ties with a censoring.

    Returns
    -------
    Curve

    References
    ----------
    Susarla, Tsai and Van Ryzin (1984), as given in equation (5) of Lin, Sun and Ying (1999).

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.susarla_tsai_van_ryzin([1, 2, 3, 4], [1, 0, 1, 1]).cdf([1, 3]).value.round(3).tolist()
    [0.25, 0.625]
    """
    check_ties(ties)
    data = single_time(time, event, event_codes=event_codes, missing=missing)
    return one_time_curve(data, "Susarla-Tsai-Van Ryzin", ties, extrapolate)


def censoring_distribution(data: GapData, censoring: CensoringChoice = "total") -> Curve:
    """G(t) = P(C > t), the estimate from which the fits take their weights.

    It is the reverse Kaplan-Meier estimate in which, at a tie, events leave the risk set
    first. Past the last observation it keeps its last value, as the weights do.

    Parameters
    ----------
    data : GapData
        The sample.
    censoring : {"total", "followup", "none"} or int
        The times to use: the last total time, the recorded follow-up, none (G is 1), or the
        total time of the event with this number.

    Returns
    -------
    Curve

    Examples
    --------
    >>> import gaptools as gt
    >>> curve = gt.censoring_distribution(gt.datasets.cable())
    >>> curve.survival([1464, 1740, 2440, 2600]).value.round(2).tolist()
    [1.0, 0.67, 0.33, 0.0]
    """
    check_gap_data(data, "The censoring distribution", gaps=1)
    fitted = estimate_censoring(data, censoring)
    steps = HazardSteps(PlainHazard.of_everyone(fitted.table))
    label = f"Follow-up ({data.unit})" if data.unit else "Follow-up"
    return Curve(steps, Reach(), False, fitted.time, "Reverse Kaplan-Meier", "C", "", label)
