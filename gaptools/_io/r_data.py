"""R's own files: .rds holds one object, and .rda several, by name."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.errors import DataError
from gaptools._io import access
from gaptools._io.cells import with_row_names
from gaptools._io.statistical import as_times, with_labels

SUFFIXES = (".rds", ".rda", ".rdata")
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_SECONDS = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}


def read_r(
    path: Path, wanted: str | None, encoding: str | None, value_labels: bool
) -> pd.DataFrame:
    """The data frame asked for, or the only one."""
    rdata = access.optional_library("rdata", "r", "an R data file")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: as_times(_floats(days) * _SECONDS["days"], "1970-01-01"),
        "difftime": lambda x, attrs: as_times(_floats(x) * _SECONDS[attrs["units"][0]], None),
        "POSIXct": _moments,
        "POSIXlt": _clock_readings,
        "integer64": _long_integers,
        "factor": _factor,
        "haven_labelled": partial(_labelled, value_labels),
        "data.frame": _frame,
    }
    # rdata warns of each class that it reads as the plain vector or list beneath it.
    quiet = access.library_warnings("ignore", "rdata")
    strict = access.library_warnings("error", "rdata", "Exception while decoding")
    with access.reading(path, "an R data file"), quiet, strict:
        with _PACKED.get(access.first_bytes(path)[:2], open)(path, "rb") as file:
            raw = file.read(access.MAX_BYTES + 1)
        access.check_size(len(raw), "Unpacked, the file")
        parsed = rdata.parser.parse_data(raw)
        encoding = encoding or parsed.extra.encoding or "utf-8"
        convert = rdata.conversion.SimpleConverter(classes, default_encoding=encoding).convert
        is_workspace = parsed.object.info.type.name == "LIST"
        found = dict(_tables(parsed.object, convert)) if is_workspace else convert(parsed)
    objects = found if isinstance(found, Mapping) else {path.stem: found}
    frames = {str(k): v for k, v in objects.items() if isinstance(v, pd.DataFrame)}
    if not frames:
        raise DataError(f"{path.name!r} holds no data frame. In R, save as.data.frame(object).")
    name = access.choose(wanted, list(frames), "data frame")
    frames[name].attrs["notes"] = [f"Data frame {name!r}"]
    return frames[name]


def _tables(entry: Any, convert: Callable[[Any], Any]) -> Iterator[tuple[str, Any]]:
    """A workspace's data frames alone, as functions and fitted models may not convert."""
    while entry.info.type.name == "LIST":
        value, rest = entry.value
        is_list = value.info.type.name == "VEC" and value.attributes is not None
        if is_list and "data.frame" in convert(value.attributes).get("class", ()):
            yield convert(entry.tag), convert(value)
        entry = rest


def _floats(values: Any) -> Any:
    """R's NA is a signalling NaN, of which NumPy would warn in every sum."""
    numbers = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return np.where(np.isnan(numbers), np.nan, numbers)


def _moments(seconds: Any, attrs: Mapping[str, Any]) -> Any:
    moments = pd.DatetimeIndex(as_times(_floats(seconds), "1970-01-01"), tz="UTC")
    return moments.tz_convert(str(attrs.get("tzone", [""])[0]) or "UTC").array


def _clock_readings(parts: Mapping[str, Any], _: object) -> Any:
    """What strptime gives: years from 1900, and months from 0."""
    year, month, *rest = (_floats(parts[k]) for k in ("year", "mon", "mday", "hour", "min", "sec"))
    units = "year", "month", "day", "hour", "minute", "second"
    readings = pd.DataFrame(dict(zip(units, [year + 1900, month + 1, *rest], strict=True)))
    return pd.to_datetime(readings, errors="coerce").array


def _long_integers(doubles: Any, _: object) -> Any:
    """data.table reads long ids as these: integers in the bytes of doubles, the least being NA."""
    numbers = np.asarray(doubles, dtype=float).view(np.int64)
    return pd.arrays.IntegerArray(numbers, numbers == np.iinfo(np.int64).min)


def _factor(codes: Any, attrs: Mapping[str, Any]) -> Any:
    """NA may be one of the levels, which pandas does not allow."""
    place, levels = pd.factorize(np.array([None, *attrs.get("levels", ())], dtype=object))
    return pd.Categorical.from_codes(place[np.ma.filled(codes, 0)], pd.Index(map(str, levels)))


def _labelled(value_labels: bool, values: Any, attrs: Mapping[str, Any]) -> Any:
    """A column that haven read from SPSS or Stata, which may have missing codes of its own."""
    codes = pd.Series(_column(values))
    codes = codes.mask(codes.isin(attrs.get("na_values", ())))
    if "na_range" in attrs:
        codes = codes.mask(codes.between(*attrs["na_range"]))
    if not value_labels or "labels" not in attrs:
        return codes.array
    labels = attrs["labels"]
    meanings = dict(zip(labels.values, map(str, labels["dim_0"].values), strict=True))
    return with_labels(codes.to_frame("codes"), {"codes": meanings})["codes"].array


def _frame(vectors: Mapping[str, Any], attrs: Mapping[str, Any]) -> pd.DataFrame:
    if len(vectors) < len(attrs["names"]):
        raise DataError("A data frame repeats a column's name. In R, rename it with make.unique.")
    columns: dict[str, Any] = {}
    for name, vector in vectors.items():
        if getattr(vector, "ndim", 1) == 2:  # such as Surv(time, status)
            matrix = vector.to_pandas() if hasattr(vector, "to_pandas") else pd.DataFrame(vector)
            columns |= {f"{name}.{part}": _column(v.to_numpy()) for part, v in matrix.items()}
        else:
            columns[str(name)] = _column(vector.values if hasattr(vector, "dims") else vector)
    frame, rows = pd.DataFrame(columns), attrs["row.names"]
    return with_row_names(frame, pd.Index(rows.tolist())) if rows.dtype.kind in "UO" else frame


def _column(vector: Any) -> Any:
    kind = vector.dtype.kind if isinstance(vector, np.ndarray) else ""
    if kind == "b" and np.ma.is_masked(vector):
        return pd.arrays.BooleanArray(vector.data, vector.mask)
    return _floats(vector) if kind == "f" else pd.Series(vector).array
