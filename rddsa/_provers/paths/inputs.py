"""Where a witness gets its input: standard input, connections and random numbers. Output goes nowhere."""

from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

from rddsa._analysis.execution.machine import Machine
from rddsa._analysis.execution.path import Path, Stuck, refs_of
from rddsa._analysis.values import Origin, Value, unknown
from rddsa._domains.floats import FloatRange
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import FieldRef, is_reference, parse_signature, simple_name
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, Term, sort_of
from rddsa._libraries.models.delegates import DELEGATES
from rddsa._libraries.models.model import ordered

INPUT, STDIN = "input", "stdin"
OFFER = (None, "offer")
"""The key in the heap of the word that the next read is to take."""
_SYSTEM_IN = FieldRef("java/lang/System", "in", "Ljava/io/InputStream;")
_SOURCE, ENDED, _BUFFERED, _PROMISED = "source", "ended", "buffered", "promised"
_STREAMS = ("java/io/", "java/net/Socket", "java/util/Scanner", "java/lang/System$")
_WRAPPERS = ("BufferedInputStream", "DataInputStream", "InputStreamReader", "BufferedReader", "Scanner")
_RANDOM = ("java/util/Random", "java/util/concurrent/ThreadLocalRandom", "java/util/random/RandomGenerator")
PACKED = {
    "readByte": (1, "B"),
    "readShort": (2, "S"),
    "readUnsignedShort": (2, "C"),
    "readInt": (4, "I"),
    "readLong": (8, "J"),
}
_MAX_BULK, _MAX_WRAPPING = 64, 5


class Read(NamedTuple):
    """One piece of input that a path has taken."""

    source: str
    form: Literal["byte", "line", "end", "value", "bytes"]
    value: Any = None


class NeedsWord(Exception):
    """The statement is run again once for each word on offer."""


class NotInput(Exception):
    """The call reads no input that a witness could supply."""


