"""The tables that data are written to: a row for each subject, or a row for each gap."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.errors import DataError
from gaptools._data.columns import Reading, Source
from gaptools._data.contents import Contents
from gaptools._data.covariates import Covariates, Variable
from gaptools._data.design import clustered, weighted
from gaptools._data.layouts.rules import Ending, finish
from gaptools._data.layouts.wide import read_columns, wide_series

_STEMS = {"gaps": "gap", "times": "time", "events": "event"}
_ENDING = ("competing", "followup", "followup_observed")
# Plain "weight" and "cluster" are left to covariates, as in the tables that users have stored.
WEIGHT, CLUSTER = "gaptools_weight", "gaptools_cluster"
_SINGLE = (*_ENDING, WEIGHT, CLUSTER)
_PREFIX = "covariate_"
_BY_GAP = re.compile(r"gaptools_gap\d+_(?P<name>.*)")
_RESERVED = re.compile(rf"({_PREFIX})*((gap|time|event)\d+|{'|'.join(_SINGLE)}|{_BY_GAP.pattern})")


def _is_reserved(name: Hashable) -> bool:
    return isinstance(name, str) and _RESERVED.fullmatch(name) is not None


def to_frame(contents: Contents) -> pd.DataFrame:
    """Our own columns, then the covariates, with a prefix on any that has a name of ours."""
    arrays = contents.arrays
    columns: dict[Hashable, Any] = {}
    for key, stem in _STEMS.items():
        columns |= {f"{stem}{k + 1}": row for k, row in enumerate(contents.table.get(key, ()))}
    columns |= {key: arrays[key] for key in _ENDING if key in arrays}
    if contents.is_series and not arrays["competing"].any():
        del columns["competing"]
    columns |= _sampling_design(contents)
    for variable in contents.episode_covariates.variables:
        values, begun = variable.to_series(), contents.gaps_begun()
        for k in range(len(contents.names)):
            rows = np.where(begun > k, contents.episode_rows(np.arange(contents.size), k), -1)
            columns[f"gaptools_gap{k + 1}_{variable.name}"] = values.reindex(rows).array
    covariates = contents.covariates.to_frame(contents.size)
    for name, series in covariates.items():
        columns[f"{_PREFIX}{name}" if _is_reserved(name) else name] = series.array
    frame = pd.DataFrame(columns, index=covariates.index, copy=True)
    frame.attrs = {"names": list(contents.names), "unit": contents.unit}
    return frame


def _sampling_design(contents: Contents) -> dict[Hashable, Any]:
    columns: dict[Hashable, Any] = {}
    if "weights" in contents.arrays:
        columns[WEIGHT] = contents.arrays["weights"]
    if "clusters" in contents.arrays:
        columns[CLUSTER] = pd.Series(contents.cluster_labels).array[contents.arrays["clusters"]]
    return columns


def to_long(contents: Contents) -> pd.DataFrame:
    """A row for each gap begun. A covariate whose name is taken gets a prefix."""
    rows, covariates = contents.episodes(), contents.covariates.to_frame(contents.size)
    # A subject drawn twice into a resample is two subjects, which one id would merge.
    ids = covariates.index if covariates.index.is_unique else pd.RangeIndex(contents.size)
    columns: dict[Hashable, Any] = {
        "id": ids[rows.subject],
        "episode": rows.number + 1,
        "start": rows.start,
        "stop": rows.stop,
        "gap": rows.gap,
        "event": rows.event,
        "competing": contents.arrays["competing"][rows.subject] & ~rows.event,
    }
    design = {name: each[rows.subject] for name, each in _sampling_design(contents).items()}
    by_episode = contents.episode_covariates.to_frame(len(rows.gap))
    for name, series in [*covariates.iloc[rows.subject].items(), *by_episode.items()]:
        while name in columns or name in design:
            name = f"{_PREFIX}{name}"
        columns[name] = series.array
    return pd.DataFrame(columns | design, copy=True)


def from_frame(frame: pd.DataFrame, names: Sequence[str] | None, unit: str | None) -> Contents:
    """The inverse of ``to_frame``."""
    width = 0
    while f"gap{width + 1}" in frame.columns:
        width += 1
    if width == 0:
        raise DataError(
            "from_frame reads the table that to_frame writes, with the columns gap1 and event1. "
            "For your own, use from_gaps, from_times, from_dates, from_long or from_events."
        )
    gaps, times, events = ([f"{stem}{k + 1}" for k in range(width)] for stem in _STEMS.values())
    by_gap = {name: found for name in frame if (found := _BY_GAP.fullmatch(str(name)))}
    own = [*gaps, *times, *events, *_SINGLE, *by_gap]
    covariates = frame.drop(columns=own, errors="ignore").rename(
        columns=lambda name: name.removeprefix(_PREFIX) if _is_reserved(name) else name
    )
    if names is None:
        stored = frame.attrs.get("names", ())
        names = stored if len(stored) == width else [f"gap {k + 1}" for k in range(width)]
    source = Source(frame, Reading(unit=unit or frame.attrs.get("unit")))
    stages = read_columns(source, "gaps", gaps, events)
    competing, followup, observed = (key if key in frame.columns else None for key in _ENDING)
    ending = Ending.of(source, "error", followup, observed, competing)
    contents = wide_series(source, "gaps", stages, ending._replace(closes=False))
    contents = finish(source, contents, covariates, names)
    if frame.index.name is not None:
        ids = Variable.of(frame.index.to_series())
        contents = contents._replace(covariates=Covariates(contents.covariates.variables, ids))
    if by_gap:
        names_found = dict.fromkeys(found["name"] for found in by_gap.values())
        table = pd.DataFrame({name: _stacked(source, contents, name) for name in names_found})
        contents = contents._replace(episode_covariates=Covariates.of(table))
    contents = weighted(contents, frame[WEIGHT]) if WEIGHT in frame else contents
    return clustered(contents, frame[CLUSTER]) if CLUSTER in frame else contents


def _stacked(source: Source, contents: Contents, name: str) -> "pd.Series[Any]":
    """An episode covariate with a row for each gap begun, from its column for each gap."""
    rows, width = contents.episodes(), len(contents.names)
    table = source.table([f"gaptools_gap{k + 1}_{name}" for k in range(width)], "frame")
    stacked = pd.concat([series for _, series in table.items()], ignore_index=True)
    return stacked.take(rows.number * contents.size + rows.subject).infer_objects()
