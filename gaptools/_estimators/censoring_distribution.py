"""The reverse Kaplan-Meier estimate of the censoring distribution, as a curve.

The textbook form is `gaptools.textbook.censoring`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from gaptools._base.errors import DataError
from gaptools._data import GapData
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._estimators.checks import check_gap_data
from gaptools._estimators.fit import with_unit
from gaptools._kernels.censoring import ReverseKaplanMeier
from gaptools._kernels.counting import Observed
from gaptools._kernels.steps import HazardSteps, PlainHazard
from gaptools._results.curve import Curve
from gaptools._results.curve_state import CurveState
from gaptools._samples.censoring import CensoringChoice, estimate_censoring


def censoring_distribution(data: GapData, censoring: CensoringChoice = "total") -> Curve:
    """G(t) = P(C > t), the estimate from which the fits take their weights.

    It is the reverse Kaplan-Meier estimate in which, at a tie, events leave the risk set
    first. Past the last observation it keeps its last value, with a warning.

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
    if not isinstance(fitted, ReverseKaplanMeier):
        raise DataError(
            f"Under {censoring!r} each subject has its own G, so there is no one curve. Its "
            "fit(data) has summary() and plot() for the weights 1 / G. For a curve in each group, "
            "pass each part of data.groupby here."
        )
    sample, steps = fitted.sample, HazardSteps.of(PlainHazard.of_everyone(fitted.table))
    observed = Observed.of(fitted.time, fitted.table.happened, sample.weights)
    limit, followup = IdentifiableRange(fitted.end, soft=True), SingleTimeFollowUp(observed)
    method, xlabel = "Reverse Kaplan-Meier", with_unit("Follow-up", data)
    state = CurveState(steps, data, sample, observed, limit, followup, False, method)
    state = replace(state, subject="C", xlabel=xlabel, can_extrapolate=False)
    return Curve(state, partial(censoring_distribution, data, censoring))
