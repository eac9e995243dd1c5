"""Each refusal or warning that offers a fix, followed to the letter, gives the right data."""

import warnings

import numpy as np
import pandas as pd
import pytest

import gaptools as gt
from tests.data.studies import (
    ARMS,
    EVENTS,
    GAPS,
    TIMES,
    dated,
    expected,
    from_dated,
    from_long,
    long,
)

from_gaps, from_times = gt.GapData.from_gaps, gt.GapData.from_times
STUDY = from_gaps(GAPS, EVENTS)
# Illness then death; death without illness; censored well; censored ill.
ILLNESS = from_times(
    [[10, 30], [20, 20], [40, 40], [5, 50]],
    [[1, 1], [0, 0], [0, 0], [1, 0]],
    competing=[0, 1, 0, 0],
)
SERIES = from_gaps([[90, 40, 12], [70, 25, 0], [8, 8, 30]], [[1, 1, 0], [1, 0, 0], [1, 1, 0]])
EMPTY = [[10, 30], [5, 5], [None, None], [12, None], [7, None]]
LAST = [30, 5, 40, 12, 1407]


def rows(table, **options):
    return gt.GapData.from_long(table, id="id", **{"event": "event"} | options)


def durations():
    time = [90, 40, 12, 70, 25, 8, 8, 30]
    table = pd.DataFrame(
        {"id": [1, 1, 1, 2, 2, 3, 3, 3], "time": time, "event": [1, 1, 0, 1, 0, 1, 1, 0]}
    )
    return table.assign(
        zero=0,
        number=table.groupby("id").cumcount() + 1,
        start=table.groupby("id")["time"].cumsum() - table["time"],
    )


def transitions():
    stays = [
        (1, 1, 0, 10, 2),
        (1, 2, 10, 30, 3),
        (2, 1, 0, 20, 3),
        (3, 1, 0, 40, 0),
        (4, 1, 0, 5, 2),
        (4, 2, 5, 50, 0),
    ]
    table = [
        (id, state, to, state + to - 2, start, stop, to == went)
        for id, state, start, stop, went in stays
        for to in range(state + 1, 4)
    ]
    return pd.DataFrame(table, columns=["id", "from", "to", "trans", "start", "stop", "event"])


def along_the_series():
    table = transitions()
    path, died = table[table["to"] == table["from"] + 1], table.query("trans == 2 and event")["id"]
    return rows(path, start="start", stop="stop", competing=path["id"].isin(died))


def illness(**columns):
    table = {"id": [1, 1, 2, 3, 4, 4], "stop": [10, 30, 20, 40, 5, 50], "event": [1, 1, 0, 0, 1, 0]}
    return pd.DataFrame(table).assign(**columns)


def kinds(**options):
    table = {"id": np.repeat([1, 2, 3, 4], 2), "kind": ["ill", "dead"] * 4, "number": [1, 2] * 4}
    table |= {"stop": [10, 30, 20, 20, 40, 40, 5, 50], "event": [1, 1, 0, 1, 0, 0, 1, 0]}
    table["ordered"] = pd.Categorical(table["kind"], ["ill", "dead"], ordered=True)
    return rows(table, stop="stop", **options)


def split():
    pieces = pd.DataFrame(
        [("P11", 7, 700, 0, "B"), ("P11", 700, 1407, 0, "B")], columns=long().columns
    )
    return pd.concat([long()[:-1], pieces], ignore_index=True)


def changed(table, row, column, value):
    table = table.astype(object)
    table.loc[row, column] = value
    return table


def log(day=(5, 5), end=9, **options):
    events, people = (
        {"id": [1] * len(day), "day": day, "number": [1, 2][: len(day)]},
        {"id": [1], "died": [1], "last": [9]},
    )
    return gt.GapData.from_events(events, people, id="id", time="day", end=end, **options)


def followed(gaps, died=False):
    events = [[1] * (len(gaps) - 1) + [0]]
    return from_gaps([gaps], events, followup=[9], followup_observed=[not died], competing=[died])


def eyes(table, member="eye"):
    return gt.PairedData.from_long(table, id="id", member=member, time="stop", event="event")


