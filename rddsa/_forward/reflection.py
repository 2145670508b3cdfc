"""Resolving reflective calls whose targets the snapshot or constants name. Any other one stays a blind spot."""

from collections.abc import Hashable, Iterable, Iterator

from rddsa._classfile.model import ABSTRACT, Method
from rddsa._classfile.names import CLASS, OBJECT, MethodRef, class_name
from rddsa._domains.interval import Interval
from rddsa._errors import InputError
from rddsa._forward.heap import FutureHeap
from rddsa._forward.initial import UNSEEN, InitialHeap
from rddsa._forward.members import constants, fields_of, members, methods_of
from rddsa._forward.program import Program
from rddsa._forward.values import LENGTHS, Member, Obj, Origin, Refs, Value, class_value, join_all, text_value
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._models import reflective
from rddsa._models.model import ILLEGAL_ARGUMENT, Model, filled_array
from rddsa._models.table import Recipe
from rddsa._terms import build

_Resolved = tuple[Hashable, Recipe] | None
_LOOKUP = "java/lang/invoke/MethodHandles$Lookup"
_FINDERS = {
    *((CLASS, f"get{how}{what}") for how in ("", "Declared") for what in ("Method", "Field", "Constructor")),
    *((_LOOKUP, f"find{what}") for what in ("Virtual", "Static", "Constructor", "VarHandle", "StaticVarHandle")),
}
_ENUM = "java/lang/Enum"
_OWNERS = (OBJECT, CLASS, _ENUM, "java/lang/reflect/", "java/lang/invoke/", "java/util/concurrent/atomic/Atomic")
_MAX_TARGETS = 64


def _returning(value: Value | None) -> Recipe:
    def recipe(m: Model) -> None:
        m.require_not_null(*(argument for argument, type_ in zip(m.args, m.types, strict=True) if type_[0] == "L"))
        m.raises_declared()
        m.assume(build.truth(value is not None))
        m.returns(m.known(value), checked=False)

    return recipe


