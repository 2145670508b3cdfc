"""Following each exception from where it begins, to find the sites whose exceptions no handler stops."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rddsa._analysis.context import Context
from rddsa._analysis.interpreter import Interpreter
from rddsa._analysis.values import RAISED, Obj, Origin, Refs
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.sites import Site, kind_of, sites_at

_Flight = tuple[Context, int, Obj]
"""An exception in flight at a node of a context. There are too many of these to make each a record."""
UNCHECKED = ("java/lang/RuntimeException", "java/lang/Error")
_WRAPPERS = (*UNCHECKED, "java/lang/reflect/InvocationTargetException", "java/util/concurrent/ExecutionException")
_CATCH_ALLS = ("java/lang/Throwable", "java/lang/Exception", "java/lang/RuntimeException")


@dataclass(frozen=True)
class Failure:
    """One way for a site to fail: at this node in this context, with one of these exceptions."""

    site: Site
    context: Context
    node: int
    exceptions: frozenset[Obj]

    @property
    def point(self) -> tuple[Context, int]:
        return self.context, self.node


def open_sites(analysis: Interpreter, count_caught: bool) -> dict[Site, list[Failure]]:
    """The sites that the forward analysis cannot prove safe, each with the ways in which it may fail."""
    return _failures(analysis, None if count_caught else _leading_to(analysis, _lost(analysis)))


def sites_behind_catch_alls(analysis: Interpreter) -> dict[Site, list[Failure]]:
    """The sites that may raise what a handler of `Exception`, `RuntimeException` or `Throwable` then stops."""
    return _failures(analysis, _leading_to(analysis, _stopped_by_catch_alls(analysis)))


def _failures(analysis: Interpreter, counted: set[_Flight] | None) -> dict[Site, list[Failure]]:
    """With None, every exception counts."""
    from_jdk = _raised_by_jdk(analysis)
    result: dict[Site, list[Failure]] = defaultdict(list)
    for context in analysis.contexts.all:
        if not context.body.is_application:
            continue
        origins = [(node, kind_of(context.body.statements[node]), found) for node, found in context.raised.items()]
        for node, callees in context.callees.items():
            origins.append((node, ir.Kind.LIBRARY, {obj for callee in callees for obj in from_jdk.get(callee, ())}))
        for node, kind, exceptions in origins:
            errors = frozenset(obj for obj in exceptions if counted is None or (context, node, obj) in counted)
            if kind and errors:
                for site in sites_at(context.body, node, kind):
                    result[site].append(Failure(site, context, node, errors))
    return result


def rethrowing_sites(analysis: Interpreter, failures: Iterable[Failure]) -> set[Site]:
    """The sites that may throw again what these failures raise.

    They are no errors of their own now. But a later snapshot may find such an exception kept in a field or a local,
    with nothing to say where it began, and then it is the second site that must stay open. The exception may
    also have been wrapped by then, as that of a static initialiser is.
    """
    exceptions = {obj for failure in failures for obj in failure.exceptions}
    if not exceptions:
        return set()
    raised = Refs(frozenset(exceptions | {Obj(Origin.ANY, name, RAISED) for name in _WRAPPERS}))
    sites: set[Site] = set()
    for context in analysis.contexts.all:
        for node, thrown in context.rethrown.items():
            if analysis.types.may_alias(Refs(frozenset(obj.base for obj in thrown)), raised):
                sites.update(_nearest_sites(context, node))
    return sites


def _nearest_sites(context: Context, node: int) -> Iterator[Site]:
    """Those of a `throw` itself, or of the application's calls that lead to one in the JDK."""
    if context.body.is_application:
        if kind := kind_of(context.body.statements[node]):
            yield from sites_at(context.body, node, kind)
        return
    pending, seen = [context], {context}
    while pending:
        for caller, at in pending.pop().callers:
            if caller.body.is_application:
                yield from sites_at(caller.body, at, ir.Kind.LIBRARY)
            elif caller not in seen:
                seen.add(caller)
                pending.append(caller)


def _jdk_contexts(analysis: Interpreter) -> list[Context]:
    return [context for context in analysis.contexts.all if not context.body.is_application]


