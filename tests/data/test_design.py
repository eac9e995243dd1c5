"""Weights and clusters in the containers."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure

import gaptools as gt
from tests.data.studies import expected, from_long, from_wide, long, wide

WEIGHTS, CENTRES = [0.5, 2, 0, 1, 4], ["01", "1", "01", "2", "2"]
STORED = pickle.loads((Path(__file__).parent / "files" / "data-0.1.pickle").read_bytes())


def designed():
    return expected().with_weights(WEIGHTS).with_clusters(CENTRES)


@pytest.mark.parametrize(
    ("step", "rows"),
    [
        (lambda data: data.take([4, 4, 0]), [4, 4, 0]),
        (lambda data: data.groupby("arm")["A"], [1, 3]),
        (lambda data: data.to_paired(), range(5)),
        (lambda data: data.to_paired("gap").take([2, 1]), [2, 1]),
        (lambda data: pickle.loads(pickle.dumps(data)), range(5)),
        (lambda data: pickle.loads(pickle.dumps(data.to_paired())), range(5)),
        (lambda data: gt.GapData.from_frame(data.to_frame()), range(5)),
    ],
)
def test_they_go_wherever_the_subjects_go(step, rows):
    data = step(designed())
    assert data.weights.tolist() == [WEIGHTS[row] for row in rows]
    assert data.clusters.tolist() == [CENTRES[row] for row in rows]


def test_they_come_back_from_a_file_beside_covariates_with_their_names(tmp_path):
    covariates = {"weight": [70, 80], "cluster": [1, 1], "gaptools_weight": [3, 4]}
    plain = gt.GapData.from_gaps([1, 2], [1, 0], covariates=covariates)
    for data in (plain, plain.with_weights([0.1, 3]).with_clusters(["3.1", "3.10"]), designed()):
        data.to_frame().to_csv(tmp_path / "data.csv", index=False)
        assert gt.GapData.from_frame(gt.read_table(tmp_path / "data.csv")) == data


def test_they_count_in_equality():
    assert designed() == designed().with_clusters(list("xyxzz"))
    others = [
        expected(),
        designed().with_weights(np.ones(5)),
        designed().with_clusters(list("xyxzx")),
    ]
    assert not any(designed() == other for other in others)


@pytest.mark.parametrize("name", STORED)
def test_data_stored_by_the_first_release_open_whole(name):
    data, shown, table = STORED[name]
    assert (repr(data), data.to_frame().to_csv()) == (shown, table)
    if isinstance(data, gt.GapData):
        again = gt.GapData.from_frame(pd.read_csv(io.StringIO(table), index_col=0))
        assert again == data
        assert again.weights is None and again.clusters is None


@pytest.mark.parametrize(
    "given",
    [np.array(WEIGHTS), tuple(WEIGHTS), pd.Series(WEIGHTS), pl.Series(WEIGHTS), pd.array(WEIGHTS)],
)
def test_weights_of_any_kind_are_copied(given):
    weights = expected().with_weights(given).weights
    assert weights.tolist() == WEIGHTS and not weights.flags.writeable
    assert not np.shares_memory(weights, np.asarray(given))


def test_a_series_is_matched_by_id():
    by_id = pd.Series(WEIGHTS, index=["P1", "P2", "P3", "P10", "P11"]).sort_index()
    data = from_long(long())
    assert data.with_weights(by_id).weights.tolist() == WEIGHTS
    assert data.take([3, 0]).with_clusters(by_id).clusters.tolist() == [1, 0.5]


def test_a_series_from_the_datas_own_table_is_taken_as_it_stands():
    table = wide().assign(w=WEIGHTS).sort_values("Last day")
    assert from_wide(table).with_weights(table["w"]).weights.tolist() == [2, 1, 0.5, 0, 4]


@pytest.mark.parametrize(
    ("data", "index"),
    [
        (expected(), [4, 2, 0, 1, 3]),
        (from_wide(wide()), [4, 2, 0, 1, 3]),
        (from_wide(wide().set_axis(list("edcba"))), list("abcde")),
        (from_long(long()), [0, 2, 4, 5, 6]),
        (from_long(long()), ["P1", "P2", "P3", "P10", "P12"]),
    ],
)
@pytest.mark.parametrize("method", ["with_weights", "with_clusters"])
def test_a_series_in_an_ambiguous_order_is_refused(data, index, method):
    with pytest.raises(gt.DataError, match="does not show which subject"):
        getattr(data, method)(pd.Series(WEIGHTS, index=index))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, -1, 1, 1, 1], "negative in row 1"),
        ([1, 1, None, 1, 1], "missing in row 2"),
        (np.ma.masked_equal([1, 1, 9, 1, 1], 9), "missing in row 2"),
        ([1, 1, 1, np.inf, 1], "infinite in row 3"),
        ([0] * 5, "all zero"),
        ([1, 2], "each of the 5"),
        (np.ones((5, 2)), "each of the 5"),
        ([[1], [2, 3], 1, 1, 1], "must be numbers"),
        (None, "each of the 5"),
        ("arm", "must be numbers"),
        ("weight", "no covariate 'weight'"),
    ],
)
def test_bad_weights_are_refused(given, message):
    with pytest.raises(gt.DataError, match=message):
        expected().with_weights(given)


def test_bad_clusters_are_refused():
    with pytest.raises(gt.DataError, match="missing in row 1"):
        expected().with_clusters(["a", None, "a", "b", "b"])


def aged():
    return gt.GapData.from_gaps([1, 2, 3], [1, 1, 1], covariates={"age": [50, 60, 70]})


def test_a_value_far_from_every_subject_is_warned_of():
    with pytest.warns(UserWarning, match="nearest is 6 bandwidths"):
        aged().near("age", 100, bandwidth=5)


def test_kernel_weights_multiply_earlier_ones():
    near = aged().with_weights([1, 2, 3]).near("age", 50, bandwidth=10)
    np.testing.assert_allclose(near.weights, [1, 2 * np.exp(-0.5), 3 * np.exp(-2)])


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (50, {"bandwidth": 0}, "positive"),
        (np.nan, {"bandwidth": 1}, "finite"),
        (50, {"bandwidth": 1, "kernel": "box"}, "'gaussian', 'epanechnikov'"),
        (55, {"bandwidth": 5, "kernel": "epanechnikov"}, "No subject has 'age' near 55"),
    ],
)
def test_bad_kernels_are_refused(value, options, message):
    with pytest.raises(gt.DataError, match=message):
        aged().near("age", value, **options)


@pytest.mark.parametrize("data", [designed(), designed().to_paired()])
def test_the_display_tells_of_them(data):
    for shown in (repr(data), data._repr_html_()):
        assert "from 0 to 4, with an effective size of 2.6" in shown  # 7.5**2 / 21.25
        assert "In 3 clusters" in shown


def test_the_chart_fades_light_subjects():
    ax = designed().plot(Figure().subplots(), sort=False)
    np.testing.assert_allclose(ax.collections[0].get_alpha(), 0.1 + 0.9 * np.array(WEIGHTS) / 4)
    assert "weigh less" in ax.get_ylabel()


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
def test_near_says_whom_it_describes_at_the_edge_of_the_covariate(kernel):
    age = np.linspace(40, 80, 1001)
    gaps = np.random.default_rng(0).exponential(size=1001)
    data = gt.GapData.from_gaps(gaps, age > 0, covariates={"age": age})
    data.near("age", 60, bandwidth=8, kernel=kernel)
    # Half of a normal law has its mean 0.8 bandwidths in, and half of a parabola 3/8.
    centre = {"gaussian": "73.6", "epanechnikov": "77"}[kernel]
    with pytest.warns(gt.IdentifiabilityWarning, match=f"^Caveat.*mean of 'age' is {centre}"):
        data.near("age", 80, bandwidth=8, kernel=kernel)


@pytest.mark.parametrize("layout", ["gaps", "pairs"])
@pytest.mark.parametrize(
    ("log_hazard", "wide", "narrow"),
    [(lambda z: 0.04 * z, 10, 3), (lambda z: 0.003 * z**2, 6, 2)],
    ids=["linear", "U-shaped"],
)
def test_near_warns_of_smoothing_bias_in_the_middle_of_the_range(log_hazard, wide, narrow, layout):
    # The true bias of the log hazard is over 3 standard errors if wide, and under 0.5 if narrow.
    rng = np.random.default_rng(1)
    z = rng.uniform(-20, 20, 2000)
    times = rng.exponential(size=(2000, 2))
    times[:, 1] /= np.exp(log_hazard(z))
    build = gt.GapData.from_gaps if layout == "gaps" else gt.PairedData
    data = build(times, np.ones((2000, 2)), covariates={"z": z, "noise": rng.permutation(z)})
    data.near("z", 0, bandwidth=narrow)
    data.near("noise", 0, bandwidth=wide)
    with pytest.warns(gt.IdentifiabilityWarning, match="smoothing may bias"):
        data.near("z", 0, bandwidth=wide)
