"""Seeded replicates on any number of workers, for bootstraps and simulation studies.

Replicate ``i`` draws from a random stream fixed by the seed and ``i`` alone. So the results
do not depend on the workers, the backend or the batches, and a short run is the beginning
of a longer one.
"""

from collections.abc import Callable
from numbers import Integral
from typing import TypeVar

import numpy as np

from gaptools._base.arrays import Seed, is_whole_number
from gaptools._base.errors import DataError, muted
from gaptools._base.progress import Progress

Result = TypeVar("Result")
Task = Callable[[np.random.Generator], Result]

# Enough batches to move a progress bar and to balance workers, few enough to send cheaply.
BATCHES_PER_WORKER = 25


def replicate(
    task: Task[Result],
    count: int,
    *,
    seed: Seed,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "Replicates",
) -> list[Result]:
    """Call ``task`` ``count`` times, each with its own generator; return the results in order.

    ``n_jobs=None`` is one worker, or what an enclosing ``joblib.parallel_config`` says.
    ``progress=None`` shows a bar only on long work, and only in a terminal or a notebook.
    ``IdentifiabilityWarning`` is silenced: the caller counts and reports the NaNs instead.
    """
    import joblib  # Slow to import, and most analyses never need it.

    count = positive_count(count, "The number of replicates")
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise DataError(f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}.")
    entropy = generator(seed).integers(2**63, size=2).tolist()
    try:
        parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # Some backends hand back results only when all are done.
        parallel = joblib.Parallel(n_jobs=n_jobs)
    workers = max(1, joblib.effective_n_jobs(parallel.n_jobs))
    size = -(-count // (workers * BATCHES_PER_WORKER))
    batches = (range(start, min(start + size, count)) for start in range(0, count, size))
    results: list[Result] = []
    with Progress(count, label, show=progress) as bar:
        for batch in parallel(joblib.delayed(_run_batch)(task, entropy, each) for each in batches):
            results += batch
            bar.advance(len(batch))
    return results


def generator(seed: Seed) -> np.random.Generator:
    """The generator that a ``seed`` argument stands for."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"seed must be a whole number, 0 or more, or a numpy Generator, not {seed!r}."
        ) from error


def positive_count(count: object, what: str) -> int:
    """``count`` as an int, if it is a whole number of 1 or more."""
    if not is_whole_number(count) or count < 1:
        raise DataError(f"{what} must be a whole number, 1 or more, not {count!r}.")
    return int(count)


def _run_batch(task: Task[Result], entropy: list[int], indices: range) -> list[Result]:
    seeds = (np.random.SeedSequence(entropy, spawn_key=(index,)) for index in indices)
    with muted():
        return [task(np.random.default_rng(seed)) for seed in seeds]
