"""Points at which an unfolding gathers what holds, over every copy of the code, in the code's own terms."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from rddsa._forward.escapes import Failure
from rddsa._forward.state import State
from rddsa._forward.values import LENGTHS
from rddsa._numeric.memory import Frame, Part, Translation
from rddsa._numeric.objects import Objects
from rddsa._numeric.program import Let, Pass
from rddsa._numeric.unfolding import Unfolding
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term, by_age


class Watch(NamedTuple):
    node: int
    formals: dict[Term, Term]
    """By the term that each stands for."""


def meaning(holder: Term, part: Part) -> Term:
    """Of one of the holder's dimensions, other than its rows'."""
    if part is Part.LENGTH:
        return build.length(holder)
    return build.as_int(build.ne(holder, build.NULL)) if holder.sort == REFERENCE else holder


class Watching(Unfolding):
    def __init__(self, objects: Objects, failures: Iterable[Failure]) -> None:
        super().__init__(objects, failures)
        self.watches: dict[Any, Watch] = {}

    def observe(self, here: int, frame: Frame, node: int, state: State) -> None:
        """At each loop head of the application, its integers and the lengths of its arrays."""
        body = frame.context.body
        if node in body.loop_heads and body.is_application:
            words = self.translation(frame, state)
            values = self.live_values(frame, node, state, words)
            self.watch((frame.context, node), here, values, words.operations)

    def live_values(self, frame: Frame, node: int, state: State, words: Translation) -> dict[Term, Term]:
        values = {}
        for variable in sorted(frame.context.body.live[node] & state.values.keys(), key=by_age):
            if build.is_integer(variable):
                values[variable] = words.number(variable)
            elif variable.sort == REFERENCE and not state.values[variable].null:
                objects = state.values[variable].objects
                if objects and all(obj.cls.startswith("[") for obj in objects):
                    values[build.length(variable)] = words.values(variable)[Part.LENGTH]
        return values

    def watch(self, key: Hashable, here: int, values: dict[Term, Term], steps: Iterable[Any]) -> None:
        """The first copy of the point says which terms are watched."""
        program = self.program
        if key not in self.watches:
            formals = {term: program.dimension(term.sort, _limits_of(term)) for term in values}
            self.watches[key] = Watch(program.node(), formals)
            program.formals[self.watches[key].node] = tuple(formals.values())
        node, formals = self.watches[key]
        copies = {term: program.like(formal) for term, formal in formals.items()}
        copying = [Let(copy, values.get(term)) for term, copy in copies.items()]
        self.add(here, node, [*steps, *copying, Pass(tuple(zip(formals.values(), copies.values(), strict=True)))])


def _limits_of(term: Term) -> tuple[int, int] | None:
    return (0, 1) if term.op == "ite" else LENGTHS[:2] if term.op == "length" else None
