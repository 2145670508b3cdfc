"""Error sites: the places in application code that the verdict is about."""

from collections.abc import Iterator
from typing import NamedTuple

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import MethodRef, java_name
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.statements import Call, Check, Kind, Statement, Throw


class Site(NamedTuple):
    """An instruction of the application, and one kind of error that it may raise."""

    method: MethodRef
    offset: int
    kind: Kind
    file: str | None
    line: int | None

    def position(self) -> tuple[MethodRef, int, Kind]:
        """A key to sort by."""
        return self.method, self.offset, self.kind


def source_places(body: Body, node: int) -> tuple[tuple[Method, int], ...]:
    """The code of a lambda's class counts as being where the lambda is written."""
    assert body.method is not None
    return body.method.owner.made_at or ((body.method, body.offsets[node]),)


def sites_at(body: Body, node: int, kind: Kind) -> Iterator[Site]:
    for method, offset in source_places(body, node):
        yield Site(method.ref, offset, kind, method.owner.source_file, method.line_at(offset))


def kind_of(statement: Statement) -> Kind | None:
    match statement:
        case Check() | Throw():
            return statement.kind
        case Call(callee=Method() as callee) if callee.owner.is_jdk:
            return Kind.LIBRARY
    return None


def sites_in(body: Body) -> Iterator[Site]:
    for node, statement in enumerate(body.statements):
        if kind := kind_of(statement):
            yield from sites_at(body, node, kind)


def describe_place(method: MethodRef, file: str | None, line: int | None) -> str:
    """In the form of a stack trace's line."""
    where = "Unknown Source" if file is None else file if line is None else f"{file}:{line}"
    return f"{java_name(method.owner)}.{method.name}({where})"
