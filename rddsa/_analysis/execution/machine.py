"""What each statement does to a path."""

import math
from collections.abc import Hashable
from typing import assert_never

from rddsa._analysis.execution.heap import FILLED, Heap
from rddsa._analysis.execution.path import LENGTH, Activation, Path, Stuck, refs_of
from rddsa._analysis.initial import UNSEEN
from rddsa._analysis.program import Program, is_statically_bound
from rddsa._analysis.values import RAISED, Obj, Origin, Refs, unknown
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import OBJECT, THROWABLE, element_letter
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term

_MAX_DEPTH, _MAX_COPIED, MAX_TERM_SIZE = 400, 4096, 600


def _small(value: Term) -> Term:
    if value.size > MAX_TERM_SIZE:
        raise Stuck
    return value


class Raise(Exception):
    """The statement raises this exception."""

    def __init__(self, exception: Term) -> None:
        self.exception = exception


class Machine:
    """Runs statements on paths. A subclass says what calls into the JDK do, and hears of exceptions."""

    def __init__(self, program: Program, heap: Heap) -> None:
        self.program, self.heap, self.initial, self.types = program, heap, heap.initial, heap.evaluator.types
        self.branches: list[Path] = []
        """The paths that have split off from the one that is running."""
        self._seen: set[Hashable] = set()
        self._results: dict[Hashable, Term] = {}
        """The results of calls on constants that had no effects."""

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

    def step(self, path: Path) -> bool:
        """Runs one statement, and answers whether the path goes on."""
        frame = path.stack[-1]
        try:
            return self._execute(frame.body.statements[frame.node], path)
        except Raise as raised:
            return self._unwind(raised.exception, path)

    def _execute(self, statement: ir.Statement, path: Path) -> bool:
        heap, values = self.heap, path.stack[-1].values
        if isinstance(statement, ir.Load | ir.Store | ir.Havoc | ir.New | ir.Clone | ir.Monitor):
            path.effects += 1
        match statement:
            case ir.Skip() | ir.Catch():
                pass
            case ir.Assume(condition):
                if not self._holds(condition, path):
                    return False
            case ir.Check():
                self._check(statement, path)
            case ir.Assign(target, value):
                values[target] = _small(heap.evaluate(value, path))
            case ir.Load(target, place):
                values[target] = _small(heap.load(place, path))
            case ir.Store(place, value):
                heap.store(place, heap.evaluate(value, path), path)
            case ir.Havoc(target, descriptor, nullable, _, bound):
                values[target] = path.term_for(bound or unknown(descriptor, nullable), target.sort)
            case ir.New(target, name, lengths):
                values[target] = self._new(statement, name, [heap.evaluate(length, path) for length in lengths], path)
            case ir.Clone(target, source, length):
                if length:
                    raise Stuck
                values[target] = self._clone(heap.evaluate(source, path), path)
            case ir.Initialise(name):
                if body := self.start_initialisation(name, path):
                    path.stack.append(Activation(body, body.entry, {}, is_initialiser=True))
                    return True
            case ir.Call():
                return self._call(statement, path)
            case ir.Return(result):
                return self._return(result and heap.evaluate(result, path), path)
            case ir.Throw(value):
                raise Raise(heap.evaluate(value, path))
            case ir.Monitor(_, action):
                if action == "require":  # There is no other thread, so locks are not tracked.
                    raise Stuck
            case ir.Opaque() | ir.Blind():
                raise Stuck
            case _:
                assert_never(statement)
        return self._go_on(path)

    def _holds(self, condition: Term, path: Path) -> bool:
        return self.heap.decide(self.heap.evaluate(condition, path), path)

    def _check(self, check: ir.Check, path: Path) -> None:
        if self._holds(check.condition, path):
            return
        if not check.certain:
            self.on_doubt(path)
            path.effects += 1
            if self._go_on(other := path.copy()):
                self.branches.append(other)
        raise Raise(self.raised(check.exception, path))

    def _go_on(self, path: Path) -> bool:
        """A branch's `Assume`s are each decided on a path of their own, unless they are already."""
        frame = path.stack[-1]
        statements, ways = frame.body.statements, frame.body.successors[frame.node]
        if len(ways) > 1 and isinstance(statements[ways[0]], ir.Assume) and isinstance(statements[frame.node], ir.Skip):
            ways = [way for way in ways if self._is_open(statements[way], path)]
        if len(ways) > 1:
            self.on_doubt(path)
            path.forks += 1
            path.effects += 1
        for way in ways[1:]:
            if self.move(other := path.copy(), way):
                self.branches.append(other)
        return bool(ways) and self.move(path, ways[0])

    def _is_open(self, first: ir.Statement, path: Path) -> bool:
        return not isinstance(first, ir.Assume) or self._holds(first.condition, path)

    def move(self, path: Path, node: int) -> bool:
        frame = path.stack[-1]
        frame.node = node
        return not (path.forks and node in frame.body.loop_heads) or self.is_new(path)

    def is_new(self, path: Path) -> bool:
        count = len(self._seen)
        self._seen.add(path.signature())
        return len(self._seen) > count

    # ---- objects

    def raised(self, name: str, path: Path) -> Term:
        return path.symbol(REFERENCE, Refs.to(Obj(Origin.BORROWED, name, RAISED)))

    def _new(self, new: ir.New, name: str, lengths: list[Term], path: Path) -> Term:
        if new.borrowed:
            return path.borrow(name)
        if self.program.has_finaliser(name):
            raise Stuck
        lengths = [self.pin(length, path) for length in lengths[:-1]] + lengths[-1:]
        made = path.new(name)
        if lengths:
            path.heap[made, LENGTH] = lengths[0]
        if new.filled:
            path.heap[made, FILLED] = None
        if len(lengths) > 1:
            if math.prod(length.payload for length in lengths[:-1]) > _MAX_COPIED:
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
        length, letter = self.heap.length(array, path), element_letter(array.payload.cls)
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

    def start_initialisation(self, name: str, path: Path) -> Body | None:
        """Answers the body to run first, if there is one."""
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
        is_chosen = is_exact and not is_statically_bound(method, virtual) and method.ref.name[0] != "$"
        selected = self.program.hierarchy.select(obj.cls, method) if is_chosen else None
        return selected or method, body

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
        path.stack.append(Activation(outcome, outcome.entry, values, key, path.effects))
        return True

    def _return(self, result: Term | None, path: Path) -> bool:
        left = path.stack.pop()
        if left.call and left.effects_before == path.effects and result and result.op == "const":
            self._results[left.call] = result
        if not path.stack:
            return False
        caller = path.stack[-1]
        if left.is_initialiser:  # The statement that set it off is run again.
            return True
        is_back = path.forks and caller.body.is_application and not left.body.is_application
        return self.resume(result, path) and (not is_back or caller.node in caller.body.loop_heads or self.is_new(path))

    def resume(self, result: Term | None, path: Path) -> bool:
        caller = path.stack[-1]
        if (target := ir.defined_by(caller.body.statements[caller.node])) and result:
            caller.values[target] = _small(result)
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
                if is_caught:
                    return self._catch(exception, handler, path)
                if is_caught is None:
                    self.on_doubt(path)
                    if self._catch(exception, handler, other := path.copy()):
                        self.branches.append(other)
            if path.stack.pop().is_initialiser:
                return self._unwind(self.failed_initialiser(exception, path), path)
        self.on_uncaught(path, exception)
        return False

    def _catch(self, exception: Term, handler: int, path: Path) -> bool:
        frame = path.stack[-1]
        frame.values[frame.body.caught_in(handler)] = exception
        return self.move(path, handler)
