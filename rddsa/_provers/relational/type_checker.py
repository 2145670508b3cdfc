"""Resolving the names of a property file and checking its types, so that a slip cannot make a property vacuous.

A relation's type is the set of tuples of classes that it can hold. The operators act on types as they do on relations.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import THROWABLE, FieldRef, descriptor_of, is_reference, java_name, parse_signature
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._provers.relational import logic
from rddsa._provers.relational.logic import (
    Apply,
    Clause,
    Comprehension,
    Contract,
    Expression,
    Field,
    Number,
    Variable,
    apply,
)
from rddsa._provers.relational.symbols import SymbolTable, short_name, suggestion
from rddsa._provers.relational.syntax import Definition, Section, Token, Tree
from rddsa._provers.relational.universe import ELEMENTS, INDICES, LENGTH, parameter_names

_NUMBER, _BOOLEAN, _NULL, _STATICS = "number", "boolean", "null", "the static fields"
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "%": "rem"}
_ON_SETS = {"+": "union", "-": "difference", "&": "intersection", "++": "override"}
_MAX_STEPS = 50_000
Rows = frozenset[tuple[str, ...]]


@dataclass(frozen=True)
class Typed:
    expression: Expression
    arity: int = 0
    """0 for a formula."""
    rows: Rows = frozenset()
    single: bool = False
    """A set has at most one member; a binary relation has at most one tuple for each first entry."""

    @property
    def is_number(self) -> bool:
        return self.single and bool(self.rows) and self.rows <= {(_NUMBER,), (_BOOLEAN,)}

    def column(self, index: int) -> set[str]:
        return {_NUMBER if row[index] == _BOOLEAN else row[index] for row in self.rows}


@dataclass(frozen=True)
class _Scope:
    names: Mapping[str, Typed | tuple[Tree, _Scope]]
    """A definition's argument is checked where it is used, so that a prime on the definition reaches it."""
    has_after: bool
    primed: bool = False
    expanding: tuple[str, ...] = ()

    def bind(self, name: str, value: Typed | tuple[Tree, _Scope]) -> _Scope:
        return replace(self, names={**self.names, name: value})


def _number(expression: Expression) -> Typed:
    return Typed(expression, 1, frozenset({(_NUMBER,)}), True)


def _not(formula: Expression) -> Expression:
    return apply("not", formula)


def _tested(word: str, relation: Expression) -> Expression:
    some, lone = apply("some", relation), apply("lone", relation)
    return {"some": some, "lone": lone, "no": _not(some), "one": apply("all", some, lone)}[word]


def _describe(names: set[str]) -> str:
    return " or ".join(sorted(map(short_name, names - {_NULL} or names))) or "nothing"


