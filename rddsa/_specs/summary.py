"""Inferring a method's summary: an abstract interpretation whose values are relational expressions.

A summary holds for heaps of any size and loops of any length, of every run that stays clear of `Blind` statements.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from rddsa._classfile.names import FieldRef, is_reference
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._specs import estimates, logic
from rddsa._specs.estimates import ANYTHING, Estimate, Path, Update, Updates, exactly
from rddsa._specs.executor import place_of
from rddsa._specs.logic import Apply, Clause, Contract, Expression, Field, Number, apply
from rddsa._specs.sweeps import sweeps_of
from rddsa._specs.world import ELEMENTS, LENGTH, World, field_of, parameter_names
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term

_PATIENCE = 6
"""Changes at a loop's head, after which whatever still changes may be anything."""
_MAX_STEPS, _MAX_DEPTH = 20_000, 12
Fields = dict[FieldRef, Updates]


@dataclass(frozen=True)
class Summary:
    contract: Contract
    returned: Fields | None
    """What has been stored when the method returns. None if it cannot."""
    result: Estimate | None
    thrown: Fields | None
    blind: tuple[str, ...]


@dataclass
class _Facts:
    variables: dict[Term, Estimate]
    fields: Fields
    value: Estimate | None = None

    def join(self, other: _Facts, widen: bool = False) -> _Facts:
        ours, theirs = self.variables, other.variables
        return _Facts(
            {v: ours[v].join(theirs[v], widen) for v in ours if v in theirs},
            {
                ref: estimates.join_updates(self.fields.get(ref, ()), other.fields.get(ref, ()), widen)
                for ref in self.fields | other.fields
            },
            self.value and other.value and self.value.join(other.value),
        )

    def forget_changes_since(self, earlier: _Facts) -> _Facts:
        variables = {v: e if e == earlier.variables[v] else _unknown(v) for v, e in self.variables.items()}
        return _Facts(
            variables, {ref: u if u == earlier.fields.get(ref) else ANYTHING for ref, u in self.fields.items()}
        )


@dataclass
class _Ends:
    returned: _Facts | None = None
    thrown: _Facts | None = None
    exceptions: set[str] = field(default_factory=set)


def _unknown(term: Term) -> Estimate:
    return Estimate(is_reference=term.sort == REFERENCE)


def _joined(a: _Facts | None, b: _Facts) -> _Facts:
    return a.join(b) if a else b


def summarise(world: World, body: Body) -> Summary:
    return _Summariser(world, body).run()


