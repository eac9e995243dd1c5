"""Names for the array types used throughout."""

from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | None


def is_whole_number(value: object) -> TypeGuard[int]:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def widened(numbers: NDArray[Any]) -> Floats:
    """A short float holds 1.1 as 1.10000002, which would break ties with other times."""
    wide = numbers.astype(float)
    if numbers.dtype == np.float32:
        inexact = wide != np.round(wide)
        distinct, place = np.unique(numbers[inexact], return_inverse=True)
        wide[inexact] = distinct.astype(str).astype(float)[place]
    return wide
