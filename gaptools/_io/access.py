"""What is checked before a file is read: that it is local, not too large, and of a known kind."""

import importlib
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, cast

from gaptools._base.errors import DataError
from gaptools._data.columns import find_name
from gaptools._data.wording import listing

MAX_BYTES = 1_000_000_000

OLD_EXCEL, ZIP, PARQUET = b"\xd0\xcf\x11\xe0", b"PK\x03\x04", b"PAR1\x15"

_FOREIGN = {
    b"\x1f\x8b": "compressed. Unpack it; or, if R saved it, end its name in .rds or .rda",
    b"ARROW1": "a Feather file. Read it with pandas or Polars, whose frames GapData accepts",
    b"%PDF": "a PDF. Ask for the data as CSV or .xlsx",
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


def first_bytes(path: Path) -> bytes:
    """These tell a file's kind better than its extension, which exports often get wrong."""
    with path.open("rb") as file:
        return file.read(64)


def refuse_foreign(path: Path) -> None:
    """Name what a file is, if it is no table that we read."""
    start = first_bytes(path)
    for signature, kind in _FOREIGN.items():
        if start.startswith(signature) or start.lstrip().lower().startswith(signature):
            raise DataError(f"{path.name!r} is {kind}.")


def choose(wanted: str | None, names: list[str], noun: str) -> str:
    """The sheet or data frame that was asked for, or the only one."""
    if wanted is None and len(names) > 1:
        raise DataError(
            f"The file has several {noun}s that may hold the data: {listing(names, 10)}. "
            f"Choose one, as in sheet={names[0]!r}."
        )
    return names[0 if wanted is None else find_name(wanted, names, noun)]


def optional_library(module: str, extra: str, kind: str) -> Any:
    """Import a reader that is installed only on request."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.split(".")[0].replace("_", "-")
        raise ImportError(
            f"Reading {kind} needs {package}, from gaptools' extra {extra!r}. "
            f"Install it with: pip install {package}"
        ) from error


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Give one kind of error for a damaged file, on which each library fails in its own ways."""
    try:
        yield
    except (DataError, MemoryError, PermissionError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        advice = "It may be damaged, password-locked or of another kind. Save it as .xlsx or CSV."
        if re.search("codec|character set|byte sequence|encoding|decoding", cause):
            advice = "Give the encoding of its text, such as encoding='cp1252' or encoding='utf-8'."
        raise DataError(f"{path.name!r} cannot be read as {kind} ({cause}). {advice}") from error


class _InThisThread(threading.local):
    """A warning filter's pattern, which matches nothing in a thread that has not set it."""

    match: Any = re.compile("(?!)").match


@contextmanager
def library_warnings(action: str, module: str, message: str = "") -> Iterator[None]:
    """Filter a library's warnings in this thread. ``catch_warnings`` would act on every thread."""
    pattern, filters = _InThisThread(), cast(list[Any], warnings.filters)
    pattern.match = re.compile(message).match
    filters.insert(0, entry := (action, pattern, UserWarning, re.compile(module), 0))
    try:
        yield
    finally:
        del pattern.match  # Another thread may have copied the filters meanwhile.
        with suppress(ValueError):
            filters.remove(entry)
