"""Columns of event codes. Only codes with one possible meaning are read undeclared."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools
from gaptools._base.errors import DataError
from gaptools._data.columns import Column, Source, factorized
from gaptools._data.durations import MISSING_WORDS
from gaptools._data.wording import counted, listing, warn_of_input

Codes: TypeAlias = Mapping[Any, bool | int]
EventCodes: TypeAlias = Codes | Sequence[Codes | None] | None

_WORDS = {"yes": 1.0, "y": 1.0, "true": 1.0, "t": 1.0, "no": 0.0, "n": 0.0, "false": 0.0, "f": 0.0}
_STANDARD: dict[Hashable, bool] = {1.0: True, 0.0: False}
_HOW = (
    "event_codes={'dead': True, 'alive': False} or event_codes={2: True, 1: False}, "
    "where True means that the event was seen"
)
_CNSR = "event_codes={0: True, 1: False, 2: False}"
_UNKNOWN, _MISSING = -2, -1
# In CDISC's CNSR 0 is the event; in many a textbook's "cens" it is the censoring.
_EITHER_WAY = re.compile(r"(?!.*(?<![a-z])(un|not|non)[\W_]*cens).*(cnsr|cens(?!us|e)|alive)", re.I)


def codes_by_column(event_codes: EventCodes, count: int) -> list[Codes | None]:
    """One declaration for each of ``count`` columns."""
    if event_codes is None or isinstance(event_codes, Mapping):
        return [event_codes] * count
    if not isinstance(event_codes, list | tuple) or len(event_codes) != count:
        dicts = f"a list of {counted(count, 'dict')}, one for each event column"
        raise DataError(f"event_codes must be a dict, or {dicts}. For example {_HOW}.")
    return list(event_codes)


def read_events(
    column: Column, source: Source, codes: Codes | None = None, *, declarable: bool = True
) -> tuple[Bools, Bools]:
    """Where the event was seen, and where the code is missing."""
    values = column.values
    # With no codes to declare, booleans are the way to say which way a flag runs.
    is_settled = not declarable and values.dtype.kind == "b"
    ambiguous = not is_settled and _EITHER_WAY.match(column.name or "") is not None
    if codes is None and not ambiguous and values.dtype.kind in "biuf":
        seen = values == 1
        if np.count_nonzero(seen) == np.count_nonzero(values):
            return seen, np.zeros_like(seen)
    meanings = _STANDARD if codes is None else _declared(codes)
    place, distinct = factorized(column)
    keys = [_key(value) for value in distinct]
    if meanings.keys().isdisjoint([*_STANDARD, *keys]):
        meanings = _STANDARD  # The declaration is about other columns, and contradicts nothing.
    known = dict.fromkeys(MISSING_WORDS, _MISSING) | meanings
    # A missing value has place -1, which picks the entry appended here.
    table = np.array([known.get(key, _UNKNOWN) for key in keys] + [_MISSING])
    read = table[place]
    if (table == _UNKNOWN).any():
        if codes is not None:
            advice = f"event_codes has only {listing(codes, 10)}: add the rest, or correct them."
        elif not declarable:
            advice = "Give booleans, such as table['status'] == 2."
        elif ambiguous:
            advice = f"Declare every code, with True for an event. For CDISC's CNSR: {_CNSR}."
        else:
            advice = f"Use 0/1, booleans, yes/no or TRUE/FALSE, or declare every code: {_HOW}."
            if len(distinct) > 2:
                advice += f" {source.reading.on_competing}"
        unknown = listing(distinct[table[:-1] == _UNKNOWN], 3)
        source.refuse(read == _UNKNOWN, f"{column.label} has an unknown code ({unknown})", advice)
    if ambiguous and meanings is _STANDARD:
        no, yes = (False, True) if all(map(pd.api.types.is_bool, distinct)) else (0, 1)
        how = (
            f"event_codes={{{no}: True, {yes}: False}} if {no} is the event, or "
            f"event_codes={{{yes}: True, {no}: False}} if {yes} is. For several event columns, "
            "give a list with a dict, or None, for each."
        )
        if not declarable:
            how = f"give booleans, such as table[{column.name!r}] == 0 if 0 is the event."
        warn_of_input(
            f"{column.label} was read with {yes} for an event, but its name suggests that {yes} "
            f"may mean censored, as in CDISC's CNSR. Say which: {how}"
        )
    return read == 1, read == _MISSING


def read_flags(column: Column, source: Source) -> Bools:
    """A column of yes and no, with none missing."""
    flags, absent = read_events(column, source, declarable=False)
    source.need(absent, column.label, "Fill it in, with 0 for no")
    return flags


def _declared(codes: Codes) -> dict[Hashable, bool]:
    if not isinstance(codes, Mapping) or any(value not in (0, 1) for value in codes.values()):
        raise DataError(f"event_codes must map each code to True or False, as in {_HOW}.")
    meanings: dict[Hashable, bool] = {}
    for code, seen in codes.items():
        if meanings.setdefault(_key(code), bool(seen)) != bool(seen):
            raise DataError(f"event_codes gives {code!r} two meanings, ignoring case and spaces.")
    return meanings


def _key(value: Any) -> Hashable:
    """One spelling for 1, 1.0, "1", True and " Yes"."""
    text = " ".join(str(value).split()).casefold()
    if text in MISSING_WORDS:
        return text
    try:
        return float(text)
    except ValueError:
        return _WORDS.get(text, text)