class Reflection:
    def __init__(self, program: Program, initial: InitialHeap, heap: FutureHeap) -> None:
        self._program, self._hierarchy, self._initial, self._heap = program, program.hierarchy, initial, heap
        self.departs_from_models = False
        """Whether some call was made opaque because its model does not hold in this JVM's configuration."""

    def unasked_bodies(self) -> Iterator[Body]:
        """What the JDK may run at any time, on any thread. Raises `InputError` for what cannot be bounded."""
        # Drivers are loaded only by `DriverManager`, which is a blind spot where it is called.
        if self._heap.is_opaque() and (services := self._hierarchy.class_path.services - {"java.sql.Driver"}):
            raise InputError(f"the JDK may load the class path's providers of {min(services)}")
        yield from ()

    def resolve(self, method: Method, arguments: list[Value]) -> Body | None:
        if not method.ref.owner.startswith(_OWNERS) or not arguments:
            return None
        try:
            found = self._resolve(method, arguments)
        except InputError:
            return None
        return self._program.library.custom(method, *found) if found else None

    def _resolve(self, method: Method, arguments: list[Value]) -> _Resolved:
        owner, name, _ = method.ref
        first = arguments[0]
        if (owner, name) in _FINDERS or name == "newUpdater":
            return self._find(method, arguments[owner == _LOOKUP :])
        if owner == OBJECT and name == "getClass" and isinstance(first, Refs):
            is_known = all(
                o.origin < Origin.BORROWED and "." not in o.cls and self._is_concrete(o) for o in first.objects
            )
            value = join_all(class_value(obj.cls) for obj in first.objects)
            return (value, _returning(value)) if is_known else None
        if owner == OBJECT and name == "$provide":
            return self._provide(constants(first, Origin.CLASS))
        if owner == CLASS and name == "forName" and len(arguments) == 1:
            return self._for_name(constants(first, Origin.TEXT))
        if owner == CLASS and name == "newInstance" and (classes := constants(first, Origin.CLASS)):
            return self._use(method, frozenset(Member(each, "<init>", 0) for each in classes))
        if owner == _ENUM and name == "valueOf" and (enums := constants(first, Origin.CLASS)):
            getters = [self._hierarchy.resolve(MethodRef(each, "values", f"()[L{each};")) for each in sorted(enums)]
            return enums, lambda m: reflective.find_constant(m, getters)
        if owner == reflective.PROXY and name == "newProxyInstance":
            return self._make_proxy(arguments[1])
        is_member = owner.startswith(_OWNERS[3:]) and not method.is_static and "$" not in owner
        return self._use(method, members(first, self._initial)) if is_member else None

    def _is_concrete(self, obj: Obj) -> bool:
        return not obj.cls.startswith(UNSEEN) and not self._hierarchy.get(obj.cls).access & ABSTRACT

    def _find(self, method: Method, arguments: list[Value]) -> _Resolved:
        classes = constants(arguments[0], Origin.CLASS)
        types = method.parameters[-len(arguments) :]
        given = dict(zip(types, arguments, strict=True))
        names: Iterable[str | None] = ["<init>"]
        if "Ljava/lang/String;" in given:
            names = constants(given["Ljava/lang/String;"], Origin.TEXT) or [None]
        lengths = self._length(given.get("[Ljava/lang/Class;"))
        if not classes:
            return None
        result = class_name(method.ref.descriptor.rpartition(")")[2])
        arity = lengths.constant if lengths else None
        value = Refs.to(
            *(Obj(Origin.BORROWED, result, Member(owner, name, arity)) for owner in classes for name in names)
        )

        def recipe(m: Model) -> None:
            if method.ref.name == "newUpdater":
                m.may_raise(ILLEGAL_ARGUMENT)
            _returning(value)(m)

        return value, recipe

    def _length(self, array: Value | None) -> Interval | None:
        if not isinstance(array, Refs) or array.null:
            return None
        length = join_all(self._heap.length(obj.base) for obj in array.objects)
        return length if isinstance(length, Interval) else None

    def _use(self, method: Method, found: frozenset[Member] | None) -> _Resolved:
        owner, name, _ = method.ref
        if not found or any(self._hierarchy.get(member.owner).is_jdk for member in found):
            return None
        if name == "setAccessible":
            return (), lambda m: None
        if name == "getName" and all(member.name and member.name != "<init>" for member in found):
            value = join_all(text_value(member.name or "") for member in found)
            return value, _returning(value)
        if name == "getParameterTypes" and len(arities := {member.arity for member in found}) == 1:
            (arity,) = arities
            return (
                None if arity is None else (arity, lambda m: m.returns(filled_array(m, m.result, build.const(arity))))
            )
        ordered = sorted(found, key=repr)
        if name in ("invoke", "invokeExact", "newInstance"):
            methods = list(dict.fromkeys(each for member in ordered for each in methods_of(member, self._hierarchy)))
            invoke = reflective.invoke_handle if owner.endswith("MethodHandle") else reflective.invoke_with_array
            return (found, lambda m: invoke(m, methods)) if len(methods) <= _MAX_TARGETS else None
        if _accesses_field(method):
            fields = list(dict.fromkeys(each for member in ordered for each in fields_of(member, self._hierarchy)))
            own = [field for field in fields if not self._hierarchy.get(field.ref.owner).is_jdk]
            return (found, lambda m: reflective.access_field(m, own)) if own == fields else None
        return None

    def _for_name(self, names: frozenset[str] | None) -> _Resolved:
        if names is None or any(not name or name.startswith("[") for name in names):
            return None
        present = [found for name in sorted(names) if "/" not in name and self._exists(found := name.replace(".", "/"))]

        def recipe(m: Model) -> None:
            m.require_not_null(*m.args)
            if len(present) < len(names):
                m.raises_declared()
            for name in present:
                with m.when():
                    m.emit(ir.Initialise(name))
                    m.returns(build.class_object(name), checked=False)
            m.assume(build.FALSE)

        return names, recipe

    def _exists(self, name: str) -> bool:
        return self._hierarchy.is_in_jdk(name) or self._hierarchy.class_path.load(name) is not None

    def _make_proxy(self, array: Value) -> _Resolved:
        assert isinstance(array, Refs)
        interfaces = constants(join_all(self._heap.element(o.base, LENGTHS, "L") for o in array.objects), Origin.CLASS)
        length = self._length(array)
        if not interfaces or len(interfaces) != 1 or not length or length.constant != 1:
            return None
        name = f"{min(interfaces)}$Proxy.made"
        self._program.define_proxy(name, tuple(interfaces))

        def recipe(m: Model) -> None:
            m.require_not_null(*m.args[1:])
            m.require(build.truth(self._hierarchy.get(min(interfaces)).is_interface), ILLEGAL_ARGUMENT)
            m.emit(ir.Initialise(name))
            made = m.new(name)
            m.set(made, reflective.HANDLER, m.args[2])
            m.returns(made)

        return name, recipe

    def _provide(self, services: frozenset[str] | None) -> _Resolved:
        """A JDK service may have providers in modules, which are not looked at."""
        if not services or any(self._hierarchy.get(name).is_jdk for name in services):
            return None
        providers = [name for service in sorted(services) for name in self._hierarchy.class_path.providers(service)]
        constructors = [self._hierarchy.get(name).methods.get(("<init>", "()V")) for name in providers]
        if any(method == "provider" for name in providers for method, _ in self._hierarchy.get(name).methods):
            return None  # In a module, that method is called in the constructor's place.
        if None in constructors or not all(self._hierarchy.is_subtype(p, s) for p in providers for s in services):
            return None
        return services, lambda m: reflective.provide(m, list(filter(None, constructors)))


def _accesses_field(method: Method) -> bool:
    owner, name, descriptor = method.ref
    if owner == "java/lang/reflect/Field":
        return name.startswith(("get", "set")) and descriptor.startswith(f"(L{OBJECT};")
    is_accessor = owner.endswith(("VarHandle", "FieldUpdater"))
    return is_accessor and name != "getClass" and any(part in name.lower() for part in ("get", "set", "compare"))
