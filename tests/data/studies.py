"""One small invented study, in each layout, with its gaps worked out by hand."""

import numpy as np
import pandas as pd

import gaptools as gt

GAPS = [[10, 20], [5, 0], [40, 0], [12, 0], [7, 1400]]
TIMES = [[10, 30], [5, 5], [40, 40], [12, 12], [7, 1407]]
EVENTS = [[1, 1], [1, 1], [0, 0], [1, 0], [1, 0]]
ARMS = ["B", "A", "B", "A", "B"]


def expected():
    return gt.GapData.from_gaps(np.array(GAPS), np.array(EVENTS), covariates={"arm": ARMS})


def wide():
    return pd.DataFrame(
        {
            "Relapse day": [10, 5, 40, 12, 7],
            "Relapsed": [1, 1, 0, 1, 1],
            "Last day": [30, 5, 40, 12, 1407],
            "Died": [1, 1, 0, 0, 0],
            "arm": ARMS,
        }
    )


def from_wide(frame, **options):
    options.setdefault("covariates", "arm")
    return gt.GapData.from_times(
        ["relapse day", "last day"], ["relapsed", "died"], frame=frame, **options
    )


def long():
    """P10, the fourth subject, has no row after its relapse."""
    rows = [
        ("P1", 0, 10, 1, "B"),
        ("P1", 10, 30, 1, "B"),
        ("P2", 0, 5, 1, "A"),
        ("P2", 5, 5, 1, "A"),
        ("P3", 0, 40, 0, "B"),
        ("P10", 0, 12, 1, "A"),
        ("P11", 0, 7, 1, "B"),
        ("P11", 7, 1407, 0, "B"),
    ]
    return pd.DataFrame(rows, columns=["id", "start", "stop", "event", "arm"])


def from_long(frame, **options):
    columns = {"id": "id", "start": "start", "stop": "stop", "event": "event", "covariates": "arm"}
    return gt.GapData.from_long(frame, **columns | options)


def dated():
    return pd.DataFrame(
        {
            "entry": ["2020-02-20", "2020-03-01", "2019-12-01", "2020-05-05", "2016-01-01"],
            "relapse": ["2020-03-01", "2020-03-06", None, "2020-05-17", "2016-01-08"],
            "death": ["2020-03-21", "2020-03-06", None, None, None],
            "last seen": ["2020-03-21", "2020-03-06", "2020-01-10", "2020-05-17", "2019-11-08"],
            "dead": ["yes", "yes", "no", "no", "no"],
            "arm": ARMS,
        }
    )


def from_dated(frame, **options):
    columns = {"origin": "entry", "events": ["relapse", "death"], "end": "last seen"}
    return gt.GapData.from_dates(frame, covariates="arm", **columns | options)
