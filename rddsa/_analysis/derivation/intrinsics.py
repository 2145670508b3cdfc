"""Summaries of the few JDK methods that are native, or whose bytecode says too little to ranges."""

from collections.abc import Callable
from itertools import pairwise

from rddsa._analysis.derivation.values import (
    LIBRARY,
    NEW,
    ORDINAL,
    Failure,
    Gap,
    Null,
    Ref,
    Summary,
    Value,
    any_value,
    as_number,
    as_ref,
    entry_variable,
    exactly,
)
from rddsa._analysis.values import LENGTHS
from rddsa._domains import interval
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import STRING, class_name, is_reference, parse_signature
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term, sort_of
from rddsa._libraries.models.model import NULL_POINTER, OUT_OF_BOUNDS, RUNTIME
from rddsa._libraries.models.table import signature_of

ARITHMETIC = "java/lang/ArithmeticException"
_BAD_INDEX = "java/lang/ArrayIndexOutOfBoundsException"
_BAD_TEXT_INDEX = "java/lang/StringIndexOutOfBoundsException"
_PRIMITIVES = ("boolean", "char", "int", "long", "float", "double")


class Call:
    """A summary in the making. It begins as that of a call which returns anything but null, and does nothing."""

    def __init__(self, hierarchy: Hierarchy, method: Method, arguments: tuple[Value, ...]) -> None:
        self.method, self.arguments = method, arguments
        self.terms = [entry_variable(position, sort_of(each)) for position, each in enumerate(method.parameters)]
        self.descriptor = parse_signature(method.ref.descriptor).result
        result = None if self.descriptor == "V" else any_value(hierarchy, self.descriptor, Null.NEVER)
        self.summary = Summary(arguments, result)
        self.is_left_to_bytecode = False

    def fails(self, exception: str, *conditions: Term, is_internal: bool = False) -> None:
        self.summary.add(Failure(exception, frozenset(conditions), is_internal))

    def requires_order(self, exception: str, *bounds: Term, is_internal: bool = False) -> None:
        """It fails unless `a <= b <= c …`."""
        for lower, upper in pairwise(bounds):
            self.fails(exception, build.lt(upper, lower), is_internal=is_internal)

    def dereferences_all(self) -> None:
        for term, value in zip(self.terms, self.arguments, strict=True):
            if isinstance(value, Ref) and value.null is not Null.NEVER:
                self.fails(NULL_POINTER, build.eq(term, build.NULL), is_internal=value.null is Null.INTERNAL)


Intrinsic = Callable[[Call], object]


class Intrinsics:
    """As in a `Table`, signatures are separated by spaces, and `name(*)` stands for every overload."""

    def __init__(self) -> None:
        self._rows: dict[str, Intrinsic] = {}

    def add(self, owner: str, signatures: str) -> Callable[[Intrinsic], Intrinsic]:
        def register(intrinsic: Intrinsic) -> Intrinsic:
            self._rows |= {f"{owner}.{signature}": intrinsic for signature in signatures.split()}
            return intrinsic

        return register

    def find(self, method: Method) -> Intrinsic | None:
        owner, name, _ = method.ref
        return self._rows.get(f"{owner}.{signature_of(method)}") or self._rows.get(f"{owner}.{name}(*)")


_TABLE = Intrinsics()
_for = _TABLE.add


def _total(call: Call) -> None:
    """It cannot fail, not even on null."""


def intrinsic_of(method: Method) -> Intrinsic | None:
    ref = method.ref
    parameters, result = parse_signature(ref.descriptor)
    is_on_floats = result in "FD" and all(each in "FD" for each in parameters)
    if ref.owner in ("java/lang/Math", "java/lang/StrictMath") and is_on_floats and ref.name not in ("clamp", "random"):
        return _total
    if ref.name == "<init>" and ref.owner.startswith("java/lang/") and ref.owner.endswith(("Exception", "Error")):
        is_plain = all(not is_reference(each) or class_name(each) == STRING for each in parameters)
        has_cause = len(parameters) == 2 and parameters[1] == "Ljava/lang/Throwable;"
        return _total if is_plain else _link_cause if has_cause else None
    if ref.owner.startswith("java/lang/CharacterData") and ref.name != "toUpperCaseCharArray":
        return _total
    return _TABLE.find(method)


# ---- objects and arrays

_for("java/lang/Object", "<init>() getClass() hashCode()")(_total)
_for("java/lang/Class", "getName()")(_total)
_for("java/lang/System", "currentTimeMillis() nanoTime() identityHashCode(*)")(_total)


@_for("java/lang/Throwable", "initCause(*)")
def _link_cause(call: Call) -> None:
    if not as_ref(call.arguments[0]).is_new or not as_ref(call.arguments[-1]).is_new:
        raise Gap("it links an exception that it has not made")
    if call.summary.result:
        call.fails(RUNTIME, is_internal=True)
        call.summary.result = call.arguments[0]


