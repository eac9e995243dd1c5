"""Simulation studies: run a trial many times, and summarise its answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats, Seed
from gaptools._base.errors import DataError
from gaptools._base.parallel import Task, replicate
from gaptools._results.intervals import check_level


def study(
    trial: Callable[[np.random.Generator], Any],
    truth: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    *,
    replicates: int = 1000,
    seed: Seed = None,
    level: float = 0.95,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Repeat a trial, and report bias, variability and coverage with their Monte Carlo errors.

    Parameters
    ----------
    trial : callable
        Takes a ``numpy.random.Generator``, draws a sample with it, and returns an answer or a
        dict of named answers. An answer is an ``Estimate``, whose standard error and interval
        are then studied too; or plain numbers, such as ``estimate.value``; or booleans, such as
        whether a test rejects or a band covers, whose ``mean`` is then a rate.
    truth : array_like or dict, optional
        The true value of every answer, or a dict of true values for those that have one.
    replicates : int, default 1000
        The number of samples.
    seed : int or numpy.random.Generator, optional
        One seed gives one result for any ``n_jobs`` and any joblib backend, Dask included. A
        short study uses the first samples of a longer one.
    level : float, default 0.95
        The level of the intervals whose coverage is counted.
    n_jobs : int, optional
        The number of workers; -1 uses every core. The default is one, or what an enclosing
        ``joblib.parallel_config`` says.
    progress : bool, optional
        Whether to show a progress bar. By default long work shows one in a terminal or notebook.

    Returns
    -------
    pandas.DataFrame
        One row for each ``quantity`` (the name of an answer) and ``point`` (its place in the
        flattened grid). The columns are ``truth``; ``mean``, ``bias``, ``spread`` (the standard
        deviation), ``rmse``, ``mean_se`` and ``coverage``, each with its Monte Carlo standard
        error, as in ``bias_error``; and the counts ``replicates``, ``not_estimable`` and
        ``no_interval``. A column that needs a truth or a standard error is NaN without one.

    Notes
    -----
    A replicate that is NaN or infinite at a point is counted in ``not_estimable`` and left out
    of that row, with no ``IdentifiabilityWarning``. One that has a value but no interval is
    counted in ``no_interval``, and as a failure to cover.

    Examples
    --------
    >>> import gaptools as gt
    >>> model = gt.simulation.Gumbel(theta=1)
    >>> def trial(rng):
    ...     data = model.sample(100, gt.simulation.Uniform(4), seed=rng)
    ...     return gt.lin_sun_ying(data).cdf(1, 1)
    >>> row = gt.simulation.study(trial, model.cdf(1, 1), replicates=100, seed=1).iloc[0]
    >>> bool(abs(row["bias"]) < 3 * row["bias_error"])
    True
    """
    check_level(level)
    if not callable(trial):
        raise DataError(f"trial must be a function of a random generator, not {trial!r}.")
    task = partial(_run, trial, level)
    runs = replicate(task, replicates, seed=seed, n_jobs=n_jobs, progress=progress, label="Samples")
    shapes = _shapes(runs[0])
    for number, run in enumerate(runs):
        if _shapes(run) != shapes:
            raise DataError(
                f"Every replicate must give the same answers, of the same kind and shape, but "
                f"replicate {number} differs from the first. Give NaN for a missing answer."
            )
    truths = truth if isinstance(truth, Mapping) else dict.fromkeys(shapes, truth)
    if unknown := [name for name in truths if name not in shapes]:
        raise DataError(f"truth names {unknown}, but the trial's answers are {list(shapes)}.")
    tables = []
    for name, (parts, *grid) in shapes.items():
        draws = np.stack([run[name].reshape(parts, -1) for run in runs], axis=1)
        table = _summarise(draws, _flat_truth(truths.get(name), tuple(grid), name))
        tables.append(table.assign(quantity=[name] * len(table), point=range(len(table))))
    return pd.concat(tables).set_index(["quantity", "point"])


def _run(trial: Task[Any], level: float, rng: np.random.Generator) -> dict[Any, Floats]:
    answers = trial(rng)
    named = answers if isinstance(answers, Mapping) else {"estimate": answers}
    if not named or any(answer is None for answer in named.values()):
        raise DataError("The trial returned nothing. Return an Estimate, numbers or booleans.")
    return {name: _parts(answer, level) for name, answer in named.items()}


def _parts(answer: Any, level: float) -> Floats:
    """The value alone, or with its standard error and interval: small enough to send back."""
    parts = [answer]
    if hasattr(answer, "interval"):
        try:
            parts = [answer.value, answer.se, *answer.interval(level)]
        except NotImplementedError:  # The method has no standard error.
            parts = [answer.value]
    try:
        return np.array(parts, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The trial returned a {type(answer).__name__}. Return an Estimate, such as "
            "curve.survival(t), or numbers or booleans."
        ) from error


def _shapes(run: dict[Any, Floats]) -> dict[Any, tuple[int, ...]]:
    return {name: parts.shape for name, parts in run.items()}


def _flat_truth(truth: ArrayLike | None, grid: tuple[int, ...], name: object) -> Floats:
    values = np.asarray(np.nan if truth is None else truth, dtype=float)
    if values.shape not in ((), grid):
        raise DataError(f"The truth has shape {values.shape}, but {name!r} has shape {grid}.")
    return np.broadcast_to(values, grid).ravel()


def _summarise(draws: Floats, truth: Floats) -> pd.DataFrame:
    """Summarise ``draws[part, replicate, point]``, with one row for each point.

    The parts are the values alone, or values, standard errors, lower and upper limits. Each
    figure is a mean, or the root of one, over the replicates that are not NaN.
    """
    estimable = np.isfinite(draws[0])
    values, *errors = (pd.DataFrame(part).where(estimable) for part in draws)
    se, low, high = errors or [values * np.nan] * 3
    count, squares = values.count(), (values - values.mean()) ** 2
    covered = ((low <= truth) & (high >= truth)).astype(float)
    figures = {
        "mean": _mean(values),
        "bias": _mean(values - truth),
        "spread": _root_mean(squares * count / (count - 1)),
        "rmse": _root_mean((values - truth) ** 2),
        "mean_se": _mean(se.where(se < np.inf)),
        "coverage": _mean(covered.where(estimable & ~np.isnan(truth) & bool(errors))),
    }
    columns: dict[str, Any] = {"truth": truth}
    for name, (figure, error) in figures.items():
        columns |= {name: figure, f"{name}_error": error}
    return pd.DataFrame(columns).assign(
        replicates=len(values),
        not_estimable=len(values) - count,
        no_interval=count - (low.notna() & high.notna()).sum() if errors else 0,
    )


def _mean(replicates: pd.DataFrame) -> tuple[Floats, Floats]:
    """The mean of each column, and its standard error."""
    return replicates.mean().to_numpy(), replicates.sem().to_numpy()


def _root_mean(squares: pd.DataFrame) -> tuple[Floats, Floats]:
    """The root of a mean, and its error by the delta method, which assumes no normality."""
    mean, error = _mean(squares)
    return np.sqrt(mean), error / np.where(mean > 0, 2 * np.sqrt(mean), 1)
