"""Solving circuits incrementally, with models and unsatisfiable cores.

Gates go through z3's C interface: its Python objects would cost more than most of the solving.
"""

from collections.abc import Sequence
from typing import Any

import z3

from rddsa._base.deadline import Deadline
from rddsa._frontend.terms import arithmetic
from rddsa._smt.circuit import Bit, Circuit, Word

_BINARY = {
    "add": z3.Z3_mk_bvadd, "sub": z3.Z3_mk_bvsub, "mul": z3.Z3_mk_bvmul, "div": z3.Z3_mk_bvsdiv,
    "rem": z3.Z3_mk_bvsrem, "and": z3.Z3_mk_bvand, "or": z3.Z3_mk_bvor, "xor": z3.Z3_mk_bvxor,
    "shl": z3.Z3_mk_bvshl, "shr": z3.Z3_mk_bvashr, "ushr": z3.Z3_mk_bvlshr, "eq": z3.Z3_mk_eq, "lt": z3.Z3_mk_bvslt,
}  # fmt: skip
_LONGEST_WAIT_MS = 2**31 - 1


class GaveUp(Exception):
    """The question stays open. The message says why."""


class CircuitSolver:
    """Answers a series of questions about one growing circuit."""

    def __init__(self, circuit: Circuit, deadline: Deadline) -> None:
        self._circuit, self._deadline = circuit, deadline
        self._context = context = z3.Context()
        self._solver = z3.SimpleSolver(context)
        self._solver.set(relevancy=0)
        self._sorts = {"T": z3.BoolSort(context), "I": z3.BitVecSort(32, context), "J": z3.BitVecSort(64, context)}
        self._asts: dict[int, Any] = {}
        self._switches: dict[Bit, Bit] = {}
        self._axioms_added = 0
        self._model: Any = None

    def add(self, bit: Bit) -> None:
        z3.Z3_solver_assert(self._context.ref(), self._solver.solver, self._ast(bit))

    def core(self, assumed: Sequence[Bit]) -> list[Bit] | None:
        """Some of the bits that cannot hold together. None if all can, and then `holds` and `number` tell how."""
        for axiom in self._circuit.axioms[self._axioms_added :]:
            self.add(axiom)
        self._axioms_added = len(self._circuit.axioms)
        switches = [self._ast(self._switch(bit)) for bit in assumed]
        context, array = self._context.ref(), (z3.Ast * len(switches))(*switches)
        # z3's timeout is on the wall clock, and the deadline may count processor time.
        while self._deadline.has_time():
            self._solver.set(timeout=int(min(self._deadline.seconds_left * 1000 + 1, _LONGEST_WAIT_MS)))
            try:
                answer = z3.Z3_solver_check_assumptions(context, self._solver.solver, len(switches), array)
            except z3.Z3Exception as error:
                raise GaveUp(f"the solver failed: {error}") from None
            if answer == z3.Z3_L_TRUE:
                self._model = self._solver.model()
                return None
            if answer == z3.Z3_L_FALSE:
                blamed = {each.get_id() for each in self._solver.unsat_core()}
                pairs = zip(assumed, switches, strict=True)
                return [bit for bit, ast in pairs if z3.Z3_get_ast_id(context, ast) in blamed]
            if self._deadline.has_time() and self._solver.reason_unknown() not in ("timeout", "canceled"):
                raise GaveUp(f"the solver gave up: {self._solver.reason_unknown()}")
        raise GaveUp("the time ran out")

    def holds(self, bit: Bit) -> bool:
        return bool(z3.Z3_get_bool_value(self._context.ref(), self._evaluate(bit)) == z3.Z3_L_TRUE)

    def number(self, word: Word) -> int:
        unsigned = int(z3.Z3_get_numeral_string(self._context.ref(), self._evaluate(word)))
        return arithmetic.wrap(unsigned, self._circuit.sort(word))

    def _evaluate(self, node: int) -> Any:
        answer = (z3.Ast * 1)()
        if not z3.Z3_model_eval(self._context.ref(), self._model.model, self._ast(node), True, answer):
            raise GaveUp("the solver's model cannot be read")
        return answer[0]

    def _switch(self, bit: Bit) -> Bit:
        """A literal that turns the bit on."""
        if self._circuit.is_variable(bit):
            return bit
        if bit not in self._switches:
            self._switches[bit] = self._circuit.variable()
            self.add(self._circuit.implies(self._switches[bit], bit))
        return self._switches[bit]

    def _ast(self, root: int) -> Any:
        asts, gates, pending = self._asts, self._circuit.gates, [root]
        context = self._context.ref()
        while pending:
            node = pending[-1]
            if node in asts:
                pending.pop()
                continue
            operands = (-node,) if node < 0 else self._circuit.operands(node)
            if missing := [operand for operand in operands if operand not in asts]:
                pending += missing
                continue
            args = [asts[operand] for operand in operands]
            asts[node] = z3.Z3_mk_not(context, *args) if node < 0 else self._make(context, gates[node], args)
            z3.Z3_inc_ref(context, asts[node])
        return asts[root]

    def _make(self, context: Any, gate: tuple[Any, ...], args: list[Any]) -> Any:
        op, sort = gate[0], self._sorts[gate[1]].ast
        match op:
            case "all":
                return z3.Z3_mk_and(context, len(args), (z3.Ast * len(args))(*args))
            case "choose":
                return z3.Z3_mk_ite(context, *args)
            case "variable":
                return z3.Z3_mk_const(context, z3.Z3_mk_int_symbol(context, gate[2]), sort)
            case "constant":
                return z3.Z3_mk_int64(context, gate[2], sort)
            case "true":
                return z3.Z3_mk_true(context)
            case "J":
                return z3.Z3_mk_sign_ext(context, 32, *args)
            case "I" | "S" | "C" | "B":
                bits = arithmetic.BITS[op]
                low = z3.Z3_mk_extract(context, bits - 1, 0, *args)
                z3.Z3_inc_ref(context, low)
                return (z3.Z3_mk_zero_ext if op == "C" else z3.Z3_mk_sign_ext)(context, 32 - bits, low)
        return _BINARY[op](context, *args)
