"""Follow-up in each state of the illness-death model, and checks of the Markov property."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.ties import at_most, count_at_most, count_below, tied
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.score_tests import running_log_rank, score_terms, zero_mean_test
from gaptools._diagnostics.thresholds import ALPHA, FEW_CLUSTERS, FEW_SUBJECTS
from gaptools._kernels.counting import ROUNDING, Orthants
from gaptools._samples.states import STATES, Cohort, States


@dataclass(frozen=True, eq=False)
class StateChecks:
    """``recoded`` marks the subjects whose death without illness was read as a censoring."""

    states: States
    recoded: Bools
    markov: bool
    extrapolate: bool

    def diagnose(self, cohort: Cohort, end: int, t: Floats, value: Floats) -> Diagnostics:
        """For the probability ``value`` that a member of the cohort is in the state ``end``."""
        states, start, s = self.states, cohort.start, cohort.s
        if start == 2 or end < start:
            return Diagnostics(states.sample, self.extrapolate, certain=True)
        if not states.occupants(start, s).any():
            why = f"the landmark state is empty, as nobody is seen to be {STATES[start]} at {s:g}"
            return Diagnostics(states.sample, self.extrapolate, unidentified=True, why=why)
        landmark = states.cohort(start, s, everybody=False) if self.markov else cohort
        # Survival of the well alone, of the ill alone, or of all who were well at the landmark.
        seen = cohort.well if end == 0 else cohort.ill if start == 1 else landmark.alive
        P = cohort.probabilities.P[: 1 if end == 0 else 2]
        last = states.followed_to if P[:, -1].sum() < ROUNDING else float(seen.time.max())
        if self.markov and end > start == 0:
            last = max(last, float(cohort.ill.time.max(initial=0)))
        identifiable, followup = IdentifiableRange(last), SingleTimeFollowUp(seen)
        before = P[:, count_below(cohort.transitions.times, t)]
        in_empty_states = sum(
            share * (among.at_risk(t) == 0)
            for share, among in zip(before, (cohort.well, cohort.ill), strict=False)
        )
        bias, cause = self._bias(landmark, end, t, value)
        return Diagnostics(
            states.sample,
            self.extrapolate,
            unidentified=identifiable.excludes(t),
            why=identifiable.why(),
            size=followup.size(t),
            unseen=np.maximum(in_empty_states, followup.unseen(t)),
            advice="Hardly anybody is at risk in one of the states. Ask at other times.",
            bias=bias,
            cause=cause,
            certain=tied(t, s),
        )

    def _bias(self, landmark: Cohort, end: int, t: Floats, value: Floats) -> tuple[Floats, str]:
        """What the data show of deaths coded as censorings, and against the Markov property."""
        states, bias, causes = self.states, np.zeros(len(t)), []
        well = states.occupants(0, landmark.s)
        if landmark.start == 0 and (recoded := well & self.recoded).any():
            w = states.sample.weigh(np.ones(len(well)))
            bias += Orthants([states.Y1[recoded]], [t]).sum(w[recoded]) / w[well].sum()
            causes.append(
                f"{recoded.sum()} deaths without illness were read as censorings. Build the data "
                'with skipped="compete".'
            )
        if self.markov and end > 0 and (p := self._against_markov(landmark.s, t)).min() < ALPHA:
            steps = count_at_most(landmark.transitions.times, t)
            bias += np.abs(value - landmark.probabilities.of(end, steps)) * (p < ALPHA)
            causes.append(
                f"Death after illness depends on when the illness came (p = {p.min():.1g}), "
                "against the Markov property. Use markov=False."
            )
        return bias, " ".join(causes)

    @cached_property
    def markov_score(self) -> tuple[float, float]:
        """The z and the p-value of a trend in the hazard of death with the time of illness."""
        deaths, rank = self.states.deaths_by_onset
        return zero_mean_test(score_terms(deaths.table, rank), deaths.rows, self.states.sample)

    def deaths_by_third(self) -> dict[str, Any]:
        """Columns for that test's table, with a row for each third of the ill."""
        deaths, rank = self.states.deaths_by_onset
        table, third = deaths.table, np.minimum(3 * rank, 2).astype(int)
        hazard = np.append(0.0, np.cumsum(table.hazard))
        expected = hazard[table.exposure] - hazard[table.entered]
        w = self.states.sample.weigh(np.ones(len(rank)), deaths.rows)
        return {
            "fell ill": ["early", "midway", "late"],
            "subjects": np.bincount(third, minlength=3),
            "observed": np.bincount(third, w * table.happened, 3),
            "expected": np.bincount(third, w * expected, 3),
        }

    def markov_caveat(self) -> str:
        """Why that test says little, if it does."""
        deaths = self.states.deaths_by_onset[0].table.happened.sum()
        clusters = self.states.sample.cluster_count
        if deaths >= FEW_SUBJECTS and clusters >= FEW_CLUSTERS:
            return ""
        few = f"{deaths} deaths" if deaths < FEW_SUBJECTS else f"{clusters:.3g} clusters"
        return f"It rests on only {few}, so a large p-value says little."

    def _against_markov(self, s: float, t: Floats) -> Floats:
        """The lesser of two p-values: for trend, and for those ill by ``s`` or not, up to ``t``."""
        from scipy.special import ndtr  # Slow to import.

        deaths = self.states.deaths_by_onset[0]
        z = running_log_rank(deaths.table, at_most(self.states.Y1[deaths.rows], s))
        p = 2 * ndtr(-np.abs(z[count_at_most(deaths.times, t)]))
        return np.asarray(np.fmin(p, self.markov_score[1]))
