"""Schaubel and Cai (2004): a gap's hazard, given that the previous event came by a set time."""

from __future__ import annotations

from operator import methodcaller

from gaptools._base.ties import at_most
from gaptools._data import GapData
from gaptools._diagnostics.reference_fit import product_limit_reference
from gaptools._estimators.checks import Ties
from gaptools._estimators.fit import LaterGapFit, began_by
from gaptools._kernels.steps import HazardSteps
from gaptools._kernels.weighted_hazard import weighted_hazard
from gaptools._results.curve import Curve
from gaptools._results.grid import read_time
from gaptools._samples.censoring import CensoringChoice


class SchaubelCai(LaterGapFit):
    """The fit that `schaubel_cai` returns."""

    _method = "Schaubel-Cai"

    def given_at_most(self, t: float) -> Curve:
        """The gap given that the previous event came by total time ``t``.

        Parameters
        ----------
        t : float
            The bound on the previous event's total time.

        Returns
        -------
        Curve
            Its cumulative hazard is the paper's (2), and its survival is exp(-hazard).

        Notes
        -----
        On coarse times, where hazard jumps stay large, exp(-hazard) is too high at any sample
        size, and a warning gives the bias. `gap_survival` is the product limit of the same hazard.

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.schaubel_cai(gt.datasets.cable()).given_at_most(200)
        >>> curve.cumulative_hazard([4, 7]).value.round(2).tolist()
        [0.2, 0.45]
        """
        t = read_time("t", t)
        began = self._began(self.gap)
        stratum = began.where(at_most(began.start, t))
        hazard = weighted_hazard(*stratum.arrays)
        advice = "gt.gap_survival is the product limit of the same hazard."
        return self._curve(
            HazardSteps.exponential(hazard),
            stratum,
            methodcaller("given_at_most", t),
            starts=(t, t),
            gap=self.gap,
            given=began_by(self.gap, t),
            reference_fit=product_limit_reference(hazard, advice),
        )


def schaubel_cai(
    data: GapData,
    gap: int = 2,
    *,
    censoring: CensoringChoice = "total",
    ties: Ties = "exact",
    extrapolate: bool = False,
) -> SchaubelCai:
    """Estimate a later gap's conditional survival through its weighted cumulative hazard.

    `gaptools.textbook.schaubel_cai` has the formula.

    Standard errors and bands come from the influence values (3) and (4), taken as exact
    derivatives: the censoring term divides by the number still uncensored after a censoring
    time, where the paper has the number before it.

    Parameters
    ----------
    data, censoring, ties, extrapolate
        As for `lin_sun_ying`.
    gap : int
        Which gap: 2 or later.

    Returns
    -------
    SchaubelCai
        A fit with ``given_at_most``.

    References
    ----------
    Schaubel and Cai (2004). Statistics in Medicine 23.

    Examples
    --------
    >>> import gaptools as gt
    >>> curve = gt.schaubel_cai(gt.datasets.colon().groupby("arm")["Obs"]).given_at_most(5)
    >>> round(curve.survival(1).value, 1)
    0.6
    """
    return SchaubelCai(data, censoring, ties, extrapolate, gap)
