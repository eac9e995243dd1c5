"""A sheet of cells, and where in it the table lies."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.errors import DataError, warn
from gaptools._data.dates import date_parts
from gaptools._data.wording import listing
from gaptools._io.numbers import looks_numeric

SAMPLE_ROWS = 200
ROW_NAMES = "row names"
_CHUNK_ROWS = 20_000
_TOTALS = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average|median)\b.{0,12}", re.I)
_UNITS = re.compile(
    r"[(\[].*[)\]]|(in )?(days?|weeks?|months?|years?|hours?|yrs?|units?|kg|cm|mm|mg|[-%$€£])"
    r"|[dmy]{2,4}([-/.][dmy]{2,4}){2}",
    re.I,
)


class Row(NamedTuple):
    """The cells of one row that is not empty, and its number in the file, from 1."""

    number: int
    cells: Sequence[Any]


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty, or only spaces."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def filled(row: Row) -> list[Any]:
    """The cells that are not blank."""
    return [c.strip() if isinstance(c, str) else c for c in row.cells if not is_blank(c)]


def with_row_names(frame: pd.DataFrame, names: "pd.Index[Any]") -> pd.DataFrame:
    """R's row names become the index, unless they only count the rows."""
    counts = all(str(name) == str(number) for number, name in enumerate(names, start=1))
    return frame if counts else frame.set_axis(names.rename(ROW_NAMES))


def _is_value(cell: Any) -> bool:
    if isinstance(cell, str):
        return looks_numeric(cell) or date_parts(cell) is not None
    return isinstance(cell, int | float | datetime.date | datetime.timedelta)


