"""The checks of a covariate before it enters a model: its missing values, and its levels."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools
from gaptools._base.errors import DataError, warn
from gaptools._data.columns import simplified
from gaptools._data.durations import MISSING_WORDS
from gaptools._data.wording import listing, show
from gaptools._estimators.formulas.expressions import Use

_MOST_GRADES = 10  # Numbers with more distinct values are a measurement, and no set of grades.


def checked(
    column: "pd.Series[Any]", uses: list[Use], where: Callable[[Bools], str], *, by_episode: bool
) -> "pd.Series[Any]":
    """Numbers as 64-bit numbers, and anything else as a factor with only the levels in use."""
    within = {use.within for use in uses}  # the functions that make it a factor; "" if it is bare
    name, is_declared = column.name, isinstance(column.dtype, pd.CategoricalDtype)
    if column.dtype.kind in "mM":
        raise DataError(f"Covariate {show(name)} holds dates or durations. Give it as a number.")
    if column.dtype.kind not in "biuf":
        column = column.astype("category").cat.remove_unused_categories()
    _refuse_missing(column, where, by_episode)
    if column.nunique() == 1 and within != {"strata"}:
        raise DataError(
            f"Covariate {show(name)} is constant: it is {show(column.iloc[0])} throughout this "
            "fit. Take it out of the formula."
        )
    for level in {use.compared_with for use in uses} - {None}:
        if not column.isin([level]).any():
            warn(
                f"The formula compares {show(name)} with {show(level)}, which no subject in this "
                f"fit has. Check the spelling: the values are {listing(column.unique())}.",
                UserWarning,
            )
    if column.dtype.kind in "biuf":
        return column.astype(float if column.dtype.kind == "f" else np.int64)
    if "" in within:
        _check_numbers_as_levels(column, where, is_declared)
    if "levels" not in within:
        _check_spelling(name, list(column.cat.categories))
    return column


def _refuse_missing(
    column: "pd.Series[Any]", where: Callable[[Bools], str], by_episode: bool
) -> None:
    levels = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else ()
    blanks = [level for level in levels if isinstance(level, str) and not level.strip()]
    absent = column.isna() | column.isin(blanks) if blanks else column.isna()
    if absent.any():
        values = f"data.covariates[{column.name!r}]"
        known = f"{values}.notna()" + f" & ~{values}.isin({blanks})" * bool(blanks)
        advice = f"Fill it in, or leave them out with data.take({known})."
        if by_episode:
            advice = "Give it in the table for every gap, with a row for the last, censored one."
        raise DataError(
            f"Covariate {show(column.name)} is missing{' (blank)' * bool(blanks)} "
            f"{where(absent.to_numpy())}. {advice}"
        )


def _check_numbers_as_levels(
    column: "pd.Series[Any]", where: Callable[[Bools], str], is_declared: bool
) -> None:
    """Text that is mostly numbers, or codes that are only partly labelled, may be a measurement."""
    name, levels = show(column.name), column.cat.categories
    as_text = pd.Series(levels.astype(str)).str.replace(",", ".")
    is_number = pd.to_numeric(as_text, errors="coerce").notna().to_numpy()
    words = levels[~is_number]
    if is_number.sum() <= len(words) or (is_declared and words.empty):
        return
    if len(words) and not is_declared and is_number.sum() > _MOST_GRADES:
        raise DataError(
            f"Covariate {name} holds numbers, but also {listing(words, 3)} "
            f"{where(column.isin(words).to_numpy())}, so it would be a factor with {len(levels)} "
            "levels. Correct those cells and make the column numeric, with pd.to_numeric; or, if "
            "a factor is meant, put it inside C()."
        )
    cause = f"numbers and {listing(words, 3)}" if len(words) else "numbers stored as text"
    advice = "read the file with value_labels=False, or " * is_declared
    warn(
        f"Covariate {name} holds {cause}, so it is fitted as a factor with {len(levels)} levels. "
        f"For one slope, {advice}make the column numeric. If a factor is meant, put it inside C().",
        UserWarning,
    )


def _check_spelling(name: object, levels: list[Any]) -> None:
    """Levels that may be one level typed in two ways, or a missing value typed as a word."""
    texts = pd.Series([level for level in levels if isinstance(level, str)], dtype=object)
    simple = texts.map(simplified)
    for suspect, problem in (
        (simple.duplicated(keep=False), "differ only in case or spacing, and are fitted apart"),
        (simple.isin(MISSING_WORDS - {"-"}), "may stand for missing values, and are fitted"),
    ):
        if suspect.any():
            warn(
                f"Covariate {show(name)} has levels that {problem}: {listing(texts[suspect])}. "
                "Correct them; or, if they are meant, list every level in C(..., levels=[...]).",
                UserWarning,
            )
