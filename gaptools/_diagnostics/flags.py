"""The rule by which a value is reported plainly, flagged as doubtful, or withheld.

What the data cannot identify is NaN, with the reason. What they identify only in part, or through
a handful of subjects, keeps its value and is flagged, with a warning that gives the size of the
problem. A question describes itself in `Diagnostics`, which the rule compares with `thresholds`.
"""

from dataclasses import dataclass, replace
from itertools import groupby
from math import prod
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaptools._base.arrays import Bools, Floats
from gaptools._base.limits import blocks
from gaptools._diagnostics.thresholds import (
    FEW_CLUSTERS,
    FEW_SUBJECTS,
    FOR_A_VALUE,
    LEAST_PROBABILITY,
    TOLERATED_BIAS,
    TOLERATED_UNSEEN,
    Needs,
)
from gaptools._kernels.counting import ROUNDING, Sample

_CELLS_AT_ONCE = 300_000
# A value's flag is the number of the first of these that applies to it, and 0 if none does.
REASONS = (
    "",
    "past follow-up",
    "outside 0 to 1",
    "few subjects",
    "unseen mass",
    "biased",
    "few events",
    "few at risk",
    "few clusters",
)
_ALWAYS_SAID = ("unseen mass", "biased", "few clusters")


_PASSED = "It lies past what the data show: "
_OUTSIDE = (
    "This estimator can fall outside 0 to 1, as this probability does. Prefer a "
    "product limit: gt.gap_survival for a gap, or gt.dabrowska for parallel times."
)
_FEW = (
    "The effective number of uncensored subjects is only {least:.3g}: ask at an earlier time, or "
    "of a larger group."
)
_UNSEEN = (
    "Up to {most:.1%} of the population in question is followed too briefly to show this, or is "
    "seen through few subjects. "
)
_BIASED = "The bias may be {most:.2g}. "
_FEW_EVENTS = "The effective number of events is only {least:.2g}, too few for a standard error."
_FEW_SURVIVORS = "The effective number left at risk is only {least:.2g}: ask at an earlier time."
_FEW_CLUSTERS = (
    "The standard errors rest on an effective number of only {least:.3g} clusters, and may be too "
    "small."
)
# What a `Diagnostics` may give value by value, and which of two entries is the more suspect.
_BY_VALUE: dict[str, np.ufunc] = {
    **dict.fromkeys(["size", "cap", "probability", "events", "se", "certain"], np.minimum),
    **dict.fromkeys(["unidentified", "passed", "unseen", "bias"], np.maximum),
}


Flags: TypeAlias = NDArray[np.int8]
Finding: TypeAlias = tuple[int, str, float, float]


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """What the rule needs to know about the values of a question. Arrays broadcast to its grid.

    Attributes
    ----------
    sample
        The subjects, whose clusters the standard errors must honour.
    extrapolate
        Keep every value and give no warning. Doubtful values are still marked.
    unidentified, why
        Where the data do not identify the value, and the reason.
    passed
        Where a value stands although it is past follow-up.
    size, cap
        The effective number of subjects who are uncensored for as long as the question needs is
        the lesser of these. As a column and a row, they save a whole surface from holding a table.
    unseen, advice
        The share of the population in question that follow-up misses, or shows only where G is
        near zero; and sentences that say what to do.
    bias, cause
        A known systematic error, as a probability; and sentences that explain it.
    probability
        The survival probability behind each value. By default the values are probabilities, or
        else there is none.
    events, needs
        The effective number of events, by default as ``probability`` implies; and the least numbers
        of events, and of subjects left at risk, for which the intervals hold.
    certain
        Where a value holds by definition, as survival at time 0 does.
    se
        The standard errors against which to weigh ``bias``, if the values are not probabilities.
    df
        The degrees of freedom of the standard errors, if intervals must allow for them.
    tolerated
        How many standard errors ``unseen`` may amount to.
    can_extrapolate
        Whether the call takes ``extrapolate``, so that a warning may suggest it.
    """

    sample: Sample
    extrapolate: bool = False
    unidentified: Bools | bool = False
    why: str = ""
    passed: Bools | bool = False
    size: Floats | float = np.inf
    unseen: Floats | float = 0.0
    advice: str = ""
    bias: Floats | float = 0.0
    cause: str = ""
    probability: Floats | None = None
    events: Floats | None = None
    needs: Needs = FOR_A_VALUE
    certain: Bools | bool = False
    se: Floats | None = None
    df: float = np.inf
    cap: Floats | float = np.inf
    tolerated: float = TOLERATED_UNSEEN
    can_extrapolate: bool = True

    def without_bias(self) -> Self:
        """For a question that the known cause of bias does not affect."""
        return replace(self, bias=0.0)


def flag_values(diagnostics: Diagnostics, survival: Floats | None) -> tuple[Flags, str]:
    """Each value's flag, given the ``survival`` behind it; and a sentence on each finding."""
    if survival is None or np.ndim(survival) < 2 or survival.size <= _CELLS_AT_ONCE:
        flags, found = find_flags(diagnostics, survival)
    else:
        flags, found = _flag_surface(diagnostics, survival)
    sentences = []
    for (_, sentence), alike in groupby(sorted(found), key=lambda finding: finding[:2]):
        figures = [figure for finding in alike for figure in finding[2:]]
        sentences.append(sentence.format(least=max(min(figures), 0), most=max(figures)).strip())
    return flags, " ".join(sentences)