EYES = pd.DataFrame(
    {"id": [1, 1, 2, 2], "eye": list("LRLR"), "stop": [4, 4, 3, 1], "event": [1, 1, 0, 1]}
)
PAIRS = gt.PairedData([[4, 4], [3, 1]], [[1, 1], [0, 1]])
ADTTE = pd.DataFrame({"AVAL": [30, 45, 60], "CNSR": [0, 1, 0], "reason CNSR": [0, 2, 0]})
ONE_TIME = from_gaps([30, 45, 60], [1, 0, 1])
SERIAL = dated().assign(entry=[43881, 43891, 43800, 43956, 42370])
SAS_DAYS = dated().assign(entry=SERIAL["entry"] - 21916)
ENTERED = long().eval("start = start + 3\nstop = stop + 3")
NEVER = dated().fillna({"death": "9999-12-31"})
MIXED = pd.DataFrame(
    {"id": [1, 1, 2], "stop": [1, 2, 1], "event": 1, "in": "2020-01-01", "out": "2020-01-29"}
)
SOME_ARMS = from_gaps([30, 45, 60], [1, 0, 1], covariates={"arm": ["A", None, "B"]})
LATE = [[3, 8], [4, 4]], [[0, 1], [0, 1]]
EVENTS_ONLY = {"id": [1, 1, 2], "stop": [10, 30, 15], "event": [1, 1, 1]}
STAYS = pd.DataFrame(
    {"id": [1, 1, 2, 1], "start": [15, 0, 0, 50], "stop": [35, 10, 30, 55], "event": [1, 1, 0, 0]}
).eval("duration = stop - start")

