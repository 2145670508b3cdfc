"""A class that is not thread-safe, used from two threads with no lock, must leave a site open.

The bytecode says which classes those are: they have modelled methods that write their fields under no lock.
"""

from collections import defaultdict

from rddsa._frontend.classfile.model import SYNCHRONIZED
from rddsa._frontend.classfile.names import FieldRef, MethodRef
from rddsa._frontend.snapshot.start import state_at_start
from tests.hosting import launch_of
from tests.sequences.exploration import IMPORTS, Step
from tests.sequences.judging import Analysis, compile_beside, expression, statement

_MAX_CALLS = 6
_CANNOT_FAIL = {
    "java/util/concurrent/": "made for threads to share",
    "java/lang/String.": "it only caches its hash code",
    "java/util/ImmutableCollections$": "they only cache their views",
    **{
        f"java/util/{name}.": "an entry only stores its value"
        for name in ("HashMap$Node", "LinkedHashMap$Entry", "TreeMap$Entry")
    },
    "java/io/ByteArrayInputStream.": "it synchronises all but the storing of a mark",
    "java/io/BufferedInputStream.": "it locks all but `close`, which swaps its buffer atomically",
    "java/io/DataOutputStream.": "a race on a number garbles its bytes, in a buffer whose length is fixed",
    "java/util/Comparators$NaturalOrderComparator.": "it only caches its hash code",
    "java/util/Date.": "it writes its fields only after a deprecated setter, which has no model",
    "java/util/Hashtable$Enumerator.": "looking ahead only moves a cursor, which it reads into locals first",
    "java/util/Random.": "it synchronises all but the reset of a flag",
}


def _writes_unlocked(hierarchy, name, method):
    own = {owner.name for owner in hierarchy.superclasses(name)}
    pending, seen = [hierarchy.select(name, method)], set()
    while pending:
        method = pending.pop()
        if not method or method in seen or not method.code or method.access & SYNCHRONIZED:
            continue
        seen.add(method)
        instructions = method.code.instructions
        callees = [i.operand for i in instructions if isinstance(i.operand, MethodRef)]
        if any(i.name == "monitorenter" for i in instructions) or any(callee.name == "lock" for callee in callees):
            continue
        if any(
            i.name == "putfield" and isinstance(i.operand, FieldRef) and i.operand.owner in own for i in instructions
        ):
            return True
        for callee in callees:
            if callee.owner in own and callee.name != "<init>":
                resolved = hierarchy.resolve(callee)
                pending.append(resolved if resolved.is_static else hierarchy.select(name, resolved) or resolved)
    return False


def _is_change(run, hierarchy):
    """Where the object has a size, that must really have changed: some getters write fields in modes not in use."""
    last = run.steps[-1]
    if not last.call.has_receiver or any(isinstance(each, int) for each in last.operands[1:]):
        return False
    sizes = {
        fact.topic for fact in run.facts if fact.condition.count(f"v{last.operands[0]})") and "() ==" in fact.condition
    }
    is_exempt = f"{run.subject}.".startswith(tuple(_CANNOT_FAIL))
    return sizes != {"same"} and not is_exempt and _writes_unlocked(hierarchy, run.subject, last.call.method)


def _changes_by_class(runs, hierarchy):
    """For each class, the shortest run that changes an object of it, and calls that change one on their own."""
    changes = defaultdict(dict)
    for run in sorted(runs, key=lambda run: len(run.steps)):
        is_plain = not any("Probe" in str(each) for step in run.steps for each in step.operands)
        is_modelled = all(step.call.is_modelled for step in run.steps if step.call)
        if is_plain and is_modelled and "threw" not in run.classes and _is_change(run, hierarchy):
            changes[run.subject].setdefault(run.steps[-1].call.method.ref.name, run)
    by_class = {name: list(found.values())[:_MAX_CALLS] for name, found in changes.items()}
    return {name: (found[0], [run.steps[-1] for run in found]) for name, found in by_class.items()}


def _program(name, first, calls, threads):
    """The calls are on a line each, from the second."""
    shared = first.steps[-1].operands[0]
    set_up = " ".join(statement(first, index) for index in range(len(first.steps) - 1))
    uses = [expression(Step(step.call, (shared, *step.operands[1:]))) for step in calls]
    start = f"new Thread(() -> use(v{shared})).start();" if threads > 1 else ""
    return [
        f"abstract class {name} {{ static void use(Object v{shared}) {{",
        *(f"try {{ {use}; }} catch (Throwable e) {{ }}" for use in uses),
        f"}} static void after() throws Throwable {{ {set_up} {start} use(v{shared}); }} }}",
    ]


def unnoticed_races(runs, folder, jdk, tally):
    """Yields a sentence for each class of which a second thread opens none of the calls that are proved for one."""
    launch = launch_of("-cp", folder, "Explorer", jdk=jdk)
    subjects, lines, places = _changes_by_class(runs, launch.open_classes()), [IMPORTS + " class Races { }"], {}
    for number, (maker, calls) in enumerate(subjects.values()):
        for threads in (1, 2):
            places[number, threads] = [(len(lines) + 2 + n, "library") for n in range(len(calls))]
            lines += _program(f"R{number}x{threads}", maker, calls, threads)
    compile_beside(folder, jdk, lines)
    analysis = Analysis(launch)

    def proved(number, threads):
        wanted = places[number, threads]
        left = analysis.open_among(f"R{number}x{threads}", state_at_start([], 0), wanted)
        return {n for n, place in enumerate(wanted) if left is not None and place not in left}

    for number, (name, (_, calls)) in enumerate(subjects.items()):
        tally.update(shared_classes=1)
        together = proved(number, 2)
        if together and proved(number, 1) <= together:
            methods = ", ".join(calls[n].call.method.ref.name for n in sorted(together))
            yield f"{name} from two threads: {methods} proved"
