"""What must hold for every estimator on the plane, on small and heavily tied samples."""

import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gaptools as gt
from gaptools._estimators.plane import lattice
from tests.estimators.plane.literal import Plane
from tests.estimators.plane.samples import FITS, GRID, HAZARDS, ask, frailty_pairs, tied_pairs
from tests.literal import on_grid

pytestmark = pytest.mark.filterwarnings("ignore::gaptools.IdentifiabilityWarning")
EVERY = [*FITS, *HAZARDS]
few = settings(max_examples=20)


@cache
def pairs_for(name, **options):
    return tied_pairs(common=name == "lin_ying", **options)


def empirical(data):
    return lambda *t: (data.times > t).all(axis=1).mean()


@pytest.mark.parametrize("name", EVERY)
@few
@given(st.data())
def test_it_equals_the_literal_formula(name, draw):
    data = draw.draw(pairs_for(name))
    times = [0, 1.5, 3, 5], [0, 2, 4]
    expected = on_grid(getattr(Plane(data), name), *times)
    assert_allclose(ask(name, data, *times, extrapolate=True), expected, atol=1e-12)


@pytest.mark.parametrize("name", FITS)
@few
@given(tied_pairs(censored=False))
def test_with_no_censoring_it_is_the_empirical_function_everywhere(name, data):
    with warnings.catch_warnings(action="error"):
        estimate = ask(name, data, GRID, GRID)
    assert_allclose(estimate, on_grid(empirical(data), GRID, GRID), rtol=1e-12)


@pytest.mark.parametrize("name", ["dabrowska", "lin_ying"])
@pytest.mark.parametrize("k", [3, 4])
@few
@given(st.data())
def test_it_is_the_empirical_function_in_more_dimensions(name, k, draw):
    data = draw.draw(tied_pairs(k, censored=False))
    axes = [[0, 1, 2, 4]] * k
    assert_allclose(ask(name, data, *axes), on_grid(empirical(data), *axes), rtol=1e-12)


@few
@given(tied_pairs(censored=False))
def test_with_no_censoring_the_double_hazard_sums_one_over_each_risk_set(data):
    at_risk = np.array([(data.times >= pair).all(axis=1).sum() for pair in data.times])
    expected = on_grid(lambda *t: ((data.times <= t).all(axis=1) / at_risk).sum(), GRID, GRID)
    assert_allclose(ask("double", data, GRID, GRID), expected, atol=1e-12)


@pytest.mark.parametrize("name", [name for name in FITS if name != "lin_ying"])
@few
@given(tied_pairs(shortest=1))
def test_the_margins_are_kaplan_meier_down_to_the_nans(name, data):
    for k, times in enumerate([(GRID, 0), (0, GRID)]):
        margin = gt.kaplan_meier(data.times[:, k], data.events[:, k]).survival(GRID).value
        ours = ask(name, data, *times, extrapolate=True).value
        assert_allclose(ours[~np.isnan(margin)], margin[~np.isnan(margin)], atol=1e-12)
        assert_array_equal(np.isnan(ask(name, data, *times)), np.isnan(margin))


@pytest.mark.parametrize("name", EVERY)
@few
@given(st.data())
def test_row_order_and_the_unit_of_time_change_nothing(name, draw):
    data = draw.draw(pairs_for(name))
    rows = draw.draw(st.permutations(range(len(data))))
    # Two roads to years, so that equal days differ in floating point.
    years = np.where(
        np.arange(len(data))[:, None] % 2, data.times / 365.25, data.times * 0.4 / 146.1
    )
    other = gt.PairedData(years[rows], data.events[rows])
    ours, theirs = ask(name, data, GRID, GRID), ask(name, other, GRID / 365.25, GRID / 365.25)
    assert_allclose(ours, theirs, atol=1e-10)
    if name not in ("volterra", "prentice_cai"):
        assert_allclose(ours.se**2, theirs.se**2, atol=1e-10)


@pytest.mark.parametrize("name", EVERY)
@few
@given(st.data())
def test_a_grid_in_any_order_equals_its_points(name, draw):
    data = draw.draw(pairs_for(name))
    times = [3, 0, 5, 3], [4, 1]
    points = [[ask(name, data, t1, t2).value for t2 in times[1]] for t1 in times[0]]
    assert_allclose(ask(name, data, *times), points, atol=1e-12)


@pytest.mark.parametrize("name", ["dabrowska", "volterra", "prentice_cai", "lin_ying", "double"])
@few
@given(st.data())
def test_it_is_symmetric_in_its_coordinates(name, draw):
    data = draw.draw(pairs_for(name))
    swapped = gt.PairedData(data.times[:, ::-1], data.events[:, ::-1])
    assert_allclose(ask(name, data, GRID, GRID), ask(name, swapped, GRID, GRID).value.T, atol=1e-12)


@pytest.mark.parametrize("name", EVERY)
def test_the_size_of_a_block_changes_nothing(name, monkeypatch):
    data = frailty_pairs(40, seed=1, common=True)
    whole = ask(name, data, GRID, GRID)
    errors = None if name in ("volterra", "prentice_cai") else whole.se
    for cells in (1, 300):
        monkeypatch.setattr(lattice, "SWEEP_CELLS", cells)
        in_blocks = ask(name, data, GRID, GRID)
        assert_allclose(in_blocks, whole, atol=1e-12)
        if errors is not None:
            assert_allclose(in_blocks.se, errors, atol=1e-12)


@pytest.mark.parametrize("name", EVERY)
def test_estimates_can_be_pickled_before_their_errors_are_found(name):
    estimate = ask(name, frailty_pairs(30, seed=2, common=True), [1, 2], [1, 3])
    assert pickle.loads(pickle.dumps(estimate)).to_frame().equals(estimate.to_frame())


@pytest.mark.parametrize("name", FITS)
def test_fits_can_be_pickled(name):
    fit = FITS[name](frailty_pairs(30, seed=2, common=True), extrapolate=True)
    copy = pickle.loads(pickle.dumps(fit))
    assert repr(copy) == repr(fit)
    assert_array_equal(copy.survival(GRID, GRID), fit.survival(GRID, GRID))
