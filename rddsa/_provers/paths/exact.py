"""Calls into the JDK for a witness, which may rest on nothing that a model merely allows.

Collections run their own bytecode on the snapshot's objects. Text goes to the JDK itself. Output is dropped.
"""

from collections.abc import Callable

from rddsa._analysis.execution.heap import is_made
from rddsa._analysis.execution.machine import Machine, Raise
from rddsa._analysis.execution.path import CONTENT, Path, Stuck, class_of
from rddsa._analysis.values import unknown
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import BOXES, OBJECT, STRING, THROWABLE, package_of, parse_signature
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.translate import translate
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.models.delegates import DELEGATES
from rddsa._libraries.models.model import is_ghost_method
from rddsa._libraries.models.strings import ACCEPTED_BOXES, conversions_in
from rddsa._provers.oracle import Oracle
from rddsa._provers.paths.constants import ConstantCalls

_OWN_CODE = frozenset(
    """AbstractCollection AbstractList AbstractMap AbstractQueue AbstractSequentialList AbstractSet ArrayDeque ArrayList
    Arrays ArraysSupport Collection Collections Comparator ConcurrentHashMap DataInputStream Deque HashMap HashSet
    Hashtable ImmutableCollections Iterable Iterator KeyValueHolder LinkedHashMap LinkedHashSet LinkedList List Map Math
    Objects Optional Preconditions PriorityQueue Properties Set Stack TreeMap TreeSet Vector""".split()  # noqa: SIM905
)
_PACKAGES = ("java/lang", "java/io", "java/util", "java/util/concurrent", "jdk/internal/util")
_OUTPUT = ("java/io/PrintStream", "java/io/PrintWriter", "java/io/OutputStream", "java/net/Socket$SocketOutputStream")
_QUIET = ("print", "println", "flush", "close", "setTcpNoDelay", "shutdownOutput", "printStackTrace")
_BOX_CLASSES = frozenset(BOXES.values())
_MAX_COPIED = 4096


def runs_own_code(owner: str) -> bool:
    return package_of(owner) in _PACKAGES and owner.rpartition("/")[2].partition("$")[0] in _OWN_CODE


