"""Tables that ship with the package: published figures and recorded simulation studies."""

from importlib.resources import files
from itertools import takewhile

import pandas as pd

from gaptools._base.errors import DataError


def packaged_table(folder: str, name: str) -> pd.DataFrame:
    """Read ``folder/name.csv``. Its opening ``#`` lines go to ``attrs["notes"]``."""
    directory = files("gaptools.datasets") / folder
    entries = directory.iterdir() if directory.is_dir() else ()
    names = sorted(e.name.removesuffix(".csv") for e in entries if e.name.endswith(".csv"))
    if name not in names:
        raise DataError(f"No {folder} table is named {name!r}. The names are: {', '.join(names)}.")
    with (directory / f"{name}.csv").open(encoding="utf-8") as file:
        notes = [line[1:].strip() for line in takewhile(lambda x: x.startswith("#"), file)]
        file.seek(0)
        table = pd.read_csv(file, skiprows=len(notes))
    table.attrs["notes"] = "\n".join(notes)
    return table


def published(name: str) -> pd.DataFrame:
    """A table printed in one of the papers, or computed by other software.

    Parameters
    ----------
    name : str
        Such as ``"lin-sun-ying-table2"``. A wrong name raises an error that lists them all.

    Returns
    -------
    DataFrame
        The figures as printed, with NaN for a blank cell. ``.attrs["notes"]`` holds the
        credit and the meaning of each column.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.datasets.published("serrat-gomez-table4")["median"].tolist()
    [23, 30, 42]
    """
    return packaged_table("published", name)


def recorded(name: str) -> pd.DataFrame:
    """The results of a seeded simulation study that is too long to run inside a chapter.

    Parameters
    ----------
    name : str
        The name of the table. A wrong name raises an error that lists them all.

    Returns
    -------
    DataFrame
        The results. ``.attrs["notes"]`` holds the study's method.

    Examples
    --------
    >>> import gaptools as gt
    >>> try:
    ...     gt.datasets.recorded("?")
    ... except gt.DataError as error:
    ...     print(str(error).split(":")[0])
    No recorded table is named '?'. The names are
    """
    return packaged_table("recorded", name)
