"""What a reflective call does once its targets are known."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rddsa._frontend.classfile.model import ABSTRACT, ENUM, FINAL, PUBLIC, STATIC, Field, Method
from rddsa._frontend.classfile.names import (
    BOXES,
    OBJECT,
    FieldRef,
    MethodRef,
    class_name,
    is_reference,
    parse_signature,
)
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term, sort_of
from rddsa._libraries.models.collections import OBJECTS
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, Model, element_of, not_null
from rddsa._libraries.models.table import Table

PROXY = "java/lang/reflect/Proxy"
HANDLER = FieldRef(PROXY, "h", "Ljava/lang/reflect/InvocationHandler;")
_GIVEN_TO_PLUG_INS = ("Ljava/security/", "Ljava/nio/file/spi/")
_VARARGS = 0x80
_MISMATCH = "java/lang/RuntimeException"

LOOKUPS = Table(("java/lang/invoke/MethodHandles", "java/lang/invoke/MethodType"), plain=True)
LOOKUPS.harmless("lookup() publicLookup()")
LOOKUPS.harmless("methodType(*)", takes_null=True, raises=_MISMATCH)
MEMBERS = Table(tuple(f"java/lang/reflect/{name}" for name in ("Method", "Field", "Constructor")))
MEMBERS.harmless("getName() getModifiers() getParameterCount() toString()")
PLAIN_CLASSES = Table(("java/lang/Class",), plain=True)


def adapt(m: Model, value: Term, source: str, goal: str, exception: str = _MISMATCH) -> Term:
    """Casts, boxes or unboxes. A conversion that is not exact may raise, and may give anything."""
    if is_reference(source) and is_reference(goal):
        fits = build.any_of([build.eq(value, build.NULL), build.instanceof(value, class_name(goal))])
        m.require(fits, exception)
        m.assume(fits)
        return value
    if source == goal:
        return value
    if is_reference(goal):
        box = m.call(BOXES[source], "valueOf", f"({source})L{BOXES[source]};", value)
        return adapt(m, box, f"L{BOXES[source]};", goal, exception)
    result = m.havoc(goal)
    is_boxed = build.instanceof(value, BOXES[goal]) if is_reference(source) else build.FALSE
    m.require(is_boxed, exception)
    if is_reference(source):
        with m.when(is_boxed):
            m.emit(ir.Load(result, build.field(value, FieldRef(BOXES[goal], "value", goal))))
    return result


def _finish(m: Model, value: Term | None, descriptor: str) -> None:
    if m.result == "V":
        m.returns(checked=False)
    else:
        m.returns(adapt(m, value, descriptor, m.result) if value else build.default(sort_of(m.result)), checked=False)


@contextmanager
def _wrapping_exceptions(m: Model, wrapper: str = "java/lang/reflect/InvocationTargetException") -> Iterator[None]:
    """What the target throws comes out inside an exception of the JDK's, and so is lost to its own handlers."""
    ends, m.ends = m.ends, []
    handler = m.emit(ir.Catch(m.temporary(REFERENCE)))
    m.emit(ir.Check(build.FALSE, wrapper, None))
    m.ends, m.handlers = ends, ((None, handler),)
    yield
    m.handlers = ()


def _initialise_for(m: Model, target: Method) -> None:
    if target.is_static or target.ref.name == "<init>":
        m.emit(ir.Initialise(target.ref.owner))


def _run(m: Model, target: Method, arguments: Sequence[Term]) -> tuple[Term | None, str]:
    _initialise_for(m, target)
    return _run_initialised(m, target, arguments)


def _run_initialised(m: Model, target: Method, arguments: Sequence[Term]) -> tuple[Term | None, str]:
    if target.ref.name == "<init>":
        made = m.new(target.ref.owner)
        m.call(*target.ref, made, *arguments, virtual=False)
        return made, f"L{target.ref.owner};"
    result, descriptor = m.call(*target.ref, *arguments), parse_signature(target.ref.descriptor).result
    return None if descriptor == "V" else result, descriptor


