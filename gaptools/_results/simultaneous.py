"""Simultaneous confidence limits, from draws of the largest standardised error of a curve.

Summing influence values times normal multipliers gives a Gaussian process with this same
covariance, so the process can be drawn directly, at a cost that does not grow with the sample.
"""

from itertools import product
from statistics import NormalDist

import numpy as np

from gaptools._base.arrays import Floats, Ints, Seed, is_whole_number
from gaptools._base.errors import DataError
from gaptools._base.limits import blocks
from gaptools._base.parallel import generator
from gaptools._base.progress import Progress
from gaptools._base.ties import exceeds
from gaptools._diagnostics.thresholds import FOR_A_BAND
from gaptools._kernels.counting import ROUNDING, ratio
from gaptools._results.band import Band
from gaptools._results.curve_state import CurveState
from gaptools._results.grid import Grid, read_time
from gaptools._results.intervals import check_level, critical_value, hazard_if_none_seen, limits

MOST_POINTS, FEWEST_POINTS = 160, 24
_INFLUENCE_HELD = 40_000_000
_EXACT_ERRORS = 60_000_000  # subjects times steps; past this, errors are interpolated
# Brownian motion peaks this many standard deviations of one step above its readings (Siegmund).
_OVERSHOOT = 0.5826
Signs = dict[int, int]


def check_draws(draws: int) -> None:
    if not (is_whole_number(draws) and draws >= 100):
        raise DataError(f"draws must be a whole number, 100 or more, not {draws!r}.")


def times_between(steps: Floats, first: float, last: float) -> Floats:
    """The ends of a range, and the steps between them."""
    if not first <= last < np.inf:
        raise DataError(f"The range needs finite start <= stop, not {first:g} and {last:g}.")
    return np.union1d([first, last], steps[exceeds(steps, first) & exceeds(last, steps)])


