"""The result of the forward analysis: the rest of the run, as later steps ask about it."""

from functools import cached_property

from rddsa._analysis.calls import ForwardAnalysis
from rddsa._analysis.context import Context
from rddsa._analysis.state import State
from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import MethodRef


class ForwardResult:
    """A forward analysis and the threads that it starts from. Until `is_complete`, it has proved nothing."""

    def __init__(self, analysis: ForwardAnalysis, threads: list[Context]) -> None:
        self.analysis = analysis
        self.threads = threads
        """The contexts that start from the snapshot's heap, each on one thread."""
        self.is_complete = False
        self._states: dict[Context, dict[int, State]] = {}

    def advance(self, deadline: Deadline) -> bool:
        self.is_complete = self.analysis.solve(deadline)
        return self.is_complete

    def state(self, context: Context, node: int) -> State | None:
        """Before the statement; None if no run gets there."""
        if context not in self._states:
            states = self._states[context] = {}
            for leader in context.body.leaders:
                if self.analysis.engine.peek((context, leader)) is not None:
                    self.analysis.run_block((context, leader), states)
        return self._states[context].get(node)

    def _methods(self) -> set[Method]:
        reached = {context.body.method for context in self.analysis.contexts.all} | self.analysis.precomputed.methods
        return {method for method in reached if method and not method.owner.is_jdk}

    @cached_property
    def reached(self) -> set[MethodRef]:
        """The application methods that can still run, or that hold a lambda which can."""
        return {m.ref for method in self._methods() for m in (method, *(host for host, _ in method.owner.made_at))}

    @property
    def classes(self) -> set[str]:
        """The application classes that are loaded, or in which code can run. Those made at run time are left out."""
        initial, hierarchy = self.analysis.initial, self.analysis.program.hierarchy
        loaded = initial.snapshot.classes.keys() - initial.unseen.keys()
        names = loaded | {method.ref.owner for method in self._methods()}
        owners = (host.owner for name in names for host, _ in hierarchy.get(name).made_at)
        return {owner.name for owner in (*map(hierarchy.get, names), *owners) if not owner.is_jdk and not owner.made_at}
