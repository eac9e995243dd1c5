"""Labelled curves, such as strata, with the table and the figure that they share."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from textwrap import fill
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaptools._base.errors import DataError, muted
from gaptools._diagnostics.flags import REASONS
from gaptools._kernels.steps import binning_note
from gaptools._plotting.axes import axes_or_new
from gaptools._plotting.text import html_text, inert, plain
from gaptools._results.curve import BaseCurve, Curve, state_of
from gaptools._results.curve_state import CurveState
from gaptools._results.estimate import Estimate
from gaptools._results.grid import read_time, read_times
from gaptools._results.intervals import check_level
from gaptools._results.quantiles import quantile_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Key = TypeVar("Key")
Member = TypeVar("Member", bound=BaseCurve)
_TERMINAL_WIDTH = 80
_HEIGHTS = {"survival": "survival", "positive": "mean"}  # a column's name, by the kind of curve
_QUARTILES = ("q1", "median", "q3")


class _Entry(NamedTuple):
    """One estimate. ``reason`` says in a word or two why it is NaN or doubtful; ``why`` in full."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    reason: str = ""
    why: str = ""

    @property
    def doubtful(self) -> bool:
        return bool(self.reason) and not np.isnan(self.value)

    def text(self, decimals: int) -> tuple[str, str]:
        """The estimate, and then its interval or the reason that there is none."""
        if np.isnan(self.value):
            return "NaN", f"({self.reason})"
        value, low, high = (f"{number:.{decimals}f}" for number in self[:3])
        interval = "(no interval)" if np.isnan(self.low) else f"({low}, {high})"
        return value + "*" * self.doubtful, interval


_Row = dict[str, _Entry]  # one curve's entries, by the name of the column


class CurveTable(pd.DataFrame):
    """A row of plain numbers for each curve, which prints as the table of a paper does.

    The columns are ``subjects`` and ``events``, both unweighted; each estimate, such as
    ``median``, ``survival_1`` or ``rmean_3``, with its ``_low`` and ``_high`` confidence limits;
    and ``doubtful``, the number of the row's estimates that have a caveat. A selection of its rows
    or columns is a plain DataFrame.

    Attributes
    ----------
    caveats : Series
        For each row, why any of its estimates is NaN or doubtful.

    Examples
    --------
    >>> import gaptools as gt
    >>> table = gt.gap_survival(gt.datasets.colon(), gap=1, by="arm").table()
    >>> table["median"].round(1).tolist()
    [3.4, 3.2, nan]
    >>> table.caveats["Lev+5FU"]
    'median: not reached'
    """

    _metadata = ["caveats", "_text", "_html", "_as_built"]  # noqa: RUF012
    caveats: pd.Series[str]
    _text: str
    _html: str
    _as_built: pd.DataFrame

    def __repr__(self) -> str:
        return self._text if self.equals(self._as_built) else super().__repr__()

    def _repr_html_(self) -> str:
        return self._html if self.equals(self._as_built) else self.to_html()


def label_of(key: object) -> str:
    """A group as text. Several covariates make a tuple."""
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


