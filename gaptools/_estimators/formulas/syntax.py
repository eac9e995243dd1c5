"""Reading a formula's terms, including the spellings that people bring from R and SAS."""

import keyword
import re
from typing import Any

from gaptools._base.errors import DataError
from gaptools._data.columns import simplified
from gaptools._estimators.formulas.expressions import ELSEWHERE, Use, alias, as_in_r, restore, uses

_PIECES = re.compile(r"""`(?P<name>[^`]*)`|"[^"]*"|'[^']*'|(?P<word>[^\W\d][\w.]*+)(?!\s*\()|\^""")
_FROM_R = {"^": "**", "TRUE": "True", "FALSE": "False"}


def parse(formula: str, known: list[str]) -> tuple[list[Any], dict[Any, list[Use]]]:
    """Formulaic's terms, without the intercept, and the variables in each of their factors."""
    from formulaic import Formula
    from formulaic.parser import DefaultFormulaParser
    from formulaic.parser.types import Term

    if not isinstance(formula, str):
        raise DataError(f'The formula must be text, such as "arm + age", not {formula!r}.')
    text = _with_aliases(formula, known).strip() or "1"
    signs = _PIECES.sub("x", text).replace(" ", "")
    if re.search(r"(?<![({&|*,+-])~", signs):
        raise DataError(f"Give only the right-hand side of {formula!r}: the data hold the times.")
    if re.search(r"\(\s*1\s*\|", text):
        raise DataError(f"The formula {formula!r} has a random effect. {ELSEWHERE}")
    if re.search(r"x--x(?![^(]*\))", signs):
        raise DataError(f"The formula {formula!r} has a range, a--b. Name each term: a + ... + b.")
    try:
        # A formula in several parts, a | b, has no factors.
        terms = [term for term in Formula(f"{text} + 1") if term.factors and term != "1"]
        tree = DefaultFormulaParser().get_ast(text)
    except Exception:
        raise DataError(
            f"The formula {formula!r} cannot be read. Name each term, and join terms with +, with "
            ": for an interaction, or with * for both. Put arithmetic inside I(), as in "
            "I(age / 10), and a name that has spaces or signs in `backticks`."
        ) from None
    _refuse_lost_arithmetic(tree)
    used = {factor: uses(factor) for term in terms for factor in term.factors}
    terms = [Term(map(as_in_r, term.factors)) for term in terms]
    return terms, {as_in_r(factor): each for factor, each in used.items()}


def _with_aliases(formula: str, known: list[str]) -> str:
    """The text with an alias for each awkward name, and Python's spellings for R's."""
    text = formula if formula in known else formula.strip().removeprefix("~")
    odd = [n for n in known if n.strip() and (not n.isidentifier() or keyword.iskeyword(n))]
    for name in sorted(odd, key=len, reverse=True):
        # A name that stands whole between plus signs needs no backticks.
        whole = re.compile(rf"`{re.escape(name)}`|(?:^|(?<=\+))\s*{re.escape(name)}\s*(?=\+|$)")
        if whole.search(text) and not name.isdigit():
            text = whole.sub(alias(name), text)
    dotted = {simplified(name) for name in known if "." in name}

    def replaced(piece: re.Match[str]) -> str:
        if piece["name"] is not None:
            return alias(piece["name"])
        if piece["word"] == "Intercept" or simplified(piece[0]) in dotted:
            return alias(piece[0])
        return piece[0] if piece[0] in known else _FROM_R.get(piece[0], piece[0])

    return _PIECES.sub(replaced, text)


def _refuse_lost_arithmetic(node: Any) -> None:
    """Outside I(), the signs combine terms, so that a square or a difference would vanish."""
    pending = [node]
    while pending:
        node = pending.pop()
        pending += getattr(node, "args", ())
        if len(getattr(node, "args", ())) != 2 or (sign := node.operator.symbol) == "+":
            continue
        left, right = ([str(term) for term in side.to_terms()] for side in node.args)
        a, b = (restore(" + ".join(side[-1:])) for side in (left, right))
        has_number = any(re.fullmatch(r"[\d.]+", side) for side in (a, b))
        if sign == "**":
            is_lost = len(left) == 1
        elif sign == "-":
            is_lost = b not in ("0", "1") and not set(left) & set(right)
        else:
            is_repeated = len(right) == 1 and right[0] in ":".join(left).split(":")
            is_lost = has_number or (is_repeated and (len(left) == 1 or sign == "*"))
            a = restore(f"({' + '.join(left)})") if has_number and len(left) > 1 else a
        if is_lost:
            meant = f"{b}**2" if sign in "*:" and not has_number else f"{a}{sign}{b}"
            raise DataError(
                f"In a formula, {sign} combines terms and does no arithmetic, so {a}{sign}{b} is "
                f"not computed. If the arithmetic is meant, write I({meant.replace(':', '*')})."
            )
