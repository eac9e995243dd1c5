import numpy as np
import pytest
from matplotlib.figure import Figure

import gaptools as gt
from tests.data.studies import expected

NAMES = ["<b>one</b>", r"$\nosuchsymbol$"]


def awkward():
    covariates = {"<i>": ["<script>", "$5 or $6"]}
    events = [[1, 1], [1, 0]]
    return gt.GapData.from_gaps(
        [[1, 2], [3, 4]], events, names=NAMES, unit="<u>$^$", covariates=covariates
    )


def test_the_repr_counts_each_stage():
    assert repr(expected()).splitlines() == [
        "GapData: 5 subjects, 2 gaps",
        "       begun  seen  censored",
        "gap 1      5     4         1",
        "gap 2      4     2         2",
        "Covariates: 'arm'",
    ]


@pytest.mark.parametrize(
    "shown", [lambda d: d, lambda d: d.to_paired(), lambda d: d.summary("<i>")]
)
def test_labels_stay_text_in_html(shown):
    html = shown(awkward())._repr_html_()
    assert "&lt;b&gt;one&lt;/b&gt;" in html
    assert not any(tag in html for tag in ("<b>one", "<i>", "<u>", "<script>"))
    assert html.count("$") == html.count("<span>$</span>") > 0


def test_labels_stay_text_in_the_chart(tmp_path):
    ax = awkward().plot(Figure().subplots())
    ax.figure.savefig(tmp_path / "chart.svg")  # Read as mathematics, these labels would raise.
    assert ax.get_legend().get_texts()[0].get_text() == "<b>one</b>"


def test_the_chart_draws_each_gap_and_how_the_series_ended():
    data = gt.GapData.from_times(
        [[2, 9], [4, 4], [1, 3]], [[1, 1], [0, 1], [1, 0]], skipped="compete"
    )
    ax = data.plot(Figure().subplots())
    second_gaps = [segment.tolist() for segment in ax.collections[1].get_segments()]
    assert second_gaps == [[[1, 1], [3, 1]], [[4, 2], [4, 2]], [[2, 3], [9, 3]]]
    marks = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert (marks["censored"], marks["competing event"]) == ([[3, 1]], [[4, 2]])


def test_the_chart_says_when_it_shows_only_some_subjects():
    ax = gt.GapData.from_gaps(np.arange(5000), np.ones(5000)).plot(Figure().subplots())
    assert len(ax.collections[0].get_segments()) == 300
    assert "300 of 5,000 shown" in ax.get_ylabel()
