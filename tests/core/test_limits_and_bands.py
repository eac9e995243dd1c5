"""Scales, levels and shading of intervals and bands, and the short cuts taken on large curves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gaptools as gt
from gaptools._results.curve import state_of
from tests.strategies import dependent_sample

UNIFORM = gt.kaplan_meier(np.arange(1, 101), np.ones(100))


@pytest.mark.parametrize(
    ("scale", "limits"),
    # From R's survfit(Surv(1:100) ~ 1, conf.type = ...) at time 30.
    [
        ("log", (0.6157, 0.7958)),
        ("plain", (0.6102, 0.7898)),
        ("logit", (0.6034, 0.7816)),
        ("log-log", (0.5998, 0.7797)),
    ],
)
def test_each_scale_gives_the_limits_of_r(scale, limits):
    assert UNIFORM.survival(30).interval(scale=scale) == pytest.approx(limits, abs=1e-4)
    assert UNIFORM.cdf(30).interval(scale=scale)[::-1] == pytest.approx(
        1 - np.array(limits), abs=1e-4
    )
    row = UNIFORM.to_frame(scale=scale).iloc[30]
    assert (row["low"], row["high"]) == pytest.approx(limits, abs=1e-4)


def test_a_scale_that_does_not_suit_is_refused():
    with pytest.raises(gt.DataError, match="scale must be one of .*'plain'"):
        UNIFORM.restricted_mean(50).interval(scale="logit")


def test_quantiles_follow_r_on_request():
    median = UNIFORM.quantile(0.5, midpoint=True)
    assert (median.value, *median.interval(scale="log")) == (50.5, 42, 61)
    assert UNIFORM.quantile(0.505, midpoint=True).value == 51
    assert gt.kaplan_meier([1, 2, 3, 8], [1, 1, 0, 0]).quantile(0.5, midpoint=True).value == 5


@pytest.mark.parametrize("level", [0.5, 0.8, 0.99])
def test_a_band_has_its_level(level):
    band = UNIFORM.band(30, 30, level=level, draws=100_000, seed=1)
    assert band.level == level
    assert band.critical == pytest.approx(stats.norm.ppf((1 + level) / 2), rel=0.015)


def shaded_at(ax, t):
    vertices = ax.collections[0].get_paths()[0].vertices
    heights = np.linspace(0, 1, 2001)
    path = type(ax.collections[0].get_paths()[0])(vertices)
    inside = heights[path.contains_points(np.column_stack([np.full(2001, t), heights]))]
    return inside.min(), inside.max()


@pytest.mark.parametrize("cdf", [False, True])
def test_the_shade_lies_around_the_line_that_is_drawn(cdf):
    asked = UNIFORM.cdf if cdf else UNIFORM.survival
    ax = UNIFORM.plot(cdf=cdf, level=0.8)
    assert shaded_at(ax, 30.25) == pytest.approx(asked(30).interval(0.8), abs=1e-3)
    assert np.interp(30, *ax.lines[0].get_data()) == pytest.approx(asked(30).value)
    band = UNIFORM.band(30, 60, seed=1)
    limits = (1 - band.high[0], 1 - band.low[0]) if cdf else (band.low[0], band.high[0])
    assert shaded_at(band.plot(cdf=cdf), 30.5) == pytest.approx(limits, abs=1e-3)


@pytest.mark.parametrize("points", [24, 160])
def test_a_thinned_band_has_the_critical_value_of_the_whole_bridge(points, monkeypatch):
    monkeypatch.setattr("gaptools._results.simultaneous.MOST_POINTS", points)
    n, rng = 2000, np.random.default_rng(1)
    band = gt.kaplan_meier(np.arange(1, n + 1), np.ones(n)).band(draws=20_000, seed=1)
    walks = rng.standard_normal((4000, n)).cumsum(axis=1) / np.sqrt(n)
    u = band.times / n
    bridges = (walks[:, band.times.astype(int) - 1] - u * walks[:, -1:]) / np.sqrt(u * (1 - u))
    assert band.critical == pytest.approx(np.quantile(np.abs(bridges).max(axis=1), 0.95), abs=0.08)


def test_interpolated_errors_give_nearly_the_same_band(monkeypatch):
    curve = gt.schaubel_cai(dependent_sample(1200, seed=1)).given_at_most(5)
    exact = curve.band(seed=1, draws=100)
    monkeypatch.setattr("gaptools._results.simultaneous._EXACT_ERRORS", 0)
    band = curve.band(seed=1, draws=100)
    assert len(band.times) > 400
    assert_allclose(band.high - band.low, exact.high - exact.low, rtol=0.02)


@pytest.mark.parametrize("fit", [gt.schaubel_cai, gt.lin_sun_ying])
@pytest.mark.parametrize("cells", [1, 10_000, 10**9])
def test_a_search_near_the_quantile_finds_where_the_limits_cross(fit, cells, monkeypatch):
    monkeypatch.setattr("gaptools._results.quantiles._CELLS_AT_ONCE", cells)
    curve, p = fit(dependent_sample(400, seed=2)).given_at_most(4), [0.2, 0.5, 0.7]
    table = curve.to_frame()
    crossings = [[table["t"][table[side] <= 1 - q].min() for q in p] for side in ("low", "high")]
    # Lin-Sun-Ying's limits are not monotone, and may cross again a step or two later.
    assert_allclose(curve.quantile(p).interval(), crossings, rtol=0.03 * (fit is gt.lin_sun_ying))


@pytest.mark.parametrize("competing", [False, True])
def test_many_times_at_once_equal_one_at_a_time(competing):
    data = gt.datasets.colon("compete" if competing else "censor").take(slice(150))
    if competing:  # Let some deaths end the second gap too.
        ended = data.competing | (
            data.events[:, 0] & ~data.events[:, 1] & (np.arange(150) % 2 == 0)
        )
        data = gt.GapData.from_gaps(data.gaps, data.events, competing=ended)
    data = data.with_weights(1 + np.arange(150) % 3)
    curve, t = gt.lin_sun_ying(data, extrapolate=True).given_at_most(3), np.linspace(0, 6, 40)
    assert_allclose(curve.survival(t).value, [curve.survival(each).value for each in t])
    slopes = np.random.default_rng(1).normal(size=(2, 40))
    for each in [curve] + [gt.kaplan_meier(data.times[:, 1], data.events[:, 1])]:
        expected = slopes @ each.survival(t).influence().T
        assert_allclose(state_of(each).steps.combined_influence(t, slopes), expected, atol=1e-12)


def test_errors_that_would_take_hours_are_refused_at_once():
    n = 200_000
    data = gt.GapData.from_gaps(np.arange(1.0, n + 1)[:, None], np.ones((n, 1)))
    with pytest.raises(gt.DataError, match="fewer times"):
        gt.kaplan_meier(data.with_clusters(np.arange(n) // 2)).to_frame()


def test_rows_at_risk_are_named_and_labels_are_shown_as_meant():
    ax = UNIFORM.plot(label=None)
    UNIFORM.plot(ax, label=r"$\hat S(t)$")
    UNIFORM.plot(ax, label="$10-$20")
    ax.figure.canvas.draw()
    shown = [r"$\hat S(t)$", r"\$10-\$20"]
    assert [text.get_text() for text in ax.legend().get_texts()] == shown
    rows = [text.get_text() for text in ax.texts if text.get_text().startswith("At risk")]
    assert rows == ["At risk", *(f"At risk, {label}" for label in shown)]


def test_the_upper_limit_of_a_weighted_mean_is_at_least_the_plain_one():
    curve = gt.lin_sun_ying(dependent_sample(300, seed=3)).given_at_most(4)
    band = curve.band(seed=1, draws=100)
    se = np.linalg.norm(curve.survival(band.times).influence(), axis=0)
    assert (band.high >= np.minimum(band.value + band.critical * se, 1) - 1e-12).all()


def test_a_band_from_clusters_has_students_critical_value():
    data = gt.GapData.from_gaps(np.arange(1.0, 101)[:, None], np.ones((100, 1)))
    band = gt.kaplan_meier(data.with_clusters(np.arange(100) % 10)).band(
        35, 35, draws=10**5, seed=1
    )
    assert band.critical == pytest.approx(stats.t.ppf(0.975, 9), rel=0.015)
