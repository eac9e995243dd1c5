"""What is checked before a file is read: that it is local, not too large, and of a known kind."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from gaptools._base.errors import DataError

MAX_BYTES = 1_000_000_000

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed (or an R data file). Unpack it, or export it as CSV",
    b"%PDF": "a PDF. Ask for the data as CSV or .xlsx",
    b"PAR1": "a Parquet file. Read it with pandas or Polars, whose frames GapData accepts",
    b"<!doctype": "a web page. Save the table as .xlsx or CSV",
    b"<html": "a web page. Save the table as .xlsx or CSV",
    b"<?xml": "XML. Save the table as .xlsx or CSV",
}


def local_file(path: str | PathLike[str]) -> Path:
    """The path of a file on this computer that is small enough to read."""
    if not isinstance(path, str | PathLike):
        raise DataError(f"path must be the name of a file, not a {type(path).__name__}.")
    if isinstance(path, str) and re.match(r"\s*[a-z][a-z0-9+.-]+://", path, re.IGNORECASE):
        raise DataError("read_table reads local files, not URLs. Download the file first.")
    file = Path(path).expanduser()
    size = file.stat().st_size
    if not file.is_file():
        raise DataError(f"{str(file)!r} is not a file. Give the path of the table itself.")
    if size == 0:
        raise DataError("The file is empty.")
    check_size(size, "The file")
    return file


def check_size(size: int, what: str) -> None:
    """Refuse what would exhaust memory, before any of it is read."""
    if size > MAX_BYTES:
        raise DataError(
            f"{what} takes {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB. "
            "Export only the columns that you need, or read them with pandas or Polars, whose "
            "frames GapData accepts."
        )


def is_workbook(path: Path) -> bool:
    """Go by the first bytes, since exports often carry the wrong extension."""
    with path.open("rb") as file:
        start = file.read(64)
    for signature, kind in _FOREIGN.items():
        if start.startswith(signature) or start.lstrip().lower().startswith(signature):
            raise DataError(f"{path.name!r} is {kind}.")
    return start.startswith(b"PK\x03\x04")


def optional_library(module: str, extra: str, kind: str) -> Any:
    """Import a reader that is installed only on request."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"Reading {kind} needs {module}, from gaptools' extra {extra!r}. "
            f"Install it with: pip install {module}"
        ) from error


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Give one kind of error for a damaged file, on which each library fails in its own ways."""
    try:
        yield
    except (DataError, MemoryError, PermissionError):
        raise
    except Exception as error:
        raise DataError(
            f"{path.name!r} cannot be read as {kind} ({type(error).__name__}: {error}). It may be "
            "damaged or of another kind. Export it again, or save it as CSV."
        ) from error
