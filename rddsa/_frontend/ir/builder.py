"""Assembling a body one statement at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from rddsa._frontend.ir.body import Body, Handlers
from rddsa._frontend.ir.statements import RAISING, Assign, Assume, Havoc, Load, Return, Skip, Statement, Throw
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, sort_of


class Builder:
    """Appends statements to a body, and joins each to the open ends before it."""

    def __init__(self, name: str, parameters: tuple[Term, ...]) -> None:
        self.body = Body(name, parameters, [], [], [], [])
        self.ends: list[int] = []
        """The nodes that the next statement follows."""
        self.offset = 0
        self.handlers: Handlers = ()
        self.emit(Skip())

    def reenter(self, body: Body) -> None:
        """Goes on in a copy of `body`, from a new entry."""
        self.body = replace(
            body,
            parameters=(),
            statements=list(body.statements),
            successors=list(body.successors),
            handlers=list(body.handlers),
            offsets=list(body.offsets),
            entry=len(body.statements),
        )
        self.ends = []
        self.emit(Skip())

    def emit(self, statement: Statement) -> int:
        body = self.body
        node = len(body.statements)
        body.statements.append(statement)
        body.successors.append([])
        body.handlers.append(self.handlers if isinstance(statement, RAISING) else ())
        body.offsets.append(self.offset)
        self.goto(node)
        self.ends = [] if isinstance(statement, Return | Throw) else [node]
        return node

    def goto(self, *nodes: int) -> None:
        for end in self.ends:
            self.body.successors[end] += nodes
        self.ends = []

    def temporary(self, sort: str) -> Term:
        """A variable for the next statement to define."""
        return build.var(f"t{len(self.body.statements)}", sort)

    def copy(self, value: Term) -> Term:
        target = self.temporary(value.sort)
        self.emit(Assign(target, value))
        return target

    def load(self, place: Term) -> Term:
        target = self.temporary(place.sort)
        self.emit(Load(target, place))
        return target

    def havoc(self, descriptor: str, nullable: bool = True, label: str = "?") -> Term:
        target = self.temporary(sort_of(descriptor))
        self.emit(Havoc(target, descriptor, nullable, label))
        return target

    def assume(self, condition: Term) -> None:
        self.emit(Assume(condition))

    @contextmanager
    def when(self, condition: Term | None = None) -> Iterator[None]:
        """What is built inside runs if the condition holds; without one, it may or may not run."""
        fork = self.emit(Skip())
        self.emit(Assume(condition) if condition else Skip())
        yield
        taken, self.ends = self.ends, [fork]
        self.emit(Assume(build.not_(condition)) if condition else Skip())
        self.ends += taken

    @contextmanager
    def repeatedly(self) -> Iterator[None]:
        """What is built inside runs any number of times, perhaps never."""
        head = self.emit(Skip())
        yield
        self.goto(head)
        self.ends = [head]
