"""The figures on the data sets page are those of the data."""

from pathlib import Path

import numpy as np
import pytest

import gaptools as gt

PAGE = (Path(__file__).parents[2] / "book/reference/datasets.md").read_text(encoding="utf-8")
STUDIES = sorted(set(gt.datasets.__all__) - {"published", "recorded", "tibet_model"})


def row(*cells):
    return "| " + " | ".join(map(str, cells)) + " |"


@pytest.mark.parametrize("name", STUDIES)
def test_the_overview_has_each_studys_size_and_events(name):
    data = getattr(gt.datasets, name)()
    line = next(line for line in PAGE.splitlines() if line.startswith(f"| `{name}()`"))
    assert row(f"{len(data):,}", ", ".join(map(str, data.events.sum(axis=0)))) in line
    assert (data.unit or "not stated") in line


def test_the_trial_stands_beside_its_published_strata():
    data = gt.datasets.tibet()
    fit, first = gt.gomez_serrat(data, censoring="followup"), data.gaps[:, 0]
    for low, high, *printed in gt.datasets.published("serrat-gomez-table4").to_numpy():
        inside = data.events[:, 0] & (low < first) & (first <= high)
        quartiles = fit.given_between(low, high).quantile([0.25, 0.5, 0.75]).value
        ours = [inside.sum(), data.events[inside, 1].sum(), *quartiles]
        assert row(*(f"{a:g} ({b})" for a, b in zip(ours, printed, strict=True))) in PAGE


def test_the_registry_stands_beside_its_published_table():
    data, table = gt.datasets.renal(), gt.datasets.published("schaubel-cai-table5")
    curves = [gt.kaplan_meier(data.gaps[:, 0], data.events[:, 0])]
    curves += [gt.schaubel_cai(data).given_at_most(t1) for t1 in (1, 2, 3)]
    for t, *printed in table.to_numpy():
        cells = [
            "" if np.isnan(value) else f"{curve.cdf(t).value:.2f} ({value:.2f})"
            for curve, value in zip(curves, printed, strict=True)
        ]
        assert row(t, *cells) in PAGE