def first_data_row(sample: Sequence[Row]) -> int | None:
    """The first row that holds a number or date and is about as full as the later rows."""
    usual = float(np.median([len(filled(row)) for row in sample[len(sample) // 2 :]]))
    for place, row in enumerate(sample):
        cells = filled(row)
        # Export details come in pairs, such as a label and a date.
        if len(cells) < min(usual, max(3, usual / 2)) or not any(map(_is_value, cells)):
            continue
        # A title with commas in it can look like data, until a longer header follows.
        later = (filled(other) for other in sample[place + 1 : place + 6])
        if len(cells) >= usual or not any(_could_head(other, usual) for other in later):
            return place
    return None


def _could_head(cells: list[Any], width: float) -> bool:
    return len(set(cells)) >= width and not any(map(_is_value, cells))


def find_header(sample: Sequence[Row], header_row: int | None) -> int:
    """The place of the column names: above the data, the row with most different cells."""
    if header_row is not None:
        numbers = [row.number for row in sample]
        if header_row not in numbers:
            raise DataError(
                f"header_row={header_row!r} is not a row with cells in it. Rows are counted from "
                f"1, and the first that are not empty are {listing(numbers)}."
            )
        return numbers.index(header_row)
    data = first_data_row(sample)
    variety = [len(set(filled(row))) for row in sample[:data]]
    if data is not None and 2 * max(variety, default=0) < len(filled(sample[data])):
        raise DataError(
            f"No row of column names was found above the data, which seem to start in row "
            f"{sample[data].number} ({listing(filled(sample[data]), 4)}). Add one, or give its "
            "number as header_row=, counting from 1."
        )
    place = int(np.argmax(variety))
    # Below a header that lacks one name, a first row of words alone has more different cells.
    if place and variety[place - 1] == variety[place] - 1 > 1:
        above, own = sample[place - 1].cells, sample[place].cells
        if len(above) == len(own) and not is_blank(above[-1]) and _is_like_later(sample[place:]):
            return place - 1
    return place


def _is_like_later(rows: Sequence[Row]) -> bool:
    """Whether the first row has a missing value, or a cell that comes again below it."""
    first, *later = (set(enumerate(row.cells)) for row in rows)
    below = set().union(*(cells for cells in later if cells != first))
    own = [(j, cell) for j, cell in first if not is_blank(cell)]
    return any((j, cell) in below or str(cell) in ("NA", "N/A") for j, cell in own)


def cut_out_table(
    rows: Iterable[Row], header_row: int | None, how: str, places: list[int] | None = None
) -> pd.DataFrame:
    """Find the header, set aside units, totals and footnotes, and gather the raw cells.

    ``how`` is the first of the frame's notes. ``places`` are those of a worksheet's columns;
    without them, the rows are delimited text.
    """
    rows, delimited = iter(rows), places is None
    pending = list(islice(rows, SAMPLE_ROWS))
    if not pending:
        raise DataError("The file is empty.")
    place = find_header(pending, header_row)
    above, header, pending = pending[:place], pending[place], pending[place + 1 :]
    set_aside = []
    if pending and all(_UNITS.fullmatch(str(cell)) for cell in filled(pending[0])):
        set_aside.append(pending.pop(0))

    blocks = []
    while more := list(islice(rows, _CHUNK_ROWS)):
        # The last rows are held back, as they may turn out to be the foot of the table.
        pending += more
        blocks.append(_block(pending[:-SAMPLE_ROWS], header, delimited))
        pending = pending[-SAMPLE_ROWS:]
    body = len(pending)
    while body > 1 and _is_foot(pending[body - 1], pending[: body - 1], header):
        body -= 1
    if body == 0:
        raise DataError("The file has column names but no rows of data.")
    blocks.append(_block(pending[:body], header, delimited))
    frame = _with_names(blocks, header, places)
    notes = [f"Row {row.number} is above the header: {listing(filled(row))}" for row in above]
    for row in set_aside + pending[body:]:
        cells = listing(filled(row))
        notes.append(f"Row {row.number} was left out, as units, totals or a footnote: {cells}")
        warn(f"{notes[-1]}. Delete it from the file to be rid of this warning.", UserWarning)
    frame.attrs["notes"] = [how, *notes]
    return frame


def _is_foot(row: Row, earlier: Sequence[Row], header: Row) -> bool:
    first, *rest = filled(row)
    if not isinstance(first, str) or _is_value(first):
        return False
    if any(first == filled(other)[0] for other in earlier):
        return False
    if _TOTALS.fullmatch(first):
        return all(map(_is_value, rest))
    return not rest and len(filled(header)) > 2 and (" " in first or first == "```")


def _block(rows: Sequence[Row], header: Row, delimited: bool) -> NDArray[Any]:
    width = max((len(row.cells) for row in rows), default=0)
    block = np.full((len(rows), max(width, len(header.cells))), None, dtype=object)
    for place, row in enumerate(rows):
        block[place, : len(row.cells)] = row.cells
    if not delimited:
        return block
    _check_fields(rows, header)
    # Registries repeat their values: keeping one copy of each string saves most of the memory.
    codes, distinct = pd.factorize(block.ravel())
    return np.append(distinct, np.array([None]))[codes].reshape(block.shape)


def _check_fields(rows: Sequence[Row], header: Row) -> None:
    """A field too many or too few would put values under the wrong names."""
    width = len(header.cells)
    named = max(j + 1 for j, cell in enumerate(header.cells) if not is_blank(cell))
    # Separators may trail after the last field, but only if they do so in every row.
    lengths = Counter(len(row.cells) for row in rows)
    usual = max([width, *lengths], key=lambda length: (length >= named, lengths[length]))
    for number, cells in rows:
        if len(cells) != usual or (usual > width and not all(map(is_blank, cells[width:]))):
            row_names = (
                "If the first field holds R's row names, put one more name at the "
                "start of the header, or write the file with row.names=FALSE. Otherwise: "
            ) * (set(lengths) == {width + 1})
            raise DataError(
                f"Line {number} has {len(cells)} fields ({listing(cells, 4)}), but the header on "
                f"line {header.number} has {width}. {row_names}Put quotes around a value that "
                "holds the separator, and write every field, even if empty. If the separator or "
                "the header was mistaken, pass separator= or header_row=."
            )


def _with_names(blocks: list[NDArray[Any]], header: Row, places: list[int] | None) -> pd.DataFrame:
    frame = pd.concat([pd.DataFrame(block, dtype=object) for block in blocks], ignore_index=True)
    names = {}
    for j, name in zip_longest(range(frame.shape[1]), header.cells):
        if not is_blank(name):
            names[j] = unicodedata.normalize("NFC", " ".join(str(name).split()))
        elif not all(map(is_blank, frame[j].dropna())):
            names[j] = f"column {(places[j] if places else j) + 1}"
    return frame[list(names)].rename(columns=names)
