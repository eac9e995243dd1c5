"""A curve of today, from the workings that release 0.1 stored."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gaptools._base.arrays import Ints
from gaptools._data import GapData, single_time
from gaptools._diagnostics.followup import GapFollowUp, SingleTimeFollowUp
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.reference_fit import ReferenceFit
from gaptools._estimators.lin_sun_ying import _GapSteps
from gaptools._estimators.lin_sun_ying_variance import Covariance
from gaptools._kernels.censoring import ReverseKaplanMeier
from gaptools._kernels.counting import Observed, risk_table
from gaptools._kernels.steps import HazardSteps, PlainHazard, RunningMinimum, Steps, TabulatedSteps
from gaptools._kernels.weighted_hazard import weighted_hazard
from gaptools._results.curve_state import CurveState
from gaptools._samples.censoring import reverse_kaplan_meier, sample_of
from gaptools._samples.stratum import Stratum, unseen_mass


def rebuild(stored: dict[str, Any]) -> CurveState:
    """The same values and errors, under today's diagnostics."""
    words = [stored[key] for key in ("_method", "_subject", "_given", "_xlabel", "_call")]
    data, old, was = stored["_data"], stored["_steps"], stored["_reach"]
    reach = IdentifiableRange(was.end, was.start, was.closed, was.empty)
    if data is None:
        return _censoring_distribution(stored["_observed"], old.hazard.table, words)

    gap = int(stored["_subject"][1:])
    steps, stratum = _steps(old, data, gap)
    if stratum is None:
        # The isotonic surface kept no subjects. Those with the same gaps are as well followed.
        began = _stratum(data, gap, None, None, exact=True)
        stratum = began.where(np.isin(began.gap, stored["_observed"]))
    bounded = "<=" in stored["_given"] or stored["_method"] == "Visser"
    latest = was.start if bounded and "Isotonic" not in stored["_method"] else np.inf
    never = partial(unseen_mass, data, gap - 1, sample_of(data))
    followup = GapFollowUp(stratum.W, stratum.start, never, latest)
    observed, extrapolate = stratum.observed, stored["_extrapolate"]
    state = CurveState(steps, data, sample_of(data), observed, reach, followup, extrapolate, *words)
    if stored["_method"] == "Visser":
        return replace(state, followup=SingleTimeFollowUp(observed))
    if isinstance(steps, HazardSteps) and not steps.product_limit:
        cause = "Where the hazard's jumps are large, exp(-hazard) is too high."
        return replace(
            state, reference_fit=ReferenceFit(partial(HazardSteps.of, steps.hazard), cause, True)
        )
    return state


def _censoring_distribution(time: Any, table: Any, words: list[Any]) -> CurveState:
    data, seen = single_time(time, ~table.happened), Observed(time, table.happened)
    steps = HazardSteps.of(PlainHazard.of_everyone(reverse_kaplan_meier(data, "total").table))
    reach = IdentifiableRange(float(time.max()) if seen.event.any() else np.inf, soft=True)
    return CurveState(
        steps, data, sample_of(data), seen, reach, SingleTimeFollowUp(seen), False, *words
    )


def _stratum(data: GapData, gap: int, rows: Ints | None, old: Any, *, exact: bool) -> Stratum:
    if old is None:
        censoring = reverse_kaplan_meier(data, "total")
    else:
        censoring = ReverseKaplanMeier.estimate(old.time, old.table.happened, sample_of(data))
    began = Stratum.of_all_who_began(data, gap, censoring, exact=exact)
    return began if rows is None else began.where(np.isin(began.rows, rows))


def _steps(old: Any, data: GapData, gap: int) -> tuple[Steps, Stratum | None]:
    kind = type(old).__name__
    if kind == "RunningMinimum":
        raw, within = _steps(old.raw, data, gap)
        return RunningMinimum(raw), within
    if kind == "TabulatedSteps":
        return TabulatedSteps(old.times, old.heights), None
    if kind == "_GapSteps":
        was = old.stratum
        stratum = _stratum(data, gap, was.rows, was.censoring, exact=was.exact)
        covariance = Covariance(stratum.W.censoring, was.exact, old.covariance.applies)
        return _GapSteps(stratum, covariance, old.conditional), stratum
    was = old.hazard
    if type(was).__name__ == "PlainHazard":
        stratum = _stratum(data, gap, was.rows, None, exact=True)
        hazard: Any = PlainHazard(risk_table(stratum.gap, stratum.event), stratum.rows, len(data))
    else:
        stratum = _stratum(data, gap, was._rows, was._censoring, exact=was._before)
        hazard = weighted_hazard(*stratum.arrays)
    if old.product_limit:
        return HazardSteps.of(hazard), stratum
    return HazardSteps(hazard, np.exp(-np.cumsum(hazard.jumps)), False), stratum
