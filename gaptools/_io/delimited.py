"""Text files: CSV, TSV, and what R's write.table writes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from gaptools._base.errors import DataError, warn
from gaptools._io.cells import ROW_NAMES, SAMPLE_ROWS, Row, cut_out_table
from gaptools._io.encodings import choose_encoding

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
        mark, whole = separator or names["separator"] or " ", "".join(chain(sample, lines))
        if as_csv := _from_write_table(whole, mark, names["separator"] == mark == " "):
            separator, whole = mark, as_csv
        lines = _lines_of(whole)
        sample = list(islice(lines, SAMPLE_ROWS))
    separator = separator or _find_separator(sample)
    how = f"Encoding {encoding}, separator {separator!r}"
    return cut_out_table(_rows(chain(sample, lines), separator), header_row, how), separator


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


def _lines_of(text: str) -> Iterator[str]:
    """The lines, one at a time."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _from_write_table(text: str, separator: str, is_certain: bool) -> str | None:
    """Text under a header of quoted names, quoted as CSV is; or None if R did not write it so.

    write.table gives row names no name, puts a backslash before a quote, and leaves times bare.
    """
    plain = text.replace('\\"', '""')
    spare, first = _spare_fields(plain, separator)
    if separator == " " and spare != {0}:
        joined = _QUOTED_OR_MOMENT.sub(lambda m: f'"{m[1]}"' if m[1] else m[0], plain)
        fewer = _spare_fields(joined, separator)[0]
        is_open = (spare, fewer) == ({1}, {0}) and all(re.fullmatch(r"[1-9]\d*", n) for n in first)
        if is_open and _starts_with_names(plain, separator, first):
            warn(
                "Each row's first field was read as its row name, and a date and the time after "
                "it as two columns. If they are one, write the file with sep='\\t'.",
                UserWarning,
            )
        else:
            plain, spare = joined, fewer
    if spare == {1} and _starts_with_names(plain, separator, first):
        return f'"{ROW_NAMES}"{separator}{plain}'
    return plain if is_certain or (plain != text and not _is_csv(text, separator)) else None


def _spare_fields(text: str, separator: str) -> tuple[set[int], list[str]]:
    """By how many fields the first rows exceed the header, and the first field of each."""
    try:
        reader = csv.reader(filter(str.strip, _lines_of(text)), delimiter=separator)
        header, *rows = islice(reader, SAMPLE_ROWS // 2)
    except csv.Error:
        return set(), []
    return {len(row) - len(header) for row in rows}, [row[0] for row in rows]


def _starts_with_names(text: str, separator: str, first: list[str]) -> bool:
    line = next(islice(_lines_of(text), 1, None)).rstrip("\n")
    return line.startswith('"') and not line.endswith(separator) and len(set(first)) == len(first)


def _is_csv(text: str, separator: str) -> bool:
    try:
        for _ in csv.reader(_lines_of(text), delimiter=separator, strict=True):
            pass
    except csv.Error:
        return False
    return True
