import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gaptools as gt

LOG = pd.DataFrame({"id": ["a", "c", "a"], "day": [30, 5, 10]})
PEOPLE = pd.DataFrame(
    {"id": ["c", "b", "a"], "last": [20, 80, 100], "died": [1, 0, 0], "arm": list("BAB")}
)
GAPS = [[5, 15, 0], [80, 0, 0], [10, 20, 70]]
ENTRY = pd.Series(pd.to_datetime(["2020-03-01", "2020-01-01", "2020-02-01"]), index=["c", "b", "a"])


def build(log=LOG, people=PEOPLE, **options):
    return gt.GapData.from_events(
        log, people, **{"id": "id", "time": "day", "end": "last"} | options
    )


def as_dates(table, column):
    return table.assign(
        **{column: table["id"].map(ENTRY) + pd.to_timedelta(table[column], unit="D")}
    )


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, lambda table: pl.DataFrame(table.to_dict("list"))]
)
def test_everybody_is_followed_to_their_end_in_the_order_of_their_table(convert):
    data = build(convert(LOG), convert(PEOPLE), competing="died", covariates="arm")
    assert data.gaps.tolist() == GAPS
    assert data.events.sum(axis=1).tolist() == [1, 0, 2]
    assert data.competing.tolist() == [True, False, False]
    assert data.covariates["arm"].to_dict() == {"c": "B", "b": "A", "a": "B"}
    assert (data.followup.tolist(), data.followup_observed.tolist()) == ([20, 80, 100], [0, 1, 1])


@pytest.mark.parametrize("written", [False, True])
def test_dates_in_both_tables(written):
    log, people = as_dates(LOG, "day"), as_dates(PEOPLE, "last").assign(entry=ENTRY.to_numpy())
    if written:
        log["day"], people["last"] = (
            t.dt.strftime("%d/%m/%Y") for t in (log["day"], people["last"])
        )
    data = build(log, people, origin="entry")
    assert (data.gaps.tolist(), data.unit) == (GAPS, "days")
    with pytest.raises(gt.DataError, match="origin="):
        build(log, people)


@pytest.mark.parametrize(
    "cut_off",
    [
        "2020-04-01",
        "1 April 2020",
        datetime.date(2020, 4, 1),
        pd.Timestamp(2020, 4, 1),
        np.datetime64("2020-04-01"),
    ],
)
def test_one_cut_off_date(cut_off):
    data = build(
        as_dates(LOG, "day"), PEOPLE.assign(entry=ENTRY.to_numpy()), origin="entry", end=cut_off
    )
    assert data.times[:, -1].tolist() == [31, 91, 60]


def test_timedeltas():
    log, people = (
        t.assign(**{c: pd.to_timedelta(t[c], unit="D")})
        for t, c in [(LOG, "day"), (PEOPLE, "last")]
    )
    assert build(log, people).gaps.tolist() == GAPS


def test_a_log_may_be_empty():
    data = build(LOG[:0], end=50)
    assert (data.gaps.tolist(), data.events.any()) == ([[50]] * 3, False)


def test_a_cut_keeps_followup_and_only_the_deaths_within_it():
    data = build(competing="died", max_gaps=1)
    assert (data.gaps.tolist(), data.followup.tolist()) == ([[5], [80], [10]], [20, 80, 100])
    assert not data.competing.any()
    assert build(competing="died", max_gaps=2).competing.tolist() == [True, False, False]


def test_a_subject_without_an_end_is_dropped_on_request():
    data = build(people=PEOPLE.assign(last=[None, 80, 100]), missing="drop")
    assert (data.gaps.tolist(), data.dropped) == (GAPS[1:], 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"people": PEOPLE[:2]}, r"log has ids \('a'\).*rows 0, 2"),
        ({"people": PEOPLE.iloc[[0, 1, 2, 2]]}, "more than one row for subject 'a'"),
        ({"people": PEOPLE.assign(last=[None, 80, 100])}, "'last'.*missing for subject 'c'"),
        ({"people": PEOPLE[:0]}, "no rows"),
        ({"log": LOG.assign(day=[30, -5, 10])}, "negative"),
        ({"log": LOG.assign(day=["30", ">5", "10"])}, "written as censored"),
        ({"log": LOG.assign(n=[1, 1, 2]), "episode": "n"}, "out of order.*subject 'a'"),
        ({"end": 20}, "later than end for subject 'a'"),
        ({"end": "lasst"}, "nearest: 'last'"),
        ({"end": None}, "end is needed"),
        ({"origin": "2020-01-01"}, "not a date"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    with pytest.raises(gt.DataError, match=message):
        build(**change)


@pytest.mark.parametrize("year", [365, pd.Timedelta(days=365)])
def test_dated_events_may_be_followed_for_one_length_of_time(year):
    log, people = (
        {"id": [2], "on": ["2021-03-11"]},
        {"id": [1, 2], "in": ["2020-01-01", "2021-03-01"]},
    )
    data = gt.GapData.from_events(log, people, id="id", time="on", origin="in", end=year)
    assert data.gaps.tolist() == [[365, 0], [10, 355]]


def test_a_logged_event_without_its_time_is_not_called_unseen():
    log, people = {"id": [1, 2], "day": [3, None]}, {"id": [1, 2]}
    with pytest.warns(UserWarning, match=r"missing in the log of events \(subject 2\).*can bias"):
        data = gt.GapData.from_events(log, people, id="id", time="day", end=9, missing="drop")
    assert data.dropped == 1
