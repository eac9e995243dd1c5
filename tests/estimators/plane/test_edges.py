"""Where the estimates are NaN, degenerate samples, and bad input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gaptools as gt
from tests.estimators.plane.samples import FITS, HAZARDS, ask, four_points, frailty_pairs

NAN = np.nan


def ask_with_one_warning(name, data, *times):
    with pytest.warns(gt.IdentifiabilityWarning, match="NaN.*extrapolate=True") as caught:
        estimate = ask(name, data, *times)
    assert len(caught) == 1
    assert np.isfinite(ask(name, data, *times, extrapolate=True)).all()
    return estimate


@pytest.mark.parametrize("name", FITS)
def test_one_subject(name):
    estimate = ask(name, gt.PairedData([[2, 3]], [[1, 1]]), [1, 2, np.inf], [1, 3])
    assert_array_equal(estimate, [[1, 0], [0, 0], [0, 0]])


@pytest.mark.parametrize("name", [*FITS, *HAZARDS])
def test_all_censored(name):
    data = gt.PairedData([[2, 2], [3, 3]], np.zeros((2, 2)))
    known = float(name in FITS)
    assert_array_equal(
        ask_with_one_warning(name, data, [1, 4], [2.5, 4]), [[known, NAN], [NAN] * 2]
    )


@pytest.mark.parametrize("name", ["dabrowska", "volterra", "prentice_cai"])
def test_an_event_and_a_censoring_tied_at_the_last_time(name):
    data = gt.PairedData([[1, 1], [2, 2], [2, 2]], [[1, 1], [1, 1], [0, 0]])
    estimate = ask_with_one_warning(name, data, [1, 2, 2.1], 2)
    assert_allclose(estimate, [1 / 3, 1 / 3, NAN])


@pytest.mark.parametrize("name", ["campbell_foldes", "lin_ying"])
def test_those_that_need_a_subject_beyond_the_point_stop_short_of_the_last_time(name):
    data = gt.PairedData([[1, 1], [2, 2], [2, 2]], [[1, 1], [1, 1], [0, 0]])
    estimate = ask_with_one_warning(name, data, [1, 2], 1)
    assert_allclose(estimate, [2 / 3, NAN])
    assert_array_equal(np.isnan(estimate.se), [False, True])


def test_a_corner_can_be_unknown_though_both_margins_are_known():
    data = gt.PairedData([[5, 1], [1, 5]], np.zeros((2, 2)))
    assert_array_equal(ask_with_one_warning("dabrowska", data, [1, 4], [1, 4]), [[1, 1], [1, NAN]])


@pytest.mark.parametrize(("name", "early"), [("campbell_foldes", 0.5), ("second", 0)])
def test_a_subject_on_the_bound_is_not_in_the_stratum(name, early):
    data = gt.PairedData([[1, 5], [2, 3]], [[1, 1], [1, 0]])
    assert_array_equal(ask_with_one_warning(name, data, 1, [3, 5]), [early, NAN])


def test_hazards_by_hand_on_the_four_points():
    hazards = gt.bivariate_hazards(four_points())
    assert hazards.first(0.51, 0).value == pytest.approx(1 / 4 + 1 / 2)
    assert hazards.first(0.51, 0.02).value == pytest.approx(1 / 3)
    assert hazards.second(0.11, 0.5).value == pytest.approx(1 / 3)
    assert_allclose(hazards.double([0.51, 9], 9), [1 / 2, 3 / 2])


def test_a_single_hazard_is_unknown_in_an_empty_stratum():
    assert_allclose(ask_with_one_warning("first", four_points(), 9, [0.62, 0.68]), [1, NAN])


def test_lin_ying_refuses_separate_censoring_times():
    with pytest.raises(gt.DataError, match=r"one censoring time.*positions \[1\].*gt.dabrowska"):
        gt.lin_ying(gt.PairedData([[1, 3], [1, 3]], [[1, 0], [0, 1]]))


@pytest.mark.parametrize("fit", [*FITS.values(), gt.bivariate_hazards])
def test_other_data_are_refused_with_the_mend(fit):
    with pytest.raises(gt.DataError, match="needs PairedData, not GapData.*to_paired"):
        fit(gt.datasets.cable())
    with pytest.raises(gt.DataError, match="not dict.*pick one group"):
        fit(gt.datasets.retinopathy().groupby("laser"))


def test_bad_questions_are_refused():
    with pytest.raises(gt.DataError, match="3 times were given, and these data have 2"):
        gt.dabrowska(four_points()).survival(1, 1, 1)
    with pytest.raises(gt.DataError, match="Volterra takes two times"):
        gt.volterra(frailty_pairs(5, seed=1, k=3)).survival(1, 1, 1)
    with pytest.raises(gt.DataError, match="t2 must be zero or more"):
        gt.dabrowska(four_points()).survival(1, -1)


@pytest.mark.parametrize("first", [0, 3, True, 1.0, "t1"])
def test_a_bad_path_is_refused(first):
    with pytest.raises(gt.DataError, match="first must be 1 or 2"):
        gt.campbell_foldes(four_points(), first=first)
