"""The recorded studies of level and power meet their targets, and are what they say they are."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gaptools as gt
from book.studies import group_comparisons, independence
from book.studies._rejections import rejection_rates

GROUPS = gt.datasets.recorded("group-comparisons")
WEIGHTED = GROUPS[GROUPS["estimator"] != "Kaplan-Meier"]
INDEPENDENCE = gt.datasets.recorded("independence")


def assert_level(rows, count):
    assert len(rows) == count
    assert (rows["samples"] >= 2000).all()
    assert (rows["not_estimable"] <= 0.005 * rows["samples"]).all()
    assert rows[~rows["rate"].between(0.035, 0.065)].to_dict("records") == []


def test_every_group_comparison_holds_its_level():
    assert_level(WEIGHTED.query("scenario == 'equal'"), 20)


def test_the_independence_test_holds_its_level_and_its_interval_covers():
    assert_level(INDEPENDENCE.query("tau == 0 and test == 'restricted tau'"), 3)
    misses = INDEPENDENCE.query("test == 'interval misses'")
    assert (abs(misses["rate"] - 0.05) < 2 * misses["error"]).tolist() == [True] * 3


def test_the_nulls_are_hard_enough_to_defeat_unweighted_tests():
    naive = GROUPS.query("scenario == 'equal' and tau > 0 and estimator == 'Kaplan-Meier'")
    pairs = INDEPENDENCE.query("tau == 0 and test == 'complete pairs' and design != 'exponential'")
    assert (np.concatenate([naive["rate"], pairs["rate"]]) > 0.065).tolist() == [True] * 4


def test_each_test_has_power_where_it_should():
    power = WEIGHTED.groupby(["scenario", "test"])["rate"].min()
    assert power["proportional"].min() > 0.5
    assert power["proportional"].idxmax() == "log-rank"
    assert power["crossing", "Kolmogorov-Smirnov"] > 0.5
    rising = INDEPENDENCE.query("design == 'uniform' and test == 'restricted tau'")["rate"]
    assert rising.is_monotonic_increasing
    assert rising.iloc[-1] > 0.9


def test_null_groups_share_one_curve_but_not_their_first_gaps_or_censoring():
    design, rng = group_comparisons.DESIGNS[2], np.random.default_rng(1)
    groups = [group_comparisons.sample(design, group, rng, n=30_000) for group in "ABC"]
    truth = gt.simulation.Clayton(design.tau).given_at_most(1.5).survival([0.3, 1])
    for data in groups:
        curve = gt.lin_sun_ying(data).given_at_most(1.5)
        assert_allclose(curve.survival([0.3, 1]), truth, atol=0.015)
    first = [gt.lin_sun_ying(data).cdf(0.5).value for data in groups]
    followed = [gt.censoring_distribution(data).survival(2).value for data in groups]
    assert np.diff(np.sort([first, followed])).min() > 0.05


@pytest.mark.parametrize(
    ("trial", "record"),
    [
        (
            partial(group_comparisons.trial, group_comparisons.DESIGNS[3]),
            GROUPS.query("scenario == 'proportional'"),
        ),
        (partial(independence.trial, "uniform", 0.25, 0.128), INDEPENDENCE.query("tau == 0.25")),
    ],
)
def test_a_short_rerun_agrees_with_the_record(trial, record):
    rerun = rejection_rates(trial, {"samples": 40}, seed=1, n_jobs=1)
    assert rerun["test"].tolist() == record["test"].tolist()
    rate = record["rate"].to_numpy()
    assert (abs(rerun["rate"] - rate) < 3.5 * np.sqrt(rate * (1 - rate) / 40)).all()
