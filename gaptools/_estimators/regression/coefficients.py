"""A regression's coefficients, with their confidence intervals, table and labels."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats
from gaptools._base.errors import warn
from gaptools._diagnostics.regression import Problem, flag_terms
from gaptools._estimators.formulas import Design
from gaptools._estimators.regression.model import Model
from gaptools._kernels.influence import SamplingError
from gaptools._results.estimate import Estimate
from gaptools._results.intervals import Scale, check_scale, critical_value, two_sided_p

# A level in a term's name: C(made, ...)[T.level] or own[T.level], with S. or nothing for T.
_LEVEL = re.compile(r"(?:C\(([^,()]+)[^:]*\)|([^:\[(]+))\[([TS]\.)?([^\]]*)\]")


class Coefficients(Estimate):
    """Log ratios, whose intervals allow for the leverage of each subject or cluster."""

    def __init__(self, model: Model, problems: Sequence[Problem], scale: str, quiet: bool) -> None:
        cox, design = model.cox, model.design
        flags, caveat = flag_terms(problems, design.terms, ~cox.infinite)
        super().__init__(
            np.where(cox.infinite, np.nan, cox.beta),
            {"term": design.terms},
            name=f"Log {scale}",
            error=SamplingError(partial(list, [cox.influence]), clusters=model.sample.clusters),
            sample=model.sample,
            flags=flags,
            df=model.df,
        )
        self._corrected_se = np.where(np.isnan(self._se), np.nan, model.corrected_se)
        self._coding = _references(design)
        lost = f"The estimate is NaN: {model.separation}. " * bool(cox.infinite.any())
        if (message := lost + f"Caveat: {caveat}" * bool(caveat)) and not quiet:
            warn(message.strip())

    def _interval(self, level: float, scale: Scale | None = None) -> tuple[Floats, Floats]:
        check_scale(scale, ("plain",))
        margin = critical_value(level, self._df) * self._corrected_se
        return self._value - margin, self._value + margin

    def _ratios(self, level: float) -> pd.DataFrame:
        frame = self.to_frame(level).rename(columns={"estimate": "coefficient"})
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            frame.insert(3, "hazard_ratio", np.exp(self._value))
            frame[["low", "high"]] = np.exp(frame[["low", "high"]])
            frame.insert(6, "p_value", two_sided_p(self._value / self._corrected_se, self._df))
        if (infinite := np.isnan(self._value)).any():
            frame["caveat"] = np.where(infinite, "separation", frame.get("caveat", ""))
        return frame


def _references(design: Design) -> dict[str, list[str]]:
    """For each factor, the levels that no term names, with which the others are compared."""
    named: dict[str, set[str]] = {}
    for term in design.terms:
        for made, own, coding, level in _LEVEL.findall(term):
            # Sum contrasts compare with the mean of all levels.
            named.setdefault(made or own, set()).add(level if coding != "S." else "")
    references = {}
    for name in named.keys() & set(design.table):
        levels = design.levels.get(name) or (np.unique(design.table[name]) * 1).tolist()
        references[name] = [str(level) for level in levels if str(level) not in named[name]]
    return references


def readable_labels(design: Design) -> list[str]:
    """Labels for a figure: "arm: Lev vs Obs" for ``arm[T.Lev]``, and a sign for an interaction."""
    references = _references(design)

    def label(match: re.Match[str]) -> str:
        name, coding, level = match[1] or match[2], match[3], match[4]
        if name not in references:
            return match[0]
        others = references[name]
        against = f" vs {others[0] if len(others) == 1 else 'the mean'}"
        return f"{name}: {level}{against * bool(coding and others)}"

    parts = [re.split(r":(?![^\[(]*[\])])", term) for term in design.terms]
    return [" \N{MULTIPLICATION SIGN} ".join(_LEVEL.sub(label, p) for p in each) for each in parts]


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """The table for display, with two significant digits in the smallest standard error."""
    least = table["se"].where(table["se"] > 0).min()
    decimals = 1 + int(np.ceil(-np.log10(least))) if least < 0.01 else 3
    return table.round(decimals).assign(p_value=table["p_value"].map("{:.2g}".format))
