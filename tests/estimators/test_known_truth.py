"""Whole-number gaps, zero gaps among them, drawn from a small table of probabilities."""

import numpy as np
import pytest

import gaptools as gt
from tests.estimators.questions import QUESTIONS, along
from tests.strategies import observe

# Sixteenths: rows are T1 = 0 to 2 and columns T2 = 0 to 2. Long gaps go together.
SIXTEENTHS = np.array([[3, 1, 1], [1, 3, 1], [1, 1, 4]])
POPULATION = np.repeat(np.argwhere(SIXTEENTHS), SIXTEENTHS.ravel(), axis=0)
TIMES = [0, 1]


@pytest.fixture(scope="module")
def population_data():
    """Every pair meets every censoring time once, so an unbiased estimator has no error at all."""
    end = np.arange(7)
    return observe(np.repeat(POPULATION, len(end), axis=0), np.tile(end, len(POPULATION)))


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
@pytest.mark.parametrize("censoring", ["total", "followup"])
def test_exact_ties_recover_the_population(question, censoring, population_data):
    truth = along(lambda t: question.empirical(*POPULATION.T, 1, t), TIMES)
    estimate = question.ask(question.fit(population_data, censoring=censoring), 1, TIMES, 1)
    assert estimate.value == pytest.approx(truth, abs=1e-12)


@pytest.mark.parametrize("name", ["lin_sun_ying.cdf", "burke.cdf", "wang_wells.marginal"])
def test_exact_ties_are_unbiased_in_a_random_sample_and_printed_ones_are_not(name):
    rng, question, n = np.random.default_rng(1), QUESTIONS[name], 400_000
    data = observe(rng.choice(POPULATION, n), rng.integers(0, 7, n))
    truth = along(lambda t: question.empirical(*POPULATION.T, 1, t), TIMES)
    exact = question.ask(question.fit(data), 1, TIMES, 1)
    printed = question.ask(question.fit(data, ties="published"), 1, TIMES, 1)
    assert (np.abs(exact.value - truth) < 3 * exact.se).all()
    assert (np.abs(printed.value - truth) > 3 * exact.se).any()


def test_kaplan_meier_on_the_second_gap_is_biased(population_data):
    began = population_data.take(population_data.events[:, 0])
    naive = gt.kaplan_meier(began.gaps[:, 1], began.events[:, 1]).survival(0).value
    # Of 16 x 7 subjects, those with T1 = 0, 1, 2 begin the second gap 7, 6, 5 times in 7.
    assert naive == pytest.approx((2 * 7 + 4 * 6 + 5 * 5) / (5 * 7 + 5 * 6 + 6 * 5))
    assert naive < 11 / 16 - 0.02
