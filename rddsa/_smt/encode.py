"""Terms as z3 expressions: integers are bit-vectors, floats are IEEE, and each field is a function of its object.

Whatever z3 is not told the meaning of becomes an uninterpreted function. That admits more models, never fewer.
"""

import math
import operator
import struct
from collections.abc import Callable
from functools import partial
from typing import Any

import z3

from rddsa._frontend.terms.arithmetic import BITS, RANGES
from rddsa._frontend.terms.term import Term

_ON_BITS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "rem": z3.SRem,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "neg": operator.neg,
    "eq": operator.eq,
    "lt": operator.lt,
    "le": operator.le,
}
_SHIFTS: dict[str, Callable[..., Any]] = {"shl": operator.lshift, "shr": operator.rshift, "ushr": z3.LShR}
_ROUNDED = {"add": z3.fpAdd, "sub": z3.fpSub, "mul": z3.fpMul, "div": z3.fpDiv}
_EXACT = {"neg": z3.fpNeg, "eq": z3.fpEQ, "lt": z3.fpLT, "le": z3.fpLEQ}
_LOGICAL = {"not": z3.Not, "all": z3.And, "any": z3.Or, "ite": z3.If}


class Encoder:
    def __init__(self) -> None:
        self.context = context = z3.Context()
        self._sorts = {
            "I": z3.BitVecSort(32, context),
            "J": z3.BitVecSort(64, context),
            "F": z3.Float32(context),
            "D": z3.Float64(context),
            "A": z3.IntSort(context),
            "T": z3.BoolSort(context),
        }
        self._nearest = z3.RNE(context)
        self._encoded: dict[Term, Any] = {}
        self._functions: dict[object, Any] = {}

    def __len__(self) -> int:
        return len(self._encoded)

    def encode(self, term: Term) -> Any:
        if term not in self._encoded:
            self._encoded[term] = self._encode(term, [self.encode(arg) for arg in term.args])
        return self._encoded[term]

    def decode(self, number: Term, model: Any) -> int | float:
        value = model.eval(self.encode(number), model_completion=True)
        if number.sort in "IJ":
            return int(value.as_signed_long())
        if value.isNaN():
            return math.nan
        bits, layout = z3.simplify(z3.fpToIEEEBV(value, self.context)).as_long(), ">f" if number.sort == "F" else ">d"
        return float(struct.unpack(layout, bits.to_bytes(struct.calcsize(layout), "big"))[0])

    def _encode(self, term: Term, args: list[Any]) -> Any:
        op, sort = term.op, self._sorts[term.sort]
        if op == "const":
            return self._constant(term.payload, term.sort)
        if op in ("null", "text", "class", "object"):
            return z3.IntVal(0 if op == "null" else term.serial + 1, self.context)
        if not args:
            return z3.Const(f"v{term.serial}", sort)
        if op in _LOGICAL:
            return _LOGICAL[op](*args)
        if op == "convert":
            return self._convert(args[0], term.args[0].sort, term.payload)
        on_floats = term.args[0].sort in "FD"
        if op == "compare":
            less, equal = (
                partial(_EXACT[name], ctx=self.context) if on_floats else _ON_BITS[name] for name in ("lt", "eq")
            )
            low, zero, high, unordered = (self._constant(n, "I") for n in (-1, 0, 1, term.payload))
            return z3.If(less(*args), low, z3.If(equal(*args), zero, z3.If(less(*args[::-1]), high, unordered)))
        if on_floats and op in _ROUNDED:
            return _ROUNDED[op](self._nearest, *args, ctx=self.context)
        if on_floats and op in _EXACT:
            return _EXACT[op](*args, ctx=self.context)
        if op in _SHIFTS:
            bits = BITS[term.sort]
            return _SHIFTS[op](args[0], z3.ZeroExt(bits - 32, args[1] & (bits - 1)))
        if op in _ON_BITS and not on_floats:
            return _ON_BITS[op](*args)
        key = (op, term.payload, term.sort, *(arg.sort for arg in term.args))
        if key not in self._functions:
            self._functions[key] = z3.Function(f"f{len(self._functions)}", *(arg.sort() for arg in args), sort)
        return self._functions[key](*args)

    def _constant(self, value: Any, sort: str) -> Any:
        if sort == "T":
            return z3.BoolVal(value, self.context)
        if sort in "IJ":
            return z3.BitVecVal(value, self._sorts[sort])
        width, layout = (32, "f") if sort == "F" else (64, "d")
        bits = z3.BitVecVal(int.from_bytes(struct.pack(f">{layout}", value), "big"), width, self.context)
        return z3.fpBVToFP(bits, self._sorts[sort], self.context)

    def _convert(self, value: Any, source: str, kind: str) -> Any:
        context = self.context
        if kind in "FD":
            change = z3.fpFPToFP if source in "FD" else z3.fpSignedToFP
            return change(self._nearest, value, self._sorts[kind], context)
        if source in "FD":
            low, high = (self._constant(limit, kind) for limit in RANGES[kind])
            edge = self._constant(-float(RANGES[kind][0]), source)
            inside = z3.fpToSBV(z3.RTZ(context), value, self._sorts[kind], context)
            clamped = z3.If(
                z3.fpGEQ(value, edge, context),
                high,
                z3.If(z3.fpLEQ(value, z3.fpNeg(edge, context), context), low, inside),
            )
            return z3.If(z3.fpIsNaN(value, context), self._constant(0, kind), clamped)
        if kind == "J":
            return z3.SignExt(32, value)
        return (z3.ZeroExt if kind == "C" else z3.SignExt)(32 - BITS[kind], z3.Extract(BITS[kind] - 1, 0, value))
