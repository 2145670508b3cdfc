"""The result of the forward analysis: the rest of the run, as later steps ask about it."""

from collections.abc import Callable
from functools import cached_property

from rddsa._classfile.model import Method
from rddsa._forward.calls import ForwardAnalysis
from rddsa._forward.context import Context
from rddsa._forward.initial import InitialHeap
from rddsa._forward.program import Program
from rddsa._forward.state import State
from rddsa._forward.threads import Entry, ThreadReader
from rddsa._forward.types import Types
from rddsa._forward.values import unknown
from rddsa._ir.sites import describe_place, source_places


class Future:
    """Check `is_complete` first: an analysis that was cut short has proved nothing."""

    def __init__(self, analysis: ForwardAnalysis, threads: list[Context], may_go_on: Callable[[], bool]) -> None:
        self.analysis = analysis
        self.threads = threads
        """The contexts that start from the snapshot's heap, each on one thread."""
        self.is_complete = analysis.solve(may_go_on)
        self.unreadable_threads: list[str] = []
        self._states: dict[Context, dict[int, State]] = {}

    @staticmethod
    def of_snapshot(
        program: Program,
        types: Types,
        initial: InitialHeap,
        entry: Entry,
        at_launch: bool,
        may_go_on: Callable[[], bool],
    ) -> "Future":
        analysis = ForwardAnalysis(program, types, initial)
        roots = ThreadReader(program, initial, entry, at_launch).read()
        future = Future(analysis, [analysis.start(body, []) for body in roots.bodies], may_go_on)
        future.unreadable_threads = roots.blind_spots
        return future

    @staticmethod
    def of_method(
        program: Program, types: Types, initial: InitialHeap, method: Method, may_go_on: Callable[[], bool]
    ) -> "Future":
        """One method, called with anything, among code that may do anything. What this proves needs no snapshot."""
        analysis = ForwardAnalysis(program, types, initial, hostile=True)
        arguments = [unknown(p, nullable=method.is_static or i > 0) for i, p in enumerate(method.parameters)]
        analysis.start(program.body(method), arguments).is_spawned = True
        return Future(analysis, [], may_go_on)

    def state(self, context: Context, node: int) -> State | None:
        """Before the statement; None if no run gets there."""
        if context not in self._states:
            states = self._states[context] = {}
            for leader in context.body.leaders:
                if self.analysis.engine.peek((context, leader)) is not None:
                    self.analysis.run_block((context, leader), states)
        return self._states[context].get(node)

    @cached_property
    def methods(self) -> set[Method]:
        """The application methods that can still run."""
        reached = {context.body.method for context in self.analysis.contexts.all} | self.analysis.presets.methods
        return {method for method in reached if method and not method.owner.is_jdk}

    @cached_property
    def blind_spots(self) -> list[str]:
        spots = {_with_place(reason, *point) for point, reason in self.analysis.blind.items()}
        return sorted(spots.union(self.unreadable_threads))

    @cached_property
    def opaque_calls(self) -> list[str]:
        """Where JDK code of unknown behaviour runs."""
        opaque = self.analysis.opaque.items()
        return sorted({_with_place(reason, *at) for point, reason in opaque for at in point[0].callers or [point]})


def _with_place(reason: str, context: Context, node: int) -> str:
    while not context.body.is_application and context.callers:
        context, node = next(iter(context.callers))
    if not context.body.is_application:
        return reason
    method, offset = source_places(context.body, node)[0]
    line = method.line_at(offset)
    return f"{describe_place(method.ref, method.owner.source_file, line)}: {reason}"
