"""Cutting the paths to a failure down to one short Java expression."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

from rddsa._frontend.classfile.names import descriptor_of
from rddsa._frontend.terms import build
from rddsa._frontend.terms.render import NAMED, descriptor_of_term, render, render_conjunct
from rddsa._frontend.terms.term import TRUTH, Term, by_age
from rddsa._frontend.terms.text import LENGTH
from rddsa._provers.backward.cubes import Cube, leaves, substitute
from rddsa._provers.backward.naming import is_input, named
from rddsa._smt.solver import Solver
from rddsa._smt.text_axioms import axioms_for

_MAX_ALTERNATIVES, _MAX_LITERALS = 4, 12


class Path(NamedTuple):
    """One path to a failure: what goes wrong, and the tests that were passed before it."""

    fault: Cube = frozenset()
    guards: Cube = frozenset()

    @property
    def literals(self) -> Cube:
        return self.fault | self.guards

    def substituted(self, replacements: dict[Term, Term]) -> Path:
        return Path(substitute(self.fault, replacements), substitute(self.guards, replacements))

    def passing(self, *conditions: Term, bears_on_fault: bool = False) -> Path:
        """A `throw` has no fault of its own: the last test before it is its fault."""
        if not self.fault or bears_on_fault:
            return Path(self.fault.union(conditions), self.guards)
        return Path(self.fault, self.guards.union(conditions))


def merged(paths: list[Path], limit: int) -> list[Path]:
    """Where paths meet. A test that leads to a `throw` on both branches is not its fault."""
    distinct = [path for path in dict.fromkeys(paths) if build.FALSE not in path.literals]
    for a, b in combinations(distinct, 2):
        test = next(iter(a.fault)) if len(a.fault) == 1 and not a.guards | b.guards else None
        if test and test.sort == TRUTH and b.fault == {build.not_(test)}:
            return merged([Path(), *(path for path in distinct if path not in (a, b))], limit)
    if len(distinct) <= limit:
        return distinct
    by_fault: dict[Cube, list[Cube]] = defaultdict(list)
    for path in distinct:
        by_fault[path.fault].append(path.guards)
    return [Path(fault, frozenset.intersection(*guards)) for fault, guards in by_fault.items()]


def _subjects(term: Term) -> set[Term]:
    """The values that a literal is about: `a.f` is not about `a`."""
    if term.op in ("symbol", "static", "field", "element", "entry", "length", "apply"):
        return {term}
    return {subject for arg in term.args for subject in _subjects(arg)}


def _is_generated(literal: Term) -> bool:
    return any(read.op == "static" and read.payload.name.startswith("$") for read in literal.reads)


def _refutes(solver: Solver, literals: Collection[Term]) -> bool:
    """Floating point is too slow to be worth a nicer wording."""
    has_floats = any(part.sort in "FD" for literal in literals for part in literal.subterms())
    return not has_floats and solver.refutes(literals)


def _told_apart(literals: list[Term]) -> list[Term]:
    """Two results of `read()` become `read()` and `read()#2`."""
    seen: Counter[str] = Counter()
    renamed = {}
    for leaf in sorted(filter(is_input, leaves(literals)), key=by_age, reverse=True):
        label = leaf.payload.key[0]
        seen[label] += 1
        if seen[label] > 1:
            renamed[leaf] = named(f"{label}#{seen[label]}", leaf.payload.bound, True, None)
    return [build.substitute(literal, renamed) for literal in literals]


def _without_homonyms(literals: list[Term], solver: Solver) -> list[Term]:
    """Numbers different values that are spelt alike, where reading them as one would make nonsense."""
    alike: dict[str, list[Term]] = defaultdict(list)
    values = {part for literal in literals for part in literal.subterms() if part.op == "symbol" or part in part.reads}
    for value in sorted(values, key=by_age):
        alike[render(value)].append(value)
    for label, (first, *others) in alike.items():
        others = [other for other in others if other.sort == first.sort]
        if not others:
            continue
        meet = any(len({first, *others}.intersection(literal.subterms())) > 1 for literal in literals)
        if meet or _refutes(solver, substitute(frozenset(literals), dict.fromkeys(others, first))):
            numbered = {o: named(f"{label}#{n}", descriptor_of_term(o), False, None) for n, o in enumerate(others, 2)}
            literals = [build.substitute(literal, numbered) for literal in literals]
    return literals


def _without_truisms(path: Path) -> Path:
    """Java's types decide some tests: `this` is never null, and a string that is not null is a string."""
    decided = {}
    for part in (part for literal in path.literals for part in literal.subterms()):
        if part.op == "symbol" and part.payload.role == NAMED and part.payload.key[0] == "this":
            decided[build.eq(part, build.NULL)] = build.FALSE
        elif (
            part.op == "instanceof"
            and descriptor_of_term(part.args[0]) == descriptor_of(part.payload)
            and part in path.guards
        ):
            decided[part] = build.ne(part.args[0], build.NULL)
    return path.substituted(decided)


