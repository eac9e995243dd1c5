"""What release 0.2's pickles name, and where it is now.

A pickle names each class and function by its module, and each attribute by its name. Whoever moves
or renames one of these lists it here.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np

from gaptools._diagnostics.pooled_gaps import PooledFollowUp
from gaptools._samples.histories import PooledGaps

# For each old module: where its contents went. "Old:New" marks a new name.
_MOVED: dict[str, dict[str, str]] = {
    "_base.ties": {"_base.ties": "Ruler:BucketedSearch"},
    "_estimators.isotonic": {"_estimators.wang_wells": "IsotonicWangWells"},
    "_estimators.fit": {"_samples.stratum": "unseen_mass"},
    "_estimators.plane.dabrowska": {"_estimators.plane.dabrowska": "_log_slopes:_log_gradients"},
    "_estimators.plane.hazards": {"_estimators.plane.hazards": "_double_slopes:_double_gradients"},
    "_estimators.recurrent.histories": {"_samples.histories": "Histories"},
    "_estimators.recurrent.mean_events": {"_analyses.curves": "mean_events"},
    "_estimators.recurrent.pena_strawderman_hollander": {
        "_estimators.recurrent.pooling": "pena_strawderman_hollander"
    },
    "_estimators.recurrent.wang_chang": {"_estimators.recurrent.pooling": "wang_chang"},
    "_estimators.stratum": {"_samples.stratum": "Stratum"},
    "_estimators.univariate": {
        "_estimators.censoring_distribution": "censoring_distribution",
        "_kernels.censoring": "WeightedEvents",
    },
    "_estimators.regression.model": {"_diagnostics.regression_bias": "_shifted _by_efron"},
    "_estimators.visser": {"_estimators.visser": "_chance_influence:_probability_influence"},
    "_estimators.visser_cells": {
        "_diagnostics.cells": "CellReach:CellRange",
        "_estimators.visser": "joint_influence",
        "_samples.cells": "Cell Cells",
    },
    "_inference.band": {"_results.band": "DifferenceBand"},
    "_inference.differences": {
        "_inference.contrasts": "Difference",
        "_inference.proportions": "shares_of:proportions_of",
    },
    "_inference.points": {"_inference.comparison": "PointComparison"},
    "_inference.result": {"_results.hypothesis": "HypothesisTest"},
    "_inference.roster": {"_inference.alignment": "Roster:SubjectAlignment"},
    "_kernels.cox_hazard": {"_kernels.cox": "PredictedHazard"},
    "_kernels.event_counts": {"_kernels.aalen_johansen": "EventCounts MeanSteps"},
    "_kernels.grouped_cox": {"_kernels.modelled_censoring": "GroupedLikelihood"},
    "_kernels.hazard": {"_kernels.steps": "PlainHazard"},
    "_kernels.lattice_influence": {
        "_kernels.lattice": "LatticeSum Combination each_point _swept:_by_backward_pass"
    },
    "_kernels.ledger": {"_kernels.influence": "Ledger:InfluenceProcess"},
    "_kernels.product": {"_kernels.steps": "_product_rule"},
    "_kernels.risk_sets": {"_kernels.weighted_hazard": "WeightedRiskSets"},
    "_kernels.sample": {"_kernels.counting": "Sample"},
    "_kernels.sampling_error": {"_kernels.influence": "SamplingError _in_one_block"},
    "_kernels.survivors": {"_kernels.weighted_hazard": "Survivors _Block"},
    "_kernels.transitions": {
        "_kernels.aalen_johansen": "Moves:Transitions StateChances:StateProbabilities"
    },
    "_kernels.weighted_means": {"_kernels.censoring": "influence_of"},
    "_results.basis": {
        "_results.curve_state": "Basis:CurveState",
        "_diagnostics.reference_fit": "Rival:ReferenceFit",
    },
    "_results.followup": {
        "_diagnostics.followup": (
            "FollowedDirectly:SingleTimeFollowUp FollowedFromStart:GapFollowUp"
        ),
        "_diagnostics.identifiability": "Reach:IdentifiableRange",
        "_kernels.counting": "Observed _Tails",
    },
    "_results.strata": {"_results.curve_mapping": "Strata"},
    "_results.unequal_followup": {
        "_diagnostics.modelled_followup": "FollowedUnequally:ModelledFollowUp"
    },
}

# For each class of today: its attributes that were stored under another name.
_RENAMED_ATTRIBUTES: dict[str, str] = {
    "_diagnostics.followup.GapFollowUp": "thin_from:sparse_from",
    "_inference.contrasts.Difference": "_doubts:_flags _shares:_proportions",
    "_inference.dependence._Correlation": "_doubts:_flags _degrees:_df",
    "_inference.groups.Groups": "bases:states roster:alignment",
    "_kernels.influence.SamplingError": "slope:gradient",
    "_kernels.lattice.LatticeSum": "slopes:gradients",
    "_kernels.aalen_johansen.StateProbabilities": "moves:transitions",
    "_results.curve.Curve": "_basis:_state",
    "_results.curve_state.CurveState": "reach:identifiable followed:followup rival:reference_fit",
    "_results.estimate.Estimate": "_doubts:_flags",
}


def _pairs(names: str) -> dict[str, str]:
    return {name.split(":")[0]: name.split(":")[-1] for name in names.split()}


def module_at(path: str) -> ModuleType:
    """The module with this path, or an empty one in the place of one that is gone."""
    name = f"gaptools.{path}"
    if name in sys.modules or find_spec(name) is not None:
        return import_module(name)
    return sys.modules.setdefault(name, ModuleType(name))


def _accept_old_names(cls: Any, names: dict[str, str]) -> None:
    def __setstate__(self: Any, stored: dict[str, Any]) -> None:
        vars(self).update({names.get(name, name): value for name, value in stored.items()})
        if isinstance(stored.get("followed"), PooledGaps):  # They judged their own follow-up.
            vars(self)["followup"] = PooledFollowUp(stored["followed"])
        if "_value" in stored:  # Release 0.1 stored its estimates with no diagnostics.
            flags = np.zeros_like(stored["_value"], np.int8)
            vars(self).update({"_sample": None, "_caps": [], "_flags": flags} | vars(self))

    cls.__setstate__ = __setstate__


def _unseen(fit: Any, event: int) -> Any:
    return fit._weighted.unseen(event)


def _sweep(fit: Any, *arguments: Any) -> Any:
    return fit._backward_pass(*arguments)


for _old, _places in _MOVED.items():
    for _new, _names in _places.items():
        for _was, _now in _pairs(_names).items():
            setattr(module_at(_old), _was, getattr(module_at(_new), _now))

for _class, _names in _RENAMED_ATTRIBUTES.items():
    _path, _, _name = _class.rpartition(".")
    _accept_old_names(getattr(module_at(_path), _name), _pairs(_names))

# The curves of weighted fits, and estimates on the plane, held these methods of their fit.
module_at("_estimators.fit").WeightedFit._unseen = _unseen
module_at("_estimators.plane.fit").PlaneFit._sweep = _sweep
