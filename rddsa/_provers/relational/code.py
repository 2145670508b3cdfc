"""The code that is checked: real bytecode, the JDK's too, reduced to the statements whose meaning is known exactly.

All others become `Blind`. A run that gets to one is neither a pass nor a counterexample.
"""

from collections import defaultdict
from dataclasses import replace
from typing import assert_never

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ABSTRACT, FINAL, Method
from rddsa._frontend.classfile.names import CLASS, STRING, THROWABLE, FieldRef, java_name, package_of
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.builder import Builder
from rddsa._frontend.ir.slots import parameter_variables
from rddsa._frontend.ir.translate import ASSERTIONS_DISABLED, translate
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term

_BUILDER = "java/lang/StringBuilder"
_APPENDABLE = tuple(f"({each})" for each in (*"ZCIJ", f"L{STRING};"))
_SEALED = (STRING, CLASS, _BUILDER, "java/lang/AbstractStringBuilder", "java/lang/Enum")


class Loops:
    """The natural loops of a body."""

    def __init__(self, body: Body) -> None:
        nodes, rank = range(len(body.statements)), body.rank
        sources = sources_of(body)
        self.members: dict[int, set[int]] = {}
        self.leaving: dict[int, set[int]] = {}
        """By head: the members that can get out of the loop, other than by an exception, without another turn."""
        for head in sorted(body.loop_heads, key=rank.__getitem__):
            members = {head} | nodes_before([n for n in sources[head] if rank[n] >= rank[head]], sources, head)
            if any(rank[member] < rank[head] for member in members):
                raise InputError("a loop is entered in its middle")
            exits = [member for member in members if not members.issuperset(body.successors[member])]
            self.members[head], self.leaving[head] = members, nodes_before(exits, sources, head)
        self.around = [tuple(head for head, members in self.members.items() if node in members) for node in nodes]
        """By node: the heads of the loops that hold it, outermost first."""


def sources_of(body: Body) -> dict[int, list[int]]:
    """By node, the reachable nodes from which a normal or an exceptional edge leads to it."""
    sources = defaultdict(list)
    for node, rank in enumerate(body.rank):
        if rank >= 0:
            for target in body.exits_of(node):
                sources[target].append(node)
    return sources


def nodes_before(ends: list[int], sources: dict[int, list[int]], head: int | None) -> set[int]:
    """The nodes that lead to one of the ends without passing through the head, though they may start there."""
    found, pending = set(), list(ends)
    while pending:
        node = pending.pop()
        if node not in found and node != head:
            pending += sources[node]
        found.add(node)
    return found


class Code:
    """The reduced body of each method, and its loops."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        self.loops: dict[Body, Loops] = {}
        self._bodies: dict[Method, Body] = {}

    def body(self, method: Method) -> Body:
        if method not in self._bodies:
            try:
                body = self._message_model(method) or self._translated(method)
                self.loops[body] = Loops(body)
            except InputError as error:
                body = self.blind(method, str(error))
            self._bodies[method] = body
        return self._bodies[method]

    def blind(self, method: Method, reason: str) -> Body:
        builder = Builder(str(method.ref), parameter_variables(method.parameters))
        builder.emit(ir.Blind(reason))
        self.loops[builder.body] = Loops(builder.body)
        return builder.body

    def is_sealed(self, name: str) -> bool:
        """Whether the fields that the class declares are not represented."""
        is_plain = package_of(name) in ("java/lang", "java/util") or name == "java/io/IOException"
        return name in _SEALED or (is_plain and self.hierarchy.is_subtype(name, THROWABLE))

    def _message_model(self, method: Method) -> Body | None:
        """Exceptions and their messages are objects without content, which is exact as long as none is read."""
        owner, name, descriptor = method.ref
        builder = Builder(str(method.ref), parameter_variables(method.parameters))
        result = None
        is_exception = self.is_sealed(owner) and owner not in _SEALED
        if owner == _BUILDER and name == "toString":
            builder.emit(ir.New(result := builder.temporary(REFERENCE), STRING))
        elif owner == _BUILDER and name == "append" and descriptor.startswith(_APPENDABLE):
            result = builder.body.parameters[0]
        elif name != "<init>" or not (is_exception or (owner, descriptor) == (_BUILDER, "()V")):
            return None
        builder.emit(ir.Return(result))
        return builder.body

    def _translated(self, method: Method) -> Body:
        if method.code is None:
            raise InputError(f"{method.ref} is {'abstract' if method.access & ABSTRACT else 'native'}")
        body = translate(method, self.hierarchy)
        return replace(body, statements=[self._reduced(statement) for statement in body.statements])

    def _reduced(self, statement: ir.Statement) -> ir.Statement:
        match statement:
            case ir.Initialise() | ir.Monitor():
                return ir.Skip()
            case ir.Havoc() | ir.Opaque() | ir.Clone():
                return ir.Blind("this instruction is not supported")
            case ir.Load(target, place):
                if place.op == "static" and place.payload.name == ASSERTIONS_DISABLED:
                    return ir.Assign(target, build.ZERO)
            case ir.Assign(target, value):
                if value.op == "apply":
                    return ir.New(target, STRING)
            case ir.New(_, _, lengths):
                if len(lengths) > 1:
                    return ir.Blind("making several dimensions of an array at once is not supported")
            case ir.Skip() | ir.Assume() | ir.Check() | ir.Store() | ir.Blind():
                pass
            case ir.Call() | ir.Return() | ir.Throw() | ir.Catch():
                pass
            case _:
                assert_never(statement)
        parts = (part for operand in ir.operands(statement) for part in operand.subterms())
        reason = next(filter(None, map(self._obstacle, parts)), None)
        return ir.Blind(reason) if reason else statement

    def _obstacle(self, term: Term) -> str | None:
        if term.sort in "FD":
            return "floating point is not supported"
        if term.op == "class":
            return "class literals are not supported"
        return self.why_unknown(term.payload, term.op == "static") if term.op in ("field", "static") else None

    def why_unknown(self, ref: FieldRef, is_static: bool) -> str | None:
        """Why the field cannot be taken to start with any value of its type."""
        if ref.descriptor in ("F", "D"):
            return "floating point is not supported"
        if self.is_sealed(ref.owner):
            return f"the content of a {java_name(ref.owner)} is not represented"
        if is_static and (self.hierarchy.field(ref).access & FINAL or self.hierarchy.get(ref.owner).is_jdk):
            return f"{java_name(ref.owner)}.{ref.name} is set by a static initialiser, and those are not run"
        return None
