"""The largest difference between curves over a range: a test, and the band that inverts it."""

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats, Ints, Seed
from gaptools._base.limits import check_size
from gaptools._base.ties import distinct
from gaptools._diagnostics.comparisons import certain_at_origin, flag_groups, for_supremum, graver
from gaptools._inference.alignment import Pairs, by_pair
from gaptools._inference.contrasts import contrast_labels
from gaptools._inference.groups import Groups
from gaptools._inference.proportions import TwoProportions, usable_size
from gaptools._results import simultaneous
from gaptools._results.band import DifferenceBand
from gaptools._results.estimate import announce
from gaptools._results.grid import read_time
from gaptools._results.hypothesis import HypothesisTest, concluded
from gaptools._results.intervals import critical_value, two_sided_p

MAX_TIMES = 500  # between as many steps as this, a difference has no room to move far
_ROOTED = 1000  # rows of a covariance matrix whose square root is still quick
_PAIRED = 20_000  # pairs times points that are still quick to draw
_FEWER = "Compare fewer groups at a time, or use log_rank."


def _times_in_range(groups: Groups, start: float | None, stop: float | None) -> Floats:
    """The ends of the range and the curves' steps between them, thinned to ``MAX_TIMES``."""
    groups.refuse_untestable()
    steps = distinct(np.concatenate([state.times for state in groups.states]))[0]
    first = None if start is None else read_time("start", start)
    last = None if stop is None else groups.read_stop(stop, len(groups))
    if first is None or last is None:
        firsts, lasts = zip(*(state.usual_range() for state in groups.states), strict=True)
        # Curves far apart have no usual range in common, and then the stretch between them serves.
        usual = np.sort([max(firsts), min(lasts)])
        latest = steps[~groups.unidentified(steps, strictly=True).any(axis=0)].max()
        usual[groups.unidentified(usual, strictly=True).any(axis=0)] = latest
        first, last = usual.min() if first is None else first, usual.max() if last is None else last
    t = simultaneous.times_between(steps, first, last)
    return t[_evenly(len(t), MAX_TIMES)]


