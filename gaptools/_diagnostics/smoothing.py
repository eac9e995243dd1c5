"""Whether subjects weighted by a kernel describe the value of the covariate that was asked for."""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import warn
from gaptools._diagnostics.thresholds import (
    ALPHA,
    FAR_FROM_THE_DATA,
    OFF_CENTRE,
    TOLERATED_SMOOTHING_BIAS,
)
from gaptools._kernels.counting import effective_size, risk_table


def check_smoothing(
    name: str,
    z: Floats,
    value: float,
    bandwidth: float,
    weights: Floats,
    prior: Floats | float,
    outcomes: Iterable[tuple[Floats, Bools]],
) -> None:
    """Warn if the kernel's ``weights``, which include the ``prior`` ones, describe other values."""
    u, weights = (z - value) / bandwidth, weights / weights.max()
    centre = np.average(z, weights=weights)
    spread = min(z.std(), np.ptp(np.quantile(z, [0.25, 0.75])) / 1.35) or z.std()
    off_centre = abs(centre - value) * np.sqrt(effective_size(weights)) > OFF_CENTRE * spread > 0
    if (nearest := np.abs(u).min()) > FAR_FROM_THE_DATA:
        warn(
            f"Caveat: no subject has {name!r} near {value:g}: the nearest is {nearest:.2g} "
            f"bandwidths away, and estimates will describe subjects near {centre:.4g} instead."
        )
    elif off_centre or not z.min() <= value <= z.max():
        warn(
            f"Caveat: the weighted mean of {name!r} is {centre:.4g}, not {value:g}, because more "
            f"subjects lie on one side. If {name!r} matters, estimates are biased towards that "
            "side. Use a smaller bandwidth, a value nearer the middle, or a regression."
        )
    elif any(_bias(u, weights, prior, *each) > TOLERATED_SMOOTHING_BIAS for each in outcomes):
        warn(
            f"Caveat: the hazard varies so much with {name!r} within this bandwidth that smoothing "
            f"may bias the estimates for {value:g}. Use a smaller bandwidth or a regression."
        )


def _bias(u: Floats, weights: Floats, prior: Floats | float, time: Floats, event: Bools) -> float:
    """Of the log hazard, in standard errors, according to a pilot fit with twice the bandwidth.

    The pilot regresses martingale residuals on a quadratic in u, and keeps the significant terms.
    The bias is the mean of the fitted log hazard ratio under the kernel, plus half its variance.
    """
    pilot = prior * np.exp(-(u**2) / 8)
    table = risk_table(time, event, pilot)
    expected = np.append(0.0, np.cumsum(table.hazard))[table.exposure]
    centre = np.average(u, weights=weights)
    x = np.vander(u - centre, 3, increasing=True).T
    terms = np.linalg.pinv((x * pilot * expected) @ x.T) @ (x * pilot * (event - expected))
    beta, se = terms.sum(axis=1), np.linalg.norm(terms, axis=1)
    beta[np.abs(beta) < NormalDist().inv_cdf(1 - ALPHA / 2) * se] = 0.0
    log_ratio = beta @ x - np.polyval(beta[::-1], -centre)
    mean = np.average(log_ratio, weights=weights)
    variance = np.average((log_ratio - mean) ** 2, weights=weights)
    return float((abs(mean) + variance / 2) * np.sqrt(effective_size(weights * event)))
