"""The recorded stress studies against their bounds. ``test_probes.py`` ties them to the code."""

import numpy as np
import pytest
from scipy.stats import binom

import gaptools as gt
from book.studies._sequential import outcome, verdict

RECORD = gt.datasets.recorded("stress")
# These are biased on coarse times, however long the follow-up, and say so.
COARSE = "design in ['whole months', 'quarterly visits']"
BIASED = f"{COARSE} and estimator.str.contains('Aalen|Schaubel|published')"
STUDIES = ["stress", "stress-plane", "stress-recurrent", "informative-censoring-stress"]


@pytest.mark.parametrize("name", STUDIES)
def test_enough_samples_show_that_no_cell_misses_often_with_no_warning(name):
    cells = gt.datasets.recorded(name)
    found = verdict((cells["all_missed"] * cells["all_samples"]).round(), cells["all_samples"])
    assert (found == cells["verdict"]).all()
    failed = cells.loc[found != "cleared", ["design", "n", "estimator", "question", "at"]]
    assert list(failed.itertuples(index=False, name=None)) == []


@pytest.mark.parametrize("question", sorted(set(RECORD["question"])))
def test_answers_without_a_warning_cover_93_to_97_per_cent(question):
    cells = RECORD[RECORD["question"] == question]
    answered = (1 - cells["warned"]) @ cells["samples"]
    assert 0.03 < cells["missed"] @ cells["samples"] / answered < 0.07


def test_ordinary_questions_warn_in_at_most_five_per_cent_but_for_two_cells():
    ordinary = RECORD.query(f"inside and not ({BIASED})")
    assert len(ordinary) > 800
    assert ordinary["warned"].mean() < 0.01
    # Two cells are above the bound by more than Monte Carlo error, allowing for their number.
    count = (ordinary["warned"] * ordinary["samples"]).round()
    above = ordinary[binom.sf(count - 1, ordinary["samples"], 0.05) < 0.05 / len(ordinary)]
    assert above[["design", "n", "estimator", "at"]].to_numpy().tolist() == [
        ["U-shaped dependence", 75, "Schaubel-Cai", "2.0"],
        ["U-shaped dependence", 75, "Lin-Sun-Ying", "2.0"],
    ]


def test_a_miss_counts_only_if_there_was_no_warning():
    curve = gt.kaplan_meier(np.arange(1, 101), np.ones(100))
    missed, warned, _ = outcome(curve.survival([1, 30, 50]), [0.5, 0.7, 0.9])
    assert (missed.tolist(), warned.tolist()) == ([0, 0, 1], [1, 0, 0])
