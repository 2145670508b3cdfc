"""Control flow between instructions, and which local slots the JVM is bound to keep at each of them."""

from rddsa._frontend.classfile.bytecode import Increment, Instruction, Switch
from rddsa._frontend.classfile.model import Code
from rddsa._frontend.classfile.names import ClassFormatError, slot_count
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, sort_of

SORTS = {"i": "I", "l": "J", "f": "F", "d": "D", "a": "A"}
LOADS = {f"{prefix}load": sort for prefix, sort in SORTS.items()}
STORES = {f"{prefix}store": sort for prefix, sort in SORTS.items()}
_ENDS = frozenset({"goto", "jsr", "ret", "switch", "athrow", "return", *(f"{prefix}return" for prefix in SORTS)})


def local(slot: int, sort: str) -> Term:
    return build.var(f"l{slot}", sort)


def parameter_variables(descriptors: tuple[str, ...]) -> tuple[Term, ...]:
    variables, slot = [], 0
    for descriptor in descriptors:
        variables.append(local(slot, sort_of(descriptor)))
        slot += slot_count(descriptor)
    return tuple(variables)


def slot_of(variable: Term) -> int | None:
    return int(variable.payload[1:]) if variable.payload[0] == "l" else None


def control_flow(code: Code) -> dict[int, list[int]]:
    """For each offset, where control may go next, exceptions aside. A jump's target comes before the fall-through."""
    following = [instruction.offset for instruction in code.instructions[1:]] + [-1]
    pairs = list(zip(code.instructions, following, strict=False))
    return_points = [after for instruction, after in pairs if instruction.name == "jsr"]
    flow = {
        instruction.offset: return_points if instruction.name == "ret" else _targets(instruction, after)
        for instruction, after in pairs
    }
    named = {0, *(to for targets in flow.values() for to in targets), *(handler.target for handler in code.handlers)}
    if not named <= flow.keys():
        raise ClassFormatError("control goes to an offset where no instruction begins")
    return flow


def _targets(instruction: Instruction, following: int) -> list[int]:
    name, operand = instruction.name, instruction.operand
    if isinstance(operand, Switch):
        return list(dict.fromkeys([*(target for _, target in operand.cases), operand.default]))
    jumps = [operand] if isinstance(operand, int) and name.startswith(("if", "goto", "jsr")) else []
    return jumps if name in _ENDS else [*jumps, following]


def live_slots(code: Code) -> dict[int, frozenset[tuple[int, str]]]:
    """Before each instruction, the slots that may still be loaded, with their sorts.

    Compiled frames report zero for any other slot, so only these may be believed.
    """
    flow = control_flow(code)
    live: dict[int, frozenset[tuple[int, str]]] = dict.fromkeys(flow, frozenset())
    if any(instruction.name == "jsr" for instruction in code.instructions):
        return live  # Merging all return points would call slots live that the JVM knows to be dead.
    changed = True
    while changed:
        changed = False
        for offset, name, operand, _ in reversed(code.instructions):
            now = frozenset().union(*(live[target] for target in flow[offset]))
            if isinstance(operand, Increment):
                now |= {(operand.slot, "I")}
            elif isinstance(operand, int) and name in LOADS:
                now |= {(operand, LOADS[name])}
            elif name in STORES:
                now = frozenset(entry for entry in now if entry[0] != operand)
            if _may_raise(name):
                now = now.union(*(live[h.target] for h in code.handlers if h.start <= offset < h.end))
            if now != live[offset]:
                live[offset], changed = now, True
    return live


def _may_raise(name: str) -> bool:
    prefixes = ("invoke", "get", "put", "new", "monitor", "athrow", "arraylength", "checkcast")
    return name.startswith(prefixes) or name[1:] in ("aload", "astore") or name in ("idiv", "ldiv", "irem", "lrem")
