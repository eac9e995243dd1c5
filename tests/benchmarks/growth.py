"""Each estimator at two sizes, ten times apart, on continuous times and on whole days."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import gaptools as gt
from tests.benchmarks.measure import measure
from tests.benchmarks.samples import YEAR, Sample, grid
from tests.benchmarks.untied import CURVES, values

gap_data = gt.GapData.from_gaps
SMALL, LARGE = 2_000, 20_000


@dataclass(frozen=True)
class Growth:
    """``n`` is the smaller size for each scale of time; None where the scale does not apply."""

    label: str
    work: Callable
    continuous: int | None = LARGE
    whole_days: int | None = LARGE
    paired: bool = False
    largest_ratio: float | None = None

    def run(self):
        result = {}
        for scale, n in [("continuous", self.continuous), ("whole_days", self.whole_days)]:
            if n is not None:
                samples = [Sample(size, scale == "whole_days", self.paired) for size in (n, 10 * n)]
                figures, _ = measure(self.work, [sample.draw() for sample in samples], budget=0.3)
                result[scale] = {"n": n, **figures}
        return result


def one_time(estimator, gaps, events):
    return getattr(gt, estimator)(gaps[:, 0], events[:, 0]).survival(grid(4)).se


def joint(estimator, question, gaps, events):
    return getattr(getattr(gt, estimator)(gap_data(gaps, events)), question)(grid(4), grid(4)).se


def conditional(estimator, given, bounds, gaps, events):
    curve = getattr(getattr(gt, estimator)(gap_data(gaps, events)), given)(*bounds)
    return curve.survival(grid(4)).se


def isotonic(gaps, events):
    return gt.wang_wells(gap_data(gaps, events)).isotonic().survival(grid(4), grid(4)).value


def plane(estimator, times, events):
    fit = getattr(gt, estimator)(gt.PairedData(times, events))
    return np.asarray(fit.survival(grid(4, 3), grid(4, 3)))


def three_times(times, events):
    """Dabrowska with a third time, borrowed from the next pair."""
    triples = [np.column_stack([array, np.roll(array[:, 0], 1)]) for array in (times, events)]
    return gt.dabrowska(gt.PairedData(*triples)).survival(*[grid(4, 3)] * 3).value


def via_total_times(gaps, events):
    return gt.via_total_times(gap_data(gaps, events), "dabrowska").cdf(grid(4), grid(4)).value


GROWTH = {
    "kaplan_meier": Growth("Kaplan-Meier", partial(one_time, "kaplan_meier")),
    "nelson_aalen": Growth("Nelson-Aalen", partial(one_time, "nelson_aalen")),
    "susarla": Growth("Susarla-Tsai-Van Ryzin", partial(one_time, "susarla_tsai_van_ryzin")),
    "burke": Growth("Burke", partial(joint, "burke", "cdf")),
    "lin_sun_ying": Growth("Lin-Sun-Ying", partial(joint, "lin_sun_ying", "cdf")),
    "visser": Growth("Visser", partial(joint, "visser", "survival"), continuous=None),
    "wang_wells": Growth(
        "Wang-Wells", partial(conditional, "wang_wells", "given_above", [YEAR]), SMALL
    ),
    "isotonic": Growth("Wang-Wells, isotonic", isotonic, 500),
    "gomez_serrat": Growth(
        "Gómez-Serrat",
        partial(conditional, "gomez_serrat", "given_between", [YEAR, 5 * YEAR]),
        SMALL,
    ),
    "schaubel_cai": Growth(
        "Schaubel-Cai", partial(conditional, "schaubel_cai", "given_at_most", [5 * YEAR]), SMALL
    ),
    **{
        f"untied-growth-{key}": Growth(
            f"{name}, binned", partial(values, key), 100_000, None, largest_ratio=15
        )
        for key, (name, _) in CURVES.items()
    },
    **{
        name: Growth(label, partial(plane, name), SMALL, paired=True)
        for name, label in [
            ("dabrowska", "Dabrowska"),
            ("campbell_foldes", "Campbell-Földes"),
            ("volterra", "Volterra"),
            ("prentice_cai", "Prentice-Cai"),
            ("lin_ying", "Lin-Ying"),
        ]
    },
    "three_times": Growth("Dabrowska, three times", three_times, 50, None, paired=True),
    "via_total_times": Growth("Gaps through Dabrowska on total times", via_total_times, 1_000),
}
