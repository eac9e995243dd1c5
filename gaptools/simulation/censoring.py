"""Laws of the censoring time, which is drawn independently of the gaps."""

from dataclasses import dataclass, field

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools.simulation._checks import require, require_positive


@dataclass(frozen=True)
class Uniform:
    """Censoring that is uniform up to the end of follow-up, as with steady recruitment.

    Parameters
    ----------
    stop : float
        The longest follow-up.
    start : float, default 0
        The shortest follow-up, given by keyword.

    Examples
    --------
    >>> import gaptools as gt
    >>> data = gt.simulation.Gumbel(1).sample(100, gt.simulation.Uniform(4), seed=1)
    >>> bool(data.times.max() <= 4)
    True
    """

    stop: float
    start: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        require_positive(self.stop, "stop")
        require(self.start, "start", lambda start: 0 <= start <= self.stop, "from 0 to stop")


@dataclass(frozen=True)
class Exponential:
    """Censoring at a constant rate, so that follow-up has no fixed end.

    Parameters
    ----------
    rate : float
        The hazard of censoring: one over the mean follow-up.

    Examples
    --------
    >>> import gaptools as gt
    >>> data = gt.simulation.Gumbel(0).sample(100_000, gt.simulation.Exponential(1), seed=1)
    >>> round(float(data.events[:, 0].mean()), 2)
    0.5
    """

    rate: float

    def __post_init__(self) -> None:
        require_positive(self.rate, "rate")


def draw_censoring(censoring: object, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Censoring times, which are infinite where there is no censoring."""
    if censoring is None:
        return np.full(shape, np.inf)
    if isinstance(censoring, Uniform):
        return rng.uniform(censoring.start, censoring.stop, shape)
    if isinstance(censoring, Exponential):
        return rng.exponential(1 / censoring.rate, shape)
    raise DataError(
        f"censoring must be Uniform(stop), Exponential(rate) or None, not {censoring!r}."
    )
