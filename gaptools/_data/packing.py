"""Arrays as built-in types, since the pickles of one NumPy release may not open in another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Packed = tuple[str, tuple[int, ...], bytes]


def pack(array: NDArray[Any]) -> Packed:
    """The type with its byte order, the shape, and the bytes."""
    return array.dtype.str, array.shape, array.tobytes()


def unpack(packed: Packed) -> NDArray[Any]:
    """The inverse of ``pack``, in this computer's byte order."""
    dtype, shape, content = packed
    return np.frombuffer(content, dtype).reshape(shape).astype(np.dtype(dtype).newbyteorder("="))
