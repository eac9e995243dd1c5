import numpy as np
import pandas as pd
import pytest

import gaptools as gt

CLEAN = """id,centre,weeks,seen,entry
1,Zürich,12.5,yes,2020-04-03
2,Málaga,,no,
3,,1234.25,no,2020-04-13
"""
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gt.read_table(path, **options)

    return read


def assert_is_the_clean_table(frame):
    assert frame.columns.tolist() == ["id", "centre", "weeks", "seen", "entry"]
    assert frame["id"].dtype == np.int64 and frame["id"].tolist() == [1, 2, 3]
    assert frame["centre"].fillna("none").tolist() == ["Zürich", "Málaga", "none"]
    np.testing.assert_array_equal(frame["weeks"], [12.5, np.nan, 1234.25])
    assert frame["seen"].tolist() == ["yes", "no", "no"]
    assert frame["entry"].tolist() == [pd.Timestamp(2020, 4, 3), pd.NaT, pd.Timestamp(2020, 4, 13)]


ORDINARY = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "separate accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",\n", ",NA\n").replace(",", "   "),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\xa0234"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "separator line": "sep=;\n" + SEMICOLONS,
    "title": "Trial export\n\n" + CLEAN,
    "padded title": "Trial export,,,,\n,,,,\n" + CLEAN,
    "title with commas": "Trial, all centres, 2021\n" + CLEAN,
    "title with commas over semicolons": "Trial, all centres\n" + SEMICOLONS,
    "export details": "Exported,2021-01-01\nRows,3\n" + CLEAN,
    "group names": "Patient,,Outcome,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n  \n"),
    "stray spaces": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": CLEAN.replace("\n", ",\n").replace("entry,", "entry"),
    "NA": CLEAN.replace(",,", ",NA,").replace(",\n", ",NA\n"),
    "dots": CLEAN.replace(",,", ",.,").replace(",\n", ",.\n"),
    "special missing values": CLEAN.replace("Málaga,,no,", "Málaga,.A,no,._"),
    "whole numbers with a point": CLEAN.replace("\n1,", "\n1.0,"),
    "day first": CLEAN.replace("2020-04-03", "03/04/2020").replace("2020-04-13", "13/04/2020"),
    "month first": CLEAN.replace("2020-04-03", "4/3/2020").replace("2020-04-13", "4/13/2020"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files_give_the_clean_table(read, name):
    assert_is_the_clean_table(read(ORDINARY[name]))


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (CLEAN + "Total,,1246.75,,\n", 5),
        (CLEAN + "\nExported by the registry\n", 6),
        (CLEAN.replace("entry\n", "entry\n,,(weeks),,yyyy-mm-dd\n"), 2),
        (CLEAN.replace("entry\n", "entry\n,,€,,\n"), 2),
    ],
)
def test_units_totals_and_footnotes_are_left_out_aloud(read, content, row):
    with pytest.warns(UserWarning, match=f"Row {row} was left out"):
        assert_is_the_clean_table(read(content))


