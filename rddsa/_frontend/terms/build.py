"""Constructors for terms. Each simplifies, by rules that hold under wrap-around and for NaN."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from rddsa._frontend.classfile.names import STRING, FieldRef
from rddsa._frontend.terms import arithmetic
from rddsa._frontend.terms.term import INT, LONG, REFERENCE, TRUTH, Function, Symbol, Term, by_age, intern, sort_of

BINARY = frozenset({"add", "sub", "mul", "div", "rem", "and", "or", "xor", "shl", "shr", "ushr"})
TRUE, FALSE = intern("const", TRUTH, (), True), intern("const", TRUTH, (), False)
NULL = intern("null", REFERENCE)
_NEUTRAL = {"add": 0, "mul": 1, "div": 1, "or": 0, "xor": 0, "and": -1, "shl": 0, "shr": 0, "ushr": 0}
_COMMUTATIVE = frozenset({"add", "mul", "and", "or", "xor"})


def const(value: arithmetic.Number, sort: str = INT) -> Term:
    return intern("const", sort, (), float(value) if sort in "FD" else int(value))


ZERO, ONE = const(0), const(1)


def default(sort: str) -> Term:
    return NULL if sort == REFERENCE else const(0, sort)


def truth(value: bool) -> Term:
    return TRUE if value else FALSE


def text(value: str) -> Term:
    return intern("text", REFERENCE, (), value)


def class_object(name: str) -> Term:
    return intern("class", REFERENCE, (), name)


def one_object(identity: Hashable) -> Term:
    return intern("object", REFERENCE, (), identity)


def var(name: str, sort: str) -> Term:
    return intern("var", sort, (), name)


def symbol(role: str, key: Hashable, sort: str, bound: Any) -> Term:
    return intern("symbol", sort, (), Symbol(role, key, bound))


def static(ref: FieldRef) -> Term:
    return intern("static", sort_of(ref.descriptor), (), ref)


def field(base: Term, ref: FieldRef) -> Term:
    return intern("field", sort_of(ref.descriptor), (base,), ref)


def element(array: Term, index: Term, letter: str) -> Term:
    """`letter` is the element type's, with `L` for all references and `B` for booleans too."""
    return intern("element", sort_of(letter), (array, index), letter)


def entry(map_: Term, key: Term, gathered_in: FieldRef) -> Term:
    return intern("entry", REFERENCE, (map_, key), gathered_in)


def length(array: Term) -> Term:
    return intern("length", INT, (array,))


def instanceof(value: Term, name: str) -> Term:
    if value.op == "text" and name == STRING:
        return TRUE
    return FALSE if value is NULL else intern("instanceof", TRUTH, (value,), name)


def storable(array: Term, value: Term) -> Term:
    return TRUE if value is NULL else intern("storable", TRUTH, (array, value))


def apply(function: Function, *args: Term) -> Term:
    return intern("apply", sort_of(function.result), args, function)


def is_integer(term: Term) -> bool:
    return term.sort in (INT, LONG)


def offset_form(term: Term) -> tuple[Term, int]:
    """An integer term as `base + constant`."""
    if term.op == "add" and term.args[1].op == "const":
        return term.args[0], term.args[1].payload
    return term, 0


def binary(op: str, a: Term, b: Term) -> Term:
    sort = a.sort
    if a.op == b.op == "const" and not (op in ("div", "rem") and is_integer(b) and b.payload == 0):
        return const(arithmetic.binary(op, sort, a.payload, b.payload), sort)
    if not is_integer(a):
        return intern(op, sort, (a, b))
    if a.op == "const" and op in _COMMUTATIVE:
        a, b = b, a
    if b.op == "const":
        if op == "sub":
            return binary("add", a, negate(b))
        if op == "add":
            a, amount = offset_form(a)
            b = const(arithmetic.wrap(amount + b.payload, sort), sort)
        if b.payload == _NEUTRAL.get(op):
            return a
    elif op in ("add", "sub"):
        (left, first), (right, second) = offset_form(a), offset_form(b)
        if first or second:
            total = binary(op, const(first, sort), const(second, sort))
            return binary("add", binary(op, left, right), total)
        if op == "sub" and a is b:
            return const(0, sort)
    return intern(op, sort, (a, b))


def negate(a: Term) -> Term:
    if a.op == "const":
        return const(arithmetic.wrap(-a.payload, a.sort) if is_integer(a) else -a.payload, a.sort)
    return a.args[0] if a.op == "neg" else intern("neg", a.sort, (a,))


def convert(a: Term, kind: str) -> Term:
    if a.op == "const":
        return const(arithmetic.convert(a.payload, kind), sort_of(kind))
    return a if a.sort == kind else intern("convert", sort_of(kind), (a,), kind)


