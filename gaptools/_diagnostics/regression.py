"""When a regression's coefficients are flagged: too little information, or a known bias."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import warn
from gaptools._data.wording import counted, listing
from gaptools._diagnostics import thresholds
from gaptools._diagnostics.flags import REASONS, Flags
from gaptools._kernels.counting import ratio
from gaptools._kernels.cox import Sandwich


class Problem(NamedTuple):
    """One of `REASONS`, the terms to which it applies, and a message with TERMS for their names."""

    reason: str
    where: Bools | bool
    message: str


class Bias(NamedTuple):
    """Following the ``advice`` would ``change`` the coefficients by about this much.

    It would ``shift`` the logarithm of a predicted hazard too.
    """

    change: Floats
    advice: str
    shift: float = 0.0


def flag_terms(
    problems: Sequence[Problem], terms: Sequence[str], open_: Bools
) -> tuple[Flags, str]:
    """The first problem of each term that has a value, and a message on every problem."""
    flags, messages = np.zeros(len(terms), dtype=np.int8), []
    for reason, where, message in problems:
        if (at := open_ & where).any():
            flags[at & (flags == 0)] = REASONS.index(reason)
            messages.append(message.replace("TERMS", listing(np.array(terms)[at])))
    return flags, " ".join(messages)


def biased(fit: Sandwich, bias: Bias, scale: str) -> Problem:
    """A bias matters where it is large beside the standard error."""
    change = np.abs(bias.change)
    size = ratio(change, fit.se)
    worst = size.argmax()
    amount = f"{change[worst]:.2g}, or {size[worst]:.1f} standard errors"
    message = f"The log {scale} of TERMS may be biased by as much as {amount}. {bias.advice}"
    return Problem("biased", size > thresholds.TOLERATED_BIAS, message)


def has_few_events(fit: Sandwich) -> bool:
    return fit.events < max(
        thresholds.FEW_EVENTS_FOR_A_FIT, thresholds.FEW_EVENTS_PER_TERM * len(fit.cox.beta)
    )


def too_little_information(fit: Sandwich) -> Iterator[Problem]:
    """Too few events or clusters, for the whole fit or for one term."""
    z, clusters = fit.cox.score.z, fit.sample.cluster_count
    if has_few_events(fit):
        count = f"The effective number of subjects with an event is only {fit.events:.3g}"
        yield Problem("few events", True, f"{count}, too few for this model.")
        return
    events = np.array([term.events for term in fit.by_term])
    few = events < thresholds.FEW_EVENTS_FOR_A_TERM
    few[few] = [len(np.unique(term)) == 2 for term in z[few]]
    count = f"The effective number of events is only {events[few].min(initial=np.inf):.2g}"
    yield Problem("few events", few, f"{count} for TERMS. Merge rare levels.")
    if clusters < thresholds.FEW_CLUSTERS:
        count = f"an effective number of only {clusters:.3g} clusters"
        yield Problem("few clusters", True, f"The standard errors rest on {count}.")
        return
    units = "subjects" if fit.sample.clusters is None else "clusters"
    message = f"One or two {units} decide TERMS. Look for extreme values, or rare levels."
    yield Problem(f"few {units}", (fit.df < thresholds.FEW_DEGREES_OF_FREEDOM) & ~few, message)


def warn_of_competing_events(died: Bools, extrapolate: bool) -> None:
    if died.any() and not extrapolate:
        warn(
            f"Caveat: a competing event ends {counted(int(died.sum()), 'gap')}, so this is a "
            "cause-specific hazard, and exp(-hazard) is not a probability. Read the curve's "
            "cumulative_hazard, or use gt.cumulative_incidence(..., by=) for probabilities."
        )


def extrapolated(z: Floats, fitted: Floats) -> Bools:
    """The terms of a prediction that lie well outside the range of the ``fitted`` ones."""
    slack = thresholds.TOLERATED_EXTRAPOLATION * np.ptp(fitted, axis=1)
    return np.asarray((z < fitted.min(axis=1) - slack) | (z > fitted.max(axis=1) + slack))
