"""The design matrix of a formula, with a row for each subject or each gap, and its strata."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.limits import check_size
from gaptools._data import GapData
from gaptools._data.columns import find_name, simplified
from gaptools._data.contents import Contents
from gaptools._data.wording import listing, show
from gaptools._estimators.formulas.columns import checked
from gaptools._estimators.formulas.expressions import restore
from gaptools._estimators.formulas.syntax import parse
from gaptools._estimators.formulas.transforms import check_seen, evaluate, strata_of

EPISODE = "episode"


@dataclass(frozen=True, eq=False)
class Design:
    """``z`` has a row for each of ``terms``, and a column for each row that was asked for.

    ``groups`` gives the rows of each term of the formula, such as all the levels of a factor.
    ``table`` holds the covariates that the formula uses, and ``levels`` those of each factor.
    ``strata`` has each column's place among ``strata_labels``, or 0 if there are no strata.
    """

    z: Floats
    terms: tuple[str, ...]
    groups: dict[str, list[int]]
    table: pd.DataFrame
    levels: dict[str, list[Any]]
    strata: Ints
    strata_labels: tuple[str, ...]
    _names: dict[str, str]
    _spec: Any
    _columns: list[int]
    _strata_terms: list[Any]

    def pick(self, row: Any) -> dict[str, Any]:
        """The values that the formula uses, from a mapping or one row of a table."""
        if isinstance(row, pd.DataFrame) and len(row) == 1:
            row = row.to_dict("records")[0]
        row = row._asdict() if isinstance(row, tuple) and hasattr(row, "_asdict") else row
        if not isinstance(row, Mapping | pd.Series):
            rows = f" with {len(row)} rows" if isinstance(row, pd.DataFrame) else ""
            raise DataError(
                "Give the covariates of one subject: a dict, or one row of a table, such as "
                f"data.covariates.iloc[0]. This is a {type(row).__name__}{rows}."
            )
        given = list(row.keys())
        wanted = [str(name) for name in self.table if simplified(name) in map(simplified, given)]
        return {name: row[given[find_name(name, given)]] for name in wanted}

    def encode(self, values: Mapping[str, Any]) -> Floats:
        """The terms of one subject with these covariates."""
        matrix = evaluate(self._spec, self._frame(values))
        z = matrix.to_numpy(dtype=float)[0, self._columns]
        if not np.isfinite(z).all():
            term = self.terms[np.argmin(np.isfinite(z))]
            raise DataError(f"The term {show(term)} is not a finite number at these values.")
        return np.asarray(z)

    def stratum(self, values: Mapping[str, Any]) -> int:
        """The place among ``strata_labels`` of one subject with these covariates."""
        if not self.strata_labels:
            return 0
        (label,) = strata_of(self._strata_terms, self._frame(values))[1]
        check_seen(label, self.strata_labels)
        return self.strata_labels.index(label)

    def _frame(self, values: Mapping[str, Any]) -> pd.DataFrame:
        wanted = list(self.table.columns)
        values = {wanted[find_name(name, wanted, "covariate")]: v for name, v in values.items()}
        if missing := [name for name in wanted if name not in values]:
            raise DataError(f"Give a value for every covariate of the formula: {listing(missing)}.")
        return pd.DataFrame({k: self._one(name, values[name]) for k, name in self._names.items()})

    def _one(self, name: str, value: Any) -> "pd.Series[Any]":
        if not pd.api.types.is_scalar(value) or pd.isna(value):
            raise DataError(f"{show(name)} needs one value, not {value!r}.")
        if name in self.levels:
            check_seen(value, self.levels[name], f"{show(name)} has no level")
        if isinstance(dtype := self.table[name].dtype, pd.CategoricalDtype):
            return pd.Series([value], dtype=dtype)
        if not isinstance(value, int | float | np.integer | np.floating | np.bool_):
            raise DataError(f"{show(name)} is a number, and {value!r} is not.")
        return pd.Series([value], dtype=dtype if float(value).is_integer() else float)


def design_of(
    data: GapData,
    formula: str,
    rows: Ints,
    extra: Mapping[str, Floats] | None = None,
    *,
    episode: Ints | int | None = None,
    by_episode: bool = False,
) -> Design:
    """Read ``formula`` for the subjects ``rows``; ``extra`` columns have a value for everybody.

    There is no intercept. A factor's first level among these subjects is its reference. With
    ``episode``, each row's gap counted from 0, a subject may have several rows, and the formula
    may use strata, the gap's number and episode covariates. ``by_episode`` says that the model
    has a baseline hazard for each gap.
    """
    contents, extra = data._contents, extra or {}
    by_subject = [*map(str, contents.covariates.names), *extra]
    by_gap = [*map(str, contents.episode_covariates.names), EPISODE]
    known = list(dict.fromkeys(by_subject + by_gap))
    terms, used = parse(formula, known)
    every = [use for each in used.values() for use in each]
    names = {key: _find(restore(key), known, by_subject) for key, *_ in every}
    strata_terms = [factor for factor in used if re.match(r"strata\(", factor.expr)]
    varying = [name for name in names.values() if name not in by_subject]
    if episode is None and (varying or strata_terms):
        raise DataError(
            f"This formula describes subjects, so it cannot use {listing(varying) or 'strata()'}. "
            "A censoring model takes by= for strata, and by_stage=True for a hazard in each gap."
        )
    # Knots, centres and scales then describe the subjects, however many gaps each has.
    subjects, place = (rows, slice(None)) if varying else np.unique(rows, return_inverse=True)

    table = pd.DataFrame(index=pd.RangeIndex(len(subjects)))
    for name in dict.fromkeys(names.values()):
        table[name] = checked(
            _column(contents, name, subjects, 0 if episode is None else episode, extra),
            [use for use in every if names[use.key] == name],
            lambda at_fault: contents.where(subjects[at_fault]),
            by_episode=name in varying,
        )
    frame = pd.DataFrame({key: table[name] for key, name in names.items()}, index=table.index)
    as_factors = {names[use.key] for use in every if use.is_level and use.within != "strata"}
    levels = {
        str(name): column.drop_duplicates().sort_values().tolist()
        for name, column in table.items()
        if name in as_factors or isinstance(column.dtype, pd.CategoricalDtype)
    }
    strata, strata_labels = strata_of(strata_terms, frame)

    # strata(age > 60) leaves age free to vary within a stratum, and strata(age) does not.
    fixed = {names[use.key] for use in every if use.is_level and use.within == "strata"}
    fixed |= {EPISODE} if by_episode else set()
    absorbed = {f for f, each in used.items() if {names[use.key] for use in each} <= fixed}
    fitted, aliased = _split(terms, absorbed | set(strata_terms), strata_terms)
    in_columns = {names[use.key] for term in fitted for f in term.factors for use in used[f]}
    width = sum(table[name].nunique() for name in in_columns & {*levels, *fixed})
    advice = "A factor has very many levels: is it a number stored as text, or an id?"
    check_size("The formula", advice, held=8 * width * len(rows), visited=width**2 * len(rows))

    matrix = evaluate([*aliased, *fitted], frame)
    spec = matrix.model_spec
    places = {term: each for term, each in spec.term_indices.items() if term in fitted}
    columns = [j for each in places.values() for j in each]
    z = matrix.to_numpy(dtype=float).T[columns]
    labels = tuple(restore(spec.column_names[j]) for j in columns)
    for label, is_finite in zip(labels, np.isfinite(z), strict=True):
        if not is_finite.all():
            fault = f"{show(label)} is not a finite number {contents.where(subjects[~is_finite])}"
            raise DataError(f"The term {fault}. The logarithm of 0 is a common cause.")
    groups = {restore(term): [*map(columns.index, each)] for term, each in places.items()}
    described = z[:, place], labels, groups, table.iloc[place], levels, strata[place], strata_labels
    return Design(*described, names, spec, columns, strata_terms)


def _find(wanted: str, known: list[str], by_subject: list[str]) -> str:
    """A covariate of the user's, such as "Episode", is not to be taken for the gap's number."""
    is_own = simplified(wanted) in map(simplified, by_subject)
    names = by_subject if is_own else known
    return names[find_name(wanted, names, "covariate")]


def _column(
    contents: Contents, name: str, rows: Ints, episode: Ints | int, extra: Mapping[str, Floats]
) -> "pd.Series[Any]":
    by_subject = {str(each.name): each for each in contents.covariates.variables}
    by_gap = {str(each.name): each for each in contents.episode_covariates.variables}
    if name in extra and name in by_subject | by_gap:
        raise DataError(f"{show(name)} is both a covariate and a gap. Rename the covariate.")
    if name in by_subject:
        return by_subject[name].take(rows).to_series().rename(name)
    if name in by_gap:
        return by_gap[name].take(contents.episode_rows(rows, episode)).to_series().rename(name)
    values = extra[name][rows] if name in extra else np.broadcast_to(episode, len(rows)) + 1
    return pd.Series(values, name=name)


def _split(terms: list[Any], absorbed: set[Any], strata: list[Any]) -> tuple[list[Any], list[Any]]:
    """The terms to fit, and the main effects that the strata's baselines already hold.

    Formulaic needs the second kind too, so that it codes their interactions as contrasts. Such a
    main effect that is in no interaction is the user's mistake, and is left for the fit to refuse.
    """
    from formulaic.parser.types import Term

    mixed = [term for term in terms if not absorbed.issuperset(term.factors)]
    shared = [[factor for factor in term.factors if factor in absorbed] for term in mixed]
    expected = {*strata, *(factor for each in shared for factor in each)}
    aliased = dict.fromkeys(Term(each) for each in shared if each)
    return [term for term in terms if not expected.issuperset(term.factors)], list(aliased)
