"""Numbers written as text, with either decimal mark and with or without thousands marks."""

import re
from collections.abc import Sequence

from gaptools._base.errors import DataError
from gaptools._data.wording import show

_OTHER = {".": ",", ",": "."}


def _form(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), rf"[{_OTHER[decimal]}\s'’]"
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    number = rf"(?:(?:{whole})(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?"
    return re.compile(rf"(?:>\s*)?[-+−]?(?:{number})\+?", re.IGNORECASE)


_FORMS = {decimal: _form(decimal) for decimal in _OTHER}
_PLAIN = {
    decimal: str.maketrans({decimal: ".", "−": "-"} | dict.fromkeys(f"{other} '’\xa0\u202f\u2009"))
    for decimal, other in _OTHER.items()
}


class Written:
    """The distinct texts of one column, and the decimal marks under which all are numbers."""

    def __init__(self, name: str, texts: Sequence[str]) -> None:
        self.name, self.texts = name, texts
        self.marks = "".join(mark for mark in _FORMS if all(map(_FORMS[mark].fullmatch, texts)))


def looks_numeric(text: str) -> bool:
    """Whether the text is a number, or a censored one, under either mark."""
    return any(form.fullmatch(text) for form in _FORMS.values())


def plainly(text: str, decimal: str) -> str:
    """The number with a decimal point and no thousands marks. A ">" or "+" stays."""
    return text.translate(_PLAIN[decimal])


def decimal_marks(
    columns: Sequence[Written], declared: str | None, separator: str | None
) -> list[str | None]:
    """The decimal mark of each column, or None for a column that does not hold numbers."""
    if declared is not None:
        for column in columns:
            if column.marks == _OTHER[declared]:
                misfit = next(t for t in column.texts if not _FORMS[declared].fullmatch(t))
                raise DataError(
                    f"decimal={declared!r} does not fit {show(misfit)} in column "
                    f"{show(column.name)}. Leave it out, or correct the value."
                )
        return [declared if column.marks else None for column in columns]
    shown = {column.marks for column in columns if len(column.marks) == 1}
    return [_mark(column, shown, separator) for column in columns]


def _mark(column: Written, shown: set[str], separator: str | None) -> str | None:
    if column.marks == "," and "." in shown and separator == ",":
        return None  # In a file of decimal points, "1,2" is a list.
    if len(column.marks) < 2:
        return column.marks or None
    ambiguous = next((text for text in column.texts if "." in text or "," in text), None)
    if ambiguous is None:
        return "."
    # Beside 987, a 1.234 may well be in the thousands.
    has_hundreds = any(len(text) == 3 and text.isdigit() for text in column.texts)
    if "," in ambiguous:
        if len(shown) == 1:
            return next(iter(shown))
        if separator == ";" and not shown:
            return ","
    elif shown == {","} and separator != ",":
        return ","
    elif "," not in shown and (shown or separator != ";") and not has_hundreds:
        return "."
    readings = " or ".join(plainly(ambiguous, mark) for mark in _OTHER)
    raise DataError(
        f"The number {show(ambiguous)} in column {show(column.name)} is ambiguous: it may be "
        f"{readings}. Give the file's decimal mark: decimal='.' or decimal=','."
    )