# What goes wrong, the words of the advice, the call that follows it, and the right data.
ADVICE = {
    **{
        f"durations with {name}": (
            lambda options=options: rows(durations(), stop="time", **options),
            "pass it as duration= in place of stop=, and leave out start",
            lambda options=options: rows(
                durations(), duration="time", episode=options.get("episode")
            ),
            SERIES,
        )
        for name, options in {
            "nothing else": {},
            "starts of zero": {"start": "zero"},
            "true starts": {"start": "start"},
            "numbers": {"episode": "number"},
            "skipped events": {"skipped": "censor"},
        }.items()
    },
    "durations that could be times": (
        lambda: rows({"id": [1] * 4, "t": [5, 2, 7, 9], "event": [1, 1, 1, 0]}, stop="t"),
        "pass it as duration=",
        lambda: rows({"id": [1] * 4, "t": [5, 2, 7, 9], "event": [1, 1, 1, 0]}, duration="t"),
        from_times([[5, 7, 14, 23]], [[1, 1, 1, 0]]),
    ),
    "durations out of order": (
        lambda: rows(durations()[::-1], duration="time"),
        "sort them",
        lambda: rows(durations()[::-1].sort_values("number"), duration="time"),
        SERIES,
    ),
    "neither stop nor duration": (
        lambda: rows(durations()),
        "either stop=.*or duration=",
        lambda: rows(durations(), duration="time", start="start"),
        SERIES,
    ),
    **{
        f"transitions with {name}": (
            lambda table=table, options=options: rows(table, stop="stop", **options),
            "^(?!.*remove).*keep the rows of the transitions along the series.*competing=",
            along_the_series,
            ILLNESS,
        )
        for name, (table, options) in {
            "starts": (transitions(), {"start": "start"}),
            "no starts": (transitions(), {}),
            "numbers": (transitions(), {"episode": "trans", "skipped": "compete"}),
            "other names": (transitions().rename(columns={"to": "next"}), {"start": "start"}),
        }.items()
    },
    "copies": (
        lambda: from_long(long().iloc[[*range(8), 7]]),
        "copies, remove them",
        lambda: from_long(long().iloc[[*range(8), 7]].drop_duplicates()),
        expected(),
    ),
    "two events on a day": (
        lambda: from_long(long(), start=None),
        "number them and pass episode=",
        lambda: from_long(
            long().assign(n=long().groupby("id").cumcount()), start=None, episode="n"
        ),
        expected(),
    ),
    "pairs as series": (
        lambda: rows(EYES, stop="stop"),
        "use PairedData.from_long",
        lambda: eyes(EYES),
        PAIRS,
    ),
    "pairs in one column": (
        lambda: gt.PairedData(EYES["stop"], EYES["event"]),
        "use PairedData.from_long",
        lambda: eyes(EYES),
        PAIRS,
    ),
    "members without labels": (
        lambda: eyes(EYES.assign(eye="L")),
        r"groupby\(id\).cumcount\(\)",
        lambda: eyes(EYES.assign(eye=EYES.groupby("id").cumcount())),
        PAIRS,
    ),
    "an absent member": (
        lambda: eyes(EYES[:3]),
        "'R' is missing for subject 2. Add it, censored at 0",
        lambda: eyes(pd.concat([EYES[:3], EYES[3:].assign(stop=0, event=0)])),
        gt.PairedData([[4, 4], [3, 0]], [[1, 1], [0, 0]]),
    ),
    "split episodes": (
        lambda: from_long(split()),
        "keep the rows with an event and each subject's last row",
        lambda: from_long(
            split()[(split()["event"] == 1) | ~split()["id"].duplicated(keep="last")][
                lambda t: t["id"] != "P2"
            ],
            start=None,
        ),
        expected().take([0, 2, 3, 4]),
    ),
    **{
        f"time out of risk with {name}": (
            lambda name=name: rows(STAYS, start="start", **{name: name}),
            "not at risk in the hole.*sort the rows by start.*as duration=, without start",
            lambda: rows(STAYS.sort_values("start"), duration="duration"),
            from_gaps([[10, 20, 5], [30, 0, 0]], [[1, 1, 0], [0, 0, 0]]),
        )
        for name in ("stop", "duration")
    },
    "durations whose starts restart": (
        lambda: rows(durations(), duration="time", start="zero"),
        "If the clock restarts, leave out start",
        lambda: rows(durations(), duration="time"),
        SERIES,
    ),
    **{
        f"deaths left empty {where}": (
            lambda died=died: rows(
                durations().assign(died=died), duration="time", competing="died", missing="drop"
            ),
            f"missing {where} .*{effect}.*Fill it in, with 0",
            lambda died=died: rows(
                durations().assign(died=died).fillna(0), duration="time", competing="died"
            ),
            SERIES,
        )
        for where, effect, died in [
            ("where an event was seen", "too rare", [None, None, 0, 0, 0, 0, 0, 0]),
            ("where an event was not seen", "too common", [0, 0, None, 0, 0, 0, 0, 0]),
            ("in rows with an event and in rows without", "bias", [None] * 3 + [0] * 5),
        ]
    },
    "a hole": (
        lambda: from_long(changed(long()[4:], 7, "start", 9)),
        "leave out start",
        lambda: from_long(changed(long()[4:], 7, "start", 9), start=None),
        expected().take([2, 3, 4]),
    ),
    "delayed entry": (
        lambda: from_long(ENTERED),
        "subtract it from start and stop",
        lambda: from_long(ENTERED.eval("start = start - 3\nstop = stop - 3")),
        expected(),
    ),
    "a row for each kind": (
        kinds,
        "number them and pass episode=",
        lambda: kinds(episode="number", skipped="compete"),
        ILLNESS,
    ),
    "kinds as text": (
        lambda: kinds(episode="kind"),
        "ordered categorical",
        lambda: kinds(episode="ordered", skipped="compete"),
        ILLNESS,
    ),
    "a skipped kind": (
        lambda: kinds(episode="number"),
        "skipped='compete' lets a later event",
        lambda: kinds(episode="number", skipped="compete"),
        ILLNESS,
    ),
    "deaths that nothing marks": (
        lambda: rows(illness(), stop="stop", skipped="compete"),
        "marks nobody.*competing=",
        lambda: rows(
            illness(died=[0, 0, 1, 0, 0, 0]), stop="stop", skipped="compete", competing="died"
        ),
        ILLNESS,
    ),
    "a status with three codes": (
        lambda: rows(illness(event=[1, 1, 2, 0, 1, 0]), stop="stop"),
        "death that ends the series is False here, and is marked by competing=",
        lambda: rows(
            table := illness(event=[1, 1, 2, 0, 1, 0]),
            stop="stop",
            event_codes={1: True, 0: False, 2: False},
            competing=table["event"] == 2,
        ),
        ILLNESS,
    ),
    "a status as competing": (
        lambda: rows(illness(s=[1, 1, 2, 0, 1, 0]), stop="stop", competing="s"),
        r"table\['status'\] == 2",
        lambda: rows(t := illness(s=[1, 1, 2, 0, 1, 0]), stop="stop", competing=t["s"] == 2),
        ILLNESS,
    ),
    "death on every row": (
        lambda: rows(illness(died=1)[4:], stop="stop", competing="died"),
        "each subject's last row",
        lambda: rows(
            illness(died=lambda t: ~t["id"].duplicated(keep="last"))[4:],
            stop="stop",
            competing="died",
        ),
        from_times([[5, 50]], [[1, 0]], competing=[1]),
    ),
    "events only": (
        lambda: rows(EVENTS_ONLY, stop="stop"),
        "follow-up as followup=",
        lambda: rows(EVENTS_ONLY, stop="stop", followup=100),
        from_gaps([[10, 20], [15, 85]], [[1, 1], [1, 0]], followup=[100, 100]),
    ),
    "dates without an origin": (
        lambda: rows({"id": [1], "stop": ["2020-01-31"], "event": [0]}, stop="stop"),
        "as origin=",
        lambda: rows(
            {"id": [1], "stop": ["2020-01-31"], "event": [0], "in": ["2020-01-01"]},
            stop="stop",
            origin="in",
        ),
        from_gaps([30], [0]),
    ),
    "weeks beside a dated end": (
        lambda: rows(MIXED, stop="stop", origin="in", followup="out"),
        "give its unit",
        lambda: rows(MIXED, stop="stop", origin="in", followup="out", unit="weeks"),
        from_gaps([[1, 1], [1, 3]], [[1, 1], [1, 0]], followup=[4, 4]),
    ),
    "a log in weeks beside a dated end": (
        lambda: log([5], "2020-03-04", origin="2020-01-01"),
        "give its unit",
        lambda: log([5], "2020-03-04", origin="2020-01-01", unit="weeks"),
        followed([5, 4]),
    ),
    "a changing covariate": (
        lambda: from_long(changed(long(), 7, "arm", "A")),
        "the value at the origin",
        lambda: from_long(
            changed(long(), 7, "arm", "A").assign(
                arm=lambda t: t.groupby("id")["arm"].transform("first")
            )
        ),
        expected(),
    ),
    "a log with two events at once": (
        log,
        "pass episode=",
        lambda: log(episode="number"),
        followed([5, 0, 4]),
    ),
    "a log with a copy": (log, "keep one", lambda: log([5]), followed([5, 4])),
    "a log past the cut-off": (
        lambda: log([5, 12]),
        "take the later events out",
        lambda: log([5]),
        followed([5, 4]),
    ),
    "a log from a join": (
        lambda: log([None]),
        "^(?!.*drop).*stand for no event out",
        lambda: log([]),
        followed([9]),
    ),
    "deaths at a cut-off": (
        lambda: log([5], competing="died"),
        "end must be a column",
        lambda: log([5], "last", competing="died"),
        followed([5, 4], died=True),
    ),
    "gaps as times": (
        lambda: from_times(GAPS + [[9, 2]], EVENTS + [[1, 1]]),
        "durations between events, use GapData.from_gaps",
        lambda: from_gaps(GAPS + [[9, 2]], EVENTS + [[1, 1]]).take(slice(5)),
        STUDY,
    ),
    "a first clock that ran on": (
        lambda: from_times(
            [[10, 30], [500, 20], [40, 40], [5, 50]], [[1, 1], [0, 1], [0, 0], [1, 0]]
        ),
        "^(?!.*from_gaps).*skipped='compete'",
        lambda: from_times(
            [[10, 30], [500, 20], [40, 40], [5, 50]],
            [[1, 1], [0, 1], [0, 0], [1, 0]],
            skipped="compete",
        ),
        ILLNESS,
    ),
    "a first event after the last": (
        lambda: from_times(
            [[10, 30], [25, 20], [40, 40], [5, 50]], [[1, 1], [1, 1], [0, 0], [1, 0]]
        ),
        "^(?!.*from_gaps).*mark the earlier one as not seen there, and pass skipped='compete'",
        lambda: from_times(
            [[10, 30], [25, 20], [40, 40], [5, 50]],
            [[1, 1], [0, 1], [0, 0], [1, 0]],
            skipped="compete",
        ),
        ILLNESS,
    ),
    "a late death that competes": (
        lambda: from_times(*LATE, skipped="compete"),
        r"^1 subject had.*\(row 0\).*skipped='compete_always' if it cannot",
        lambda: from_times(*LATE, skipped="compete_always"),
        from_gaps([[8, 0], [4, 0]], [[0, 0]] * 2, competing=[1, 1]),
    ),
    "a late death that does not": (
        lambda: from_times(*LATE, skipped="compete"),
        "skipped='compete_if_followed' to censor them",
        lambda: from_times(*LATE, skipped="compete_if_followed"),
        from_gaps([[3, 0], [4, 0]], [[0, 0]] * 2, competing=[0, 1]),
    ),
    "empty times without codes": (
        lambda: from_times(EMPTY),
        "last contact as end=",
        lambda: from_times(EMPTY, end=LAST),
        STUDY,
    ),
    "empty times with codes": (
        lambda: from_times(EMPTY, EVENTS),
        "^(?!.*drop).*give the time of last contact",
        lambda: from_times(TIMES, EVENTS),
        STUDY,
    ),
    "empty times dropped": (
        lambda: from_times(EMPTY, EVENTS, missing="drop"),
        "too common.*give the time of last contact",
        lambda: from_times(EMPTY, EVENTS, end=LAST, missing="drop"),
        STUDY,
    ),
    "an empty second gap": (
        lambda: from_gaps([*GAPS[:4], [7, None]], EVENTS),
        "from the previous event to last contact",
        lambda: from_gaps([*GAPS[:4], [7, 1407 - 7]], EVENTS),
        STUDY,
    ),
    "a missing code": (
        lambda: from_gaps([*GAPS, [1, 1]], [*EVENTS, [None, 1]]),
        "missing='drop'",
        lambda: from_gaps([*GAPS, [1, 1]], [*EVENTS, [None, 1]], missing="drop"),
        STUDY,
    ),
    "infinity for never": (
        lambda: from_gaps([30, np.inf, 60], [1, 1, 1]),
        "last contact with event 0",
        lambda: from_gaps([30, 45, 60], [1, 0, 1]),
        ONE_TIME,
    ),
    "a negative code": (
        lambda: from_gaps([[6, -9]], [[0, 0]]),
        "replace it with NaN",
        lambda: from_gaps([[6, np.nan]], [[0, 0]]),
        from_times([[6, 6]], [[0, 0]]),
    ),
    "nothing marks censoring": (
        lambda: from_gaps([30, 45, 60]),
        "as '>1740'",
        lambda: from_gaps([30, ">45", 60]),
        ONE_TIME,
    ),
    "CNSR": (
        lambda: from_gaps(ADTTE["AVAL"], ADTTE["CNSR"]),
        "event_codes={0: True, 1: False} if 0 is the event",
        lambda: from_gaps(ADTTE["AVAL"], ADTTE["CNSR"], event_codes={0: True, 1: False}),
        ONE_TIME,
    ),
    "cens with 1 for an event": (
        lambda: from_gaps(ADTTE["AVAL"], {"cens": [1, 0, 1]}),
        "event_codes={1: True, 0: False} if 1 is",
        lambda: from_gaps(ADTTE["AVAL"], {"cens": [1, 0, 1]}, event_codes={1: True, 0: False}),
        ONE_TIME,
    ),
    "CNSR beside an ordinary column": (
        lambda: from_times(TIMES, {"relapse": [1, 1, 0, 1, 1], "OS_CNSR": [0, 0, 1, 1, 1]}),
        "a list with a dict, or None, for each",
        lambda: from_times(
            TIMES,
            {"relapse": [1, 1, 0, 1, 1], "OS_CNSR": [0, 0, 1, 1, 1]},
            event_codes=[None, {0: True, 1: False}],
        ),
        STUDY,
    ),
    "CNSR of 2": (
        lambda: from_gaps(ADTTE["AVAL"], ADTTE["reason CNSR"]),
        "event_codes={0: True, 1: False, 2: False}",
        lambda: from_gaps(
            ADTTE["AVAL"], ADTTE["reason CNSR"], event_codes={0: True, 1: False, 2: False}
        ),
        ONE_TIME,
    ),
    "R's codes": (
        lambda: from_gaps([30, 45, 60], [2, 1, 2]),
        "event_codes={2: True, 1: False}",
        lambda: from_gaps([30, 45, 60], [2, 1, 2], event_codes={2: True, 1: False}),
        ONE_TIME,
    ),
    "columns as rows": (
        lambda: from_gaps([[1] * 12, [2] * 12], np.ones((12, 2))),
        "np.column_stack",
        lambda: from_gaps(np.column_stack([[1] * 12, [2] * 12]), np.ones((12, 2))),
        from_times([[1, 3]] * 12, [[1, 1]] * 12),
    ),
    "short rows": (
        lambda: from_gaps([[2, 3], [6]], [[1, 1], [0, 0]]),
        "None for a gap never begun",
        lambda: from_gaps([[2, 3], [6, None]], [[1, 1], [0, 0]]),
        from_times([[2, 5], [6, 6]], [[1, 1], [0, 0]]),
    ),
    "columns sorted apart": (
        lambda: from_gaps(ADTTE["AVAL"], pd.Series([1, 0, 1]).sort_values()),
        "Sort them alike",
        lambda: from_gaps(ADTTE["AVAL"], pd.Series([1, 0, 1]).sort_values().sort_index()),
        ONE_TIME,
    ),
    "names without a table": (
        lambda: from_gaps("AVAL", [1, 0, 1]),
        "as frame=",
        lambda: from_gaps("AVAL", [1, 0, 1], frame=ADTTE),
        ONE_TIME,
    ),
    "timedeltas beside numbers": (
        lambda: from_gaps([2], [1], followup=pd.to_timedelta([21], unit="D")),
        "Give the numbers' unit",
        lambda: from_gaps([2], [1], followup=pd.to_timedelta([21], unit="D"), unit="weeks"),
        from_gaps([2], [1], followup=[3]),
    ),
    "a status without its time": (
        lambda: from_times([10, 5, None, 12, 7], end_event=[1, 1, 0, 0, 0]),
        "give end too",
        lambda: from_times(
            [10, 5, None, 12, 7], end_event=[1, 1, 0, 0, 0], end=LAST, covariates={"arm": ARMS}
        ),
        expected(),
    ),
    "a status at a cut-off": (
        lambda: from_dated(dated(), events="relapse", end="2021-01-01", end_event="dead"),
        "end must be a column",
        lambda: from_dated(dated(), events="relapse", end_event="dead"),
        expected(),
    ),
    "a spreadsheet's dates": (
        lambda: from_dated(SERIAL),
        "unit='D', origin='1899-12-30'",
        lambda: from_dated(
            SERIAL.assign(entry=pd.to_datetime(SERIAL["entry"], unit="D", origin="1899-12-30"))
        ),
        expected(),
    ),
    "SAS's dates": (
        lambda: from_dated(SAS_DAYS),
        "origin='1960-01-01'",
        lambda: from_dated(
            SAS_DAYS.assign(entry=pd.to_datetime(SAS_DAYS["entry"], unit="D", origin="1960-01-01"))
        ),
        expected(),
    ),
    "zero for no event": (
        lambda: from_times([30, 0, 60], [1, 0, 1], end=[30, 45, 70]),
        r"\(row 1\).*censored at 0.*replace it there with NaN",
        lambda: from_times([30, np.nan, 60], [1, 0, 1], end=[30, 45, 70]),
        ONE_TIME,
    ),
    **{
        f"a censored row without its time, and {missing}": (
            lambda missing=missing: rows(
                changed(illness(), 3, "stop", None), stop="stop", missing=missing
            ),
            "^(?!.*'drop').*a row without an event runs to last contact",
            lambda: rows(illness(died=[0, 0, 1, 0, 0, 0]), stop="stop", competing="died"),
            ILLNESS,
        )
        for missing in ("error", "drop")
    },
    "deaths flagged on last rows alone": (
        lambda: rows(illness(died=[None, 0, 1, 0, None, 0]), stop="stop", competing="died"),
        "^(?!.*'drop').*with 0 where no death",
        lambda: rows(
            illness(died=[None, 0, 1, 0, None, 0]).fillna(0), stop="stop", competing="died"
        ),
        ILLNESS,
    ),
    "CNSR as competing": (
        lambda: from_gaps([30, 45], [0, 0], competing=pd.Series([0, 1], name="OS_CNSR")),
        r"table\['OS_CNSR'\] == 0",
        lambda: from_gaps([30, 45], [0, 0], competing=pd.Series([0, 1], name="OS_CNSR") == 0),
        from_times([30, 45], [0, 0], competing=[1, 0]),
    ),
    "a name that only looks negated": (
        lambda: from_gaps([30, 45, 60], {"run_censor": [0, 1, 0]}),
        "event_codes={0: True, 1: False}",
        lambda: from_gaps([30, 45, 60], {"run_censor": [0, 1, 0]}, event_codes={0: True, 1: False}),
        ONE_TIME,
    ),
    "a code left out": (
        lambda: from_gaps([30, 45, 60], ["dead", "lost", "dead"], event_codes={"dead": True}),
        "add the rest",
        lambda: from_gaps(
            [30, 45, 60], ["dead", "lost", "dead"], event_codes={"dead": True, "lost": False}
        ),
        ONE_TIME,
    ),
    "durations split": (
        lambda: rows({"id": [1] * 3, "t": [2, 3, 4], "event": [0, 1, 0]}, duration="t"),
        "add up each one's durations",
        lambda: rows({"id": [1] * 2, "t": [2 + 3, 4], "event": [1, 0]}, duration="t"),
        from_times([[5, 9]], [[1, 0]]),
    ),
    "a death at the end of follow-up on an event's row": (
        lambda: rows(
            {"id": [1], "t": [5], "event": [1], "d": [1]}, stop="t", competing="d", followup=9
        ),
        "died at the end of follow-up, use GapData.from_events",
        lambda: log([5], "last", competing="died"),
        followed([5, 4], died=True),
    ),
    "a log with a censored row": (
        lambda: log(["5", ">9"]),
        "use from_long",
        lambda: rows({"id": [1, 1], "day": ["5", ">9"]}, stop="day", event=None, followup=9),
        followed([5, 4]),
    ),
    "series as pairs": (
        lambda: eyes(
            durations().assign(stop=durations().eval("start + time"), eye=list("LRRLRLRR"))
        ),
        "successive events, use GapData.from_long",
        lambda: rows(durations().assign(stop=durations().eval("start + time")), stop="stop"),
        SERIES,
    ),
    "dates as times": (
        lambda: from_times(dated()[["relapse", "death"]], EVENTS),
        "use GapData.from_dates",
        lambda: from_dated(dated()),
        expected(),
    ),
    "codes without a status": (
        lambda: from_dated(dated(), events="relapse", event_codes={"yes": True, "no": False}),
        "give end_event too",
        lambda: from_dated(
            dated(), events="relapse", event_codes={"yes": True, "no": False}, end_event="dead"
        ),
        expected(),
    ),
    "exactness without follow-up": (
        lambda: from_gaps([[5, 4]], [[1, 0]], followup_observed=[1]),
        "give followup too",
        lambda: from_gaps([[5, 4]], [[1, 0]], followup_observed=[1], followup=9),
        from_times([[5, 9]], [[1, 0]], followup=[9]),
    ),
    "weights in another order": (
        lambda: ONE_TIME.with_weights(pd.Series([1, 2, 3], index=[2, 0, 1])),
        r"pass .to_numpy\(\)",
        lambda: ONE_TIME.with_weights(pd.Series([1, 2, 3], index=[2, 0, 1]).to_numpy()),
        ONE_TIME.with_weights([1, 2, 3]),
    ),
    "a covariate missing from a group": (
        lambda: SOME_ARMS.groupby("arm"),
        r"data.take\(data.covariates\['arm'\].notna\(\)\)",
        lambda: SOME_ARMS.take(SOME_ARMS.covariates["arm"].notna()).groupby("arm")["A"],
        from_gaps([30], [1], covariates={"arm": ["A"]}),
    ),
    "a date for never": (
        lambda: from_dated(NEVER),
        "empty an event's cell",
        lambda: from_dated(NEVER.replace("9999-12-31", "")),
        expected(),
    ),
}


