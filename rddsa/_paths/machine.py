"""Executing the IR on paths. Where a condition can go either way, the path forks and the solver prunes."""

from collections.abc import Hashable, Iterator

from rddsa._classfile.model import FINAL, PRIVATE, Method
from rddsa._classfile.names import OBJECT, THROWABLE
from rddsa._forward.initial import UNSEEN, InitialHeap
from rddsa._forward.literals import within
from rddsa._forward.program import Program
from rddsa._forward.state import State
from rddsa._forward.types import Types
from rddsa._forward.values import RAISED, Obj, Origin, Refs, unknown
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._paths.heap import FILLED, OWN, Heap, is_about_integers
from rddsa._paths.path import LENGTH, Activation, Path, Stuck, Undecided, refs_of
from rddsa._solver.solver import Solver
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term

_MAX_DEPTH, _MAX_COPIED, _MAX_TERM_SIZE, _STEPS_PER_TURN = 400, 4096, 600, 500
_HAS_BOUNDS = ("symbol", "apply", "length")


def _is_bound(condition: Term) -> bool:
    """Whether ranges say all that the condition says."""
    if condition.op == "all":
        return all(map(_is_bound, condition.args))
    return (
        condition.op in ("eq", "lt", "le")
        and {arg.op for arg in condition.args} == {"symbol", "const"}
        and is_about_integers(condition)
    )


class Raise(Exception):
    """The statement raises this exception."""

    def __init__(self, exception: Term) -> None:
        self.exception = exception


