"""What a reflective call does once its targets are known."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rddsa._classfile.model import FINAL, STATIC, Field, Method
from rddsa._classfile.names import BOXES, OBJECT, FieldRef, MethodRef, class_name, is_reference, parse_signature
from rddsa._ir import statements as ir
from rddsa._models.collections import OBJECTS
from rddsa._models.model import ILLEGAL_ARGUMENT, Model, element_of, not_null
from rddsa._models.table import Table
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term, sort_of

PROXY = "java/lang/reflect/Proxy"
HANDLER = FieldRef(PROXY, "h", "Ljava/lang/reflect/InvocationHandler;")
_MISMATCH = "java/lang/RuntimeException"

LOOKUPS = Table(("java/lang/invoke/MethodHandles", "java/lang/invoke/MethodType"), plain=True)
LOOKUPS.harmless("lookup() publicLookup()")
LOOKUPS.harmless("methodType(*)", takes_null=True, raises=ILLEGAL_ARGUMENT)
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


def _run(m: Model, target: Method, arguments: Sequence[Term]) -> tuple[Term | None, str]:
    if target.is_static or target.ref.name == "<init>":
        m.emit(ir.Initialise(target.ref.owner))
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
            with _wrapping_exceptions(m):
                result = _run(m, target, arguments)
            _finish(m, *result)
    m.assume(build.FALSE)


def invoke_handle(m: Model, targets: Iterable[Method]) -> None:
    fitting = [t for t in targets if len(t.parameters) - (t.ref.name == "<init>") == len(m.args)]
    for target in fitting:
        types = target.parameters[target.ref.name == "<init>" :]
        is_exact = types == m.types and m.result == parse_signature(target.ref.descriptor).result
        m.require(build.truth(len(fitting) == 1 and (is_exact or m.method.ref.name == "invoke")), _MISMATCH)
        with m.when():
            arguments = [adapt(m, *each) for each in zip(m.args, m.types, types, strict=True)]
            if not target.is_static and target.ref.name != "<init>":
                m.require_not_null(arguments[0])
            _finish(m, *_run(m, target, arguments))
    m.require(build.truth(bool(fitting)), _MISMATCH)
    m.assume(build.FALSE)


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
            if only_reads or name.startswith("getAnd"):
                _finish(m, value, ref.descriptor)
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


def find_constant(m: Model, getters: Iterable[Method]) -> None:
    """`Enum.valueOf`, given each enum's `values` method."""
    m.require_not_null(m.args[1])
    m.may_raise(ILLEGAL_ARGUMENT)
    for getter in getters:
        with m.when():
            m.emit(ir.Initialise(getter.ref.owner))
            constants = m.call(*getter.ref)
            m.returns(m.load(element_of(constants, m.index_below(build.length(constants)), OBJECTS)))
    m.assume(build.FALSE)
