"""`Unsafe` and `VarHandle` on the heap, so that atomics, concurrent collections and buffers run their own bytecode."""

from dataclasses import dataclass
from typing import Any

from rddsa._frontend.classfile.names import PRIMITIVE_NAMES, is_reference, parse_signature
from rddsa._frontend.terms.arithmetic import BITS, wrap
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import UNREAD, Array, Instance, Stuck, Text, bytes_of, signed

_UNSAFE, _HANDLE, _HANDLES = "jdk/internal/misc/Unsafe", "java/lang/invoke/VarHandle", "java/lang/invoke/MethodHandles"
_BASE = 16
_SCALES = {"Z": 1, "B": 1, "S": 2, "C": 2, "J": 8, "D": 8}
_BYTE_BUFFER = "java/nio/ByteBuffer"


@dataclass(frozen=True)
class _View:
    """A byte array read as wider numbers."""

    is_big_endian: bool


def _scale(array_class: str) -> int:
    return _SCALES.get(array_class[1], 4)


JDK.constant(_UNSAFE, "arrayBaseOffset0", result=_BASE)
JDK.constant(
    f"{_UNSAFE} {_HANDLE}", "storeFence", "loadFence", "fullFence", "storeStoreFence", "releaseFence", "acquireFence"
)
JDK.constant(_UNSAFE, "ensureClassInitialized")
JDK.method(_UNSAFE, "arrayIndexScale0")(lambda m, this, array: _scale(array.state))
JDK.method(_HANDLES, "lookup")(lambda m: m.emulated(f"{_HANDLES}$Lookup", m.frames[-1].routine.method.ref.owner))
JDK.method(f"{_HANDLES}$Lookup", "ensureInitialized")(lambda m, this, owner: owner)
JDK.method(_HANDLES, "arrayElementVarHandle")(lambda m, array: m.emulated(_HANDLE + "Ints$Array", ""))
JDK.method(_HANDLE, "withInvokeExactBehavior")(lambda m, this: this)


@JDK.method(_UNSAFE, "objectFieldOffset(Class, String)")
def _field_offset(m: Machine, this: Instance, owner: Instance, name: Text) -> int:
    keys, key = m.linker.field_keys, f"{owner.state}.{name.text}"
    if key not in keys:
        keys.append(key)
    return keys.index(key)


@JDK.method(f"{_HANDLES}$Lookup jdk/internal/invoke/MhUtil", "findVarHandle")
def _field_handle(m: Machine, lookup: Instance, *given: Instance) -> Instance:
    *owner, name, _ = given
    return m.emulated(_HANDLE + "Ints$Array", f"{(owner[0] if owner else lookup).state}.{name.text}")  # type: ignore[attr-defined]


@JDK.method(_HANDLES, "byteArrayViewVarHandle")
def _view(m: Machine, array: Instance, order: Instance) -> Instance:
    return m.emulated(_HANDLE + "Ints$Array", _View(order is m.static("java/nio/ByteOrder", "BIG_ENDIAN")))


def _operate(m: Machine, name: str, holder: Any, key: Any, values: tuple[Any, ...], type_: str) -> Any:
    if name.startswith(("put", "set")):
        holder[key]  # An emulated object lacks the field.
        holder[key] = values[0]
        return None
    old = holder[key]
    if "ompareAnd" in name:
        is_expected = m.is_same(old, values[0]) if is_reference(type_) else old == values[0]
        if is_expected:
            holder[key] = values[1]
        return old if "Exchange" in name else is_expected
    if name.startswith("getAndSet"):
        holder[key] = values[0]
    elif name.startswith("getAndAdd"):
        holder[key] = wrap(old + values[0], type_)
    elif name.startswith("getAndBitwiseOr"):
        holder[key] = old | values[0]
    elif name.startswith("getAndBitwiseAnd"):
        holder[key] = old & values[0]
    elif values:
        raise Stuck(f"{name} is not emulated")
    return old


def _packed(m: Machine, array: Array, index: int, value: int | None, type_: str, is_big_endian: bool) -> Any:
    """Reads a number that takes several bytes, or writes it if it is given."""
    size = BITS[type_] // 8
    if not 0 <= index <= len(array.items) - size:
        raise m.exception("java/lang/ArrayIndexOutOfBoundsException")
    order: Any = "big" if is_big_endian else "little"
    if value is None:
        return wrap(int.from_bytes(bytes_of(array.items[index : index + size]), order), type_)
    array.items[index : index + size] = signed((value % (1 << 8 * size)).to_bytes(size, order))
    return None