class Machine:
    """A subclass says what calls into the JDK do, and hears of exceptions."""

    def __init__(self, program: Program, types: Types, initial: InitialHeap, solver: Solver) -> None:
        self.program, self.types, self.initial, self.solver = program, types, initial, solver
        self.heap = Heap(initial, types)
        self._seen: set[Hashable] = set()
        self._branches: list[Path] = []
        self._results: dict[Hashable, Term] = {}
        """Of calls on constants that had no effects."""

    # ---- for a subclass

    def call_jdk(self, method: Method, body: Body, arguments: list[Term], path: Path) -> Body | Term | None:
        """Answers the body to run, or else the result. `body` is the model."""
        return body

    def on_raise(self, path: Path, exception: Term) -> None:
        """The exception is at the innermost frame, which may or may not catch it."""

    def on_uncaught(self, path: Path, exception: Term) -> None:
        pass

    def failed_initialiser(self, exception: Term, path: Path) -> Term:
        """What the statement that set the initialiser off raises."""
        raise Stuck

    def pin(self, number: Term, path: Path) -> Term:
        """Settles on one value for the number."""
        self.heap.enumerate(number, path)
        if number.op != "const":
            raise Stuck
        return number

    def on_doubt(self, path: Path) -> None:
        """The path goes one of several ways, and nothing in it says which."""

    # ---- running

    def advance(self, path: Path) -> list[Path]:
        """Runs the path until it forks or has had its turn, and answers what is left of it."""
        self._branches = []
        for _ in range(_STEPS_PER_TURN):
            try:
                if not self.step(path):
                    return self._branches
            except Undecided as undecided:
                return self._branches + list(self.split(path, undecided.condition))
            if self._branches:
                break
        return [*self._branches, path]

    def facts(self, conditions: set[Term]) -> Iterator[Term]:
        for term in {part for condition in conditions for part in condition.subterms() if part.op in _HAS_BOUNDS}:
            value = self.heap.evaluator.value(term, State()) if term.op != "length" else None
            yield from within(term, value) if value else [build.le(build.ZERO, term)]

    def split(self, path: Path, condition: Term) -> Iterator[Path]:
        if condition.size > _MAX_TERM_SIZE:
            raise Stuck
        related = path.bearing_on([condition])
        sides = [condition, build.not_(condition)]
        if not all(map(_is_bound, (condition, *related))):
            known = [*related, *self.facts({condition, *related})]
            if self.solver.refutes([*known, sides[0]]):
                del sides[0]
            elif self.solver.refutes([*known, sides[1]]):
                del sides[1]
        for side in sides:
            taken = path if side is sides[-1] else path.copy()
            taken.conditions[side] = None
            taken.forks += len(sides) - 1
            taken.effects += 1
            if not is_about_integers(side) or self.heap.evaluator.assume(side, taken.bounds):
                taken.bounds.facts = frozenset()
                yield taken

    def step(self, path: Path) -> bool:
        """Answers whether the path goes on."""
        frame = path.stack[-1]
        statement = frame.body.statements[frame.node]
        try:
            match statement:
                case ir.Call():
                    return self._call(statement, path)
                case ir.Return(value):
                    return self._return(value and self.heap.evaluate(value, path), path)
                case ir.Initialise(name) if body := self._start_initialisation(name, path):
                    path.stack.append(Activation(body, body.entry, {}, is_initialiser=True))
                    return True
                case ir.Assume(condition) if not self.heap.decide(self.heap.evaluate(condition, path), path):
                    return False
                case ir.Check(condition) if not self.heap.decide(self.heap.evaluate(condition, path), path):
                    if not statement.certain:
                        self.on_doubt(path)
                        path.effects += 1
                        other = path.copy()
                        self._branches += [other] * self._go_on(other)
                    raise Raise(self.raised(statement.exception, path))
            self.execute(statement, path)
        except Raise as raised:
            return self._unwind(raised.exception, path)
        return self._go_on(path)

    def _go_on(self, path: Path) -> bool:
        """A branch's `Assume`s are each decided on a path of their own, unless they are already."""
        frame = path.stack[-1]
        ways = frame.body.successors[frame.node]
        if len(ways) > 1:
            tests = [frame.body.statements[way] for way in ways]
            if isinstance(tests[0], ir.Assume) and isinstance(frame.body.statements[frame.node], ir.Skip):
                holds = [
                    not isinstance(t, ir.Assume) or self.heap.decide(self.heap.evaluate(t.condition, path), path)
                    for t in tests
                ]
                ways = [way for way, is_open in zip(ways, holds, strict=True) if is_open]
        if len(ways) > 1:
            self.on_doubt(path)
            path.forks += 1
            path.effects += 1
        for way in ways[1:]:
            other = path.copy()
            self._branches += [other] * self.move(other, way)
        return bool(ways) and self.move(path, ways[0])

    def move(self, path: Path, node: int) -> bool:
        frame = path.stack[-1]
        frame.node = node
        return not (path.forks and node in frame.body.loop_heads) or self.is_new(path)

    def is_new(self, path: Path) -> bool:
        count = len(self._seen)
        self._seen.add(path.signature())
        return len(self._seen) > count

    def execute(self, statement: ir.Statement, path: Path) -> None:
        heap, values = self.heap, path.stack[-1].values
        path.effects += not isinstance(statement, ir.Skip | ir.Assume | ir.Check | ir.Assign | ir.Initialise)
        match statement:
            case ir.Skip() | ir.Assume() | ir.Check() | ir.Catch() | ir.Initialise() | ir.Monitor(_, "enter" | "exit"):
                pass
            case ir.Assign(target, value):
                values[target] = self._small(heap.evaluate(value, path))
            case ir.Load(target, place):
                values[target] = self._small(heap.load(place, path))
            case ir.Store(place, value):
                heap.store(place, heap.evaluate(value, path), path)
            case ir.Havoc(target, descriptor, nullable, _, bound):
                values[target] = path.term_for(bound or unknown(descriptor, nullable), target.sort)
            case ir.New(target, name, lengths):
                values[target] = self._new(statement, name, [heap.evaluate(length, path) for length in lengths], path)
            case ir.Clone(target, source, None):
                values[target] = self._clone(heap.evaluate(source, path), path)
            case ir.Throw(value):
                raise Raise(heap.evaluate(value, path))
            case _:
                raise Stuck

    @staticmethod
    def _small(value: Term) -> Term:
        if value.size > _MAX_TERM_SIZE:
            raise Stuck
        return value

    # ---- objects

    def raised(self, name: str, path: Path) -> Term:
        return path.symbol(REFERENCE, Refs.to(Obj(Origin.BORROWED, name, RAISED)))

    def _new(self, new: ir.New, name: str, lengths: list[Term], path: Path) -> Term:
        if new.borrowed:
            made = path.symbol(REFERENCE, Refs.to(Obj(Origin.BORROWED, name, (path.made,))))
            path.heap[made, OWN] = True
            return made
        if self.program.has_finaliser(name):
            raise Stuck
        lengths = [self.pin(length, path) for length in lengths[:-1]] + lengths[-1:]
        made = path.new(name)
        path.heap |= {(made, LENGTH): lengths[0]} if lengths else {}
        path.heap |= {(made, FILLED): None} if new.filled else {}
        if lengths[1:]:
            if lengths[0].payload > _MAX_COPIED:
                raise Stuck
            for index in range(lengths[0].payload):
                path.heap[made, index] = self._new(new, name[1:], lengths[1:], path)
        return made

    def _clone(self, source: Term, path: Path) -> Term:
        if source.op != "object":
            raise Stuck
        name, hierarchy = source.payload.cls, self.program.hierarchy
        if name.startswith("["):
            return self.new_array(name, self.elements(source, path), path)
        if any(owner.is_jdk and owner.name != OBJECT for owner in hierarchy.superclasses(name)):
            raise Stuck
        copy = self._new(ir.New(source, name), name, [], path)
        path.heap |= {(copy, f.ref): self.heap.field(source, f.ref, path) for f in hierarchy.instance_fields(name)}
        return copy

    def elements(self, array: Term, path: Path) -> list[Term]:
        length, letter = self.heap.length(array, path), array.payload.cls[1].replace("[", "L").replace("Z", "B")
        if length.op != "const" or length.payload > _MAX_COPIED:
            raise Stuck
        return [self.heap.element(array, build.const(index), letter, path) for index in range(length.payload)]

    @staticmethod
    def new_array(name: str, elements: list[Term], path: Path) -> Term:
        made = path.new(name)
        path.heap[made, LENGTH] = build.const(len(elements))
        path.heap |= {(made, index): element for index, element in enumerate(elements)}
        return made

    # ---- calls

    def _start_initialisation(self, name: str, path: Path) -> Body | None:
        owner = self.program.hierarchy.get(name)
        if owner.is_jdk or self.initial.is_initialised(name):
            return None
        if self.initial.has_started(name) or self.initial.is_pending(name):
            raise Stuck
        path.effects += 1  # Even if this path has run it: on another path, the same call has yet to.
        if (None, name) in path.heap:
            return None
        path.heap[None, name] = True
        return self.program.initialisation(owner)

    def target(self, method: Method, virtual: bool, arguments: list[Term]) -> tuple[Method, Body]:
        if method.is_static:
            return method, self.program.target(method, None, False) or self.program.library.opaque(method)
        objects = refs_of(arguments[0]).objects
        obj = self.types.narrow(next(iter(objects)), method.ref.owner) if len(objects) == 1 else None
        if obj is None or obj.cls.startswith(UNSEEN) or (obj.origin == Origin.ANY and not self.types.is_exact(obj)):
            raise Stuck
        is_exact = self.types.is_exact(obj)
        body = self.program.target(method, obj.cls, virtual, is_exact)
        if body is None:
            raise Stuck
        is_chosen = virtual and is_exact and not method.access & (FINAL | PRIVATE) and method.ref.name[0] != "$"
        return (is_chosen and self.program.hierarchy.select(obj.cls, method)) or method, body

    def _call(self, call: ir.Call, path: Path) -> bool:
        arguments = [self.heap.evaluate(argument, path) for argument in call.arguments]
        if call.spawn or len(path.stack) > _MAX_DEPTH:
            raise Stuck
        outcome: Body | Term | None
        if isinstance(call.callee, Body):
            modelled = self.program.library.method_of(call.callee)
            outcome = self.call_jdk(modelled, call.callee, arguments, path) if modelled else call.callee
        else:
            method, outcome = self.target(call.callee, call.virtual, arguments)
            if method.owner.is_jdk:
                outcome = self.call_jdk(method, outcome, arguments, path)
        if not isinstance(outcome, Body):
            path.effects += 1
            return self.resume(outcome, path)
        if any(frame.body is outcome for frame in path.stack[-2:]):
            for argument in arguments:
                self.heap.enumerate(argument, path)
        key = (outcome, *arguments) if all(argument.op == "const" for argument in arguments) else None
        if key in self._results:
            return self.resume(self._results[key], path)
        values = dict(zip(outcome.parameters, arguments, strict=True))
        path.stack.append(Activation(outcome, outcome.entry, values, (key, path.effects) if key else None))
        return True

    def _return(self, result: Term | None, path: Path) -> bool:
        left = path.stack.pop()
        callee, call = left.body, left.call
        if call and call[1] == path.effects and result and result.op == "const":
            self._results[call[0]] = result
        if not path.stack:
            return False
        caller = path.stack[-1]
        if left.is_initialiser:  # The statement that set it off is run again.
            return True
        is_back = path.forks and caller.body.is_application and not callee.is_application
        return self.resume(result, path) and (not is_back or caller.node in caller.body.loop_heads or self.is_new(path))

    def resume(self, result: Term | None, path: Path) -> bool:
        caller = path.stack[-1]
        if (target := ir.defined_by(caller.body.statements[caller.node])) and result:
            caller.values[target] = self._small(result)
        return self._go_on(path)

    # ---- exceptions

    def _unwind(self, exception: Term, path: Path) -> bool:
        path.effects += 1
        objects = [self.types.narrow(obj, THROWABLE) for obj in refs_of(exception).objects]
        if len(objects) != 1 or objects[0] is None:
            raise Stuck
        while path.stack:
            frame = path.stack[-1]
            self.on_raise(path, exception)
            for catches, handler in frame.body.handlers[frame.node]:
                is_caught = catches is None or self.types.is_instance(objects[0], catches)
                if is_caught is not False:
                    taker = path if is_caught else path.copy()
                    taker.stack[-1].values[ir.defined_by(frame.body.statements[handler])] = exception  # type: ignore[index]
                    if is_caught:
                        return self.move(path, handler)
                    self.on_doubt(path)
                    self._branches += [taker] * self.move(taker, handler)
            if path.stack.pop().is_initialiser:
                return self._unwind(self.failed_initialiser(exception, path), path)
        self.on_uncaught(path, exception)
        return False
