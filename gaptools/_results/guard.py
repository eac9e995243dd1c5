"""The one rule by which an answer is trusted, doubted or withheld.

What follow-up cannot show at all is NaN, with the reason. What it shows only in part, or through
a handful of subjects, keeps its value and is marked doubtful, with a warning that gives the size
of the trouble. Estimators only describe their `Support`; all the judging is here.
"""

from dataclasses import dataclass, replace
from itertools import groupby
from math import prod
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import warn
from gaptools._base.limits import blocks
from gaptools._kernels.counting import ROUNDING
from gaptools._kernels.sample import Sample

# The stress study (book/studies/stress.py) is the evidence for these numbers.
FEW_SUBJECTS = 12.0
FEW_EVENTS = 2.5
FEW_EVENTS_WITHOUT_A_HAZARD = 4.5  # a weighted mean is noisy even where no event falls
FEW_EVENTS_FOR_A_MEAN = 12.0
FEW_SURVIVORS = 1.5
FEW_BESIDE_A_QUANTILE = 4.0
FEW_CLUSTERS = 20.0
AMPLE = 30.0  # subjects still followed at a last event, who show that little mass lies past it
TOLERATED = 0.5  # standard errors' worth of unseen mass
TOLERATED_BIAS = 0.3  # standard errors' worth of known bias

_CELLS_AT_ONCE = 300_000
# What a `Support` may give value by value, and which of two entries is the more suspect.
_BY_VALUE: dict[str, np.ufunc] = {
    **dict.fromkeys(["size", "cap", "chance", "events", "se", "certain"], np.minimum),
    **dict.fromkeys(["hidden", "passed", "unseen", "bias"], np.maximum),
}

Doubts: TypeAlias = NDArray[np.int8]
Trouble: TypeAlias = tuple[int, str, float, float]
# A value's doubt is the number of the first of these that applies to it, and 0 if none does.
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


def thin_level(size: float) -> float:
    """The G below which follow-up of ``size`` subjects is thin.

    There only a handful remain, or one subject's weight can move the estimate by more than a
    standard error. Follow-up that keeps a large part of a small sample is never called thin.
    """
    size = max(size, 1.0)
    return float(min(max(FEW_SUBJECTS / size, 1 / np.sqrt(size)), 0.3))


@dataclass(frozen=True, eq=False)
class Support:
    """What stands behind the values of a question. Arrays broadcast to its grid.

    Attributes
    ----------
    sample
        The subjects, whose clusters the errors must honour.
    extrapolate
        Keep every value and give no warning. Doubtful values are still marked.
    hidden, why
        Where the data can show nothing, and the reason.
    passed
        Where a value stands although it is past follow-up.
    size, cap
        The effective number of subjects whom censoring spares for as long as the question needs
        is the lesser of these. As a column and a row, they spare a whole surface its own table.
    unseen, advice
        The share of the population in question that follow-up misses, or shows only in its thin
        tail; and sentences that say what to do.
    bias, cause
        A known systematic error, as a probability; and sentences that explain it.
    chance
        The survival probability behind each value. By default the values are probabilities.
    events, needs
        The effective number of events, by default as ``chance`` implies; and the least numbers
        of events, and of subjects left at risk, for which the intervals hold.
    certain
        Where a value holds by definition, as survival at time 0 does.
    se
        The standard errors against which to weigh ``bias``, if the values are not probabilities.
    df
        The degrees of freedom of the standard errors, if intervals must allow for them.
    """

    sample: Sample
    extrapolate: bool = False
    hidden: Bools | bool = False
    why: str = ""
    passed: Bools | bool = False
    size: Floats | float = np.inf
    unseen: Floats | float = 0.0
    advice: str = ""
    bias: Floats | float = 0.0
    cause: str = ""
    chance: Floats | None = None
    events: Floats | None = None
    needs: tuple[float, float] = (FEW_EVENTS, FEW_SURVIVORS)
    certain: Bools | bool = False
    se: Floats | None = None
    df: float = np.inf
    cap: Floats | float = np.inf


def judge(support: Support, survival: Floats | None) -> tuple[Doubts, str]:
    """Each value's doubt, given the ``survival`` behind it; and a sentence on each trouble."""
    if survival is None or np.ndim(survival) < 2 or survival.size <= _CELLS_AT_ONCE:
        doubts, found = find_doubts(support, survival)
    else:
        doubts, found = _judge_surface(support, survival)
    sentences = []
    for (_, sentence), alike in groupby(sorted(found), key=lambda trouble: trouble[:2]):
        figures = [figure for trouble in alike for figure in trouble[2:]]
        sentences.append(sentence.format(least=max(min(figures), 0), most=max(figures)).strip())
    return doubts, " ".join(sentences)


def _judge_surface(support: Support, survival: Floats) -> tuple[Doubts, list[Trouble]]:
    """A few rows at a time, which stay in the processor's cache; and only where doubt can lie."""
    arrays = {name: a for name, a in vars(support).items() if name in _BY_VALUE and np.ndim(a)}
    shape = np.broadcast_shapes(survival.shape, *(a.shape for a in arrays.values()))
    arrays["chance"] = survival
    parts = list(blocks(shape[0], prod(shape[1:]), _CELLS_AT_ONCE))
    arrays = {name: np.broadcast_to(a, shape) for name, a in arrays.items()}
    doubts, found = np.zeros(shape, dtype=np.int8), []
    for rows, columns in zip(parts, _suspects(support, arrays, parts), strict=True):
        part = {name: a[rows, columns] for name, a in arrays.items()}
        if part["chance"].size:
            doubts[rows, columns], more = find_doubts(replace(support, **part), part["chance"])
            found += more
    return doubts, found


