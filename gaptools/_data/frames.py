"""The table that data are written to, and read back from."""

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd

from gaptools._base.errors import DataError
from gaptools._data.subjects import Contents

_STEMS = {"gaps": "gap", "times": "time", "events": "event"}
_SINGLE = ("competing", "followup", "followup_observed")
_PREFIX = "covariate_"
_RESERVED = re.compile(rf"({_PREFIX})*((gap|time|event)\d+|{'|'.join(_SINGLE)})")


def _is_reserved(name: Hashable) -> bool:
    return isinstance(name, str) and _RESERVED.fullmatch(name) is not None


def to_frame(contents: Contents) -> pd.DataFrame:
    """Our own columns, then the covariates, with a prefix on any that has a name of ours."""
    arrays = contents.arrays
    columns: dict[Hashable, Any] = {}
    for key, stem in _STEMS.items():
        columns |= {f"{stem}{k + 1}": row for k, row in enumerate(arrays.get(key, ()))}
    columns |= {key: arrays[key] for key in _SINGLE if key in arrays}
    if "competing" in arrays and not arrays["competing"].any():
        del columns["competing"]
    covariates = contents.covariates.to_frame(arrays["times"].shape[1])
    for name, series in covariates.items():
        columns[f"{_PREFIX}{name}" if _is_reserved(name) else name] = series.array
    frame = pd.DataFrame(columns, index=covariates.index, copy=True)
    frame.attrs = {"names": list(contents.names), "unit": contents.unit}
    return frame


def arguments_of(frame: pd.DataFrame) -> dict[str, Any]:
    """The arguments of ``from_gaps`` that read a table written by ``to_frame``."""
    stages = 0
    while f"gap{stages + 1}" in frame.columns:
        stages += 1
    if stages == 0:
        raise DataError(
            "from_frame reads the table that to_frame writes, with columns gap1, event1, and so "
            "on. For a table of your own, name its columns: GapData.from_gaps([...], [...], "
            "frame=table), or use from_times, from_long or from_dates."
        )
    arguments: dict[str, Any] = {key: key for key in _SINGLE if key in frame.columns}
    for key in ("gaps", "events"):
        arguments[key] = [f"{_STEMS[key]}{k + 1}" for k in range(stages)]
    ours = {f"{stem}{k + 1}" for stem in _STEMS.values() for k in range(stages)} | set(_SINGLE)
    arguments["covariates"] = frame.loc[:, [name not in ours for name in frame.columns]].rename(
        columns=lambda name: name.removeprefix(_PREFIX) if _is_reserved(name) else name
    )
    names = frame.attrs.get("names", ())
    arguments["names"] = names if len(names) == stages else [f"gap {k + 1}" for k in range(stages)]
    arguments["unit"] = frame.attrs.get("unit")
    return arguments
