"""Real studies of two times. ``files/README.md`` gives the credit and licence of each file."""

from __future__ import annotations

from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from gaptools._base.errors import DataError
from gaptools._data import GapData, PairedData
from gaptools.datasets._tables import packaged_table

DAYS_IN_YEAR = 365.25


def colon(skipped: Literal["censor", "compete"] = "censor") -> GapData:
    """Recurrence and then death in a trial of adjuvant therapy for colon cancer.

    The data of Laurie et al. (1989) and Moertel et al. (1990), from R's ``survival`` package.
    Lin, Sun and Ying (1999) analyse the arms ``"Obs"`` and ``"Lev+5FU"``.

    Parameters
    ----------
    skipped : {"censor", "compete"}, default "censor"
        What the 38 deaths without recurrence are: censorings, as in the paper, or competing
        events that end the series.

    Returns
    -------
    GapData
        929 patients and two gaps in years (days / 365.25): from randomisation to recurrence,
        and from recurrence to death. The covariates are ``arm`` (Obs, Lev or Lev+5FU), ``sex``,
        ``age`` in years, ``obstruction`` of the colon, and ``over_4_nodes`` found positive.

    Examples
    --------
    >>> import gaptools as gt
    >>> observation = gt.datasets.colon().groupby("arm")["Obs"]
    >>> len(observation), observation.events.sum(axis=0).tolist()
    (315, [177, 155])
    """
    table = packaged_table("files", "colon")
    patients = table.groupby("id").first().reset_index()
    covariates = {
        "arm": pd.Categorical(patients["rx"], ["Obs", "Lev", "Lev+5FU"]),
        "sex": patients["sex"].map({0: "female", 1: "male"}),
        "age": patients["age"],
        "obstruction": patients["obstruct"] == 1,
        "over_4_nodes": patients["node4"] == 1,
    }
    return GapData.from_times(
        table.pivot(index="id", columns="etype", values="time").to_numpy() / DAYS_IN_YEAR,
        table.pivot(index="id", columns="etype", values="status").to_numpy(),
        covariates=pd.DataFrame(covariates),
        skipped=skipped,
        names=("to recurrence", "recurrence to death"),
        unit="years",
    )


def rotterdam(
    as_of: float | None = None,
    *,
    skipped: Literal["compete_always", "compete_if_followed", "censor"] = "compete_always",
) -> GapData:
    """Relapse and then death after surgery for breast cancer, in the Rotterdam tumour bank.

    The data of Royston and Altman (2013), from R's ``survival`` package. Surgery took place
    between 1978 and 1993.

    Parameters
    ----------
    as_of : float, optional
        Give the data as they stood at this date, in calendar years: 1993 is the start of 1993.
        Later operations are left out and later events are censored. Only the year of surgery is
        recorded, so every operation is dated at mid-year, and the cut is approximate. By default
        all of follow-up is used.
    skipped : {"compete_always", "compete_if_followed", "censor"}
        How to treat the 195 deaths with no relapse on record. For 43 of these women, follow-up
        for relapse ended before they died. By default all 195 are competing events, which assumes
        that no relapse was missed. ``"compete_if_followed"`` censors the 43 where follow-up for
        relapse ended, and ``"censor"`` does that for all 195.

    Returns
    -------
    GapData
        2,982 women and two gaps in years (days / 365.25): from surgery to relapse, and from
        relapse to death. The covariates are the ``year`` of surgery, ``age`` in years,
        ``postmenopausal``, the tumour's ``size`` and ``grade``, the number of positive ``nodes``,
        the receptor levels ``pgr`` and ``er`` in fmol/l, ``hormonal`` therapy and
        ``chemotherapy``.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.rotterdam().events.sum(axis=0).tolist()
    [1518, 1077]
    >>> early = gt.datasets.rotterdam(as_of=1993)
    >>> len(early), early.events.sum(axis=0).tolist()
    (2731, [963, 546])
    """
    table = packaged_table("files", "rotterdam")
    if as_of is not None and not (isinstance(as_of, Real) and as_of > table["year"].min() + 0.5):
        raise DataError(
            "as_of must be a calendar year after the first operations, which are dated 1978.5, "
            f"such as 1993 for the start of that year, not {as_of!r}."
        )
    if skipped == "compete_always":
        table["rtime"] = table["rtime"].where(table["recur"] == 1, table["dtime"])
    table["window"] = np.inf if as_of is None else as_of - (table["year"] + 0.5)
    table = table[table["window"] > 0].reset_index(drop=True)
    times, window = table[["rtime", "dtime"]] / DAYS_IN_YEAR, table[["window"]].to_numpy()
    covariates = table[["year", "age"]].assign(
        postmenopausal=table["meno"] == 1,
        size=pd.Categorical(table["size"], ["<=20", "20-50", ">50"]),
        **table[["grade", "nodes", "pgr", "er"]],
        hormonal=table["hormon"] == 1,
        chemotherapy=table["chemo"] == 1,
    )
    return GapData.from_times(
        np.minimum(times, window),
        (table[["recur", "death"]].to_numpy() == 1) & (times.to_numpy() <= window),
        covariates=covariates,
        skipped=skipped,
        names=("to relapse", "relapse to death"),
        unit="years",
    )