def _is_absurd(literals: Cube, solver: Solver) -> bool:
    parts = {part for literal in literals for part in literal.subterms()}
    lengths = [build.le(build.ZERO, part) for part in parts if part.op == "length" or part.payload is LENGTH]
    known, axioms = [*literals, *lengths], axioms_for(literals)
    if build.FALSE in literals or (axioms and solver.refutes_in_integers([*known, *axioms])):
        return True
    return len(known) > 1 and _refutes(solver, known)


def _slice(path: Path, solver: Solver) -> list[Term] | None:
    """The settings first, then the tests that bear on the fault, then the fault. None if they contradict."""
    path = _without_truisms(path)
    fault = sorted((f for f in path.fault if f is not build.TRUE and not _is_generated(f)), key=render)
    guards = sorted((g for g in path.guards - path.fault if g is not build.TRUE and not _is_generated(g)), key=render)
    if _is_absurd(path.literals, solver):
        return None
    about = {subject for literal in fault for subject in _subjects(literal)}
    settings = [guard for guard in guards if not any(map(is_input, guard.leaves))]
    related = [guard for guard in guards if guard not in settings and not about.isdisjoint(_subjects(guard))]
    kept = (settings + related + fault)[-_MAX_LITERALS:]
    for literal in list(kept):
        others = [other for other in kept if other is not literal]
        overlaps = any(not _subjects(other).isdisjoint(_subjects(literal)) for other in others)
        if overlaps and _refutes(solver, [*others, build.not_(literal)]):
            kept = others
    return _without_homonyms(_told_apart(_tightened(kept, solver)), solver)


def _tightened(literals: list[Term], solver: Solver) -> list[Term]:
    """Writes `n > 100 && n != 101` as `n > 101`."""
    for unequal in (literal for literal in literals if literal.op == "not" and literal.args[0].op == "eq"):
        a, b = unequal.args[0].args
        for bound in (literal for literal in literals if literal.op in ("lt", "le") and a in literal.args):
            for tighter in (build.lt(a, b), build.lt(b, a)):
                both = build.all_of([unequal, bound])
                if _refutes(solver, [both, build.not_(tighter)]) and _refutes(solver, [tighter, build.not_(both)]):
                    return [tighter if literal is bound else literal for literal in literals if literal is not unequal]
    return literals


def word(paths: list[Path], solver: Solver) -> str:
    slices = [found for path in dict.fromkeys(paths) if (found := _slice(path, solver)) is not None]
    opposites = {render_conjunct(part): render_conjunct(build.not_(part)) for found in slices for part in found}
    alternatives = _minimal([list(dict.fromkeys(map(render_conjunct, found))) for found in slices], opposites)
    if not alternatives:
        return "true"
    common = [text for text in alternatives[0] if all(text in other for other in alternatives)]
    rest = [" && ".join(text for text in alternative if text not in common) for alternative in alternatives]
    if 1 < len(rest) <= _MAX_ALTERNATIVES:
        either = " || ".join(f"({text})" if " && " in text else text for text in sorted(rest))
        common.append(f"({either})" if common else either)
    return " && ".join(common) or "true"


def _minimal(alternatives: list[list[str]], opposites: dict[str, str]) -> list[list[str]]:
    """Applies `a && p || a && b && !p` = `a && p || a && b`, and drops what another alternative covers."""
    alternatives = list({frozenset(texts): texts for texts in alternatives}.values())
    for wide in alternatives:
        for narrow in alternatives:
            odd = set(wide) - set(narrow)
            if narrow is wide or len(odd) > 1:
                continue
            others = [texts for texts in alternatives if texts is not narrow]
            if not odd:
                return _minimal(others, opposites)
            if (opposite := opposites[odd.pop()]) in narrow:
                return _minimal([*others, [text for text in narrow if text != opposite]], opposites)
    return alternatives
