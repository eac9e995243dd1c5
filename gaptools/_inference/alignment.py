"""Which subjects and clusters the groups of a comparison share, so that each is counted once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.util import hash_array

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.ties import tied
from gaptools._data import GapData, PairedData
from gaptools._data.covariates import Variable
from gaptools._diagnostics.thresholds import AGREEMENT_BY_ID, CORRECTED_RECORDS, EQUAL_RECORDS
from gaptools._kernels.counting import Sample
from gaptools._kernels.influence import SamplingError, by_group

Pairs = Sequence[tuple[int, int]]
Data = GapData | PairedData
_NOBODY = np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)


def against(reference: int, count: int) -> Pairs:
    return [(reference, other) for other in range(count) if other != reference]


def by_pair(of_groups: NDArray[Any], pairs: Pairs) -> NDArray[Any]:
    """The values of each pair's first group, and of its second."""
    return np.asarray(of_groups[np.transpose(pairs)])


@dataclass(frozen=True, eq=False)
class SubjectAlignment:
    """One ``sample`` of everybody, in which group g's subjects have the places ``columns[g]``.

    Influence values are added on these columns, which brings in the covariance between groups.
    """

    columns: list[Ints]
    sample: Sample

    @classmethod
    def of(cls, samples: Sequence[Sample], paired: bool | None) -> "SubjectAlignment":
        sources = [_Subjects(_data_of(sample)) for sample in samples]
        columns: list[Ints] = []
        n = 0
        for source in sources:
            place = np.full(len(source.data), -1)
            for earlier, known in zip(sources, columns, strict=False):
                mine, theirs = source.shared_with(earlier, paired)
                place[mine] = known[theirs]
                if len(mine) == len(place):
                    break
            new = np.flatnonzero(place < 0)
            if paired and columns and len(new) == len(place):
                raise DataError(
                    "paired=True, but the subjects of a group cannot be matched with the others. "
                    "Give the groups common ids, or the same subjects in the same order."
                )
            place[new], n = n + np.arange(len(new)), n + len(new)
            columns.append(place)
        clusters = _clusters([source.data for source in sources], columns, n)
        if clusters is None:
            return cls(columns, Sample(n))
        # A group that is one cluster shows nothing of its own error, nor then of a difference's.
        if any(sample.cluster_count <= 1 for sample in samples):
            return cls(columns, Sample(n, None, np.zeros(n, dtype=np.intp)))
        # Each group has the same weight in the effective number of clusters, whatever its size.
        weight = np.zeros(n)
        for sample, place in zip(samples, columns, strict=True):
            weight[place] += sample.weigh(np.ones(sample.n)) / sample.n
        return cls(columns, Sample.of(n, weight, clusters))

    @cached_property
    def linked(self) -> list[list[int]]:
        """The groups, in sets that share neither a subject nor a cluster with any other set."""
        clusters, leader = self.sample.clusters, np.arange(len(self.columns))
        owner = np.full(self.sample.n, -1)
        for group, place in enumerate(self.columns):
            units = place if clusters is None else clusters[place]
            met = np.flatnonzero(np.bincount(owner[units] + 1)[1:])
            leader[np.isin(leader, leader[met])] = group
            owner[units] = group
        return [np.flatnonzero(leader == each).tolist() for each in np.unique(leader)]

    def _subtracted(
        self, errors: list[SamplingError], pairs: Pairs, size: int, gradients: Floats | None = None
    ) -> Iterator[Floats]:
        """The influence values of each pair's second group less its first, for ``size`` estimates.

        ``gradients``, of shape (2, pairs, size), multiply the two groups' influence values first.
        """
        for k, (a, b) in enumerate(pairs):
            both = zip(_rows(errors[a], size), _rows(errors[b], size), strict=True)
            for j, (of_a, of_b) in enumerate(both):
                for_a, for_b = (1.0, 1.0) if gradients is None else gradients[:, k, j]
                row = self._placed(b, for_b * of_b)
                row[self.columns[a]] -= for_a * of_a
                yield row[None]

    def _placed(self, group: int, influence: Floats) -> Floats:
        return np.bincount(self.columns[group], influence, self.sample.n).astype(float, copy=False)

    def covariance(self, errors: dict[int, SamplingError], size: int) -> Floats:
        """The covariance of ``size`` estimates from each of these groups, laid end to end."""
        clusters, (first, *others) = self.sample.clusters, errors
        if not others:
            own = None if clusters is None else clusters[self.columns[first]]
            return errors[first].clustered(own).by_influence().covariance(size)
        rows = (self._placed(g, row)[None] for g in errors for row in _rows(errors[g], size))
        return SamplingError(lambda: rows, clusters=clusters).covariance(len(errors) * size)

    def squares(self, influence: Floats) -> Floats:
        """The covariance of estimates with these rows of influence values, over everybody."""
        clusters = self.sample.clusters
        if clusters is not None:
            influence = by_group(influence, clusters, int(clusters.max()) + 1)
        return influence @ influence.T


