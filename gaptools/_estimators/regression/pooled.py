"""What the Cox fits to all of a subject's gaps share."""

from dataclasses import dataclass, replace
from functools import cached_property

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._data import GapData
from gaptools._diagnostics.regression import Bias, warn_of_competing_events
from gaptools._diagnostics.regression_bias import reference_curve
from gaptools._estimators.checks import check_gap_data
from gaptools._estimators.formulas import Design, design_of
from gaptools._estimators.regression.fit import Regression
from gaptools._estimators.regression.model import Model, TieMethod
from gaptools._estimators.regression.prediction import Prediction
from gaptools._kernels.counting import Observed
from gaptools._kernels.risk_sets import PlainRiskSets
from gaptools._results.curve import Curve
from gaptools._samples.histories import Histories


@dataclass(frozen=True, eq=False, repr=False)
class PooledCox(Regression):
    """A fit with a row for each gap."""

    data: GapData
    formula: str
    tie_method: TieMethod
    extrapolate: bool

    @cached_property
    def _gaps(self) -> Histories:
        check_gap_data(self.data, self._method, gaps=1)
        return self._rows(Histories.of(self.data))

    def _rows(self, every: Histories) -> Histories:
        """The gaps that the data hold, without any follow-up after the last that they can hold."""
        return every.where(every.number < self.data._width)

    @property
    def _has_deaths(self) -> bool:
        return bool(self._gaps.died.any())

    def _design(self, gaps: Histories, **options: bool) -> Design:
        return design_of(
            self.data, self.formula, gaps.subject, None, episode=gaps.number, **options
        )

    def _by_episode(self, design: Design) -> list[str]:
        """The formula's variables that change from one gap to the next."""
        own = set(map(str, self.data._contents.covariates.names))
        return [str(name) for name in design.table if name not in own]

    def _fit_on_gap_time(self, design: Design, strata: Ints, share: Floats | float = 1.0) -> Model:
        """Each gap has this ``share`` of its subject's weight."""
        gaps = self._gaps
        w, subjects = gaps.w[gaps.subject] * share, (gaps.subject, gaps.sample.n)
        sets = PlainRiskSets(gaps.gap, gaps.event, w, strata=strata, subjects=subjects)
        return self._fit(design, sets, gaps.subject)

    def _curve_of(self, subject: Prediction, rows: Bools, bias: Bias | None) -> Curve:
        """The curve whose baseline hazard comes from the gaps in ``rows``."""
        gaps, sets = self._gaps, self._model.cox.score.sets
        assert isinstance(sets, PlainRiskSets)
        seen = Observed.of(gaps.gap[rows], gaps.event[rows], sets.weights[rows])
        warn_of_competing_events((gaps.died[gaps.subject] & ~gaps.event)[rows], self.extrapolate)
        state = subject.unweighted(self.data, seen, self._method, self.extrapolate)
        state = replace(state, reference_fit=reference_curve(subject.hazard, bias))
        whom = f"all in gap {subject.gap}" if subject.gap else "all gaps"
        return Curve(subject.labelled(state, whom))
