"""One time: Kaplan-Meier, Nelson-Aalen and the IPCW form of Kaplan-Meier.

The textbook form is `gaptools.textbook.kaplan_meier`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats
from gaptools._data import EventCodes, GapData, OnMissing
from gaptools._data.wording import check_choice
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._diagnostics.reference_fit import (
    PUBLISHED_TIES,
    ReferenceFit,
    product_limit_reference,
)
from gaptools._estimators.checks import TIES, Ties
from gaptools._estimators.fit import axis_labels
from gaptools._estimators.one_time_input import read_one_time
from gaptools._kernels.censoring import WeightedEvents, Weights
from gaptools._kernels.counting import Observed, risk_table
from gaptools._kernels.steps import HazardSteps, PlainHazard, Steps
from gaptools._results.curve import Curve
from gaptools._results.curve_state import CurveState
from gaptools._samples.censoring import reverse_kaplan_meier, sample_of


def product_limit(
    T: Floats, delta: Bools, w: Floats | None, entry: Floats | None = None
) -> HazardSteps:
    """Kaplan-Meier: S(t) is the product of 1 - d(v) / R(v) over event times v <= t."""
    return HazardSteps.of(PlainHazard.of_everyone(risk_table(T, delta, w, entry=entry)))


def one_time_curve(
    data: GapData, method: str, ties: Ties, extrapolate: bool, entry: list[float] | None = None
) -> Curve:
    """Any of the three fits to the first gap. Stored pickles call this by name."""
    first, exact = data._first(1), ties == "exact"
    time, event = first.times[:, 0], first.events[:, 0]
    sample, entered = sample_of(data), None if entry is None else np.array(entry, dtype=float)
    plain = product_limit(time, event, sample.weights, entered)
    steps: Steps = plain
    reference_fit = None
    if method == "Nelson-Aalen":
        steps = HazardSteps.exponential(plain.hazard)
        reference_fit = product_limit_reference(plain.hazard, "Use gt.kaplan_meier.")
    elif method == "Susarla-Tsai-Van Ryzin":
        W = Weights(reverse_kaplan_meier(data, 1), np.arange(len(time)), exact)
        steps = WeightedEvents(time, event, W, plain if exact else None)
        if not exact:
            reference_fit = ReferenceFit(partial(HazardSteps.of, plain.hazard), PUBLISHED_TIES)

    observed = Observed.of(time, event, sample.weights, entered)
    followup = SingleTimeFollowUp(observed)
    identifiable = followup.identifiable_range(closed=exact)
    state = CurveState(steps, data, sample, observed, identifiable, followup, extrapolate, method)
    state = replace(state, xlabel=axis_labels(data)[0], reference_fit=reference_fit)
    if observed.entry is not None:
        first = observed.entry.min()
        advice = "Hardly anybody is at risk for a while. Start the curve later, by raising entry."
        state = replace(state, given=f"T > {first:g}" if first else "", advice=advice)
    return Curve(state, partial(one_time_curve, data, method, ties, extrapolate, entry))


def kaplan_meier(
    time: ArrayLike | GapData,
    event: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    event_codes: EventCodes = None,
    missing: OnMissing = "error",
    extrapolate: bool = False,
) -> Curve:
    """The product-limit estimate of P(T > t), with Greenwood's standard errors.

    At a tie, censored subjects are still at risk of the event.

    Parameters
    ----------
    time : array_like of shape (n,), or GapData
        Times of event or censoring. Data give their first gap, with any weights and clusters.
    event : array_like, shape (n,)
        True or 1 where the event was seen. Leave it out if censored times read ">1740".
    weights : array_like, shape (n,)
        Sampling weights, as for `GapData.with_weights`.
    entry : array_like, shape (n,)
        Delayed entry: a subject is at risk only after this time. The curve is then conditional
        on outlasting the earliest entry, and its standard errors come from the influence values.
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
    data, entered = read_one_time(time, event, event_codes, missing, weights, entry)
    return one_time_curve(data, "Kaplan-Meier", "exact", extrapolate, entered)


def nelson_aalen(
    time: ArrayLike | GapData,
    event: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    event_codes: EventCodes = None,
    missing: OnMissing = "error",
    extrapolate: bool = False,
) -> Curve:
    """The Nelson-Aalen cumulative hazard, with survival exp(-hazard).

    With d events among r at risk, a jump is d / r and has variance d (r - d) / r**3.

    Parameters
    ----------
    time, event, weights, entry, event_codes, missing, extrapolate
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
    data, entered = read_one_time(time, event, event_codes, missing, weights, entry)
    return one_time_curve(data, "Nelson-Aalen", "exact", extrapolate, entered)


def susarla_tsai_van_ryzin(
    time: ArrayLike | GapData,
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
    check_choice("ties", ties, TIES)
    data, _ = read_one_time(time, event, event_codes, missing)
    return one_time_curve(data, "Susarla-Tsai-Van Ryzin", ties, extrapolate)
