"""Visser's estimator: by hand, against its formulas and its likelihood, and against a truth."""

import pickle
from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gaptools as gt
from gaptools._base import limits
from gaptools._estimators import visser
from gaptools._samples import cells
from tests.formulas_with_options import kaplan_meier
from tests.numerics import case_weight_derivatives, divide, on_grid
from tests.strategies import GRID, dependent_sample, in_other_unit, observe, tied_data

close = partial(assert_allclose, rtol=0, atol=1e-10)
few = settings(max_examples=20)
WIDTHS = st.sampled_from([None, 1, 2, 3])
QUIET = pytest.mark.filterwarnings("ignore::gaptools.IdentifiabilityWarning")

# First gaps 1 and 2 have masses 3/8 and 3/8, and 1/4 lies beyond follow-up.
HAND = gt.GapData.from_gaps(
    [[1, 1], [1, 2], [1, 3], [2, 1], [2, 2], [2, 2], [2, 0], [6, 0]],
    [[1, 1], [1, 0], [1, 1], [1, 1], [1, 1], [1, 0], [0, 0], [0, 0]],
)


class LiteralVisser:
    """Equations (2) to (6) of Serrat and Gomez (2007), with case weights and P(T > t)."""

    def __init__(self, data, width=None, w=None):
        self.w = np.ones(len(data)) if w is None else w
        (self.x1, self.x2), (self.d1, self.d2) = data.gaps.T[:2], data.events.T[:2]
        self.label = (lambda t: t) if width is None else (lambda t: np.ceil(t / width))
        self.s1 = cache(partial(kaplan_meier, self.x1, self.d1, w=self.w))

    def cell(self, k):
        return self.d1 & (self.label(self.x1) == self.label(k))

    def first_hazard(self, k):
        return divide(self.w[self.cell(k)].sum(), self.w[self.x1 >= k].sum())

    def second_hazard(self, k, v):
        ended = self.cell(k) & self.d2 & (self.x2 == v)
        return divide(self.w[ended].sum(), self.w[self.cell(k) & (self.x2 >= v)].sum())

    def given_equal(self, k, t):
        cell = self.cell(k)
        return kaplan_meier(self.x2[cell], self.d2[cell], t, self.w[cell])

    def joint(self, t1, t2, upper):
        total = self.s1(np.inf) if upper else 0.0
        for k in set(self.x1[self.d1 & (self.x1 > t1)]):
            if upper or t2 <= self.x2[self.cell(k)].max():
                total += (self.s1(np.nextafter(k, -1)) - self.s1(k)) * self.given_equal(k, t2)
        return total

    def answers(self, t1, t2):
        questions = [partial(self.joint, upper=False), partial(self.joint, upper=True)]
        questions += [self.given_equal, self.second_hazard]
        return np.array([on_grid(question, t1, t2) for question in questions])


def answers(fit, t1, t2, part=lambda estimate: estimate.value):
    """The same four questions of a fit, with the axes of the times last."""
    curves = np.stack([part(fit.given_equal(k).survival(t2)) for k in t1], axis=-2)
    lower, upper = fit.survival_bounds(t1, t2)
    return np.stack([part(lower), part(upper), curves, part(fit.hazard(t1, t2))], axis=-3)


def everything(fit, t):
    """Values and standard errors of every question, NaNs included."""
    others = [fit.survival(t, t), fit.hazard(t)]
    parts = [answers(fit, t, t), answers(fit, t, t, lambda estimate: estimate.se)]
    parts += [estimate.value for estimate in others] + [estimate.se for estimate in others]
    return np.concatenate([part.ravel() for part in parts])


def test_a_sample_worked_by_hand():
    fit = gt.visser(HAND)
    close(fit.hazard([1, 2, 3]).value, [3 / 8, 3 / 5, 0])
    close(fit.hazard([1, 2], [1, 2]).value, [[1 / 3, 0], [1 / 3, 1 / 2]])
    close(fit.hazard(2).se, np.sqrt(3 / 5 * 2 / 5 / 5))
    close(fit.given_equal(1).survival([1, 2, 3, 9]).value, [2 / 3, 2 / 3, 0, 0])
    lower, upper = fit.survival_bounds([0, 1, 2], [1, 2, 3])
    close(8 * lower.value, [[4, 3, 0], [2, 1, 0], [0, 0, 0]])
    close(8 * upper.value, [[6, 5, 3], [4, 3, 3], [2, 2, 2]])