@pytest.mark.parametrize("case", ADVICE)
def test_following_the_advice_gives_the_right_data(case):
    broken, advice, corrected, right = ADVICE[case]
    with warnings.catch_warnings(), pytest.raises((gt.DataError, UserWarning), match=advice):
        warnings.simplefilter("error")
        broken()
    assert corrected() == right


def test_a_third_status_is_sent_to_competing_only_where_there_is_such_an_argument():
    twins = {"id": [1, 1, 2, 2], "twin": [1, 2, 1, 2], "age": [6, 7, 6, 8], "status": [0, 1, 2, 1]}
    with pytest.raises(gt.DataError, match="^(?!.*competing=).*no competing risks"):
        gt.PairedData.from_long(twins, id="id", member="twin", time="age", event="status")
    with pytest.raises(gt.DataError, match=r"from_gaps\(..., competing=\)"):
        gt.kaplan_meier(twins["age"], twins["status"])


def test_the_likeliest_cause_comes_first_and_the_other_fixes_follow_as_sentences():
    with pytest.raises(gt.DataError, match=r"from_gaps\. Otherwise correct them, or list"):
        from_times([[9, 2]], [[1, 1]])
    with pytest.raises(gt.DataError, match=r"subject 3\. If the column holds.*start\. They are no"):
        rows(durations(), stop="time")
