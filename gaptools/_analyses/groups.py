"""One curve for each group of subjects."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeAlias, cast

from gaptools._base.errors import DataError, warn
from gaptools._data import GapData
from gaptools._inference.comparison import Comparison, compare
from gaptools._results.curve_mapping import CurveMapping, Member, label_of

By: TypeAlias = str | int | Sequence[Hashable]


class GroupedCurves(CurveMapping[Any, Member]):
    """A read-only dictionary from each group to its curve, which prints as its `table`.

    Calls with ``by=`` return one. Its keys are those of `GapData.groupby`, or tuples of them for
    several covariates. Each group is fitted alone, so it has its own censoring distribution.

    Examples
    --------
    >>> import gaptools as gt
    >>> groups = gt.gap_survival(gt.datasets.colon(), given_at_most=5, by="arm")
    >>> list(groups), round(groups["Obs"].median().value, 1)
    (['Obs', 'Lev', 'Lev+5FU'], 1.2)
    """

    def __init__(self, curves: Mapping[Any, Member | str], names: tuple[Hashable, ...]) -> None:
        self._curves, self._names = curves, names

    def compare(self, reference: Any = None) -> Comparison:
        """Differences, ratios and tests between the groups: `gaptools.compare` of their curves.

        Parameters
        ----------
        reference : optional
            The group with which the others are compared; by default the first.

        Returns
        -------
        Comparison

        Examples
        --------
        >>> import gaptools as gt
        >>> groups = gt.gap_survival(gt.datasets.colon(), given_at_most=5, by="arm")
        >>> groups.compare(reference="Obs").difference(1).value.round(1).tolist()
        [-0.1, -0.2]
        """
        curves: dict[str, Any] = {label_of(key): curve for key, curve in self.items()}
        if len(curves) < max(len(self), 2):
            raise DataError(
                "A comparison needs two or more groups with different labels, and "
                f"{label_of(self._names)} gives {list(self)}. Group by another covariate."
            )
        # Equal keys may differ as text, as 1 and 1.0 do.
        key = next((key for key in self if key == reference), reference)
        label = None if reference is None else label_of(key)
        return cast(Comparison, compare(curves, reference=label))

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def fit_by(
    data: GapData, by: By | None, fit: Callable[[GapData], Member]
) -> Member | GroupedCurves[Member]:
    """Fit all the data, or each group. One that cannot be fitted does not stop the others."""
    if by is None:
        return fit(data)
    asked = list(by) if isinstance(by, list | tuple) else [by]
    if not asked or not all(isinstance(name, Hashable) for name in asked):
        raise DataError(
            "by must be the name of a covariate, or a list of names. To group by other values, "
            "pass them as covariates= when you build the data."
        )
    parts: dict[tuple[Any, ...], GapData] = {(): data}
    for name in asked:
        data._contents.groups(name)  # Reports a missing value by its row in the whole data.
        parts = {
            (*key, level): group
            for key, part in parts.items()
            for level, group in part.groupby(name).items()
        }
    curves: dict[Any, Member | str] = {}
    failures = []
    for levels, part in parts.items():
        key = levels if len(asked) > 1 else levels[0]
        try:
            curves[key] = fit(part)
        except DataError as error:
            curves[key] = str(error)
            failures.append(f"In group {key!r}: {error}")
    if len(failures) == len(curves):
        raise DataError(f"Each group is fitted alone, and none could be. {failures[0]}")
    if failures:
        warn(f"{len(failures)} of {len(curves)} groups could not be fitted. {failures[0]}")
    return GroupedCurves(curves, tuple(data._contents.covariates.named(n).name for n in asked))
