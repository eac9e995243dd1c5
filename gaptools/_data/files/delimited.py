"""Text files: CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from gaptools._base.errors import DataError
from gaptools._data.files.cells import ROW_NAMES, SAMPLE_ROWS, Row, cut_out_table
from gaptools._data.files.encodings import choose_encoding

# At a draw the earlier wins, since commas also occur inside numbers and names.
_SEPARATORS = "\t;|,"
_QUOTED_NAMES = re.compile(r'"[^"]*"(?:(?P<separator>[ \t;|,])"[^"]*")*\s*')
_QUOTED_OR_MOMENT = re.compile(r'"[^"]*"|(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d[.\d]*)')


def read_delimited(
    path: Path, encoding: str | None, separator: str | None, header_row: int | None
) -> tuple[pd.DataFrame, str]:
    """The table, and the separator with which it was read."""
    if separator is not None and (not isinstance(separator, str) or len(separator) != 1):
        raise DataError(f"separator must be one character, such as ';', not {separator!r}.")
    raw = path.read_bytes()
    encoding = choose_encoding(raw, encoding)
    text = io.TextIOWrapper(io.BytesIO(raw), encoding=encoding, newline=None)
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    lines: Iterator[str] = (line.replace("\0", "").strip("\ufeff\x1a") for line in text)
    sample = list(islice(lines, SAMPLE_ROWS))
    if sample and (hint := re.fullmatch(r'"?sep=(.)"?\W*', sample[0], re.IGNORECASE)):
        separator, sample[0] = separator or hint[1], "\n"
    if sample and (names := _QUOTED_NAMES.fullmatch(sample[0])):
        mark = separator or names["separator"] or " "
        # R's write.table has no name for row names, and quotes in a way of its own.
        requoted = partial(_as_csv_quotes, separator=mark)
        named = _has_row_names(list(map(requoted, sample)), mark)
        if (
            named
            or names["separator"] == mark == " "
            or _needs_backslashes(raw.decode(encoding), mark)
        ):
            separator, sample, lines = mark, list(map(requoted, sample)), map(requoted, lines)
            sample[0] = f'"{ROW_NAMES}"{mark}{sample[0]}' if named else sample[0]
    separator = separator or _find_separator(sample)
    how = f"Encoding {encoding}, separator {separator!r}"
    return cut_out_table(_rows(chain(sample, lines), separator), header_row, how), separator


def _as_csv_quotes(line: str, separator: str) -> str:
    """R puts a backslash before a quotation mark, and no quotes round a date with its time."""
    line = line.replace('\\"', '""')
    if separator != " " or ":" not in line:
        return line
    return _QUOTED_OR_MOMENT.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], line)


def _needs_backslashes(text: str, separator: str) -> bool:
    """Whether a backslash stands before a quotation mark in a file that is no valid CSV."""
    try:
        if '\\"' in text:
            deque(_rows(io.StringIO(text.strip("\ufeff\x1a"), newline=None), separator), maxlen=0)
    except DataError:
        return True
    return False


def _has_row_names(sample: list[str], separator: str) -> bool:
    """Whether each row has one field more than the header, and starts with a name of its own."""
    try:
        header, *rows = csv.reader(filter(str.strip, sample), delimiter=separator)
    except csv.Error:
        return False
    rows = rows[: SAMPLE_ROWS // 2]
    return (
        {len(row) for row in rows} == {len(header) + 1}
        and sample[1].startswith('"')
        and not sample[1].rstrip("\n").endswith(separator)
        and len({row[0] for row in rows}) == len(rows)
    )


def _find_separator(sample: list[str]) -> str:
    """The separator that cuts most lines into the same number of fields."""
    sample = [line for line in sample if line.strip()]

    def agreeing(separator: str) -> int:
        try:
            rows = list(csv.reader(sample, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(_SEPARATORS, key=agreeing)
    return " " if agreeing(best) < 2 and agreeing(" ") > max(1, len(sample) / 2) else best


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"The row that starts on line {number} cannot be read ({error}). Look for a quotation "
            'mark that is never closed; one inside a quoted value is written twice ("").'
        ) from None
