"""The table that data are written to, and read back from."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from gaptools._base.errors import DataError
from gaptools._data.columns import Reading, Source
from gaptools._data.contents import Contents
from gaptools._data.design import clustered, weighted
from gaptools._data.layouts.rules import Ending
from gaptools._data.layouts.wide import read_columns, wide_series

_STEMS = {"gaps": "gap", "times": "time", "events": "event"}
_ENDING = ("followup", "followup_observed", "competing")
# Plain "weight" and "cluster" are left to covariates, as in the tables that users have stored.
WEIGHT, CLUSTER = "gaptools_weight", "gaptools_cluster"
_SINGLE = ("competing", "followup", "followup_observed", WEIGHT, CLUSTER)
_PREFIX = "covariate_"
_RESERVED = re.compile(rf"({_PREFIX})*((gap|time|event)\d+|{'|'.join(_SINGLE)})")


def _is_reserved(name: Hashable) -> bool:
    return isinstance(name, str) and _RESERVED.fullmatch(name) is not None


def to_frame(contents: Contents) -> pd.DataFrame:
    """Our own columns, then the covariates, with a prefix on any that has a name of ours."""
    arrays = contents.arrays
    columns: dict[Hashable, Any] = {}
    for key, stem in _STEMS.items():
        columns |= {f"{stem}{k + 1}": row for k, row in enumerate(contents.table.get(key, ()))}
    columns |= {key: arrays[key] for key in _SINGLE if key in arrays}
    if contents.is_series and not arrays["competing"].any():
        del columns["competing"]
    if "weights" in arrays:
        columns[WEIGHT] = arrays["weights"]
    if "clusters" in arrays:
        columns[CLUSTER] = pd.Series(contents.cluster_labels).array[arrays["clusters"]]
    covariates = contents.covariates.to_frame(contents.size)
    for name, series in covariates.items():
        columns[f"{_PREFIX}{name}" if _is_reserved(name) else name] = series.array
    frame = pd.DataFrame(columns, index=covariates.index, copy=True)
    frame.attrs = {"names": list(contents.names), "unit": contents.unit}
    return frame


def from_frame(frame: pd.DataFrame, names: Sequence[str] | None, unit: str | None) -> Contents:
    """The inverse of ``to_frame``."""
    width = 0
    while f"gap{width + 1}" in frame.columns:
        width += 1
    if width == 0:
        raise DataError(
            "from_frame reads the table that to_frame writes, with columns gap1, event1, and so "
            "on. For a table of your own, name its columns: GapData.from_gaps([...], [...], "
            "frame=table), or use from_times, from_dates, from_long or from_events."
        )
    gaps, times, events = ([f"{stem}{k + 1}" for k in range(width)] for stem in _STEMS.values())
    covariates = frame.drop(columns=[*gaps, *times, *events, *_SINGLE], errors="ignore").rename(
        columns=lambda name: name.removeprefix(_PREFIX) if _is_reserved(name) else name
    )
    if names is None:
        stored = frame.attrs.get("names", ())
        names = stored if len(stored) == width else [f"gap {k + 1}" for k in range(width)]
    source = Source(frame, Reading(unit=unit or frame.attrs.get("unit")))
    stages = read_columns(source, "gaps", gaps, events)
    followup, observed, competing = (key if key in frame.columns else None for key in _ENDING)
    ending = Ending.of(source, "error", followup, observed, competing)
    contents = wide_series(source, "gaps", stages, ending._replace(closes=False), covariates, names)
    if frame.index.name is not None:
        described = contents.covariates.with_ids(frame.index.to_series())
        contents = contents._replace(covariates=described)
    contents = weighted(contents, frame[WEIGHT]) if WEIGHT in frame else contents
    return clustered(contents, frame[CLUSTER]) if CLUSTER in frame else contents
