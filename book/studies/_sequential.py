"""Counting the intervals that fail with no warning, until a rate of 8% can be told from 15%.

Every cell is first screened on a fixed number of samples. Wald's sequential probability ratio test
of 8% against 15% then either clears the cell, finds that it exceeds the bound, or asks for more
samples, which are drawn from fresh seeds. A cell whose true rate is 15% or more is cleared with
probability at most 1 in 20. One whose true rate is 8% or less is found to exceed the bound with
probability at most 1 in 1,000.
"""

import inspect
from collections.abc import Callable, Collection, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import gaptools as gt

ACCEPTABLE, UNACCEPTABLE = 0.08, 0.15
CLEARED_AT, EXCEEDS_AT = -np.log(20), np.log(1000)
MOST_SAMPLES = 3000

Trial = Callable[..., Mapping[Hashable, np.ndarray]]


def outcome(estimate: gt.Estimate, truth: Any) -> np.ndarray:
    """Rows for a miss with no warning, for a warning, and for the estimate (0 if NaN)."""
    warned = np.ravel(np.isnan(estimate.value) | estimate.doubtful)
    missed = np.zeros(len(warned), dtype=bool)
    if not warned.all():
        low, high = map(np.ravel, estimate.interval())
        missed = ~((low <= np.ravel(truth) + 1e-9) & (np.ravel(truth) - 1e-9 <= high))
    return np.array([missed & ~warned, warned, np.nan_to_num(np.ravel(estimate.value), posinf=0)])


def band_outcome(draw: Callable[[], gt.Band], truth: Callable[[Any], Any]) -> list[float]:
    """As `outcome`, for a band. The truth is monotone, so both ends of each step are enough."""
    try:
        band = draw()
    except gt.DataError:
        return [0, 1, 0]
    true = truth(np.array([band.times, np.append(band.times[1:] * (1 - 1e-7), band.times[-1])]))
    holds, warned = ((band.low <= true) & (true <= band.high)).all(), band.doubtful.any()
    return [not (holds or warned), warned, band.critical]


def verdict(misses: Any, samples: Any) -> np.ndarray:
    """The state of the sequential test after so many misses in so many samples."""
    log_ratio = misses * np.log(UNACCEPTABLE / ACCEPTABLE)
    log_ratio += (samples - misses) * np.log((1 - UNACCEPTABLE) / (1 - ACCEPTABLE))
    decided = [log_ratio <= CLEARED_AT, log_ratio >= EXCEEDS_AT]
    return np.select(decided, ["cleared", "exceeds"], "undecided")


def _means(trial: Trial, samples: int, seed: Any, n_jobs: int) -> dict[Hashable, np.ndarray]:
    means = gt.simulation.study(trial, replicates=samples, seed=seed, n_jobs=n_jobs)["mean"]
    return {key: rows.to_numpy().reshape(3, -1) for key, rows in means.groupby(level=0, sort=False)}


def tally(
    trial: Trial,
    cells: Mapping[Hashable, pd.DataFrame],
    samples: int,
    seed: int,
    n_jobs: int = 1,
    *,
    confirm: bool | Collection[Hashable] = False,
) -> pd.DataFrame:
    """Average the `outcome`s of a trial, beside the rows that describe each question's points.

    The stress tables share their columns: design, n, estimator, question, at, truth and inside
    (well inside follow-up, with enough events); then samples, missed, warned and mean from the
    screen. With ``confirm`` they also have all_samples, all_missed and verdict from the sequential
    test, for every question or for those named. A trial with a parameter ``wanted`` is then told
    which questions are still undecided.
    """
    means, tables = _means(trial, samples, seed, n_jobs), {}
    for key, described in cells.items():
        missed, warned, mean = means[key]
        tables[key] = described.assign(samples=samples, missed=missed, warned=warned, mean=mean)
    if confirm:
        chosen = tables if confirm is True else {key: tables[key] for key in confirm}
        tables |= _confirmed(trial, chosen, samples, seed, n_jobs)
    return pd.concat(tables.values(), ignore_index=True)


def _confirmed(
    trial: Trial, tables: dict[Hashable, pd.DataFrame], screened: int, seed: int, n_jobs: int
) -> dict[Hashable, pd.DataFrame]:
    misses = {key: (table["missed"].to_numpy() * screened).round() for key, table in tables.items()}
    samples = {key: np.full(len(table), screened) for key, table in tables.items()}
    selective, drawn = "wanted" in inspect.signature(trial).parameters, screened
    while drawn < MOST_SAMPLES:
        undecided = {key: verdict(misses[key], samples[key]) == "undecided" for key in tables}
        if not (wanted := {key for key, points in undecided.items() if points.any()}):
            break
        task, more = partial(trial, wanted=wanted) if selective else trial, max(20, drawn // 3)
        means = _means(task, more, np.random.default_rng([seed, drawn]), n_jobs)
        for key in wanted:
            misses[key] += (means[key][0] * more).round() * undecided[key]
            samples[key] += more * undecided[key]
        drawn += more
    return {
        key: table.assign(
            all_samples=samples[key],
            all_missed=misses[key] / samples[key],
            verdict=verdict(misses[key], samples[key]),
        )
        for key, table in tables.items()
    }