@few
@given(tied_data(), WIDTHS)
def test_it_equals_the_literal_formulas(data, width):
    fit, literal = gt.visser(data, width=width, extrapolate=True), LiteralVisser(data, width)
    expected = literal.answers(GRID, GRID)
    close(answers(fit, GRID, GRID), expected)
    close(fit.survival(GRID, GRID).value, expected[0])
    if width is None:
        close(fit.hazard(GRID).value, on_grid(literal.first_hazard, GRID))


@few
@given(tied_data(censored=False), WIDTHS)
def test_with_no_censoring_it_is_the_empirical_function_and_does_not_warn(data, width):
    fit, edges = gt.visser(data, width=width), GRID[:: width or 1]
    first, second = data.gaps.T
    expected = on_grid(lambda a, b: np.mean((first > a) & (second > b)), edges, GRID)
    for estimate in (fit.survival(edges, GRID), *fit.survival_bounds(edges, GRID)):
        close(estimate.value, expected)
        close(estimate.se, np.sqrt(expected * (1 - expected) / len(data)))


@QUIET
@few
@given(tied_data(), WIDTHS, st.randoms(use_true_random=False))
def test_row_order_changes_nothing(data, width, random):
    shuffled = data.take(random.sample(range(len(data)), len(data)))
    close(*(everything(gt.visser(rows, width=width), GRID) for rows in (data, shuffled)))


@QUIET
@few
@given(tied_data(), WIDTHS, st.sampled_from([365.25, 7, 1e-3, 3e6]))
def test_the_unit_of_time_changes_nothing(data, width, unit):
    rescaled = gt.visser(in_other_unit(data, unit), width=width and width / unit)
    close(everything(rescaled, GRID / unit), everything(gt.visser(data, width=width), GRID))


@QUIET
@few
@given(tied_data(), WIDTHS)
def test_a_grid_equals_its_points(data, width):
    fit, t1, t2 = gt.visser(data, width=width), [3, 0, 3], [4, 1]
    for ask in (fit.survival, fit.hazard, lambda a, b: fit.survival_bounds(a, b)[1]):
        points = [[ask(a, b) for b in t2] for a in t1]
        close(ask(t1, t2).value, [[point.value for point in row] for row in points])
        close(ask(t1, t2).se, [[point.se for point in row] for row in points])


@few
@given(tied_data(), WIDTHS)
def test_the_bounds_are_ordered_and_never_rise(data, width):
    lower, upper = map(np.asarray, gt.visser(data, width=width).survival_bounds(GRID, GRID))
    assert ((lower >= 0) & (lower <= upper) & (upper <= 1 + 1e-12)).all()
    for bound in (lower, upper):
        assert (np.diff(np.diff(bound, axis=0), axis=1) >= -1e-12).all()
        assert all((np.diff(bound, axis=axis) <= 1e-12).all() for axis in (0, 1))


def test_the_bounds_enclose_the_maximum_likelihood_estimate_found_by_em():
    data = dependent_sample(40, seed=3, whole=True)
    values = np.arange(data.times.max() + 2)
    first, second = np.meshgrid(values, values, indexing="ij")
    allowed = np.array(
        [
            (first == a) & ((second == b) if both else (second > b)) if one else first > a
            for (a, b), (one, both) in zip(data.gaps, data.events, strict=True)
        ]
    )
    mass = np.random.default_rng(0).random(first.shape)
    for _ in range(300):
        shares = allowed * mass
        mass = (shares / shares.sum(axis=(1, 2), keepdims=True)).mean(axis=0)
    found = on_grid(lambda a, b: mass[(first > a) & (second > b)].sum(), GRID, GRID)
    lower, upper = map(np.asarray, gt.visser(data).survival_bounds(GRID, GRID))
    assert ((lower - 1e-8 <= found) & (found <= upper + 1e-8)).all()
    # The likelihood fixes P(T1 = 1, T2 > 0), so there every maximum agrees with both bounds.
    close([lower[0, 0] - lower[1, 0], upper[0, 0] - upper[1, 0]], mass[1, 1:].sum(), atol=1e-8)


