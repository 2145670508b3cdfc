"""Terms in linear integer arithmetic, where chains of comparisons are much cheaper to refute than in bits.

Sums wrap around exactly. Any other operation that is not linear, and anything on floats, is an uninterpreted function
with a result in its type's range. So a refutation counts, and a solution may be none in Java.
"""

from typing import Any

import z3

from rddsa._frontend.terms.arithmetic import BITS, RANGES
from rddsa._frontend.terms.term import TRUTH, Term

_LOGICAL = {"not": z3.Not, "all": z3.And, "any": z3.Or, "ite": z3.If}
_COMPARISONS = {"eq": z3.Z3_mk_eq, "lt": z3.Z3_mk_lt, "le": z3.Z3_mk_le}


class IntegerEncoder:
    """Gives each term an expression, and the bounds that hold of the unknowns in it."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._integer, self._truth = z3.IntSort(context), z3.BoolSort(context)
        self._encoded: dict[Term, Any] = {}
        self._bounds: dict[Term, Any] = {}
        self._functions: dict[object, Any] = {}

    def __len__(self) -> int:
        return len(self._encoded)

    def assertions(self, conditions: list[Term]) -> list[Any]:
        encoded = [self._encode(condition) for condition in conditions]
        parts = dict.fromkeys(part for condition in conditions for part in condition.subterms())
        return encoded + [self._bounds[part] for part in parts if part in self._bounds]

    def _encode(self, term: Term) -> Any:
        if term not in self._encoded:
            arguments = [self._encode(arg) for arg in term.args]
            exact = self._exact(term, arguments)
            self._encoded[term] = self._unknown(term, arguments) if exact is None else exact
        return self._encoded[term]

    def _exact(self, term: Term, args: list[Any]) -> Any:
        op, context = term.op, self._context
        if op == "const" and term.sort not in "FD":
            return z3.BoolVal(term.payload, context) if term.sort == TRUTH else z3.IntVal(term.payload, context)
        if op in ("null", "text", "class", "object"):
            return z3.IntVal(0 if op == "null" else term.serial + 1, context)
        if op in _LOGICAL:
            return _LOGICAL[op](*args)
        if not args or term.args[0].sort in "FD":
            return None
        if op in _COMPARISONS:
            return z3.BoolRef(_COMPARISONS[op](context.ref(), args[0].as_ast(), args[1].as_ast()), context)
        if op in ("add", "sub"):
            total, (low, high) = args[0] + args[1] if op == "add" else args[0] - args[1], RANGES[term.sort]
            span = 1 << BITS[term.sort]
            return z3.If(total > high, total - span, z3.If(total < low, total + span, total))
        if op == "convert" and term.payload == "J":
            return args[0]
        if op == "div" and term.args[1].op == "const" and term.args[1].payload > 0:
            return z3.If(args[0] >= 0, args[0] / args[1], -(-args[0] / args[1]))
        return None

    def _unknown(self, term: Term, args: list[Any]) -> Any:
        sort = self._truth if term.sort == TRUTH else self._integer
        key = (term.op, term.payload, term.sort, *(arg.sort for arg in term.args)) if args else term
        if key not in self._functions:
            name = f"g{len(self._functions)}"
            self._functions[key] = z3.Function(name, *(arg.sort() for arg in args), sort)
        value = self._functions[key](*args)
        if term.sort in "IJ":
            low, high = RANGES[term.sort]
            known = [low <= value, value <= high]
            if term.op == "mul" and term.args[1].op == "const":
                product = args[0] * args[1]
                known.append(z3.Or(product < low, product > high, value == product))
            self._bounds[term] = z3.And(known)
        return value
