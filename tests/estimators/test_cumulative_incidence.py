"""The cumulative incidence of any gap, and the options that it shares with `gap_survival`."""

import pickle
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gaptools as gt

pytestmark = pytest.mark.filterwarnings("ignore:Caveat:gaptools.IdentifiabilityWarning")

N, TIMES = 50, [1, 3]
MODEL = gt.censoring_model("x", by_stage=True)


def observed(gaps, death, end, **options):
    """What follow-up shows of true gaps and a time of death."""
    times, stop = np.cumsum(gaps, axis=1), np.minimum(death, end)[:, None]
    seen = times <= stop
    died = (death <= end) & ~seen[:, -1]
    return gt.GapData.from_times(np.minimum(times, stop), seen, competing=died, **options)


def sample(n=N, deaths=True, whole=True):
    rng, rounded = np.random.default_rng(3), np.floor if whole else np.asarray
    gaps = rounded(rng.exponential(2.5, (n, 3)) * rng.gamma(3, 1 / 3, (n, 1)))
    death, end = rounded(rng.exponential(9 if deaths else 1e9, n)), rounded(rng.uniform(0, 20, n))
    return observed(gaps, death, end, covariates={"x": rng.normal(size=n)})


def incidence(data, gap, **options):
    return gt.cumulative_incidence(data, gap, given_at_most=None if gap == 1 else 5, **options)


def survival(data, gap, **options):
    return gt.gap_survival(data, gap, given_at_most=None if gap == 1 else 5, **options)


CURVES = {
    "first": (True, lambda d: incidence(d, 1)),
    "first, death, model": (True, lambda d: incidence(d, 1, cause="competing", censoring=MODEL)),
    "second, death": (True, lambda d: incidence(d, 2, cause="competing")),
    "second, model": (True, lambda d: incidence(d, 2, censoring=MODEL)),
    "second, no weights": (True, lambda d: incidence(d, 2, censoring="none")),
    "third": (True, lambda d: incidence(d, 3)),
    "survival, first, model": (False, lambda d: survival(d, 1, censoring=MODEL)),
    "survival, third": (False, lambda d: survival(d, 3)),
}
every_curve = pytest.mark.parametrize(("deaths", "curve"), CURVES.values(), ids=CURVES)


def answers(curve):
    return curve.cdf(TIMES), curve.restricted_mean([0.5, 3.5])


@pytest.mark.parametrize("gap", [1, 2, 3])
@pytest.mark.parametrize("cause", ["event", "competing"])
def test_it_recovers_a_population_that_meets_every_censoring_time(gap, cause):
    rng = np.random.default_rng(1)
    gaps = rng.integers(0, 3, (30, 3)) + rng.integers(0, 2, (30, 1))
    death, ends = gaps[:, 0] + rng.integers(0, 7, 30) - 1.0, np.arange(12.0)
    death = np.abs(death)
    data = observed(np.repeat(gaps, 12, axis=0), np.repeat(death, 12), np.tile(ends, 30))

    start, stop = gaps[:, : gap - 1].sum(axis=1), gaps[:, :gap].sum(axis=1)
    time = np.where(stop <= death, stop, np.inf) if cause == "event" else death
    time = np.where((cause == "competing") & (stop <= death), np.inf, time) - start
    truth = [np.mean(time[start <= np.minimum(death, 5)] <= t) for t in range(4)]
    assert 0 < truth[-1] < 1
    assert_allclose(incidence(data, gap, cause=cause).cdf(range(4)).value, truth, atol=1e-12)


@pytest.mark.parametrize(("gap", "censoring"), list(product([1, 2, 3], ["total", MODEL])))
def test_with_no_deaths_it_is_one_minus_the_weighted_product_limit(gap, censoring):
    data = sample(deaths=False).with_weights(1 + np.arange(N) % 3)
    curves = (call(data, gap, censoring=censoring) for call in (incidence, survival))
    for ours, theirs in zip(*map(answers, curves), strict=True):
        assert_allclose(ours.value, theirs.value, atol=1e-12)
        assert_allclose(ours.influence(), theirs.influence(), atol=1e-12)
    assert not incidence(data, gap, cause="competing").cdf(TIMES).value.any()