class Inputs:
    """Runs the calls that read input, and notes on the path what each has read."""

    def __init__(self, machine: Machine) -> None:
        self._heap, self._hierarchy = machine.heap, machine.program.hierarchy

    def call(self, method: Method, arguments: list[Term], path: Path) -> Term | None:
        owner, name, descriptor = method.ref
        types = parse_signature(descriptor).parameters
        if owner in _RANDOM or (owner, name) == ("java/lang/Math", "random"):
            return self._random(method, arguments, path)
        if (owner, name) == ("java/net/ServerSocket", "accept"):
            connection = path.new("java/net/Socket")
            path.heap[None, _SOURCE] = number = path.heap.get((None, _SOURCE), 0) + 1
            path.heap[connection, _SOURCE] = f"connection {number}"
            return connection
        if method.is_static or not owner.startswith(_STREAMS):
            raise NotInput
        this = arguments[0]
        has_plain_options = all(type_ == "Ljava/nio/charset/Charset;" for type_ in types[1:])
        if name == "<init>" and simple_name(owner) in _WRAPPERS and has_plain_options:
            path.heap[this, _SOURCE] = self._source(arguments[1], path)
            if simple_name(owner) == "DataInputStream":
                path.heap[this, FieldRef("java/io/FilterInputStream", "in", _SYSTEM_IN.descriptor)] = arguments[1]
            return None
        if name == "getInputStream":
            stream = path.new("java/net/Socket$SocketInputStream")
            path.heap[stream, _SOURCE] = self._source(this, path)
            return stream
        return self._read(name, types, arguments, path)

    def _source(self, stream: Term, path: Path) -> str:
        standard = self._heap.field(None, _SYSTEM_IN, path)
        for _ in range(_MAX_WRAPPING):
            if found := path.heap.get((stream, _SOURCE)):
                return str(found)
            is_live = stream.op == "object" and stream.payload.origin == Origin.LIVE
            if not is_live or not self._hierarchy.is_in_jdk(stream.payload.cls):
                break
            if stream is standard and stream.payload.cls != "java/io/ByteArrayInputStream":
                return STDIN
            refs = [ref for ref in sorted(DELEGATES) if self._hierarchy.is_subtype(stream.payload.cls, ref.owner)]
            wrapped = [self._heap.field(stream, ref, path) for ref in refs]
            stream = next((inner for inner in wrapped if inner is not build.NULL), build.NULL)
        raise NotInput

    # ---- streams

    def _symbol(self, key: Hashable, sort: str, bound: Value, path: Path) -> Term:
        """Named by the reads so far, so that a statement that is run again gets the same one."""
        return build.symbol(INPUT, (len(path.inputs), key), sort, bound)

    def _choose(self, key: str, path: Path) -> bool:
        return self._heap.decide(build.eq(self._symbol(key, INT, Interval(0, 1), path), build.ZERO), path)

    def _has_ended(self, source: str, path: Path) -> bool:
        if (None, (source, ENDED)) not in path.heap and not self._choose("more", path):
            self._end(source, path)
        return (None, (source, ENDED)) in path.heap

    @staticmethod
    def _end(source: str, path: Path) -> None:
        path.heap[None, (source, ENDED)] = True
        path.inputs += (Read(source, "end"),)

    def _byte(self, source: str, largest: int, path: Path) -> Term:
        value = self._symbol("byte", INT, Interval(0, largest), path)
        path.inputs += (Read(source, "byte", value),)
        return value

    def _word(self, path: Path) -> str:
        if OFFER not in path.heap:
            raise NeedsWord
        return str(path.heap.pop(OFFER))

    def _read(self, name: str, types: tuple[str, ...], arguments: list[Term], path: Path) -> Term | None:
        this = arguments[0]
        if not name.startswith(("read", "next", "hasNext")):
            raise NotInput
        source, kind = self._source(this, path), simple_name(this.payload.cls)
        # A reader takes more from its stream than it hands on, so it must be the only one.
        is_text = kind.endswith(("Reader", "Scanner"))
        owner = path.heap.get((None, (source, _BUFFERED)), this if is_text else None)
        if owner is not (this if is_text else None):
            raise Stuck
        outcome: Term | None
        if is_text:
            outcome = self._read_text(name, types, source, path)
        else:
            outcome = self._read_bytes(name, types, arguments, source, path)
        path.heap[None, (source, _BUFFERED)] = owner
        return outcome

    def _read_text(self, name: str, types: tuple[str, ...], source: str, path: Path) -> Term:
        promised = path.heap.get((None, (source, _PROMISED)))
        if types or name not in ("read", "readLine", "nextLine", "hasNextLine"):
            raise Stuck
        if not promised and self._has_ended(source, path):
            if name == "nextLine":
                raise Stuck
            return {"read": build.const(-1), "readLine": build.NULL, "hasNextLine": build.ZERO}[name]
        if name == "hasNextLine":
            path.heap[None, (source, _PROMISED)] = True
            return build.ONE
        if name == "read":
            return self._byte(source, 0x7F, path)
        line = self._word(path)
        path.heap.pop((None, (source, _PROMISED)), None)
        path.inputs += (Read(source, "line", line),)
        return path.string(line)

    def _read_bytes(
        self, name: str, types: tuple[str, ...], arguments: list[Term], source: str, path: Path
    ) -> Term | None:
        if name == "read" and not types:
            return build.const(-1) if self._has_ended(source, path) else self._byte(source, 0xFF, path)
        if name in PACKED and not self._has_ended(source, path):
            return self._packed(*PACKED[name], source, path)
        if name not in ("read", "readNBytes", "readFully") or types[0] != "[B" or arguments[1].op != "object":
            raise NotInput
        array, room = arguments[1], self._heap.length(arguments[1], path)
        start, count = arguments[2:] or (build.ZERO, room)
        is_known = start.op == count.op == room.op == "const"
        if not is_known or not 0 <= start.payload < start.payload + count.payload <= room.payload:
            raise Stuck
        if self._has_ended(source, path):
            if name == "readFully":
                raise Stuck
            return build.const(-1 if name == "read" else 0)
        # A real read takes all that is there, so a short one must be the last.
        is_whole = count.payload <= _MAX_BULK and (name == "readFully" or self._choose("whole", path))
        if name == "readFully" and not is_whole:
            raise Stuck
        for offset in range(count.payload if is_whole else 1):
            byte = build.convert(self._byte(source, 0xFF, path), "B")
            self._heap.store_element(array, build.const(start.payload + offset), byte, path)
        if not is_whole:
            self._end(source, path)
        return None if name == "readFully" else count if is_whole else build.ONE

    def _packed(self, size: int, kind: str, source: str, path: Path) -> Term:
        value = build.default(sort_of(kind))
        for _ in range(size):
            byte = build.convert(self._byte(source, 0xFF, path), value.sort)
            value = build.binary("or", build.binary("shl", value, build.const(8)), byte)
        return build.convert(value, kind)

    # ---- random numbers

    def _random(self, method: Method, arguments: list[Term], path: Path) -> Term | None:
        name, (types, result) = method.ref.name, parse_signature(method.ref.descriptor)
        if name == "<init>" and not types:
            path.heap[arguments[0], _SOURCE] = "random"
            return None
        is_unseeded = method.is_static or (arguments[0], _SOURCE) in path.heap or "ThreadLocal" in method.ref.owner
        is_the_jdk_s = method.is_static or all(self._hierarchy.is_in_jdk(o.cls) for o in refs_of(arguments[0]).objects)
        if not is_unseeded or not is_the_jdk_s or not name.startswith(("next", "random")) or name == "nextGaussian":
            raise NotInput
        label, given = f"{'Math' if method.is_static else 'Random'}.{name}", arguments[1:]
        if name == "nextBytes":
            self._fill(given[0], label, path)
            return None
        if is_reference(result) or (given and types not in (("I",), ("I", "I"))):
            raise NotInput
        fraction = FloatRange(0.0, 1 - 2.0 ** (-24 if result == "F" else -53))
        value = self._symbol("value", sort_of(result), fraction if result in "FD" else unknown(result), path)
        if given:
            origin, bound = given if len(given) == 2 else (build.ZERO, given[0])
            if not self._heap.decide(build.lt(origin, bound), path):
                raise NotInput
            path.conditions[build.all_of([ordered(origin, value), build.lt(value, bound)])] = None
        path.inputs += (Read(label, "value", value),)
        return value

    def _fill(self, array: Term, label: str, path: Path) -> None:
        if array.op != "object":
            raise Stuck
        if OFFER not in path.heap:
            raise NeedsWord
        size = build.const(len(path.heap[OFFER]))
        if not self._heap.decide(build.eq(self._heap.length(array, path), size), path):
            raise Stuck
        word = self._word(path)
        self._heap.set_length(array, size, path)
        for index, character in enumerate(word):
            self._heap.store_element(array, build.const(index), build.const(ord(character)), path)
        path.inputs += (Read(label, "bytes", word),)
