"""Inferring a method's summary: an abstract interpretation whose values are relational expressions.

A summary holds for heaps of any size and loops of any length, of every run that stays clear of `Blind` statements.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import assert_never

from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term, sort_of
from rddsa._provers.relational import domain, logic
from rddsa._provers.relational.domain import ANYTHING, AbstractValue, Path, Update, Updates, exactly
from rddsa._provers.relational.executor import place_of
from rddsa._provers.relational.logic import Apply, Clause, Contract, Expression, Field, Number, apply
from rddsa._provers.relational.traversals import traversals_of
from rddsa._provers.relational.universe import ELEMENTS, LENGTH, CallGraph, field_of, parameter_names

_WIDENING_DELAY = 6
"""Changes at a loop's head, after which whatever still changes may be anything."""
_MAX_STEPS, _MAX_DEPTH = 20_000, 12
Fields = dict[FieldRef, Updates]


@dataclass(frozen=True)
class Summary:
    """What a method does: as a contract for people, and as updates for the abstraction."""

    contract: Contract
    returned: Fields | None
    """What has been stored when the method returns. None if it cannot."""
    result: AbstractValue | None
    thrown: Fields | None
    blind: tuple[str, ...]


@dataclass
class _State:
    variables: dict[Term, AbstractValue]
    fields: Fields
    value: AbstractValue | None = None

    def join(self, other: _State, widen: bool = False) -> _State:
        ours, theirs = self.variables, other.variables
        return _State(
            {v: ours[v].join(theirs[v], widen) for v in ours if v in theirs},
            {
                ref: domain.join_updates(self.fields.get(ref, ()), other.fields.get(ref, ()), widen)
                for ref in self.fields | other.fields
            },
            self.value and other.value and self.value.join(other.value),
        )

    def forget_changes_since(self, earlier: _State) -> _State:
        variables = {v: e if e == earlier.variables[v] else _unknown(v) for v, e in self.variables.items()}
        return _State(
            variables, {ref: u if u == earlier.fields.get(ref) else ANYTHING for ref, u in self.fields.items()}
        )


@dataclass
class _Exits:
    returned: _State | None = None
    thrown: _State | None = None
    exceptions: set[str] = field(default_factory=set)


def _unknown(term: Term) -> AbstractValue:
    return AbstractValue(is_reference=term.sort == REFERENCE)


def _joined(a: _State | None, b: _State | None) -> _State | None:
    return a.join(b) if a and b else a or b


def summarise(graph: CallGraph, body: Body) -> Summary:
    return _Summariser(graph, body).run()


