"""The integer part of the code that leads to a failure, as bodies in which getting to a `Blind` statement is failing.

Integer variables, branches and calls are exact. All else, such as a load, a comparison of references or a call into the
JDK, gives any value that the forward analysis allows there, and may raise whatever that analysis says it may. So every
real run has its image, whatever the heap holds and whatever other threads and static initialisers do to it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar, assert_never

from rddsa._analysis.context import Context
from rddsa._analysis.literals import as_constant, within
from rddsa._analysis.state import State
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import THROWABLE
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.builder import Builder
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, REFERENCE, TRUTH, Term, by_age
from rddsa._provers.paths.confirmation import bytes_read_by
from rddsa._provers.prover import Problem
from rddsa._provers.relational.code import Code, Loops, nodes_before, sources_of

_EXACT = build.BINARY | {"var", "const", "neg", "convert", "compare", "eq", "lt", "le", "not", "all", "any", "ite"}
_ARITHMETIC_CLASSES = ("java/lang/Math", "java/lang/Integer", "java/lang/Long")
_MAX_CALLEES = 24
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Region:
    """Code through which every run to a failure passes."""

    chain: dict[Context, int]
    """The failing node, then the only call that leads to its context, and so on up to the root."""
    cut: int | None = None
    """A loop head of the root. Runs start there too, and end when they get there, so that loop needs no bound."""

    @property
    def root(self) -> Context:
        return next(reversed(self.chain))


class Projection:
    """The bodies of one region. Raises `InputError` for a loop that cannot be unrolled."""

    def __init__(self, problem: Problem, code: Code, region: Region) -> None:
        self.problem, self.code, self.region = problem, code, region
        self.reads: dict[Term, Method] = {}
        """The variables that stand for input, and the calls that read it."""
        self._bodies: dict[Context, Body] = {}
        self._followed: set[Context] = set()
        self.root = self.body(region.root)

    def body(self, context: Context) -> Body:
        if context not in self._bodies:
            body = self._bodies[context] = _Projector(self, context).run()
            self.code.loops[body] = Loops(body)
        return self._bodies[context]

    def follows(self, callee: Context) -> bool:
        """A call that is not followed may enter the root anew. That run is covered from its own start."""
        if callee in self.region.chain:
            return callee is not self.region.root
        is_plain = callee.body.is_application and not callee.body.entry
        if is_plain and len(self._followed) < _MAX_CALLEES and not self.problem.effects.is_recursive(callee):
            self._followed.add(callee)
        return callee in self._followed

    def is_arithmetic(self, method: Method) -> bool:
        """Whether it is a function of the JDK on integers, such as `bitCount`, whose own code can be run."""
        if not method.is_static or method.ref.owner not in _ARITHMETIC_CLASSES or not set(method.parameters) <= {*"IJ"}:
            return False
        return all(
            isinstance(s, ir.Skip | ir.Assign | ir.Assume | ir.Return) for s in self.code.body(method).statements
        )


class _Projector(Builder):
    """Projects one context. All exceptions are alike, and go wherever the forward analysis has sent any."""

    def __init__(self, projection: Projection, context: Context) -> None:
        region, source = projection.region, context.body
        self._is_root = context is region.root
        super().__init__(source.name, () if self._is_root else tuple(filter(build.is_integer, source.parameters)))
        self._projection, self._context, self._source = projection, context, source
        self._forward = projection.problem.forward
        self._cut = region.cut if self._is_root else None
        self._goal = region.chain[context] if context is next(iter(region.chain)) else None
        self._relevant = set(range(len(source.statements)))
        if self._is_root:
            self._relevant = nodes_before([region.chain[context]], sources_of(source), self._cut)
        self._labels: dict[int, int] = {}
        self._pending: list[tuple[int, list[int]]] = []

    def run(self) -> Body:
        if self._is_root:
            starts = self._relevant & {self._source.entry, self._cut}
            for start in self._one_of(sorted(starts)):
                if state := self._forward.state(self._context, start):
                    for variable in sorted(filter(build.is_integer, self._source.live[start]), key=by_age):
                        self.emit(ir.Assign(variable, self._any(variable, state)))
                    self._pending.append((start, self.ends))
        else:
            self._jump(self._source.entry)
        while self._pending:
            node, self.ends = self._pending.pop()
            if node in self._labels:
                self.goto(self._labels[node])
            elif state := self._forward.state(self._context, node):
                if node in self._source.leaders:
                    self._labels[node] = self.emit(ir.Skip())
                self._project(node, state)
        return self.body

    def _project(self, node: int, state: State) -> None:
        match statement := self._source.statements[node]:
            case ir.Assign(target, value):
                if build.is_integer(target):
                    self.emit(ir.Assign(target, self._term(value, state)))
            case ir.Assume(condition):
                self.assume(self._term(condition, state))
            case ir.Check(condition, _, _, certain):
                if self._may_raise(node):
                    passes = self._term(condition, state)
                    if not certain:
                        return self._anything(node)
                    with self.when(build.not_(passes)):
                        self._raise(node)
            case ir.Call():
                return self._call(node, statement, state)
            case ir.Return(result):
                self.emit(ir.Return(self._term(result, state) if result and build.is_integer(result) else None))
                return None
            case ir.Throw():
                return self._raise(node)
            case ir.Blind() | ir.Opaque():
                self.emit(ir.Blind("code that cannot be seen"))
            case ir.Load() | ir.Havoc() | ir.Store() | ir.New() | ir.Clone() | ir.Initialise() | ir.Monitor():
                return self._anything(node)
            case ir.Skip() | ir.Catch():
                pass
            case _:
                assert_never(statement)
        return self._go_on(node)

    def _call(self, node: int, call: ir.Call, state: State) -> None:
        projection, method = self._projection, call.callee
        arguments = tuple(self._term(argument, state) for argument in call.arguments if build.is_integer(argument))
        target = call.target if call.target and build.is_integer(call.target) else None
        if isinstance(method, Method) and projection.is_arithmetic(method):
            self.emit(ir.Call(target, method, arguments))
            return self._go_on(node)
        callees = list(self._context.callees.get(node, ()))
        if node == self._goal or not callees:
            return self._anything(node)
        for callee in self._one_of([*dict.fromkeys(c if projection.follows(c) else None for c in callees)]):
            if callee is None:
                self._anything(node)
                continue
            caller = self.emit(ir.Call(target, projection.body(callee), arguments))
            self._go_on(node)
            self.body.handlers[caller] = ((None, self.emit(ir.Catch(self._variable(REFERENCE)))),)
            self._raise(node)
        return None

    def _anything(self, node: int) -> None:
        """Whatever the forward analysis allows the statement to do."""
        statement = self._source.statements[node]
        target = ir.defined_by(statement)
        for raises in self._one_of([False, True] if self._may_raise(node) else [False]):
            if raises:
                self._raise(node)
                continue
            successors = self._source.successors[node]
            after = self._forward.state(self._context, successors[0]) if len(successors) == 1 else None
            if target and build.is_integer(target):
                self.emit(ir.Assign(target, value := self._any(target, after or State())))
                callee = statement.callee if isinstance(statement, ir.Call) else None
                if isinstance(callee, Method) and bytes_read_by(callee):
                    self._projection.reads[value] = callee
            self._go_on(node)

    # ---- values

    def _term(self, term: Term, state: State) -> Term:
        if term.op in _EXACT and all(build.is_integer(arg) or arg.sort == TRUTH for arg in term.args):
            return build.rebuild(term, tuple(self._term(arg, state) for arg in term.args)) if term.args else term
        if term.sort != TRUTH:
            return self._any(term, state)
        holds = self._forward.analysis.evaluator.truth(term, state)
        return build.eq(self._havoc("Z"), build.ONE) if holds is None else build.truth(holds)

    def _any(self, number: Term, state: State) -> Term:
        allowed = self._forward.analysis.evaluator.value(number, state)
        if constant := as_constant(allowed, number.sort):
            return constant
        variable = self._havoc(number.sort)
        self.assume(build.all_of(within(variable, allowed)))
        return variable

    def _havoc(self, descriptor: str) -> Term:
        variable = self._variable(INT if descriptor == "Z" else descriptor)
        self.emit(ir.Havoc(variable, descriptor))
        return variable

    def _variable(self, sort: str) -> Term:
        return build.var(f"any{self._context.number}_{len(self.body.statements)}", sort)

    # ---- control

    def _one_of(self, items: Sequence[_Item]) -> Iterator[_Item]:
        """Forks, and yields each item on a way of its own. The ways exclude each other, as merging needs."""
        if len(items) == 1:
            yield items[0]
        elif items:
            choice, fork = self._havoc(INT), self.emit(ir.Skip())
            for index, item in enumerate(items):
                self.ends = [fork]
                self.assume(build.eq(choice, build.const(index)))
                yield item
        self.ends = []

    def _go_on(self, node: int) -> None:
        ways = self._source.successors[node]
        match [self._source.statements[way] for way in ways]:
            case [ir.Assume(condition), ir.Assume(other)] if other is build.not_(condition):
                self._jump(*ways)
            case _:
                for way in self._one_of(ways):
                    self._jump(way)

    def _jump(self, *nodes: int) -> None:
        self._pending += [(node, self.ends) for node in nodes if node in self._relevant and node != self._cut]
        self.ends = []

    def _may_raise(self, node: int) -> bool:
        return node == self._goal or node in self._context.routes

    def _raise(self, node: int) -> None:
        if node == self._goal:
            self.emit(ir.Blind("the failure"))
            self.ends = []
            return
        for handler in self._one_of(list(self._context.routes.get(node, ()))):
            if handler is None:
                self.emit(ir.Check(build.FALSE, THROWABLE, None))
            else:
                self._jump(handler)