def invoke_with_array(m: Model, targets: Iterable[Method]) -> None:
    """`Method.invoke` and `Constructor.newInstance`."""
    m.raises_declared()
    array = m.args[-1] if m.args else build.NULL
    for target in targets:
        with m.when():
            with m.when():  # Before the arguments are checked, and for an instance method of an interface too.
                m.emit(ir.Initialise(target.ref.owner))
            if target.ref.name == "<init>" and target.owner.access & ENUM:
                m.may_raise(ILLEGAL_ARGUMENT)
            types = parse_signature(target.ref.descriptor).parameters
            is_empty = build.all_of([build.eq(array, build.NULL), build.truth(not types)])
            with m.when(build.not_(is_empty)):
                m.require(
                    build.all_of([not_null(array), build.eq(build.length(array), build.const(len(types)))]),
                    ILLEGAL_ARGUMENT,
                )
            given = [m.load(element_of(array, build.const(index), OBJECTS)) for index in range(len(types))]
            arguments = [
                adapt(m, value, f"L{OBJECT};", goal, ILLEGAL_ARGUMENT) for value, goal in zip(given, types, strict=True)
            ]
            if not target.is_static and target.ref.name != "<init>":
                m.require_not_null(m.args[0])
                arguments.insert(0, adapt(m, m.args[0], f"L{OBJECT};", target.parameters[0], ILLEGAL_ARGUMENT))
            if m.method.ref.owner == "java/lang/Class":
                _finish(m, *_run(m, target, arguments))
                continue
            _initialise_for(m, target)  # What this throws is not wrapped.
            with _wrapping_exceptions(m):
                result = _run_initialised(m, target, arguments)
            _finish(m, *result)
    m.assume(build.FALSE)


def invoke_handle(m: Model, targets: Sequence[Method], has_own_type: bool) -> None:
    """`has_own_type`: the handle was looked up in the class that declares the method, and not in a subclass."""
    is_loose = m.method.ref.name == "invoke"
    m.require(build.truth(len(targets) == 1 and has_own_type), _MISMATCH)
    for target in targets:
        types = target.parameters[target.ref.name == "<init>" :]
        result = target.parameters[0] if target.ref.name == "<init>" else parse_signature(target.ref.descriptor).result
        if len(types) != len(m.args) or not (is_loose or (types, result) == (m.types, m.result)):
            m.may_raise(_MISMATCH)
        if len(types) == len(m.args):
            with m.when():
                _run_handle(m, target, [adapt(m, *each) for each in zip(m.args, m.types, types, strict=True)])
        if is_loose and target.access & _VARARGS and len(m.args) >= len(types) - 1:
            with m.when():
                _run_handle(m, target, _collect_rest(m, types))
    m.assume(build.FALSE)


def _run_handle(m: Model, target: Method, arguments: Sequence[Term]) -> None:
    if not target.is_static and target.ref.name != "<init>":
        m.require_not_null(arguments[0])
    _finish(m, *_run(m, target, arguments))


def _collect_rest(m: Model, types: Sequence[str]) -> list[Term]:
    """The arguments of a method of variable arity: those that are left over go into a new array."""
    goals = [*types[:-1], *(types[-1][1:] for _ in m.args[len(types) - 1 :])]
    values = [adapt(m, *each) for each in zip(m.args, m.types, goals, strict=True)]
    fixed, rest = values[: len(types) - 1], values[len(types) - 1 :]
    array = m.new(types[-1], build.const(len(rest)))
    for index, value in enumerate(rest):
        m.emit(ir.Store(element_of(array, build.const(index), types[-1]), value))
    return [*fixed, array]


def _value_count(name: str) -> int:
    """How many values a method of `VarHandle` takes after the object."""
    return 2 if "ompareAnd" in name else int(not name.startswith("get") or "And" in name)


def _check_handle_access(m: Model, field: Field, operands: int) -> None:
    """A variable handle is called with any types, and checks them when it runs."""
    name, letter = m.method.ref.name, field.ref.descriptor[0]
    allowed = "BCSIJFD" if "AndAdd" in name else "ZBCSIJ" if "Bitwise" in name else letter
    returns_nothing = name.startswith("set") and m.result != "V"
    if operands != _value_count(name) or letter not in allowed or returns_nothing:
        m.may_raise(_MISMATCH)
    for value, source in list(zip(m.args, m.types, strict=True))[len(m.args) - operands :]:
        adapt(m, value, source, field.ref.descriptor)