def compare(a: Term, b: Term, unordered: int) -> Term:
    if a.op == b.op == "const":
        return const(arithmetic.compare(a.payload, b.payload, unordered))
    return intern("compare", INT, (a, b), unordered)


def ite(condition: Term, then: Term, otherwise: Term) -> Term:
    if condition.op == "const" or then is otherwise:
        return then if condition is TRUE else otherwise
    return intern("ite", then.sort, (condition, then, otherwise))


def as_int(condition: Term) -> Term:
    return ite(condition, ONE, ZERO)


_LITERALS = frozenset({"const", "null", "text", "class", "object"})


def eq(a: Term, b: Term) -> Term:
    """Java's `==`."""
    if a.op in _LITERALS and b.op in _LITERALS:
        return truth(a.op == b.op and a.payload == b.payload)
    if a.op in _LITERALS or (b.op not in _LITERALS and b.serial < a.serial):
        a, b = b, a
    if a is b and a.sort not in "FD":
        return TRUE
    if a.op == "compare" and b is ZERO:
        return eq(*a.args)
    if a.op == "ite" and b.op == a.args[1].op == a.args[2].op == "const":
        condition, then, otherwise = a.args
        return any_of([all_of([condition, eq(then, b)]), all_of([not_(condition), eq(otherwise, b)])])
    if is_integer(a):
        (left, first), (right, second) = offset_form(a), offset_form(b)
        if left is right:
            return truth(first == second)
        if first and (second or b.op == "const"):
            return eq(left, binary("sub", b, const(first, a.sort)))
    return intern("eq", TRUTH, (a, b))


def ne(a: Term, b: Term) -> Term:
    return not_(eq(a, b))


def lt(a: Term, b: Term) -> Term:
    return _ordered("lt", a, b)


def le(a: Term, b: Term) -> Term:
    return _ordered("le", a, b)


def _ordered(op: str, a: Term, b: Term) -> Term:
    if a.op == b.op == "const":
        return truth(a.payload < b.payload if op == "lt" else a.payload <= b.payload)
    if a is b and is_integer(a):
        return truth(op == "le")
    if a.op == "compare" and b is ZERO:
        (a, b), holds_for_nan = a.args, a.payload < 0
    elif b.op == "compare" and a is ZERO:
        (b, a), holds_for_nan = b.args, b.payload > 0
    else:
        return intern(op, TRUTH, (a, b))
    return not_(_ordered("le" if op == "lt" else "lt", b, a)) if holds_for_nan else _ordered(op, a, b)


def not_(a: Term) -> Term:
    match a.op:
        case "const":
            return truth(not a.payload)
        case "not":
            return a.args[0]
        case "lt" | "le" if is_integer(a.args[0]):
            return intern("le" if a.op == "lt" else "lt", TRUTH, a.args[::-1])
        case "all":
            return any_of(map(not_, a.args))
        case "any":
            return all_of(map(not_, a.args))
    return intern("not", TRUTH, (a,))


def _connect(op: str, parts: Iterable[Term], neutral: Term, absorbing: Term) -> Term:
    flat = {arg for part in parts for arg in (part.args if part.op == op else (part,))} - {neutral}
    if absorbing in flat or any(part.op == "not" and part.args[0] in flat for part in flat):
        return absorbing
    if len(flat) <= 1:
        return next(iter(flat), neutral)
    return intern(op, TRUTH, tuple(sorted(flat, key=by_age)))


def all_of(parts: Iterable[Term]) -> Term:
    return _connect("all", parts, TRUE, FALSE)


def any_of(parts: Iterable[Term]) -> Term:
    return _connect("any", parts, FALSE, TRUE)


def rebuild(term: Term, args: tuple[Term, ...]) -> Term:
    """The same operator on other arguments."""
    match term.op:
        case op if op in BINARY:
            return binary(op, *args)
        case "eq":
            return eq(*args)
        case "lt" | "le":
            return _ordered(term.op, *args)
        case "not":
            return not_(*args)
        case "all":
            return all_of(args)
        case "any":
            return any_of(args)
        case "neg":
            return negate(*args)
        case "convert":
            return convert(args[0], term.payload)
        case "compare":
            return compare(args[0], args[1], term.payload)
        case "ite":
            return ite(*args)
        case "instanceof":
            return instanceof(args[0], term.payload)
        case "storable":
            return storable(*args)
    return intern(term.op, term.sort, args, term.payload)


def substitute(term: Term, replacements: Mapping[Term, Term]) -> Term:
    """Replaces all at once, outermost first; what is put in is not looked at again."""
    if term in replacements:
        return replacements[term]
    if not term.args:
        return term
    args = tuple([substitute(arg, replacements) for arg in term.args])
    return term if args == term.args else rebuild(term, args)
