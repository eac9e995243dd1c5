"""Rows of a long table: whose they are, their order, and whether they join up."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.ties import exceeds, tied
from gaptools._data.columns import Source
from gaptools._data.stages import Missing, OnMissing
from gaptools._data.wording import show


def _natural(value: Any) -> list[Any]:
    """A key under which P2 comes before P10."""
    pieces = re.split(r"([0-9]+)", str(value))
    return [[int(piece) if j % 2 else piece for j, piece in enumerate(pieces)], str(value)]


class Episodes:
    """The subject of each row, with subjects in the order of their ids."""

    def __init__(self, rows: Source, id: Any, missing: OnMissing) -> None:
        ids = one_series(rows, id, "id")
        if not pd.api.types.is_numeric_dtype(ids):
            ids = ids.astype(object).map(lambda v: v.strip() or None if isinstance(v, str) else v)
        place, distinct = pd.factorize(ids)
        if (place < 0).any():
            rows.refuse(
                place < 0,
                f"id (column {show(ids.name)}) is missing",
                "Fill it in: without it we cannot tell whose history is incomplete.",
            )
        if pd.api.types.is_numeric_dtype(distinct):
            order = np.argsort(distinct.to_numpy())
        else:
            keys = [_natural(value) for value in distinct]
            order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
        self.subject: Ints = np.argsort(order)[place]
        self.ids = pd.Series(distinct[order], name=ids.name)
        self.source = Source.of_subjects(self.ids)
        self.missing = Missing(self.source, missing)
        self._rows = rows

    def having(self, subjects: Ints) -> Bools:
        """A mask over subjects, from their numbers."""
        return np.bincount(subjects, minlength=len(self.ids)) > 0

    def report_missing(self, rows: Bools | None, label: str) -> None:
        """A subject with a missing value in any row is incomplete as a whole."""
        if rows is not None:
            self.missing.report(self.having(self.subject[rows]), label)

    def check(self, subjects: Ints, problem: str, mend: str) -> None:
        """Refuse the given subjects, if there are any that are being kept."""
        at_fault = self.missing.among_kept(self.having(subjects))
        if at_fault.any():
            self.source.refuse(at_fault, problem, mend)

    def constant(self, given: Any, argument: str) -> pd.DataFrame:
        """Columns that describe the subject, and so must not change from row to row."""
        table = self._rows.table(given, argument).reset_index(drop=True)
        columns = []
        for name, series in table.items():
            place = pd.factorize(series)[0]
            known = np.flatnonzero(place >= 0)
            chosen = np.empty(len(self.ids), dtype=np.intp)
            chosen[self.subject] = np.arange(len(table))
            chosen[self.subject[known]] = known
            owners = self.subject[known]
            self.check(
                owners[place[known] != place[chosen[owners]]],
                f"{argument} (column {show(name)}) changes from row to row",
                "It must have one value for each subject, such as the value at the origin.",
            )
            columns.append(series.iloc[chosen].reset_index(drop=True))
        return pd.concat(columns, axis=1) if columns else pd.DataFrame(index=self.ids.index)

    def in_order(
        self, start: Floats | None, stop: Floats, seen: Bools, number: Floats | None
    ) -> tuple[Ints, Ints]:
        """The rows by subject and time, and the position of each in its subject's series."""
        keys = [~seen, stop, stop if start is None else start] if number is None else [number]
        order = np.lexsort([*keys, self.subject])
        subject, stop, seen = self.subject[order], stop[order], seen[order]
        position = np.arange(len(order)) - np.searchsorted(subject, subject)
        later = np.flatnonzero(position > 0)

        if number is None:
            repeated = tied(stop[later], stop[later - 1]) & (seen[later] == seen[later - 1])
            if start is not None:
                repeated &= tied(start[order[later]], start[order[later - 1]])
            mend = "Remove the copies. If they are separate events, number them and pass episode=."
            self.check(subject[later[repeated]], "There are duplicated rows", mend)
        else:
            self._check_numbers(number[order], subject, position, later)
        if start is not None:
            self._check_joins(start[order], stop, subject, position, later)
        return order, position

    def _check_numbers(self, number: Floats, subject: Ints, position: Ints, later: Ints) -> None:
        self.check(
            subject[later[number[later] == number[later - 1]]],
            "There are duplicated rows, with the same episode number,",
            "Remove the copies, or correct the numbers.",
        )
        first = 0 if (number == 0).any() else 1
        self.check(
            subject[number != position + first],
            f"Episodes are not numbered {first}, {first + 1}, ... without a hole",
            "Add the episodes that are absent, or correct the numbers.",
        )

    def _check_joins(
        self, start: Floats, stop: Floats, subject: Ints, position: Ints, later: Ints
    ) -> None:
        self.check(
            subject[exceeds(start, stop)], "An episode stops before it starts", "Correct it."
        )
        self.check(
            subject[(position == 0) & (start > 0)],
            "There is delayed entry (the first episode starts after time 0)",
            "These estimators need every subject followed from the origin. Add the absent "
            "episodes, or, if entry is the origin you want, subtract it from start and stop.",
        )
        self.check(
            subject[later[exceeds(stop[later - 1], start[later])]],
            "Episodes overlap (one starts before the last has stopped)",
            "Correct them. If the clock restarts at 0 in every row, use each subject's running "
            "total of stop, and leave out start.",
        )
        self.check(
            subject[later[exceeds(start[later], stop[later - 1])]],
            "There is a hole between episodes (one starts after the last has stopped)",
            "Add the absent episode. If no event can have been missed in the hole, leave out "
            "start, and the time counts toward the next gap.",
        )


def one_series(rows: Source, given: Any, argument: str) -> "pd.Series[Any]":
    """One column, with its pandas type."""
    table = rows.table(given, argument)
    if table.shape[1] != 1:
        raise DataError(f"{argument} must be one column, not {table.shape[1]}.")
    return table.iloc[:, 0]


def episode_numbers(rows: Source, given: Any) -> Floats:
    """Numbers, or the places of an ordered categorical. Text has no order that we could trust."""
    series = one_series(rows, given, "episode")
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        return np.where(series.isna(), np.nan, series.cat.codes + 1.0)
    try:
        return pd.to_numeric(series.astype(object)).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise DataError(
            f"episode (column {show(series.name)}) must hold the numbers 1, 2, ..., or be an "
            "ordered categorical: pd.Categorical(column, ['first', 'second'], ordered=True)."
        ) from None
