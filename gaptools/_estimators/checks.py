"""The checks that fits make on their data and options."""

from typing import Literal, TypeAlias

import numpy as np

from gaptools._base.errors import DataError
from gaptools._data import GapData, PairedData

Ties: TypeAlias = Literal["exact", "published"]
TIES = "exact", "published"


def check_gap_data(data: object, method: str, gaps: int = 2) -> None:
    """Refuse anything but gap data with enough gaps."""
    if not isinstance(data, GapData):
        fix = "Build it with gt.GapData.from_gaps or from_times; from a groupby, pick one group."
        if isinstance(data, PairedData) and gaps == 1:
            fix = "Choose one member of the pairs, as with data.margin(1)."
        raise DataError(f"{method} needs GapData, not {type(data).__name__}. {fix}")
    if data._width < gaps:
        raise DataError(
            f"{method} needs {gaps} gaps, and these data have {data._width}. "
            "For a single time use gt.kaplan_meier."
        )
    if data.weights is not None and not data.weights.any():
        raise DataError(f"The weights of these subjects are all zero, so {method} has nobody.")


def incidence_call(data: GapData, gap: int) -> str:
    """A call for this gap's cumulative incidence, which works on these data."""
    if gap == 1:
        return "gt.cumulative_incidence(data, gap=1)"
    before = data._first(gap - 1)
    starts = before.times[before.events[:, -1], -1]
    # Bounded by the median start, the curve has half of the gaps and most of the follow-up.
    bound = np.median(starts) if len(starts) else 0.0
    return f"gt.cumulative_incidence(data, gap={gap}, given_at_most={bound:.3g})"


def refuse_competing(data: GapData, question: str, events: int = 2) -> None:
    """For questions which assume that the first ``events`` events all come in the end."""
    seen = data._first(events).events
    ended = data.competing & ~seen[:, -1]
    if ended.any():
        gaps = sorted({1 + int(seen[ended].sum(axis=1).min()), seen.shape[1]})
        raise DataError(
            f"{question} assumes that every subject has each event in the end, but a competing "
            f"event ended {ended.sum()} of these series. Estimate a cumulative incidence, as with "
            f"{' or '.join(incidence_call(data, gap) for gap in gaps)}."
        )


def refuse_competing_within(data: GapData, gap: int, method: str) -> None:
    """For product limits of a gap, which would count a competing event as a censoring."""
    events = data._first(gap).events
    cut_short = data.competing & events[:, :-1].all(axis=1) & ~events[:, -1]
    if cut_short.any():
        raise DataError(
            f"A competing event ends gap {gap} for {cut_short.sum()} subjects. {method} would "
            "treat it as a censoring, and overstate the probability of the event. Estimate the "
            f"cumulative incidence, as with {incidence_call(data, gap)}."
        )
