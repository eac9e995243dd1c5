"""Schaubel and Cai (2004): a gap's hazard, given that the previous event came by a set time."""

from gaptools._base.ties import at_most
from gaptools._core.censoring import CensoringChoice
from gaptools._core.curve import Curve
from gaptools._core.fit import LaterGapFit, Ties
from gaptools._core.grid import read_time
from gaptools._core.steps import HazardSteps
from gaptools._data import GapData

__all__ = ["schaubel_cai"]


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
        size. ``gomez_serrat(data).strata([t])`` is the product limit of the same hazard.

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
        return self._curve(
            HazardSteps(stratum.hazard(), product_limit=False),
            stratum,
            gap=self.gap,
            given=self._previous_at_most(t),
            latest_start=t,
            closed=self._exact,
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

    Standard errors and bands come from the influence values (3) and (4), taken as exact
    derivatives: the censoring term divides by the number still followed after a censoring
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
