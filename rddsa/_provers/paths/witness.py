"""The search for witnesses: inputs under which the one thread that is left really fails at a site.

A path counts only while every step is exact and every choice depends on input alone. At a failure the solver picks the
input, and each condition of the path is then checked on those very numbers.
"""

import heapq
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import count, groupby, islice, product
from typing import Any, ClassVar

from rddsa._analysis.context import describe_node
from rddsa._analysis.escapes import UNCHECKED, Failure
from rddsa._analysis.execution.heap import is_made
from rddsa._analysis.execution.path import Activation, Path, Stuck, class_of, refs_of
from rddsa._analysis.values import ONLY_NULL
from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import BOXES, OBJECT, STRING, FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.sites import Site, kind_of, sites_at
from rddsa._frontend.ir.translate import ASSERTIONS_DISABLED
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term, by_age
from rddsa._provers.paths.exact import ExactCalls, runs_own_code
from rddsa._provers.paths.explorer import Explorer
from rddsa._provers.paths.inputs import ENDED, INPUT, OFFER, STDIN, Inputs, NeedsWord, NotInput
from rddsa._provers.paths.report import describe_witness
from rddsa._provers.paths.words import Words
from rddsa._provers.prover import Outcome, Outcomes, Problem, Status

_ORIGIN = "origin"
_MAX_STALENESS, _MAX_INPUTS, _MAX_PENDING, _MAX_TRAIL = 60, 4000, 20_000, 100
_TELLING = (0, 1, ord("0"), ord("a"), ord("A"), ord(" "), -1)
"""Values to try where the JDK needs a concrete number."""
_OF_BAD_DATA = (
    "java/net/URISyntaxException", "java/net/MalformedURLException", "java/text/ParseException",
    "java/io/UTFDataFormatException", "java/nio/charset/CharacterCodingException", "java/util/zip/ZipException",
    "java/util/zip/DataFormatException",
)  # fmt: skip
"""Checked exceptions that the input can bring about, however well the environment works."""


def _is_of_input(term: Term) -> bool:
    is_pure = not any(part.op in ("apply", "length", "instanceof", "storable") for part in term.subterms())
    return is_pure and all(leaf.payload.role == INPUT for leaf in term.leaves)


def _is_a_value(term: Term) -> bool:
    """Whether it is a string or a box, whose identity we do not know."""
    refs = refs_of(term) if term.sort == REFERENCE else ONLY_NULL
    return not refs.null and all(obj.cls in (STRING, *BOXES.values()) for obj in refs.objects)


def _words_read(path: Path) -> list[str]:
    return [read.value for read in path.inputs if read.form in ("line", "bytes")]


