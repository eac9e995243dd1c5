"""Models whose truth is known, synthetic samples from them, and simulation studies."""

from gaptools.simulation.censoring import Exponential, Uniform
from gaptools.simulation.families import Clayton, Gumbel, PositiveStable
from gaptools.simulation.model import Model
from gaptools.simulation.runner import study
from gaptools.simulation.truth import TrueCurve

__all__ = [
    "Clayton",
    "Exponential",
    "Gumbel",
    "Model",
    "PositiveStable",
    "TrueCurve",
    "Uniform",
    "study",
]
