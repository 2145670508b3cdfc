"""Confirming an input that another prover proposes, by running the exact path machine on those very bytes."""

from rddsa._analysis.escapes import Failure
from rddsa._analysis.execution.machine import Machine
from rddsa._analysis.execution.path import Path, Stuck
from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._provers.paths.inputs import ENDED, PACKED, Inputs, Read
from rddsa._provers.paths.witness import WitnessSearch
from rddsa._provers.prover import Outcome, Problem

_SIZES = {"read": 1, "readUnsignedByte": 1, "readBoolean": 1} | {name: size for name, (size, _) in PACKED.items()}


def bytes_read_by(method: Method) -> int:
    """How many bytes of a stream make up the method's result. 0 if it is not such a method."""
    is_read = method.ref.owner.startswith("java/io/") and method.ref.descriptor.startswith("()")
    return _SIZES.get(method.ref.name, 0) if is_read else 0


def encoded(method: Method, result: int) -> bytes:
    """The input from which the method makes this result."""
    if method.ref.name == "read" and result < 0:
        return b""
    size = bytes_read_by(method)
    return (result % (1 << 8 * size)).to_bytes(size, "big")


def confirm(problem: Problem, failure: Failure, data: bytes, deadline: Deadline) -> Outcome | None:
    """The witness, if the program really fails at the site when it reads these bytes."""
    return _Confirmation(problem, data).decide([failure], deadline).get(failure)


class _Confirmation(WitnessSearch):
    def __init__(self, problem: Problem, data: bytes) -> None:
        super().__init__(problem)
        self._inputs = _GivenInputs(self, data)


class _GivenInputs(Inputs):
    """Hands out the bytes in order, from whichever stream is read, and then the end of input."""

    def __init__(self, machine: Machine, data: bytes) -> None:
        super().__init__(machine)
        self._data = data

    def _next(self, path: Path) -> int | None:
        position = sum(1 for read in path.inputs if read.form == "byte")
        return self._data[position] if position < len(self._data) else None

    def _has_ended(self, source: str, path: Path) -> bool:
        if (None, (source, ENDED)) not in path.heap and self._next(path) is None:
            self._end(source, path)
        return (None, (source, ENDED)) in path.heap

    def _byte(self, source: str, largest: int, path: Path) -> Term:
        byte = self._next(path)
        if byte is None or byte > largest:
            raise Stuck
        path.inputs += (Read(source, "byte", build.const(byte)),)
        return build.const(byte)

    def _word(self, path: Path) -> str:
        raise Stuck
