"""Writing terms as Java expressions."""

import json
import math

from rddsa._frontend.classfile.names import PRIMITIVE_NAMES, class_name, simple_name
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._frontend.terms.text import SEARCHES

NAMED = "named"
"""The role of a symbol whose key starts with its name, and whose bound is its descriptor."""

_TERNARY, _OR, _AND, _EQUALITY, _RELATION, _UNARY, _PRIMARY = 1, 2, 3, 7, 8, 12, 13
_OPERATORS = {
    "or": ("|", 4), "xor": ("^", 5), "and": ("&", 6), "shl": ("<<", 9), "shr": (">>", 9), "ushr": (">>>", 9),
    "add": ("+", 10), "sub": ("-", 10), "mul": ("*", 11), "div": ("/", 11), "rem": ("%", 11),
}  # fmt: skip
_MIRRORED = {"<": ">", "<=": ">=", "==": "==", "!=": "!="}


def render(term: Term, at_least: int = 0) -> str:
    text, precedence = _render(term)
    return text if precedence >= at_least else f"({text})"


def render_conjunct(term: Term) -> str:
    return render(term, _AND)


def descriptor_of_term(term: Term) -> str:
    match term.op:
        case "field" | "static":
            return str(term.payload.descriptor)
        case "symbol" if term.payload.role == NAMED:
            return str(term.payload.bound)
        case "apply":
            return str(term.payload.result)
        case "element":
            return descriptor_of_term(term.args[0]).removeprefix("[")
    return term.sort


def _number(term: Term) -> str:
    value = term.payload
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if term.sort == "F":
        return f"{value:.9g}f"
    return f"{value}L" if term.sort == "J" and abs(value) >= 1 << 31 else str(value)


def _render(term: Term) -> tuple[str, int]:
    args, payload = term.args, term.payload
    match term.op:
        case "add" if args[1].op == "const" and args[1].payload < 0:
            return f"{render(args[0], 10)} - {_number(args[1]).removeprefix('-')}", 10
        case "and" if _is_masked_boolean(term):
            return _render(args[0])
        case op if op in _OPERATORS:
            sign, precedence = _OPERATORS[op]
            if precedence < 10:  # Few people know by heart how shifts and masks bind.
                return f"{render(args[0], _UNARY)} {sign} {render(args[1], _UNARY)}", min(precedence, _EQUALITY - 1)
            return f"{render(args[0], precedence)} {sign} {render(args[1], precedence + 1)}", precedence
        case "eq" | "lt" | "le":
            return _relation({"eq": "==", "lt": "<", "le": "<="}[term.op], *args)
        case "not":
            return _relation("!=", *args[0].args) if args[0].op == "eq" else ("!" + render(args[0], _UNARY), _UNARY)
        case "all" | "any":
            sign, precedence = (" && ", _AND) if term.op == "all" else (" || ", _OR)
            return sign.join(render(arg, precedence) for arg in args), precedence
        case "neg":
            return "-" + render(args[0], _PRIMARY), _UNARY
        case "convert" if payload == "J" and args[0].sort == "I":
            return _render(args[0])
        case "convert":
            return f"({PRIMITIVE_NAMES[payload]}) {render(args[0], _UNARY)}", _UNARY
        case "ite":
            return f"{render(args[0], _OR)} ? {render(args[1], _OR)} : {render(args[2], _TERNARY)}", _TERNARY
        case "instanceof":
            return f"{render(args[0], _RELATION)} instanceof {simple_name(payload)}", _RELATION
    return _primary(term), _PRIMARY


def _primary(term: Term) -> str:
    args, payload = [render(arg, _PRIMARY) for arg in term.args], term.payload
    match term.op:
        case "const":
            return _number(term)
        case "text":
            return json.dumps(payload)
        case "class":
            return f"{simple_name(payload)}.class"
        case "symbol":
            return str(payload.key[0]) if payload.role == NAMED else "?"
        case "static":
            return f"{simple_name(payload.owner)}.{payload.name}"
        case "field":
            name = f"{payload.name[1:]}()" if payload.name.startswith("$") else str(payload.name)
            name = "length()" if payload.owner == "java/lang/AbstractStringBuilder" and name == "count" else name
            # The compiler's fields for an outer object and for a captured variable do not appear in the source.
            name = "this" if name.startswith("this$") and args[0] == "this" else name.removeprefix("val$")
            return name if args[0] == "this" else f"{args[0]}.{name}"
        case "element":
            return f"{args[0]}[{render(term.args[1])}]"
        case "entry":
            return f"{args[0]}.get({render(term.args[1])})"
        case "length":
            return f"{args[0]}.length"
        case "storable":
            return f"{args[0]}.getClass().getComponentType().isInstance({args[1]})"
        case "compare":
            return f"compare({args[0]}, {args[1]})"
        case "apply":
            if payload in SEARCHES and term.args[1].op == "const" and ord(" ") <= term.args[1].payload <= ord("~"):
                args[1] = "'" + chr(term.args[1].payload).replace("\\", "\\\\").replace("'", "\\'") + "'"
            return str(payload.name).format(*args)
    return "null" if term.op == "null" else str(payload)


def _is_masked_boolean(term: Term) -> bool:
    return term.op == "and" and term.args[1] is build.ONE and descriptor_of_term(term.args[0]) == "Z"


def _relation(sign: str, a: Term, b: Term) -> tuple[str, int]:
    is_named_constant = a.op == "static" and a.payload.name.isupper() and b.op != "const"
    if a.op == "const" or is_named_constant or (a.op == "length" and b.op not in ("const", "length")):
        sign, a, b = _MIRRORED[sign], b, a
    if _is_masked_boolean(a):
        a = a.args[0]
    if sign in ("==", "!=") and b in (build.ZERO, build.ONE) and descriptor_of_term(a) == "Z":
        return _render(a) if (sign == "==") == (b is build.ONE) else ("!" + render(a, _UNARY), _UNARY)
    if b is build.NULL and a.op == "field" and a.payload.name.startswith("this$"):
        return f"enclosing{simple_name(class_name(a.payload.descriptor))} {sign} null", _EQUALITY
    precedence = _EQUALITY if sign in ("==", "!=") else _RELATION
    return f"{render(a, precedence + 1)} {sign} {render(b, precedence + 1)}", precedence
