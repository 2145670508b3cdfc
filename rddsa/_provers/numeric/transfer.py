"""What a numeric program's operations do to a relational state. This is where Java's wrap-around is accounted for."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import reduce

from rddsa._domains import interval
from rddsa._domains.interval import Interval
from rddsa._domains.linear import Limits, Linear
from rddsa._domains.numbers import Numbers
from rddsa._domains.scalars import Congruence, Signs
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import BITS, RANGES, wrap
from rddsa._frontend.terms.term import Term
from rddsa._provers.numeric.program import Let, Operation, Pass, Program, Recall, Test

_MAX_CASES = 6


def limits_of(program: Program) -> dict[int, tuple[int, int]]:
    """A dimension's number is its term's serial. Any other number is scratch space for a long."""
    return defaultdict(lambda: RANGES["J"], {dimension.serial: found for dimension, found in program.limits.items()})


def joined(states: Iterable[Numbers]) -> Numbers | None:
    found = list(states)
    return reduce(Numbers.join, found) if found else None


class Transfer:
    """Runs the operations of one edge. `recall` gives the state of a summary node."""

    def __init__(self, limits: Limits, recall: Callable[[int], Numbers | None], kept: Collection[int] = ()) -> None:
        """`kept`: dimensions of the caller's own, which no operation touches."""
        self._limits, self._recall, self._kept = limits, recall, kept

    def run(self, operations: Iterable[Operation], state: Numbers) -> list[Numbers]:
        """Spends the state. The result is a union."""
        states = [state]
        for operation in operations:
            states = [after for before in states for after in self._step(operation, before)]
            if len(states) > _MAX_CASES:
                states = [reduce(Numbers.join, states)]
        return states

    def _step(self, operation: Operation, state: Numbers) -> list[Numbers]:
        match operation:
            case Let(dimension, None):
                state.forget((dimension.serial,))
            case Let(dimension, Term() as value):
                lineariser = _Lineariser(state)
                state.assign(dimension.serial, lineariser.exact(value))
                state.forget(lineariser.scratch)
            case Test(condition):
                return _assume(condition, state)
            case Recall(node, binding):
                summary = self._recall(node)
                names = {formal.serial: actual.serial for formal, actual in binding}
                return [state] if summary and state.assume_like(summary, names) else []
            case Pass(binding):
                for formal, actual in binding:
                    state.assign(formal.serial, Linear.of(actual.serial))
                state.keep([*self._kept, *(formal.serial for formal, _ in binding)])
        return [state]


def _assume(condition: Term, state: Numbers) -> list[Numbers]:
    match condition.op:
        case "const":
            return [state] if condition.payload else []
        case "all":
            return reduce(lambda states, part: [s for t in states for s in _assume(part, t)], condition.args, [state])
        case "any":
            return [after for part in condition.args for after in _assume(part, state.copy())]
        case "not" if condition.args[0].op != "eq":
            return _assume(build.not_(condition.args[0]), state)
    atom = condition.args[0] if condition.op == "not" else condition
    lineariser = _Lineariser(state)
    difference = lineariser.exact(atom.args[0]).plus(lineariser.exact(atom.args[1]), -1)
    if atom is not condition:
        sides = ((state.copy(), difference), (state, difference.scaled(-1)))
        states = [side for side, form in sides if side.assume(form.shifted(1))]
        if len(states) > 1 and len(difference.factors) == 1 and not difference.constant:
            for side in states:
                side.note_signs(next(iter(difference.factors)), Signs.NOT_ZERO)
    elif atom.op == "eq":
        states = [state] if state.assume_zero(difference) and _assume_remainder(atom, state) else []
    else:
        states = [state] if state.assume(difference.shifted(1 if atom.op == "lt" else 0)) else []
    for side in states:
        side.forget(lineariser.scratch)
    return states


def _assume_remainder(equation: Term, state: Numbers) -> bool:
    """`x % 4 == 1` and `(x & 3) == 1` both give the remainder of `x`."""
    left, right = equation.args
    if left.op not in ("rem", "and") or left.args[0].op != "var" or not left.args[1].op == right.op == "const":
        return True
    modulus = left.args[1].payload + 1 if left.op == "and" else left.args[1].payload
    is_remainder = modulus > 1 and (left.op == "rem" or modulus.bit_count() == 1)
    return not is_remainder or state.assume_congruence(left.args[0].serial, Congruence.of(modulus, right.payload))


