"""The stress study, for recurrent events and for illness and death, on synthetic designs.

The first seven designs of book/studies/_designs.py, at n = 75, 400 and 2,000, and times from
early to well past follow-up. The columns are those of the stress study.
Recurrent gaps have the law of half the design's first gap. For Wang-Chang their normal scores
share the design's correlation; under negative dependence it is -0.3, and a series stops at four.
For Pena-Strawderman-Hollander they are independent. Mean counts are of Wang-Chang's series, with
no deaths, or with deaths that come sooner to subjects of high frailty.
Illness and death are the design's two events, with deaths from the well at rate 0.15. For
markov=True the second gap is exponential and independent of the first. The landmark is 0.5.
Bands have their default range, and half as many samples.
stress-recurrent: each estimator where its assumptions hold.
stress-recurrent-misused: Pena-Strawderman-Hollander and markov=True on the dependent gaps.
That table has the screen alone, since no bound is claimed for it.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import gaptools as gt
from book.studies._designs import DESIGNS, ENOUGH_EVENTS, INSIDE, SIZES, Design
from book.studies._sequential import band_outcome, outcome, tally

SAMPLES = {75: 100, 400: 80, 2000: 60}
TIMES = [0.05, 0.2, 0.5, 1, 1.5, 2, 3, 5]
MOST_EVENTS, POPULATION, LANDMARK = 25, 300_000, 0.5
MOVES = [(0, 0), (0, 1), (0, 2), (1, 2)]
MISUSED = ", misused"


def on_scale(design: Design, times: np.ndarray) -> np.ndarray:
    return times if design.unit == 1 else np.ceil(times * design.unit)


def series(design: Design, rng: np.random.Generator, n: int, *, dependent: bool) -> Any:
    """The true times of each subject's events, and of its death."""
    rho = design.correlation * dependent
    frailty, scores = rng.normal(size=n), rng.normal(size=(n, 4 if rho < 0 else MOST_EVENTS))
    if rho < 0:
        mean = scores.mean(axis=1, keepdims=True)
        scores = np.sqrt(1.3) * (scores - mean) + np.sqrt(0.1) * mean
    else:
        scores = np.sqrt(rho) * frailty[:, None] + np.sqrt(1 - rho) * scores
    gaps = design.margins(scores, scores)[0] / 2
    death = on_scale(design, rng.exponential(5 * np.exp(0.7 * frailty)))
    return (gaps if design.unit == 1 else np.ceil(gaps)).cumsum(axis=1), death


def recurrent_data(times: np.ndarray, end: np.ndarray, death: Any = None) -> gt.GapData:
    """With ``death``, the record is known to be whole: one more event is awaited in vain."""
    if death is not None:
        times, end = np.column_stack([times, np.full(len(end), np.inf)]), np.minimum(end, death)
    seen = times <= end[:, None]
    width = seen.sum(axis=1).max() + 1
    times = np.minimum(times[:, :width], end[:, None])
    competing = None if death is None else death <= end
    return gt.GapData.from_times(times, seen[:, :width], competing=competing)


def illnesses(design: Design, rng: np.random.Generator, n: int, *, dependent: bool) -> Any:
    """The true times of illness (infinite if there is none) and of death."""
    first, second = design.gaps(rng, n).T
    second = second if dependent else on_scale(design, rng.exponential(1, n))
    directly = on_scale(design, rng.exponential(1 / 0.15, n))
    ill = first < directly
    return np.where(ill, first, np.inf), np.where(ill, first + second, directly)


def illness_data(illness: np.ndarray, death: np.ndarray, end: np.ndarray) -> gt.GapData:
    times = np.minimum(np.column_stack([illness, death]), np.minimum(death, end)[:, None])
    events = np.column_stack([illness <= end, death <= end])
    return gt.GapData.from_times(times, events, skipped="compete")


class Truth(NamedTuple):
    """A true curve; and the events that one subject is expected to show of it, by each time."""

    at: Callable[[Any], np.ndarray]
    seen: Callable[[Any], np.ndarray]


def counter(times: np.ndarray, subjects: int) -> Callable[[Any], np.ndarray]:
    """The number of these times up to t, for each of so many subjects."""
    ordered = np.sort(times[np.isfinite(times)])
    return lambda t: np.searchsorted(ordered, t, side="right") / subjects


@cache
def truths(design: Design) -> dict[str, Truth]:
    """What each estimator aims at, in an uncensored population."""
    rng, n = np.random.default_rng(0), POPULATION
    (times, death), end = series(design, rng, n, dependent=True), design.followup(rng, n)
    first = times[:, 0]
    ended = counter(first, n)
    found = {"gap": Truth(lambda t: 1 - ended(t), counter(first[first <= end], n))}
    for name, last in (("Mean count", np.inf), ("Mean count, deaths", death[:, None])):
        counted = times <= last
        seen = counted & (times <= end[:, None])
        found[name] = Truth(counter(times[counted], n), counter(times[seen], n))
    s = design.times(LANDMARK)
    for dependent in (True, False):
        illness, death = illnesses(design, rng, n, dependent=dependent)
        for start, to in MOVES:
            among = (death > s) & ((illness <= s) == start)
            found[f"{dependent} {start}{to}"] = transition(
                to, illness[among], death[among], end[among]
            )
    return found


def transition(to: int, illness: np.ndarray, death: np.ndarray, end: np.ndarray) -> Truth:
    leaves = np.minimum(illness, death)
    left, dead = counter(leaves, len(end)), counter(death, len(end))
    at = [lambda t: 1 - left(t), lambda t: left(t) - dead(t), dead][to]
    event = (leaves, illness, death)[to]
    return Truth(at, counter(event[event <= end], POPULATION))


