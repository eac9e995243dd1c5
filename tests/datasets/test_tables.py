from importlib.resources import files

import numpy as np
import pytest

import gaptools as gt


def shipped(folder):
    directory = files("gaptools.datasets") / folder
    entries = directory.iterdir() if directory.is_dir() else ()
    return [(folder, e.name.removesuffix(".csv")) for e in entries if e.name.endswith(".csv")]


@pytest.mark.parametrize(("folder", "name"), sorted(shipped("published") + shipped("recorded")))
def test_every_table_loads_with_its_credit_or_method(folder, name):
    table = getattr(gt.datasets, folder)(name)
    assert len(table) > 0
    assert len(table.attrs["notes"]) > 40
    assert not any(column.startswith(("#", "Unnamed")) for column in table.columns)


@pytest.mark.parametrize("name", ["table2", "", "../files/colon", "lin-sun-ying-table2.csv", 3])
def test_a_wrong_name_lists_the_names(name):
    with pytest.raises(gt.DataError, match=r"lin-sun-ying-table2, .*wang-wells-table3"):
        gt.datasets.published(name)


def test_a_published_table_is_not_a_recorded_study():
    with pytest.raises(gt.DataError, match="No recorded table is named 'wang-wells-table3'"):
        gt.datasets.recorded("wang-wells-table3")


def test_changing_a_table_leaves_the_next_load_alone():
    table = gt.datasets.published("serrat-gomez-table4")
    table["size"] = 0
    assert gt.datasets.published("serrat-gomez-table4")["size"].tolist() == [29, 22, 13]


def test_the_blanks_of_the_renal_table_are_the_times_past_five_years():
    table = gt.datasets.published("schaubel-cai-table5")
    blank = table[["within_1", "within_2", "within_3"]].isna()
    np.testing.assert_array_equal(blank, np.add.outer(table["t_years"].to_numpy(), [1, 2, 3]) > 5)