@pytest.mark.parametrize(("whole", "width"), [(True, None), (True, 2), (False, 1.5)])
def test_influence_values_are_derivatives_in_the_case_weights(whole, width):
    data, t1, t2 = dependent_sample(30, 1, whole), [1, 3], [1, 4]
    fit = gt.visser(data, width=width, extrapolate=True)
    numeric = case_weight_derivatives(lambda w: LiteralVisser(data, width, w).answers(t1, t2), 30)
    close(answers(fit, t1, t2, gt.Estimate.influence), numeric, atol=1e-8)
    close(answers(fit, t1, t2, lambda e: e.se), np.linalg.norm(numeric, axis=0), atol=1e-8)


def test_the_variance_is_the_delta_method_with_independent_binomial_hazards():
    # Cell 1 has survival 2/3 at t2 = 2, and cell 2 has 1/3. Each has Greenwood variance 2/27.
    slopes = np.array([2 / 3 - (3 / 8 * 1 / 3) / (5 / 8), 5 / 8 * 1 / 3])
    hazards, at_risk = np.array([3 / 8, 3 / 5]), np.array([8, 5])
    variance = slopes**2 @ (hazards * (1 - hazards) / at_risk) + 2 * (3 / 8) ** 2 * 2 / 27
    close(gt.visser(HAND).survival_bounds(0, 2)[0].se ** 2, variance)


def test_the_first_hazard_of_a_wide_cell_is_a_ratio_of_kaplan_meier_estimates():
    data = dependent_sample(30, seed=1)

    def literal(w):
        s1 = LiteralVisser(data, w=w).s1
        return np.array([1 - s1(2) / s1(0), 1 - s1(4) / s1(2)])

    estimate = gt.visser(data, width=2).hazard([2, 2.5])
    close(estimate.value, literal(np.ones(30)))
    close(estimate.influence(), case_weight_derivatives(literal, 30), atol=1e-8)


def test_working_in_blocks_changes_nothing(monkeypatch):
    fit = gt.visser(dependent_sample(30, seed=1, whole=True))
    whole = fit.survival_bounds(GRID, GRID)[1]
    value, influence = whole.value, whole.influence()
    monkeypatch.setattr(visser, "blocks", partial(limits.blocks, cells=70))
    in_blocks = fit.survival_bounds(GRID, GRID)[1]
    close(in_blocks.value, value)
    close(in_blocks.influence(), influence)


def test_a_cell_agrees_with_scipy_and_with_a_stratum_of_one_value():
    data = dependent_sample(300, seed=4, whole=True)
    cell, t = data.events[:, 0] & (data.gaps[:, 0] == 2), [0, 1, 3]
    theirs = stats.ecdf(
        stats.CensoredData.right_censored(data.gaps[cell, 1], ~data.events[cell, 1])
    )
    ours = gt.visser(data).given_equal(2).survival(t).value
    close(ours, theirs.sf.evaluate(t))
    close(ours, gt.gomez_serrat(data).given_between(1, 2).survival(t).value)


def test_errors_match_the_spread_when_censoring_depends_on_the_first_gap():
    model, t = gt.simulation.Clayton(0.5, rates=(0.7, 0.7)).rounded(), [0, 1]

    def trial(rng):
        gaps = model.sample(400, seed=rng).gaps
        # After a long first gap, follow-up is short. The first gap itself is always seen.
        extra = rng.geometric(np.where(gaps[:, 0] > 1, 0.3, 0.05)) - 1
        return gt.visser(observe(gaps, gaps[:, 0] + extra)).survival_bounds(t, t)[1]

    study = gt.simulation.study(trial, model.survival(t, t), replicates=300, seed=1)
    assert (study["bias"].abs() < 3 * study["bias_error"]).all()
    assert ((study["mean_se"] - study["spread"]).abs() < 3 * study["spread_error"]).all()


def test_the_bias_of_grouping_falls_with_the_width():
    model = gt.simulation.Clayton(0.7)
    data = model.sample(200_000, gt.simulation.Uniform(3), seed=1)

    def error(width):
        estimate = gt.visser(data, width=width).given_equal(width).survival(0.8)
        return (estimate.value - model.given_between(0, width).survival(0.8)) / estimate.se

    assert error(2) < -5
    assert abs(error(0.25)) < 3


