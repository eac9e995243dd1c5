"""The files of Stata, SAS and SPSS."""

from pathlib import Path

import numpy as np
import pandas as pd

from gaptools._data.files.access import check_size, optional_library, reading

# pandas reads SAS files too, but turns a transport file's zeros into 5e-79 and leaves its
# dates as numbers.
_READSTAT = {
    ".sas7bdat": ("read_sas7bdat", "sas", "a SAS file"),
    ".xpt": ("read_xport", "sas", "a SAS transport file"),
    ".sav": ("read_sav", "spss", "an SPSS file"),
    ".zsav": ("read_sav", "spss", "an SPSS file"),
    ".por": ("read_por", "spss", "an SPSS portable file"),
}
SUFFIXES = (".dta", *_READSTAT)


def read_statistical(path: Path, encoding: str | None, value_labels: bool) -> pd.DataFrame:
    """The data, with the file's own missing values missing."""
    suffix = path.suffix.lower()
    if suffix == ".dta":
        return _read_stata(path, value_labels)
    function, extra, kind = _READSTAT[suffix]
    pyreadstat = optional_library("pyreadstat", extra, kind)
    read = getattr(pyreadstat, function)
    options: dict[str, object] = {} if encoding is None else {"encoding": encoding}
    with reading(path, kind):
        _, about = read(str(path), metadataonly=True, **options)
        check_size(8 * (about.number_rows or 0) * about.number_columns, "Unpacked, the file")
        if extra == "spss":
            options["apply_value_formats"] = value_labels
        frame: pd.DataFrame = read(str(path), **options)[0]
    return frame


def _read_stata(path: Path, value_labels: bool) -> pd.DataFrame:
    with reading(path, "a Stata file"), path.open("rb") as file:
        frame = pd.read_stata(file, convert_categoricals=value_labels, order_categoricals=False)
    for name in frame.columns[frame.dtypes == np.float32]:
        # Stata's default type holds 1.1 as 1.10000002, which would break ties with other columns.
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return frame