def is_unchecked(analysis: Interpreter, exception: Obj) -> bool:
    return any(analysis.types.is_instance(exception, name) is not False for name in UNCHECKED)


def is_made_by_jdk(analysis: Interpreter, exception: Obj) -> bool:
    if exception.origin == Origin.NEW and isinstance(exception.key, tuple):
        number, _ = exception.key
        maker = analysis.contexts.all[number]
        return not maker.body.is_application and analysis.program.hierarchy.get(exception.cls).is_jdk
    return exception.origin == Origin.BORROWED


def _raised_by_jdk(analysis: Interpreter) -> dict[Context, set[Obj]]:
    """For each context of JDK code, the errors that leave it and did not begin in a callback.

    A checked exception is the environment's only if the JDK itself has made it.
    """
    result: dict[Context, set[Obj]] = defaultdict(set)
    pending: list[_Flight] = []
    for context in _jdk_contexts(analysis):
        for node, raised in context.raised.items():
            errors = (obj for obj in raised if is_unchecked(analysis, obj) or not is_made_by_jdk(analysis, obj))
            pending += [(context, node, obj) for obj in errors]
        for node, rethrown in context.rethrown.items():
            pending += [(context, node, obj.base) for obj in rethrown if is_unchecked(analysis, obj)]
    while pending:
        context, node, obj = pending.pop()
        if obj not in result[context] and (node, obj) in context.escaped:
            result[context].add(obj)
            pending += [(caller, at, obj) for caller, at in context.callers if not caller.body.is_application]
    return result


def _lost(analysis: Interpreter) -> Iterator[_Flight]:
    """The exceptions at the last place where we can follow them, if no handler of the application has stopped them."""
    contexts = analysis.contexts.all
    yield from ((context, node, obj) for context in contexts if context.is_root for node, obj in context.escaped)
    # An exception that the JDK swallows is still an error.
    for context in _jdk_contexts(analysis):
        passed_on = {obj.caught for rethrown in context.rethrown.values() for obj in rethrown}
        for handler, arrivals in context.caught.items():
            if (context.number, handler) not in passed_on:
                yield from ((context, node, obj) for node, obj in arrivals)
    # Once stored, a caught exception may come back as an unknown one, which no longer says where it began.
    if any(obj.is_unknown for context in contexts for raised in context.raised.values() for obj in raised):
        for number, handler in analysis.heap.published_catches:
            yield from ((contexts[number], node, obj) for node, obj in contexts[number].caught[handler])


def _stopped_by_catch_alls(analysis: Interpreter) -> Iterator[_Flight]:
    """A handler that only passes its exception on stops nothing. try-with-resources is compiled to such handlers."""
    for context in (context for context in analysis.contexts.all if context.body.is_application):
        for handler, arrivals in context.caught.items():
            flights = [
                (context, node, obj)
                for node, obj in arrivals
                if any((name, handler) in context.body.handlers[node] for name in _CATCH_ALLS)
            ]
            if flights and not _only_passes_on(context, handler):
                yield from flights


def _only_passes_on(context: Context, handler: int) -> bool:
    """Whether each way through the handler ends in throwing a caught exception again."""
    body, pending, seen = context.body, [handler], {handler}
    while pending:
        node = pending.pop()
        statement = body.statements[node]
        if isinstance(statement, ir.Return) or (isinstance(statement, ir.Throw) and context.raised.get(node)):
            return False
        if handler in body.exits_of(node) and node != handler:  # It has gone round a loop, into the `try` again.
            return False
        pending += [successor for successor in body.successors[node] if successor not in seen]
        seen.update(body.successors[node])
    return any(isinstance(body.statements[node], ir.Throw) for node in seen)


def _leading_to(analysis: Interpreter, ends: Iterable[_Flight]) -> set[_Flight]:
    """Works backward from where exceptions end, through calls and through handlers that throw them again."""
    pending = list(ends)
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
                number, handler = again.caught
                catcher = analysis.contexts.all[number]
                same = analysis.types.may_be_same
                yield from ((catcher, at, first) for at, first in catcher.caught[handler] if same(first, obj))

    while pending:
        flight = pending.pop()
        if flight not in found:
            found.add(flight)
            pending += sources(*flight)
    return found
