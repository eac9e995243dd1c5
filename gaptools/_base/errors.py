"""The error and the warning that users meet."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent.parent / "_").removesuffix("_")


class DataError(ValueError):
    """Input that cannot be analysed. The message names the cause and the mend.

    Examples
    --------
    >>> import gaptools as gt
    >>> try:
    ...     gt.kaplan_meier([3, -1], [1, 0])
    ... except gt.DataError as error:
    ...     print("negative" in str(error))
    True
    """

    __module__ = "gaptools"


class IdentifiabilityWarning(UserWarning):
    """A question reaches past what the data can show. The message gives the limit.

    Examples
    --------
    >>> import warnings
    >>> import gaptools as gt
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", gt.IdentifiabilityWarning)
    ...     gt.kaplan_meier([1, 2], [1, 0]).survival(5).value
    nan
    """

    __module__ = "gaptools"


def warn(message: str, category: type[Warning] = IdentifiabilityWarning) -> None:
    """Warn at the caller's own line, however deep in the package we are."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
