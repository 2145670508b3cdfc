"""Objects, classes, arrays, enums and exceptions: the natives of `java.lang`."""

import math
import struct
from typing import Any

from rddsa._frontend.classfile.model import ENUM, SYNTHETIC
from rddsa._frontend.classfile.names import (
    CLASS,
    OBJECT,
    PRIMITIVE_NAMES,
    STRING,
    THROWABLE,
    class_name,
    descriptor_of,
    is_reference,
    simple_name,
)
from rddsa._frontend.terms.arithmetic import wrap
from rddsa._provers.emulation.client import Wire
from rddsa._provers.emulation.feedback import Relation
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.jdk.output import Sink
from rddsa._provers.emulation.machine import Ended, Machine
from rddsa._provers.emulation.objects import Age, Array, Instance, Stuck, Text, known

SYSTEM, _ENUM = "java/lang/System", "java/lang/Enum"
_LETTERS = {keyword: letter for letter, keyword in PRIMITIVE_NAMES.items()}
_HASH_NODES = ("java/util/HashMap$Node", "java/util/concurrent/ConcurrentHashMap$Node", "java/util/Hashtable$Entry")
_HASH_TABLES = tuple(node.partition("$")[0] for node in _HASH_NODES)
_SECRETS = "jdk/internal/access/SharedSecrets"

JDK.constant(f"{OBJECT} jdk/internal/misc/Unsafe jdk/internal/misc/ScopedMemoryAccess", "registerNatives")
JDK.method("jdk/internal/misc/CDS", "initializeFromArchive")(lambda *_: None)
JDK.constant("jdk/internal/misc/CDS", "isDumpingArchive", "isSharingEnabled", "isUsingArchive", result=False)
JDK.constant("jdk/internal/misc/VM", "getSavedProperty")
JDK.constant("jdk/internal/misc/VM", "isBooted", result=True)
JDK.constant("java/lang/StringUTF16", "isBigEndian", result=False)
JDK.method("java/lang/ref/Reference", "reachabilityFence", takes_null=True)(lambda *_: None)
JDK.constant("java/lang/NullPointerException", "getExtendedNPEMessage")
JDK.constant(SYSTEM, "getSecurityManager", "gc")
JDK.initialiser("jdk/internal/misc/CDS java/util/Date")(lambda *_: {})
JDK.initialiser("java/util/Arrays$LegacyMergeSort")(lambda *_: {"userRequested": 0})
JDK.initialiser("java/util/Tripwire java/util/stream/Tripwire")(lambda *_: {"ENABLED": 0})
JDK.constant("java/util/concurrent/atomic/AtomicLong", "VMSupportsCS8", result=True)
JDK.initialiser(CLASS)(lambda *_: {})
JDK.method(THROWABLE, "fillInStackTrace(int)")(lambda m, this, _: this)
JDK.method(SYSTEM, "lineSeparator")(lambda m: m.linker.literal("\n"))
JDK.method(OBJECT, "getClass")(lambda m, this: _class_of(m, this))


@JDK.initialiser(SYSTEM)
def _standard_streams(m: Machine, _: str) -> dict[str, Any]:
    """One that the program has replaced stays the object that it is."""
    snapshot = m.live.snapshot
    streams = {name: m.live.value(snapshot.static(SYSTEM, name)) for name in ("in", "out", "err")}
    descriptor = snapshot.follow(streams["in"].identity, "java/io/FilterInputStream.in") or streams["in"].identity
    is_file = snapshot.objects[int(descriptor)].class_name == "java/io/FileInputStream"
    position, count = (
        snapshot.follow(streams["in"].identity, f"java/io/BufferedInputStream.{n}") for n in ("pos", "count")
    )
    if is_file and not snapshot.follow(descriptor, "java/io/FileInputStream.path") and position == count:
        streams["in"].emulate(m.client.stdin)
    for stream in (streams["out"], streams["err"]):
        inner = stream.identity
        while below := snapshot.follow(inner, "java/io/FilterOutputStream.out"):
            if not m.linker.hierarchy.is_in_jdk(snapshot.objects[inner].class_name):
                break
            inner = int(below)
        if snapshot.objects[inner].class_name in ("java/io/FileOutputStream", f"{SYSTEM}$Out"):
            stream.emulate(Sink(Wire(), hides_errors=True))
    return streams


@JDK.adopter("java/io/BufferedInputStream java/io/PrintStream")
def _standard_stream(m: Machine, copy: Instance) -> Instance:
    if SYSTEM not in m.kept:
        m.kept[SYSTEM] = True
        m.statics[SYSTEM]
    return copy