def _flag_surface(diagnostics: Diagnostics, survival: Floats) -> tuple[Flags, list[Finding]]:
    """A few rows at a time, which stay in the processor's cache; and only where a flag can be."""
    arrays = {name: a for name, a in vars(diagnostics).items() if name in _BY_VALUE and np.ndim(a)}
    shape = np.broadcast_shapes(survival.shape, *(a.shape for a in arrays.values()))
    arrays["probability"] = survival
    parts = list(blocks(shape[0], prod(shape[1:]), _CELLS_AT_ONCE))
    arrays = {name: np.broadcast_to(a, shape) for name, a in arrays.items()}
    flags, found = np.zeros(shape, dtype=np.int8), []
    for rows, columns in zip(parts, _suspects(diagnostics, arrays, parts), strict=True):
        part = {name: a[rows, columns] for name, a in arrays.items()}
        if part["probability"].size:
            flags[rows, columns], more = find_flags(
                replace(diagnostics, **part), part["probability"]
            )
            found += more
    return flags, found


def _suspects(diagnostics: Diagnostics, arrays: dict[str, Any], parts: list[slice]) -> Any:
    """For each block of rows, the columns whose extremes would raise a flag."""
    # The tolerance for these two varies with the value, so extremes do not settle them.
    if np.any(diagnostics.unseen) or np.any(diagnostics.bias):
        return [slice(None)] * len(parts)

    found: dict[str, list[Any]] = {name: [] for name in [*arrays, "highest"]}
    for rows in parts:
        for name, a in arrays.items():
            found[name].append(_BY_VALUE[name].reduce(a[rows]) if a.strides[0] else a[0])
        found["highest"].append(arrays["probability"][rows].max(axis=0))
    worst: dict[str, Any] = {name: np.array(extremes) for name, extremes in found.items()}
    probability = np.array([worst["probability"], worst.pop("highest")])
    flags = find_flags(replace(diagnostics, **worst, extrapolate=True), probability)[0]
    return flags.any(axis=0) | np.isnan(probability[0])


def find_flags(diagnostics: Diagnostics, survival: Floats | None) -> tuple[Flags, list[Finding]]:
    """The rule: each value's flag; and each finding's number, sentence and range of figures."""
    s = diagnostics
    has_events, has_survivors = survival is not None or s.events is not None, survival is not None
    survival = np.full((), 0.5) if survival is None else survival
    n_uncensored = np.minimum(s.size, s.cap)
    size = n_uncensored.clip(1.0, 1e300)
    has_slack = np.count_nonzero(s.unseen) or np.count_nonzero(s.bias)
    share = survival.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY) if has_slack else 0.5
    se = np.sqrt(share * (1 - share) / size) if has_slack else 1.0
    events = (1 - survival) * size if s.events is None else s.events
    survivors = survival * size
    findings: list[tuple[Bools | bool, Floats | float, str]] = [
        (_either(s.passed, s.unidentified), 0.0, _PASSED + _literal(f"{s.why}.")),
        ((survival < -ROUNDING) | (survival > 1 + ROUNDING), 0.0, _OUTSIDE),
        (n_uncensored < FEW_SUBJECTS, n_uncensored, _FEW),
        (np.greater(s.unseen, s.tolerated * se), s.unseen, _UNSEEN + _literal(s.advice)),
        (
            np.greater(s.bias, TOLERATED_BIAS * (se if s.se is None else s.se)),
            s.bias,
            _BIASED + _literal(s.cause),
        ),
        (has_events and events < s.needs.events, events, _FEW_EVENTS),
        (has_survivors and survivors < s.needs.survivors, survivors, _FEW_SURVIVORS),
        (s.sample.cluster_count < FEW_CLUSTERS, s.sample.cluster_count, _FEW_CLUSTERS),
    ]
    shape = np.broadcast(*(where for where, _, _ in findings), s.certain).shape
    closed = _either(s.certain, not s.extrapolate and s.unidentified)
    open_ = np.logical_not(closed, out=np.empty(shape, dtype=bool))
    flags, found = np.zeros(shape, dtype=np.int8), []
    for code, (where, figure, sentence) in enumerate(findings, start=1):
        if not np.count_nonzero(where):
            continue
        # Scarcity follows from any earlier finding, and is not worth a sentence of its own then.
        where = where & open_ & (flags != 1 if REASONS[code] in _ALWAYS_SAID else flags == 0)
        if where.any():
            flags[where & (flags == 0)] = code
            figures = np.broadcast_to(figure, shape)[where]
            found.append((code, sentence, float(figures.min()), float(figures.max())))
    return flags, found


def _either(a: Bools | bool, b: Bools | bool) -> Bools | bool:
    """``a | b``, without NumPy's slow pass over an array and a single False."""
    if np.ndim(a) == 0 and not a:
        return b
    return a if np.ndim(b) == 0 and not b else np.logical_or(a, b)


def unseen_from_the_start(size: float, unseen: float, tolerated: float, advice: str) -> str:
    """The caveat of a curve that is doubtful at every time, if it is."""
    if unseen <= tolerated * 0.5 / np.sqrt(max(size, 1.0)):
        return ""
    return f"Caveat: the whole curve is doubtful. {_UNSEEN.format(most=unseen)}{advice}"


def as_percentage(share: float) -> str:
    return f"{100 * share:.3g}%"


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
