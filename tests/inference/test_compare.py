"""Differences between curves, their bands, and the Kolmogorov-Smirnov-type test."""

import pickle
from functools import partial
from statistics import NormalDist

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gaptools as gt
from gaptools._base.limits import blocks
from tests.literal import Literal, case_weight_derivatives
from tests.strategies import dependent_sample, in_other_unit

SAMPLES = {label: dependent_sample(100 + 20 * k, seed=k) for k, label in enumerate("ABC")}
ESTIMATORS = [gt.lin_sun_ying, gt.schaubel_cai]


def curves(estimator=gt.schaubel_cai, labels="AB", **options):
    return {label: estimator(SAMPLES[label], **options).given_at_most(4) for label in labels}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("question", "own"),
    [("difference", "survival"), ("restricted_mean_difference", "restricted_mean")],
)
def test_independent_groups_subtract_values_and_add_variances(estimator, question, own):
    groups, t = curves(estimator, "ABC"), [3, 1, 2, 1]
    a, b, c = (getattr(curve, own)(t) for curve in groups.values())
    difference = getattr(gt.compare(groups, reference="B"), question)(t)
    assert_allclose(difference.value, [a.value - b.value, c.value - b.value])
    assert_allclose(difference.se, np.hypot([a.se, c.se], b.se), rtol=0.01)
    shared = difference.covariance()[:4, 4:]
    assert_allclose(shared, b.influence().T @ b.influence())
    assert difference.to_frame()["contrast"].tolist() == ["A - B"] * 4 + ["C - B"] * 4


def test_two_groups_and_one_time_give_a_number():
    comparison = pickle.loads(pickle.dumps(gt.compare(curves())))
    difference = pickle.loads(pickle.dumps(comparison.difference(1)))
    assert isinstance(difference.value, float)
    assert difference.influence().shape == (220,)


def test_curves_from_one_sample_have_their_covariance_counted():
    data = dependent_sample(30, seed=3, whole=True)
    fit = gt.schaubel_cai(data)
    difference = gt.compare({t1: fit.given_at_most(t1) for t1 in (1, 4)}).difference(2)

    def literal(w):
        weighted = Literal(data, w=w)
        return np.exp(-weighted.schaubel_cai(4, 2)) - np.exp(-weighted.schaubel_cai(1, 2))

    assert_allclose(difference.influence(), case_weight_derivatives(literal, 30), atol=1e-8)


def test_blocks_do_not_change_the_errors(monkeypatch):
    comparison = gt.compare(curves(labels="ABC"))
    whole = comparison.difference([1, 2, 3]).influence()
    monkeypatch.setattr("gaptools._inference.differences.blocks", partial(blocks, cells=800))
    assert_allclose(comparison.difference([1, 2, 3]).influence(), whole, atol=1e-14)


def test_nothing_is_compared_past_the_shortest_follow_up():
    short, long = gt.kaplan_meier([1, 2, 3], [1, 1, 0]), gt.kaplan_meier([1, 2, 9], [0, 1, 0])
    comparison = gt.compare({"long": long, "short": short})
    assert comparison.limit == 3
    for question in (comparison.difference, comparison.restricted_mean_difference):
        with pytest.warns(gt.IdentifiabilityWarning, match="group 'short'.* ends at 3") as caught:
            answer = question([3, 4])
        assert len(caught) == 1
        assert np.isnan(answer.value).tolist() == np.isnan(answer.se).tolist() == [False, True]
    for question in (comparison.log_rank, comparison.kolmogorov_smirnov, comparison.band):
        with pytest.raises(gt.DataError, match="cannot run to 4"):
            question(stop=4)


def test_extrapolating_curves_answer_anywhere_but_default_ranges_stay_identifiable():
    bare, guarded = gt.compare(curves(extrapolate=True)), gt.compare(curves())
    assert np.isfinite(bare.difference(100).value)
    assert bare.log_rank().statistic == guarded.log_rank().statistic
    assert bare.band(seed=1, draws=100)["t"].max() <= guarded.limit


def test_at_one_time_the_supremum_test_is_the_z_test():
    comparison = gt.compare(curves())
    difference = comparison.difference(2)
    z = abs(difference.value) / difference.se
    test = comparison.kolmogorov_smirnov(2, 2, draws=20_000, seed=1)
    assert test.statistic == pytest.approx(z)
    assert test.p_value == pytest.approx(2 * NormalDist().cdf(-z), abs=0.012)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_band_leaves_zero_where_the_test_rejects(estimator):
    comparison = gt.compare(curves(estimator))
    p = comparison.kolmogorov_smirnov(seed=1, draws=500).p_value
    for shift, leaves in [(-0.01, True), (0.01, False)]:
        band = comparison.band(level=1 - p + shift, seed=1, draws=500)
        assert (band["low"] * band["high"] > 0).any() == leaves