@JDK.method(SYSTEM, "exit")
def _exit(*_: Any) -> None:
    raise Ended


@JDK.method(_SECRETS, "*", takes_null=True)
def _secret(m: Machine, *given: Any) -> Any:
    if m.callee.method.ref.name.startswith("set"):
        return None
    wanted = class_name(m.callee.method.ref.descriptor.removeprefix("()"))
    for name in (f"{SYSTEM}$1", f"{SYSTEM}$2", "java/util/ImmutableCollections$Access$1"):
        if m.linker.hierarchy.is_in_jdk(name) and m.linker.hierarchy.is_subtype(name, wanted):
            return m.singleton(name)
    return m.singleton(OBJECT, wanted)  # Any call on it ends the run.


# ---- objects and arrays


def _class_of(m: Machine, subject: Instance) -> Instance:
    return m.linker.mirror(subject.cls.name)


@JDK.method(OBJECT, "hashCode")
@JDK.method(SYSTEM, "identityHashCode")
def _identity_hash(m: Machine, subject: Instance) -> int:
    """That of an older object may be in use in a live table already."""
    if isinstance(subject, Text):
        raise Stuck("the identity of a string is not known")
    if subject.age is Age.NEW or not m.live.snapshot.threads:
        return m.surroundings.identity_hash(subject)
    hashing = m.linker.select(subject.cls, m.linker.named(OBJECT, "hashCode()I")).method
    if subject.identity and hashing.ref.owner in (OBJECT, _ENUM):
        for node in _HASH_NODES:
            for holder in m.live.holders(f"{node}.key", subject.identity):
                if (stored := m.live.snapshot.follow(holder, f"{node}.hash")) is not None:
                    bits = int(stored) & 0x7FFFFFFF
                    return bits if "Hashtable" in node else bits ^ bits >> 16
        caller = m.frames[-1].routine
        if caller and caller.method.ref.owner in _HASH_TABLES and not m.live.snapshot.is_cut_short:
            return m.surroundings.identity_hash(subject)  # It is itself the key, and no live table has it.
    if any(frame.locals and _is_live_table(frame.locals[0]) for frame in m.frames):
        raise Stuck("the identity hash of a live object is not known")
    return m.surroundings.identity_hash(subject)


def _is_live_table(value: object) -> bool:
    return (
        isinstance(value, Instance) and value.age is Age.LIVE and any("java/util/" in k for k in value.cls.jdk_fields)
    )


@JDK.method(OBJECT, "clone")
def _clone(m: Machine, this: Instance) -> Any:
    if isinstance(this, Array):
        return m.array(this.cls.name, list(this.items))
    if not m.is_instance(this, "java/lang/Cloneable"):
        return DECLINE
    return Instance(this.cls, {key: this.fields[key] for key in this.cls.defaults})


@JDK.method(SYSTEM, "arraycopy")
def _copy_span(m: Machine, source: Array, start: int, target: Array, position: int, count: int) -> Any:
    if source.cls is not target.cls and not (is_reference(source.cls.name[1:]) and is_reference(target.cls.name[1:])):
        return DECLINE
    if min(start, position, count) < 0 or start + count > len(source.items) or position + count > len(target.items):
        raise m.exception("java/lang/ArrayIndexOutOfBoundsException")
    m.spend(count)
    span = source.items[start : start + count]
    if source.cls is not target.cls and not all(m.is_storable(target, item) for item in span):
        return DECLINE
    target.items[position : position + count] = span
    return None


@JDK.method("java/lang/reflect/Array", "newInstance(Class, int)")
def _new_array(m: Machine, element: Instance, length: int) -> Any:
    return (
        DECLINE
        if length < 0
        else m.new_array(f"[{_LETTERS.get(element.state) or descriptor_of(element.state)}", length)
    )


@JDK.method(
    "jdk/internal/util/ArraysSupport", *(f"mismatch({t}[], {t}[], int)" for t in ("byte", "char", "int", "long"))
)
def _mismatch(m: Machine, a: Array, b: Array, count: int) -> int:
    return next((index for index in range(count) if a.items[index] != b.items[index]), -1)


# ---- classes and enums

JDK.method(CLASS, "getPrimitiveClass")(lambda m, name: m.linker.mirror(name.text))
JDK.method(CLASS, "isArray")(lambda m, this: this.state[0] == "[")
JDK.method(CLASS, "isPrimitive")(lambda m, this: this.state in (*_LETTERS, "void"))
JDK.method(CLASS, "isInterface")(lambda m, this: m.linker.hierarchy.get(this.state).is_interface)
JDK.method(CLASS, "isInstance", takes_null=True)(lambda m, this, value: m.is_instance(value, this.state))
JDK.method(CLASS, "isAssignableFrom")(lambda m, this, other: m.linker.hierarchy.is_subtype(other.state, this.state))