def test_survival_is_the_lower_bound_and_one_warning_gives_the_causes():
    with pytest.warns(gt.IdentifiabilityWarning) as caught:
        estimate = gt.visser(HAND).survival([0, 1], [1, 3])
    close(8 * estimate.value, [[4, 0], [2, 0]])
    assert len(caught) == 1
    assert all(part in str(caught[0].message) for part in ("25%", "cells", "0.375", "lower bound"))
    with pytest.warns(gt.IdentifiabilityWarning, match="beyond follow-up. The upper"):
        gt.visser(HAND).survival(0, 1)


@pytest.mark.parametrize(
    ("ask", "reason"),
    [
        (lambda fit: fit.given_equal(2).survival(3), "longest second gap is censored at 2"),
        (lambda fit: fit.given_equal(1.5).survival(0), "T1 = 1.5 is empty"),
        (lambda fit: fit.given_equal(np.inf).survival(0), "empty"),
        (lambda fit: fit.survival(4, 3), "follow-up ends at 6"),
        (lambda fit: fit.hazard(7), "nobody is at risk"),
        (lambda fit: fit.hazard(1, 4), "nobody is at risk"),
        (lambda fit: fit.hazard(5, 0), "nobody is at risk"),
    ],
)
def test_what_the_data_cannot_show_is_nan_unless_extrapolated(ask, reason):
    with pytest.warns(gt.IdentifiabilityWarning, match=reason):
        estimate = ask(gt.visser(HAND))
    assert np.isnan([estimate.value, estimate.se]).all()
    bare = ask(gt.visser(HAND, extrapolate=True))
    assert np.isfinite([bare.value, bare.se]).all()


@pytest.mark.parametrize(
    ("gaps", "events", "bounds"),
    [
        ([[2, 3]], [[1, 1]], [1, 1]),
        ([[2, 1]], [[1, 0]], [0, 1]),
        ([[2, 0], [3, 0]], [[0, 0], [0, 0]], [0, 1]),
        ([[2, 1], [2, 1]], [[1, 1], [1, 0]], [0, 0.5]),
        ([[0, 0], [2, 0]], [[1, 1], [1, 1]], [0, 0]),
    ],
    ids=["one subject", "one censored", "all censored", "tie at the end", "zero gaps"],
)
def test_the_smallest_samples(gaps, events, bounds):
    found = gt.visser(gt.GapData.from_gaps(gaps, events)).survival_bounds(0, 2)
    close([bound.value for bound in found], bounds)
    assert np.isfinite([bound.se for bound in found]).all()


def test_only_the_first_two_gaps_matter():
    data = gt.datasets.tibet()
    two = gt.GapData.from_gaps(data.gaps[:, :2], data.events[:, :2])
    fits = [gt.visser(sample, width=12, extrapolate=True) for sample in (data, two)]
    assert_array_equal(*(everything(fit, [6, 24, 48]) for fit in fits))


@pytest.mark.parametrize("width", [0, -1, np.inf, np.nan, "1", True, [12, 48]])
def test_a_bad_width_is_refused(width):
    with pytest.raises(gt.DataError, match="width must be one positive number"):
        gt.visser(HAND, width=width)


def test_other_bad_input_is_refused(monkeypatch):
    with pytest.raises(gt.DataError, match="needs GapData"):
        gt.visser(HAND.to_paired())
    with pytest.raises(gt.DataError, match="needs 2 gaps"):
        gt.visser(gt.GapData.from_gaps([[1]], [[1]]))
    monkeypatch.setattr(cells, "TERMS_IN_A_CELL", 10**10)
    with pytest.raises(gt.DataError, match=r"2 cells.*width="):
        gt.visser(HAND).survival(0, 0)


def test_fits_and_results_survive_pickling():
    fit = gt.visser(HAND, width=2, extrapolate=True)
    copy = pickle.loads(pickle.dumps(fit))
    assert repr(copy) == "<Visser fit to 8 subjects: width=2, extrapolate=True>"
    assert_array_equal(everything(copy, GRID), everything(fit, GRID))
    for result in (fit.survival(0, 1), fit.hazard(1), fit.hazard(1, 1)):
        assert pickle.loads(pickle.dumps(result)).se == result.se > 0
    assert pickle.loads(pickle.dumps(fit.given_equal(1))).survival(1).value == pytest.approx(2 / 3)
