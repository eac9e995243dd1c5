"""How data describe themselves: the overview that they show, and the checks of `Summary`."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import at_most, count_below, distinct
from gaptools._data.contents import Contents
from gaptools._data.covariates import split_by
from gaptools._data.wording import counted, listing
from gaptools._kernels.counting import effective_size, risk_table
from gaptools._plotting.text import html_text, inert


class Report(NamedTuple):
    """A title, tables under their headings, and lines of notes."""

    title: str
    tables: dict[str, pd.DataFrame]
    notes: Sequence[str]
    max_rows: int = 20

    def as_text(self, between: str = "\n") -> str:
        """For a terminal."""
        tables = [
            f"{heading}\n" * bool(heading) + table.to_string(max_rows=self.max_rows)
            for heading, table in self.tables.items()
        ]
        return between.join([self.title, *tables, *self.notes])

    def as_html(self) -> str:
        """For a notebook."""
        tables = [
            f"<p><b>{heading}</b></p>" * bool(heading)
            + inert(table.to_html(escape=True, border=0, max_rows=self.max_rows, na_rep=""))
            for heading, table in self.tables.items()
        ]
        notes = f"<p>{'<br>'.join(map(html_text, self.notes))}</p>" * bool(self.notes)
        return f"<div><p>{html_text(self.title)}</p>{''.join(tables)}{notes}</div>"


def overview(contents: Contents) -> Report:
    """A title, the counts by stage, and what else the data hold."""
    arrays = contents.arrays
    counts = _stage_counts(contents)
    if not any(counts.get("competing", [])):
        counts.pop("competing", None)
    lines = []
    if contents.covariates.names:
        lines.append(f"Covariates: {listing(contents.covariates.names, 12)}")
    if contents.episode_covariates.names:
        lines.append(f"Episode covariates: {listing(contents.episode_covariates.names, 12)}")
    if "followup" in arrays:
        lines.append(f"Follow-up is recorded, and exact for {arrays['followup_observed'].sum():,}")
    if "weights" in arrays:
        weights = arrays["weights"]
        lines.append(
            f"Weights from {weights.min():.3g} to {weights.max():.3g}, with an effective size of "
            f"{effective_size(weights):,.1f}; the counts above are unweighted"
        )
    if "clusters" in arrays:
        lines.append(f"In {counted(_count_clusters(contents), 'cluster')}")
    table = pd.DataFrame(counts, index=list(contents.names))
    return Report(_title(contents), {"": table}, [*lines, *contents.notes])


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """The checks made by `GapData.summary`, as three tables.

    Attributes
    ----------
    stages : pandas.DataFrame
        For each gap, how many subjects began it, saw it end, were censored in it, or left it
        by a competing event; how many seen gaps are zero; and how many are tied with another.
    followup : pandas.DataFrame
        For each group: the subjects; the median of the reverse Kaplan-Meier estimate G; the
        last time; the events that share their time with a censoring; the largest weight
        1 / G(y-) of a seen event; and the Kaplan-Meier mass of the first gap that lies beyond
        follow-up, which can bias Wang-Wells, Burke's survival and the second gap's marginal.
        Data with sampling weights also have their effective size, and the estimates use them;
        clustered data have the number of clusters. Subjects of weight zero count nowhere.
    limits : pandas.DataFrame
        For each kind of question, the condition under which it is identifiable, and the limit
        in each group: the longest time observed, or infinity if nobody is censored.
    """

    stages: pd.DataFrame
    followup: pd.DataFrame
    limits: pd.DataFrame
    _title: str
    _notes: tuple[str, ...]

    def _report(self) -> Report:
        tables = {
            "Stages": self.stages,
            "Follow-up": self.followup.map(_rounded).T,
            "Identifiable times": self.limits.map(_rounded),
        }
        return Report(self._title, tables, self._notes, max_rows=80)

    def __repr__(self) -> str:
        return self._report().as_text(between="\n\n")

    def _repr_html_(self) -> str:
        return self._report().as_html()


def summarise(whole: Contents, by: Hashable | None) -> Summary:
    """Summarise each group with its own censoring distribution, as a fit would."""
    members = {"all": np.arange(whole.size)} if by is None else whole.groups(by)
    weights = whole.arrays.get("weights", np.ones(whole.size))
    members = {level: rows[weights[rows] > 0] for level, rows in members.items()}
    groups = {level: whole.take(rows) for level, rows in members.items() if len(rows)}
    if not groups:
        raise DataError("The weights are all zero, so no subject counts.")
    empty = [level for level in members if level not in groups]
    notes = [f"Every weight is zero in {listing(empty)}, which is left out"] if empty else []
    stages = pd.concat({k: _stages(group) for k, group in groups.items()}, names=[by, None])
    if not stages["competing"].any():
        stages = stages.drop(columns="competing")
    followup, limits = {}, {}
    for level, group in groups.items():
        followup[level], limits[level] = _followup_and_limits(group)
    return Summary(
        stages.droplevel(0) if by is None else stages,
        pd.DataFrame(list(followup.values()), index=pd.Index(list(groups), name=by)),
        pd.DataFrame(limits).rename_axis(index=["question", "needs"]),
        _title(whole),
        (*whole.notes, *notes),
    )


def _stage_counts(contents: Contents) -> dict[str, Any]:
    """For each gap, how many subjects began it, and how it ended for them."""
    if not contents.is_series:
        seen = contents.arrays["events"].sum(axis=1)
        return {"seen": seen, "censored": contents.size - seen}
    events, width = contents.gaps_begun() - ~contents.end()[1], len(contents.names)
    reached = np.cumsum(np.bincount(events, minlength=width + 1)[::-1])[::-1]
    begun, seen = reached[:-1], reached[1:]
    died = np.bincount(events[contents.arrays["competing"]], minlength=width)
    return {"begun": begun, "seen": seen, "censored": begun - seen - died, "competing": died}


def _count_clusters(contents: Contents) -> int:
    """The clusters that hold a subject who counts."""
    counts = np.bincount(contents.arrays["clusters"], contents.arrays.get("weights"))
    return int(np.count_nonzero(counts))


def _title(contents: Contents) -> str:
    """The kind of data, their size and their unit."""
    stages, subjects = len(contents.names), contents.size
    kind, noun = ("GapData", "gap") if contents.is_series else ("PairedData", "parallel time")
    unit = f", in {contents.unit}" if contents.unit else ""
    return f"{kind}: {counted(subjects, 'subject')}, {counted(stages, noun)}{unit}"


def _stages(contents: Contents) -> pd.DataFrame:
    rows = contents.episodes()
    seen = rows.gap[rows.event]
    seen_gaps = [seen[each] for each in split_by(rows.number[rows.event], len(contents.names))]
    counts = _stage_counts(contents)
    counts["zero gaps"] = [int((gaps == 0).sum()) for gaps in seen_gaps]
    counts["tied gaps"] = [_count_tied(gaps) for gaps in seen_gaps]
    return pd.DataFrame(counts, index=list(contents.names))


def _count_tied(times: Floats) -> int:
    repeats = np.bincount(distinct(times)[1])
    return int(repeats[repeats > 1].sum())


def _followup_and_limits(contents: Contents) -> tuple[dict[str, float], dict[Any, float]]:
    competing, weights = contents.arrays["competing"], contents.arrays.get("weights")
    rows, (last, complete), width = contents.episodes(), contents.end(), len(contents.names)
    censoring = risk_table(last, ~complete & ~competing, weights, others_leave_first=True)
    ended = np.concatenate([rows.stop[rows.event], last[competing]])
    before = count_below(censoring.times, ended)
    next_censoring = np.append(censoring.times, np.inf)[before]
    # A competing event settles the first gap's fate, so it leaves no mass beyond follow-up.
    first_time, settled = rows.stop[rows.number == 0], rows.event[rows.number == 0] | competing
    first_gap = risk_table(first_time, settled, weights)
    halved = censoring.times[at_most(censoring.survival[1:], 0.5)]
    followup: dict[str, float] = {"subjects": contents.size}
    if weights is not None:
        followup["effective size"] = effective_size(weights)
    if "clusters" in contents.arrays:
        followup["clusters"] = _count_clusters(contents)
    followup |= {
        "median follow-up": float(halved[0]) if len(halved) else np.nan,
        "last time": float(last.max()),
        "events tied with a censoring": int(at_most(next_censoring, ended).sum()),
        "largest weight": float(1 / censoring.survival[before].min()) if len(ended) else np.nan,
        "first-gap mass beyond follow-up": float(first_gap.survival[-1]),
    }
    limits = {("first gap", "t1 <="): np.inf if settled.all() else float(first_time.max())}
    if width > 1:
        end = float(last.max()) if len(censoring.times) else np.inf
        total = " + ".join(f"t{k + 1}" for k in range(width)) if width < 4 else "sum of t"
        limits["Lin-Sun-Ying", f"{total} <"] = end
        limits["weighted hazards", "t1 + t2 <="] = end
    return followup, limits


def _rounded(value: float) -> str:
    if np.isnan(value):
        return "-"
    if np.isinf(value):
        return "no limit"
    return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"
