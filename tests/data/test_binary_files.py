import datetime
import sys

import openpyxl
import pandas as pd
import pyreadstat
import pytest

import gaptools as gt
from tests.data.studies import dated, expected, from_dated, from_wide, wide

ROWS = [wide().columns.tolist(), *wide().to_numpy().tolist()]


def workbook(tmp_path, name="book.xlsx", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / name)
    return tmp_path / name


@pytest.mark.parametrize(
    "sheets",
    [
        {"data": ROWS},
        {"data": [["Trial export"], [], *([None, *row] for row in ROWS)]},
        {"data": [[f" {cell} " for cell in row] for row in ROWS]},
        {"notes": [["Variable", "Meaning"], ["arm", "Treatment"]], "data": ROWS, "empty": []},
        {"data": ROWS, "name": "misnamed.csv"},
    ],
)
def test_workbooks(tmp_path, sheets):
    assert from_wide(gt.read_table(workbook(tmp_path, **sheets))) == expected()


def test_a_choice_of_sheets_is_left_to_the_caller(tmp_path):
    path = workbook(tmp_path, old=ROWS[:3], new=ROWS)
    with pytest.raises(gt.DataError, match="'old', 'new'.*sheet="):
        gt.read_table(path)
    assert from_wide(gt.read_table(path, sheet="NEW")) == expected()


def test_date_cells_and_dates_as_text_may_be_mixed(tmp_path):
    rows = [["id", "day"], [1, datetime.date(2020, 4, 23)], [2, "14/04/2020"], [3, "NA"]]
    days = gt.read_table(workbook(tmp_path, data=rows))["day"]
    assert days.tolist() == [pd.Timestamp(2020, 4, 23), pd.Timestamp(2020, 4, 14), pd.NaT]


def test_dates_that_a_spreadsheet_has_swapped_are_refused(tmp_path):
    days = [*(datetime.date(2020, month, 4) for month in (1, 2, 3)), "14/04/2020"]
    with pytest.raises(gt.DataError, match="swapped day and month"):
        gt.read_table(workbook(tmp_path, data=[["id", "day"], *enumerate(days)]))


def test_formulas_without_results_are_not_read_as_missing(tmp_path):
    with pytest.raises(gt.DataError, match="formulas with no stored results"):
        gt.read_table(workbook(tmp_path, data=[["a", "b"], [1, "=A2+1"]]))


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    path = workbook(tmp_path, data=ROWS)
    monkeypatch.setattr("gaptools._data.files.access.MAX_BYTES", path.stat().st_size + 1)
    with pytest.raises(gt.DataError, match="Unpacked"):
        gt.read_table(path)


WRITERS = {
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path)),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_files_of_statistical_packages(tmp_path, suffix):
    path = tmp_path / f"trial.{suffix.upper()}"
    WRITERS[suffix](wide().rename(columns=lambda name: name.replace(" ", "_")), path)
    assert from_wide(gt.read_table(path)) == expected()

    frame = dated().rename(columns={"last seen": "last_seen"})
    dates = ["entry", "relapse", "death", "last_seen"]
    WRITERS[suffix](frame.assign(**{name: pd.to_datetime(frame[name]) for name in dates}), path)
    assert from_dated(gt.read_table(path)) == expected()


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_value_labels(tmp_path, suffix):
    path, frame = tmp_path / f"trial.{suffix}", pd.DataFrame({"status": [2, 1]})
    labels = {"status": {1: "alive", 2: "dead"}}
    if suffix == "dta":
        frame.to_stata(path, value_labels=labels)
    else:
        pyreadstat.write_sav(frame, str(path), variable_value_labels=labels)
    assert gt.read_table(path)["status"].tolist() == ["dead", "alive"]
    assert gt.read_table(path, value_labels=False)["status"].tolist() == [2, 1]


def test_statas_short_floats_keep_their_decimal_value(tmp_path):
    pd.DataFrame({"years": [1.1]}, dtype="float32").to_stata(tmp_path / "trial.dta")
    assert gt.read_table(tmp_path / "trial.dta")["years"].tolist() == [1.1]


@pytest.mark.parametrize("suffix", ["xlsx", "dta", "sav", "sas7bdat", "xpt"])
def test_a_damaged_file_is_a_data_error(tmp_path, suffix):
    path = tmp_path / f"trial.{suffix}"
    path.write_bytes(b"PK\x03\x04 and no more")
    with pytest.raises(gt.DataError, match="cannot be read as"):
        gt.read_table(path)


@pytest.mark.parametrize(("suffix", "library"), [("xlsx", "openpyxl"), ("sav", "pyreadstat")])
def test_a_missing_reader_says_what_to_install(tmp_path, monkeypatch, suffix, library):
    path = workbook(tmp_path, f"trial.{suffix}", data=ROWS)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=f"pip install {library}"):
        gt.read_table(path)
