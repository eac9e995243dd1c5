"""The module paths that pickles of release 0.1 name, and that have since gone.

Data and fits are stored as their contents and options, under paths that still stand. Curves were
stored with their workings. Those arrive here as bare records, from which `rebuild` makes a curve.
"""

import sys
from types import ModuleType
from typing import Any

from gaptools._base.errors import NoFormula
from gaptools._kernels.influence import SamplingError
from gaptools._legacy.curves import rebuild
from gaptools._results.band import Band
from gaptools._results.curve import Curve
from gaptools._results.curve_mapping import Strata
from gaptools._results.estimate import Estimate
from gaptools.simulation.model import Rounded


class _Record:
    """The attributes of an object whose class is gone. Its methods are never called again."""

    def __getattr__(self, name: str) -> type:
        if name.startswith("__"):
            raise AttributeError(name)
        return _Record


class _StoredCurve(Curve):
    _quantile_bounds = _Record

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_state=rebuild(state), _refit=None)
        object.__setattr__(self, "__class__", Curve)


class _StoredEstimate(Estimate):
    """An estimate keeps its values, and its standard errors if it had worked them out."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        lost = "_se" not in state and (state["_error"] or state["_bounds"]) is not None
        name = state["_name"] + ", stored by 0.1 without its errors" * lost
        Estimate.__setstate__(self, state | {"_error": None, "_bounds": None, "_name": name})  # type: ignore[attr-defined]

    @property
    def _has_errors(self) -> bool:
        return "_se" in vars(self)

    def _sampling_error(self) -> SamplingError:
        raise NoFormula(
            "This estimate was pickled by gaptools 0.1, and influence values last only within a "
            "release. Ask the question again of the stored curve, fit or data."
        )


def _record(name: str) -> type:
    if name.startswith("__"):
        raise AttributeError(name)
    return type(name, (_Record,), {})


_GONE: dict[str, dict[str, type]] = {
    "_base.counting": {},
    "_core": {},
    "_core.band": {"Band": Band},
    "_core.censoring": {},
    "_core.curve": {"Curve": _StoredCurve},
    "_core.estimate": {"Estimate": _StoredEstimate},
    "_core.hazard": {},
    "_core.product": {},
    "_core.reach": {},
    "_core.sampling_error": {},
    "_core.steps": {},
    "_core.strata": {"Strata": Strata},
    "_core.stratum": {},
    "_core.weighted_hazard": {},
    "_core.weighted_means": {},
    "simulation.rounding": {"Rounded": Rounded},
}
for _path, _classes in _GONE.items():
    sys.modules[f"gaptools.{_path}"] = _module = ModuleType(f"gaptools.{_path}")
    vars(_module).update(_classes, __getattr__=_record)