def _evenly(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


class Supremum:
    """The differences of some ``pairs`` of groups over a range, and draws of their largest.

    Errors are drawn from the covariance at some of the times, at a cost that does not grow with
    the number of subjects. The effective numbers, which change slowly, are interpolated.
    """

    def __init__(
        self, groups: Groups, pairs: Pairs, start: float | None, stop: float | None, draws: int
    ) -> None:
        simultaneous.check_draws(draws)
        what, states = f"A comparison of {len(groups):,} curves", groups.states
        # Each pair of groups has a row of times, and some twenty such tables are held at once.
        check_size(what, _FEWER, held=10 * len(groups) ** 2 * MAX_TIMES)
        t, alignment = _times_in_range(groups, start, stop), groups.alignment
        together = max(map(len, alignment.linked))
        kept = simultaneous.thinned(len(t), alignment.sample.n * together)
        most = max(min(_ROOTED // together, _PAIRED // len(pairs)), simultaneous.FEWEST_POINTS)
        kept = kept[_evenly(len(kept), most)]
        rows = together * len(kept)
        check_size(what, _FEWER, visited=len(pairs) * len(kept) * draws)
        check_size(what, _FEWER, held=4 * rows**2, visited=rows**3 // 10)
        self.groups, self.pairs, self.t, self.draws = groups, pairs, t, draws
        self.df = alignment.sample.cluster_count - 1

        heights = np.array([state.steps.survival(t)[0] for state in states])
        diagnostics = [state.diagnose(t, own) for state, own in zip(states, heights, strict=True)]
        self._diagnostics = certain_at_origin(diagnostics, t)
        covariances = [groups.covariance(members, t[kept]) for members in alignment.linked]
        signs = [{a: -1, b: 1} for a, b in pairs]
        self._errors = simultaneous.GaussianContrasts(covariances, alignment.linked, signs, kept)
        values = by_pair(1 - heights if groups.of_incidence else heights, pairs)
        self._differences = values[1] - values[0]
        self._proportions = self._as_proportions(values, kept)

    def _as_proportions(self, values: Floats, kept: Ints) -> TwoProportions:
        ceiling, groups = self.groups.ceiling, range(len(self.groups))
        sizes = np.array([np.where(each.certain, np.inf, each.size) for each in self._diagnostics])
        size = usable_size(by_pair(sizes, self.pairs))
        variances = np.array([np.diag(self._errors.between[g, g]) for g in groups])
        variance, joint = by_pair(variances, self.pairs), self._errors.sd**2
        m = TwoProportions.of(values[..., kept], variance, size[..., kept], joint, ceiling).m
        rows = (m / size[..., kept]).reshape(-1, len(kept))
        filled = np.array([np.interp(np.arange(len(self.t)), kept, row) for row in rows])
        return TwoProportions(values / ceiling, filled.reshape(size.shape) * size, ceiling)

    def _se(self, peak: Ints) -> Floats:
        """Of each difference at its own time. Pairs that peak together share their groups' work."""
        pairs, variance = np.array(self.pairs), np.empty(len(peak))
        for at in np.unique(peak):
            members = np.unique(pairs[peak == at])
            a, b = members.searchsorted(pairs[peak == at].T)
            covariance = self.groups.covariance(members.tolist(), self.t[[at]])
            variance[peak == at] = covariance[a, a] + covariance[b, b] - 2 * covariance[a, b]
        return np.sqrt(np.maximum(variance, 0))

    def test(self, seed: Seed) -> HypothesisTest:
        from scipy.special import ndtri  # Slow to import.

        t, labels, df = self.t, self.groups.labels, self.df
        z, differences = np.abs(self._proportions.z()), self._differences
        statistic, peak = float(z.max()), (z + 1e-9 * np.abs(differences)).argmax(axis=1)
        on_normal_scale = -ndtri(two_sided_p(statistic, df) / 2)
        reached = self._errors.largest(self.draws, seed) >= on_normal_scale
        # Counting the data among the draws keeps the level for any number of draws.
        p_value = float((1 + reached.sum()) / (1 + self.draws))
        details = pd.DataFrame({"contrast": contrast_labels(labels, self.pairs), "t": t[peak]})
        details["difference"] = differences[np.arange(len(peak)), peak]
        details["se"] = self._se(peak)
        name = f"Kolmogorov-Smirnov-type test of equal curves from t = {t[0]:.4g} to {t[-1]:.4g}"
        law = f"against {self.draws:,} Gaussian draws"
        law += f" carried to Student's t ({df:.1f} df)" if np.isfinite(df) else ""
        test = HypothesisTest(name, statistic, p_value, details, "largest |z|", _distribution=law)
        _, caveat, warning = flag_groups(labels, list(map(for_supremum, self._diagnostics)))
        failure = "" if self._errors.sd.any() else "no difference has any variance in this range"
        failure = failure if df > 0 else "a group is a single cluster"
        return concluded(test, caveat, warning, failure)

    def band(self, level: float, seed: Seed) -> DifferenceBand:
        groups, df, value = self.groups, self.df, self._differences
        largest = self._errors.largest(self.draws, seed)
        critical = simultaneous.band_critical_value(largest, level, df)
        # Where nothing varies the draws say nothing, and a band is no narrower than an interval.
        critical = max(critical, critical_value(level, df))
        low, high = self._proportions.bounded(value, *self._proportions.limits(critical))
        if df <= 0:
            critical, low, high = np.nan, low * np.nan, high * np.nan
        flags, _, warning = flag_groups(groups.labels, self._diagnostics)
        flags = graver(by_pair(flags, self.pairs))
        announce(flags, warning)
        contrast = np.repeat(contrast_labels(groups.labels, self.pairs), len(self.t))
        band = DifferenceBand({"contrast": contrast, "t": np.tile(self.t, len(self.pairs))})
        band["estimate"], band["low"], band["high"] = value.ravel(), low.ravel(), high.ravel()
        labels = {"_xlabel": groups.states[0].xlabel, "_ylabel": groups.ylabel}
        vars(band).update(level=level, critical=critical, _doubts=flags.ravel(), **labels)
        return band