def test_the_band_is_wider_than_the_intervals_and_narrower_than_bonferroni():
    comparison = gt.compare(curves(labels="ABC"))
    band = comparison.band(0.5, 3, seed=1)
    pointwise = comparison.difference(band["t"].unique()).to_frame()
    assert_allclose(band["estimate"], pointwise["estimate"])
    critical = (band["high"] - band["estimate"]) / pointwise["se"]
    assert critical.between(2.3, NormalDist().inv_cdf(1 - 0.025 / len(band))).all()


def test_tests_do_not_depend_on_the_reference_or_the_unit():
    days = [dependent_sample(120, seed, whole=True) for seed in range(3)]

    def statistics(unit, reference):
        fits = [gt.lin_sun_ying(in_other_unit(data, unit)) for data in days]
        groups = {k: fit.given_at_most(4 / unit) for k, fit in enumerate(fits)}
        comparison = gt.compare(groups, reference=reference)
        supremum = comparison.kolmogorov_smirnov(seed=1, draws=200)
        return comparison.log_rank().statistic, supremum.statistic, supremum.p_value

    assert_allclose(statistics(365.25, 2), statistics(1, 0))


def test_many_steps_are_thinned_and_the_ends_kept():
    times = np.random.default_rng(1).exponential(size=(2, 600))
    groups = {k: gt.kaplan_meier(time, np.ones(600)) for k, time in enumerate(times)}
    t = gt.compare(groups).band(0.1, 2, draws=100, seed=1)["t"]
    assert (len(t), t.iloc[0], t.iloc[-1]) == (500, 0.1, 2)


def test_curves_far_apart_still_have_a_default_range():
    early, late = (gt.kaplan_meier(np.arange(1, 41) + shift, np.ones(40)) for shift in (0, 30))
    comparison = gt.compare({"early": early, "late": late})
    assert comparison.band(seed=1)["t"].agg(["min", "max"]).tolist() == [31, 40]
    assert comparison.kolmogorov_smirnov(draws=999, seed=1).p_value == 0.001


def test_the_plot_draws_the_band_and_keeps_labels_as_text():
    a, b, c = curves(labels="ABC").values()
    comparison = gt.compare({"007": a, "$5 to $^9": b, "_low": c})
    ax = comparison.plot(seed=1, draws=100)
    ax.figure.canvas.draw()
    legend = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    assert legend == [r"\$5 to \$^9 - 007", "_low - 007"]
    band = comparison.band(seed=1, draws=100).query("contrast == '_low - 007'")
    assert_allclose(ax.lines[-1].get_ydata(), band["estimate"])
    shaded = ax.collections[-1].get_paths()[0].vertices[:, 1]
    assert_allclose([shaded.min(), shaded.max()], [band["low"].min(), band["high"].max()])


def test_curves_without_influence_values_give_differences_and_advise_the_bootstrap():
    fits = [gt.wang_wells(SAMPLES[label], extrapolate=True).isotonic() for label in "AB"]
    a, b = (fit.given_above(1) for fit in fits)
    comparison = gt.compare({"A": a, "B": b})
    assert comparison.difference(1).value == b.survival(1).value - a.survival(1).value
    for question in (comparison.log_rank, comparison.band, lambda: comparison.difference(1).se):
        with pytest.raises(NotImplementedError, match=r"gt\.bootstrap"):
            question()


def test_a_range_without_variation_gives_no_test():
    with pytest.warns(gt.IdentifiabilityWarning, match="no difference has any variance"):
        assert np.isnan(gt.compare(curves()).kolmogorov_smirnov(0, 0, seed=1).p_value)


def test_bad_input_is_refused():
    a, b = curves().values()
    good = gt.compare({"A": a, "B": b})
    empty = gt.compare({"A": a, "B": gt.schaubel_cai(SAMPLES["B"]).given_at_most(0)})
    years, weeks = (
        gt.schaubel_cai(data).given_at_most(4)
        for data in (gt.datasets.colon(), gt.datasets.tibet())
    )
    for call, message in [
        (lambda: gt.compare([a, b]), "dict of two or more"),
        (lambda: gt.compare({"A": a}), "dict of two or more"),
        (lambda: gt.compare(SAMPLES), "'A' is a GapData"),
        (lambda: gt.compare({1: a, "1": b}), "not all different"),
        (lambda: gt.compare({"A": years, "B": weeks}), "different units"),
        (lambda: gt.compare({"A": a, "B": b}, reference="C"), "reference must be one of"),
        (lambda: good.difference(-1), "zero or more"),
        (lambda: good.restricted_mean_difference(np.inf), "finite"),
        (lambda: good.band(3, 1), "start <= stop"),
        (lambda: good.band(level=95), "level"),
        (lambda: good.kolmogorov_smirnov(draws=5), "draws"),
        (lambda: good.kolmogorov_smirnov(seed="one"), "seed"),
        (lambda: good.log_rank(0), "nothing to test"),
        (empty.log_rank, "'B' cannot be compared.*empty"),
        (empty.band, "'B' cannot be compared.*empty"),
    ]:
        with pytest.raises(gt.DataError, match=message):
            call()