def questions(design: Design, bands: bool) -> Iterator[tuple[str, str, Truth]]:
    truth, renewal = truths(design), "Pena-Strawderman-Hollander"
    for name in ("Wang-Chang", renewal):
        yield name, "band" if bands else "survival", truth["gap"]
    yield "Mean count, deaths", "band" if bands else "mean", truth["Mean count, deaths"]
    if bands:
        return
    yield "Mean count", "mean", truth["Mean count"]
    yield from (("Wang-Chang", each, truth["gap"]) for each in ("restricted_mean", "quantile"))
    yield renewal + MISUSED, "survival", truth["gap"]
    for name, (start, to) in product(("Landmark", "Markov", "Markov" + MISUSED), MOVES):
        if name == "Landmark" or to == start + 1:
            yield name, f"transition {start}{to}", truth[f"{name != 'Markov'} {start}{to}"]


def points(design: Design, n: int, question: str, truth: Truth) -> dict[str, Any]:
    if question == "band":
        return {"at": ["default"], "truth": np.nan, "inside": False}
    at = t = np.unique(design.times(TIMES))
    fine = np.linspace(0, t[-1], 30_001) if design.unit == 1 else np.arange(t[-1] + 1)
    if question.startswith("transition"):
        at = t = t + design.times(LANDMARK)
    true = truth.at(t)
    if question == "restricted_mean":
        at = t = design.times([0.3, 1, 2, 5])
        true = [truth.at(fine[fine < tau]).mean() * tau for tau in t]
    if question == "quantile":
        at = np.array([0.1, 0.5, 0.8])
        true = t = np.append(fine, np.inf)[np.searchsorted(1 - truth.at(fine), at)]
    inside = (design.followed(t) >= INSIDE) & (n * truth.seen(t) >= ENOUGH_EVENTS)
    moderate = question == "mean" or np.abs(truth.at(t) - 0.5) <= 0.4
    return {"at": at, "truth": true, "inside": inside & moderate}


@cache
def plan(design: Design, n: int, bands: bool) -> dict[str, pd.DataFrame]:
    """The points of each question, with their true values."""
    return {
        f"{estimator}: {question}": pd.DataFrame(
            {"design": design.name, "n": n, "estimator": estimator, "question": question}
            | points(design, n, question, truth)
        )
        for estimator, question, truth in questions(design, bands)
    }


def fits(design: Design, n: int, rng: np.random.Generator, bands: bool) -> dict[str, Any]:
    end, (times, death) = design.followup(rng, n), series(design, rng, n, dependent=True)
    dependent = recurrent_data(times, end)
    renewal = recurrent_data(series(design, rng, n, dependent=False)[0], end)
    with_bands = {
        "Wang-Chang": gt.wang_chang(dependent),
        "Pena-Strawderman-Hollander": gt.pena_strawderman_hollander(renewal),
        "Mean count, deaths": gt.mean_events(recurrent_data(times, end, death)),
    }
    if bands:
        return with_bands
    ill, markov = (illness_data(*illnesses(design, rng, n, dependent=d), end) for d in (1, 0))
    return with_bands | {
        "Pena-Strawderman-Hollander" + MISUSED: gt.pena_strawderman_hollander(dependent),
        "Mean count": gt.mean_events(recurrent_data(times, end, np.inf)),
        "Landmark": gt.illness_death(ill),
        "Markov": gt.illness_death(markov, markov=True),
        "Markov" + MISUSED: gt.illness_death(ill, markov=True),
    }


def trial(
    design: Design, n: int, bands: bool, rng: Any, wanted: Any = None
) -> dict[str, np.ndarray]:
    fitted, results = fits(design, n, rng, bands), {}
    for name, question, truth in questions(design, bands):
        fit, cell = fitted[name], plan(design, n, bands)[key := f"{name}: {question}"]
        if wanted is not None and key not in wanted:
            continue
        if question == "band":
            band = band_outcome(partial(fit.band, draws=300, seed=rng), truth.at)
            results[key] = np.array(band, dtype=float)[:, None]
            continue
        call, _, states = question.partition(" ")
        before = (*map(int, states), float(design.times(LANDMARK))) if states else ()
        estimate = getattr(fit, call)(*before, cell["at"].to_numpy())
        results[key] = outcome(estimate, cell["truth"].to_numpy())
    return results


def cell(
    design: Design, n: int, samples: int, n_jobs: int = 1, confirm: bool = True
) -> pd.DataFrame:
    seed = 1000 + 100 * list(DESIGNS).index(design.name) + SIZES.index(n)
    tables = []
    for bands, count in ((False, samples), (True, samples // 2)):
        cells = plan(design, n, bands)
        valid = [key for key in cells if confirm and MISUSED not in key]
        task = partial(trial, design, n, bands)
        tables.append(tally(task, cells, count, seed, n_jobs, confirm=valid))
    return pd.concat(tables)


def run(n_jobs: int) -> dict[str, pd.DataFrame]:
    cells = [cell(design, n, SAMPLES[n], n_jobs) for design, n in product(DESIGNS.values(), SIZES)]
    table = pd.concat(cells)
    misused = table["estimator"].str.endswith(MISUSED)
    screened = table[misused].dropna(axis="columns", how="all")
    return {"stress-recurrent": table[~misused], "stress-recurrent-misused": screened}


def probe() -> pd.DataFrame:
    return cell(DESIGNS["negative dependence"], 75, 6, confirm=False)[["missed", "warned", "mean"]]
