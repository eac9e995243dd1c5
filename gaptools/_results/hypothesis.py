"""The outcome of a test."""

from dataclasses import dataclass, replace
from textwrap import fill

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats
from gaptools._base.errors import warn
from gaptools._plotting.text import html_text, inert

_ROUNDING = 1e-10  # a variance this small, relative to the largest, is zero


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest:
    """A test's statistic and two-sided p-value, with a table of what lies behind them.

    The tests of `compare` and of some fits, and `independence_test`, return one. When printed, it
    names the distribution that gave its p-value.

    Attributes
    ----------
    name : str
        The test, and the range of times that it covers.
    statistic, p_value : float
        NaN, with a warning, if the data show no variation to test against.
    details : DataFrame
        The parts of the statistic; each test lists its columns.
    caveat : str
        Why the p-value cannot be relied on; empty if it can.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.independence_test(gt.datasets.colon(), 3, 2).p_value < 0.001
    True
    """

    name: str
    statistic: float
    p_value: float
    details: pd.DataFrame
    _symbol: str = "statistic"
    caveat: str = ""
    _distribution: str = ""  # what gave the p-value, unless the symbol says so

    @property
    def doubtful(self) -> bool:
        """True if the p-value cannot be relied on. `caveat` says why."""
        return bool(self.caveat)

    def _lines(self) -> list[str]:
        parts = f"{self._symbol} = {self.statistic:.2f}", self._distribution
        result = ", ".join([*filter(None, parts), f"p = {self.p_value:.2g}"])
        return [self.name, result, *([f"Caveat: {self.caveat}"] if self.caveat else [])]

    def __repr__(self) -> str:
        lines = [fill(line, 80) for line in self._lines()]
        return "\n".join([*lines, self.details.round(3).to_string(index=False, max_rows=40)])

    def _repr_html_(self) -> str:
        table = inert(self.details.round(3).to_html(index=False, max_rows=40, border=0))
        return f"<div><p>{'<br>'.join(map(html_text, self._lines()))}</p>{table}</div>"


def failed(test: HypothesisTest, why: str) -> HypothesisTest:
    """The test as NaN, with a warning."""
    warn(f"The test is NaN: {why}.")
    return replace(test, statistic=np.nan, p_value=np.nan, _distribution="")


def concluded(test: HypothesisTest, caveat: str, aloud: str, failure: str = "") -> HypothesisTest:
    """The test with its caveat, or NaN for the reason ``failure``. It gives at most one warning."""
    if failure:
        return failed(test, failure)
    if aloud:
        warn(f"Caveat: the test is doubtful. {aloud}")
    return replace(test, caveat=caveat)


def varying(covariance: Floats, scale: float = 0.0) -> tuple[Floats, Floats]:
    """The eigenvalues that are more than rounding, and their vectors; none if one is negative."""
    spectrum, vectors = np.linalg.eigh(covariance)
    floor = _ROUNDING * max(spectrum[-1], scale)
    kept = (spectrum > floor) & (spectrum[0] >= -floor)
    return spectrum[kept], vectors[:, kept]


def chi_squared(
    name: str,
    score: Floats,
    covariance: Floats,
    details: pd.DataFrame,
    clusters: float,
    scale: float = 0.0,
) -> HypothesisTest:
    """Test that ``score`` has mean zero, by its quadratic form in the inverse ``covariance``.

    If that is estimated from finitely many ``clusters``, the p-value is from Hotelling's F.
    """
    from scipy.special import chdtrc, fdtrc  # Slow to import.

    spectrum, vectors = varying(covariance, scale)
    df = len(spectrum)
    if not 0 < df < clusters:
        return HypothesisTest(name, np.nan, np.nan, details)
    statistic = float(np.sum((score @ vectors) ** 2 / spectrum))
    if np.isinf(clusters):
        p_value = float(chdtrc(df, statistic))
        return HypothesisTest(name, statistic, p_value, details, f"chi-squared ({df} df)")
    f = statistic * (clusters - df) / (df * (clusters - 1))
    p_value, law = float(fdtrc(df, clusters - df, f)), f"F ({df}, {clusters - df:.1f} df) = {f:.2f}"
    return HypothesisTest(name, statistic, p_value, details, _distribution=law)