@JDK.method(_UNSAFE, "copyMemory(Object, long, Object, long, long)")
def _copy_memory(m: Machine, this: Instance, source: Array, start: int, target: Array, position: int, size: int) -> Any:
    if source.cls.name != "[B" or target.cls.name != "[B":
        return DECLINE
    target.items[position - _BASE : position - _BASE + size] = source.items[start - _BASE : start - _BASE + size]
    return None


@JDK.method(_UNSAFE, "*", takes_null=True)
def _access(m: Machine, *arguments: Any) -> Any:
    name, (types, result) = m.callee.method.ref.name, parse_signature(m.callee.method.ref.descriptor)
    if types[:2] != ("Ljava/lang/Object;", "J") or not name.startswith(("get", "put", "compareAnd", "weakCompareAnd")):
        return DECLINE
    _, holder, offset, *values = arguments
    type_ = types[2] if (values and not name.endswith("Unaligned")) or name.startswith("put") else result
    if name.endswith("Unaligned") and holder.cls.name == "[B":
        value = values.pop(0) if name.startswith("put") else None
        return _packed(m, holder, offset - _BASE, value, type_, bool(values and values[0]))
    if not isinstance(holder, Array):
        return _operate(m, name, holder.fields, m.linker.field_keys[offset], tuple(values), type_)
    if PRIMITIVE_NAMES.get(type_) != PRIMITIVE_NAMES.get(holder.cls.name[1]):
        raise Stuck("an array is read as another type")
    return _operate(m, name, holder.items, (offset - _BASE) // _scale(holder.cls.name), tuple(values), type_)


@JDK.method(_HANDLE, "*", takes_null=True)
def _access_by_handle(m: Machine, this: Instance, holder: Any, *values: Any) -> Any:
    name, (types, result) = m.callee.method.ref.name, parse_signature(m.callee.method.ref.descriptor)
    if m.is_in_application:  # The JDK's own calls need no conversions.
        return DECLINE
    if isinstance(this.state, _View):
        value, type_ = (values[1], types[2]) if name == "set" else (None, result)
        return _packed(m, holder, values[0], value, type_, this.state.is_big_endian)
    if this.state:
        return _operate(m, name, holder.fields, this.state, values, types[-1])
    if not 0 <= values[0] < len(holder.items):
        raise m.exception("java/lang/ArrayIndexOutOfBoundsException")
    return _operate(m, name, holder.items, values[0], values[1:], types[-1])


@JDK.method(_BYTE_BUFFER, "allocateDirect")
def _direct_buffer(m: Machine, capacity: int) -> Any:
    """A buffer on the heap stands in for it, as long as nothing asks which kind a buffer is."""
    m.kept[_BYTE_BUFFER] = True
    return m.delegate(_BYTE_BUFFER, f"allocate(I)L{_BYTE_BUFFER};", capacity)


@JDK.method(_BYTE_BUFFER, "array", "hasArray", "arrayOffset", "isDirect", "toString", covers_overrides=True)
def _kind_of_buffer(m: Machine, this: Instance) -> Any:
    if _BYTE_BUFFER in m.kept and m.is_in_application:
        raise Stuck("a direct buffer is not emulated")
    return DECLINE


@JDK.adopter("java/nio/DirectByteBuffer")
def _live_direct_buffer(m: Machine, copy: Instance) -> Instance:
    """Its bytes are not in the snapshot. A copy can stand in for it only if no other buffer shares them."""
    parent, snapshot = "java/nio/DirectByteBuffer.att", m.live.snapshot
    is_shared = m.live.raw(copy, parent) or m.live.holders(parent, copy.identity) or snapshot.is_cut_short
    if is_shared or copy.cls.name != "java/nio/DirectByteBuffer" or m.live.raw(copy, f"{_BYTE_BUFFER}.isReadOnly"):
        return copy.emulate(None)
    m.kept[_BYTE_BUFFER] = True
    capacity = int(m.live.raw(copy, "java/nio/Buffer.capacity"))
    m.spend(capacity)
    made: Instance = m.call(_BYTE_BUFFER, f"wrap([B)L{_BYTE_BUFFER};", m.array("[B", [UNREAD] * capacity))
    for key in (*(f"java/nio/Buffer.{name}" for name in ("mark", "position", "limit")), f"{_BYTE_BUFFER}.bigEndian"):
        made.fields[key] = m.live.raw(copy, key)
    return made


@JDK.adopter("java/nio/ByteOrder")
def _byte_order(m: Machine, copy: Instance) -> Instance:
    found: Instance = m.static("java/nio/ByteOrder", m.live.follow(copy, "java/nio/ByteOrder.name").text)
    return found
