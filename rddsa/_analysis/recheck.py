"""Checking that a finished forward analysis is a fixpoint, with no trust in its worklist or its dependencies.

Every block that can run is run once more. Nothing may change, and no path may end for want of a target or a value.
"""

from rddsa._analysis.calls import ForwardAnalysis


class NotAFixpoint(Exception):
    """A fault in the analysis itself. Its result proves nothing."""


def recheck(analysis: ForwardAnalysis) -> None:
    cells, notes = analysis.engine.cells(), _count_notes(analysis)
    for point in analysis.points():
        analysis.run(point)
    analysis.spread_escapes()
    for cell, value in analysis.engine.cells().items():
        if cell not in cells or cells[cell] != value:
            raise NotAFixpoint(f"{cell} is still growing")
    if notes != _count_notes(analysis):
        raise NotAFixpoint("calls, exceptions or locks are still being found")
    if analysis.dead_ends:
        raise NotAFixpoint("a call has no target, or a load no value")


def _count_notes(analysis: ForwardAnalysis) -> list[int]:
    """The sizes of all that the analysis records beside its cells. Each can only grow."""
    whole = (
        analysis.contexts.all,
        analysis.blind_spots,
        analysis.opaque,
        analysis.releases,
        analysis.irregular_locks,
        analysis.heap.published_catches,
        analysis.initial.precomputed_classes,
    )
    counts = [len(notes) for notes in whole]
    for context in analysis.contexts.all:
        by_node = (context.callees, context.raised, context.rethrown, context.caught)
        counts += [sum(map(len, notes.values())) for notes in by_node]
        counts += [len(context.escaped), len(context.writes)]
    return counts