def access_field(m: Model, targets: Iterable[Field]) -> None:
    """By a `Field`, a `VarHandle` or a field updater. The method's name says whether it reads, writes or both."""
    name, is_handle = m.method.ref.name, m.method.ref.owner.endswith("VarHandle")
    only_reads = name.startswith("get") and "And" not in name
    is_plain_write = name.startswith(("set", "lazySet", "getAndSet", "compareAnd", "weakCompareAnd"))
    m.raises_declared()
    for field in targets:
        ref, is_static = field.ref, field.access & STATIC
        operands = len(m.args) - (not (is_static and is_handle))
        with m.when():
            if operands < is_plain_write or (is_handle and field.access & FINAL and not only_reads):
                m.may_raise(_MISMATCH)
                m.assume(build.FALSE)
                continue
            if is_handle:
                _check_handle_access(m, field, operands)
            elif m.method.ref.owner == "java/lang/reflect/Field" and not is_static:
                with m.when():  # Since JDK 18, even if the object is null or of another class.
                    m.emit(ir.Initialise(ref.owner))
            if is_static:
                m.emit(ir.Initialise(ref.owner))
            else:
                m.require_not_null(m.args[0])
            place = (
                build.static(ref) if is_static else build.field(adapt(m, m.args[0], m.types[0], f"L{ref.owner};"), ref)
            )
            value = m.load(place)
            if not only_reads:
                m.may_restart = False
                new = adapt(m, m.args[-1], m.types[-1], ref.descriptor) if is_plain_write else m.havoc(ref.descriptor)
                with m.when(build.TRUE if name.startswith("set") else None):
                    m.emit(ir.Store(place, new))
            m.give_up_when(build.truth(any(t.startswith("Ljava/util/function/") for t in m.types)))
            if only_reads or name.startswith(("getAnd", "compareAndExchange")):
                _finish(m, value, ref.descriptor)
                continue
            if "ompareAndSet" in name:
                _finish(m, m.havoc("Z"), "Z")
                continue
            if value.sort == REFERENCE and is_reference(m.result):
                m.hand_over(value)
            m.returns(None if m.result == "V" else m.havoc(m.result), checked=False)
    m.assume(build.FALSE)


def call_handler(m: Model, method_object: Term) -> None:
    """The body of a proxy's method."""
    array = m.new(OBJECTS, build.const(len(m.args))) if m.args else build.NULL
    boxed = [adapt(m, value, source, f"L{OBJECT};") for value, source in zip(m.args, m.types, strict=True)]
    for index, value in enumerate(boxed):
        m.emit(ir.Store(element_of(array, build.const(index), OBJECTS), value))
    invoke = MethodRef(HANDLER.descriptor[1:-1], "invoke", f"(L{OBJECT};Ljava/lang/reflect/Method;{OBJECTS})L{OBJECT};")
    ends, m.ends = m.ends, []
    caught = m.temporary(REFERENCE)
    handler = m.emit(ir.Catch(caught))
    passes = build.any_of(build.instanceof(caught, name) for name in (*m.method.throws, _MISMATCH, "java/lang/Error"))
    m.emit(ir.Check(passes, "java/lang/reflect/UndeclaredThrowableException", None, certain=False))
    m.emit(ir.Throw(caught, None))
    m.ends, m.handlers = ends, ((None, handler),)
    result = m.call(*invoke, m.get(m.this, HANDLER), m.this, method_object, array)
    m.handlers = ()
    _finish(m, result, f"L{OBJECT};")


def provide(m: Model, constructors: Iterable[Method]) -> None:
    """One step of a `ServiceLoader`, which turns whatever a provider throws into an error of its own."""
    for constructor in constructors:
        with m.when():
            with _wrapping_exceptions(m, "java/util/ServiceConfigurationError"):
                made = _run(m, constructor, ())
            _finish(m, *made)
    m.assume(build.FALSE)


def make_plug_in(m: Model, name: str) -> None:
    """The JDK uses a public constructor, to which it passes at most one of its own objects, or a static `provider`."""
    m.emit(ir.Initialise(name))
    owner = m.hierarchy.get(name)
    for method in owner.methods.values():
        types = parse_signature(method.ref.descriptor).parameters
        is_constructor = method.ref.name == "<init>" and not owner.access & ABSTRACT
        is_factory = method.ref.name == "provider" and method.is_static and not types
        is_offered = len(types) <= 1 and all(each.startswith(_GIVEN_TO_PLUG_INS) for each in types)
        if method.access & PUBLIC and (is_constructor or is_factory) and is_offered:
            with m.when():
                made, descriptor = _run(m, method, [m.havoc(each) for each in types])
                if made and is_reference(descriptor):
                    m.hand_over(made)


def find_constant(m: Model, getters: Iterable[Method]) -> None:
    """`Enum.valueOf`, given each enum's `values` method."""
    m.require_not_null(*m.args)
    m.may_raise(ILLEGAL_ARGUMENT)
    for getter in getters:
        with m.when():
            m.emit(ir.Initialise(getter.ref.owner))
            constants = m.call(*getter.ref)
            m.returns(m.load(element_of(constants, m.index_below(build.length(constants)), OBJECTS)))
    m.assume(build.FALSE)


LOOKUPS.omits("keeps:1 writes:1", "The public methods keep only classes, and copy any array of them first.")
