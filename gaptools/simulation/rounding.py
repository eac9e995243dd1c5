"""A model whose gaps and censoring times are whole numbers."""

from dataclasses import dataclass

import numpy as np

from gaptools._base.arrays import Floats
from gaptools.simulation._checks import whole_part
from gaptools.simulation.model import Model


@dataclass(frozen=True)
class Rounded(Model):
    """What `Model.rounded` returns."""

    model: Model
    up: bool
    _whole_numbers = True

    def __repr__(self) -> str:
        return f"{self.model!r}.rounded(up={self.up})"

    @property
    def n_gaps(self) -> int:
        return self.model.n_gaps

    def _survival(self, *t: Floats) -> Floats:
        # Rounded up, a gap exceeds t if T > floor(t); rounded down, if T >= floor(t) + 1.
        return self.model._survival(*(whole_part(time) + (not self.up) for time in t))

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return self._recorded(self.model._draw(n, rng))

    def _recorded(self, times: Floats) -> Floats:
        return np.ceil(times) if self.up else np.floor(times)