def test_the_notes_say_how_the_file_was_read(read):
    assert read(("Trial export\n" + SEMICOLONS).encode("cp1252")).attrs["notes"] == [
        "Encoding cp1252, separator ';'",
        "Row 1 is above the header: 'Trial export'",
    ]


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        ("a,b\n1,03/04/2020\n", {"dayfirst": True}, pd.Timestamp(2020, 4, 3)),
        ("a,b\n1,03/04/2020\n", {"dayfirst": False}, pd.Timestamp(2020, 3, 4)),
        ("a,b\n1,13/04/68\n", {"first_year": 1950}, pd.Timestamp(1968, 4, 13)),
        ('a,b\n1,"1,234"\n', {"decimal": "."}, 1234),
        ('a,b\n1,"1,234"\n', {"decimal": ","}, 1.234),
        ("a;b\n1;1.234\n", {"decimal": ","}, 1234),
        ("a\tb\n1\t1.234\n2\t987\n", {"decimal": ","}, 1234),
        ("a,b\n1,Москва\n".encode("cp1251"), {"encoding": "cp1251"}, "Москва"),
        ("a,b\n1,男\n".encode("gbk"), {"encoding": "gbk"}, "男"),
        ("a,b\n1,Wrocław\n".encode("cp1250"), {"encoding": "cp1250"}, "Wrocław"),
        ("1,2\n5,6\n", {"header_row": 1}, 6),
    ],
)
def test_what_is_ambiguous_names_the_argument_that_settles_it(read, content, option, value):
    with pytest.raises(gt.DataError, match=f"{next(iter(option))}="):
        read(content)
    assert read(content, **option).iloc[0, 1] == value


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("a,b\n1,1.234\n", [1.234]),
        ("a;b\n1;1,234\n", [1.234]),
        ("a;b\n0,5;1.234\n", [1234]),
        ('a,b\n0.5,"1,234"\n', [1234]),
        ('a,b\n0.5,"1,2"\n', ["1,2"]),
        ("a;b\n1;>17,5\n2;3\n", [">17.5", "3"]),
        ("a,b\n1,007\n2,7\n", ["007", "7"]),
        ("a,b\n1,12345678901234567890\n", ["12345678901234567890"]),
        ("a,b\n1,-9007199254740993\n", ["-9007199254740993"]),
        ("a,b\n1,+\n2,-\n", ["+", "-"]),
        ("a,b\n1,TRUE\n2,false\n", [True, False]),
        ("a,b\n1,about 3\n2,4\n", ["about 3", "4"]),
        ("a,b\n1,2020-02-30\n2,2020-02-03\n", ["2020-02-30", "2020-02-03"]),
        ('a,b\n1,"two\nlines; ""quoted"""\n', ['two\nlines; "quoted"']),
        (",b\n0,5\n1,6\n", [5, 6]),
        ("a,b\n1,1.13.2020\n2,01.13.2020\n", ["1.13.2020", "01.13.2020"]),
        ('"b" "c"\n"1" 5 ""\n"2" 6 ""\n', [5, 6]),
        ("b\n1.5\n2\n", [1.5, 2]),
    ],
)
def test_values(read, content, values):
    assert read(content)["b"].tolist() == values


def test_a_long_file_keeps_every_row_and_types_columns_by_all_of_them(read):
    rows = "".join(f"{i},{i % 7},x\n" for i in range(25_000))
    frame = read(f"a,b,c\n{rows}25000,>3,x\n")
    assert frame["a"].tolist() == list(range(25_001))
    assert frame["b"].iloc[[1, -1]].tolist() == ["1", ">3"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (" \n\n", {}, "empty"),
        ("a,b\n", {}, "no rows of data"),
        (CLEAN.replace("Málaga", "Leeds, St James"), {}, "Line 3 has 6 fields"),
        (CLEAN.replace("Málaga,", ""), {}, "Line 3 has 4 fields"),
        (CLEAN.replace("Málaga", '"Málaga'), {}, "line 3.*quotation mark"),
        (CLEAN.encode().replace("á".encode(), b"\xe1"), {}, "mixes encodings.*line 3"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "Line 2.*not valid utf-8"),
        (CLEAN, {"encoding": "klingon"}, "no encoding"),
        (CLEAN, {"decimal": ","}, "does not fit '12.5'"),
        (CLEAN, {"header_row": 9}, "header_row=9"),
        (CLEAN, {"separator": ";;"}, "one character"),
        (CLEAN, {"sheet": "data"}, "sheet='data' has no meaning"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "Save it as .xlsx"),
        ("<HTML><table>", {}, "web page"),
    ],
)
def test_broken_files_are_refused_with_the_cause(read, content, options, message):
    with pytest.raises(gt.DataError, match=message):
        read(content, **options)


def test_only_local_files_are_read(tmp_path):
    with pytest.raises(gt.DataError, match="not URLs"):
        gt.read_table((tmp_path / "table.csv").as_uri())
    with pytest.raises(gt.DataError, match="not a file"):
        gt.read_table(tmp_path)
    with pytest.raises(FileNotFoundError):
        gt.read_table(tmp_path / "absent.csv")


