"""What GapData and PairedData share: read-only arrays with a row for each subject."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaptools._base.arrays import Bools, Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import tied
from gaptools._data import design
from gaptools._data.columns import Source
from gaptools._data.contents import Arrays, Contents, frozen
from gaptools._data.layouts.rules import finish
from gaptools._data.storage import restored, stored
from gaptools._data.summary import overview


class Subjects:
    """Immutable data on subjects, who are independent unless they share a cluster."""

    __slots__ = ("_contents",)
    _contents: Contents

    @classmethod
    def _of(cls, contents: Contents) -> Self:
        data = object.__new__(cls)
        data._hold(contents)
        return data

    @classmethod
    def _built(cls, source: Source, contents: Contents, covariates: Any, names: Any) -> Self:
        return cls._of(finish(source, contents, covariates, names))

    def _hold(self, contents: Contents) -> None:
        frozen(contents.arrays | (contents.ragged.rows if contents.ragged else {}))
        self._contents = contents

    @property
    def times(self) -> Floats:
        """Observed times from the origin: a row for each subject, a column for each event."""
        return self._contents.table["times"].T

    @property
    def events(self) -> Bools:
        """True where the event was seen, in the shape of ``times``."""
        return self._contents.table["events"].T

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

    @property
    def weights(self) -> Floats | None:
        """Each subject's sampling weight, if the data have any."""
        return self._recorded("weights")

    @property
    def clusters(self) -> NDArray[Any] | None:
        """Each subject's cluster, if the data have any."""
        places, labels = self._recorded("clusters"), self._contents.cluster_labels
        return None if places is None else pd.Series(labels).to_numpy()[places]

    def _recorded(self, key: str) -> NDArray[Any] | None:
        """An array that not all data have, as a view, which cannot be made writeable."""
        return self._contents.arrays[key].view() if key in self._contents.arrays else None

    def with_weights(self, w: Any) -> Self:
        """The same subjects with sampling weights, which every fit honours.

        A subject of weight 2 counts as two in an estimate, but is still one subject in its
        standard error. So the weights' scale changes nothing.

        Parameters
        ----------
        w : array_like or str
            A weight for each subject in order, zero or more, or the name of a covariate.
            A pandas Series indexed by the subjects' ids is matched by id. The weights replace
            any earlier ones.

        Returns
        -------
        GapData or PairedData

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[2, 3], [4, 1]], [[1, 1], [1, 1]]).with_weights([3, 1])
        >>> gt.kaplan_meier(data).survival(2).value
        0.25
        """
        return self._of(design.weighted(self._contents, w))

    def with_clusters(self, c: Any) -> Self:
        """The same subjects in clusters, such as centres, within which they may be dependent.

        Errors then sum influence values by cluster, and the bootstrap draws whole clusters.

        Parameters
        ----------
        c : array_like or str
            A label for each subject in order, or the name of a covariate. A pandas Series
            indexed by the subjects' ids is matched by id.

        Returns
        -------
        GapData or PairedData

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[2, 3], [4, 1], [5, 1]], [[1, 1]] * 3)
        >>> data.with_clusters(["north", "south", "north"]).clusters.tolist()
        ['north', 'south', 'north']
        """
        return self._of(design.clustered(self._contents, c))

    def near(self, name: str, value: float, *, bandwidth: float, kernel: str = "gaussian") -> Self:
        """The same subjects, weighted by how near a covariate is to a value: Beran's idea.

        A fit then estimates a local average of the conditional law, and its errors are for
        that average. The kernel's weights multiply any earlier ones. Where subjects lie mostly
        on one side of the value, as at the edge of the covariate's range, that average describes
        other subjects than those asked about, and a caveat gives their mean. There is also a caveat
        if the hazard varies enough within the bandwidth for smoothing to bias the estimates.

        Parameters
        ----------
        name : str
            A numeric covariate.
        value, bandwidth : float
            A subject with covariate z has the weight K((z - value) / bandwidth).
        kernel : {"gaussian", "epanechnikov"}
            K(u) is exp(-u**2 / 2), or 1 - u**2 between -1 and 1.

        Returns
        -------
        GapData or PairedData

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([2, 3, 4], [1, 1, 0], covariates={"age": [50, 55, 70]})
        >>> data.near("age", 50, bandwidth=10, kernel="epanechnikov").weights.tolist()
        [1.0, 0.75, 0.0]
        """
        return self._of(design.near(self._contents, name, value, bandwidth, kernel))

    def __len__(self) -> int:
        return self._contents.size

    def take(self, rows: Any) -> Self:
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

    def groupby(self, name: Hashable) -> dict[Any, Self]:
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
        return {level: self.take(rows) for level, rows in self._contents.groups(name).items()}

    def __eq__(self, other: object) -> bool:
        """The same subjects in the same order. Names, ids and clusters' labels do not count."""
        if not isinstance(other, Subjects) or type(other) is not type(self):
            return NotImplemented
        a, b = self._contents, other._contents
        mine, theirs = _compared(a), _compared(b)
        return (
            (a.unit == b.unit or None in (a.unit, b.unit))
            and len(a.names) == len(b.names)
            and mine.keys() == theirs.keys()
            and all(_same(mine[key], theirs[key]) for key in mine)
            and a.covariates.known() == b.covariates.known()
            and a.episode_covariates.known() == b.episode_covariates.known()
        )

    def __repr__(self) -> str:
        return overview(self._contents).as_text()

    def _repr_html_(self) -> str:
        return overview(self._contents).as_html()

    def __getstate__(self) -> dict[str, Any]:
        return stored(self._contents)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(restored(state))


def _compared(contents: Contents) -> Arrays:
    """What equality looks at. Gaps follow from the times, and carry more rounding."""
    ignored = "gaps", "shortened", "left_stage_early", "pair"
    arrays = {key: array for key, array in contents.arrays.items() if key not in ignored}
    if contents.is_series:
        rows = contents.episodes()
        arrays |= {"times": rows.stop, "events": rows.event, "numbers": rows.number}
    if "clusters" in arrays:
        arrays["clusters"] = pd.factorize(arrays["clusters"])[0]
    return arrays


def _same(a: NDArray[Any], b: NDArray[Any]) -> bool:
    return a.shape == b.shape and bool(np.all(tied(a, b) if a.dtype.kind == "f" else a == b))
