"""Bias and coverage of `censoring_model`, on synthetic samples with informative censoring.

Each subject has a covariate x, which is a noisy measure of the length of its two gaps. The hazard
of being censored is that of the design, changed by one of these mechanisms, and the model fitted
is the right one. "stage": 5 times higher after the first event. "covariate": times exp(-0.6 x).
"together": doubled in the group with x < 0 and halved in the other, times exp(-0.3 x), and doubled
after the first event.

informative-censoring: unit exponential gaps, from normal scores with correlation 0.5 (0 for
"stage"), and a baseline hazard of censoring of 0.2. In "quarters" all times are rounded up to a
quarter. The second gap's questions are given T1 <= 1. The band (n = 200 only) runs from
0.25 to 1. "no model" is Lin-Sun-Ying's F(1, 1) with the default weights.

informative-censoring-stress: "together" on the first seven designs of the table "stress", with
its columns. A question is inside only if G is at least 0.5 for the tenth with the lowest x.
"""

from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import gaptools as gt
from book.studies._designs import DESIGNS, INSIDE, Design
from book.studies._sequential import band_outcome, outcome, tally
from book.studies.stress import truth_of
from gaptools._samples.censoring import ModelOfCensoring

# For each mechanism: its model, the coefficient of x, and the factors for the group and the stage.
MECHANISMS = {
    "stage": (gt.censoring_model(by_stage=True), 0.0, 1, 5),
    "covariate": (gt.censoring_model("x"), -0.6, 1, 1),
    "together": (gt.censoring_model("x", by="low", by_stage=True), -0.3, 2, 2),
}
CELLS = list(product(MECHANISMS, ["continuous", "quarters"], [200, 1000]))
SAMPLES = {200: 1000, 1000: 500}
STRESS_SAMPLES = {75: 60, 400: 60, 2000: 40}
STRESS_TIMES = [0.2, 0.5, 1, 1.5, 2, 3, 5]


@dataclass(frozen=True)
class Fitted(ModelOfCensoring):
    """A model already fitted to the sample, which saves each estimator from fitting it again."""

    censoring: Any

    def _estimate(self, data: gt.GapData) -> Any:
        return self.censoring


@cache
def exponential_design(correlation: float, times: str) -> Design:
    def recorded(t: np.ndarray) -> np.ndarray:
        return t if times == "continuous" else np.ceil(4 * t) / 4

    return Design(
        times,
        correlation,
        lambda x, y: (recorded(-np.log(ndtr(-x))), recorded(-np.log(ndtr(-y)))),
        lambda rng, n: recorded(rng.exponential(5, n)),
    )


@cache
def ends_of(design: Design) -> np.ndarray:
    return np.sort(design.population[2])


def draw(design: Design, mechanism: str, n: int, rng: np.random.Generator) -> dict[str, Any]:
    """Total times, follow-up and covariates. Follow-up inverts each subject's cumulative hazard."""
    _, beta, by_group, by_stage = MECHANISMS[mechanism]
    times, ends = design.gaps(rng, n).cumsum(axis=1), ends_of(design)
    x = np.log(np.clip(times[:, 1] / (2 * design.unit), 0.2, 4)) + rng.uniform(-1, 1, n)
    needed = rng.exponential(size=n) / np.exp(beta * x) / np.where(x < 0, by_group, 1 / by_group)
    before = -np.log(np.maximum(1 - np.searchsorted(ends, times[:, 0]) / len(ends), 1e-300))
    needed = np.minimum(needed, before + (needed - before) / by_stage)
    end = ends[np.minimum(len(ends) * -np.expm1(-needed), len(ends) - 1).astype(int)]
    return {"times": times, "end": end, "covariates": {"x": x, "low": x < 0}}


def sample(design: Design, mechanism: str, n: int, rng: Any) -> tuple[gt.GapData, Fitted]:
    drawn = draw(design, mechanism, n, rng)
    times, end = drawn["times"], drawn["end"][:, None]
    data = gt.GapData.from_times(
        np.minimum(times, end), times <= end, covariates=drawn["covariates"]
    )
    return data, Fitted(MECHANISMS[mechanism][0]._estimate(data))


def design_for(mechanism: str, times: str) -> Design:
    return exponential_design(0.0 if mechanism == "stage" else 0.5, times)


def trial(mechanism: str, times: str, n: int, rng: np.random.Generator) -> dict[str, Any]:
    design = design_for(mechanism, times)
    data, model = sample(design, mechanism, n, rng)
    means = gt.lin_sun_ying(data, censoring=model)
    curve = gt.gomez_serrat(data, censoring=model).given_between(0, 1)
    answers: dict[str, Any] = {
        "Lin-Sun-Ying: F(1, 1)": means.cdf(1, 1),
        "Burke: F(1, 1)": gt.burke(data, censoring=model).cdf(1, 1),
        "Lin-Sun-Ying: S(1)": means.given_at_most(1).survival(1),
        "Gomez-Serrat: S(1)": curve.survival(1),
    }
    answers["no model"] = gt.lin_sun_ying(data).cdf(1, 1)
    if n == 200:
        band, true = curve.band(0.25, 1, draws=400, seed=rng), truth_of(design, -1, 1).survival
        before_next = np.append(band.times[1:] * (1 - 1e-7), 1)
        held = (true(band.times) <= band.high) & (band.low <= true(before_next))
        answers["Gomez-Serrat: band"] = held.all()
    return answers


