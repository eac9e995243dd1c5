"""The Python inside one factor of a formula: what it may hold, and what it means to R's users.

Formulaic evaluates what it is given. So a covariate's name reaches it only as a plain identifier,
and an expression only if it holds nothing but arithmetic and the functions listed here.
"""

import ast
import re
from operator import methodcaller
from typing import Any, NamedTuple

from gaptools._base.errors import DataError

MATHS = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "minimum", "maximum", "where")
# Formulaic 1.1 cannot read (a > 1).astype(int), so `as_in_r` calls these.
CASTS = {"_as_int_": methodcaller("astype", int), "_as_bool_": methodcaller("astype", bool)}
_ARGUMENTS = {"minimum": 2, "maximum": 2, "where": 3}  # The rest of MATHS take one.
_TRANSFORMS = ("C", "I", "center", "scale", "poly", "bs", "cr", "strata")
_CONTRASTS = ("Treatment", "contr.treatment", "contr.sum")
_FUNCTIONS = {*MATHS, *(f"np.{name}" for name in MATHS), *_TRANSFORMS, *_CONTRASTS}
_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.List, ast.Tuple, ast.keyword, ast.Constant)
_OPERATORS = (ast.operator, ast.unaryop, ast.cmpop, ast.expr_context)
_ALIAS = re.compile(r"_quoted((?:[0-9a-f]{2})*)_")
ELSEWHERE = "gaptools does not fit that. Hand data.to_long() to lifelines or R."
_IN_PLACE_OF = {
    ("factor", "as.factor"): "Write C(x) for a factor.",
    ("relevel",): "Write C(x, Treatment('level')) to choose the reference level.",
    ("ns", "rcs", "pspline"): "Write cr(x, df=3) for a natural cubic spline.",
    ("ifelse", "pmin", "pmax"): "Write where(test, a, b), minimum(a, b) or maximum(a, b).",
    ("c",): "Write several values as a list, such as [40, 60].",
    ("cluster",): "Errors are already robust by subject; for larger units use data.with_clusters.",
    ("frailty", "frailty.gamma", "frailty.gaussian", "tt", "offset"): ELSEWHERE,
}


class Use(NamedTuple):
    """A variable in a formula, and the function that makes it a factor there, if any."""

    key: str
    within: str = ""
    is_level: bool = False  # whether each of its values is a level, as in C(x) but not C(x // 10)
    compared_with: str | None = None  # as in x == "high"


def alias(name: str) -> str:
    """An identifier that spells out a name which formulaic could not be given as it is."""
    return f"_quoted{name.encode().hex()}_"


def restore(text: object) -> str:
    """The text with the user's own names in place of their aliases, and without our casts."""
    text = re.sub(r"_as_(?:int|bool)_(?:\((\w+)\))?", r"\1", str(text))
    return _ALIAS.sub(lambda found: bytes.fromhex(found[1]).decode(errors="replace"), text)


def uses(factor: Any) -> list[Use]:
    """The variables in one factor of a term. Anything but the listed functions is refused."""
    found: list[Use] = []

    def visit(node: ast.AST, within: str, *, is_argument: bool = False) -> None:
        function = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        if within and ast.unparse(node) in _CONTRASTS:
            return
        if advice := _objection(node, function):
            raise DataError(f"A formula cannot hold {restore(ast.unparse(node))!r}. {advice}")
        match node:
            case ast.Compare(ast.Name(key), [ast.Eq() | ast.NotEq()], [ast.Constant(str(level))]):
                found.append(Use(key, within, compared_with=level))
        if isinstance(node, ast.Name):
            found.append(Use(node.id, within, is_argument and bool(within)))
        elif isinstance(node, ast.Call):
            if function == "C" and any(each.arg == "levels" for each in node.keywords):
                function = "levels"
            makes_factor = function in ("C", "levels", "strata")
            for part in [*node.args, *node.keywords]:
                visit(part, function if makes_factor else within, is_argument=makes_factor)
        else:
            for child in ast.iter_child_nodes(node):
                visit(child, within)

    if factor.eval_method.value == "lookup":
        return [Use(factor.expr)]
    try:
        visit(ast.parse(factor.expr.strip(), mode="eval").body, "")
    except SyntaxError:
        raise DataError(f"The term {restore(factor.expr)!r} cannot be read.") from None
    return found


def _objection(node: ast.AST, function: str) -> str | None:
    """What to write instead, if this is not allowed."""
    name = function.removeprefix("np.")
    if isinstance(node, ast.Call) and name in MATHS and len(node.args) != _ARGUMENTS.get(name, 1):
        # NumPy would take one more as the place for its result.
        return "The forms are log(x), log(x) / log(base), minimum(a, b) and where(test, a, b)."
    if isinstance(node, ast.BoolOp | ast.Compare) and _needs_brackets(node):
        return "Put each comparison in brackets, and join them by & or |: I((a > 1) & (b > 2))."
    if function in _FUNCTIONS or isinstance(node, (ast.Name, *_ARITHMETIC, *_OPERATORS)):
        return None
    allowed = f"It may use covariates, arithmetic, and {', '.join(MATHS + _TRANSFORMS)}."
    other = f"{allowed} Compute anything else as a covariate."
    return next((text for names, text in _IN_PLACE_OF.items() if function in names), other)


def _needs_brackets(node: ast.BoolOp | ast.Compare) -> bool:
    """Python reads a > 1 & b > 2 as a > (1 & b) > 2, and cannot chain comparisons of columns."""
    if isinstance(node, ast.BoolOp) or len(node.ops) > 1 or isinstance(node.ops[0], ast.In):
        return True
    sides = node.left, *node.comparators
    return any(isinstance(side, ast.BinOp) and _is_logical(side) for side in sides)


def as_in_r(factor: Any) -> Any:
    """The factor with casts, as NumPy reads True + True as True, -True as False, and ~1 as -2."""
    from formulaic.parser.types import Factor

    if factor.eval_method.value == "lookup":
        return factor
    tree = ast.parse(factor.expr.strip())
    for node in list(ast.walk(tree)):
        match node:
            case ast.BinOp(op=ast.Add() | ast.Sub()) if _is_boolean(node.right):
                node.right = _cast(node.right, "int")
            case ast.UnaryOp(op=ast.USub()) if _is_boolean(node.operand):
                node.operand = _cast(node.operand, "int")
            case ast.UnaryOp(op=ast.Invert()):
                node.operand = _cast(node.operand, "bool")
    return Factor(ast.unparse(tree), eval_method=factor.eval_method)


def _cast(node: ast.expr, kind: str) -> ast.expr:
    return ast.Call(ast.Name(f"_as_{kind}_"), [node], [])


def _is_boolean(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return _is_boolean(node.left) and _is_boolean(node.right)
    return isinstance(node, ast.Compare) or _is_logical(node)


def _is_logical(node: ast.expr) -> bool:
    return isinstance(getattr(node, "op", None), ast.BitAnd | ast.BitOr | ast.Invert)