@_for("java/lang/Enum", "compareTo(Enum)")
def _compare_constants(call: Call) -> None:
    first, second = map(as_ref, call.arguments)
    call.dereferences_all()
    if not first.is_exact or not second.is_exact or len(first.classes | second.classes) > 1:
        call.fails("java/lang/ClassCastException")
    mine, theirs = first.field(ORDINAL), second.field(ORDINAL)
    if isinstance(mine, Interval) and isinstance(theirs, Interval):
        call.summary.result = interval.binary("sub", "I", mine, theirs)


@_for("java/lang/Object", "clone()")
def _clone(call: Call) -> None:
    original = as_ref(call.arguments[0])
    if not all(name[0] == "[" for name in original.classes):
        raise Gap("it clones an object")
    call.summary.result = original._replace(sources=frozenset({NEW}))


@_for("java/lang/System", "arraycopy(*)")
def _copy_elements(call: Call) -> None:
    source, target = as_ref(call.arguments[0]), as_ref(call.arguments[2])
    is_internal = not source.is_given and not target.is_given
    call.dereferences_all()
    count = call.terms[4]
    call.fails(_BAD_INDEX, build.lt(count, build.ZERO), is_internal=is_internal)
    for array, start in (call.terms[:2], call.terms[2:4]):
        room = build.binary("sub", build.length(array), start)
        call.fails(_BAD_INDEX, build.lt(start, build.ZERO), is_internal=is_internal)
        call.fails(_BAD_INDEX, build.lt(room, count), is_internal=is_internal)
    classes = source.classes | target.classes
    is_of_numbers = len(classes) == 1 and len(min(classes)) == 2 and min(classes)[0] == "["
    if not is_of_numbers:
        if not is_internal:
            raise Gap("it copies the elements of an array of objects")
        call.fails("java/lang/ArrayStoreException", is_internal=True)
    call.summary.write_array(target)


@_for("java/util/Arrays", "copyOf(Object[],int)")
def _copy_references(call: Call) -> None:
    original = as_ref(call.arguments[0])
    if original.is_given:
        raise Gap("it copies the elements of an array of objects")
    call.dereferences_all()
    call.fails("java/lang/NegativeArraySizeException", build.lt(call.terms[1], build.ZERO), is_internal=True)
    call.summary.result = Ref(original.classes, original.is_exact, Null.NEVER, frozenset({NEW}))


@_for("jdk/internal/util/Preconditions", "outOfBoundsCheckIndex(*) outOfBoundsCheckFromToIndex(*)")
@_for("jdk/internal/util/Preconditions", "outOfBoundsCheckFromIndexSize(*)")
def _out_of_bounds(call: Call) -> None:
    """The first argument makes the exception. The usual ones make an `IndexOutOfBoundsException`, as null does."""
    maker = as_ref(call.arguments[0])
    is_usual = maker.classes <= {USUAL_FORMATTER}
    call.summary.result = exactly(OUT_OF_BOUNDS if is_usual else RUNTIME, NEW)._replace(is_exact=False)


USUAL_FORMATTER = "jdk/internal/util/Preconditions"
"""In place of the class of `Preconditions.IOOBE_FORMATTER` and its like, which are made by a lambda."""

# ---- numbers

_for("java/lang/Float", "floatToRawIntBits(*) intBitsToFloat(*) toString(float)")(_total)
_for("java/lang/Double", "doubleToRawLongBits(*) longBitsToDouble(*) toString(double)")(_total)
for _box, _type in (("java/lang/Integer", "int"), ("java/lang/Long", "long")):
    _for(_box, f"toString({_type}) toString({_type},int) toHexString(*) toBinaryString(*) toOctalString(*)")(_total)
for _box in ("Byte", "Short", "Integer", "Long", "Character"):
    _for(f"java/lang/{_box}", "valueOf(byte) valueOf(short) valueOf(int) valueOf(long) valueOf(char)")(_total)
for _checksum in ("java/util/zip/CRC32", "java/util/zip/Adler32"):
    _for(_checksum, "update(int,int) updateBytes(int,byte[],int,int)")(_total)  # Their callers check the range.


@_for("java/lang/Integer", "parseInt(String) parseInt(String,int)")
@_for("java/lang/Long", "parseLong(String) parseLong(String,int)")
def _parse_integer(call: Call) -> None:
    call.fails("java/lang/NumberFormatException")


@_for("java/lang/Float", "parseFloat(String)")
@_for("java/lang/Double", "parseDouble(String)")
def _parse_float(call: Call) -> None:
    call.dereferences_all()
    call.fails("java/lang/NumberFormatException")


@_for("java/lang/Math", "addExact(*) subtractExact(*) multiplyExact(*)")
def _exact(call: Call) -> None:
    a, b = map(as_number, call.arguments)
    operation = {"a": int.__add__, "s": int.__sub__, "m": int.__mul__}[call.method.ref.name[0]]
    corners = [operation(x, y) for x in (a.low, a.high) for y in (b.low, b.high)]
    _return_within(call, min(corners), max(corners))