class TypeChecker:
    """Turns the clauses about one method into a contract."""

    def __init__(self, symbols: SymbolTable, definitions: Mapping[str, Definition], method: Method) -> None:
        self._symbols, self._universe, self._definitions = symbols, symbols.universe, definitions
        self._method, self._names = method, parameter_names(method)
        self._steps = 0
        self._parameters = {}
        declared = zip(self._names, method.parameters, strict=True)
        for index, (name, descriptor) in enumerate(declared, start=0 if method.is_static else -1):
            if descriptor not in ("F", "D"):
                typed = self._parameters[name] = self._variable(name, descriptor)
                self._parameters.setdefault(f"arg{index}", typed)

    def contract(self, section: Section) -> Contract:
        before, after = _Scope(self._parameters, False), _Scope(self._parameters, True)
        result = parse_signature(self._method.ref.descriptor).result
        has_result = result not in ("V", "F", "D")
        returned = after.bind("result", self._variable(logic.RESULT.name, result)) if has_result else after
        requires, ensures, throws = [], [], []
        modifies: list[tuple[FieldRef, Expression]] | None = None
        for keyword, trees, text in section.clauses:
            source = f"{keyword.file}:{keyword.line}: {text}"
            match keyword.text, trees:
                case "requires", (tree,):
                    requires.append(Clause(self._formula(tree, before), source))
                case "ensures", (tree,):
                    ensures.append(Clause(self._formula(tree, returned), source))
                case "throws", (name, *when):
                    throws.append((self._exception(name.at), self._formula(when[0], after) if when else logic.TRUE))
                case "modifies", _:
                    modifies = (modifies or []) + [place for tree in trees for place in self._places(tree, before)]
        frame = None if modifies is None else tuple(modifies)
        return Contract(tuple(self._names), tuple(requires), tuple(ensures), tuple(throws), frame)

    def _exception(self, token: Token) -> str:
        name = self._class(token)
        if not self._universe.hierarchy.is_subtype(name, THROWABLE):
            raise token.error(f"{java_name(name)} is not an exception")
        return name

    def _class(self, token: Token) -> str:
        try:
            return self._symbols.class_named(token.text)
        except InputError as error:
            raise token.error(str(error)) from None

    def _places(self, tree: Tree, scope: _Scope) -> list[tuple[FieldRef, Expression]]:
        whose: Expression = logic.UNIVERSE
        fields = self._relation(tree, scope).expression
        if isinstance(fields, Apply) and fields.op == "join":
            whose, fields = fields.args
        parts = fields.args if isinstance(fields, Apply) and fields.op == "union" else (fields,)
        if not all(isinstance(part, Field) for part in parts):
            raise tree.at.error("expected a field, or objects and then a field, as in `this.size`")
        return [(part.ref, whose) for part in parts if isinstance(part, Field)]

    def _holdable(self, descriptor: str) -> list[str]:
        if is_reference(descriptor):
            return [*self._universe.fitting(descriptor), _NULL]
        return [_BOOLEAN if descriptor == "Z" else _NUMBER]

    def _variable(self, name: str, descriptor: str) -> Typed:
        return Typed(Variable(name), 1, frozenset((each,) for each in self._holdable(descriptor)), True)

    def _formula(self, tree: Tree, scope: _Scope) -> Expression:
        return self._as_formula(tree, self._check(tree, scope))

    def _as_formula(self, tree: Tree, typed: Typed) -> Expression:
        if typed.single and typed.rows == {(_BOOLEAN,)}:
            return apply("eq", typed.expression, Number(1))
        if typed.arity:
            raise tree.at.error("expected a formula, found a value; compare it, or test it with `some` or `no`")
        return typed.expression

    def _relation(self, tree: Tree, scope: _Scope) -> Typed:
        typed = self._check(tree, scope)
        as_value = apply("if", typed.expression, Number(1), Number(0))
        return typed if typed.arity else Typed(as_value, 1, frozenset({(_BOOLEAN,)}), True)

    def _integer(self, tree: Tree, scope: _Scope) -> Expression:
        if not (typed := self._relation(tree, scope)).is_number:
            raise tree.at.error("expected one number; `#` counts a set")
        return typed.expression

    def _check(self, tree: Tree, scope: _Scope) -> Typed:
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise tree.at.error("the property is too large once its definitions are expanded")
        op, at, args = tree.op, tree.at, tree.args
        match op.split():
            case ["name"]:
                return self._name(at, scope)
            case ["constant"]:
                return self._constant(at.text)
            case ["number"]:
                return self._literal(at, 1)
            case ["prefix", "-"] if args[0].op == "number":
                return self._literal(args[0].at, -1)
            case ["prefix", sign]:
                return self._prefix(sign, args[0], scope)
            case ["'"]:
                return self._check(args[0], replace(self._after(at, scope), primed=True))
            case ["new"]:
                self._after(at, scope)
                name, made = self._class(at), self._universe.allocations(self._universe.code.body(self._method), 2)
                return Typed(logic.Made(name), 1, frozenset({(name,)}), made is not None and made[name] == 1)
            case ["and" | "block" | "or" | "iff"]:
                formulas = (self._formula(arg, scope) for arg in args)
                return Typed(apply({"or": "any", "iff": "iff"}.get(op, "all"), *formulas))
            case ["implies"]:
                return Typed(apply("any", _not(self._formula(args[0], scope)), self._formula(args[1], scope)))
            case ["if"]:
                return self._conditional(tree, scope)
            case ["let"]:
                return self._check(args[2], scope.bind(args[0].at.text, (args[1], scope)))
            case ["bind", word]:
                return self._quantified(word, tree, scope)
            case ["such"]:
                return self._quantified("such", tree, scope)
            case ["set"]:
                parts = [self._relation(arg, scope) for arg in args]
                self._same_arity(at, *parts)
                rows = frozenset().union(*(part.rows for part in parts))
                return Typed(apply("set", *(part.expression for part in parts)), parts[0].arity, rows)
            case ["[" | "['"]:
                return self._brackets(tree, self._after(at, scope) if op == "['" else scope)
            case ["."]:
                return self._dot(tree, scope)
            case ["<" | "<=" | ">" | ">="]:
                low, high = (self._integer(arg, scope) for arg in (args if op in ("<", ">=") else args[::-1]))
                return Typed(_not(apply("lt", low, high)) if "=" in op else apply("lt", low, high))
            case ["*" | "/" | "%"]:
                return _number(apply(_ARITHMETIC[op], *(self._integer(arg, scope) for arg in args)))
        return self._binary(op, at, *(self._relation(arg, scope) for arg in args))

    def _after(self, at: Token, scope: _Scope) -> _Scope:
        if not scope.has_after:
            raise at.error("`requires` and `modifies` speak of the state before the call, so nothing is primed or new")
        return scope

    def _literal(self, at: Token, sign: int) -> Typed:
        try:
            value = sign * int(at.text.rstrip("lL"), 0)
        except ValueError:
            raise at.error(f"`{at.text}` is not a number") from None
        sort = "J" if at.text[-1] in "lL" else "I"
        if not RANGES[sort][0] <= value <= RANGES[sort][1]:
            raise at.error("this is too large for " + ("a long" if sort == "J" else "an int; append `L`"))
        return _number(Number(value, sort))

    def _constant(self, word: str) -> Typed:
        objects = self._symbols.objects
        match word:
            case "true" | "false":
                return Typed(logic.TRUE if word == "true" else _not(logic.TRUE))
            case "univ" | "iden":
                arity = 1 if word == "univ" else 2
                return Typed(Apply(word), arity, frozenset((name,) * arity for name in (*objects, _STATICS)))
        rows = {"null": {(_NULL,)}, "statics": {(_STATICS,)}, "none": set()}[word]
        return Typed(Apply(word), 1, frozenset(rows), True)

    def _name(self, at: Token, scope: _Scope) -> Typed:
        word, symbols = at.text, self._symbols
        match scope.names.get(word):
            case Typed() as typed:
                return typed
            case (tree, outer):
                return self._check(tree, replace(outer, primed=scope.primed or outer.primed))
        if word in self._definitions:
            return self._expand(at, (), scope)
        if word in symbols.fields:
            field = self._fields(symbols.fields[word], scope)
            is_static = field.column(0) == {_STATICS} and "@" not in word
            return self._join(at, self._constant("statics"), field) if is_static else field
        if word in symbols.classes:
            name = self._class(at)
            rows = frozenset((each,) for each in self._universe.fitting(descriptor_of(name)))
            return Typed(logic.Instances(name, scope.primed), 1, rows)
        if word == "result":
            raise at.error("`result` can be used only in `ensures`, of a method that returns an integer or a reference")
        if word in symbols.all_field_names():
            raise at.error(f"field `{word}` cannot be used: it is floating point, a constant, or inside a JDK value")
        known = {*scope.names, *self._definitions, *symbols.all_field_names(), *symbols.classes}
        raise at.error(f"`{word}` is no parameter, field, class or definition here" + suggestion(word, known))

    def _fields(self, refs: list[FieldRef], scope: _Scope) -> Typed:
        """Fields of one name are one relation."""
        pairs = {ref: list(self._pairs(ref)) for ref in refs}
        fields = [Field(ref, scope.primed) for ref in refs if pairs[ref]] or [Field(refs[0], scope.primed)]
        owners = [owner for rows in pairs.values() for owner in {row[0] for row in rows}]
        is_function = len(owners) == len(set(owners)) and not any(pairs.get(ref) for ref in (ELEMENTS, INDICES))
        union = fields[0] if len(fields) == 1 else apply("union", *fields)
        return Typed(union, 2, frozenset(itertools.chain(*pairs.values())), is_function)

    def _pairs(self, ref: FieldRef) -> Iterator[tuple[str, str]]:
        if ref in (ELEMENTS, INDICES, LENGTH):
            arrays = (name for name in self._symbols.objects if name[0] == "[")
            return ((a, each) for a in arrays for each in self._holdable(a[1:] if ref is ELEMENTS else "I"))
        owners = [_STATICS] if ref in self._universe.statics else self._universe.fitting(descriptor_of(ref.owner))
        return itertools.product(owners, self._holdable(ref.descriptor))

    def _expand(self, at: Token, arguments: tuple[Tree, ...], scope: _Scope) -> Typed:
        definition = self._definitions[at.text]
        if at.text in scope.expanding:
            raise at.error(f"`{at.text}` is defined in terms of itself; use `^` or `*` instead")
        if len(arguments) != len(definition.parameters):
            raise at.error(f"`{at.text}` takes [{', '.join(definition.parameters)}]")
        given = {name: (argument, scope) for name, argument in zip(definition.parameters, arguments, strict=True)}
        inner = replace(scope, names={**self._parameters, **given}, expanding=(*scope.expanding, at.text))
        return self._check(definition.body, inner)

    def _brackets(self, tree: Tree, scope: _Scope) -> Typed:
        head, *arguments = tree.args
        name = head.args[0] if head.op == "'" else head
        if name.op == "name" and name.at.text in self._definitions and name.at.text not in scope.names:
            is_primed = scope.primed or tree.op == "['" or (name is not head and bool(self._after(head.at, scope)))
            return self._expand(name.at, tuple(arguments), replace(scope, primed=is_primed))
        array = self._relation(head, scope)
        rows = frozenset((each,) for (a, *_) in array.rows if a[0] == "[" for each in self._holdable(a[1:]))
        if array.arity != 1 or not rows or len(arguments) != 1:
            raise tree.at.error("expected an array and one index, or a definition and its arguments")
        op = "element'" if scope.primed or tree.op == "['" else "element"
        return Typed(apply(op, array.expression, self._integer(arguments[0], scope)), 1, rows, array.single)

    def _dot(self, tree: Tree, scope: _Scope) -> Typed:
        left, right = self._relation(tree.args[0], scope), tree.args[1]
        name = right.args[0] if right.op == "'" else right
        refs = self._symbols.fields.get(name.at.text, []) if name.op == "name" else []
        if not refs:
            return self._join(right.at, left, self._relation(right, scope))
        scope = scope if name is right else replace(self._after(right.at, scope), primed=True)
        if isinstance(left.expression, logic.Instances):
            statics = [ref for ref in refs if ref in self._universe.statics and ref.owner == left.expression.name]
            left, refs = (self._constant("statics"), statics) if statics else (left, refs)
        fitting = [ref for ref in refs if any(owner in left.column(-1) for owner, _ in self._pairs(ref))]
        if not fitting:
            raise name.at.error(f"{_describe(left.column(-1))} has no field `{name.at.text}`")
        return self._join(name.at, left, self._fields(fitting, scope))

    def _join(self, at: Token, a: Typed, b: Typed) -> Typed:
        rows = frozenset(x[:-1] + y[1:] for x in a.rows for y in b.rows if x[-1] == y[0])
        if a.arity + b.arity <= 2:
            raise at.error("two sets cannot be joined; one side must be a field or another relation")
        if not rows:
            raise at.error(f"this join is always empty: {_describe(a.column(-1))} meets {_describe(b.column(0))}")
        is_single = a.single and b.single and b.arity == 2
        return Typed(apply("join", a.expression, b.expression), a.arity + b.arity - 2, rows, is_single)

    def _same_arity(self, at: Token, *parts: Typed) -> None:
        if len(arities := {part.arity for part in parts}) > 1:
            hint = "; a field alone is the whole relation, so write `this.` before it" if arities == {1, 2} else ""
            raise at.error(f"the sides have arities {' and '.join(str(part.arity) for part in parts)}{hint}")

    def _binary(self, op: str, at: Token, a: Typed, b: Typed) -> Typed:
        pair = a.expression, b.expression
        if op == "->":
            rows = frozenset(x + y for x in a.rows for y in b.rows)
            return Typed(apply("product", *pair), a.arity + b.arity, rows, b.single and a.arity == b.arity == 1)
        if op in ("<:", ":>"):
            keys, whole = (a, b) if op == "<:" else (b, a)
            if keys.arity != 1:
                raise at.error(f"the {'left' if op == '<:' else 'right'} side of `{op}` must be a set")
            return replace(whole, expression=apply("domain" if op == "<:" else "range", *pair))
        self._same_arity(at, a, b)
        if op in ("+", "-") and a.is_number and b.is_number:
            return _number(apply(_ARITHMETIC[op], *pair))
        if op in ("+", "++"):
            is_single = op == "++" and a.arity == 2 and a.single and b.single
            return Typed(apply(_ON_SETS[op], *pair), a.arity, a.rows | b.rows, is_single)
        if op in _ON_SETS:
            return replace(a, expression=apply(_ON_SETS[op], *pair))
        for index in range(a.arity):
            left, right = a.column(index), b.column(index)
            if left and right and (left == {_NUMBER}) != (right == {_NUMBER}) and not left & right:
                raise at.error(f"this compares {_describe(left)} with {_describe(right)}")
        formula = apply("in" if op == "in" else "eq", *pair)
        return Typed(_not(formula) if op == "!=" else formula)

    def _prefix(self, sign: str, tree: Tree, scope: _Scope) -> Typed:
        if sign == "not":
            return Typed(_not(self._formula(tree, scope)))
        if sign == "-":
            return _number(apply("sub", Number(0), self._integer(tree, scope)))
        typed = self._check(tree, scope)
        if not typed.arity:
            raise tree.at.error(f"`{sign}` needs a set or relation, and this is a formula")
        if sign == "#":
            return _number(apply("count", typed.expression))
        if sign not in "~^*":
            return Typed(_tested(sign, typed.expression))
        if typed.arity != 2:
            raise tree.at.error(f"`{sign}` needs a field or another binary relation")
        if sign == "~":
            return Typed(apply("transpose", typed.expression), 2, frozenset(row[::-1] for row in typed.rows))
        rows = {row for row in typed.rows if set(row) <= set(self._symbols.objects)}
        while more := {(x, z) for x, y in rows for middle, z in rows if middle == y} - rows:
            rows |= more
        if sign == "*":
            rows |= {(name, name) for name in self._symbols.objects}
        return Typed(apply("closure" if sign == "^" else "reach", typed.expression), 2, frozenset(rows))

    def _conditional(self, tree: Tree, scope: _Scope) -> Typed:
        condition, cases = self._formula(tree.args[0], scope), tree.args[1:]
        a, b = (self._check(case, scope) for case in cases)
        if not a.arity or not b.arity:
            return Typed(apply("if", condition, *map(self._as_formula, cases, (a, b))))
        self._same_arity(tree.at, a, b)
        chosen = apply("if", condition, a.expression, b.expression)
        return Typed(chosen, a.arity, a.rows | b.rows, a.single and b.single)

    def _quantified(self, word: str, tree: Tree, scope: _Scope) -> Typed:
        variables: list[tuple[str, Typed]] = []
        for declaration in tree.args[:-1]:
            domain, *names = declaration.args
            typed = self._check(domain, scope)
            if typed.arity != 1:
                raise domain.at.error("a variable must range over a set")
            for name in names:
                self._steps += 1
                variable = Variable(f"{name.at.text}#{self._steps}")  # No binding can capture another's name.
                variables.append((variable.name, typed))
                scope = scope.bind(name.at.text, Typed(variable, 1, typed.rows, True))
                if declaration.op == "disj":
                    typed = replace(typed, expression=apply("difference", typed.expression, variable))
        body = self._formula(tree.args[-1], scope)
        if len(variables) > 1 and word in ("one", "lone", "such"):
            raise tree.at.error(f"{'a comprehension' if word == 'such' else f'`{word}`'} takes a single variable")
        body = _not(body) if word == "all" else body
        for inner, each in reversed(variables[1:]):
            body = apply("some", Comprehension(inner, each.expression, body))
        outer, first = variables[0]
        members = Comprehension(outer, first.expression, body)
        return Typed(members, 1, first.rows) if word == "such" else Typed(_tested(word.replace("all", "no"), members))
