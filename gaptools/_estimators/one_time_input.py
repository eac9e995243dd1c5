"""The arguments of a fit to one time, read as data with weights and entry times."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds
from gaptools._data import GapData, OnMissing, single_time
from gaptools._estimators.checks import refuse_competing
from gaptools._results.grid import read_times


def read_one_time(
    time: Any, event: Any, codes: Any, missing: OnMissing, weights: Any = None, entry: Any = None
) -> tuple[GapData, list[float] | None]:
    """Data for a first gap, and the entry times as a list, which any release can unpickle."""
    if isinstance(time, GapData):
        if event is not None or codes is not None:
            raise DataError("GapData hold their own events. Leave out event and event_codes.")
        refuse_competing(time, "The survival curve of the first gap", events=1)
        if weights is not None and time.weights is not None:
            raise DataError("These data have weights already. Replace them with with_weights.")
        data = time
    else:
        data = single_time(time, event, event_codes=codes, missing=missing)
        weights, entry = (_of_those_kept(each, time, event, data) for each in (weights, entry))
    if weights is not None:
        data = data.with_weights(weights)
    return data, None if entry is None else _read_entry(entry, data).tolist()


def _of_those_kept(values: Any, time: Any, event: Any, data: GapData) -> Any:
    """The values of the subjects whom ``missing="drop"`` left in."""
    for other in (time, event):
        both = isinstance(values, pd.Series) and isinstance(other, pd.Series)
        if both and not values.index.equals(other.index):
            raise DataError("weights and entry must have the same index as the times.")
    if values is None or not data.dropped:
        return values.to_numpy() if isinstance(values, pd.Series) else values
    kept = pd.notna(np.asarray(time)) & (event is None or pd.notna(np.asarray(event)))
    if np.shape(values) != kept.shape or kept.sum() != len(data):
        raise DataError(
            "weights and entry need one value for each time. Remove the rows with missing "
            "values from all of them first."
        )
    return np.asarray(values)[kept]


def _read_entry(entry: ArrayLike, data: GapData) -> Floats:
    entered, time = read_times("entry", entry), data._first(1).times[:, 0]
    if entered.shape != time.shape:
        raise DataError(f"entry must hold one time for each of the {len(time):,} subjects.")
    if len(late := np.flatnonzero((entered > 0) & ~exceeds(time, entered))):
        raise DataError(
            f"{len(late):,} subjects do not enter before their time (the first in rows "
            f"{late[:5].tolist()}), so they are never at risk. Correct them, or leave them out."
        )
    return entered
