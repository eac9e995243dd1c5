"""Data as built-in types, so that a pickle opens with any NumPy, pandas or later gaptools."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptools._base.errors import DataError
from gaptools._data.contents import Contents, Ragged
from gaptools._data.covariates import Covariates, Variable

# Format 2 adds weights, clusters and ragged series, which a reader of format 1 would ignore.
FORMAT = 2


def _pack(array: NDArray[Any]) -> tuple[str, tuple[int, ...], bytes]:
    return array.dtype.str, array.shape, array.tobytes()


def _unpack(dtype: str, shape: tuple[int, ...], content: bytes) -> NDArray[Any]:
    return np.frombuffer(content, dtype).reshape(shape).astype(np.dtype(dtype).newbyteorder("="))


def stored(contents: Contents) -> dict[str, Any]:
    """What a pickle holds."""
    ragged, described = contents.ragged, (contents.covariates.ids, *contents.covariates.variables)
    flat = {} if ragged is None else ragged.rows | {"counts": ragged.counts}
    ids, *variables = (v and v._asdict() | {"values": _pack(v.values)} for v in described)
    return contents._asdict() | {
        "format": FORMAT,
        "arrays": {key: _pack(array) for key, array in contents.arrays.items()},
        "covariates": {"variables": variables, "ids": ids},
        "ragged": {key: _pack(array) for key, array in flat.items()},
        "row_labels": None,
    }


def restored(state: dict[str, Any]) -> Contents:
    """The inverse of ``stored``, for every format so far."""
    if state.get("format") not in (1, FORMAT):
        raise DataError(
            f"These data were stored in format {state.get('format')}, and this release of "
            f"gaptools reads formats up to {FORMAT}. Upgrade gaptools to open them."
        )
    described = state["covariates"]["ids"], *state["covariates"]["variables"]
    ids, *variables = (v and Variable(**v | {"values": _unpack(*v["values"])}) for v in described)
    flat = {key: _unpack(*packed) for key, packed in state.get("ragged", {}).items()}
    return Contents(**{key: state[key] for key in Contents._fields if key in state})._replace(
        arrays={key: _unpack(*packed) for key, packed in state["arrays"].items()},
        covariates=Covariates(tuple(variables), ids),
        ragged=Ragged(flat.pop("counts"), flat, len(state["names"])) if flat else None,
    )
