"""Limits on memory and time: work is cut into blocks, and what cannot be is refused beforehand."""

from collections.abc import Iterator

from gaptools._base.errors import DataError

BLOCK_CELLS = 2_000_000
MAX_CELLS = 250_000_000
MAX_WEIGHTS = 10**10  # about five minutes
ROUND_THE_TIMES = "Round the times (to whole days, say), so that subjects share them."


def blocks(length: int, cells_each: int, cells: int = BLOCK_CELLS) -> Iterator[slice]:
    """Cut ``range(length)`` into slices that hold about ``cells`` numbers at a time."""
    size = max(1, cells // max(1, cells_each))
    for start in range(0, length, size):
        yield slice(start, min(start + size, length))


def refuse_if_too_large(cells: int, what: str, way_out: str, limit: int = MAX_CELLS) -> None:
    """Raise before ``what`` allocates more than ``limit`` numbers."""
    if cells > limit:
        raise DataError(
            f"{what} needs {cells:,} numbers ({cells * 8 / 1e9:,.1f} GB), "
            f"and the limit is {limit:,}. {way_out}"
        )


def refuse_if_too_long(weights: int, what: str, way_out: str) -> None:
    """Raise before ``what`` sets out to look up more censoring weights than the limit."""
    if weights > MAX_WEIGHTS:
        raise DataError(
            f"{what} needs {weights:,} weights, and the limit is {MAX_WEIGHTS:,}. {way_out}"
        )
