"""The functions that a formula can call, where ours differ from formulaic's, and its evaluation."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from gaptools._base.arrays import Ints
from gaptools._base.errors import DataError
from gaptools._data.wording import listing, show
from gaptools._estimators.formulas.expressions import CASTS, MATHS, restore


def evaluate(terms: Any, frame: pd.DataFrame) -> Any:
    """Formulaic's columns, for a list of terms or for the ``model_spec`` of earlier columns.

    The first column is the intercept. Formulaic sees none of our variables.
    """
    from formulaic import ModelSpec

    spec = ["1", *terms] if isinstance(terms, list) else terms
    with _evaluating(frame) as (columns, functions):
        return ModelSpec.from_spec(spec, na_action="ignore").get_model_matrix(columns, functions)


def strata_of(factors: list[Any], frame: pd.DataFrame) -> tuple[Ints, tuple[str, ...]]:
    """Each row's stratum under all the ``strata()`` in a formula, and each stratum's label."""
    from formulaic.utils.stateful_transforms import stateful_eval

    if not factors:
        return np.zeros(len(frame), dtype=np.intp), ()
    # As a term, every stratum would take a column, and matched pairs have thousands.
    crossed = f"strata({', '.join(factor.expr for factor in factors)})"
    with _evaluating(frame) as (columns, functions):
        strata = stateful_eval(crossed, functions | dict(columns.items()), None, {}, None).cat
    return strata.codes.to_numpy(dtype=np.intp), tuple(strata.categories)


def check_seen(value: Any, known: Sequence[Any], lack: str = "There is no stratum") -> None:
    """Refuse to predict for a stratum or level that the fit did not have."""
    if value not in known:
        raise DataError(f"{lack} {show(value)} in this fit, whose subjects have {listing(known)}.")


@contextmanager
def _evaluating(frame: pd.DataFrame) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The columns and functions to evaluate with. Any failure becomes a `DataError`."""
    # Powers and products of integers would overflow. Flags stay whole, for & and |.
    whole = [key for key in frame if frame[key].dtype.kind == "i"]
    columns = frame.astype({key: float for key in whole if not frame[key].between(0, 1).all()})
    try:
        with np.errstate(all="ignore"):
            yield columns, _functions(whole)
    except Exception as error:
        if isinstance(error.__cause__, DataError):
            raise error.__cause__ from None
        raise DataError(f"The formula cannot be computed. {restore(error)}") from None


def _functions(whole: list[Any]) -> dict[str, Any]:
    """``_state`` is formulaic's memory of the fit, which it passes again for a prediction."""
    from formulaic.transforms import TRANSFORMS, stateful_transform

    def as_levels(values: Any) -> Any:
        values = pd.Series(getattr(values, "__wrapped__", values))
        is_whole = values.name in whole and values.dtype.kind == "f" and (values % 1 == 0).all()
        return values.astype(np.int64) if is_whole else values

    def factor(values: Any, contrasts: Any = None, *, levels: Any = None, _state: Any) -> Any:
        # Formulaic would count a value that is not among the levels as the reference level.
        values = as_levels(values)
        present, is_prediction = values.drop_duplicates().sort_values().tolist(), bool(_state)
        known = _state.setdefault("levels", present if levels is None else list(levels))
        name = f"The factor made from {show(restore(values.name or 'these covariates'))}"
        if is_prediction:
            check_seen(present[0], known, f"{name} has no level")
        elif values.isna().any() or set(present) != set(known):
            raise DataError(
                f"{name} has the values {listing(present, 12)} in this fit, and its levels are "
                f"{listing(known, 12)}. List every value in levels=, and no other, with the "
                "reference first. To leave a group out, use data.take."
            )
        return TRANSFORMS["C"](values, contrasts, levels=levels)

    def strata(*columns: Any, _state: Any) -> Any:
        table = pd.concat(map(as_levels, columns), axis=1, ignore_index=True)
        groups = table.groupby(list(table), observed=True, dropna=False)
        keys = groups.size().index.to_frame().itertuples(index=False)
        labels = [", ".join(map(_label, key)) for key in keys]
        check_seen(labels[0], _state.setdefault("levels", labels))
        return pd.Series(pd.Categorical.from_codes(groups.ngroup(), pd.Index(labels)))

    def natural_spline(x: Any, *args: Any, _state: Any, **options: Any) -> Any:
        # Without the constraint the columns add up to a constant, which a Cox model cannot fit.
        return TRANSFORMS["cr"](x, *args, _state=_state, **{"constraints": "center"} | options)

    own = {"C": factor, "strata": strata, "cr": natural_spline}
    maths = {name: getattr(np, name) for name in MATHS} | CASTS
    return dict(TRANSFORMS) | maths | {name: stateful_transform(each) for name, each in own.items()}


def _label(value: Any) -> str:
    return value if isinstance(value, str) else show(value)
