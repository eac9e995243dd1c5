"""The questions that every regression answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from gaptools._base.arrays import Bools, Ints
from gaptools._base.errors import DataError, warn
from gaptools._data import GapData
from gaptools._data.columns import find_name
from gaptools._data.wording import check_choice, counted, listing
from gaptools._diagnostics import regression as diagnostics
from gaptools._diagnostics.influential import Influence
from gaptools._diagnostics.regression_bias import bias_from_ties
from gaptools._estimators.fit import Fit
from gaptools._estimators.formulas import Design
from gaptools._estimators.regression import score_tests
from gaptools._estimators.regression.coefficients import Coefficients, readable_labels, rounded
from gaptools._estimators.regression.model import Model, TieMethod, in_words
from gaptools._estimators.regression.prediction import Prediction
from gaptools._kernels.cox import fit_cox
from gaptools._kernels.risk_sets import RiskSets
from gaptools._plotting.forest import draw_forest
from gaptools._plotting.text import html_text, inert
from gaptools._results.estimate import Estimate
from gaptools._results.hypothesis import HypothesisTest, concluded
from gaptools._samples.censoring import sample_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH = 80
_DOUBTFUL = "It concerns doubtful coefficients, and the fit's to_frame() says why."
_NO_TEST = "events or clusters are too few for so many terms"


class Regression(Fit, ABC):
    """A fit by `gap_cox`, `andersen_gill`, `prentice_williams_peterson` or `huang_chen`.

    Standard errors are robust: they come from influence values, summed by subject or by cluster,
    and equal those of R's ``coxph``. They are too small when few subjects or clusters inform a
    term. So confidence intervals correct them for leverage, and use Student's t with each term's
    own degrees of freedom, after Bell and McCaffrey (2002). Printing `coefficients` shows those.

    A caveat names any subject whose removal moves a coefficient by a standard error, or by half of
    one if the sample is large or that subject's covariate is extreme. The separate coefficients of
    ``bs``, ``cr`` and ``poly`` are exempt, because they have no meaning of their own.

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.gap_cox(gt.datasets.colon(), "arm + gap1", given_at_most=4)
    >>> fit.terms
    ('arm[T.Lev]', 'arm[T.Lev+5FU]', 'gap1')
    """

    data: GapData
    formula: str
    tie_method: TieMethod
    extrapolate: bool

    _measure: ClassVar[str] = "hazard"

    @property
    @abstractmethod
    def _model(self) -> Model: ...

    @property
    @abstractmethod
    def _has_deaths(self) -> bool:
        """Whether a competing event ends any of the gaps fitted."""

    @abstractmethod
    def _predicted(self, subject: Prediction) -> Any: ...

    def _fit(
        self, design: Design, sets: RiskSets, subject: Ints, exposed: Bools | bool = True
    ) -> Model:
        """Fit rows of these subjects, or say why the terms cannot be fitted."""
        check_choice("tie_method", self.tie_method, ["efron", "breslow"])
        if not design.terms:
            raise DataError('The formula has no terms to estimate. Name some, as in "arm + age".')
        if not len(sets.failed):
            raise DataError(
                "There is no event among these subjects, so no effect can be estimated."
            )
        with in_words(design.terms, "event"):
            cox = fit_cox(sets, design.z, efron=self.tie_method == "efron", exposed=exposed)
        return Model(cox, sample_of(self.data), subject, design)

    def _influence(self) -> Influence:
        return Influence(self._model, self.terms, self.data, self._influence_with)

    def _influence_with(self, **changes: Any) -> Any:
        return replace(self, **changes)._influence()  # type: ignore[type-var]

    def _biases(self) -> Iterator[diagnostics.Bias | None]:
        yield bias_from_ties(self._model.cox)

    def _problems(self) -> Iterator[diagnostics.Problem]:
        model = self._model
        if not model.cox.infinite.any():
            for bias in filter(None, self._biases()):
                yield diagnostics.biased(model, bias, f"{self._measure} ratio")
        yield from self._influence().problems()
        yield from diagnostics.too_little_information(model)

    def _fitted(self) -> Self:
        """Fit at once, so that errors and warnings come from the user's own call."""
        self._coefficients()
        return self

    def _coefficients(self) -> Coefficients:
        # A cached_property would take the blame for the warning, in place of the user's line.
        if "_estimate" not in vars(self):
            problems, scale = list(self._problems()), f"{self._measure} ratio"
            vars(self)["_estimate"] = Coefficients(self._model, problems, scale, self.extrapolate)
        coefficients: Coefficients = vars(self)["_estimate"]
        return coefficients

    @property
    def terms(self) -> tuple[str, ...]:
        """The name of each coefficient. ``arm[T.Lev]`` compares the level Lev with the first."""
        return self._model.design.terms

    @property
    def coefficients(self) -> Estimate:
        """The logarithms of the hazard ratios, or rate ratios, in the order of `terms`."""
        return self._coefficients()

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """A table of hazard ratios, with a row for each of `terms`.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            ``term``, its ``coefficient`` and ``se``; the ``hazard_ratio`` (for `andersen_gill`, a
            rate ratio) with its confidence interval from ``low`` to ``high``; the ``p_value`` that
            agrees with that interval; then ``caveat``, if any row is doubtful.

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.gap_cox(gt.datasets.colon(), "over_4_nodes", given_at_most=4)
        >>> list(fit.to_frame())
        ['term', 'coefficient', 'se', 'hazard_ratio', 'low', 'high', 'p_value']
        """
        return self._coefficients()._ratios(level)

    def test(self, *terms: str) -> HypothesisTest:
        """The robust score test that some terms have no effect, given the others.

        Parameters
        ----------
        *terms : str
            Terms of the formula, such as ``"arm"`` for all its levels, or names from `terms`.
            By default, all of them.

        Returns
        -------
        HypothesisTest
            Of these terms together. Its ``details`` test each alone: ``term``, ``statistic``,
            ``df`` and ``p_value``.

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.gap_cox(gt.datasets.colon(), "arm + over_4_nodes", given_at_most=4)
        >>> fit.test().details["df"].tolist(), fit.test("over_4_nodes").p_value < 0.001
        ([2, 1], True)
        """
        groups = self._model.design.groups
        known = {**{term: [j] for j, term in enumerate(self.terms)}, **groups}
        chosen = [list(known)[find_name(term, list(known), "term")] for term in terms]
        groups = {term: known[term] for term in chosen} or groups
        return self._concluded(score_tests.of_no_effect(self._model, groups), groups)

    def test_proportional_hazards(self) -> HypothesisTest:
        """Test whether the ratios stay the same as time goes on.

        It is the robust score test for a trend in each coefficient, with time measured by the
        share of events that have passed. A ratio that rises and then falls can escape it.

        Returns
        -------
        HypothesisTest
            Of all terms together. Its ``details`` test each term of the formula, as in `test`.

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.gap_cox(gt.datasets.colon(), "arm", given_at_most=4)
        >>> fit.test_proportional_hazards().p_value > 0.01
        True
        """
        self._model.refuse_separation()
        test = score_tests.of_proportionality(self._model, f"{self._measure}s")
        return self._concluded(test, self._model.design.groups)

    def _concluded(self, test: HypothesisTest, groups: score_tests.Groups) -> HypothesisTest:
        doubtful = self.coefficients.doubtful
        caveat = _DOUBTFUL * any(doubtful[group].any() for group in groups.values())
        failure = _NO_TEST * bool(np.isnan(test.statistic))
        return concluded(test, caveat, caveat * (not self.extrapolate), failure)

    def curve(self, row: Any = None, /, **covariates: Any) -> Any:
        """The curve that the model predicts for given covariates.

        Parameters
        ----------
        row : mapping, Series or one-row DataFrame, optional
            A subject's covariates, such as ``data.covariates.iloc[0]``. Others are ignored.
        **covariates
            Values that add to those of ``row``, or replace them. For `prentice_williams_peterson`,
            ``episode`` or ``gap``, here or in ``row``, is the number of the gap, 1 by default.

        Returns
        -------
        Curve
            Survival, as exp(-hazard). For `andersen_gill` it is the mean number of events, with
            the methods of a `mean_events` fit. Standard errors count the estimation of the
            coefficients, the baseline and any censoring weights. The numbers at risk are those
            behind the baseline, whatever their covariates.

        Examples
        --------
        >>> import gaptools as gt
        >>> colon = gt.datasets.colon()
        >>> fit = gt.gap_cox(colon, "arm + gap1", given_at_most=4)
        >>> round(fit.curve(arm="Obs", gap1=1).survival(1).value, 1)
        0.5
        >>> fit.curve(colon.covariates.iloc[0], gap1=2)
        <Curve: Gap Cox for T2 | T1 <= 4, arm = 'Lev+5FU', gap1 = 2, 430 subjects, ...>
        """
        model, names = self._model, [str(name) for name in self._model.design.table]
        model.refuse_separation()
        gap = None if "gap" in names else covariates.pop("gap", None)
        if "episode" not in names:
            gap = covariates.pop("episode", gap)
        values = {} if row is None else model.design.pick(row)
        values |= {names[find_name(name, names, "covariate")]: v for name, v in covariates.items()}
        subject = self._subject(values, gap, row)
        curve = self._predicted(subject)
        if (
            far := diagnostics.extrapolated(subject.z, model.design.z)
        ).any() and not self.extrapolate:
            warn(
                f"Caveat: no subject comes near this value of {listing(np.array(self.terms)[far])}"
                ", so the curve rests on the form of the model alone."
            )
        return curve

    def _subject(self, values: dict[str, Any], gap: Any, row: Any) -> Prediction:
        """The subject with these ``values``, in a ``gap`` that some fits read from the ``row``."""
        if gap is not None:
            raise DataError(f"{self._method} gives one curve for all gaps. Leave out gap.")
        return Prediction(self._model, values)

    def plot(self, ax: Axes | None = None, *, level: float = 0.95, **style: Any) -> Axes:
        """Draw a forest plot, with each ratio and its confidence interval printed beside it.

        A doubtful interval is dotted.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. Pass the axes of another fit to set the two side by side.
        level : float
            The confidence level.
        **style
            Passed to matplotlib's ``plot``, such as ``label`` and ``color``.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> ax = gt.gap_cox(gt.datasets.colon(), "arm + sex", given_at_most=4).plot()
        """
        ratios = self.to_frame(level)[["hazard_ratio", "low", "high"]].to_numpy(dtype=float)
        specific = "cause-specific " * (self._has_deaths and self._measure == "hazard")
        what = f"{specific}{self._measure} ratio".capitalize()
        labels, doubtful = readable_labels(self._model.design), self.coefficients.doubtful
        return draw_forest(ax, labels, ratios, doubtful, what, level, style)

    def _notes(self) -> Iterator[str]:
        """What the heading says of the fit, after its events and subjects."""
        if strata := len(self._model.design.strata_labels):
            yield f"{strata} strata"
        if self._measure == "rate":
            yield "ratios of rates" + " among survivors" * self._has_deaths
        elif self._has_deaths:
            yield "cause-specific hazards"

    def _heading(self, whom: str = "") -> str:
        events = counted(len(self._model.cox.score.sets.failed), "event")
        subjects = counted(self._model.subjects, "subject")
        return "; ".join([f"{self._method}: {events} in {subjects}{whom}", *self._notes()])

    def __repr__(self) -> str:
        heading = self._heading()
        heading = heading.replace("; ", ";\n", 1) if len(heading) > _WIDTH else heading
        return f"{heading}\n{rounded(self.to_frame()).to_string(index=False)}"

    def _repr_html_(self) -> str:
        table = inert(rounded(self.to_frame()).to_html(index=False, border=0))
        return f"<div><p>{html_text(self._heading())}</p>{table}</div>"
