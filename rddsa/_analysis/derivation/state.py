"""The abstract state of a derivation: ranges and references, and conditions on the arguments that hold here."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from rddsa._analysis.derivation.values import (
    LIBRARY,
    NEW,
    NULL,
    ORDINAL,
    SOME_FLOAT,
    Gap,
    Null,
    Ref,
    Value,
    as_number,
    as_ref,
    exactly,
    join,
)
from rddsa._analysis.values import LENGTHS
from rddsa._domains import interval
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.names import CLASS, STRING
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import REFERENCE, Term

_PLAIN_OPERATORS = build.BINARY | {"var", "const", "null", "length", "neg", "convert", "eq", "lt", "le", "not"}
_MAX_TERM_SIZE = 14


@lru_cache(maxsize=1 << 12)
def _is_plain(term: Term) -> bool:
    """Whether it is a small total function of integers, lengths and nullness, and so can be part of a contract."""
    if term.size > _MAX_TERM_SIZE or term.op not in _PLAIN_OPERATORS or term.sort in "FD":
        return False
    if term.op in ("div", "rem") and (term.args[1].op != "const" or not term.args[1].payload):
        return False
    return all(map(_is_plain, term.args))


def is_about_entry(term: Term) -> bool:
    return _is_plain(term) and all(leaf.payload[0] == "p" for leaf in term.leaves)


@dataclass(slots=True)
class State:
    """The variables at one point of one method. Its methods change it in place."""

    hierarchy: Hierarchy
    values: dict[Term, Value]
    definitions: dict[Term, Term]
    """The variables that equal a term over the entry variables."""
    facts: frozenset[Term] = frozenset()
    """Conditions that hold, with the definitions put in."""

    def copy(self) -> State:
        return State(self.hierarchy, self.values.copy(), self.definitions.copy(), self.facts)

    def joined(self, other: State, widens: bool) -> State:
        """A variable that one side lacks is dead, since the bytecode verifies."""
        values = {v: join(self.value(v), other.value(v), widens) for v in self.values if v in other.values}
        definitions = {v: term for v, term in self.definitions.items() if other.definitions.get(v) is term}
        for variable, term in definitions.items():
            if term.op == "var" and variable in self.values:
                values[variable] = self.values[variable]  # Never read, and it must not look like growth.
        return State(self.hierarchy, values, definitions, self.facts & other.facts)

    def home(self, variable: Term) -> Term:
        """A copy of a parameter shares the entry variable's value, so that a test on one tells about all."""
        definition = self.definitions.get(variable)
        return definition if definition and definition.op == "var" else variable

    def expanded(self, term: Term) -> Term:
        return build.substitute(term, self.definitions)

    def conditions_on_entry(self) -> frozenset[Term]:
        return frozenset(filter(is_about_entry, self.facts))

    def assign(self, variable: Term, value: Value, term: Term | None = None) -> None:
        """`term` is what it equals, in the state before."""
        definition = term and self.expanded(term)
        self.values[variable] = value
        self.definitions.pop(variable, None)
        if definition and definition.leaves and is_about_entry(definition):
            self.definitions[variable] = definition
        if any(variable in fact.leaves for fact in self.facts):
            self.facts = frozenset(fact for fact in self.facts if variable not in fact.leaves)

    # ---- values

    def ref(self, term: Term) -> Ref:
        return as_ref(self.value(term))

    def number(self, term: Term) -> Interval:
        return as_number(self.value(term))

    def value(self, term: Term) -> Value:
        op = term.op
        if op == "var":
            return self.values[self.home(term)]
        if term.sort == REFERENCE:
            return _literal(term)
        if term.sort in "FD":
            return SOME_FLOAT
        if op == "const":
            return Interval.of(term.payload)
        if op in build.BINARY:
            return interval.binary(op, term.sort, self.number(term.args[0]), self.number(term.args[1]))
        match op:
            case "length":
                return self.ref(term.args[0]).length.meet(LENGTHS) or LENGTHS
            case "neg":
                return interval.negate(self.number(term.args[0]), term.sort)
            case "convert" if build.is_integer(term.args[0]):
                return interval.convert(self.number(term.args[0]), term.payload)
            case "compare":
                return Interval(-1, 1)
            case "ite":
                condition, then, otherwise = term.args
                if not self.copy().assume(condition):
                    return self.value(otherwise)
                if not self.copy().assume(build.not_(condition)):
                    return self.value(then)
                return join(self.value(then), self.value(otherwise))
        return Interval.full(term.sort)

    # ---- conditions

    def assume(self, condition: Term) -> bool:
        """Narrows the state, and answers whether the condition can hold."""
        if condition.op == "const":
            return bool(condition.payload)
        if condition.op == "all":
            return all(map(self.assume, condition.args))
        if condition.op == "any":
            possible = [part for part in condition.args if self.copy().assume(part)]
            return self.assume(possible[0]) if len(possible) == 1 else bool(possible)
        fact = self.expanded(condition)
        if fact.op == "const":
            return bool(fact.payload)
        if self._contradicts(fact):
            return False
        if not self._narrow_by(condition) or (fact is not condition and not self._narrow_by(fact)):
            return False
        if _is_plain(fact):
            self.facts |= {fact}
        return True

    def _contradicts(self, fact: Term) -> bool:
        is_reversed = fact.op == "lt" and build.lt(fact.args[1], fact.args[0]) in self.facts
        return is_reversed or build.not_(fact) in self.facts

    def _narrow_by(self, literal: Term) -> bool:
        holds = literal.op != "not"
        atom = literal if holds else literal.args[0]
        if atom.op == "instanceof":
            return self._narrow_to_class(atom.args[0], atom.payload, holds)
        if atom.op not in ("eq", "lt", "le") or atom.args[0].sort in "FD":
            return True
        left, right = atom.args
        if left.sort == REFERENCE:
            if right is build.NULL:
                return self._narrow_to_null(left, holds)
            return _are_same(self.ref(left), self.ref(right)) in (None, holds)
        a, b = self.number(left), self.number(right)
        if atom.op != "eq":  # The negation of an order between integers is an order, so this one holds.
            gap = int(atom.op == "lt")
            narrowed = a.between(a.low, b.high - gap), b.between(a.low + gap, b.high)
        elif holds:
            narrowed = a.meet(b), a.meet(b)
        else:
            narrowed = a if b.constant is None else a.without(b.low), b if a.constant is None else b.without(a.low)
        return self.narrow(left, narrowed[0]) and self.narrow(right, narrowed[1])

    def narrow(self, term: Term, allowed: Interval | None) -> bool:
        """Records that an integer term is in the range, as far as its variables can say so."""
        if allowed is None:
            return False
        if term.op == "var":
            common = self.number(term).meet(allowed)
            self.values[self.home(term)] = common or allowed
            return common is not None
        if term.op == "length" and term.args[0].op == "var":
            self.values[self.home(term.args[0])] = self.ref(term.args[0])._replace(length=allowed)
        elif term.op in ("add", "convert") and build.is_integer(term.args[0]):
            inner, amount = (term.args[0], 0) if term.op == "convert" else build.offset_form(term)
            before, (low, high) = self.number(inner), RANGES[term.payload or term.sort]
            if inner is not term and low <= before.low + amount and before.high + amount <= high:
                return self.narrow(inner, before.between(allowed.low - amount, allowed.high - amount))
        return True

    def _keep(self, term: Term, value: Ref) -> bool:
        if term.op == "var":
            self.values[self.home(term)] = value
        return bool(value.classes) or value.null is not Null.NEVER

    def _narrow_to_null(self, term: Term, is_null: bool) -> bool:
        value = self.ref(term)
        return self._keep(term, NULL._replace(null=value.null) if is_null else value._replace(null=Null.NEVER))

    def _narrow_to_class(self, term: Term, name: str, is_instance: bool) -> bool:
        value, hierarchy = self.ref(term), self.hierarchy
        inside = frozenset(each for each in value.classes if hierarchy.is_subtype(each, name))
        if not is_instance:
            return self._keep(term, value._replace(classes=value.classes - inside))
        if not value.is_exact and any(hierarchy.may_overlap(each, name) for each in value.classes - inside):
            inside |= {name}
        is_exact = value.is_exact or all(map(hierarchy.is_final, inside))
        return self._keep(term, value._replace(classes=inside, is_exact=is_exact, null=Null.NEVER))


def _literal(term: Term) -> Ref:
    match term.op:
        case "null":
            return NULL
        case "text":
            is_one_unit_each = all(ord(character) <= 0xFFFF for character in term.payload)
            return exactly(STRING, LIBRARY, Interval.of(len(term.payload)) if is_one_unit_each else LENGTHS)
        case "class":
            return exactly(CLASS, LIBRARY)
        case "apply":  # A concatenation.
            return exactly(STRING, NEW)
    raise Gap(f"a reference is computed by {term.op}")


def _are_same(a: Ref, b: Ref) -> bool | None:
    """None if that is not known."""
    if a.null is not Null.NEVER or b.null is not Null.NEVER or not a.is_exact or not b.is_exact:
        return None
    if a.classes.isdisjoint(b.classes):
        return False
    first, second = a.field(ORDINAL), b.field(ORDINAL)
    if len(a.classes | b.classes) > 1 or not isinstance(first, Interval) or not isinstance(second, Interval):
        return None
    if first.meet(second) is None:
        return False
    return True if first.constant is not None and first == second else None
