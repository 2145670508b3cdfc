"""Making a numeric program small. Each step keeps every run, and can only add more."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

import networkx as nx

from rddsa._domains.fixpoint import closure
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, by_age
from rddsa._provers.numeric.program import START, Edge, Let, Operation, Pass, Program, Recall, Test, mentioned

_MAX_COPIES = 4
_Known = frozenset[tuple[Term, Term]]


def simplified(program: Program, wanted: Collection[int]) -> Program:
    """Keeps what bears on the wanted nodes."""
    program = _merged(_without_dead(leading_to(program, wanted)), wanted)
    if program.flags:
        program = _merged(_without_dead(leading_to(_threaded(program, wanted), wanted)), wanted)
    return _without_dead(program)


def sliced(program: Program, failure: int) -> Program:
    """Keeps only the dimensions that are tied, however loosely, to the last tests before the failure."""
    program = leading_to(program, [failure])
    ties: nx.utils.UnionFind[Term] = nx.utils.UnionFind()
    for edge in program.edges:
        for operation in edge.operations:
            if not isinstance(operation, Pass):
                ties.union(*mentioned(operation))
            if isinstance(operation, Pass | Recall):
                for formal, actual in operation.binding:
                    ties.union(formal, actual)
    # What a loop changes may move together although no statement says so.
    for component in nx.strongly_connected_components(program.graph):
        inside = (edge for node in component for edge in program.leaving[node] if edge.target in component)
        steps = [op for edge in inside for op in edge.operations if isinstance(op, Let) and op.value and op.value.args]
        ties.union(*(step.dimension for step in steps))
    seeds = {ties[dimension] for dimension in _last_tested(program, failure)}
    kept = {dimension for dimension in program.limits if ties[dimension] in seeds}

    def part(operation: Operation) -> Iterator[Operation]:
        if isinstance(operation, Pass | Recall):
            yield operation._replace(binding=tuple(pair for pair in operation.binding if pair[0] in kept))
        elif mentioned(operation) <= kept:
            yield operation

    edges = [e._replace(operations=tuple(p for op in e.operations for p in part(op))) for e in program.edges]
    program = program.with_edges(edges)
    program.formals = {node: tuple(filter(kept.__contains__, formals)) for node, formals in program.formals.items()}
    return _without_dead(_merged(_without_dead(program), [failure]))


def _last_tested(program: Program, failure: int) -> Iterator[Term]:
    def earlier(node: int) -> Iterator[int]:
        return (e.source for e in program.arriving[node] if not e.tests or len(program.arriving[e.source]) == 1)

    edges = (edge for node in closure([failure], earlier) for edge in program.arriving[node])
    return (dimension for edge in edges for test in edge.tests for dimension in test.leaves)


def leading_to(program: Program, wanted: Collection[int]) -> Program:
    needed = closure(wanted, lambda node: (n for edge in program.arriving[node] for n in (edge.source, *edge.recalled)))
    return program.with_edges([edge for edge in program.edges if edge.target in needed and edge.source in program.rank])


def _live_before(operations: Iterable[Operation], live: set[Term], kept: list[Operation]) -> set[Term]:
    """`operations` come last first, and `kept` gets those that matter in the same order."""
    for operation in operations:
        match operation:
            case Let(dimension, value):
                if dimension not in live:
                    continue
                live = live - {dimension} | (value.leaves if value else set())
            case Test(condition, is_fact):
                if is_fact and live.isdisjoint(condition.leaves):
                    continue
                live = live | condition.leaves
            case Pass(binding):
                live = {actual for _, actual in binding}
            case _:
                live = live | {actual for _, actual in operation.binding}
        kept.append(operation)
    return live


def _without_dead(program: Program) -> Program:
    live: dict[int, set[Term]] = defaultdict(set, {node: set(formals) for node, formals in program.formals.items()})
    pending = dict.fromkeys(program.rank)
    while pending:
        node, _ = pending.popitem()
        for edge in program.arriving[node]:
            before = _live_before(reversed(edge.operations), live[node], [])
            if not before <= live[edge.source]:
                live[edge.source] |= before
                pending[edge.source] = None
    edges = []
    for edge in program.edges:
        kept: list[Operation] = []
        _live_before(reversed(edge.operations), live[edge.target], kept)
        edges.append(edge._replace(operations=tuple(reversed(kept))))
    result = program.with_edges(edges)
    result.live = {node: frozenset(live[node]) for node in program.graph}
    return result


def _merged(program: Program, wanted: Collection[int]) -> Program:
    """Removes the nodes that control only passes through, and edges that say the same."""
    fixed = {START, *wanted, *program.formals}
    leaving: dict[int, dict[Edge, None]] = defaultdict(dict)
    arriving: dict[int, dict[Edge, None]] = defaultdict(dict)

    def add(edge: Edge) -> None:
        if edge.source != edge.target or not all(isinstance(op, Test) for op in edge.operations):
            leaving[edge.source][edge] = arriving[edge.target][edge] = None

    for edge in program.edges:
        add(edge)
    pending = [node for node in reversed(program.rank) if node not in fixed]
    while pending:
        node = pending.pop()
        ins, outs = list(arriving[node]), list(leaving[node])
        if node in fixed or not ins or any(edge.source == node for edge in ins):
            continue
        is_passage = len(outs) == 1 and (len(ins) == 1 or not outs[0].operations)
        if is_passage or (len(ins) == 1 and not ins[0].operations):
            for edge in ins + outs:
                del leaving[edge.source][edge], arriving[edge.target][edge]
            for first in ins:
                for second in outs:
                    add(Edge(first.source, second.target, first.operations + second.operations))
            pending += [edge.source for edge in ins] + [edge.target for edge in outs]
    return program.with_edges([edge for edges in leaving.values() for edge in edges])


def _threaded(program: Program, wanted: Collection[int]) -> Program:
    """Keeps paths apart while they differ in a flag, so that `a && b` or `isEmpty()` still tells what it tested."""
    heads = {*wanted, *(edge.target for edge in program.edges if program.is_widened(edge))}
    result = program.with_edges([])
    copies: dict[tuple[int, _Known], int] = {(START, frozenset()): START}
    counts: Counter[int] = Counter()
    pending = list(copies)
    while pending:
        node, known = pending.pop()
        for edge in program.leaving[node]:
            values = dict(known)
            operations = _with_constants(edge.operations, values, program.flags)
            if operations is None:
                continue
            is_apart = edge.target not in heads and counts[edge.target] < _MAX_COPIES
            live = sorted(values.keys() & program.live[edge.target], key=by_age) if is_apart else ()
            key = edge.target, frozenset((flag, values[flag]) for flag in live)
            if key not in copies:
                copies[key] = result.node() if live else edge.target
                counts[edge.target] += 1
                pending.append(key)
            result.edges.append(Edge(copies[node, known], copies[key], operations))
    return result


def _with_constants(
    operations: tuple[Operation, ...], values: dict[Term, Term], flags: set[Term]
) -> tuple[Operation, ...] | None:
    result: list[Operation] = []
    for operation in operations:
        if isinstance(operation, Test):
            operation = operation._replace(condition=build.substitute(operation.condition, values))
            if operation.condition is build.FALSE:
                return None
            if operation.condition is build.TRUE:
                continue
        elif isinstance(operation, Let):
            operation = operation._replace(value=operation.value and build.substitute(operation.value, values))
            values.pop(operation.dimension, None)
            if operation.value and operation.value.op == "const" and operation.dimension in flags:
                values[operation.dimension] = operation.value
        result.append(operation)
    return tuple(result)