def thinned(steps: int, n: int) -> Ints:
    """The steps at which to find a covariance from ``n`` subjects: all, if they are few.

    They crowd towards both ends, where a standardised curve moves fastest.
    """
    most = int(np.clip(_INFLUENCE_HELD // n, FEWEST_POINTS, MOST_POINTS))
    if steps <= most:
        return np.arange(steps)
    margin = max(10.0, steps / 400)
    edge = np.log((steps - 1 + margin) / margin)
    place = (steps - 1 + 2 * margin) / (1 + np.exp(-np.linspace(-edge, edge, most))) - margin
    return np.unique(place.round().astype(np.intp))


def standardised(covariance: Floats) -> tuple[Floats, Floats]:
    """The standard deviations and the correlations. What does not vary has none of either."""
    sd = np.sqrt(np.maximum(np.diag(covariance), 0))
    scale = ratio(1.0, np.where(sd > ROUNDING * sd.max(), sd, 0.0))
    return sd, covariance * scale * scale[:, None]


def overshoot(correlation: Floats, kept: Ints) -> Floats:
    """How much higher than at each ``kept`` step the curve peaks on the steps left out near it."""
    if len(kept) == 1:
        return np.zeros(1)
    varies = np.diag(correlation) > 0
    moves = np.sqrt(np.maximum(2 - 2 * np.diag(correlation, 1), 0)) * varies[1:] * varies[:-1]
    between = _OVERSHOOT * moves * (1 - 1 / np.sqrt(np.diff(kept)))
    return np.asarray(np.append(between[0], between) + np.append(between, between[-1])) / 2


def square_root(covariance: Floats) -> Floats:
    """The symmetric root. Being unique, it gives one seed the same draws on every computer."""
    spectrum, vectors = np.linalg.eigh(covariance)
    spectrum[spectrum < 1e-10 * spectrum[-1]] = 0
    return np.asarray((vectors * np.sqrt(np.maximum(spectrum, 0))) @ vectors.T)


class GaussianContrasts:
    """Signed sums of curves that are jointly Gaussian at the steps ``kept``.

    The curves fall into independent sets, ``linked``. Each set has one of the ``covariances``,
    with its curves laid end to end. A contrast maps each of its curves to a sign.
    """

    def __init__(
        self, covariances: list[Floats], linked: list[list[int]], contrasts: list[Signs], kept: Ints
    ) -> None:
        self._roots = [square_root(each) for each in covariances]
        self._linked, self._contrasts = linked, contrasts
        self.between: dict[tuple[int, int], Floats] = {}  # the covariance of two linked curves
        for members, covariance in zip(linked, covariances, strict=True):
            table = covariance.reshape(len(members), len(kept), len(members), len(kept))
            for (i, a), (j, b) in product(enumerate(members), repeat=2):
                self.between[a, b] = table[i, :, j]
        self.sd, self._overshoot = np.zeros((2, len(contrasts), len(kept)))
        for k, signs in enumerate(contrasts):
            pairs = [pair for pair in product(signs, repeat=2) if pair in self.between]
            covariance = np.sum([signs[a] * signs[b] * self.between[a, b] for a, b in pairs], 0)
            varies = np.diag(covariance) > 1e-12 * sum(self.between[g, g].max() for g in signs)
            self.sd[k], correlation = standardised(covariance * varies * varies[:, None])
            self._overshoot[k] = overshoot(correlation, kept)

    def largest(self, draws: int, seed: Seed) -> Floats:
        """Draws of the largest contrast over all steps, in standard deviations."""
        size, count = self.sd.shape[1], sum(map(len, self._linked))
        rng, scale, largest = generator(seed), ratio(1.0, self.sd), np.zeros(draws)
        with Progress(draws, "Draws") as bar:
            for part in blocks(draws, count * size):
                paths = np.empty((count, part.stop - part.start, size))
                for members, root in zip(self._linked, self._roots, strict=True):
                    drawn = rng.standard_normal((paths.shape[1], len(root))) @ root
                    paths[members] = drawn.reshape(-1, len(members), size).swapaxes(0, 1)
                for k, signs in enumerate(self._contrasts):
                    path = sum(sign * paths[g] for g, sign in signs.items())
                    peaks = np.max(np.abs(path) * scale[k] + self._overshoot[k], axis=1)
                    largest[part] = np.maximum(largest[part], peaks)
                bar.advance(paths.shape[1])
        return largest


def band_critical_value(largest: Floats, level: float, df: float) -> float:
    """A quantile of the simulated maxima, carried to Student's t if ``df`` is finite."""
    check_level(level)
    critical = float(np.quantile(largest, level))
    if np.isinf(df) or critical == 0:
        return critical
    return float(critical_value(2 * NormalDist().cdf(min(critical, 8.0)) - 1, df))


def _se_at_all(state: CurveState, times: Floats, kept: Ints, covariance: Floats) -> Floats:
    """Standard errors at all ``times``, given the covariance at those ``kept``."""
    if len(kept) < len(times):
        error = state.error(times).by_influence()
        if error.closed or state.sample.n * len(times) <= _EXACT_ERRORS:
            return np.sqrt(error.variance(len(times)))
    return np.sqrt(np.interp(np.arange(len(times)), kept, np.diag(covariance)))


def band_of(
    state: CurveState, start: float | None, stop: float | None, level: float, draws: int, seed: Seed
) -> Band:
    """Widen the pointwise intervals of a curve until they cover it over a whole range."""
    check_draws(draws)
    first, last = state.usual_range() if start is None or stop is None else (0.0, 0.0)
    first = first if start is None else read_time("start", start)
    last = last if stop is None else read_time("stop", stop)
    times = times_between(state.times, first, last)
    if state.excludes(np.array(last)):
        raise DataError(f"A band cannot run to {last:g}: {state.identifiable.why()}.")

    kept = thinned(len(times), state.sample.n)
    covariance = state.error(times[kept]).by_influence().covariance(len(kept))
    se = _se_at_all(state, times, kept, covariance)
    errors = GaussianContrasts([standardised(covariance)[1]], [[0]], [{0: 1}], kept)

    value = state.heights_at(times)
    diagnostics = state.diagnose(times, value, FOR_A_BAND)
    df = min(state.sample.cluster_count - 1, diagnostics.df)
    critical = band_critical_value(errors.largest(draws, seed), level, df)
    diagnosed = Grid(t=times).estimate(value, diagnostics, name="Band", kind=state.kind)
    # The truth goes on falling between our steps; half of one subject's step allows for that.
    at_risk = diagnostics.size if state.incidence else state.observed.effective_at_risk(times)
    step = (1 if state.ylabel else np.abs(value)) / np.maximum(at_risk, 1)
    margin = critical * se + np.where(se > 0, step / 2, 0)
    unseen = hazard_if_none_seen(diagnosed._size, level)
    low, high = limits(value, se, margin, state.kind, unseen, scale=None)
    if state.steps.moves_between_events:
        # Its noise does not die away towards 1, as the log-log scale supposes.
        high = np.maximum(high, np.minimum(value + margin, 1))
    if state.incidence:
        value, low, high = 1 - value, 1 - high, 1 - low
    flags = diagnosed._flags
    return Band(times, value, low, high, level, critical, state.xlabel, flags, state.ylabel)