@_for("java/lang/Math", "toIntExact(long)")
def _to_int(call: Call) -> None:
    value = as_number(call.arguments[0])
    _return_within(call, value.low, value.high)


def _return_within(call: Call, low: int, high: int) -> None:
    smallest, largest = RANGES[call.descriptor]
    if low < smallest or high > largest:
        call.fails(ARITHMETIC)
    call.summary.result = Interval.full(call.descriptor).between(low, high) or call.summary.result


@_for("java/lang/Math", "floorDiv(*) floorMod(*)")
def _floor(call: Call) -> None:
    a, b = map(as_number, call.arguments)
    divisor = call.terms[1]
    call.fails(ARITHMETIC, build.eq(divisor, build.const(0, divisor.sort)))
    if b.low <= 0:
        return
    corners = [x // y for x in (a.low, a.high) for y in (b.low, b.high)]
    if call.method.ref.name == "floorDiv":
        call.summary.result = Interval(min(corners), max(corners))
    elif b.constant and min(corners) == max(corners):
        call.summary.result = Interval(a.low % b.low, a.high % b.low)
    else:
        call.summary.result = Interval(0, b.high - 1)


# ---- text

_for(STRING, f"equals(Object) hashCode() {' '.join(f'valueOf({each})' for each in _PRIMITIVES)}")(_total)
_for(STRING, "equalsIgnoreCase(String) trim() strip() isBlank() replace(char,char)")(_total)
_for(STRING, "concat(String) compareTo(String) startsWith(*) endsWith(String) <init>(char[])")(Call.dereferences_all)


@_for(STRING, "indexOf(int) indexOf(int,int) indexOf(String) indexOf(String,int) lastIndexOf(*)")
def _index_of(call: Call) -> None:
    call.dereferences_all()
    call.summary.result = Interval(-1, LENGTHS.high)


@_for(STRING, "length()")
def _length(call: Call) -> None:
    call.summary.result = as_ref(call.arguments[0]).length.meet(LENGTHS) or LENGTHS
    call.summary.term = build.length(call.terms[0])


@_for(STRING, "charAt(int)")
def _char_at(call: Call) -> None:
    text, index = call.terms
    call.fails(_BAD_TEXT_INDEX, build.lt(index, build.ZERO))
    call.fails(_BAD_TEXT_INDEX, build.le(build.length(text), index))


@_for(STRING, "substring(*)")
def _substring(call: Call) -> None:
    call.requires_order(_BAD_TEXT_INDEX, build.ZERO, *call.terms[1:], build.length(call.terms[0]))


@_for(STRING, "toCharArray()")
def _characters(call: Call) -> None:
    """The copy is the caller's data: its length is not the JDK's choice."""
    call.summary.result = exactly("[C", NEW, as_ref(call.arguments[0]).length)._replace(is_given=True)


_BUILDER = "java/lang/StringBuilder"
_for(_BUILDER, "<init>() toString()")(_total)
_for(_BUILDER, "<init>(String)")(Call.dereferences_all)


@_for(_BUILDER, "<init>(int)")
def _sized_builder(call: Call) -> None:
    call.fails("java/lang/NegativeArraySizeException", build.lt(call.terms[1], build.ZERO), is_internal=True)


@_for(_BUILDER, " ".join(f"append({each})" for each in (*_PRIMITIVES, "String")))
def _append(call: Call) -> None:
    call.summary.result = call.arguments[0]


@_for(_BUILDER, "append(CharSequence) append(CharSequence,int,int) insert(int,char) insert(int,int) insert(int,String)")
@_for(_BUILDER, "setLength(int) setCharAt(int,char) deleteCharAt(int) charAt(int) repeat(int,int)")
def _edit(call: Call) -> None:
    """The builder is one that the call has made, and its length is not tracked."""
    given = [value for value in call.arguments[1:] if isinstance(value, Ref)]
    if not all(value.is_exact and value.classes <= {STRING} for value in given):
        raise Gap("it appends text of an unknown class")
    if call.method.ref.name != "append" or len(call.arguments) > 2:
        call.fails(RUNTIME, is_internal=call.method.ref.name != "append")
    if is_reference(call.descriptor):
        call.summary.result = call.arguments[0]


@_for(_BUILDER, "length()")
def _builder_length(call: Call) -> None:
    call.summary.result = LENGTHS


@_for("jdk/internal/access/JavaLangAccess", "join(*) fastUUID(*) newStringNoRepl(*) uncheckedNewStringNoRepl(*)")
def _private_text(call: Call) -> None:
    """These make a string from parts that nothing checks, which is right only for a trusted class."""
    call.fails(RUNTIME, is_internal=True)
    call.summary.result = exactly(STRING, LIBRARY)