class ExactCalls:
    """Says what a call into the JDK really does, where that can be had."""

    def __init__(self, machine: Machine, oracle: Oracle) -> None:
        self._machine, self._heap, self._pin = machine, machine.heap, machine.pin
        self._constants = ConstantCalls(machine, oracle)
        self._bodies: dict[Method, Body] = {}
        self._natives: dict[tuple[str, str], Callable[[list[Term], Path], Term | None]] = {
            ("java/lang/System", "arraycopy"): self._copy_span,
            ("java/util/Arrays", "copyOf"): self._copy_array,
            ("jdk/internal/util/Preconditions", "outOfBoundsCheckIndex"): self._bad_index,
            ("java/util/concurrent/ConcurrentHashMap", "tabAt"): self._bucket,
        }

    def own_code(self, method: Method) -> Body:
        if method not in self._bodies:
            self._bodies[method] = translate(method, self._machine.program.hierarchy)
        return self._bodies[method]

    def call(self, method: Method, model: Body, arguments: list[Term], path: Path) -> Body | Term | None:
        owner, name, descriptor = method.ref
        if native := self._natives.get((owner, name)):
            return native(arguments, path)
        if is_ghost_method(method.ref) and name not in ("$plain", "$release") and runs_own_code(class_of(arguments[0])):
            raise Stuck  # Its own code has kept the real fields up to date on this path, and not the ghosts.
        if name == "<init>" and self._machine.program.hierarchy.is_subtype(owner, THROWABLE):
            if not all(map(self._is_plain, arguments[1:])) and len(arguments) == 2:
                raise Stuck
            return None
        if self._is_dropped(method, arguments, path):
            return None if descriptor.endswith("V") else arguments[0]
        if (owner, name) == ("java/net/Socket", "getOutputStream"):
            return path.new(_OUTPUT[-1])
        if owner == STRING and name == "getBytes" and "String;" not in descriptor:
            return path.symbol(REFERENCE, unknown("[B", nullable=False))
        if (owner, name, descriptor) == (STRING, "<init>", "([B)V"):
            self._decode(arguments, path)
            return None
        if self._constants.is_offered(method):
            return self._text(method, model, arguments, path)
        return self.own_code(method) if runs_own_code(owner) and method.code else model

    def _text(self, method: Method, model: Body, arguments: list[Term], path: Path) -> Body | Term | None:
        owner, name, _ = method.ref
        is_spelling = name in ("valueOf", "toString", "append", "insert") and owner != "java/lang/Character"
        if owner in _BOX_CLASSES and name in ("hashCode", "compare", "compareTo"):
            return self.own_code(method)
        # A number that is only spelt out stays free: most such text is never looked at again.
        if not is_spelling and not (owner in _BOX_CLASSES and name == "valueOf"):
            arguments = [self._pin(a, path) if build.is_integer(a) else a for a in arguments]
        return self._constants.call(method, arguments, path, otherwise=model)

    def _is_plain(self, value: Term) -> bool:
        """Whether making text of it runs no application code, and cannot fail."""
        if value.sort != REFERENCE or value is build.NULL:
            return True
        name, hierarchy = class_of(value), self._machine.program.hierarchy
        is_exception = name[0] != "[" and hierarchy.is_in_jdk(name) and hierarchy.is_subtype(name, THROWABLE)
        return is_exception or name in (STRING, "java/lang/StringBuilder", *_BOX_CLASSES)

    def _is_dropped(self, method: Method, arguments: list[Term], path: Path) -> bool:
        owner, name, descriptor = method.ref
        if method.is_static or not arguments:
            return False
        this, given = arguments[0], arguments[1:]
        if (owner, name) == (THROWABLE, "printStackTrace"):
            return not given and self._is_plain(this)
        if owner == "java/net/Socket" and is_made(this):
            return name in _QUIET or (name == "setSoTimeout" and given[0].op == "const" and given[0].payload >= 0)
        if not self._leads_nowhere(this, path):
            return False
        if name in ("printf", "format") and len(given) == 2:
            return self._fits_format(given[0], given[1], path)
        is_whole_array = parse_signature(descriptor).parameters in (("[B",), ("I",)) and given[0] is not build.NULL
        return (name in _QUIET and "[" not in descriptor and all(map(self._is_plain, given))) or (
            name == "write" and is_whole_array
        )

    def _leads_nowhere(self, stream: Term, path: Path) -> bool:
        if class_of(stream) == _OUTPUT[-1]:
            return is_made(stream)
        is_live = stream.op == "object" and not is_made(stream) and class_of(stream) == _OUTPUT[0]
        return is_live and self._wraps_only_jdk(stream, path)

    def _wraps_only_jdk(self, stream: Term, path: Path) -> bool:
        hierarchy = self._machine.program.hierarchy
        if stream.op != "object" or not hierarchy.is_in_jdk(stream.payload.cls):
            return stream is build.NULL
        refs = (ref for ref in DELEGATES if hierarchy.is_subtype(stream.payload.cls, ref.owner))
        return all(self._wraps_only_jdk(self._heap.field(stream, ref, path), path) for ref in refs)

    def _fits_format(self, pattern: Term, values: Term, path: Path) -> bool:
        letters = conversions_in(path.text_of(pattern) or "%")
        if letters is None or values.op != "object":
            return False
        items = self._machine.elements(values, path)
        fits = (
            letter not in ACCEPTED_BOXES or class_of(item) in map(BOXES.get, ACCEPTED_BOXES[letter])
            for letter, item in zip(letters, items, strict=False)
        )
        return len(letters) <= len(items) and all(map(self._is_plain, items)) and all(fits)

    def _decode(self, arguments: list[Term], path: Path) -> None:
        units = self._machine.elements(arguments[1], path) if arguments[1].op == "object" else [build.const(-1)]
        if not all(unit.op == "const" and unit.payload >= 0 for unit in units):
            raise Stuck
        path.heap[arguments[0], CONTENT] = "".join(chr(unit.payload) for unit in units)

    # ---- what has no bytecode, or none that can be followed

    def _copy_span(self, arguments: list[Term], path: Path) -> None:
        source, target = arguments[0], arguments[2]
        start, position, count = (self._pin(arguments[i], path).payload for i in (1, 3, 4))
        if not source.op == target.op == "object" or count > _MAX_COPIED:
            raise Stuck
        if source.payload.cls[0] != "[" or target.payload.cls not in (source.payload.cls, f"[L{OBJECT};"):
            raise Stuck
        room = [self._pin(self._heap.length(array, path), path).payload for array in (source, target)]
        if min(start, position, count) < 0 or start + count > room[0] or position + count > room[1]:
            raise Raise(self._machine.raised("java/lang/ArrayIndexOutOfBoundsException", path))
        for offset, item in enumerate(self._machine.elements(source, path)[start : start + count]):
            self._heap.store_element(target, build.const(position + offset), item, path)

    def _copy_array(self, arguments: list[Term], path: Path) -> Term:
        source, length = arguments[0], self._pin(arguments[1], path).payload
        if source.op != "object" or len(arguments) > 2 or not 0 <= length <= _MAX_COPIED:
            raise Stuck
        copy = self._machine.new_array(source.payload.cls, self._machine.elements(source, path)[:length], path)
        self._heap.set_length(copy, build.const(length), path)
        return copy

    def _bad_index(self, arguments: list[Term], path: Path) -> Term:
        if arguments[0] is not build.NULL:
            raise Stuck
        return path.new("java/lang/IndexOutOfBoundsException")

    def _bucket(self, arguments: list[Term], path: Path) -> Term:
        return self._heap.resolved(self._heap.element(arguments[0], arguments[1], "L", path), path)