def _rows(error: SamplingError, size: int) -> Iterator[Floats]:
    """Each estimate's influence values in turn, holding few at a time."""
    if error.chosen is not None:
        return iter(error.influence(size))
    rows = (row for block in error.blocks() for row in block)
    return map(np.multiply, rows, np.broadcast_to(error.gradient, size))


def check_units(samples: Sequence[Sample]) -> None:
    units = {unit for sample in samples if (unit := _data_of(sample).unit)}
    if len(units) > 1:
        raise DataError(f"The groups are in different units, {sorted(units)}. Use one.")


def _data_of(sample: Sample) -> Data:
    assert isinstance(sample.origin, GapData | PairedData)
    return sample.origin


def _clusters(samples: Sequence[Data], columns: list[Ints], n: int) -> Ints | None:
    """Each subject's cluster, matched by label. A subject who has none is a cluster alone."""
    clusters, numbers = np.full(n, -1), dict[object, int]()
    for data, place in zip(samples, columns, strict=True):
        contents = data._contents
        if "clusters" not in contents.arrays:
            continue
        numbered = [numbers.setdefault(label, len(numbers)) for label in contents.cluster_labels]
        own = np.array(numbered)[contents.arrays["clusters"]]
        if ((clusters[place] >= 0) & (clusters[place] != own)).any():
            raise DataError(
                "The groups share subjects, but put them in clusters with different labels. "
                "Call with_clusters once, before fitting or splitting the data."
            )
        clusters[place] = own
    return np.where(clusters < 0, len(numbers) + np.arange(n), clusters) if numbers else None


