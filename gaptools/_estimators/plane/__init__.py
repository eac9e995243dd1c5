"""Estimators for parallel times, and their use on gaps."""

from gaptools._estimators.plane.campbell_foldes import campbell_foldes
from gaptools._estimators.plane.dabrowska import dabrowska
from gaptools._estimators.plane.hazards import bivariate_hazards
from gaptools._estimators.plane.lin_ying import lin_ying
from gaptools._estimators.plane.masses import point_masses
from gaptools._estimators.plane.prentice_cai import prentice_cai
from gaptools._estimators.plane.total_times import via_total_times
from gaptools._estimators.plane.volterra import volterra

__all__ = [
    "bivariate_hazards",
    "campbell_foldes",
    "dabrowska",
    "lin_ying",
    "point_masses",
    "prentice_cai",
    "via_total_times",
    "volterra",
]