def cable(modified: bool = False) -> GapData:
    """A defect and then failure in specimens of cable insulation held at 55 kilovolts.

    The data of Lawless (1982), as given by Wang and Wells (1998), who state no unit of time.

    Parameters
    ----------
    modified : bool, default False
        Censor the failure of specimen 15 at 85, as Wang and Wells do to show their weights.

    Returns
    -------
    GapData
        20 specimens and two gaps: to the start of a defect, and from there to failure.
        The covariate ``specimen`` is the paper's numbering.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.cable().events.sum(axis=0).tolist()
    [17, 17]
    >>> gt.datasets.cable(modified=True).events.sum(axis=0).tolist()
    [17, 16]
    """
    table = packaged_table("files", "cable")
    if modified:
        table.loc[table["specimen"] == 15, "failure"] = 0
    return GapData.from_gaps(
        table[["to_defect", "to_failure"]],
        table[["defect", "failure"]],
        covariates=table[["specimen"]],
        names=("to defect", "defect to failure"),
    )


def retinopathy() -> PairedData:
    """Loss of vision in both eyes of patients with diabetic retinopathy.

    One eye of each patient, chosen at random, had laser treatment. The data of Huster,
    Brookmeyer and Self (1989), from R's ``survival`` package, which takes 6.5 months off each
    time because loss of vision could not be confirmed sooner.

    Returns
    -------
    PairedData
        197 patients and two parallel times in months, the treated eye first. The covariates
        are the type of ``laser``, ``age`` at diagnosis in years, and the ``treated_side``.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.retinopathy().events.sum(axis=0).tolist()
    [54, 101]
    """
    table = packaged_table("files", "diabetic")
    treated = table[table["trt"] == 1].sort_values("id").rename(columns={"eye": "treated_side"})
    return PairedData(
        table.pivot(index="id", columns="trt", values="time")[[1, 0]].to_numpy(),
        table.pivot(index="id", columns="trt", values="status")[[1, 0]].to_numpy(),
        covariates=treated[["laser", "age", "treated_side"]].reset_index(drop=True),
        names=("treated eye", "untreated eye"),
        unit="months",
    )


def heart(skipped: Literal["censor", "compete"] = "censor") -> GapData:
    """A transplant and then death in the Stanford heart programme.

    The data of Crowley and Hu (1977), from R's ``survival`` package. Events on the same day have
    a gap of zero between them.

    Parameters
    ----------
    skipped : {"censor", "compete"}, default "censor"
        What the 30 deaths on the waiting list are: censorings, or competing events that end
        the series.

    Returns
    -------
    GapData
        103 patients and two gaps in days: from acceptance to transplant, and from transplant to
        death. The covariates are ``age`` at acceptance in years, and earlier bypass ``surgery``.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.heart().events.sum(axis=0).tolist()
    [69, 45]
    >>> int(gt.datasets.heart(skipped="compete").competing.sum())
    30
    """
    table = packaged_table("files", "jasa")
    return GapData.from_dates(
        table.assign(surgery=table["surgery"] == 1),
        origin="accept.dt",
        events=["tx.date"],
        end="fu.date",
        end_event="fustat",
        covariates=["age", "surgery"],
        skipped=skipped,
        names=("to transplant", "transplant to death"),
        unit="days",
    )
