"""The files of Stata, SAS and SPSS, and Parquet, whose columns have types of their own."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import widened
from gaptools._base.errors import DataError
from gaptools._data.wording import listing, show
from gaptools._io.access import check_size, optional_library, reading

# pandas reads SAS files too, but turns a transport file's zeros into 5e-79 and leaves its
# dates as numbers.
READSTAT = {
    ".sas7bdat": ("read_sas7bdat", "sas", "a SAS file"),
    ".xpt": ("read_xport", "sas", "a SAS transport file"),
    ".sav": ("read_sav", "spss", "an SPSS file"),
    ".zsav": ("read_sav", "spss", "an SPSS file"),
    ".por": ("read_por", "spss", "an SPSS portable file"),
}
# Times are numbers with a display format: its name, the seconds in a unit, and the origin of dates.
# pyreadstat would make a duration a clock time, which forgets its days.
_TIME_FORMATS = {
    "spss": [
        (r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", 1, "1582-10-14"),
        (r"[DM]?TIME", 1, None),
    ],
    "sas": [
        (r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|(B|E|IS)8601D[NTXZ]", 1, "1960-01-01"),
        (r"DATE|(WEEK|WORD)DAT[EX]|NLDATE[A-Z]*|JULIAN|(B|E|IS)8601DA", 86_400, "1960-01-01"),
        (r"(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ)[BCDNPS]?|MONYY|YYMON", 86_400, "1960-01-01"),
        (r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(B|E|IS)8601TM", 1, None),
    ],
}


def read_readstat(path: Path, encoding: str | None, value_labels: bool) -> pd.DataFrame:
    """SAS or SPSS, with the file's own missing codes missing."""
    function, extra, kind = READSTAT[path.suffix.lower()]
    read = getattr(optional_library("pyreadstat", extra, kind), function)
    options = {} if encoding is None else {"encoding": encoding.replace("_", "-")}
    with reading(path, kind):
        _, about = read(str(path), metadataonly=True, **options)
        check_size(8 * (about.number_rows or 0) * about.number_columns, "Unpacked, the file")
        frame: pd.DataFrame
        frame, about = read(str(path), disable_datetime_conversion=True, **options)
    if function == "read_xport" and _is_cut_short(path, sum(about.variable_storage_width.values())):
        raise DataError(
            f"{path.name!r} is cut short: it stops after {len(frame):,} rows, where a whole "
            "transport file cannot end. Copy or export it again."
        )
    for name, shown_as in about.original_variable_types.items():
        for pattern, seconds, origin in _TIME_FORMATS[extra]:
            if re.fullmatch(rf"({pattern})[\d.]*", shown_as or "", re.IGNORECASE):
                frame[name] = as_times(frame[name].to_numpy(dtype=float) * seconds, origin)
    return with_labels(frame, about.variable_value_labels if value_labels else {})


def _is_cut_short(path: Path, row_bytes: int) -> bool:
    """A transport file's last row is padded with blanks to a multiple of 80 bytes.

    Version 5 records no count of rows, so a cut that falls where a row and a line both end
    cannot be seen.
    """
    *earlier, rest = path.read_bytes().split(b"HEADER RECORD*******OBS")
    header, rows = rest[:57], rest[57:]
    count = re.match(rb"V8 +HEADER RECORD!+ *(\d{1,15})", header)
    if len(rows) % 80 or len(earlier) > 1:  # Several tables differ in the length of their rows.
        return len(rows) % 80 > 0
    padding = rows[len(rows) - len(rows) % row_bytes :]
    is_short = count is not None and len(rows) < int(count[1]) * row_bytes
    return is_short or len(padding) >= 80 or bool(padding.strip(b" \0"))