class WitnessSearch(Explorer):
    """Tries inputs, those that lead to states not seen before first. A later turn goes on from the last one."""

    name: ClassVar[str] = "witnesses"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._inputs, self._exact, self._words = Inputs(self), ExactCalls(self, problem.oracle), Words()
        self._queue: list[tuple[Any, int, Path]] = []
        self._tickets, self._visits = count(), Counter[Hashable]()
        self._readers: list[Path] = []
        self._offered = len(self._words.all)
        self._wanted: Collection[Site] = ()
        self._found: dict[Site, Outcome] = {}
        if self.first_path:
            self._push(self.first_path)

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        self._wanted, self._found = {failure.site for failure in failures}, {}
        while self._queue and len(self._found) < len(self._wanted) and deadline.has_time():
            _, _, path = heapq.heappop(self._queue)
            try:
                for rest in self.advance(path):
                    self._push(rest)
            except NeedsWord:
                self._readers.append(path)
                self._offer([path], self._words.all[: self._offered])
            except (Stuck, InputError):
                pass
            self._offer(self._readers, self._words.all[self._offered :])
            self._offered = len(self._words.all)
        return {failure: self._found[failure.site] for failure in failures if failure.site in self._found}

    def _push(self, path: Path) -> None:
        if len(path.inputs) <= _MAX_INPUTS and len(self._queue) < _MAX_PENDING:
            heapq.heappush(self._queue, ((path.staleness, len(path.inputs)), next(self._tickets), path))

    def _offer(self, readers: list[Path], words: list[str]) -> None:
        for word, reader in product(words, readers):
            path = reader.copy()
            path.heap[OFFER] = word
            if word:
                path.staleness += len(_words_read(path))
            self._push(path)

    # ---- staying exact

    def on_doubt(self, path: Path) -> None:
        raise Stuck

    def raised(self, name: str, path: Path) -> Term:
        return path.new(name)

    def split(self, path: Path, condition: Term) -> Iterator[Path]:
        atom, method = condition.args[0] if condition.op == "not" else condition, path.stack[-1].body.method
        if method and runs_own_code(method.ref.owner) and atom.op == "eq" and all(map(_is_a_value, atom.args)):
            path.conditions[build.not_(atom)] = None  # A collection that asks this goes on to ask `equals`.
            return iter([path])
        sides = list(super().split(path, condition))
        if len(sides) > 1 and not _is_of_input(condition):
            raise Stuck
        return iter(sides)

    def step(self, path: Path) -> bool:
        frame = path.stack[-1]
        body, statement = frame.body, frame.body.statements[frame.node]
        match statement:
            case ir.Check(condition, exception, _, False) if condition is build.FALSE and self._is_checked(exception):
                if exception in _OF_BAD_DATA:
                    raise Stuck
                return self.resume(None, path)  # The environment does not fail.
            case ir.Assume(condition) if not body.method and not body.is_branch(frame.node):
                if (fact := self.heap.evaluate(condition, path)).op != "const" and not _is_of_input(fact):
                    path.conditions[fact] = None
            case ir.Load(_, place) if place.op == "static" and (
                initialiser := self._jdk_initialiser(place.payload, path)
            ):
                path.stack.append(Activation(initialiser, initialiser.entry, {}, is_initialiser=True))
                return True
            case ir.Load(_, place) | ir.Store(place, _) if body.method and self._was_made_by_a_model(place, path):
                raise Stuck
            case ir.Assume(condition) if body.method and not body.is_application:
                self._refuse_sentinels(condition, path)
            case ir.New(_, name, _, False) if not body.method and runs_own_code(name):
                raise Stuck  # A model's collection has none of the real fields.
        if body.is_application and isinstance(statement, ir.Assume | ir.Call | ir.Store | ir.Check | ir.Throw):
            path.trail = (body, frame.node), path.trail
        return super().step(path)

    def _is_checked(self, exception: str) -> bool:
        return not any(self.program.hierarchy.is_subtype(exception, name) for name in UNCHECKED)

    def _was_made_by_a_model(self, place: Term, path: Path) -> bool:
        """The field is of a collection from an initialiser that was run ahead of time, which set no real fields."""
        if place.op != "field" or not runs_own_code(place.payload.owner):
            return False
        holder = self.heap.evaluate(place.args[0], path)
        return holder.op == "object" and holder.payload in self.initial.precomputed_objects

    def _jdk_initialiser(self, ref: FieldRef, path: Path) -> Body | None:
        """The snapshot lacks the statics of collections, so the path makes its own."""
        if not runs_own_code(ref.owner) or ref.name == ASSERTIONS_DISABLED or (None, ref.owner) in path.heap:
            return None
        path.heap[None, ref.owner] = True
        initialiser = self.program.hierarchy.get(ref.owner).initialiser
        return self._exact.own_code(initialiser) if initialiser else None

    def _refuse_sentinels(self, condition: Term, path: Path) -> None:
        """A marker object that the path has made may stand for one in the snapshot."""
        atom = condition.args[0] if condition.op == "not" else condition
        sides = [self.heap.evaluate(side, path) for side in atom.args] if atom.op == "eq" else []
        are_markers = all(side.op == "object" and side.payload.cls == OBJECT for side in sides)
        if are_markers and len(set(map(is_made, sides))) > 1:
            raise Stuck

    def pin(self, number: Term, path: Path) -> Term:
        if number.op == "const":
            return number
        if not _is_of_input(number):
            raise Stuck
        for value in _TELLING:
            if self.heap.decide(build.eq(number, constant := build.const(value, number.sort)), path):
                return constant
        found = self._solution(path, [number])
        if not found or found[number].op != "const":
            raise Stuck
        path.conditions[build.eq(number, found[number])] = None
        return found[number]

    def call_jdk(self, method: Method, body: Body, arguments: list[Term], path: Path) -> Body | Term | None:
        try:
            return self._inputs.call(method, arguments, path)
        except NotInput:
            self._learn(method, arguments, path)
            return self._exact.call(method, body, arguments, path)

    def _learn(self, method: Method, arguments: list[Term], path: Path) -> None:
        lines = _words_read(path)
        pieces = [path.text_of(a) for a in arguments if lines and a.sort == REFERENCE and a.op != "text"]
        literals = [a.payload for a in arguments if a.op == "text"]
        if method.ref.name in ("indexOf", "lastIndexOf") and arguments[-1].op == "const":
            literals.append(chr(arguments[-1].payload & 0xFFFF))
        if method.ref.name == "hashCode" and pieces:  # A switch.
            calls = (s.arguments for s in path.stack[-1].body.statements if isinstance(s, ir.Call))
            literals = [argument.payload for given in calls for argument in given if argument.op == "text"]
        for piece in pieces:
            if piece is not None:
                self._words.learn(lines, piece, method.ref.name, literals)

    # ---- looking for what is new

    def move(self, path: Path, node: int) -> bool:
        frame = path.stack[-1]
        frame.node = node
        # Node 1 follows a method's entry.
        if (node in frame.body.loop_heads or node == 1) and frame.body.is_application and path.inputs:
            path.staleness = self._visits[outline := self._outline(path)]
            self._visits[outline] += 1
        return path.staleness < _MAX_STALENESS

    def is_new(self, path: Path) -> bool:
        return True

    @staticmethod
    def _outline(path: Path) -> Hashable:
        """The state, without what depends on input and without the contents of arrays."""

        def plain(value: object) -> object:
            if not isinstance(value, Term) or value.op in ("const", "null"):
                return value
            if value.sort != REFERENCE:
                return None
            return path.text_of(value) or (value if value.op == "object" and not is_made(value) else True)

        frames = tuple(
            (f.body, f.node, *(plain(f.values.get(v)) for v in sorted(f.body.live[f.node], key=by_age)))
            for f in path.stack[-2:]
        )
        places = ((h if h is None or not is_made(h) else None, key, value) for (h, key), value in path.heap.items())
        fields = frozenset(
            (holder, key, plain(value))
            for holder, key, value in places
            if (isinstance(key, FieldRef) or key == (STDIN, ENDED)) and (holder is None or holder.op == "object")
        )
        return len(path.stack), frames, fields

    # ---- failures

    def on_raise(self, path: Path, exception: Term) -> None:
        frame = path.stack[-1]
        if frame.body.is_application and (exception, _ORIGIN) not in path.heap:
            kind = kind_of(frame.body.statements[frame.node])
            is_an_error = kind != ir.Kind.LIBRARY or not self._is_checked(class_of(exception))
            sites = sites_at(frame.body, frame.node, kind) if kind and is_an_error else ()
            path.heap[exception, _ORIGIN] = tuple(sites)
            if self.problem.count_caught:
                self.on_uncaught(path, exception)

    def failed_initialiser(self, exception: Term, path: Path) -> Term:
        trigger = path.stack[-1].body
        is_of_jdk = trigger.method is not None and not trigger.is_application
        if is_of_jdk or any(frame.body.handlers[frame.node] for frame in path.stack):
            raise Stuck
        return exception

    def on_uncaught(self, path: Path, exception: Term) -> None:
        sites = path.heap.get((exception, _ORIGIN), ())
        if len(sites) != 1 or sites[0] not in self._wanted or sites[0] in self._found or exception.op != "object":
            return
        values = self._solution(path, [read.value for read in path.inputs if isinstance(read.value, Term)])
        checked = (build.substitute(c, values or {}) for c in path.conditions if _is_of_input(c))
        if values is not None and all(condition is build.TRUE for condition in checked):
            reads = tuple(
                read._replace(value=values[read.value].payload) if read.value in values else read
                for read in path.inputs
            )
            witness = describe_witness(class_of(exception), reads, _lines(path))
            self._found[sites[0]] = Outcome(Status.WITNESSED, witness=witness)

    def _solution(self, path: Path, numbers: list[Term]) -> dict[Term, Term] | None:
        conditions = set(filter(_is_of_input, path.conditions))
        wanted = {*numbers, *(leaf for condition in conditions for leaf in condition.leaves)}
        return self.solver.solution([*conditions, *self.facts(conditions | wanted)], wanted)


def _lines(path: Path) -> tuple[str, ...]:
    def places(trail: Any) -> Iterator[str]:
        while trail:
            (body, node), trail = trail
            yield describe_node(body, node)

    latest = (place for place, _ in groupby(places(path.trail)))
    return tuple(reversed(list(islice(latest, _MAX_TRAIL))))
