"""Data as built-in types, so that a pickle opens with any NumPy, pandas or later gaptools."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptools._base.errors import DataError
from gaptools._data.contents import Contents, Ragged
from gaptools._data.covariates import Covariates, Variable

# Format 2 adds weights, clusters and ragged series, and format 3 episode covariates. An earlier
# release would ignore what it does not know, so the number tells it to refuse.
FORMAT = 3


def _pack(array: NDArray[Any]) -> tuple[str, tuple[int, ...], bytes]:
    return array.dtype.str, array.shape, array.tobytes()


def _unpack(dtype: str, shape: tuple[int, ...], content: bytes) -> NDArray[Any]:
    return np.frombuffer(content, dtype).reshape(shape).astype(np.dtype(dtype).newbyteorder("="))


def _pack_covariates(covariates: Covariates) -> dict[str, Any]:
    described = covariates.ids, *covariates.variables
    ids, *variables = (v and v._asdict() | {"values": _pack(v.values)} for v in described)
    return {"variables": variables, "ids": ids}


def _unpack_covariates(packed: dict[str, Any]) -> Covariates:
    described = packed["ids"], *packed["variables"]
    ids, *variables = (v and Variable(**v | {"values": _unpack(*v["values"])}) for v in described)
    return Covariates(tuple(variables), ids)


def stored(contents: Contents) -> dict[str, Any]:
    """What a pickle holds."""
    ragged = contents.ragged
    flat = {} if ragged is None else ragged.rows | {"counts": ragged.counts}
    return contents._asdict() | {
        "format": FORMAT if contents.episode_covariates.variables else 2,
        "arrays": {key: _pack(array) for key, array in contents.arrays.items()},
        "covariates": _pack_covariates(contents.covariates),
        "episode_covariates": _pack_covariates(contents.episode_covariates),
        "ragged": {key: _pack(array) for key, array in flat.items()},
        "row_labels": None,
    }


def restored(state: dict[str, Any]) -> Contents:
    """The inverse of ``stored``, for every format so far."""
    if state.get("format") not in range(1, FORMAT + 1):
        problem = f"These data have format {state.get('format')}, which this release cannot read"
        raise DataError(f"{problem}. Upgrade gaptools to open them.")
    flat = {key: _unpack(*packed) for key, packed in state.get("ragged", {}).items()}
    fields = {key: state[key] for key in Contents._fields if key in state}
    fields |= {key: _unpack_covariates(fields[key]) for key in fields if key.endswith("covariates")}
    return Contents(**fields)._replace(
        arrays={key: _unpack(*packed) for key, packed in state["arrays"].items()},
        ragged=Ragged(flat.pop("counts"), flat, len(state["names"])) if flat else None,
    )