class CurveMapping(Mapping[Key, Member]):
    """A read-only dictionary of curves, whose keys are the values of ``_names``.

    Text in the place of a curve says why it could not be fitted. Only the table shows such a key.
    """

    _curves: Mapping[Key, Member | str]
    _names: tuple[Hashable, ...]
    _legend_title: ClassVar[str] = ""

    def __getitem__(self, key: Key) -> Member:
        if key not in self._curves:
            raise KeyError(f"No {label_of(self._names)} {key!r}. There are {list(self)}.")
        if isinstance(curve := self._curves[key], str):
            raise KeyError(f"{key!r} could not be fitted. {curve}")
        return curve

    def __iter__(self) -> Iterator[Key]:
        return (key for key, curve in self._curves.items() if not isinstance(curve, str))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def table(
        self, times: ArrayLike = (), rmean: float | None = None, *, level: float = 0.95
    ) -> CurveTable:
        """A row for each curve: its subjects, events and estimates, with confidence intervals.

        An estimate that a curve cannot give is NaN. In place of a warning, the table prints the
        reason in that row, and marks the estimates that are doubtful.

        Parameters
        ----------
        times : float or array_like
            Times at which to give the survival, the cumulative incidence or the mean count.
        rmean : float, optional
            The horizon of `Curve.restricted_mean`.
        level : float
            The confidence level.

        Returns
        -------
        CurveTable
            A DataFrame of numbers. Mean counts have no median.

        Examples
        --------
        >>> import gaptools as gt
        >>> groups = gt.gap_survival(gt.datasets.colon(), given_at_most=5, by="arm")
        >>> groups.table(times=[1, 2], rmean=3)["survival_1"].round(1).tolist()
        [0.6, 0.5, 0.4]
        """
        check_level(level)
        asked = pd.unique(read_times("times", times).ravel()).tolist() if np.size(times) else []
        rmean = None if rmean is None else read_time("rmean", rmean)
        rows = {key: _entries(curve, asked, rmean, level) for key, curve in self.items()}
        names, states = list(next(iter(rows.values()))), list(map(state_of, self.values()))
        for key, why in self._curves.items():
            if isinstance(why, str):
                rows[key] = dict.fromkeys(names, _Entry(reason="not fitted", why=why))
        index = pd.Index(list(self._curves)).set_names(list(self._names))
        counts = pd.DataFrame(map(_counts, self._curves.values()), index, ["subjects", "events"])
        notes = []
        if rmean is not None and states[0].incidence:
            notes = [f"{names[-1]}: the mean time without this event, up to {rmean:g}"]
        return _table(_title(states, level), counts, [rows[key] for key in self._curves], notes)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the curves together, with a legend and their numbers at risk.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; a new figure by default.
        **options
            Passed to `Curve.plot`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import gaptools as gt
        >>> ax = gt.gap_survival(gt.datasets.colon(), given_at_most=5, by="arm").plot(stop=3)
        """
        ax = axes_or_new(ax)
        for key, curve in self.items():
            curve.plot(ax, **{"label": label_of(key), **options})
        ax.legend(title=self._legend_title or plain(label_of(self._names)))
        return ax


def _counts(curve: BaseCurve | str) -> tuple[float, float]:
    if isinstance(curve, str):
        return np.nan, np.nan
    return state_of(curve).subjects, len(state_of(curve).event_times)


def _entries(curve: BaseCurve, times: list[float], rmean: float | None, level: float) -> _Row:
    state, row = state_of(curve), _Row()
    reason, why = state.why_nan()
    too_late = _Entry(reason=reason, why=why)

    def add(names: list[str], estimate: Estimate, if_nan: _Entry = too_late) -> None:
        columns = names, estimate.value, *estimate.interval(level), estimate._flags
        for name, value, low, high, flag in zip(*columns, strict=True):
            row[name] = if_nan if np.isnan(value) else _Entry(value, low, high, REASONS[flag])

    with muted():
        if isinstance(curve, Curve):
            no_median = _Entry(reason="not reached") if len(curve.times) else too_late
            add(["median"], curve.quantile([0.5]), no_median)
        if times:
            height = "incidence" if state.incidence else _HEIGHTS[state.kind]
            add([f"{height}_{t:.10g}" for t in times], curve._heights(times))
        if rmean is not None:
            if not isinstance(curve, Curve):
                raise DataError("Mean counts have no restricted mean. Leave out rmean.")
            add([f"rmean_{rmean:.10g}"], curve.restricted_mean([rmean]))
    return row


def _table(title: str, counts: pd.DataFrame, rows: list[_Row], notes: list[str]) -> CurveTable:
    table, columns = CurveTable(counts.copy()), {key: [row[key] for row in rows] for key in rows[0]}
    for name, entries in columns.items():
        table[[name, f"{name}_low", f"{name}_high"]] = [entry[:3] for entry in entries]
    table["doubtful"] = [sum(entry.doubtful for entry in row.values()) for row in rows]
    table.caveats = pd.Series([_caveat(row) for row in rows], counts.index, dtype=object)
    table._as_built = pd.DataFrame(table, copy=True)
    unsaid = zip(counts.index, (_caveat(row, footnote=True) for row in rows), strict=True)
    notes = [f"{label_of(key)}: {note}" for key, note in unsaid if note] + notes
    notes += ["* doubtful"] * bool(table["doubtful"].any())
    table._text, table._html = _display(title, counts, columns, notes)
    return table


def _caveat(row: _Row, *, footnote: bool = False) -> str:
    """The row's reasons, each after its estimates. A ``footnote`` has those that no cell shows."""
    affected: dict[str, list[str]] = {}
    for name, entry in row.items():
        if (entry.why or entry.doubtful) if footnote else entry.reason:
            affected.setdefault(entry.why or entry.reason, []).append(name)
    return "; ".join(f"{', '.join(which)}: {why}" for why, which in affected.items())


