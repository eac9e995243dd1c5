"""Wang-Wells, Gomez-Serrat and Schaubel-Cai: their papers' figures, and their own limits."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gaptools as gt
from tests.estimators.printed_variances import PrintedVariances
from tests.strategies import dependent_sample


@pytest.mark.parametrize("modified", [False, True])
def test_wang_wells_table_2(modified):
    table = gt.datasets.published("wang-wells-table2")
    ours = gt.censoring_distribution(gt.datasets.cable(modified)).survival(table["t"])
    assert ours.value.round(2).tolist() == table["modified" if modified else "original"].tolist()


def test_wang_wells_table_3_reproduces_but_for_two_cells():
    table, cable = gt.datasets.published("wang-wells-table3"), gt.datasets.cable(modified=True)
    fit = gt.wang_wells(cable, ties="published", extrapolate=True)
    table["ours"] = fit.survival(table["x"].unique(), table["y"].unique()).value.ravel()
    differing = table[(table["ours"] - table["survival"]).abs() > 0.005 + 1e-12]
    assert len(table) == 252
    assert differing[["x", "y"]].to_numpy().tolist() == [[117, 46], [1374, 90]]
    assert differing["ours"].round(3).tolist() == [0.362, 0.15]
    with pytest.warns(gt.IdentifiabilityWarning, match="no first event was seen after 1374"):
        assert np.isnan(gt.wang_wells(cable).survival(1374, 90).value)


def test_the_worked_example_keeps_a_specimen_whose_first_gap_equals_the_bound():
    fit = gt.wang_wells(gt.datasets.cable(modified=True), extrapolate=True)
    assert fit.given_above(117).cumulative_hazard(4).value == pytest.approx(1 / 15.2)
    assert round(fit.given_above(116).cumulative_hazard(4).value, 4) == 0.0617


def test_wang_wells_on_colon_warns_once_of_the_mass_beyond_follow_up():
    data = gt.datasets.colon().groupby("arm")["Obs"]
    left = gt.kaplan_meier(data.times[:, 0], data.events[:, 0], extrapolate=True).survival(99)
    with pytest.warns(gt.IdentifiabilityWarning, match=f"{100 * left.value:.1f}%") as caught:
        gt.wang_wells(data).survival([1, 20], 1)
    assert len(caught) == 1


def test_an_empty_stratum_is_nan_with_its_name():
    curve = gt.gomez_serrat(gt.datasets.cable()).given_between(1, 2)
    for question in (curve.survival, curve.restricted_mean, curve.quantile):
        with pytest.warns(gt.IdentifiabilityWarning, match="1 < T1 <= 2 is empty"):
            estimate = question(0.5)
        assert estimate.to_frame().iloc[0, 1:].isna().all()


def test_the_end_of_follow_up_is_in_reach_only_with_exact_ties():
    data = gt.GapData.from_gaps([[1, 1], [2, 3], [3, 2]], [[1, 1], [1, 1], [1, 0]])
    assert gt.schaubel_cai(data).given_at_most(2).cumulative_hazard(3).value == 1.5
    with pytest.warns(gt.IdentifiabilityWarning, match="t must be below 3"):
        gt.schaubel_cai(data, ties="published").given_at_most(2).survival(3)


def test_without_weights_a_stratum_is_plain_kaplan_meier():
    data = dependent_sample(100, seed=1)
    inside = data.take(data.events[:, 0] & (data.gaps[:, 0] <= 4))
    plain = gt.kaplan_meier(inside.gaps[:, 1], inside.events[:, 1]).survival([1, 3])
    ours = gt.gomez_serrat(data, censoring="none").given_between(0, 4).survival([1, 3])
    assert_allclose(ours.to_frame().iloc[:, :5], plain.to_frame())


def test_the_table_of_strata_by_hand():
    gaps = [[0, 4], [1, 2], [2, 6], [2, 8], [3, 1], [4, 5], [9, 1]]
    data = gt.GapData.from_gaps(gaps, [[1, 1]] * 5 + [[1, 0], [1, 1]])
    strata = gt.gomez_serrat(data, censoring="none", extrapolate=True).strata([0, 2, 5])
    assert list(strata) == ["[0, 2]", "(2, 5]"]
    expected = [[4, 4, 2, 4, 6], [2, 1, 1, 1, np.nan]]
    assert_allclose(strata.to_frame()[["size", "events", "q1", "median", "q3"]], expected)
    assert "1 of the 7 subjects" in repr(strata)
    assert [text.get_text() for text in strata.plot().get_legend().get_texts()] == list(strata)


def test_influence_values_differ_from_the_printed_ones_by_order_one_over_n():
    def relative_gap(n):
        data = dependent_sample(n, seed=12)
        ours = gt.schaubel_cai(data).given_at_most(5).cumulative_hazard(3).influence()
        printed = PrintedVariances(data).schaubel_cai_influence(5, 3)
        return np.linalg.norm(ours - printed) / np.linalg.norm(ours)

    assert all(0 < relative_gap(n) < 1 / n for n in (50, 200))


@pytest.mark.parametrize("method", ["wang_wells", "schaubel_cai"])
def test_the_restricted_mean_adds_up_the_steps(method):
    fit = getattr(gt, method)(dependent_sample(80, seed=13, whole=True), extrapolate=True)
    curve = fit.given_above(1) if method == "wang_wells" else fit.given_at_most(4)
    heights, widths = curve.survival([0, 1, 2, 3]), [1, 1, 1, 0.5]
    assert curve.restricted_mean(3.5).value == pytest.approx(heights.value @ widths)
    assert_allclose(
        curve.restricted_mean(3.5).influence(), heights.influence() @ widths, atol=1e-14
    )


def test_memory_does_not_grow_as_subjects_times_event_times():
    data = dependent_sample(20_000, seed=14)
    tracemalloc.start()
    try:
        se = gt.schaubel_cai(data).given_at_most(8).survival(np.linspace(0.1, 7, 50)).se
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (se > 0).all()
    assert peak < 200e6  # one table of subjects by event times would take over 1,000 MB


@pytest.mark.parametrize(
    ("call", "work"),
    [
        (lambda d: gt.gap_cox(d, "gap1", given_at_most=10), "weighted hazard"),
        (lambda d: gt.wang_wells(d).is_monotone(), "whole Wang-Wells surface"),
        (lambda d: gt.lin_sun_ying(d).given_at_most(10).to_frame(), "weighted mean"),
    ],
)
def test_too_much_work_is_refused_with_the_way_out(call, work):
    with pytest.raises(gt.DataError, match=f"{work} .* Round the times"):
        call(dependent_sample(400_000, seed=15))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: gt.gomez_serrat(d).given_between(5, 2), "a below b"),
        (lambda d: gt.gomez_serrat(d).strata([5, 2]), "breaks must increase"),
        (lambda d: gt.gomez_serrat(d, gap=3), "from 2 to 2"),
        (lambda d: gt.schaubel_cai(d, gap=1), "gt.kaplan_meier"),
        (lambda d: gt.schaubel_cai(d).given_at_most([1, 2]), "single number"),
        (lambda d: gt.wang_wells(d, ties="efron"), "'exact', 'published', not 'efron'"),
        (lambda d: gt.wang_wells(d, censoring=3), r"\(1 to 2\)"),
        (lambda d: gt.wang_wells(d, censoring=True), "not True"),
        (lambda d: gt.wang_wells(d, censoring="followup"), "Pass followup="),
        (lambda d: gt.wang_wells(d.to_frame()), "needs GapData, not DataFrame"),
    ],
)
def test_bad_options_are_named(call, message):
    with pytest.raises(gt.DataError, match=message):
        call(gt.datasets.cable())


def test_isotonic_errors_point_to_the_bootstrap():
    estimate = gt.wang_wells(gt.datasets.cable(), extrapolate=True).isotonic().survival(200, 30)
    with pytest.raises(NotImplementedError, match=r"gt.bootstrap\(lambda d: gt.wang_wells\(d\)"):
        _ = estimate.se
    assert "se" not in estimate.to_frame()
    assert not hasattr(estimate, "se")
