"""How subjects were sampled: their weights and their clusters."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._data.contents import Contents
from gaptools._data.covariates import Variable
from gaptools._data.wording import check_choice, listing
from gaptools._diagnostics.smoothing import check_smoothing


def _by_subject(given: "pd.Series[Any]", contents: Contents, what: str) -> Any:
    """A Series in the order of the subjects, or a refusal if its index leaves that unclear."""
    index, ids, labels = given.index, contents.covariates.ids, contents.row_labels
    known = labels if ids is None else pd.Index(ids.to_series())
    if any(index.equals(other) for other in (known, labels) if other is not None):
        return given
    has_every_id = ids is not None and index.is_unique and known.isin(index).all()
    if index.equals(pd.RangeIndex(len(index))) and index.name is None:
        if not has_every_id:
            return given
    elif has_every_id:
        return given.loc[known]
    elif known is None and index.is_monotonic_increasing:
        return given
    raise DataError(
        f"{what} are a Series whose index ({listing(index, 3)}) does not show which subject each "
        "value belongs to. Make them a covariate and give its name; or, if they are in the order "
        "of the data, pass .to_numpy()."
    )


def _one_each(given: Any, contents: Contents, what: str) -> "pd.Series[Any]":
    """A covariate by its name, or else the values themselves; one for each subject."""
    given = _by_subject(given, contents, what) if isinstance(given, pd.Series) else given
    shape = (len(given),) if isinstance(given, list | tuple) else np.shape(given)
    if isinstance(given, str):
        values = contents.covariates.named(given).to_series()
    elif shape == (contents.size,):
        is_kept = isinstance(given, pd.Series | list | tuple | np.ma.MaskedArray)
        values = pd.Series(given if is_kept else np.asarray(given))
    else:
        raise DataError(
            f"{what} must be a covariate's name, or hold one value for each of the "
            f"{contents.size:,} subjects, but they have shape {shape}."
        )
    if values.isna().any():
        raise DataError(
            f"{what} are missing {contents.where(np.flatnonzero(values.isna()))}. Fill them in, "
            "or leave those subjects out with data.take."
        )
    return values


def _numbers(given: Any, contents: Contents, what: str) -> Floats:
    values = _one_each(given, contents, what).infer_objects()
    if values.dtype.kind not in "biuf":
        raise DataError(f"{what} must be numbers, not {values.dtype}.")
    numbers = values.to_numpy(dtype=float, copy=True)
    if len(infinite := np.flatnonzero(np.isinf(numbers))):
        raise DataError(f"{what} are infinite {contents.where(infinite)}.")
    return numbers


def weighted(contents: Contents, given: Any) -> Contents:
    """With sampling weights: none negative, and not all zero."""
    weights = _numbers(given, contents, "The weights")
    if (weights < 0).any():
        raise DataError(
            f"The weights are negative {contents.where(np.flatnonzero(weights < 0))}. "
            "A weight is how many people a subject stands for: zero or more."
        )
    if not weights.any():
        raise DataError("The weights are all zero, so no subject counts.")
    return contents._replace(arrays=contents.arrays | {"weights": weights})


def clustered(contents: Contents, given: Any) -> Contents:
    """With each subject's place among the clusters' labels, and those labels."""
    _, places, labels, _ = Variable.of(_one_each(given, contents, "The clusters").astype(object))
    arrays = contents.arrays | {"clusters": places.astype(np.intp)}
    return contents._replace(arrays=arrays, cluster_labels=tuple(labels or ()))


def near(contents: Contents, name: str, value: float, bandwidth: float, kernel: str) -> Contents:
    """With the weights multiplied by K((z - value) / bandwidth), for the covariate z."""
    check_choice("kernel", kernel, ("gaussian", "epanechnikov"))
    if not (isinstance(bandwidth, Real) and 0 < bandwidth < np.inf):
        raise DataError(f"bandwidth must be one positive number, not {bandwidth!r}.")
    if not (isinstance(value, Real) and np.isfinite(value)):
        raise DataError(f"value must be one finite number, not {value!r}.")
    z = _numbers(name, contents, f"The values of {name!r}")
    u, prior = (z - value) / bandwidth, contents.arrays.get("weights", 1.0)
    weights = prior * (np.exp(-(u**2) / 2) if kernel == "gaussian" else np.maximum(1 - u**2, 0))
    if not weights.any():
        raise DataError(
            f"No subject has {name!r} near {value:g}. Choose a value inside its range, or a "
            "larger bandwidth."
        )
    table = contents.ragged.first(2) if contents.ragged else contents.arrays
    durations = table["gaps" if contents.is_series else "times"][:2]
    outcomes = zip(durations, table["events"][:2], strict=True)
    check_smoothing(name, z, value, bandwidth, weights, prior, outcomes)
    return weighted(contents, weights)
