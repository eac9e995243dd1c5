"""Small, heavily tied samples in whole days, for the property tests."""

import numpy as np
from hypothesis import strategies as st

import gaptools as gt

LONGEST_GAP = 6
GRID = np.arange(0.0, LONGEST_GAP + 2)


def observe(gaps, censoring_time):
    """What a follow-up of the given length shows of the true gaps."""
    times = np.cumsum(gaps, axis=1)
    end = np.asarray(censoring_time)[:, None]
    return gt.GapData.from_times(np.minimum(times, end), times <= end, followup=end[:, 0])


@st.composite
def tied_data(draw, gaps=2, censored=True, max_size=14):
    """Gap data with ties of every kind, zero gaps, and a recorded follow-up."""
    longest = gaps * LONGEST_GAP
    follow_up = st.integers(0, longest + 1) if censored else st.just(longest + 100)
    subject = st.tuples(*[st.integers(0, LONGEST_GAP)] * gaps, follow_up)
    rows = np.array(draw(st.lists(subject, min_size=1, max_size=max_size)), dtype=float)
    return observe(rows[:, :-1], rows[:, -1])


def in_other_unit(data, unit):
    """The same data with total times divided by ``unit``, which breaks ties in floating point."""
    return gt.GapData.from_times(data.times / unit, data.events, followup=data.followup / unit)


def dependent_sample(n, seed, whole=False):
    """Synthetic gaps that share a gamma frailty, with uniform censoring."""
    rng = np.random.default_rng(seed)
    gaps = rng.exponential(3, (n, 2)) * rng.gamma(3, 1 / 3, (n, 1))
    end = rng.uniform(0, 16, n)
    return observe(np.floor(gaps), np.floor(end)) if whole else observe(gaps, end)