@JDK.method(CLASS, "getName", "getSimpleName")
def _name(m: Machine, this: Instance) -> Any:
    name = this.state
    if "$$Lambda" in name or name[0] == "[":
        return DECLINE
    if m.callee.method.ref.name == "getName":
        return m.text(name.replace("/", "."))
    return DECLINE if "$" in simple_name(name) else m.text(simple_name(name))


@JDK.method(CLASS, "getComponentType", "componentType")
def _component(m: Machine, this: Instance) -> Instance | None:
    element = this.state[1:]
    return m.linker.mirror(PRIMITIVE_NAMES.get(element) or class_name(element)) if this.state[0] == "[" else None


@JDK.method(CLASS, "getSuperclass")
def _superclass(m: Machine, this: Instance) -> Any:
    owner = m.linker.hierarchy.get(this.state)
    return m.linker.mirror(owner.superclass) if owner.superclass and not owner.is_interface else DECLINE


@JDK.method(CLASS, "desiredAssertionStatus")
def _assertion_status(m: Machine, this: Instance) -> Any:
    if m.linker.hierarchy.is_in_jdk(this.state):
        return False
    low, high, *_ = m.initial.assertions_enabled(this.state)
    return low if low == high else DECLINE


@JDK.method(CLASS, "getEnumConstantsShared")
def _constants(m: Machine, this: Instance) -> Any:
    if not m.linker.hierarchy.get(this.state).access & ENUM:
        return DECLINE
    return m.call(this.state, f"values()[L{this.state};")


@JDK.method(_ENUM, "valueOf")
def _constant_named(m: Machine, enum: Instance, name: Text) -> Any:
    constants = {known(each.fields[f"{_ENUM}.name"]): each for each in _constants(m, enum).items}
    for other in constants:
        m.note_test(Relation.EQUALS, name.text, other, name.text == other)
    if known(name) not in constants:
        raise m.exception("java/lang/IllegalArgumentException")
    return constants[name.text]


@JDK.adopter(_ENUM)
def _own_constant(m: Machine, copy: Instance) -> Instance:
    owner = next(each for each in m.linker.hierarchy.superclasses(copy.cls.name) if each.superclass == _ENUM)
    if not owner.is_jdk or owner.access & SYNTHETIC:
        return copy
    found: Instance = m.static(owner.name, known(copy.fields[f"{_ENUM}.name"]))
    return found


@JDK.method(_ENUM, "hashCode")
def _enum_hash(m: Machine, this: Instance) -> int:
    return _identity_hash(m, this)


@JDK.method(THROWABLE, "printStackTrace")
def _print_trace(m: Machine, this: Instance, target: Instance | None = None) -> Any:
    if not isinstance((target or m.static(SYSTEM, "err")).state, Sink):
        return DECLINE
    m.call(OBJECT, f"toString()L{STRING};", this)
    return None


# ---- numbers


@JDK.method("java/lang/Double java/lang/Float", "doubleToRawLongBits", "floatToRawIntBits")
def _bits(m: Machine, value: float) -> Any:
    real, whole = ("d", "q") if m.callee.types == ("D",) else ("f", "i")
    return DECLINE if math.isnan(value) else struct.unpack(whole, struct.pack(real, value))[0]


JDK.method("java/lang/Double", "longBitsToDouble")(lambda m, bits: struct.unpack("d", struct.pack("q", bits))[0])
JDK.method("java/lang/Float", "intBitsToFloat")(lambda m, bits: struct.unpack("f", struct.pack("i", bits))[0])
JDK.method("java/lang/StrictMath", "sqrt")(lambda m, value: math.sqrt(value) if value >= 0 else math.nan)
JDK.method("java/lang/Math", "min(int, int)", "min(long, long)")(lambda m, a, b: min(a, b))
JDK.method("java/lang/Math", "max(int, int)", "max(long, long)")(lambda m, a, b: max(a, b))
JDK.method(OBJECT, "<init>")(lambda m, this: None)


@JDK.method(STRING, "hashCode")
def _text_hash(m: Machine, this: Text) -> int:
    if m.is_in_application:  # A switch.
        for literal in m.frames[-1].routine.literals:
            m.note_test(Relation.EQUALS, this.text, literal, this.text == literal)
    result = 0
    for unit in known(this):
        result = 31 * result + ord(unit) & 0xFFFFFFFF
    return wrap(result, "I")