def _suspects(support: Support, arrays: dict[str, Any], parts: list[slice]) -> Any:
    """For each block of rows, the columns whose extremes would raise a doubt."""
    if np.any(support.unseen) or np.any(support.bias):  # Their tolerance varies with the value.
        return [slice(None)] * len(parts)

    found: dict[str, list[Any]] = {name: [] for name in [*arrays, "highest"]}
    for rows in parts:
        for name, a in arrays.items():
            found[name].append(_BY_VALUE[name].reduce(a[rows]) if a.strides[0] else a[0])
        found["highest"].append(arrays["chance"][rows].max(axis=0))
    worst: dict[str, Any] = {name: np.array(extremes) for name, extremes in found.items()}
    chance = np.array([worst["chance"], worst.pop("highest")])
    doubts = find_doubts(replace(support, **worst, extrapolate=True), chance)[0]
    return doubts.any(axis=0) | np.isnan(chance[0])


def find_doubts(support: Support, survival: Floats | None) -> tuple[Doubts, list[Trouble]]:
    """The rule: each value's doubt; and each trouble's number, sentence and range of figures."""
    s = support
    needs = (0.0, 0.0) if survival is None else s.needs
    survival = np.full((), 0.5) if survival is None else survival
    spared = np.minimum(s.size, s.cap)
    size = spared.clip(1.0, 1e300)
    has_slack = np.count_nonzero(s.unseen) or np.count_nonzero(s.bias)
    share = survival.clip(0.02, 0.98) if has_slack else 0.5
    se = np.sqrt(share * (1 - share) / size) if has_slack else 1.0
    events = (1 - survival) * size if s.events is None else s.events
    survivors = survival * size
    troubles: list[tuple[Bools | bool, Floats | float, str]] = [
        (_either(s.passed, s.hidden), 0.0, _PASSED + _literal(f"{s.why}.")),
        ((survival < -ROUNDING) | (survival > 1 + ROUNDING), 0.0, _OUTSIDE),
        (spared < FEW_SUBJECTS, spared, _FEW),
        (np.greater(s.unseen, TOLERATED * se), s.unseen, _UNSEEN + _literal(s.advice)),
        (
            np.greater(s.bias, TOLERATED_BIAS * (se if s.se is None else s.se)),
            s.bias,
            _BIASED + _literal(s.cause),
        ),
        (events < needs[0], events, _FEW_EVENTS),
        (survivors < needs[1], survivors, _FEW_SURVIVORS),
        (s.sample.cluster_count < FEW_CLUSTERS, s.sample.cluster_count, _FEW_CLUSTERS),
    ]
    shape = np.broadcast(*(where for where, _, _ in troubles), s.certain).shape
    closed = _either(s.certain, not s.extrapolate and s.hidden)
    open_ = np.logical_not(closed, out=np.empty(shape, dtype=bool))
    doubts, found = np.zeros(shape, dtype=np.int8), []
    for code, (where, figure, sentence) in enumerate(troubles, start=1):
        if not np.count_nonzero(where):
            continue
        # Scarcity follows from any earlier trouble, and is not worth a sentence of its own then.
        where = where & open_ & (doubts != 1 if REASONS[code] in _ALWAYS_SAID else doubts == 0)
        if where.any():
            doubts[where & (doubts == 0)] = code
            figures = np.broadcast_to(figure, shape)[where]
            found.append((code, sentence, float(figures.min()), float(figures.max())))
    return doubts, found


def _either(a: Bools | bool, b: Bools | bool) -> Bools | bool:
    """``a | b``, without NumPy's slow pass over an array and a single False."""
    if np.ndim(a) == 0 and not a:
        return b
    return a if np.ndim(b) == 0 and not b else np.logical_or(a, b)


def unseen_from_the_start(size: float, unseen: float, advice: str) -> str:
    """The caveat of a curve that is doubtful at every time, if it is."""
    if unseen <= TOLERATED * 0.5 / np.sqrt(max(size, 1.0)):
        return ""
    return f"Caveat: the whole curve is doubtful. {_UNSEEN.format(most=unseen)}{advice}"


def announce(lost: Bools, why: str, doubtful: Bools | Doubts, caveat: str) -> None:
    """Give the one warning that a question may raise."""
    if doubted := np.count_nonzero(doubtful):
        many = f"{doubted} of {doubtful.size} values are"
        some = many if lost.size > 1 else "the value is"
        caveat = f"{some} doubtful. {caveat}"
    caveat = f"Caveat: {caveat}" if caveat else ""
    if hidden := np.count_nonzero(lost):
        count = "The value is" if lost.size == 1 else f"{hidden} of {lost.size} values are"
        warn(f"{count} NaN: {why}. extrapolate=True gives the bare formula. {caveat}".strip())
    elif caveat:
        warn(caveat)


def as_percentage(share: float) -> str:
    return f"{100 * share:.3g}%"


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


_PASSED = "It lies past what the data show: "
_OUTSIDE = (
    "A weighted mean can fall outside 0 to 1, as this probability does; a product limit, "
    "such as gt.gomez_serrat's, cannot."
)
_FEW = (
    "The effective number of subjects followed so far is only {least:.3g}: ask at an earlier "
    "time, or of a larger group."
)
_UNSEEN = (
    "Follow-up misses up to {most:.1%} of the mass in question, or sees it through few subjects. "
)
_BIASED = "The bias may be {most:.2g}. "
_FEW_EVENTS = "The effective number of events is only {least:.2g}, too few for a standard error."
_FEW_SURVIVORS = "The effective number left at risk is only {least:.2g}: ask at an earlier time."
_FEW_CLUSTERS = (
    "The errors rest on an effective number of only {least:.3g} clusters, and may be too small."
)
