"""Which encoding a text file is in."""

import codecs
import re

from gaptools._base.errors import DataError
from gaptools._data.wording import show

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Cyrillic, East Asian and Central European text looks like when read as cp1252: words
# made of accented letters alone, long runs of them, and signs in the middle of a word.
_HIGH = r"[^\x00-\x7f\xa0«»“”„‘’–—…]"
_NOT_WESTERN = re.compile(
    rf"{_HIGH}{{3}}|(?<![A-Za-z]){_HIGH}{{2}}(?![A-Za-z])|[¹³¥£¼¾ƒˆ][A-Za-z]|[a-z][¹¿][a-z]"
)
_ASK = (
    "Name its encoding, such as encoding='cp1252' (Western European), 'cp1250' (Central "
    "European), 'cp1251' (Cyrillic), 'gbk' or 'cp932'; or save it as 'CSV UTF-8'."
)


def choose_encoding(raw: bytes, declared: str | None) -> str:
    """The declared encoding, or the one that the bytes show. It is checked on the whole file."""
    encoding = declared or _marked(raw)
    try:
        raw.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"There is no encoding {declared!r}. {_ASK}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if encoding is not None:
            raise DataError(f"Line {line} of the file is not valid {encoding}. {_ASK}") from None
        return _code_page(raw, line)
    return encoding or "utf-8"


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # UTF-16 without its mark shows in the zero that accompanies every ASCII character.
    start = raw[:400]
    for encoding, halves in {"utf-16-le": start[1::2], "utf-16-be": start[::2]}.items():
        if halves.count(0) > 0.7 * len(halves):
            return encoding
    return None


def _code_page(raw: bytes, line: int) -> str:
    """Code pages carry no mark, so cp1252 is accepted only where it gives Western words."""
    text = raw.decode("cp1252", errors="replace")
    strange = _NOT_WESTERN.search(text) or re.search("\ufffd", text)
    # Other code pages are valid UTF-8 here and there by chance, but not for the most part.
    valid = raw.decode("utf-8", errors="ignore").encode()
    valid_accents = len(valid) - len(valid.decode("ascii", errors="ignore"))
    if valid_accents >= (2 * (len(raw) - len(valid)) if strange else 1):
        raise DataError(
            f"The file mixes encodings: parts of it are UTF-8, but line {line} is not. Retype the "
            "accented letters on that line, or pass encoding= if it has one encoding after all."
        )
    if strange:
        line = text.count("\n", 0, strange.start()) + 1
        raise DataError(
            f"The file's encoding is not UTF-8, and as Windows cp1252 line {line} would hold "
            f"{show(text[max(0, strange.start() - 6) : strange.end() + 6])}. {_ASK}"
        )
    return "cp1252"