def _title(states: list[CurveState], level: float) -> str:
    first = states[0]
    what = first.of("{}") if all(state.given == first.given for state in states) else first.subject
    method = first.method + binning_note(state.steps for state in states)
    estimand = f" for {what}" if first.kind == "survival" else ""  # A mean count names itself.
    return f"{method}{estimand}, with {100 * level:g}% confidence intervals"


def _decimals(entries: list[_Entry]) -> int:
    """Enough for two significant digits of the narrowest interval."""
    widths = [entry.high - entry.low for entry in entries if entry.low < entry.high < np.inf]
    return max(0, 1 - int(np.floor(np.log10(min(widths))))) if widths else 2


def _display(
    title: str, counts: pd.DataFrame, columns: dict[str, list[_Entry]], notes: list[str]
) -> tuple[str, str]:
    """The table as text and as HTML. Where a terminal is too narrow, intervals go beneath."""
    counted = counts.map("{:.0f}".format).replace("nan", "NaN")
    cells = {name: [e.text(_decimals(each)) for e in each] for name, each in columns.items()}
    beside = counted.assign(**{name: list(map(" ".join, each)) for name, each in cells.items()})
    labels, heading = list(map(label_of, counts.index)), label_of(tuple(counts.index.names))
    beside = beside.set_axis(labels).rename_axis(columns=heading)
    text = beside.to_string()
    if len(text.partition("\n")[0]) > _TERMINAL_WIDTH:
        cells = {str(name): [(count, "") for count in counted[name]] for name in counted} | cells
        lines = {
            name: [line.replace(", ", ",") for cell in each for line in cell]
            for name, each in cells.items()
        }
        beneath = pd.DataFrame(lines, [line for label in labels for line in (label, "")])
        text = beneath.rename_axis(columns=heading).to_string(line_width=_TERMINAL_WIDTH)
    wrapped = [fill(line, _TERMINAL_WIDTH, subsequent_indent="  ") for line in (title, *notes)]
    html = f"<p>{html_text(title)}</p>{inert(beside.to_html(border=0))}"
    html += f"<p>{'<br>'.join(map(html_text, notes))}</p>" * bool(notes)
    return "\n".join([wrapped[0], text, *wrapped[1:]]), f"<div>{html}</div>"


class Strata(CurveMapping[str, Curve]):
    """A read-only dictionary from each category's label, such as ``"(12, 48]"``, to its `Curve`.

    Examples
    --------
    >>> import gaptools as gt
    >>> strata = gt.gomez_serrat(gt.datasets.cable()).strata([250, 1500])
    >>> strata["(0, 250]"].quantile(0.5).value
    27.0
    """

    _names, _legend_title = ("stratum",), "First gap"

    def __init__(self, curves: dict[str, Curve], began: int) -> None:
        self._curves, self._began = curves, began

    def to_frame(self) -> pd.DataFrame:
        """Each category's size, events and quartiles.

        Returns
        -------
        DataFrame
            A row for each category. A quartile is NaN where the curve does not reach it
            before ``limit``, the end of its identifiable range. If any quartile is doubtful,
            a last column ``doubtful`` marks its row. The strata's own display says why.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.gomez_serrat(gt.datasets.cable()).strata([250, 1500]).to_frame()["size"].tolist()
        [7, 10]
        """
        return self._summary[0].copy()

    @cached_property
    def _summary(self) -> tuple[pd.DataFrame, str]:
        """The table, and the note that is shown under it."""
        rows, doubtful = [], []
        for label, curve in self.items():
            state = state_of(curve)
            quartiles = quantile_of(state, np.array([0.25, 0.5, 0.75]), quiet=True)
            counts = len(state.observed), int(state.observed.event.sum())
            rows.append([*counts, *quartiles.value, curve.limit, quartiles.doubtful.any()])
            flags = zip(_QUARTILES, quartiles._flags, strict=True)
            doubtful += [f"{name} of {label} ({REASONS[flag]})" for name, flag in flags if flag]
        columns = ["size", "events", *_QUARTILES, "limit", "doubtful"]
        frame = pd.DataFrame(rows, pd.Index(list(self), name="stratum"), columns)
        outside = self._began - frame["size"].sum()
        note = f"{outside} of the {self._began} subjects who began this gap are in no stratum."
        if doubtful:
            return frame, f"{note} Doubtful: {', '.join(doubtful)}."
        return frame.drop(columns="doubtful"), note

    def __repr__(self) -> str:
        return f"{self.to_frame()}\n{self._summary[1]}"

    def _repr_html_(self) -> str:
        return f"<div>{self.to_frame().to_html(border=0)}<p>{self._summary[1]}</p></div>"