class _Summariser:
    def __init__(self, world: World, body: Body) -> None:
        self._world, self._root = world, body
        self._made: dict[str, int] = world.allocations(body, 2) or {}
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

    def _frame(self, ends: list[_Facts]) -> list[tuple[FieldRef, Expression]]:
        owners: dict[FieldRef, Estimate] = {}
        for ref, update in ((ref, update) for end in ends for ref, updates in end.fields.items() for update in updates):
            old = update.owner.paths and tuple(path for path in update.owner.paths if not path.is_made)
            if old != ():
                owners[ref] = owners.get(ref, Estimate(())).join(Estimate(old))
        return [(ref, whose.objects()) for ref, whose in sorted(owners.items())]

    def _bounds(self, end: _Facts) -> list[Expression]:
        found: list[Expression] = []
        if (result := end.value) and result.paths is not None:
            found.append(apply("eq" if result.exact else "in", logic.RESULT, result.upper()))
        if result and result.is_reference and not result.nullable and not result.exact:
            found.append(apply("not", apply("eq", logic.RESULT, logic.NULL)))
        for ref, updates in sorted(end.fields.items()):
            after = Field(ref, after=True)
            if estimates.is_determined(updates):
                found.append(apply("eq", after, estimates.upper_bound(ref, updates)))
                continue
            if lower := estimates.lower_bound(ref, updates):
                found.append(apply("in", lower, after))
            if all(update.value.paths is not None for update in updates):
                found.append(apply("in", after, estimates.upper_bound(ref, updates)))
        return found

    def _analyse(self, body: Body, arguments: list[Estimate], fields: Fields, above: tuple[Body, ...]) -> _Ends:
        if body in above or len(above) > _MAX_DEPTH or self._steps > _MAX_STEPS:
            return self._roughly(body, fields)
        ends, sweeps = _Ends(), sweeps_of(self._world, body)
        facts = {0: _Facts(dict(zip(body.parameters, arguments, strict=True)), fields)}
        entries: dict[int, _Facts] = {}
        changes = dict.fromkeys(body.loop_heads, 0)
        pending = {0}

        def flow(source: int, target: int, arriving: _Facts) -> None:
            live = {v: e for v, e in arriving.variables.items() if v in body.live[target]}
            new, old, is_back = _Facts(live, arriving.fields), facts.get(target), body.rank[target] <= body.rank[source]
            if target in sweeps and not is_back:
                entries[target] = _joined(entries.get(target), new)
            # With one way in, the new facts already hold for all turns so far, and a join would only blur them.
            if old and (target in changes or len(body.predecessors[target]) != 1):
                new = old.join(new, widen=is_back)
            if old and new != old and target in changes:
                changes[target] += 1
                new = new.forget_changes_since(old) if changes[target] > _PATIENCE else new
            if new != old:
                facts[target] = new
                pending.add(target)

        while pending:
            pending.remove(node := min(pending, key=body.rank.__getitem__))
            self._steps += 1
            if self._steps > 2 * _MAX_STEPS:
                return self._roughly(body, fields)
            here = _Facts(dict(facts[node].variables), facts[node].fields)
            step = self._step(body, node, here, (*above, body))
            if step.thrown:
                for _, handler in body.handlers[node]:
                    flow(node, handler, _Facts(facts[node].variables, step.thrown.fields))
                is_subtype, caught = self._world.hierarchy.is_subtype, [name for name, _ in body.handlers[node]]
                if escaping := {e for e in step.exceptions if not any(not n or is_subtype(e, n) for n in caught)}:
                    ends.thrown = _joined(ends.thrown, _Facts({}, step.thrown.fields))
                    ends.exceptions |= escaping
            if step.returned and isinstance(body.statements[node], ir.Return):
                ends.returned = _joined(ends.returned, _Facts({}, here.fields, here.value))
            for sweep in (sweep for sweep in sweeps.values() if sweep.exit == node):
                entry = entries[sweep.head]
                here.fields = here.fields | sweep.effect(entry.variables, entry.fields)
            for successor in body.successors[node] if step.returned else ():
                flow(node, successor, here)
        return ends

    def _roughly(self, body: Body, fields: Fields) -> _Ends:
        """From the statements that the call can reach, in any order."""
        world, fields, exceptions = self._world, dict(fields), set()
        for each in world.below(body):
            for node, statement in enumerate(each.statements):
                match statement:
                    case ir.Store(place):
                        fields[field_of(place)] = ANYTHING
                    case ir.New(_, name):
                        made = Estimate((Path(logic.Made(name)),))
                        for ref in world.fields_of(name):
                            fields[ref] = estimates.store(fields.get(ref, ()), Update(made, Estimate(), False))
                    case ir.Check(_, exception):
                        exceptions.add(exception)
                    case ir.Throw(value):
                        exceptions.update(world.thrown_by(each, value))
                    case ir.Blind(reason):
                        self._blind[f"{place_of(each, node)}: {reason}"] = None
        values = [s.value for s in body.statements if isinstance(s, ir.Return) and s.value]
        return _Ends(_Facts({}, fields, _unknown(values[0]) if values else None), _Facts({}, fields), exceptions)

    def _step(self, body: Body, node: int, facts: _Facts, above: tuple[Body, ...]) -> _Ends:
        """Changes the facts to those after the statement."""
        statement, variables = body.statements[node], facts.variables
        match statement:
            case ir.Assign(target, value) | ir.Load(target, value):
                variables[target] = self._estimate(value, facts)
            case ir.Store(place, value):
                owner = self._estimate(place.args[0], facts) if place.args else exactly(logic.STATICS)
                self._store(facts, field_of(place), owner, self._estimate(value, facts))
            case ir.New(target, name, lengths):
                made = variables[target] = Estimate((Path(logic.Made(name)),), self._made.get(name) == 1, True, False)
                for ref in self._world.fields_of(name):
                    value = lengths[0] if ref is LENGTH else _default(name[1:] if ref is ELEMENTS else ref.descriptor)
                    self._store(facts, ref, made, self._estimate(value, facts))
            case ir.Catch(target):
                variables[target] = Estimate(nullable=False)
            case ir.Assume(condition):
                return _Ends(facts if self._assume(condition, facts) else None)
            case ir.Check(condition, exception):
                may_fail = self._assume(build.not_(condition), _Facts(dict(variables), facts.fields))
                return _Ends(
                    facts if self._assume(condition, facts) else None, facts if may_fail else None, {exception}
                )
            case ir.Throw(value):
                return _Ends(None, facts, set(self._world.thrown_by(body, value)))
            case ir.Return(value):
                facts.value = self._estimate(value, facts) if value else None
            case ir.Blind(reason):
                self._blind[f"{place_of(body, node)}: {reason}"] = None
                return _Ends()
            case ir.Call(target, _, arguments):
                ends, given = _Ends(), [self._estimate(argument, facts) for argument in arguments]
                for callee in self._world.callees(body, node):
                    each = self._analyse(callee, given, facts.fields, above)
                    ends.returned = _joined(ends.returned, each.returned) if each.returned else ends.returned
                    ends.thrown = _joined(ends.thrown, each.thrown) if each.thrown else ends.thrown
                    ends.exceptions |= each.exceptions
                if ends.returned:
                    facts.fields = ends.returned.fields
                    variables |= {target: ends.returned.value or _unknown(target)} if target else {}
                return ends
        return _Ends(facts)

    def _store(self, facts: _Facts, ref: FieldRef, owner: Estimate, value: Estimate) -> None:
        is_certain = owner.exact and ref is not ELEMENTS
        facts.fields = {
            **facts.fields,
            ref: estimates.store(facts.fields.get(ref, ()), Update(owner, value, is_certain, True)),
        }

    def _assume(self, condition: Term, facts: _Facts) -> bool:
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

    def _estimate(self, term: Term, facts: _Facts) -> Estimate:
        args, holds_reference = [self._estimate(arg, facts) for arg in term.args], term.sort == REFERENCE
        match term.op:
            case "var":
                return facts.variables.get(term, _unknown(term))
            case "null":
                return exactly(logic.NULL)
            case "const":
                return exactly(Number(term.payload, term.sort), False)
            case "text":
                return Estimate(nullable=False)
            case "element" if args[0].exact and args[1].exact and not facts.fields.get(ELEMENTS):
                return exactly(apply("element", args[0].upper(), args[1].upper()), holds_reference)
            case "field" | "static" | "element" | "length":
                ref = LENGTH if term.op == "length" else field_of(term)
                owner = args[0] if args else exactly(logic.STATICS)
                return replace(
                    estimates.read(ref, facts.fields.get(ref, ()), owner, holds_reference), is_reference=holds_reference
                )
            case "and" if term.args[1] is build.ONE and _is_boolean(args[0]):
                return args[0]
            case "add" | "sub" | "mul" | "div" | "rem" if all(arg.exact for arg in args):
                return exactly(Apply(term.op, tuple(arg.upper() for arg in args)), False)
        return _unknown(term)


def _default(descriptor: str) -> Term:
    return build.NULL if is_reference(descriptor) else build.const(0, "J" if descriptor == "J" else "I")


def _is_boolean(value: Estimate) -> bool:
    return value.paths is not None and all(
        getattr(path.steps[-1], "descriptor", None) == "Z" if path.steps else path.root in (Number(0), Number(1))
        for path in value.paths
    )
