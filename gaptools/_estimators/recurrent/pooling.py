"""The product limit of pooled gaps, as a curve."""

import numpy as np

from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.pooled_gaps import (
    PooledFollowUp,
    SensitivityCurve,
    competing_deaths,
    furthest,
)
from gaptools._kernels.counting import (
    ROUNDING,
)
from gaptools._kernels.steps import HazardSteps, PlainHazard
from gaptools._results.curve_state import CurveState
from gaptools._samples.histories import PooledGaps


def pooled_state(
    pooled: PooledGaps, method: str, sensitivity: list[SensitivityCurve], extrapolate: bool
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
        PooledFollowUp(pooled),
        extrapolate,
        method,
        xlabel=f"Gap between events ({unit})" if unit else "Gap between events",
        reference_fit=furthest(pooled, sensitivity + competing_deaths(pooled)),
        df=max(pooled.subjects - 1, 1.0),  # A subject is a cluster of gaps.
    )