@every_curve
def test_influence_values_are_derivatives_in_the_weights(deaths, curve):
    data, rng = sample(deaths=deaths), np.random.default_rng(1)
    w, direction = rng.lognormal(0, 0.5, N), rng.normal(size=N)
    up, at, down = (
        answers(curve(data.with_weights(w * (1 + step * direction)))) for step in (1e-5, 0, -1e-5)
    )
    for above, estimate, below in zip(up, at, down, strict=True):
        slope = (above.value - below.value) / 2e-5
        assert np.abs(slope).max() > 1e-3
        assert_allclose(direction @ estimate.influence(), slope, atol=1e-7)
        assert_allclose(estimate.se**2, np.sum(estimate.influence() ** 2, axis=0), atol=1e-12)


@every_curve
def test_weights_equal_repeated_rows_and_clusters_keep_their_error(deaths, curve):
    data, w = sample(deaths=deaths), np.arange(N) % 4
    rows = np.repeat(np.arange(N), w)
    weighted = curve(data.with_weights(w)).cdf(TIMES)
    repeated = curve(data.take(rows).with_clusters(rows)).cdf(TIMES)
    assert_allclose(repeated.value, weighted.value, atol=1e-9)
    assert_allclose(repeated.se, weighted.se, atol=1e-9)


@every_curve
def test_a_pickle_holds_data_and_options_and_no_workings(deaths, curve):
    fitted = curve(sample(deaths=deaths))
    stored = pickle.dumps(fitted)
    assert b"_kernels" not in stored
    assert pickle.loads(stored).to_frame().equals(fitted.to_frame())


def test_the_bootstrap_agrees_with_the_standard_error():
    data = sample(300)
    resampled = gt.bootstrap(lambda d: incidence(d, 2).cdf(3), data, replicates=200, seed=1)
    assert resampled.se == pytest.approx(incidence(data, 2).cdf(3).se, rel=0.15)


def test_tables_and_figures_show_an_incidence_that_never_falls():
    data = sample(300, whole=False)
    curve, death = incidence(data, 2), incidence(data, 2, cause="competing")
    table = curve.to_frame()
    assert table["estimate"].iloc[0] == 0
    assert (np.diff(table["estimate"]) > 0).all()
    assert (table["estimate"] + death.cdf(table["t"]).value).max() <= 1 + 1e-12
    assert np.nanmax(curve.plot().lines[0].get_ydata()[:3]) < 0.1
    assert death.plot().get_xlabel() == "Time since event 1"
    assert curve.median().value == table["t"][table["estimate"] >= 0.5].iloc[0]


def test_working_in_blocks_changes_nothing(monkeypatch):
    data, times = sample(whole=False), np.linspace(0, 5, 9)
    expected = incidence(data, 2).cdf(times).influence()
    monkeypatch.setattr("gaptools._base.limits.blocks.__defaults__", (2 * N,))
    assert_allclose(incidence(data, 2).cdf(times).influence(), expected, atol=1e-12)


def test_the_first_gap_ends_with_follow_up_unless_nobody_is_left():
    def curve(last_died):
        data = gt.GapData.from_gaps([[1], [2], [3]], [[1], [0], [0]], competing=[0, 0, last_died])
        return gt.cumulative_incidence(data, gap=1)

    assert curve(1).cdf(9).value == pytest.approx(1 / 3)
    with pytest.warns(gt.IdentifiabilityWarning, match="follow-up ends at 3"):
        assert np.isnan(curve(0).cdf(9).value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"needs given_at_most.*Follow-up ends at \d+.*half began by"),
        ({"gap": 1, "given_at_most": 3}, "Leave out given_at_most"),
        ({"gap": 4, "given_at_most": 3}, "from 1 to 3"),
        ({"given_at_most": -1}, "zero or more"),
        ({"given_at_most": 3, "censoring": "km"}, "censoring must be"),
    ],
)
@pytest.mark.parametrize("call", [gt.gap_survival, gt.cumulative_incidence])
def test_bad_options_are_refused(call, options, message):
    with pytest.raises(gt.DataError, match=message):
        call(sample(deaths=False), **options)


def test_survival_is_refused_where_death_competes_and_so_is_an_unknown_cause():
    with pytest.raises(gt.DataError, match=r"gt\.cumulative_incidence\(data, gap=1\)"):
        survival(sample(), 1)
    with pytest.raises(gt.DataError, match="'event', 'competing', not 'death'"):
        incidence(sample(), 1, cause="death")