@dataclass(frozen=True, eq=False)
class _Subjects:
    """Data, and the ids and records by which their subjects are recognised in other data."""

    data: Data

    @cached_property
    def _ids(self) -> "pd.Index | None":
        ids = self.data._contents.covariates.ids
        return None if ids is None else _made_unique(pd.Index(ids.to_series()))

    @cached_property
    def _records(self) -> tuple["pd.Index", int]:
        """A number for each subject's times and covariates; and how many pairs have the same."""
        contents = self.data._contents
        columns = [hash_array(each) for each in (_first(self.data)[0], *contents.end())]
        columns += map(_hashed, contents.covariates.variables)
        hashes = reduce(lambda so_far, column: so_far * np.uint64(1_000_003) + column, columns)
        copies = _copies(hashes)
        return pd.Index(hashes + copies.astype(np.uint64)), int(copies.sum())

    @property
    def _is_bare(self) -> bool:
        """One time a subject and nothing else, as from plain arrays: too little to go by."""
        contents = self.data._contents
        return len(contents.names) == 1 and not contents.covariates.names and self._ids is None

    def shared_with(self, other: "_Subjects", paired: bool | None) -> tuple[Ints, Ints]:
        """The rows, here and there, of the subjects who are in both."""
        mine, theirs = self.data._contents.arrays, other.data._contents.arrays
        rows, same_length = np.arange(len(self.data)), len(self.data) == len(other.data)
        if paired is False:
            return _NOBODY
        if mine is theirs or mine.get("times", 0) is theirs.get("times", 1):
            return rows, rows
        if "pair" in mine and "pair" in theirs:
            common = _common(*(_made_unique(pd.Index(each["pair"])) for each in (mine, theirs)))
            if len(common[0]) or not paired:
                return common
        if self._ids is not None and other._ids is not None:
            # Two studies may both number their subjects from 1, so the records must agree too.
            common = _common(self._ids, other._ids)
            slack = AGREEMENT_BY_ID * np.sqrt(len(common[0]))
            return common if paired or self._agreeing(other, *common, slack) else _NOBODY
        if not (self._is_bare and other._is_bare):
            in_order = self._agreeing(other, rows, rows) if same_length else 0
            common = _NOBODY if in_order == len(rows) else self._equal_records(other)
            if in_order or len(common[0]):
                return common if len(common[0]) > in_order else (rows, rows)
        return (rows, rows) if paired and same_length else _NOBODY

    def _agreeing(self, other: "_Subjects", rows: Ints, places: Ints, slack: float = np.inf) -> int:
        """How many of these records agree; 0 unless far fewer would when moved by one row."""
        differ, by_chance = (
            np.count_nonzero(~_same_records(self.data, other.data, rows, each))
            for each in (places, np.roll(places, 1))
        )
        convincing = differ <= max(CORRECTED_RECORDS * by_chance, by_chance - slack)
        return int(len(rows) - differ) if convincing else 0

    def _equal_records(self, other: "_Subjects") -> tuple[Ints, Ints]:
        # Records are equal by chance as often between two samples as within them.
        (records, twins), (others, other_twins) = self._records, other._records
        n, m, (factor, excess) = len(records), len(others), EQUAL_RECORDS
        by_chance = (twins + other_twins + 1) * 2 * n * m / (n**2 + m**2)
        common = _common(records, others)
        return common if len(common[0]) > factor * by_chance + excess else _NOBODY


def _hashed(variable: Variable) -> NDArray[np.uint64]:
    if variable.levels is None:
        numeric = variable.values.dtype.kind in "biuf"
        return hash_array(variable.values.astype(float) if numeric else variable.values)
    levels = np.array([*map(str, variable.levels), ""], dtype=object)
    return np.asarray(hash_array(levels)[variable.values])


def _copies(values: NDArray[Any]) -> Ints:
    """How many times each value has come before."""
    order, copies = np.argsort(values, kind="stable"), np.empty(len(values), dtype=np.intp)
    ordered = values[order]
    copies[order] = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    return copies


def _made_unique(ids: "pd.Index") -> "pd.Index":
    """A subject drawn twice into a resample is two subjects."""
    if ids.is_unique:
        return ids
    copies = zip(ids, _copies(ids.factorize()[0]), strict=True)
    unique = [(key, copy) if copy else key for key, copy in copies]
    return pd.Index(unique, dtype=object, tupleize_cols=False)


def _common(mine: "pd.Index", theirs: "pd.Index") -> tuple[Ints, Ints]:
    places = theirs.get_indexer(mine)
    return np.flatnonzero(places >= 0), places[places >= 0]


def _first(data: Data) -> tuple[Floats, Bools]:
    """Each subject's first time, and whether its event was seen."""
    table = data._first(1) if isinstance(data, GapData) else data
    return table.times[:, 0], table.events[:, 0]


def _same_records(a: Data, b: Data, rows: Ints, places: Ints) -> Bools:
    """Where the times, and the covariates that both have, agree. Weights may differ."""
    mine, theirs = a._contents, b._contents
    (time, seen), (other_time, other_seen) = _first(a), _first(b)
    same = tied(time[rows], other_time[places]) & (seen[rows] == other_seen[places])
    if len(mine.names) == len(theirs.names) and type(a) is type(b):
        same &= tied(mine.end()[0][rows], theirs.end()[0][places])
    known = {variable.name: variable for variable in theirs.covariates.variables}
    for variable in mine.covariates.variables:
        if variable.name in known and same.any():
            same &= _hashed(variable)[rows] == _hashed(known[variable.name])[places]
    return np.asarray(same)
