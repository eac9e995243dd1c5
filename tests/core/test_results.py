"""Estimate, Curve and Band."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gaptools as gt
from tests.strategies import dependent_sample


@pytest.fixture
def curve():
    """Survival is 3/4 from 1 and 3/8 from 3; follow-up ends at 4."""
    return gt.kaplan_meier([1, 2, 3, 4], [1, 0, 1, 0])


def test_a_scalar_drops_its_axis_and_a_list_keeps_it():
    fit = gt.lin_sun_ying(gt.datasets.cable())
    assert isinstance(fit.cdf(500, 30).value, float)
    assert float(fit.cdf(500, 30)) == pytest.approx(8 / 20)
    assert np.asarray(fit.cdf([500], 30)).shape == (1,)
    assert fit.cdf([200, 500], [10, 30, 50]).se.shape == (2, 3)
    assert fit.cdf([200, 500], [10, 30, 50]).influence().shape == (20, 2, 3)


def test_the_frame_is_tidy_and_in_the_order_asked():
    frame = gt.burke(gt.datasets.cable()).cdf([500, 200], [30, 10]).to_frame()
    expected = [[500, 30, 0.4], [500, 10, 0.15], [200, 30, 0.25], [200, 10, 0.15]]
    assert_allclose(frame[["t1", "t2", "estimate"]], expected)


def test_results_do_not_share_memory_with_the_caller(curve):
    times = np.array([1.0, 3.0])
    estimate = curve.survival(times)
    times[0] = 99
    np.asarray(estimate)[0] = 99
    assert estimate.to_frame().iloc[0, :2].tolist() == [1, 0.75]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (-1, "zero or more"),
        ([1, np.nan], "zero or more"),
        ([[1, 2]], "flat list"),
        ([], "flat list"),
        ("one", "must be numbers"),
        (np.timedelta64(3, "D"), "unit of time"),
    ],
)
def test_bad_times_are_named(curve, times, message):
    with pytest.raises(gt.DataError, match=message):
        curve.survival(times)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.survival(1).interval(95), "between 0 and 1"),
        (lambda c: c.quantile(50), "at most 1"),
        (lambda c: c.restricted_mean(np.inf), "finite"),
        (lambda c: c.band(3, 1), "start <= stop"),
        (lambda c: c.band(1, 5), "follow-up ends at 4"),
        (lambda c: c.band(1, 3, draws=5), "100 or more"),
        (lambda c: c.survival([1, 2]).plot(), "two lists"),
    ],
)
def test_bad_arguments_are_named(curve, call, message):
    with pytest.raises(gt.DataError, match=message):
        call(curve)


def test_a_huge_grid_is_refused_before_any_work():
    with pytest.raises(gt.DataError, match="coarser grid"):
        gt.burke(gt.datasets.cable()).cdf(np.arange(1e5), np.arange(1e5))


def test_intervals_use_the_scale_of_the_quantity(curve):
    z = stats.norm.ppf(0.975)
    low, high = curve.survival(1).interval()
    assert curve.cdf(1).interval() == pytest.approx((1 - high, 1 - low))
    factor = np.exp(z * np.sqrt(3 / 64) / 0.25)
    assert curve.cumulative_hazard(1).interval() == pytest.approx((0.25 / factor, 0.25 * factor))
    assert curve.survival(0).interval() == (1, 1)
    assert curve.survival(0.5).interval() == pytest.approx((0.025 ** (1 / 4), 1))


def test_without_censoring_the_restricted_mean_is_a_sample_mean():
    time = np.random.default_rng(1).exponential(size=50)
    cut = np.minimum(time, 1.2)
    for fit in (gt.kaplan_meier, gt.susarla_tsai_van_ryzin):
        estimate = fit(time, np.ones(50, dtype=bool)).restricted_mean(1.2)
        assert (estimate.value, estimate.se) == pytest.approx((cut.mean(), cut.std() / np.sqrt(50)))


@pytest.mark.filterwarnings("ignore:Caveat")
@pytest.mark.parametrize("scale", ["log", "plain"])
def test_the_limits_of_a_restricted_mean_stop_at_the_horizon(scale):
    mean = gt.kaplan_meier([1, 4, 4], [1, 1, 1]).restricted_mean([4, 2])
    value, margin = np.array([3, 5 / 3]), stats.norm.ppf(0.975) * np.sqrt([2 / 3, 2 / 27])
    assert (value + margin > [4, 2]).all()
    low, high = mean.interval(scale=scale)
    assert_allclose(low, value * np.exp(-margin / value) if scale == "log" else value - margin)
    assert high.tolist() == [4, 2]


@pytest.mark.filterwarnings("ignore:Caveat")
def test_the_horizon_bounds_a_difference_of_restricted_means_but_not_a_ratio():
    a, b = gt.kaplan_meier([0.1, 0.1, 1.5], [1, 1, 1]), gt.kaplan_meier([2, 3, 3], [1, 1, 1])
    low = 2.1 - stats.norm.ppf(0.975) * np.sqrt((np.var([0.1, 0.1, 1.5]) + np.var([2, 3, 3])) / 3)
    forwards, backwards = gt.compare({"a": a, "b": b}), gt.compare({"b": b, "a": a})
    assert forwards.restricted_mean_difference(3).interval() == pytest.approx((low, 3))
    assert backwards.restricted_mean_difference(3).interval() == pytest.approx((-3, -low))
    assert forwards.restricted_mean_ratio(3).interval()[1] > 8 / 1.7 > 3


@pytest.mark.filterwarnings("ignore::gaptools.IdentifiabilityWarning")
@pytest.mark.parametrize("censoring", ["total", gt.censoring_model(by="arm")])
@pytest.mark.parametrize("fit", [gt.schaubel_cai, gt.lin_sun_ying])
def test_a_quantile_is_flagged_alike_alone_and_among_others_on_its_step(fit, censoring):
    curve = fit(gt.datasets.colon().take(np.arange(90)), censoring=censoring).given_at_most(4)
    p = [0.9, 0.02, 0.5, 1, 0.5000001, 0.02, 0.8]
    together = curve.quantile(p).doubtful.tolist()
    assert together == [curve.quantile(each).doubtful for each in p]
    assert 0 < sum(together) < len(p)


def test_quantiles_invert_the_curve_and_its_limits():
    curve, p = gt.kaplan_meier(np.arange(1, 101), np.ones(100, dtype=bool)), np.arange(1, 101) / 100
    assert curve.quantile(p).value.tolist() == list(range(1, 101))
    table = curve.to_frame()
    crossings = [table["t"][table[limit] <= 0.5].min() for limit in ("low", "high")]
    assert list(curve.quantile(0.5).interval()) == crossings
    # For a uniform law on (0, 100), the median's standard error is 100 / (2 sqrt(n)).
    assert curve.quantile(0.5).se == pytest.approx(5, rel=0.1)


def test_a_quantile_or_limit_that_is_never_reached(curve):
    assert curve.quantile(0.5).interval() == (1, np.inf)
    with pytest.warns(gt.IdentifiabilityWarning, match="does not reach p = 0.9"):
        assert np.isnan(curve.quantile([0.5, 0.9]).value).tolist() == [False, True]


def test_a_band_at_one_time_is_the_pointwise_interval_and_half_a_step(curve):
    band = curve.band(1, 1, draws=100_000, seed=1)
    assert band.critical == pytest.approx(1.96, abs=0.02)
    factor = np.exp((band.critical * np.sqrt(3 / 64) + 0.75 / 8) / (-0.75 * np.log(0.75)))
    assert (band.low[0], band.high[0]) == pytest.approx((0.75**factor, 0.75 ** (1 / factor)))


def test_the_critical_value_agrees_with_the_multivariate_normal_law():
    curve = gt.schaubel_cai(dependent_sample(150, seed=2, whole=True)).given_at_most(5)
    band = curve.band(1, 4, draws=40_000, seed=2)
    estimate = curve.survival(band.times)
    law = stats.multivariate_normal(cov=estimate.covariance(), seed=1)
    margin = band.critical * estimate.se
    assert law.cdf(margin, lower_limit=-margin) == pytest.approx(0.95, abs=0.004)


def test_a_band_repeats_with_its_seed_and_has_a_default_range():
    curve = gt.kaplan_meier(np.arange(1, 101), np.ones(100, dtype=bool))
    band = curve.band(seed=3)
    assert band.critical == curve.band(seed=np.random.default_rng(3)).critical
    assert band.critical != curve.band(seed=4).critical
    assert (band.times[0], band.times[-1]) == (10, 91)


def test_the_plot_has_steps_limits_and_numbers_at_risk(curve):
    ax = curve.plot(label="$5 and $6")
    ax.figure.canvas.draw()
    (line,) = ax.lines
    assert line.get_drawstyle() == "steps-post"
    assert line.get_label() == r"\$5 and \$6"
    assert sorted(set(line.get_ydata())) == [0.375, 0.75, 1]
    assert len(ax.collections) == 1
    (row,) = ax.child_axes
    counts = {label.get_position()[0]: label.get_text() for label in row.get_xticklabels()}
    assert [counts[t] for t in (0, 2, 4)] == ["4", "3", "1"]


def test_a_plot_stops_at_the_identifiable_limit_without_a_warning():
    curve = gt.lin_sun_ying(gt.datasets.cable()).given_at_most(2550)
    assert 49 < curve.plot().lines[0].get_xdata().max() < 50


def test_a_heat_map_is_blank_past_follow_up():
    with pytest.warns(gt.IdentifiabilityWarning):
        estimate = gt.lin_sun_ying(gt.datasets.cable()).cdf([2550, 500], [10, 60])
    cells = estimate.plot().collections[0].get_array()
    assert np.ma.getmaskarray(cells).reshape(2, 2).tolist() == [[False, False], [False, True]]


def test_results_describe_themselves():
    fit = gt.lin_sun_ying(gt.datasets.cable())
    assert "20 subjects" in repr(fit)
    assert "T2 | T1 <= 500" in repr(fit.given_at_most(500))
    assert "P(T1 &lt;= t1, T2 &lt;= t2)" in fit.cdf(500, 30)._repr_html_()
    assert "0.4" in repr(fit.cdf(500, 30))
