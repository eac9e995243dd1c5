"""Weights on bins of total time, against the exact sum. Small samples are made to use bins."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gaptools as gt
from gaptools._kernels import weighted_hazard

pytestmark = pytest.mark.filterwarnings("ignore:Caveat:gaptools.IdentifiabilityWarning")

TIMES = np.linspace(0.1, 1.4, 6)
FOLLOW_UP = {
    "to zero": lambda rng, n: rng.uniform(0, 4, n),
    "closing date": lambda rng, n: np.minimum(rng.exponential(5, n), 3),
    "most leave at once": lambda rng, n: np.where(rng.random(n) < 0.7, 1.7, rng.uniform(0, 6, n)),
    "none at first": lambda rng, n: rng.uniform(2, 3.5, n),
    "yearly visits": lambda rng, n: rng.integers(1, 5, n).astype(float),
}


def sample(followup="to zero", n=2500, deaths=False):
    rng = np.random.default_rng(1)
    times = np.log1p(rng.exponential(1, (n, 2)) / rng.exponential(1, (n, 1))).cumsum(axis=1)
    end, death = FOLLOW_UP[followup](rng, n), rng.exponential(4 if deaths else 1e9, n)
    stop = np.minimum(end, death)[:, None]
    return gt.GapData.from_times(
        np.minimum(times, stop),
        times <= stop,
        competing=(death < end) & (death < times[:, 1]),
        covariates={"x": rng.normal(size=n), "g": rng.integers(0, 2, n)},
    )


def always_bin(monkeypatch):
    monkeypatch.setattr(weighted_hazard, "_EXACT_CELLS", 0)
    monkeypatch.setattr(weighted_hazard, "_CELLS_A_PIECE", 0)


def bounded(data, **options):
    return gt.gomez_serrat(data, **options).given_at_most(1.5)


CASES = {
    **{name: ({"followup": name}, bounded) for name in FOLLOW_UP},
    "unbounded": ({}, lambda d: gt.wang_wells(d).marginal()),
    "unbounded, closing": ({"followup": "closing date"}, lambda d: gt.wang_wells(d).marginal()),
    "published": ({"followup": "most leave at once"}, lambda d: bounded(d, ties="published")),
    "weights": ({}, lambda d: bounded(d.with_weights(np.arange(len(d)) % 4))),
    "model": ({"n": 1200}, lambda d: bounded(d, censoring=gt.censoring_model("x", by="g"))),
    "incidence": ({"deaths": True}, lambda d: gt.cumulative_incidence(d, given_at_most=1.5)),
}


@pytest.mark.parametrize(("design", "fit"), CASES.values(), ids=CASES)
def test_binning_moves_a_value_by_under_a_hundredth_of_its_error(design, fit, monkeypatch):
    data = sample(**design)
    exact = fit(data).survival(TIMES)
    assert "binned" not in repr(exact)
    always_bin(monkeypatch)
    curve = fit(data)
    binned = curve.survival(TIMES)
    assert (np.abs(binned.value - exact.value) < 0.01 * exact.se).all()
    assert_allclose(binned.se, exact.se, rtol=0.002)
    # Every jump of G at a yearly visit is the edge of a bin, so no weight changes.
    changed = design.get("followup") != "yearly visits"
    assert ("binned" in repr(curve)) == ("binned" in repr(binned)) == changed
    assert (np.abs(binned.value - exact.value).max() > 1e-12) == changed


def test_influence_values_are_the_derivatives_of_the_binned_estimate(monkeypatch):
    always_bin(monkeypatch)
    monkeypatch.setattr("gaptools._kernels.weighted_hazard._LOG_WIDTH", 0.3)
    monkeypatch.setattr("gaptools._kernels.weighted_hazard._FEWEST_BINS", 2)
    data, rng = sample(n=300), np.random.default_rng(2)
    w, direction = rng.lognormal(0, 0.5, 300), rng.normal(size=300)
    up, at, down = (
        bounded(data.with_weights(w * (1 + step * direction))).survival(TIMES)
        for step in (1e-6, 0, -1e-6)
    )
    assert_allclose(direction @ at.influence(), (up.value - down.value) / 2e-6, atol=1e-8)


def test_pieces_and_cells_give_the_same_influence_values(monkeypatch):
    always_bin(monkeypatch)
    curve = gt.schaubel_cai(sample("most leave at once", 1500)).given_at_most(1.5)
    by_pieces = curve.survival(TIMES).influence()
    monkeypatch.setattr(weighted_hazard, "_CELLS_A_PIECE", 10**9)
    assert_allclose(curve.survival(TIMES).influence(), by_pieces, atol=1e-14)
    assert_allclose(pickle.loads(pickle.dumps(curve)).survival(TIMES).influence(), by_pieces)


def test_a_large_sample_is_binned_unless_its_times_are_tied():
    data = sample(n=25_000)
    in_days = gt.GapData.from_times(np.ceil(365 * data.times), data.events)
    assert "binned weights" in repr(bounded(data))
    fit = gt.wang_wells(data)
    assert "binned weights" in repr(fit.survival(0, 1))
    assert "binned weights" in repr(fit.cdf(1, 1))
    assert "binned" not in repr(gt.gap_survival(in_days, given_at_most=550))


def test_the_search_for_a_median_interval_finds_the_first_crossings():
    curve = bounded(sample(n=2500))
    table = curve.to_frame()
    expected = [table["t"][table[side] <= 0.5].iloc[0] for side in ("low", "high")]
    assert_allclose(curve.median().interval(), expected)
