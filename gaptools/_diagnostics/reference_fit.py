"""A second fit, whose distance from a curve measures a known bias."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from gaptools._diagnostics.thresholds import REFERENCE_SAMPLE
from gaptools._kernels.steps import Hazard, HazardSteps, Steps
from gaptools._samples.stratum import WeightedSample

PUBLISHED_TIES = 'The formulas as published are biased on tied times. Use ties="exact".'


@dataclass(frozen=True, eq=False)
class ReferenceFit:
    """The same curve without a known ``cause`` of bias. Their distance measures that bias."""

    steps: Callable[[], Steps]
    cause: str
    shares_hazard: bool = False

    @cached_property
    def fitted(self) -> Steps:
        return self.steps()


def product_limit_reference(hazard: Hazard, advice: str) -> ReferenceFit:
    """The reference for a curve that is exp(-hazard)."""
    cause = f"Where the hazard's jumps are large, exp(-hazard) is too high. {advice}"
    return ReferenceFit(partial(HazardSteps.of, hazard), cause, shares_hazard=True)


def unbiased_options(weighted: WeightedSample) -> tuple[dict[str, Any], str] | None:
    """What to change in a fit whose options are known to bias it, and words for the cause."""
    if weighted.choice != "none":
        return None if weighted.exact else ({"ties": "exact"}, PUBLISHED_TIES)
    rows = np.arange(len(weighted.data))[weighted.censoring.sample.counted]
    some = weighted.data.take(rows[:: -(-len(rows) // REFERENCE_SAMPLE)])
    cause = 'Without weights a later gap is biased. Use censoring="total".'
    return {"ties": "exact", "censoring": "total", "data": some}, cause
