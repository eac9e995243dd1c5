"""Synthetic stand-ins for two studies whose records are not public.

The samples ship frozen, so they do not change with NumPy's random streams.
"""

from gaptools._data import GapData
from gaptools.datasets._tables import packaged_table
from gaptools.datasets._tibet_model import tibet_data


def tibet() -> GapData:
    """A synthetic trial of interrupted HIV therapy, in the style of the Tibet trial.

    It describes no real patient. It is ``tibet_model().sample(100, seed=1597)``, and that seed
    was chosen, among 40,000, for the sample's resemblance to the summaries published by Serrat
    and Gomez (2007). `tibet_model` has the truth.

    Returns
    -------
    GapData
        100 patients and three gaps in whole weeks: off therapy, on it, and off it again.
        Everyone's follow-up is recorded, for ``censoring="followup"``.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.tibet().events.sum(axis=0).tolist()
    [68, 56, 45]
    """
    table = packaged_table("files", "tibet-synthetic")
    times, events = table.filter(like="time"), table.filter(like="event")
    return tibet_data(times, events, table["followup"])


def renal() -> GapData:
    """A synthetic registry of renal failure, in the style of Schaubel and Cai (2004).

    It describes no real patient. Its model is calibrated to the paper's Table V and to its counts
    of listings and transplants, and its seed was chosen, among 5,000, for resemblance to them.

    Returns
    -------
    GapData
        5,356 patients and two gaps in years: from the start of renal replacement therapy to
        wait-listing, and from there to a transplant. The longest follow-up is 5 years.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.renal().events.sum(axis=0).tolist()
    [1097, 510]
    """
    table = packaged_table("files", "renal-synthetic")
    times, events = table.filter(like="time"), table.filter(like="event")
    names = "to wait-listing", "wait-listing to transplant"
    return GapData.from_times(times, events, names=names, unit="years")