class _Lineariser:
    """Turns terms into linear forms. What is not linear gets a scratch dimension, with what is known of it.

    A fact about a scratch dimension is true of every run, so it cannot empty a state that stands for one.
    """

    def __init__(self, state: Numbers) -> None:
        self._state = state
        self.scratch: list[int] = []

    def _fresh(self, bounds: Interval, congruence: Congruence | None = None) -> Linear:
        if bounds.constant is not None:
            return Linear({}, bounds.low)
        self.scratch.append(-1 - len(self.scratch))
        form = Linear.of(self.scratch[-1])
        self._state.assume_congruence(self.scratch[-1], congruence or Congruence())
        self._at_most(form, Linear({}, bounds.high))
        self._at_most(Linear({}, bounds.low), form)
        return form

    def _at_most(self, small: Linear, large: Linear, gap: int = 0) -> None:
        self._state.assume(small.plus(large, -1).shifted(gap))

    def _bounds(self, form: Linear, kind: str) -> Interval:
        low, high = self._state.range_of(form)
        return Interval.full(kind).between(low, high) or Interval.full(kind)

    def exact(self, term: Term) -> Linear:
        """The term's value."""
        form = self._modular(term)
        return form if term.op in ("var", "const") else self._wrapped(form, term.sort)

    def _wrapped(self, form: Linear, kind: str) -> Linear:
        low, high = self._state.range_of(form)
        shift = wrap(low, kind) - low
        if high + shift <= RANGES[kind][1]:
            return form.shifted(shift)
        result = self._fresh(Interval.full(kind), self._state.congruence_of(form).modulo(1 << BITS[kind]))
        if low >= RANGES[kind][0] and len(form.factors) == 1:  # A count that wraps around is no larger for it.
            self._at_most(result, form)
        return result

    def _modular(self, term: Term) -> Linear:
        """The term's value, give or take a multiple of 2 to the power of its width."""
        match term.op:
            case "const":
                return Linear({}, term.payload)
            case "var":
                return Linear.of(term.serial)
            case "neg":
                return self._modular(term.args[0]).scaled(-1)
            case "add" | "sub":
                return self._modular(term.args[0]).plus(self._modular(term.args[1]), 1 if term.op == "add" else -1)
            case "mul" | "shl" if term.args[1].op == "const":
                by = term.args[1].payload
                return self._modular(term.args[0]).scaled(by if term.op == "mul" else 1 << by % BITS[term.sort])
            case "convert":
                return self._wrapped(self.exact(term.args[0]), term.payload)
            case "ushr" if term.args[1] is build.ONE:
                # The midpoint `(low + high) >>> 1` is right even where the sum overflows.
                total = self._modular(term.args[0])
                low, high = self._state.range_of(total)
                if low >= 0 and high < 1 << BITS[term.sort]:
                    return self._quotient(total, 2, Interval(low >> 1, max(low, high) >> 1))
        return self._non_linear(term)

    def _quotient(self, form: Linear, divisor: int, bounds: Interval) -> Linear:
        """Rounded down."""
        result = self._fresh(bounds)
        self._at_most(result.scaled(divisor), form)
        self._at_most(form, result.scaled(divisor), 1 - divisor)
        return result

    def _non_linear(self, term: Term) -> Linear:
        op, kind, state = term.op, term.sort, self._state
        left, right = map(self.exact, term.args)
        a, b = self._bounds(left, kind), self._bounds(right, term.args[1].sort)
        bounds = interval.binary(op, kind, a, b)
        if op == "mul":
            if a.constant is not None or b.constant is not None:
                return right.scaled(a.low) if a.constant is not None else left.scaled(b.low)
            product = state.congruence_of(left).times(state.congruence_of(right))
            return self._fresh(bounds, product.modulo(1 << BITS[kind]))
        if b.constant is not None and (op == "shr" or (op == "ushr" and a.low >= 0)):
            return self._quotient(left, 1 << b.low % BITS[kind], bounds)
        if b.constant is not None and op == "div" and a.low >= 0 and b.low > 0:
            return self._quotient(left, b.low, bounds)
        is_mask = op == "and" and b.constant is not None and b.low > 0 and (b.low + 1).bit_count() == 1
        is_remainder = is_mask or (op == "rem" and b.constant)
        modulus = b.low + 1 if is_mask else b.low
        if (is_mask or op == "rem") and a.low >= 0 and a.high < modulus:
            return left
        result = self._fresh(bounds, state.congruence_of(left).modulo(modulus) if is_remainder else None)
        if op == "rem" and b.low > 0:
            self._at_most(result, right, 1)
        if a.low >= 0 and (op in ("and", "shr", "ushr") or (op in ("div", "rem") and b.low > 0)):
            self._at_most(result, left)
        if op == "and" and b.low >= 0:
            self._at_most(result, right)
        return result