def cell(mechanism: str, times: str, n: int, samples: int, n_jobs: int = 1) -> pd.DataFrame:
    from scipy.stats import multivariate_normal, norm

    rho, first = design_for(mechanism, times).correlation, 1 - np.exp(-1)
    joint = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(norm.ppf([first, first]))
    truths = dict.fromkeys(["Lin-Sun-Ying: F(1, 1)", "Burke: F(1, 1)", "no model"], joint)
    truths |= dict.fromkeys(["Lin-Sun-Ying: S(1)", "Gomez-Serrat: S(1)"], 1 - joint / first)
    task, seed = partial(trial, mechanism, times, n), CELLS.index((mechanism, times, n))
    table = gt.simulation.study(task, truths, replicates=samples, seed=seed, n_jobs=n_jobs)
    is_band = table.index.get_level_values("quantity").str.endswith("band")
    table["coverage"] = table["coverage"].mask(is_band, table["mean"])
    kept = ["truth", "mean", "bias", "bias_error", "spread", "mean_se", "coverage", "replicates"]
    table = table[kept].droplevel("point").rename_axis("question").reset_index()
    return table.assign(mechanism=mechanism, times=times, n=n)[["mechanism", "times", "n", *table]]


@cache
def followed(design: Design, mechanism: str) -> np.ndarray:
    """The follow-up times of the tenth of subjects with the lowest x, in order."""
    drawn = draw(design, mechanism, 200_000, np.random.default_rng(0))
    x = drawn["covariates"]["x"]
    return np.sort(drawn["end"][x <= np.quantile(x, 0.1)])


@cache
def plan(design: Design, mechanism: str, n: int) -> dict[str, pd.DataFrame]:
    one, t = float(design.times(1)), np.unique(design.times(STRESS_TIMES))
    early, late, ends = (
        truth_of(design, -1, one),
        truth_of(design, one, np.inf),
        followed(design, mechanism),
    )
    inside = early.inside(t, n) & (
        1 - np.searchsorted(ends, one + t, "right") / len(ends) >= INSIDE
    )
    joint = {"at": t, "truth": early.share * (1 - early.survival(t)), "inside": inside}
    within = {"at": t, "truth": early.survival(t), "inside": inside}
    first = 1 - truth_of(design, None, np.inf).survival(t)
    points = {
        "Lin-Sun-Ying: cdf": joint,
        "Burke: cdf": joint,
        "Lin-Sun-Ying: first gap": {"at": t, "truth": first, "inside": False},
        "Lin-Sun-Ying: survival": within,
        "Gomez-Serrat: survival": within,
        "Gomez-Serrat: band": {"at": ["default"], "truth": np.nan, "inside": False},
        "Wang-Wells: survival": {"at": t, "truth": late.survival(t), "inside": False},
    }
    return {
        key: pd.DataFrame(
            {"design": design.name, "n": n, "estimator": f"{key.split(': ')[0]}, by {mechanism}"}
            | {"question": key.split(": ")[1]}
            | described
        )
        for key, described in points.items()
    }


def stress_trial(
    design: Design, mechanism: str, n: int, rng: Any, wanted: Any = None
) -> dict[str, np.ndarray]:
    cells, (data, model) = plan(design, mechanism, n), sample(design, mechanism, n, rng)
    one, t = float(design.times(1)), cells["Burke: cdf"]["at"].to_numpy()
    means = gt.lin_sun_ying(data, censoring=model)
    curve = cache(lambda: gt.gomez_serrat(data, censoring=model).given_between(0, one))
    questions = {
        "Lin-Sun-Ying: cdf": lambda: means.cdf(one, t),
        "Burke: cdf": lambda: gt.burke(data, censoring=model).cdf(one, t),
        "Lin-Sun-Ying: first gap": lambda: means.cdf(t),
        "Lin-Sun-Ying: survival": lambda: means.given_at_most(one).survival(t),
        "Gomez-Serrat: survival": lambda: curve().survival(t),
        "Wang-Wells: survival": lambda: (
            gt.wang_wells(data, censoring=model).given_above(one).survival(t)
        ),
    }
    wanted = wanted or cells
    outcomes = {
        key: outcome(ask(), cells[key]["truth"].to_numpy())
        for key, ask in questions.items()
        if key in wanted
    }
    if "Gomez-Serrat: band" in wanted:
        draw = partial(curve().band, draws=400, seed=rng)
        band = band_outcome(draw, truth_of(design, -1, one).survival)
        outcomes["Gomez-Serrat: band"] = np.array(band, dtype=float)[:, None]
    return outcomes


def stress_cell(
    design: Design, mechanism: str, n: int, samples: int, n_jobs: int = 1, confirm: bool = True
) -> pd.DataFrame:
    seed = 10_000 * list(DESIGNS).index(design.name) + n + list(MECHANISMS).index(mechanism)
    task = partial(stress_trial, design, mechanism, n)
    return tally(task, plan(design, mechanism, n), samples, seed, n_jobs, confirm=confirm)


def run(n_jobs: int) -> dict[str, pd.DataFrame]:
    stress = product(DESIGNS.values(), ["together"], STRESS_SAMPLES)
    return {
        "informative-censoring": pd.concat(
            cell(*each, SAMPLES[each[-1]], n_jobs) for each in CELLS
        ),
        "informative-censoring-stress": pd.concat(
            stress_cell(*each, STRESS_SAMPLES[each[-1]], n_jobs) for each in stress
        ),
    }


def probe() -> pd.DataFrame:
    estimates = cell("together", "quarters", 200, 3)[["mean", "spread", "mean_se"]]
    stress = stress_cell(DESIGNS["thin tail"], "together", 75, 3, confirm=False)[
        ["missed", "warned", "mean"]
    ]
    return pd.concat([estimates, stress], ignore_index=True)
