"""How often a 95% interval or band misses with no warning, on synthetic designs meant to hurt.

Ten designs (book/studies/_designs.py) at n = 75 and 400, and six of them at 1,200. The last three
were not used to choose any threshold.
Every estimator for successive times is asked each kind of question, at times
from early to well past follow-up, with its default options unless the name says otherwise. The
bound t1 on the first gap is 1 unit of the design, or 2.5 for "late".
Visser groups continuous first gaps in widths of 0.25.
at: the time, the probability of a quantile, or the range of a band in units of the design.
missed: the share of samples whose interval misses the truth, with no warning. A band must hold the
curve at every time of its range, and is not asked for at the largest size.
warned: the share with a warning, for a NaN or a caveat.
inside: G is 0.5 or more at the latest total time involved, 30 or more events are expected, and at
least a tenth of the subjects in question lie on each side of the answer.
all_samples, all_missed, verdict: after the screen, each cell is rerun on fresh seeds until a
sequential test can tell a rate of 8% from 15% (book/studies/_sequential.py).
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import gaptools as gt
from book.studies._designs import ENOUGH_EVENTS, EVERY_DESIGN, INSIDE, Design
from book.studies._sequential import band_outcome, outcome, tally

SAMPLES = {75: 60, 400: 40, 1200: 40}
LARGEST_FOR_BANDS = 400  # they take longer than all the other questions together
ONLY_SMALL = ("one closing date", "thin tail", "cure", "heavy censoring")
TIMES = [0.05, 0.2, 0.5, 1, 1.5, 2, 3, 5]
HORIZONS = [0.3, 1, 2, 5]
PROBABILITIES = [0.1, 0.5, 0.8]
RANGES = {"default": (None, None), "0.05 to 1.5": (0.05, 1.5), "0.5 to 1.5": (0.5, 1.5)}
EVERYTHING = ("survival", "cumulative_hazard", "restricted_mean", "quantile", "band")


class Asked(NamedTuple):
    """A curve for the second gap given ``low < T1 <= high``, or else for the first gap."""

    curve: Callable[[gt.GapData], gt.Curve]
    low: float | None
    high: float = np.inf
    questions: tuple[str, ...] = EVERYTHING


def curves(design: Design) -> dict[str, Asked]:
    one, late = design.times([1, 2.5])
    width = None if design.unit > 1 else 0.25
    some = ("survival", "restricted_mean")
    return {
        "Kaplan-Meier": Asked(gt.kaplan_meier, None),
        "Nelson-Aalen": Asked(gt.nelson_aalen, None, questions=EVERYTHING[:2]),
        "Lin-Sun-Ying": Asked(lambda d: gt.lin_sun_ying(d).given_at_most(one), -1, one),
        "Lin-Sun-Ying, late": Asked(
            lambda d: gt.lin_sun_ying(d).given_at_most(late), -1, late, some
        ),
        "Lin-Sun-Ying, monotone": Asked(
            lambda d: gt.lin_sun_ying(d).given_at_most(one, monotone=True), -1, one, some[:1]
        ),
        "Lin-Sun-Ying, censoring=1": Asked(
            lambda d: gt.lin_sun_ying(d, censoring=1).given_at_most(one), -1, one, some[:1]
        ),
        "Lin-Sun-Ying, published": Asked(
            lambda d: gt.lin_sun_ying(d, ties="published").given_at_most(one), -1, one, some[:1]
        ),
        "Lin-Sun-Ying, marginal": Asked(lambda d: gt.lin_sun_ying(d).marginal(), -1, np.inf, some),
        "Gomez-Serrat": Asked(lambda d: gt.gomez_serrat(d).given_between(0, one), 0, one),
        "Gomez-Serrat, late": Asked(
            lambda d: gt.gomez_serrat(d, censoring="followup").given_between(one, late),
            one,
            late,
            EVERYTHING[::2],
        ),
        "Schaubel-Cai": Asked(lambda d: gt.schaubel_cai(d).given_at_most(one), -1, one),
        "Wang-Wells": Asked(lambda d: gt.wang_wells(d).given_above(one), one),
        "Wang-Wells, marginal": Asked(lambda d: gt.wang_wells(d).marginal(), -1, np.inf, some),
        "Visser": Asked(
            lambda d: gt.visser(d, width=width).given_equal(one), one - (width or 1), one, some
        ),
    }


def joints(design: Design) -> dict[str, tuple[Callable[..., gt.Estimate], bool, bool]]:
    """Each joint question, and whether its first and second gaps are bounded below."""
    width = None if design.unit > 1 else 0.25
    return {
        "Lin-Sun-Ying: cdf": (lambda d, *t: gt.lin_sun_ying(d).cdf(*t), False, False),
        "Lin-Sun-Ying: subsurvival": (
            lambda d, *t: gt.lin_sun_ying(d).subsurvival(*t),
            False,
            True,
        ),
        "Lin-Sun-Ying: joint survival": (lambda d, *t: gt.lin_sun_ying(d).survival(*t), True, True),
        "Burke: cdf": (lambda d, *t: gt.burke(d).cdf(*t), False, False),
        "Burke: joint survival": (lambda d, *t: gt.burke(d).survival(*t), True, True),
        "Wang-Wells: cdf": (lambda d, *t: gt.wang_wells(d).cdf(*t), False, False),
        "Wang-Wells: joint survival": (lambda d, *t: gt.wang_wells(d).survival(*t), True, True),
        "Gomez-Serrat: joint": (lambda d, t1, t2: gt.gomez_serrat(d).joint([t1], t2), False, True),
        "Visser: joint survival": (
            lambda d, *t: gt.visser(d, width=width).survival(*t),
            True,
            True,
        ),
    }


class Truth:
    """The law of a gap in a stratum of the population, and how well it is seen."""

    def __init__(self, design: Design, low: float | None, high: float) -> None:
        first, second, end = design.population
        self._design, self._latest = design, 0.0
        gap, seen = first, first <= end
        if low is not None:
            kept = (first > low) & (first <= high)
            gap, seen = second[kept], (first + second <= end)[kept]
            self._latest = high if np.isfinite(high) else first.max()
        self._gaps, self._events = np.sort(gap), np.sort(gap[seen])
        self.share = len(gap) / len(first)

    def survival(self, t: Any) -> np.ndarray:
        return 1 - np.searchsorted(self._gaps, t, side="right") / max(len(self._gaps), 1)

    def cumulative_hazard(self, t: Any, *, summed: bool = True) -> np.ndarray:
        if not summed or self._design.unit == 1:
            return -np.log(np.maximum(self.survival(t), 1e-9))
        steps = self.survival(np.arange(max(t) + 1))
        return np.append(0, np.cumsum(1 - steps[1:] / np.maximum(steps[:-1], 1e-9)))[t.astype(int)]

    def restricted_mean(self, taus: Any) -> np.ndarray:
        return np.array([np.minimum(self._gaps, tau).mean() for tau in taus])

    def quantile(self, p: Any) -> np.ndarray:
        return self._gaps[(np.asarray(p) * len(self._gaps)).astype(int)]

    def inside(self, t: Any, n: int) -> np.ndarray:
        events = (
            n * np.searchsorted(self._events, t, side="right") / len(self._design.population[0])
        )
        followed = self._design.followed(self._latest + np.asarray(t)) >= INSIDE
        return followed & (events >= ENOUGH_EVENTS) & (np.abs(self.survival(t) - 0.5) <= 0.4)


truth_of = cache(Truth)


@cache
def plan(design: Design, n: int) -> dict[str, pd.DataFrame]:
    """The points of each question, with their true values."""
    return {
        f"{estimator}: {question}": pd.DataFrame(
            {"design": design.name, "n": n, "estimator": estimator, "question": question} | points
        )
        for estimator, question, points in _questions(design, n)
    }


def _questions(design: Design, n: int) -> Iterator[tuple[str, str, dict[str, Any]]]:
    times = np.unique(design.times(TIMES))
    for (name, asked), question in product(curves(design).items(), EVERYTHING):
        truth = truth_of(design, asked.low, asked.high)
        if question not in asked.questions or truth.share == 0:
            continue
        if question == "band":
            if n <= LARGEST_FOR_BANDS:
                yield name, question, {"at": list(RANGES), "truth": np.nan, "inside": False}
            continue
        at = {"restricted_mean": design.times(HORIZONS), "quantile": PROBABILITIES}.get(
            question, times
        )
        options = {"summed": False} if name == "Lin-Sun-Ying" and "hazard" in question else {}
        true = getattr(truth, question)(at, **options)
        inside = truth.inside(true if question == "quantile" else at, n)
        inside &= "censoring=1" not in name  # Its G ends with the first gaps, not with follow-up.
        yield name, question, {"at": at, "truth": true, "inside": inside}
    one = float(design.times(1))
    for name, (_, first_above, second_above) in joints(design).items():
        truth = truth_of(design, *((one, np.inf) if first_above else (-1, one)))
        within = truth.survival(times) if second_above else 1 - truth.survival(times)
        # Wang-Wells's cdf and Burke's survival lean on parts of the plane that they do not name.
        leans_on = truth_of(design, -1, np.inf) if name == "Wang-Wells: cdf" else truth
        inside = truth.inside(times, n) & leans_on.inside(times, n)
        if name == "Burke: joint survival":
            first, second, _ = design.population
            inside &= design.followed(np.quantile(np.minimum(first + second, 1e9), 0.999)) >= INSIDE
        yield *name.split(": "), {"at": times, "truth": truth.share * within, "inside": inside}


def trial(design: Design, n: int, rng: Any, wanted: Any = None) -> dict[str, np.ndarray]:
    data, cells, results = design.sample(rng, n), plan(design, n), {}
    wanted = wanted or cells
    for name, asked in curves(design).items():
        if not (questions := [each for each in asked.questions if f"{name}: {each}" in wanted]):
            continue
        curve, truth = asked.curve(data), truth_of(design, asked.low, asked.high)
        for question in questions:
            points = cells[key := f"{name}: {question}"]
            if question == "band":
                draw = partial(curve.band, draws=400, seed=rng)
                ranges = [[t and float(design.times(t)) for t in ends] for ends in RANGES.values()]
                bands = [band_outcome(partial(draw, *ends), truth.survival) for ends in ranges]
                results[key] = np.transpose(bands).astype(float)
            else:
                estimate = getattr(curve, question)(points["at"].to_numpy())
                results[key] = outcome(estimate, points["truth"].to_numpy())
    for key, (ask, _, _) in joints(design).items():
        if key in wanted:
            estimate = ask(data, float(design.times(1)), cells[key]["at"].to_numpy())
            results[key] = outcome(estimate, cells[key]["truth"].to_numpy())
    return results


def cell(
    design: Design, n: int, samples: int, n_jobs: int = 1, confirm: bool = True
) -> pd.DataFrame:
    seed = 100 * list(EVERY_DESIGN).index(design.name) + list(SAMPLES).index(n)
    return tally(partial(trial, design, n), plan(design, n), samples, seed, n_jobs, confirm=confirm)


def run(n_jobs: int) -> dict[str, pd.DataFrame]:
    cells = [
        cell(design, n, SAMPLES[n], n_jobs)
        for design, n in product(EVERY_DESIGN.values(), SAMPLES)
        if n < max(SAMPLES) or design.name not in ONLY_SMALL
    ]
    return {"stress": pd.concat(cells)}


def probe() -> pd.DataFrame:
    return cell(EVERY_DESIGN["thin tail"], 75, 6, confirm=False)[["missed", "warned", "mean"]]
