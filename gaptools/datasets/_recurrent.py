"""Real studies of recurrent events. ``files/README.md`` gives each file's credit and licence."""

from typing import Any

import pandas as pd

from gaptools._data import GapData
from gaptools.datasets._tables import packaged_table

_TUMOURS = ["arm", "tumours", "size"]


def bladder() -> GapData:
    """Up to four recurrences of bladder tumours, under placebo or thiotepa.

    The data of Andrews and Herzberg (1985) as used by Wei, Lin and Weissfeld (1989), from R's
    ``survival`` package. A death is a censoring, and follow-up stops at the fourth recurrence.

    Returns
    -------
    GapData
        85 patients and four gaps in whole months. The covariates are ``arm`` (placebo or
        thiotepa), the number of ``tumours`` at entry (8 stands for 8 or more), and the ``size``
        of the largest in centimetres.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.bladder().events.sum(axis=0).tolist()
    [47, 29, 22, 14]
    """
    rows = packaged_table("files", "bladder2").rename(columns={"number": "tumours"})
    rows["arm"] = rows["rx"].map({1: "placebo", 2: "thiotepa"})
    return _from_rows(rows, "recurrence", covariates=_TUMOURS, unit="months")


def bladder_trial() -> GapData:
    """The whole bladder tumour trial: three arms, every recurrence, and deaths.

    The data of Andrews and Herzberg (1985), from ``bladder1`` in R's ``survival`` package. A death
    from any cause is a competing event that ends the series. Two patients have no follow-up.

    Returns
    -------
    GapData
        118 patients and ten gaps in whole months. The covariates are ``arm`` (placebo, pyridoxine
        or thiotepa), the number of ``tumours`` at entry (8 stands for 8 or more), and the ``size``
        of the largest in centimetres.

    Examples
    --------
    >>> import gaptools as gt
    >>> data = gt.datasets.bladder_trial()
    >>> int(data.events.sum()), int(data.competing.sum())
    (189, 29)
    """
    rows = packaged_table("files", "bladder1").rename(columns={"number": "tumours"})
    rows = rows.assign(arm=rows["treatment"], event=rows["status"] == 1, died=rows["status"] >= 2)
    return _from_rows(rows, "recurrence", competing="died", covariates=_TUMOURS, unit="months")


def cgd() -> GapData:
    """Serious infections in a trial of gamma interferon for chronic granulomatous disease.

    The data of Fleming and Harrington (1991), from R's ``survival`` package.

    Returns
    -------
    GapData
        128 patients and eight gaps in days, which hold every infection and all of follow-up.
        Only eight patients have a third infection. The covariates are ``arm`` (placebo or
        interferon), ``sex``, ``age`` in years, and the pattern of ``inheritance``.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.cgd().events.sum(axis=0).tolist()
    [44, 17, 8, 3, 2, 1, 1, 0]
    """
    renamed = {"tstart": "start", "tstop": "stop", "status": "event", "inherit": "inheritance"}
    rows = packaged_table("files", "cgd").rename(columns=renamed)
    arm = rows["treat"].replace("rIFN-g", "interferon")
    rows["arm"] = pd.Categorical(arm, ["placebo", "interferon"])
    covariates = ["arm", "sex", "age", "inheritance"]
    return _from_rows(rows, "infection", covariates=covariates, unit="days")


def _from_rows(rows: pd.DataFrame, noun: str, **options: Any) -> GapData:
    """From the columns id, start, stop and event, with the gaps numbered in enum."""
    names = [f"to {noun} {number}" for number in range(1, rows["enum"].max() + 1)]
    columns: dict[str, Any] = {"id": "id", "start": "start", "stop": "stop", "event": "event"}
    return GapData.from_long(rows, names=names, **columns, **options)
