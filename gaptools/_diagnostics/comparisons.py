"""When a comparison of groups, or a measure of dependence, is flagged."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._diagnostics import thresholds
from gaptools._diagnostics.flags import REASONS, Diagnostics, Flags, flag_values
from gaptools._diagnostics.later_gaps import FollowUpChecks
from gaptools._kernels.counting import ROUNDING, Orthants, ratio
from gaptools._samples.stratum import Stratum

_NAMED = 3  # groups whose findings a caveat spells out
_SPARSE = "Few subjects fall between some of the points. Ask at fewer, further apart."


def flag_groups(labels: Sequence[str], diagnostics: list[Diagnostics]) -> tuple[Flags, str, str]:
    """Each group's flags; their caveat; and the warning, which omits groups that extrapolate."""
    flags, found = zip(*(flag_values(each, each.probability) for each in diagnostics), strict=True)
    said = ["" if own.extrapolate else each for own, each in zip(diagnostics, found, strict=True)]
    return np.array(flags), _in_groups(labels, found), _in_groups(labels, said)


def caveat_of_flags(labels: Sequence[str], flags: Flags, sparse: Bools | bool = False) -> str:
    """For estimates, which keep only their flags. A group may also be `too_sparse`."""
    findings = []
    for row, is_sparse in zip(flags, np.broadcast_to(sparse, len(flags)), strict=True):
        reasons = ", ".join(REASONS[code] for code in np.unique(row[row > 0]))
        findings.append(f"{reasons}." if reasons else _SPARSE * bool(is_sparse))
    return _in_groups(labels, findings)


def _in_groups(labels: Sequence[str], findings: Sequence[str]) -> str:
    named = [
        f"In group {label!r}: {finding[0].lower()}{finding[1:]}"
        for label, finding in zip(labels, findings, strict=True)
        if finding
    ]
    others = [f"{len(named) - _NAMED} more groups are flagged."] if len(named) > _NAMED else []
    return " ".join(named[:_NAMED] + others)


def graver(both: Flags) -> Flags:
    """The flag of a contrast, from those of its two groups on the first axis."""
    return np.asarray(np.where(both.all(axis=0), both.min(axis=0), both.max(axis=0)))


def certain_at_origin(groups: list[Diagnostics], t: Floats) -> list[Diagnostics]:
    """Curves are exact at time 0 if none has moved. A zero gap in one group might be in any."""
    moved = np.abs(np.array([each.probability for each in groups]) - 1).max(axis=0) >= ROUNDING
    return [replace(each, certain=(t == 0) & ~moved) for each in groups]


def near_zero(value: Floats, se: Floats | float) -> Bools:
    """Within a standard error of zero, a logarithm has no normal approximation."""
    return np.asarray(value < np.fmax(se * (1 - ROUNDING), ROUNDING))


def too_sparse(least_variance: Floats, size: Floats) -> Bools:
    """A group's covariance is poorly estimated along a direction that few subjects move."""
    return least_variance * size**2 < thresholds.FEW_BETWEEN_POINTS


def typical_step(expected: Floats) -> int:
    """Late times count for little in a log-rank test, so a group is diagnosed before them."""
    return int(np.argmax(np.cumsum(expected) >= thresholds.BULK_OF_EVENTS * expected.sum()))


def for_log_rank(diagnostics: Diagnostics, expected: Floats) -> Diagnostics:
    """A test needs expected events, and no survivors."""
    assert diagnostics.probability is not None
    probability, events = diagnostics.probability.clip(0, 1), expected.sum(keepdims=True)
    return replace(
        diagnostics, probability=probability, events=events, needs=thresholds.FOR_LOG_RANK
    )


def for_supremum(diagnostics: Diagnostics) -> Diagnostics:
    """Pooling copes with a time that has few events before it, but not with a whole such range."""
    assert diagnostics.events is not None
    events = np.max(diagnostics.events, keepdims=True)
    return replace(diagnostics, events=events, needs=thresholds.FOR_A_SUPREMUM)


def for_tau(
    checks: FollowUpChecks, began: Stratum, axes: list[Floats], size: Floats, untied: Floats
) -> Diagnostics:
    """As for a joint probability, with the unseen mass as a share of those with T1 <= t1.

    Subjects outside the largest tie, a share ``untied`` of ``size``, play the part of events.
    """
    t1, t2, followup = axes[0][:, None], axes[1], checks.followup(began, 2, whole=True)
    mass = began.W.on(began.W.step(began.start, before=True)) / began.W.censoring.n
    never = followup.never_by(t1)
    unseen = followup.unseen_among([began.start], axes) + never
    stratum = Orthants([began.start], axes[:1]).sum(mass)[:, None] + never
    return replace(
        checks.until(t1 + t2, "t1 + t2", closed=False),
        size=size,
        unseen=ratio(unseen, stratum),
        advice="Lower t1 or t2.",
        events=size * untied,
        needs=thresholds.FOR_TAU,
    )