def read_stata(path: Path, encoding: str | None, value_labels: bool) -> pd.DataFrame:
    """Stata, which has stored text as UTF-8 since its version 14 and named no encoding before."""
    with reading(path, "a Stata file"):
        raw = path.read_bytes()
        is_unicode = re.search(rb"<release>1(1[89]|2)", raw[:40])
        if is_unicode and encoding not in (None, "utf-8"):
            raise DataError(f"{path.name!r} is in UTF-8, by its version. Leave out encoding=.")
        reader: Any
        with pd.read_stata(io.BytesIO(raw), convert_categoricals=False, iterator=True) as reader:
            frame = reader.read()
            sets = reader.value_labels() if value_labels else {}
        used = _label_sets(raw, frame.shape[1], "utf-8" if is_unicode else "latin-1")
        labels = {name: sets[s] for name, s in zip(frame, used, strict=True) if s in sets}
        if encoding is not None and not is_unicode:

            def recoded(text: Any) -> Any:
                return text.encode("latin-1").decode(encoding) if isinstance(text, str) else text

            labels = {n: {k: recoded(v) for k, v in each.items()} for n, each in labels.items()}
            frame = frame.apply(lambda v: v.map(recoded) if v.dtype.kind == "O" else v)
    return with_labels(_widened(frame), labels)


def _label_sets(raw: bytes, columns: int, encoding: str) -> list[str]:
    """The name of each column's set of value labels, from the header of a Stata file.

    pandas gives the sets but not who uses which, and its own labelling refuses two codes that
    share a label. Formats up to 115 have fields of fixed width, and later ones have tags.
    """
    if tagged := re.search(rb"</formats><value_label_names>(.*?)</value_label_names>", raw, re.S):
        start, width = tagged.start(1), len(tagged[1]) // max(columns, 1)
    else:
        version, width = raw[0], 33 if raw[0] > 108 else 9
        header = {102: 40, 103: 42, 104: 42, 105: 60}.get(version, 109)
        display_format = 49 if version > 113 else 12 if version > 104 else 7
        start = header + columns * (1 + width + display_format) + 2 * (columns + 1)
    fields = (raw[start + j * width : start + (j + 1) * width] for j in range(columns))
    return [field.split(b"\0")[0].decode(encoding, "replace") for field in fields]


def read_parquet(path: Path) -> pd.DataFrame:
    """Parquet."""
    parquet = optional_library("pyarrow.parquet", "parquet", "a Parquet file")
    with reading(path, "a Parquet file"), parquet.ParquetFile(path) as file:
        check_size(8 * file.metadata.num_rows * file.metadata.num_columns, "Unpacked, the file")
        table = file.read()
        # As floats, long ids would merge.
        gappy = [column.type for column in table.columns if column.null_count]
        nullable = {kind: pd.Int64Dtype() for kind in gappy if kind == "int64"}
        return _widened(table.to_pandas(date_as_object=False, types_mapper=nullable.get))


def _widened(frame: pd.DataFrame) -> pd.DataFrame:
    for name in frame.columns[frame.dtypes == np.float32]:
        frame[name] = widened(frame[name].to_numpy())
    return frame


def as_times(seconds: Any, origin: str | None) -> Any:
    """Dates, from the seconds since an origin; or durations, if there is none."""
    elapsed = np.round(np.where(np.isfinite(seconds), seconds, np.nan) * 1e6).astype("m8[us]")
    return elapsed if origin is None else np.datetime64(origin, "us") + elapsed


def with_labels(frame: pd.DataFrame, labels: Mapping[Any, Mapping[Any, str]]) -> pd.DataFrame:
    """Labels in place of codes, in the order of the codes. A code with no label stays."""
    notes = []
    for name, meanings in labels.items():
        place, codes = pd.factorize(frame[name].mask(frame[name] == ""), sort=True)
        # Labels on missing codes alone ("99: unknown") leave a measurement a measurement.
        if not any(code in meanings for code in codes):
            continue
        words = pd.Index([meanings.get(code, code) for code in codes])
        merged, levels = pd.factorize(words)
        frame[name] = pd.Categorical.from_codes(np.append(merged, -1)[place], levels)
        if words.has_duplicates:
            notes.append(
                f"In column {show(name)}, the codes {listing(codes[words.duplicated(keep=False)])} "
                "share labels; value_labels=False keeps them apart"
            )
        if unlabelled := [code for code in codes if code not in meanings]:
            notes.append(
                f"Column {show(name)} was read as categories, although the values "
                f"{listing(unlabelled)} have no label; value_labels=False keeps its codes"
            )
    frame.attrs["notes"] = notes
    return frame
