"""Paired data for the tests: the paper's example, and synthetic samples."""

from functools import partial

import numpy as np
from hypothesis import strategies as st

import gaptools as gt

LONGEST = 4
GRID = np.arange(0.0, LONGEST + 2)

FITS = {
    "dabrowska": gt.dabrowska,
    "campbell_foldes": gt.campbell_foldes,
    "campbell_foldes_2": partial(gt.campbell_foldes, first=2),
    "volterra": gt.volterra,
    "prentice_cai": gt.prentice_cai,
    "lin_ying": gt.lin_ying,
}
HAZARDS = ["first", "second", "double"]


def ask(name, data, *times, **options):
    """The estimate of a named estimator or hazard."""
    if name in HAZARDS:
        return getattr(gt.bivariate_hazards(data, **options), name)(*times)
    return FITS[name](data, **options).survival(*times)


def four_points():
    """Section 3 of Dabrowska (1988)."""
    times = [[0.51, 0.02], [0.68, 0.68], [0.11, 0.62], [0.24, 0.24]]
    return gt.PairedData(times, [[1, 1], [1, 1], [1, 0], [0, 0]])


def observe(times, ends):
    return gt.PairedData(np.minimum(times, ends), times <= ends)


@st.composite
def tied_pairs(draw, k=2, censored=True, common=False, shortest=0, max_size=12):
    """Whole-number times with ties of every kind, zeros included."""
    end = st.integers(shortest, LONGEST + 2) if censored else st.just(100)
    subject = st.tuples(*[st.integers(shortest, LONGEST)] * k, *[end] * (1 if common else k))
    rows = np.array(draw(st.lists(subject, min_size=1, max_size=max_size)), dtype=float)
    return observe(rows[:, :k], rows[:, k:])


def frailty_pairs(n, seed, k=2, common=False, whole=False):
    """Times that share a gamma frailty, with uniform censoring."""
    rng = np.random.default_rng(seed)
    times = rng.exponential(2.5, (n, k)) * rng.gamma(3, 1 / 3, (n, 1))
    ends = rng.uniform(0, 9, (n, 1 if common else k))
    return observe(np.floor(times), np.floor(ends)) if whole else observe(times, ends)
