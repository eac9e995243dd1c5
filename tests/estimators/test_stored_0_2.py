"""What release 0.2 pickled opens, and gives the answers that it gave then."""

import lzma
import pickle

import pytest

import gaptools as gt
from tests.estimators import stored_0_2_estimates
from tests.estimators.stored_0_2 import FILE, STORED, numbers, synthetic, weighted
from tests.estimators.test_stored_fits import opened

PICKLES = pickle.loads(lzma.decompress(FILE.read_bytes()))
ESTIMATES = pickle.loads(lzma.decompress(stored_0_2_estimates.FILE.read_bytes()))


@pytest.mark.parametrize("used", [False, True], ids=["new", "used"])
@pytest.mark.parametrize("name", STORED)
def test_a_stored_object_gives_the_answers_that_it_gave(name, used):
    thing, answers = opened(PICKLES[name][used]), PICKLES[name][2]
    for copy in (thing, pickle.loads(pickle.dumps(thing))):
        assert numbers(STORED[name][1](copy)) == pytest.approx(answers, nan_ok=True)
        assert repr(copy)
    if isinstance(thing, gt.Curve):
        assert len(thing.to_frame()) == len(thing.times)
        assert thing.restricted_mean(3).value <= 3
        assert thing.plot().lines


@pytest.mark.parametrize("name", ESTIMATES)
def test_a_stored_estimate_computes_the_errors_that_it_would_have(name):
    stored, answers = ESTIMATES[name]
    estimate = opened(stored)
    for copy in (pickle.loads(pickle.dumps(estimate)), estimate):
        assert stored_0_2_estimates.numbers(copy) == pytest.approx(answers, nan_ok=True)
        assert repr(copy)


@pytest.mark.filterwarnings("ignore:Caveat")
def test_a_stored_tau_keeps_the_degrees_of_freedom_of_its_interval():
    stored, fresh = opened(ESTIMATES["kendall_tau"][0]), gt.kendall_tau(weighted(synthetic()), 4, 4)
    assert stored.interval() == pytest.approx(fresh.interval())
