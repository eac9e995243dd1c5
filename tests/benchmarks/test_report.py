"""The benchmark reports honestly. Nothing here is timed."""

import json

import numpy as np
import pytest

from tests.benchmarks.__main__ import JOBS, PAGE, RESULTS
from tests.benchmarks.peers import Peer, agreement
from tests.benchmarks.report import fill, missed_targets, peer_row


def test_the_page_shows_the_recorded_figures_of_every_job():
    results, page = json.loads(RESULTS.read_text()), PAGE.read_text(encoding="utf-8")
    assert set(results) == set(JOBS)
    assert fill(page, results) == page


@pytest.mark.parametrize("theirs", [[0.5, 0.2501], [0.5, np.nan], [0.5]])
def test_times_are_not_compared_when_answers_differ(theirs):
    with pytest.raises(ValueError, match="not compared"):
        agreement(np.array([0.5, 0.25]), np.array(theirs))


def test_a_missed_target_is_called_missed():
    slow = {"seconds": [0.01], "bytes": 1e8, "peer": {"seconds": 5.0, "bytes": 1e8}}
    assert peer_row(JOBS["lindf"], slow)[-1] == "500"
    assert missed_targets(JOBS["lindf"], slow) == ["1,000 times faster"]
    large = {"seconds": [1.0], "bytes": 1.1e9, "sort": 0.02}
    assert missed_targets(JOBS["million-joint"], large) == ["1 GB"]
    assert missed_targets(JOBS["million-joint"], large | {"sort": 0.005}) == ["100 sorts", "1 GB"]
    steep = {"continuous": {"seconds": [1.0, 16.0]}}
    assert missed_targets(JOBS["untied-growth-wang-wells"], steep) == ["15 times the cost"]
    assert missed_targets(JOBS["wang_wells"], steep) == []
    far = {"errors": [0.001, 0.02]}
    assert missed_targets(JOBS["binning-wang-wells"], far) == ["1% of a standard error"]


def test_an_absent_peer_is_said_to_be_absent(monkeypatch):
    monkeypatch.setenv("PATH", "")
    peer = Peer("survivalREC::LINdf").run(np.ones((1, 2)), np.ones((1, 2)), np.ones(1))
    row = peer_row(JOBS["lindf"], {"seconds": [0.01], "bytes": 1e8, "peer": peer})
    assert "`survivalREC::LINdf` is not installed" in row
