"""The textbook regressions equal the fits on tied data, and hand calculations."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gaptools as gt
from gaptools.textbook import andersen_gill, cox, gap_cox, huang_chen, prentice_williams_peterson
from tests.regression.samples import censored

pytestmark = pytest.mark.filterwarnings("ignore::gaptools.IdentifiabilityWarning")

# Each module, its arguments before and after z, and the fit that it equals.
MODULES = {
    cox: lambda d: ((d.gaps[:, 0], d.events[:, 0]), (), gt.gap_cox(d, "z", gap=1)),
    gap_cox: lambda d: (
        (d.gaps, d.events),
        (3, 4),
        gt.gap_cox(d, "z", given_at_most=3, stop=4, extrapolate=True),
    ),
    prentice_williams_peterson: lambda d: (
        (d.gaps, d.events),
        (),
        gt.prentice_williams_peterson(d, "z"),
    ),
    huang_chen: lambda d: ((d.gaps, d.events), (), gt.huang_chen(d, "z")),
    andersen_gill: lambda d: ((d.times, d.events), (), gt.andersen_gill(d, "z")),
}


def test_five_subjects_by_hand():
    gaps = [[1, 1], [1, 2], [1, 1.5], [2, 3], [2, 4]]
    events, z = [[1, 1], [1, 1], [1, 0], [1, 1], [1, 1]], [1, 0, 1, 0, 1]
    ratio = np.roots([40, 7, -42]).max()
    assert np.exp(gap_cox.estimate(gaps, events, z, 2, 2)) == pytest.approx(ratio)
    unweighted = cox.estimate([1, 2, 1.5, 3, 4], [1, 1, 0, 0, 0], z)
    assert np.exp(unweighted) == pytest.approx(np.sqrt(4 / 3))


def test_a_score_with_no_root_is_refused():
    with pytest.raises(ValueError, match="no root"), np.errstate(all="ignore"):
        cox.estimate([1, 2, 3, 4], [1, 1, 0, 0], [1, 1, 0, 0])


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
@settings(max_examples=25)
@given(st.integers(0, 10_000), st.integers(8, 25))
def test_it_equals_the_fit_on_tied_data(module, seed, n):
    rng = np.random.default_rng(seed)
    gaps, z = rng.integers(0, 6, (n, 2 if module is gap_cox else 3)), rng.integers(0, 3, n)
    try:
        before, after, fit = MODULES[module](censored(gaps, rng.integers(0, 13, n), z=z))
    except gt.DataError:
        assume(False)
    beta = fit.coefficients
    assume(np.isfinite(beta.value[0]))
    assert module.estimate(*before, z, *after) == pytest.approx(beta.value[0], abs=1e-9)
    assert module.influence(*before, z, *after) == pytest.approx(beta.influence()[:, 0], abs=1e-9)
