"""What a method can touch: the classes of its inputs, the fields that matter, and the targets of each call.

One fixpoint finds all three, by following classes through variables and fields without regard to order or context.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sized
from typing import NamedTuple, assert_never

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ABSTRACT, FINAL, PRIVATE, STATIC, Method
from rddsa._frontend.classfile.names import (
    OBJECT,
    STRING,
    FieldRef,
    class_name,
    descriptor_of,
    is_reference,
    package_of,
    parse_signature,
)
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms.term import Term
from rddsa._provers.relational.code import Code

ARRAY = "Array"
ELEMENTS = FieldRef(ARRAY, "elems", "?")
LENGTH = FieldRef(ARRAY, "length", "I")
INDICES = FieldRef(ARRAY, "indices", "I")
_MAX_METHODS = 600
_THROWN = "thrown"


class Subject(NamedTuple):
    """The method that the user asks about."""

    method: Method
    receiver: str
    """The class that was named, which may have inherited the method."""

    @property
    def parameters(self) -> tuple[str, ...]:
        declared = self.method.parameters
        return declared if self.method.is_static else (descriptor_of(self.receiver), *declared[1:])


class CallGraph:
    """The bodies that a root can call, with the fields that they use and the objects that they make."""

    def __init__(self, code: Code, root: Body) -> None:
        self.code, self.hierarchy, self.root = code, code.hierarchy, root
        self.made: dict[str, None] = {}
        self.fields: dict[FieldRef, None] = {}
        self.statics: dict[FieldRef, None] = {}
        self.texts: dict[str, None] = {}
        self.bodies: dict[Body, None] = {root: None}
        self.targets: dict[tuple[Body, int], dict[str | None, Body]] = defaultdict(dict)
        """By call: what runs for each class of receiver, or for None if the call is not virtual."""
        self._tested: dict[str, None] = {}
        self._flows: dict[Hashable, set[str]] = defaultdict(set)
        size = None
        while size != (size := self._size()):
            self._visit_all()

    def _size(self) -> int:
        parts: list[Sized] = [self.made, self.fields, self.statics, self.bodies, self._tested, *self._flows.values()]
        return sum(map(len, parts))

    def _visit_all(self) -> None:
        for body in list(self.bodies):
            for node, statement in enumerate(body.statements):
                self._follow(body, node, statement)

    def fields_of(self, name: str) -> list[FieldRef]:
        if name[0] == "[":
            return [LENGTH, ELEMENTS]
        return [ref for ref in self.fields if self.hierarchy.is_subtype(name, ref.owner)]

    def callees(self, body: Body, node: int) -> list[Body]:
        return list(dict.fromkeys(self.targets[body, node].values()))

    def below(self, body: Body) -> list[Body]:
        """The body, and all that it may call."""
        found = [body]
        for each in found:
            for node in calls_in(each):
                found += [callee for callee in self.callees(each, node) if callee not in found]
        return found

    def allocations(self, body: Body, turns: int, above: tuple[Body, ...] = ()) -> Counter[str] | None:
        """How many objects a call can make if each loop runs `turns` times. None if recursion leaves that open."""
        if not any(isinstance(s, ir.New) for each in self.below(body) for s in each.statements):
            return Counter()
        if body in above:
            return None
        total = Counter[str]()
        for node, statement in enumerate(body.statements):
            parts: list[Counter[str] | None] = [Counter([statement.name])] if isinstance(statement, ir.New) else []
            parts += [self.allocations(callee, turns, (*above, body)) for callee in self.callees(body, node)]
            for part in parts:
                if part is None:
                    return None
                total.update({n: count * turns ** len(self.code.loops[body].around[node]) for n, count in part.items()})
        return total

    def _classes(self, body: Body, term: Term) -> set[str]:
        return {STRING} if term.op == "text" else self._flows[body, term]

    def _follow(self, body: Body, node: int, statement: ir.Statement) -> None:
        flows = self._flows
        for term in (part for operand in ir.operands(statement) for part in operand.subterms()):
            if term.op in ("field", "static"):
                (self.fields if term.op == "field" else self.statics)[term.payload] = None
            elif term.op == "text":
                self.texts[term.payload] = self.made[STRING] = None
            elif term.op == "instanceof" and term.payload != OBJECT:
                self._tested[term.payload] = None
        match statement:
            case ir.Assign(target, value):
                flows[body, target] |= self._classes(body, value)
            case ir.Load(target, place):
                flows[body, target] |= flows[field_of(place)]
            case ir.Store(place, value):
                flows[field_of(place)] |= self._classes(body, value)
            case ir.New(target, name):
                self.made[name] = None
                flows[body, target].add(name)
            case ir.Check(_, exception):
                self.made[exception] = None
                flows[_THROWN].add(exception)
            case ir.Throw(value):
                flows[_THROWN] |= self._classes(body, value)
            case ir.Catch(target):
                flows[body, target] |= flows[_THROWN]
            case ir.Return(result):
                if result:
                    flows[body] |= self._classes(body, result)
            case ir.Call():
                self._follow_call(body, node, statement)
            case ir.Skip() | ir.Assume() | ir.Havoc() | ir.Blind():
                pass
            case ir.Clone() | ir.Initialise() | ir.Monitor() | ir.Opaque():
                pass  # `Code` leaves none of these.
            case _:
                assert_never(statement)

    def _follow_call(self, body: Body, node: int, call: ir.Call) -> None:
        if isinstance(call.callee, Body):
            self.targets[body, node][None] = call.callee
        else:
            self._link(body, node, call.callee, self._classes(body, call.arguments[0]) if call.virtual else None)
        for receiver, callee in self.targets[body, node].items():
            self.bodies[callee] = None
            passed = [self._classes(body, argument) for argument in call.arguments]
            if receiver:
                passed[0] = {receiver}
            for parameter, classes in zip(callee.parameters, passed, strict=True):
                self._flows[callee, parameter] |= classes
            self._flows[body, call.target] |= self._flows[callee]

    def _link(self, body: Body, node: int, method: Method, receivers: set[str] | None) -> None:
        targets = self.targets[body, node]
        fitting: list[str | None] = [None]
        if receivers is not None and not method.access & (FINAL | PRIVATE):
            fitting = [name for name in sorted(receivers) if self.hierarchy.is_subtype(name, method.ref.owner)]
        for receiver in fitting:
            if receiver in targets:
                continue
            selected = self.hierarchy.select(receiver, method) if receiver else method
            if selected is None:
                reason = f"no code for {method.ref} is known; name a class that has it with --class"
                targets[receiver] = self.code.blind(method, reason)
            elif len(self.bodies) >= _MAX_METHODS:
                targets[receiver] = self.code.blind(method, f"more than {_MAX_METHODS} methods can be reached")
            else:
                targets[receiver] = self.code.body(selected)
            self.bodies[targets[receiver]] = None

    def thrown_by(self, body: Body, value: Term) -> list[str]:
        return sorted(self._classes(body, value))


class Universe(CallGraph):
    """The call graph of a method that may be called on any heap, and the classes that such a heap holds."""

    def __init__(
        self,
        hierarchy: Hierarchy,
        subject: Subject,
        words: Collection[str] = (),
        classes: Iterable[str] = (),
        specified: Collection[Method] = (),
    ) -> None:
        """`words` may name fields that the code does not use. `classes` are inputs besides those that are found."""
        self.subject, self.method = subject, subject.method
        self._named = list(classes)
        self.inputs = dict.fromkeys(self._named)
        """The classes of the objects that may exist at the start. An abstract one stands for an unknown subclass."""
        self._words, self._specified = words, specified
        self._subclasses: dict[str, list[str]] = {}
        code = Code(hierarchy)
        super().__init__(code, code.body(self.method))

    def _size(self) -> int:
        return super()._size() + len(self.inputs)

    def _visit_all(self) -> None:
        self._tested |= dict.fromkeys(self._named)
        self._find_inputs()
        super()._visit_all()

    def _follow(self, body: Body, node: int, statement: ir.Statement) -> None:
        super()._follow(body, node, statement)
        if self._specified and isinstance(statement, ir.Call) and isinstance(statement.callee, Method):
            result = parse_signature(statement.callee.ref.descriptor).result
            self._flows[body, statement.target].update(self.admitted(result))

    def admitted(self, descriptor: str) -> list[str]:
        """The classes of what a place of this type may hold at the start."""
        if not is_reference(descriptor):
            return []
        fitting = [name for name in self.inputs if self.hierarchy.is_subtype(name, class_name(descriptor))]
        if class_name(descriptor) != OBJECT:
            return fitting
        # Otherwise every element of a list could be that list, or one of its nodes.
        return [n for n in fitting if n in (OBJECT, STRING) or not self.hierarchy.get(n).is_jdk or self._is_tested(n)]

    def _is_tested(self, name: str) -> bool:
        return any(self.hierarchy.is_subtype(name, tested) for tested in self._tested)

    def fitting(self, descriptor: str) -> list[str]:
        """The classes of what a place of this type may ever hold."""
        return [n for n in self.inputs | self.made if self.hierarchy.is_subtype(n, class_name(descriptor))]

    def _find_inputs(self) -> None:
        for parameter, descriptor in zip(self.root.parameters, self.subject.parameters, strict=True):
            self._flows[self.root, parameter].update(self._admit(descriptor))
        for method in self._specified:
            self._admit(parse_signature(method.ref.descriptor).result)
        for name in [self.method.ref.owner, *self.inputs, *self.made]:
            for owner in self.hierarchy.superclasses(name):
                for field in owner.fields.values():
                    is_static = bool(field.access & STATIC)
                    if field.ref.name in self._words and not self.code.why_unknown(field.ref, is_static):
                        (self.statics if is_static else self.fields)[field.ref] = None
        for ref in self.statics:
            self._flows[ref].update(self._admit(ref.descriptor))
        for name in list(self.inputs):
            for ref in self.fields_of(name):
                self._flows[ref].update(self._admit(name[1:] if ref is ELEMENTS else ref.descriptor))

    def _admit(self, descriptor: str) -> list[str]:
        if not is_reference(descriptor):
            return []
        name = class_name(descriptor)
        candidates = [name, *self._tested] if name == OBJECT else [name]
        for wanted in candidates:
            self.inputs |= dict.fromkeys(self._concrete(wanted))
            if not any(self.hierarchy.is_subtype(other, wanted) for other in self.inputs):
                self.inputs[wanted] = None
        return self.admitted(descriptor)

    def _concrete(self, name: str) -> list[str]:
        """The class, and its subclasses in its own package and in the method's."""
        if name[0] == "[" or name == OBJECT:
            return [name]
        if name not in self._subclasses:
            hierarchy, found = self.hierarchy, [name]
            packages = sorted({package_of(name), package_of(self.subject.receiver)})
            files = {
                n: data for package in packages for n, data in sorted(hierarchy.class_path.package(package).items())
            }
            for parent in found:
                users = (n for n, data in files.items() if n not in found and (parent.encode() in data))
                found += [user for user in users if hierarchy.is_subtype(user, name)]
            self._subclasses[name] = [each for each in found if not hierarchy.get(each).access & ABSTRACT]
        return self._subclasses[name]


def field_of(place: Term) -> FieldRef:
    ref: FieldRef = {"element": ELEMENTS, "length": LENGTH}.get(place.op, place.payload)
    return ref


def calls_in(body: Body) -> Iterator[int]:
    return (node for node, statement in enumerate(body.statements) if isinstance(statement, ir.Call))


def parameter_names(method: Method) -> list[str]:
    """From the class file if it has them, else `arg0`, `arg1` and so on."""
    names, slot = [], 0
    for index, descriptor in enumerate(method.parameters, start=0 if method.is_static else -1):
        variable = method.code and method.code.variable_at(slot, 0)
        names.append("this" if index < 0 else variable.name if variable else f"arg{index}")
        slot += 2 if descriptor in ("J", "D") else 1
    return names
