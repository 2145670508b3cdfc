"""Following each exception from where it begins, to find the sites whose exceptions no handler stops."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rddsa._forward.context import Context
from rddsa._forward.interpreter import Interpreter
from rddsa._forward.values import Obj
from rddsa._ir import statements as ir
from rddsa._ir.sites import Site, kind_of, sites_at

_Flight = tuple[Context, int, Obj]
_UNCHECKED = ("java/lang/RuntimeException", "java/lang/Error")


class Failure(NamedTuple):
    """One way for a site to fail: at this node in this context, with one of these exceptions."""

    context: Context
    node: int
    exceptions: frozenset[Obj]


def open_sites(analysis: Interpreter, count_caught: bool) -> dict[Site, list[Failure]]:
    contexts = analysis.contexts.all
    uncaught = None if count_caught else _uncaught(analysis)
    from_jdk = _raised_by_jdk(analysis)
    result: dict[Site, list[Failure]] = defaultdict(list)
    for context in (context for context in contexts if context.body.is_application):
        origins = [(node, kind_of(context.body.statements[node]), found) for node, found in context.raised.items()]
        for node, callees in context.callees.items():
            origins.append((node, ir.Kind.LIBRARY, {obj for callee in callees for obj in from_jdk.get(callee, ())}))
        for node, kind, exceptions in origins:
            errors = frozenset(obj for obj in exceptions if uncaught is None or (context, node, obj) in uncaught)
            for site in sites_at(context.body, node, kind) if kind and errors else ():
                result[site].append(Failure(context, node, errors))
    return result


def _raised_by_jdk(analysis: Interpreter) -> dict[Context, set[Obj]]:
    """For each context of JDK code, the unchecked exceptions that leave it and did not begin in a callback."""
    result: dict[Context, set[Obj]] = defaultdict(set)
    pending = [
        (context, node, obj)
        for context in analysis.contexts.all
        if not context.body.is_application
        for node, raised in (*context.raised.items(), *context.rethrown.items())
        for obj in (obj.base for obj in raised)
        if any(analysis.types.is_instance(obj, name) is not False for name in _UNCHECKED)
    ]
    while pending:
        context, node, obj = pending.pop()
        if obj not in result[context] and (node, obj) in context.escaped:
            result[context].add(obj)
            pending += [(caller, at, obj) for caller, at in context.callers if not caller.body.is_application]
    return result


def _uncaught(analysis: Interpreter) -> set[_Flight]:
    """Works backward from where exceptions are lost, through calls and through handlers that throw them again."""
    contexts = analysis.contexts.all
    pending = [(context, node, obj) for context in contexts if context.is_root for node, obj in context.escaped]
    # Only a handler of the application's own makes an exception no error.
    for context in (context for context in contexts if not context.body.is_application):
        passed_on = {obj.caught for rethrown in context.rethrown.values() for obj in rethrown}
        for handler, arrivals in context.caught.items():
            is_swallowed = (context.number, handler) not in passed_on
            pending += [(context, node, obj) for node, obj in arrivals if is_swallowed]
    # Once stored, a caught exception may come back as an unknown one, which no longer says where it began.
    if any(obj.is_unknown for context in contexts for raised in context.raised.values() for obj in raised):
        for number, handler in analysis.heap.published_catches:
            pending += [(contexts[number], node, obj) for node, obj in contexts[number].caught[handler]]
    leaving: dict[Context, dict[Obj, list[int]]] = {}
    found: set[_Flight] = set()

    def sources(context: Context, node: int, obj: Obj) -> Iterator[_Flight]:
        for callee in context.callees.get(node, ()):
            if callee not in leaving:
                leaving[callee] = defaultdict(list)
                for at, escaped in callee.escaped:
                    leaving[callee][escaped].append(at)
            yield from ((callee, at, obj) for at in leaving[callee].get(obj, ()))
        for again in context.rethrown.get(node, ()):
            if again.caught and again.base == obj:
                catcher, handler = contexts[again.caught[0]], again.caught[1]
                same = analysis.types.may_be_same
                yield from ((catcher, at, first) for at, first in catcher.caught[handler] if same(first, obj))

    while pending:
        flight = pending.pop()
        if flight not in found:
            found.add(flight)
            pending += sources(*flight)
    return found
