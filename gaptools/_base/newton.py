"""Newton's method for the log likelihood of a proportional hazards model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError

MAX_STEPS = 60
_SETTLED = 1e-10  # a change in a coefficient, times its term's spread, that ends the search
_FLAT = 1e-9  # the share of its information at which a direction counts as having none


@dataclass(eq=False)
class NoInformation(ArithmeticError):
    """Within risk sets, the term ``column`` is constant, or is a combination of ``others``."""

    column: int
    others: list[int]


class Likelihood(Protocol):
    """A concave log likelihood at ``beta``, its derivative ``value``, and minus the second."""

    beta: Floats
    value: Floats
    log_likelihood: float

    @property
    def information(self) -> Floats: ...


L = TypeVar("L", bound=Likelihood)


def maximise(at: Callable[[Floats], L], z: Floats, events: float) -> tuple[L, Bools]:
    """Newton's method from 0, for centred covariates ``z`` and ``events`` of this total weight.

    Returns the likelihood where the search ended, and which coefficients are infinite.
    """
    here, none = at(np.zeros(len(z))), np.zeros(len(z), dtype=bool)
    if not len(z):
        return here, none
    spread = z.std(axis=1)
    _refuse_aliased(here.information, events * spread**2)
    whiten = np.linalg.inv(np.linalg.cholesky(here.information))
    for _ in range(MAX_STEPS):
        step = inverse(here.information) @ here.value
        moved = np.abs(step) * spread
        if np.linalg.eigvalsh(whiten @ here.information @ whiten.T)[0] < _FLAT:
            return here, moved >= 1e-3 * moved.max()
        # Nearly collinear terms leave rounding in the step, but none that the likelihood feels.
        if moved.max() < _SETTLED or step @ here.value < 1e-22 * events:
            here.beta = here.beta + step  # It is too small to be worth another pass over the rows.
            return here, none
        if (better := _climb(at, here, step, events)) is None:
            break
        here = better
    # The likelihood of a separated continuous term overflows before it is seen to be flat.
    if (vast := np.abs(here.beta) * np.ptp(z, axis=1) > 300).any():
        return here, vast
    raise DataError("The Cox fit did not converge. Look for extreme values, or use fewer terms.")


def _climb(at: Callable[[Floats], L], here: L, step: Floats, events: float) -> L | None:
    """Halve the step until it does not lower the likelihood."""
    floor = here.log_likelihood - 1e-12 * (abs(here.log_likelihood) + events)
    for halvings in range(30):
        with np.errstate(all="ignore"):
            trial = at(here.beta + step / 2**halvings)
            if floor <= trial.log_likelihood < np.inf and np.isfinite(trial.information).all():
                return trial
    return None


def inverse(information: Floats) -> Floats:
    """Scaled first, so that the units of the terms do not matter."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-150))
    outer = np.outer(scale, scale)
    return np.asarray(np.linalg.pinv(information / outer, 1e-15, hermitian=True) / outer)


def _refuse_aliased(information: Floats, full: Floats) -> None:
    """Regress each term on the earlier ones, within risk sets, and see whether any is left."""
    for j in range(len(full)):
        if information[j, j] <= _FLAT * full[j] or full[j] == 0:
            raise NoInformation(j, [])
        slopes = inverse(information[:j, :j]) @ information[:j, j]
        if information[j, j] - slopes @ information[:j, j] <= 10 * _FLAT * information[j, j]:
            size = np.abs(slopes) * np.sqrt(np.diag(information)[:j] / information[j, j])
            raise NoInformation(j, np.flatnonzero(size > 1e-3).tolist())
