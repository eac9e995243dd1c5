"""The recorded reruns against the published tables, and against the code that made them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gaptools as gt
from book.studies import schaubel_cai_tables
from book.studies._schaubel_cai_variants import variants
from gaptools.datasets import published, recorded
from gaptools.simulation import Clayton, Gumbel, PositiveStable, Uniform

SCHAUBEL_CAI = [f"schaubel-cai-table{number}" for number in (1, 2, 3, 4)]


def share_agreeing(printed, ours):
    """Both studies have the same size, so the combined error is sqrt(2) times ours."""
    printed = printed.query("legible and statistic != 'truth'")
    cells = printed.merge(ours, validate="one_to_one")
    assert len(cells) == len(printed)
    allowed = 3 * np.sqrt(2) * cells["error"] + cells["rounding"]
    return ((cells["ours"] - cells["printed"]).abs() <= allowed).mean()


def test_lin_sun_ying_table_1():
    name = "lin-sun-ying-table1"
    assert share_agreeing(published(name), recorded(name)) >= 0.95


def test_the_legible_twin_of_each_scanning_error_is_near_our_figure():
    name, point = "lin-sun-ying-table1", ["theta", "quantity", "t1", "t2"]
    errors = published(name).query("statistic in ('spread', 'mean_se')")
    lost = errors.query("not legible").merge(recorded(name))
    twins = lost.merge(errors.query("legible"), on=point, suffixes=("", "_twin"))
    assert len(twins) == 8
    # A spread and its mean standard error differ by up to 10% in the legible rows.
    assert_allclose(twins["ours"], twins["printed_twin"], rtol=0.1)


@pytest.mark.parametrize("name", ["wang-wells-table4", "wang-wells-table5"])
def test_wang_wells_tables_agree_at_a_censoring_rate_of_a_half_and_not_at_three_sevenths(name):
    assert share_agreeing(published(name), recorded(name).query("rate == 0.5")) >= 0.95
    assert share_agreeing(published(name), recorded(name).query("rate < 0.5")) < 0.95


@pytest.mark.parametrize("name", SCHAUBEL_CAI)
def test_schaubel_cai_tables_agree_only_after_three_changes_to_the_printed_formulas(name):
    changed = recorded("schaubel-cai-variants").query("changes == 3")
    assert share_agreeing(published(name), changed) >= 0.95
    assert share_agreeing(published(name), recorded(name)) < 0.95


def test_the_printed_schaubel_cai_formulas_hold_up_against_the_truth():
    cells = pd.concat(map(recorded, SCHAUBEL_CAI)).query("n == 200")
    ours = cells.pivot(index=["rate2", "alpha", "t1", "t2"], columns="statistic", values="ours")
    assert ours["bias"].abs().max() < 0.01
    assert abs((ours["mean_se"] / ours["spread"]).mean() - 1) < 0.05
    assert 0.93 < ours["coverage"].mean() < 0.97


def test_the_variants_start_from_the_packages_hazard():
    data, times = PositiveStable(0.5).sample(150, Uniform(10), seed=1), np.array([1.0, 2.0, 3.0])
    limit, hazard, _, _ = variants(data, 4, times, 6)
    curve = gt.schaubel_cai(data).given_at_most(4)
    assert_allclose(hazard.value, curve.cumulative_hazard(times).value)
    assert_allclose(limit, gt.gomez_serrat(data).given_between(0, 4).survival(times).value)


def test_one_setting_rerun_in_full_is_the_record():
    fresh = schaubel_cai_tables.rerun((100, 0.75, 0.5), n_jobs=1).query("changes == 0")
    keys = ["n", "rate2", "alpha", "t1", "t2", "statistic"]
    both = fresh.merge(pd.concat(map(recorded, SCHAUBEL_CAI)), on=keys)
    assert len(both) == 30
    assert_allclose(both["ours_x"], both["ours_y"], atol=1e-5)


def test_the_true_values_printed_by_lin_sun_and_ying():
    for cell in published("lin-sun-ying-table1").query("statistic == 'truth'").itertuples():
        model = Gumbel(cell.theta)
        joint, conditional = model.cdf(cell.t1, cell.t2), model.given_at_most(cell.t1).cdf(cell.t2)
        assert abs((joint if cell.quantity == "joint" else conditional) - cell.printed) <= 0.0005


def test_the_true_values_printed_by_schaubel_and_cai():
    cells = pd.concat(map(published, SCHAUBEL_CAI)).query("statistic == 'truth'")
    ours = [
        PositiveStable(cell.alpha, (0.5, cell.rate2)).given_at_most(cell.t1).survival(cell.t2)
        for cell in cells.itertuples()
    ]
    assert len(ours) == 54
    assert_allclose(ours, cells["printed"], atol=0.0005)


def test_the_true_values_printed_by_wang_and_wells_are_approximate():
    # Even under independence they are off by up to 0.0024: exp(-0.577 - 0.027) is not 0.549.
    cells = published("wang-wells-table5").query("statistic == 'truth'")
    ours = [Clayton(cell.tau).survival(cell.t1, cell.t2) for cell in cells.itertuples()]
    far = cells[(cells["printed"] - ours).abs() > 0.003]
    assert far[["tau", "t1", "t2", "printed"]].to_numpy().tolist() == [[0.5, 1.16, 1.16, 0.252]]


def test_in_the_comparison_only_the_inconsistent_estimators_keep_their_bias():
    large = recorded("estimator-comparison").query("target == 'conditional' and n == 800")
    biased = large[large["bias"].abs() > 4 * large["bias_error"]]
    assert large["estimator"].nunique() == 14
    assert set(biased["estimator"]) == {"Naive", "Wang-Wells", "Wang-Wells isotonic"}
    # The naive estimate needs dependence to go wrong; Wang-Wells needs follow-up that ends.
    assert "Clayton(0)" not in set(biased.query("estimator == 'Naive'")["model"])
    assert set(biased.query("estimator != 'Naive'")["censoring"]) == {"Uniform(2.5)"}
