"""A row for each gap: episode covariates, and the table that other packages take."""

import pickle

import numpy as np
import pandas as pd
import pytest

import gaptools as gt

ROWS = pd.DataFrame(
    {
        "id": ["b", "a", "a", "c", "a", "c"],
        "day": [6, 5, 2, 4, 9, 7],
        "event": [0, 1, 1, 1, 0, 0],
        "died": [0, 0, 0, 0, 0, 1],
        "arm": ["x", "y", "y", "x", "y", "x"],
        "dose": [40, 20, 10, 50, 30, 60],
        "drug": pd.Categorical(list("qpqpqq"), ["q", "p"]),
    }
)


def build(rows=ROWS, **options):
    options = {"covariates": "arm", "episode_covariates": ["dose", "drug"]} | options
    return gt.GapData.from_long(
        rows, id="id", stop="day", event="event", competing="died", **options
    )


def doses(data):
    return data.to_long()["dose"].tolist()


def test_the_long_table_has_a_row_for_each_gap_begun():
    long = build().with_weights([1, 2, 3]).with_clusters(["n", "s", "n"]).to_long()
    assert list(long.to_dict("list").items()) == [
        ("id", list("aaabcc")),
        ("episode", [1, 2, 3, 1, 1, 2]),
        ("start", [0, 2, 5, 0, 0, 4]),
        ("stop", [2, 5, 9, 6, 4, 7]),
        ("gap", [2, 3, 4, 6, 4, 3]),
        ("event", [1, 1, 0, 0, 1, 0]),
        ("competing", [0, 0, 0, 0, 0, 1]),
        ("arm", list("yyyxxx")),
        ("dose", [10, 20, 30, 40, 50, 60]),
        ("drug", list("qpqqpq")),
        ("gaptools_weight", [1, 1, 1, 2, 3, 3]),
        ("gaptools_cluster", list("nnnsnn")),
    ]


@pytest.mark.parametrize("name", ["colon", "bladder", "bladder_trial", "cgd", "rotterdam"])
def test_from_long_reads_the_long_table_back(name):
    data = getattr(gt.datasets, name)()
    columns = {name: name for name in ("id", "episode", "start", "stop", "event", "competing")}
    assert gt.GapData.from_long(data.to_long(), **columns, covariates=list(data.covariates)) == data


def test_the_long_table_hides_no_covariate_and_merges_no_subjects():
    data = gt.GapData.from_gaps([2, 3], [1, 0], covariates={"start": [7, 8]})
    assert data.to_long()[["start", "covariate_start"]].to_numpy().tolist() == [[0, 7], [0, 8]]
    assert build().take([1, 1]).to_long()["id"].tolist() == [0, 1]


@pytest.mark.parametrize("ragged", [False, True])
def test_episode_covariates_follow_their_subjects(ragged):
    many = pd.DataFrame({"id": "d", "day": range(1, 41), "event": 1, "died": 0, "arm": "z"})
    data = build(pd.concat([ROWS, many.assign(dose=1, drug="p")]) if ragged else ROWS)
    assert (data._contents.ragged is not None) == ragged
    assert doses(data.take([2, 1, 2])) == [50, 60, 40, 50, 60]
    assert doses(data.groupby("arm")["x"]) == [40, 50, 60]
    for copy in (pickle.loads(pickle.dumps(data)), gt.GapData.from_frame(data.to_frame())):
        assert copy == data
        assert doses(copy) == doses(data)


def test_episode_covariates_survive_a_file_and_count_for_equality(tmp_path):
    build().to_frame().to_csv(tmp_path / "data.csv", index=False)
    assert gt.GapData.from_frame(gt.read_table(tmp_path / "data.csv")) == build()
    assert build(ROWS.assign(dose=1)) != build() != build(episode_covariates=None)
    assert "Episode covariates: 'dose', 'drug'" in repr(build())


def test_episode_covariates_leave_with_dropped_subjects_and_gaps():
    assert doses(build(max_gaps=1)) == [10, 40, 50]
    incomplete = ROWS.assign(day=ROWS["day"].mask(ROWS["dose"] == 20))
    assert doses(build(incomplete, missing="drop")) == [40, 50, 60]


def test_a_gap_with_no_row_gets_no_made_up_value():
    rows = ROWS[ROWS["dose"] != 60].assign(last=lambda t: t["id"].map({"a": 9, "b": 6, "c": 8}))
    assert doses(build(rows))[-2:] == [50, 50]  # The last gap is empty, and never at risk.
    np.testing.assert_array_equal(doses(build(rows, followup="last"))[-2:], [50, np.nan])


def test_a_column_is_one_kind_of_covariate():
    with pytest.raises(gt.DataError, match="name it in episode_covariates="):
        build(covariates="dose", episode_covariates=None)
    with pytest.raises(gt.DataError, match="not both"):
        build(episode_covariates="arm")
    with pytest.raises(gt.DataError, match="changes from gap to gap"):
        build().groupby("dose")


def test_a_missing_value_is_reported_by_the_subjects_id():
    data = build(ROWS.assign(arm=ROWS["arm"].mask(ROWS["id"] == "c")))
    for call in (data.groupby, data.with_clusters, lambda name: gt.huang_chen(data, name)):
        with pytest.raises(gt.DataError, match="missing for subject 'c'"):
            call("arm")


@pytest.mark.parametrize(
    "grouped",
    [
        lambda data: data.summary("site"),
        lambda data: gt.bootstrap(lambda each: len(each), data, replicates=10, by="site"),
        lambda data: gt.lin_sun_ying(data, censoring=gt.censoring_model(by="site")).cdf(4, 4),
    ],
)
def test_a_missing_group_is_reported_by_the_subjects_id(grouped):
    rows = {"id": [11, 11, 12, 13], "day": [3, 8, 5, 4], "event": [1, 0, 0, 0]}
    rows["site"] = ["north", "north", "south", None]
    data = gt.GapData.from_long(rows, id="id", stop="day", event="event", covariates="site")
    with pytest.raises(gt.DataError, match="'site' is missing for subject 13"):
        grouped(data)