def test_a_file_past_the_limit_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr("gaptools._io.access.MAX_BYTES", 20)
    with pytest.raises(gt.DataError, match="limit.*only the columns"):
        read(CLEAN)


@pytest.mark.parametrize(
    "ids",
    [
        ["3.1", "3.10"],
        ["1e3", "1000"],
        ["1", "1.0"],
        ["+1", "1"],
        ["1 001", "1001"],
        ["0.1", "0.10000000000000001"],
    ],
)
def test_different_cells_never_become_one_number(read, ids):
    frame = read("id;day\n" + "".join(f"{id};0.5\n" for id in ids))
    assert frame["id"].nunique() == 2
    assert "types={'id': 'number'}" in frame.attrs["notes"][-1]


def test_ids_in_two_files_are_made_alike_as_the_refusal_says(read):
    def build(**options):
        log = read("id,day\n3.10,4\n", **options)
        people = read("id,last\n3.1,9\n3.10,7\n", **options)
        return gt.GapData.from_events(log, people, id="id", time="day", end="last")

    with pytest.raises(gt.DataError, match="read both with types={'id': 'text'}"):
        build()
    assert build(types={"id": "text"}).gaps.tolist() == [[9, 0], [4, 3]]


def test_columns_that_share_a_name_keep_their_own_types(read):
    frame = read("a,a,b\n1,x,2020-04-03\n")
    assert frame.iloc[0].tolist() == [1, "x", pd.Timestamp(2020, 4, 3)]


def test_the_caller_may_name_a_columns_type(read):
    content = "id,dose,entry,site\n3.10,2.5,20200403,NA\n1.2.03,02.50,,EU\n"
    frame = read(content, types={"ID": "text", "dose": "number", "entry": "date", "site": "text"})
    assert frame.to_dict("list") == {
        "id": ["3.10", "1.2.03"],
        "dose": [2.5, 2.5],
        "entry": [pd.Timestamp(2020, 4, 3), pd.NaT],
        "site": ["NA", "EU"],
    }
    for types, message in [
        ({"site": "number"}, "holds numbers, but it has 'EU'"),
        ({"dose": "date"}, "holds dates, but it has '2.5'"),
        ({"dose": "integer"}, "'text', 'number', 'date'"),
        ({"doses": "text"}, "nearest: 'dose'"),
        (["id"], "must be a dict"),
    ]:
        with pytest.raises(gt.DataError, match=message):
            read(content, types=types)


@pytest.mark.parametrize("declare", [lambda name: None, lambda name: name[:6], lambda name: name])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_wide_encodings_need_no_mark(read, encoding, declare):
    content = "患者番号,性別区分\n1,男性患者\n2,女性患者\n".encode(encoding)
    assert read(content, encoding=declare(encoding))["性別区分"].tolist() == [
        "男性患者",
        "女性患者",
    ]


@pytest.mark.parametrize(
    ("written", "declared"),
    [
        ("utf-8-sig", "cp1252"),
        ("utf-16-le", "utf-8"),
        ("utf-8", "utf-16"),
        ("utf-8", "hex"),
        ("utf-8", 8),
    ],
)
def test_a_wrong_encoding_is_refused(read, written, declared):
    with pytest.raises(gt.DataError, match="encoding"):
        read("a,b\n1,2\n".encode(written), encoding=declared)


def test_row_names_are_recognised_only_as_r_quotes_them(read):
    frame = read('"a"\t"b"\n"p"\t1\t2\n"q"\t3\t4\n')
    assert frame.to_dict() == {"a": {"p": 1, "q": 3}, "b": {"p": 2, "q": 4}}
    with pytest.raises(gt.DataError, match="one more name at the start of the header"):
        read("a\tb\n1\t5\t6\n2\t7\t8\n")
    assert read("row\ta\tb\n1\t5\t6\n2\t7\t8\n")["b"].tolist() == [6, 8]
