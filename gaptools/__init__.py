"""Nonparametric estimation for gap times: data, then a fit, then a question, then an estimate.

>>> import gaptools as gt
>>> fit = gt.lin_sun_ying(gt.datasets.cable())
>>> round(fit.cdf(500, 30).value, 2)
0.4
"""

from gaptools import _legacy as _legacy
from gaptools import datasets, simulation
from gaptools._analyses.curves import cumulative_incidence, gap_survival, mean_events
from gaptools._base.errors import DataError, IdentifiabilityWarning
from gaptools._data import GapData, PairedData
from gaptools._estimators.burke import burke
from gaptools._estimators.censoring_distribution import censoring_distribution
from gaptools._estimators.censoring_model import censoring_model
from gaptools._estimators.gomez_serrat import gomez_serrat
from gaptools._estimators.illness_death import illness_death
from gaptools._estimators.lin_sun_ying import lin_sun_ying
from gaptools._estimators.plane.campbell_foldes import campbell_foldes
from gaptools._estimators.plane.dabrowska import dabrowska
from gaptools._estimators.plane.hazards import bivariate_hazards
from gaptools._estimators.plane.lin_ying import lin_ying
from gaptools._estimators.plane.masses import point_masses
from gaptools._estimators.plane.prentice_cai import prentice_cai
from gaptools._estimators.plane.total_times import via_total_times
from gaptools._estimators.plane.volterra import volterra
from gaptools._estimators.recurrent.pooling import pena_strawderman_hollander, wang_chang
from gaptools._estimators.regression import (
    andersen_gill,
    gap_cox,
    huang_chen,
    prentice_williams_peterson,
)
from gaptools._estimators.schaubel_cai import schaubel_cai
from gaptools._estimators.univariate import kaplan_meier, nelson_aalen, susarla_tsai_van_ryzin
from gaptools._estimators.visser import visser
from gaptools._estimators.wang_wells import wang_wells
from gaptools._inference.comparison import Comparison, compare
from gaptools._inference.dependence import independence_test, kendall_tau
from gaptools._inference.resampling import Bootstrap, bootstrap
from gaptools._io import read_table
from gaptools._results.band import Band
from gaptools._results.curve import Curve
from gaptools._results.curve_mapping import Strata
from gaptools._results.estimate import Estimate
from gaptools._results.hypothesis import HypothesisTest

__version__ = "0.3.0"

__all__ = [
    "Band",
    "Bootstrap",
    "Comparison",
    "Curve",
    "DataError",
    "Estimate",
    "GapData",
    "HypothesisTest",
    "IdentifiabilityWarning",
    "PairedData",
    "Strata",
    "andersen_gill",
    "bivariate_hazards",
    "bootstrap",
    "burke",
    "campbell_foldes",
    "censoring_distribution",
    "censoring_model",
    "compare",
    "cumulative_incidence",
    "dabrowska",
    "datasets",
    "gap_cox",
    "gap_survival",
    "gomez_serrat",
    "huang_chen",
    "illness_death",
    "independence_test",
    "kaplan_meier",
    "kendall_tau",
    "lin_sun_ying",
    "lin_ying",
    "mean_events",
    "nelson_aalen",
    "pena_strawderman_hollander",
    "point_masses",
    "prentice_cai",
    "prentice_williams_peterson",
    "read_table",
    "schaubel_cai",
    "simulation",
    "susarla_tsai_van_ryzin",
    "via_total_times",
    "visser",
    "volterra",
    "wang_chang",
    "wang_wells",
]