class _Summariser:
    def __init__(self, graph: CallGraph, body: Body) -> None:
        self._graph, self._root = graph, body
        self._made: dict[str, int] = graph.allocations(body, 2) or {}
        self._blind: dict[str, None] = {}
        self._steps = 0

    def run(self) -> Summary:
        method = self._root.method
        names = parameter_names(method) if method else [f"arg{i}" for i in range(len(self._root.parameters))]
        arguments = [
            exactly(logic.Variable(name), parameter.sort == REFERENCE, nullable=name != "this")
            for name, parameter in zip(names, self._root.parameters, strict=True)
        ]
        ends = self._analyse(self._root, arguments, {}, ())
        formulas = self._bounds(ends.returned) if ends.returned else [apply("not", logic.TRUE)]
        contract = Contract(
            tuple(names),
            ensures=tuple(map(Clause, formulas)),
            throws=tuple((name, logic.TRUE) for name in sorted(ends.exceptions)),
            modifies=tuple(self._frame([facts for facts in (ends.returned, ends.thrown) if facts])),
        )
        returned, thrown = (end.fields if end else None for end in (ends.returned, ends.thrown))
        return Summary(contract, returned, ends.returned.value if ends.returned else None, thrown, tuple(self._blind))

    def _frame(self, ends: list[_State]) -> list[tuple[FieldRef, Expression]]:
        owners: dict[FieldRef, AbstractValue] = {}
        for ref, update in ((ref, update) for end in ends for ref, updates in end.fields.items() for update in updates):
            old = update.owner.paths and tuple(path for path in update.owner.paths if not path.is_made)
            if old != ():
                owners[ref] = owners.get(ref, AbstractValue(())).join(AbstractValue(old))
        return [(ref, whose.objects()) for ref, whose in sorted(owners.items())]

    def _bounds(self, end: _State) -> list[Expression]:
        found: list[Expression] = []
        if (result := end.value) and result.paths is not None:
            found.append(apply("eq" if result.exact else "in", logic.RESULT, result.upper()))
        if result and result.is_reference and not result.nullable and not result.exact:
            found.append(apply("not", apply("eq", logic.RESULT, logic.NULL)))
        for ref, updates in sorted(end.fields.items()):
            after = Field(ref, after=True)
            if domain.is_determined(updates):
                found.append(apply("eq", after, domain.upper_bound(ref, updates)))
                continue
            if lower := domain.lower_bound(ref, updates):
                found.append(apply("in", lower, after))
            if all(update.value.paths is not None for update in updates):
                found.append(apply("in", after, domain.upper_bound(ref, updates)))
        return found

    def _analyse(self, body: Body, arguments: list[AbstractValue], fields: Fields, above: tuple[Body, ...]) -> _Exits:
        if body in above or len(above) > _MAX_DEPTH or self._steps > _MAX_STEPS:
            return self._analyse_in_any_order(body, fields)
        ends, traversals = _Exits(), traversals_of(self._graph, body)
        facts = {0: _State(dict(zip(body.parameters, arguments, strict=True)), fields)}
        entries: dict[int, _State] = {}
        changes = dict.fromkeys(body.loop_heads, 0)
        pending = {0}

        def flow(source: int, target: int, arriving: _State) -> None:
            live = {v: e for v, e in arriving.variables.items() if v in body.live[target]}
            new, old, is_back = _State(live, arriving.fields), facts.get(target), body.rank[target] <= body.rank[source]
            if target in traversals and not is_back:
                entries[target] = entries[target].join(new) if target in entries else new
            # With one way in, the new facts already hold for all turns so far, and a join would only blur them.
            if old and (target in changes or len(body.predecessors[target]) != 1):
                new = old.join(new, widen=is_back)
            if old and new != old and target in changes:
                changes[target] += 1
                new = new.forget_changes_since(old) if changes[target] > _WIDENING_DELAY else new
            if new != old:
                facts[target] = new
                pending.add(target)

        while pending:
            pending.remove(node := min(pending, key=body.rank.__getitem__))
            self._steps += 1
            if self._steps > 2 * _MAX_STEPS:
                return self._analyse_in_any_order(body, fields)
            here = _State(dict(facts[node].variables), facts[node].fields)
            step = self._step(body, node, here, (*above, body))
            if step.thrown:
                for _, handler in body.handlers[node]:
                    flow(node, handler, _State(facts[node].variables, step.thrown.fields))
                is_subtype, caught = self._graph.hierarchy.is_subtype, [name for name, _ in body.handlers[node]]
                if escaping := {e for e in step.exceptions if not any(not n or is_subtype(e, n) for n in caught)}:
                    ends.thrown = _joined(ends.thrown, _State({}, step.thrown.fields))
                    ends.exceptions |= escaping
            if step.returned and isinstance(body.statements[node], ir.Return):
                ends.returned = _joined(ends.returned, _State({}, here.fields, here.value))
            for traversal in (traversal for traversal in traversals.values() if traversal.exit == node):
                entry = entries[traversal.head]
                here.fields = here.fields | traversal.effect(entry.variables, entry.fields)
            if step.returned:
                for successor in body.successors[node]:
                    flow(node, successor, here)
        return ends

    def _analyse_in_any_order(self, body: Body, fields: Fields) -> _Exits:
        """From the statements that the call can reach, in any order."""
        graph, fields = self._graph, dict(fields)
        exceptions = set()
        for each in graph.below(body):
            for node, statement in enumerate(each.statements):
                match statement:
                    case ir.Store(place):
                        fields[field_of(place)] = ANYTHING
                    case ir.New(_, name):
                        made = AbstractValue((Path(logic.Made(name)),))
                        for ref in graph.fields_of(name):
                            fields[ref] = domain.store(fields.get(ref, ()), Update(made, AbstractValue(), False))
                    case ir.Check(_, exception):
                        exceptions.add(exception)
                    case ir.Throw(value):
                        exceptions.update(graph.thrown_by(each, value))
                    case ir.Blind(reason):
                        self._blind[f"{place_of(each, node)}: {reason}"] = None
                    case ir.Skip() | ir.Assign() | ir.Havoc() | ir.Assume() | ir.Load() | ir.Catch():
                        pass
                    case ir.Call() | ir.Return():
                        pass  # The callees have their own turn, and the result is unknown.
                    case ir.Clone() | ir.Initialise() | ir.Monitor() | ir.Opaque():
                        self._blind[place_of(each, node)] = None
                    case _:
                        assert_never(statement)
        values = [s.value for s in body.statements if isinstance(s, ir.Return) and s.value]
        return _Exits(_State({}, fields, _unknown(values[0]) if values else None), _State({}, fields), exceptions)

    def _step(self, body: Body, node: int, facts: _State, above: tuple[Body, ...]) -> _Exits:
        """Changes the facts to those after the statement."""
        statement, variables = body.statements[node], facts.variables
        match statement:
            case ir.Assign(target, value) | ir.Load(target, value):
                variables[target] = self._evaluate(value, facts)
            case ir.Store(place, value):
                owner = self._evaluate(place.args[0], facts) if place.args else exactly(logic.STATICS)
                self._store(facts, field_of(place), owner, self._evaluate(value, facts))
            case ir.New(target, name, lengths):
                made = variables[target] = AbstractValue(
                    (Path(logic.Made(name)),), self._made.get(name) == 1, True, False
                )
                for ref in self._graph.fields_of(name):
                    default = build.default(sort_of(name[1:] if ref is ELEMENTS else ref.descriptor))
                    self._store(facts, ref, made, self._evaluate(lengths[0] if ref is LENGTH else default, facts))
            case ir.Havoc(target):
                variables[target] = _unknown(target)
            case ir.Catch(target):
                variables[target] = AbstractValue(nullable=False)
            case ir.Assume(condition):
                return _Exits(facts if self._assume(condition, facts) else None)
            case ir.Check(condition, exception):
                may_fail = self._assume(build.not_(condition), _State(dict(variables), facts.fields))
                may_pass = self._assume(condition, facts)
                return _Exits(facts if may_pass else None, facts if may_fail else None, {exception})
            case ir.Throw(value):
                return _Exits(None, facts, set(self._graph.thrown_by(body, value)))
            case ir.Return(result):
                facts.value = self._evaluate(result, facts) if result else None
            case ir.Blind(reason):
                self._blind[f"{place_of(body, node)}: {reason}"] = None
                return _Exits()
            case ir.Clone() | ir.Initialise() | ir.Monitor() | ir.Opaque():
                self._blind[place_of(body, node)] = None
                return _Exits()
            case ir.Call(destination, _, arguments):
                ends, given = _Exits(), [self._evaluate(argument, facts) for argument in arguments]
                for callee in self._graph.callees(body, node):
                    each = self._analyse(callee, given, facts.fields, above)
                    ends.returned = _joined(ends.returned, each.returned)
                    ends.thrown = _joined(ends.thrown, each.thrown)
                    ends.exceptions |= each.exceptions
                if ends.returned:
                    facts.fields = ends.returned.fields
                    if destination:
                        variables[destination] = ends.returned.value or _unknown(destination)
                return ends
            case ir.Skip():
                pass
            case _:
                assert_never(statement)
        return _Exits(facts)

    def _store(self, facts: _State, ref: FieldRef, owner: AbstractValue, value: AbstractValue) -> None:
        update = Update(owner, value, certain=owner.exact and ref is not ELEMENTS, once=True)
        facts.fields = {**facts.fields, ref: domain.store(facts.fields.get(ref, ()), update)}

    def _assume(self, condition: Term, facts: _State) -> bool:
        """Learns which variable is null or not, and answers whether the condition may hold."""
        test = condition.args[0] if condition.op == "not" else condition
        if test.op != "eq" or test.args[1] is not build.NULL or test.args[0] not in facts.variables:
            return condition is not build.FALSE
        known = facts.variables[test.args[0]]
        if test is not condition:
            facts.variables[test.args[0]] = known.not_null()
            return known.paths != (Path(logic.NULL),)
        facts.variables[test.args[0]] = known if known.exact else exactly(logic.NULL)
        return known.nullable

    def _evaluate(self, term: Term, facts: _State) -> AbstractValue:
        args, holds_reference = [self._evaluate(arg, facts) for arg in term.args], term.sort == REFERENCE
        match term.op:
            case "var":
                return facts.variables.get(term, _unknown(term))
            case "null":
                return exactly(logic.NULL)
            case "const":
                return exactly(Number(term.payload, term.sort), False)
            case "text":
                return AbstractValue(nullable=False)
            case "element" if args[0].exact and args[1].exact and not facts.fields.get(ELEMENTS):
                return exactly(apply("element", args[0].upper(), args[1].upper()), holds_reference)
            case "field" | "static" | "element" | "length":
                ref, owner = field_of(term), args[0] if args else exactly(logic.STATICS)
                found = domain.read(ref, facts.fields.get(ref, ()), owner, holds_reference)
                return replace(found, is_reference=holds_reference)
            case "and" if term.args[1] is build.ONE and _is_boolean(args[0]):
                return args[0]
            case "add" | "sub" | "mul" | "div" | "rem" if all(arg.exact for arg in args):
                return exactly(Apply(term.op, tuple(arg.upper() for arg in args)), False)
        return _unknown(term)


def _is_boolean(value: AbstractValue) -> bool:
    return value.paths is not None and all(
        getattr(path.steps[-1], "descriptor", None) == "Z" if path.steps else path.root in (Number(0), Number(1))
        for path in value.paths
    )
