"""Weighted hazards on continuous times at the size of a machine's log, where weights are binned."""

import warnings
from dataclasses import dataclass
from functools import partial
from unittest import mock

import numpy as np

import gaptools as gt
from tests.benchmarks.samples import YEAR, Sample, grid
from tests.benchmarks.targets import Target

CURVES = {
    "gomez-serrat": ("Gómez-Serrat", lambda d: gt.gomez_serrat(d).given_at_most(5 * YEAR)),
    "schaubel-cai": ("Schaubel-Cai", lambda d: gt.schaubel_cai(d).given_at_most(5 * YEAR)),
    "wang-wells": ("Wang-Wells", lambda d: gt.wang_wells(d).marginal()),
}


def curve(key, gaps, events):
    return CURVES[key][1](gt.GapData.from_gaps(gaps, events))


def values(key, gaps, events):
    return curve(key, gaps, events).survival(grid(10)).se


def median(key, gaps, events):
    return curve(key, gaps, events).median().interval()


JOBS = {
    "untied": ("standard errors at 10 times", values, 300),
    "untied-median": ("median with its interval", median, 600),
}
TARGETS = {
    f"{job}-{key}": Target(
        f"{name}, {words}, n = 1,000,000, continuous",
        Sample(1_000_000),
        partial(work, key),
        sorts=sorts,
    )
    for job, (words, work, sorts) in JOBS.items()
    for key, (name, _) in CURVES.items()
}


def binning_error(key, n, closing=None):
    """The largest distance of a binned value from the exact one, in standard errors.

    With ``closing``, all who are still followed at that total time are censored there.
    """
    gaps, events = Sample(n).draw()
    times, end = gaps.cumsum(axis=1), np.inf if closing is None else closing
    data = gt.GapData.from_times(np.minimum(times, end), events & (times <= end))
    binned = CURVES[key][1](data).survival(grid(10, 2))
    with mock.patch("gaptools._kernels.weighted_hazard._EXACT_CELLS", np.inf):
        exact = CURVES[key][1](data).survival(grid(10, 2)).value
    return float(np.max(np.abs(binned.value - exact) / binned.se))


@dataclass(frozen=True)
class Binning:
    """The error of binning, with uniform censoring and with a closing date as well."""

    label: str
    key: str
    n: int = 60_000
    largest_error: float = 0.01

    def run(self):
        with warnings.catch_warnings(action="ignore", category=gt.IdentifiabilityWarning):
            return {"errors": [binning_error(self.key, self.n, end) for end in (None, 7.2 * YEAR)]}


BINNING = {f"binning-{key}": Binning(name, key) for key, (name, _) in CURVES.items()}
