"""Curves by category, with the table that describes them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gaptools._diagnostics.flags import REASONS
from gaptools._results.curve import Curve, state_of
from gaptools._results.curve_mapping import CurveMapping
from gaptools._results.estimate import Estimate
from gaptools._results.quantiles import quantile_of

_QUARTILES = ("q1", "median", "q3")


class Strata(CurveMapping[str, Curve]):
    """A read-only dictionary from each category's label, such as ``"(12, 48]"``, to its `Curve`.

    Examples
    --------
    >>> import gaptools as gt
    >>> strata = gt.gomez_serrat(gt.datasets.cable()).strata([250, 1500])
    >>> strata["(0, 250]"].quantile(0.5).value
    27.0
    """

    _names, _legend_title = ("stratum",), "First gap"

    def __init__(self, curves: dict[str, Curve], began: int) -> None:
        self._curves, self._began = curves, began

    def to_frame(self) -> pd.DataFrame:
        """Each category's size, events and quartiles.

        Returns
        -------
        DataFrame
            A row for each category. A quartile is NaN where the curve does not reach it
            before ``limit``, the end of its identifiable range. If any quartile is doubtful,
            a last column ``doubtful`` marks its row. The strata's own display says why.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.gomez_serrat(gt.datasets.cable()).strata([250, 1500]).to_frame()["size"].tolist()
        [7, 10]
        """
        rows = []
        for state, quartiles in zip(map(state_of, self.values()), self._quartiles(), strict=True):
            counts = len(state.observed), int(state.observed.event.sum())
            rows.append(
                [*counts, *quartiles.value, state.identifiable.limit, quartiles.doubtful.any()]
            )
        columns = ["size", "events", *_QUARTILES, "limit", "doubtful"]
        frame = pd.DataFrame(rows, pd.Index(list(self), name="stratum"), columns)
        return frame if frame["doubtful"].any() else frame.drop(columns="doubtful")

    def _quartiles(self) -> list[Estimate]:
        p = np.array([0.25, 0.5, 0.75])
        return [quantile_of(state_of(curve), p, quiet=True) for curve in self.values()]

    def _note(self) -> str:
        outside = self._began - sum(len(state_of(curve).observed) for curve in self.values())
        flags = [
            f"{name} of {label} ({REASONS[flag]})"
            for label, quartiles in zip(self, self._quartiles(), strict=True)
            for name, flag in zip(_QUARTILES, quartiles._flags, strict=True)
            if flag
        ]
        note = f"{outside} of the {self._began} subjects who began this gap are in no stratum."
        return f"{note} Doubtful: {', '.join(flags)}." if flags else note

    def __repr__(self) -> str:
        return f"{self.to_frame()}\n{self._note()}"

    def _repr_html_(self) -> str:
        return f"<div>{self.to_frame().to_html(border=0)}<p>{self._note()}</p></div>"
