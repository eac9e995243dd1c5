"""What GapData and PairedData share: read-only arrays with a row for each subject."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.ties import tied
from gaptools._data.covariates import NO_COVARIATES, Covariates
from gaptools._data.packing import pack, unpack
from gaptools._data.wording import counted

FORMAT = 1

# The last axis runs over subjects, so that each event's column is contiguous.
Arrays: TypeAlias = dict[str, NDArray[Any]]
Data = TypeVar("Data", bound="Subjects")


class Contents(NamedTuple):
    """Validated data. ``notes`` say what was left out of the input, at the caller's request."""

    arrays: Arrays
    names: tuple[str, ...]
    unit: str | None = None
    covariates: Covariates = NO_COVARIATES
    dropped: int = 0
    notes: tuple[str, ...] = ()

    def take(self, rows: Ints) -> "Contents":
        """The given subjects. Counts of what was left out describe the whole, so they go."""
        arrays = {key: array.take(rows, axis=-1) for key, array in self.arrays.items()}
        return Contents(arrays, self.names, self.unit, self.covariates.take(rows))


def read_names(
    names: Sequence[str] | None, found: Sequence[str | None], noun: str
) -> tuple[str, ...]:
    """The labels given; or else the columns' own, if they tell the columns apart."""
    if names is None:
        if None in found or len(set(found)) < len(found):
            return tuple([f"{noun} {k + 1}" for k in range(len(found))])
        return tuple(map(str, found))
    labels = tuple(map(str, names)) if np.ndim(names) == 1 else (str(names),)
    if len(labels) != len(found) or len(set(labels)) < len(labels):
        raise DataError(
            f"names must hold {counted(len(found), 'different label')}, one for each {noun}, "
            f"not {list(labels)}."
        )
    return labels


def gaps_between(events: Sequence[str | None]) -> list[str | None]:
    """Names for gaps, from the names of the events that end them."""
    if None in events or len(set(events)) < len(events):
        return [None] * len(events)
    return [f"to {events[0]}", *(f"{start} to {stop}" for start, stop in pairwise(events))]


class Subjects:
    """Immutable data on independent subjects."""

    __slots__ = ("_contents",)
    _contents: Contents

    @classmethod
    def _of(cls: type[Data], contents: Contents) -> Data:
        data = object.__new__(cls)
        data._hold(contents)
        return data

    def _hold(self, contents: Contents) -> None:
        for array in contents.arrays.values():
            array.setflags(write=False)
        self._contents = contents

    @property
    def times(self) -> Floats:
        """Observed times from the origin: a row for each subject, a column for each event."""
        return self._contents.arrays["times"].T

    @property
    def events(self) -> Bools:
        """True where the event was seen, in the shape of ``times``."""
        return self._contents.arrays["events"].T

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the covariates, with a row for each subject."""
        return self._contents.covariates.to_frame(len(self))

    @property
    def names(self) -> tuple[str, ...]:
        """A label for each column of ``times``."""
        return self._contents.names

    @property
    def unit(self) -> str | None:
        """The unit of time, for labels, if it is known."""
        return self._contents.unit

    @property
    def dropped(self) -> int:
        """How many subjects ``missing="drop"`` left out when these data were built."""
        return self._contents.dropped

    def __len__(self) -> int:
        return int(self._contents.arrays["times"].shape[1])

    def take(self: Data, rows: Any) -> Data:
        """Select subjects.

        Parameters
        ----------
        rows : array_like of int or bool, or slice
            Positions, which may repeat, or a mask with an entry for each subject.

        Returns
        -------
        GapData or PairedData
            The chosen subjects, in the order given.

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[2, 3], [4, 1], [6, 0]], [[1, 1], [1, 0], [0, 0]])
        >>> data.take(data.events[:, 0]).gaps.tolist()
        [[2.0, 3.0], [4.0, 1.0]]
        """
        rows = np.arange(len(self))[rows] if isinstance(rows, slice) else np.atleast_1d(rows)
        if rows.dtype.kind == "b" and rows.shape == (len(self),):
            rows = np.flatnonzero(rows)
        if rows.size == 0:
            raise DataError("The selection has no rows. At least one subject is needed.")
        if rows.dtype.kind not in "iu" or rows.ndim != 1:
            raise DataError(
                f"rows must be whole-number positions, or a mask of {len(self):,} booleans with "
                f"none missing, not {rows.dtype} of shape {rows.shape}."
            )
        try:
            return self._of(self._contents.take(rows))
        except IndexError:
            raise DataError(f"rows must be positions from 0 to {len(self) - 1:,}.") from None

    def groupby(self: Data, name: Hashable) -> dict[Any, Data]:
        """Split the subjects by a covariate.

        Parameters
        ----------
        name : str
            The covariate, whatever its case and spaces. It must have no missing values.

        Returns
        -------
        dict
            The data of each value that occurs: in the order of the categories if the
            covariate is categorical, and sorted otherwise.

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps(
        ...     [[2, 3], [4, 1], [6, 0]], [[1, 1], [1, 0], [0, 0]], covariates={"arm": list("BAB")}
        ... )
        >>> {arm: len(group) for arm, group in data.groupby("arm").items()}
        {'A': 1, 'B': 2}
        """
        groups = self._contents.covariates.groups(name)
        return {level: self.take(rows) for level, rows in groups.items()}

    def __eq__(self, other: object) -> bool:
        """The same subjects in the same order. Names and ids are labels, and do not count."""
        if not isinstance(other, Subjects) or type(other) is not type(self):
            return NotImplemented
        mine, theirs = self._contents, other._contents
        return (
            (mine.unit == theirs.unit or None in (mine.unit, theirs.unit))
            and mine.arrays.keys() == theirs.arrays.keys()
            # Gaps follow from the times, and differences of times carry more rounding.
            and all(_same(mine.arrays[k], theirs.arrays[k]) for k in mine.arrays if k != "gaps")
            and mine.covariates.matches(theirs.covariates)
        )

    def __getstate__(self) -> dict[str, Any]:
        """Built-in types only, so that a pickle opens with any NumPy, pandas or later gaptools."""
        contents = self._contents
        return contents._asdict() | {
            "format": FORMAT,
            "arrays": {key: pack(array) for key, array in contents.arrays.items()},
            "covariates": contents.covariates.state(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format") != FORMAT:
            raise DataError(
                f"These data were stored in format {state.get('format')}, and this release of "
                f"gaptools reads format {FORMAT}. Upgrade gaptools to open them."
            )
        covariates = Covariates.from_state(state["covariates"])
        arrays = {key: unpack(packed) for key, packed in state["arrays"].items()}
        labels = state["names"], state["unit"]
        self._hold(Contents(arrays, *labels, covariates, state["dropped"], state["notes"]))


def _same(a: NDArray[Any], b: NDArray[Any]) -> bool:
    return a.shape == b.shape and bool(np.all(tied(a, b) if a.dtype.kind == "f" else a == b))
