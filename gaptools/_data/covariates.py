"""Covariates, held without pandas objects so that they are quick to subset and safe to store."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.arrays import Ints
from gaptools._base.errors import DataError
from gaptools._data.columns import find_name
from gaptools._data.wording import listing

_PLAIN = (str, bytes, bool, int, float, datetime.date, datetime.time, datetime.timedelta)
_NULLABLE = ("Int", "UInt", "Float", "boolean")


def _plain(value: Any) -> Hashable:
    """A value of a built-in type. Anything else, such as an interval, becomes its text."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, pd.Timestamp):
        return value.to_pydatetime()
    if isinstance(value, pd.Timedelta):
        return value.to_pytimedelta()
    return value if isinstance(value, _PLAIN) else str(value)


def split_by(place: Ints, count: int) -> list[Ints]:
    """The rows that have each of the places from 0 to ``count - 1``."""
    ends = np.cumsum(np.bincount(place, minlength=count))
    return np.split(np.argsort(place, kind="stable"), ends[:-1])


class Variable(NamedTuple):
    """A NumPy column as it is; any other as places among ``levels``, with -1 for missing."""

    name: Hashable
    values: NDArray[Any]
    levels: list[Hashable] | None = None
    kind: str = ""

    @classmethod
    def of(cls, series: "pd.Series[Any]") -> "Variable":
        """Copy a pandas column."""
        name, dtype = _plain(series.name), series.dtype
        if isinstance(dtype, np.dtype) and dtype.kind != "O":
            return cls(name, series.to_numpy(copy=True))
        if isinstance(dtype, pd.CategoricalDtype):
            levels = [_plain(level) for level in dtype.categories]
            kind = "ordered" if dtype.ordered else "category"
            return cls(name, series.cat.codes.to_numpy(copy=True), levels, kind)
        try:
            place, distinct = pd.factorize(series, sort=True)
        except TypeError:
            place, distinct = pd.factorize(series.map(_plain, na_action="ignore"))
        kind = dtype.name if dtype.name.startswith(_NULLABLE) else ""
        return cls(name, place, [_plain(level) for level in distinct], kind)

    def take(self, rows: Ints) -> "Variable":
        """The given rows."""
        return self._replace(values=self.values[rows])

    def to_series(self) -> "pd.Series[Any]":
        """A new pandas column."""
        if self.levels is None:
            return pd.Series(self.values.copy())
        if self.kind in ("category", "ordered"):
            dtype = pd.CategoricalDtype(self.levels, ordered=self.kind == "ordered")
            return pd.Series(pd.Categorical.from_codes(self.values.tolist(), dtype=dtype))
        values = np.array([*self.levels, None], dtype=object)[self.values]
        return pd.Series(values.tolist(), dtype=self.kind or None)

    def rows_by_value(self) -> dict[Any, Ints]:
        """The rows of each value that is not missing: in category order, or else sorted."""
        place, levels = self.values, self.levels
        if levels is None:
            place, distinct = pd.factorize(pd.Series(place), sort=True)
            levels = [_plain(level) for level in distinct]
        _, *groups = split_by(place + 1, len(levels) + 1)
        return {level: rows for level, rows in zip(levels, groups, strict=True) if len(rows)}

    def known(self) -> tuple[list[int], list[Any]]:
        """The rows that have a value, and those values, however they are stored."""
        series = self.to_series().dropna()
        return series.index.tolist(), series.tolist()


@dataclass(frozen=True, eq=False)
class Covariates:
    """The covariates of a data set, and the subjects' ids where the input had any."""

    variables: tuple[Variable, ...] = ()
    ids: Variable | None = None

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Covariates":
        """Copy a table that has a row for each subject."""
        repeated = table.columns[table.columns.duplicated()]
        if len(repeated):
            raise DataError(f"The covariate name {listing(repeated)} is used twice. Rename one.")
        return cls(tuple(Variable.of(series) for _, series in table.items()))

    @property
    def names(self) -> list[Hashable]:
        """The covariates' names, in order."""
        return [variable.name for variable in self.variables]

    def take(self, rows: Ints) -> "Covariates":
        """The given rows."""
        variables = tuple(variable.take(rows) for variable in self.variables)
        return Covariates(variables, None if self.ids is None else self.ids.take(rows))

    def to_frame(self, length: int) -> pd.DataFrame:
        """A new data frame, indexed by id if there are ids."""
        columns = {variable.name: variable.to_series() for variable in self.variables}
        frame = pd.DataFrame(columns, index=pd.RangeIndex(length))
        if self.ids is not None:
            frame.index = pd.Index(self.ids.to_series(), name=self.ids.name)
        return frame

    def named(self, name: Hashable) -> Variable:
        """A covariate, whatever the case and spaces of its name."""
        return self.variables[find_name(name, self.names, "covariate")]

    def known(self) -> dict[Hashable, Any]:
        """What equality compares: each covariate's values, by name."""
        return {variable.name: variable.known() for variable in self.variables}


NO_COVARIATES = Covariates()
