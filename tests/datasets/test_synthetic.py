import numpy as np
import pytest
from scipy import stats

import gaptools as gt
from gaptools.datasets._renal_model import draw_renal


def scipy_kaplan_meier(time, event):
    return stats.ecdf(stats.CensoredData.right_censored(time, ~event)).cdf


def test_the_frozen_trial_is_the_documented_draw():
    assert gt.datasets.tibet() == gt.datasets.tibet_model().sample(100, seed=1597)


def test_the_trial_is_in_whole_weeks_and_censored_at_its_recorded_followup():
    data = gt.datasets.tibet()
    assert data.gaps.shape == (100, 3)
    np.testing.assert_array_equal(data.gaps, data.gaps.round())
    unfinished = ~data.events[:, -1]
    np.testing.assert_array_equal(data.times[unfinished, -1], data.followup[unfinished])


def test_the_trial_resembles_the_published_followup():
    data = gt.datasets.tibet()
    assert (~data.events[:, 0]).sum() == pytest.approx(31, abs=3)
    assert (data.followup >= 96).sum() == pytest.approx(93, abs=3)
    assert np.quantile(data.followup, [0.5, 0.75]) == pytest.approx([130, 146], abs=4)
    assert data.followup.max() == 188


@pytest.mark.parametrize("stratum", range(3))
def test_the_trial_resembles_the_published_strata(stratum):
    printed = gt.datasets.published("serrat-gomez-table4").iloc[stratum]
    data = gt.datasets.tibet()
    first = data.gaps[:, 0]
    inside = data.events[:, 0] & (printed["low"] < first) & (first <= printed["high"])
    curve = scipy_kaplan_meier(data.gaps[inside, 1], data.events[inside, 1])
    median = curve.quantiles[curve.probabilities >= 0.5 - 1e-9][0]
    assert inside.sum() == pytest.approx(printed["size"], abs=3)
    assert data.events[inside, 1].sum() == pytest.approx(printed["events"], abs=3)
    assert median == pytest.approx(printed["median"], abs=4)


def test_the_frozen_registry_is_the_documented_draw():
    times, followup = draw_renal(5356, seed=2635)
    data = gt.datasets.renal()
    np.testing.assert_allclose(data.times, np.minimum(times, followup[:, None]), rtol=1e-12)
    np.testing.assert_array_equal(data.events, times <= followup[:, None])


def test_the_registry_resembles_the_published_counts_and_ends_censored_at_five_years():
    data = gt.datasets.renal()
    assert len(data) == 5356
    assert data.events.sum(axis=0) == pytest.approx([1095, 517], abs=10)
    assert data.times.max(axis=0).tolist() == [5, 5]
    assert not data.events[data.times[:, 1] == 5, 1].any()


def test_the_registry_resembles_the_published_wait_listing():
    data, printed = gt.datasets.renal(), gt.datasets.published("schaubel-cai-table5")
    listed = gt.kaplan_meier(data.gaps[:, 0], data.events[:, 0]).cdf(printed["t_years"]).value
    np.testing.assert_allclose(listed, printed["listed"], atol=0.03)


@pytest.mark.parametrize("t1", [1, 2, 3])
def test_the_registry_resembles_the_published_transplants_blanks_included(t1):
    printed = gt.datasets.published("schaubel-cai-table5")
    with pytest.warns(gt.IdentifiabilityWarning):
        ours = gt.schaubel_cai(gt.datasets.renal()).given_at_most(t1).cdf(printed["t_years"]).value
    np.testing.assert_allclose(ours, printed[f"within_{t1}"], atol=0.03, equal_nan=True)
