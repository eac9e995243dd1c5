"""The subjects and clusters of all the groups in a comparison, each counted once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaptools._base.arrays import Floats, Ints
from gaptools._base.errors import DataError
from gaptools._data import GapData, PairedData
from gaptools._inference.matching import Data, Subjects
from gaptools._kernels.counting import Sample
from gaptools._kernels.influence import SamplingError, by_group

Pairs = Sequence[tuple[int, int]]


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
        sources = [Subjects(_data_of(sample)) for sample in samples]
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
        if len(groups := list(errors)) == 1:
            clusters = self.sample.clusters
            own = None if clusters is None else clusters[self.columns[groups[0]]]
            return errors[groups[0]].clustered(own).by_influence().covariance(size)
        rows = (self._placed(g, row)[None] for g in groups for row in _rows(errors[g], size))
        together = SamplingError(lambda: rows, clusters=self.sample.clusters)
        return together.covariance(len(groups) * size)

    def squares(self, influence: Floats) -> Floats:
        """The covariance of estimates with these rows of influence values, over everybody."""
        clusters = self.sample.clusters
        if clusters is not None:
            influence = by_group(influence, clusters, int(clusters.max()) + 1)
        return influence @ influence.T


def _rows(error: SamplingError, size: int) -> Iterator[Floats]:
    """Each estimate's influence values in turn, holding few at a time."""
    if error.chosen is not None:
        yield from error.influence(size)
        return
    rows = (row for block in error.blocks() for row in block)
    yield from map(np.multiply, rows, np.broadcast_to(error.gradient, size))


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
