"""Resolving reflective calls whose targets the snapshot or constants name. Any other one stays a blind spot."""

from collections.abc import Hashable, Iterable, Iterator

from rddsa._analysis.heap import AbstractHeap
from rddsa._analysis.initial import UNSEEN, InitialHeap
from rddsa._analysis.members import constants, fields_of, members, methods_of
from rddsa._analysis.plug_ins import PlugIns
from rddsa._analysis.program import Program
from rddsa._analysis.providers import Providers
from rddsa._analysis.values import LENGTHS, Member, Obj, Origin, Refs, Value, class_value, join_all, text_value
from rddsa._base.errors import InputError
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.model import ABSTRACT, Method
from rddsa._frontend.classfile.names import CLASS, OBJECT, MethodRef, class_name
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._libraries.models import facilities, races, reflective
from rddsa._libraries.models.model import Model, filled_array
from rddsa._libraries.models.table import Recipe

_Resolved = tuple[Hashable, Recipe] | None
_LOOKUP = "java/lang/invoke/MethodHandles$Lookup"
_FINDERS = {
    *((CLASS, f"get{how}{what}") for how in ("", "Declared") for what in ("Method", "Field", "Constructor")),
    *((_LOOKUP, f"find{what}") for what in ("Virtual", "Static", "Constructor", "VarHandle", "StaticVarHandle")),
}
_ENUM = "java/lang/Enum"
_OWNERS = (OBJECT, CLASS, _ENUM, "java/lang/reflect/", "java/lang/invoke/", "java/util/concurrent/atomic/Atomic")
_MAX_TARGETS = 64
_APPLICATION_LOADER = Obj(Origin.BORROWED, "java/lang/ClassLoader", "application")


def _returning(value: Value | None) -> Recipe:
    def recipe(m: Model) -> None:
        m.require_not_null(*(argument for argument, type_ in zip(m.args, m.types, strict=True) if type_[0] == "L"))
        m.raises_declared()
        m.assume(build.truth(value is not None))
        m.returns(m.known(value), checked=False)

    return recipe


def _may_initialise(m: Model, names: Iterable[str]) -> None:
    for name in sorted(set(names)):
        if not m.hierarchy.get(name).is_jdk:
            with m.when():
                m.emit(ir.Initialise(name))


def _deniable(recipe: Recipe) -> Recipe:
    """Only a security manager bears on a call that is resolved."""

    def guarded(m: Model) -> None:
        m.may_raise("java/lang/SecurityException")
        recipe(m)

    return guarded


class CallResolver:
    """Chooses the body for a call whose behaviour depends on names, on the JDK's configuration or on sharing."""

    def __init__(self, program: Program, initial: InitialHeap, heap: AbstractHeap) -> None:
        self._program, self._hierarchy, self._initial, self._heap = program, program.hierarchy, initial, heap
        self._plug_ins = PlugIns(program, initial, heap)
        self._providers = Providers(program, self._plug_ins)
        self.departs_from_models = False
        """Whether some call was made opaque because its model does not hold in this JVM's configuration."""

    def unasked_bodies(self) -> Iterator[Body]:
        """What the JDK may run at any time, on any thread. Raises `InputError` for what cannot be bounded."""
        return self._plug_ins.bodies()

    def is_any_customised(self, consulted: frozenset[facilities.Facility]) -> bool:
        return bool(consulted and consulted & self._plug_ins.customised())

    def resolve(self, method: Method, arguments: list[Value]) -> Body | None:
        """None leaves the call to the tables."""
        if not method.owner.is_jdk:
            return None
        library = self._program.library
        if method.ref.name == races.CHANGE:
            return library.custom(method, (), races.note_change) if self._is_shared(arguments[0]) else None
        self._plug_ins.note_call(method, arguments)
        consulted = facilities.consulted_by(method.ref)
        customised = consulted & self._plug_ins.customised() if consulted else consulted
        self.departs_from_models |= bool(customised)
        try:
            if body := self._providers.resolve(method, arguments, may_use_model=not customised):
                return body
            found = self._resolve(method, arguments) if method.ref.owner.startswith(_OWNERS) and arguments else None
        except InputError:
            found = None
        if found and customised:
            return library.custom(method, (found[0], "may be denied"), _deniable(found[1]))
        if found:
            return library.custom(method, *found)
        return library.opaque(method) if customised else None

    def _is_shared(self, value: Value) -> bool:
        return isinstance(value, Refs) and any(self._heap.is_published(obj.base) for obj in value.objects)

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
        if owner == CLASS and name in ("getName", "getClassLoader"):
            return self._describe(name, constants(first, Origin.CLASS))
        if owner == CLASS and name == "forName" and len(arguments) == 1:
            return self._for_name(constants(first, Origin.TEXT))
        if owner == CLASS and name == "newInstance" and (classes := constants(first, Origin.CLASS)):
            return self._use(method, frozenset(Member(each, "<init>", 0) for each in classes))
        if owner == _ENUM and name == "valueOf" and (enums := constants(first, Origin.CLASS)):
            getters = [self._hierarchy.resolve(MethodRef(each, "values", f"()[L{each};")) for each in sorted(enums)]
            return enums, lambda m: reflective.find_constant(m, getters)
        if owner == reflective.PROXY and name == "newProxyInstance":
            return self._make_proxy(*arguments[:2])
        is_member = owner.startswith(_OWNERS[3:]) and not method.is_static and "$" not in owner
        return self._use(method, members(first, self._initial)) if is_member else None

    def _is_concrete(self, obj: Obj) -> bool:
        return not obj.cls.startswith(UNSEEN) and not self._hierarchy.get(obj.cls).access & ABSTRACT

    def _describe(self, question: str, classes: frozenset[str] | None) -> _Resolved:
        """Only for classes of the class path: the names of arrays, lambdas and primitive types follow other rules."""
        if not classes or not all(map(self._program.library.search.is_application_class, classes)):
            return None
        names = join_all(text_value(name.replace("/", ".")) for name in classes)
        value = names if question == "getName" else Refs.to(_APPLICATION_LOADER)
        return value, _returning(value)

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
        asked = {Member(owner, name, arity) for owner in classes for name in names}
        is_field = result.endswith(("Field", "VarHandle", "Updater"))
        present = {member for member in asked if self._is_present(member, is_field)}
        value = Refs.to(*(Obj(Origin.BORROWED, result, member) for member in present)) if present else None

        def recipe(m: Model) -> None:
            if method.ref.name == "newUpdater":
                m.may_raise("java/lang/RuntimeException")
            if method.ref.name == "findStaticVarHandle":  # JDK 17 initialises the class here, and 22 on first use.
                _may_initialise(m, (each for owner in sorted(classes) for each in self._hierarchy.supertypes(owner)))
            _returning(value)(m)

        return (value, classes), recipe

    def _is_present(self, member: Member, is_field: bool) -> bool:
        """False where the look-up is bound to throw. The constructors of an abstract class exist, but cannot be run."""
        if member.name == "<init>" or self._hierarchy.get(member.owner).is_jdk:
            return True
        return bool(fields_of(member, self._hierarchy) if is_field else methods_of(member, self._hierarchy))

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
            is_found = methods or all(member.name == "<init>" for member in found)
            if not is_found or len(methods) > _MAX_TARGETS:
                return None
            if owner.endswith("MethodHandle"):
                has_own_type = all(m.is_static or m.ref.owner == each.owner for m in methods for each in found)
                return found, lambda m: reflective.invoke_handle(m, methods, has_own_type)
            return found, lambda m: reflective.invoke_with_array(m, methods)
        if _accesses_field(method):
            fields = list(dict.fromkeys(each for member in ordered for each in fields_of(member, self._hierarchy)))
            is_own = fields and not any(self._hierarchy.get(field.ref.owner).is_jdk for field in fields)
            return (found, lambda m: reflective.access_field(m, fields)) if is_own else None
        return None

    def _for_name(self, names: frozenset[str] | None) -> _Resolved:
        if names is None or any(not name or name.startswith("[") for name in names):
            return None
        present = [found for name in sorted(names) if "/" not in name and self._exists(found := name.replace(".", "/"))]
        # The initialiser of a JDK class may make a plug-in.
        is_customised = any(facility.calls for facility in self._plug_ins.customised())
        starts_jdk = is_customised and any(map(self._hierarchy.is_in_jdk, present))

        def recipe(m: Model) -> None:
            m.require_not_null(*m.args)
            if starts_jdk:
                m.emit(ir.Opaque((), "a class of the JDK is initialised, and the JDK's configuration is customised"))
            if len(present) < len(names):
                m.raises_declared()
            for name in present:
                with m.when():
                    m.emit(ir.Initialise(name))
                    m.returns(build.class_object(name), checked=False)
            m.assume(build.FALSE)

        return (names, starts_jdk), recipe

    def _exists(self, name: str) -> bool:
        return self._hierarchy.is_in_jdk(name) or self._hierarchy.class_path.load(name) is not None

    def _make_proxy(self, loader: Value, array: Value) -> _Resolved:
        assert isinstance(loader, Refs) and isinstance(array, Refs)
        listed = join_all(self._heap.element(o.base, LENGTHS, "L") for o in array.objects)
        interfaces, length = constants(listed, Origin.CLASS), self._length(array)
        if not isinstance(listed, Refs) or not interfaces or len(interfaces) != 1 or not length or length.constant != 1:
            return None
        interface = self._hierarchy.get(min(interfaces))
        name = f"{interface.name}$Proxy.made"
        self._program.define_proxy(name, tuple(interfaces))
        is_visible = interface.is_jdk or (not loader.null and all(map(_is_application_loader, loader.objects)))
        is_accepted = interface.is_interface and is_visible and not listed.null
        methods = self._hierarchy.get(name).methods.values()
        parameters = (each for method in methods for each in method.parameters[1:] if each[0] == "L")
        named = {*self._hierarchy.supertypes(interface.name), *map(class_name, parameters)}

        def recipe(m: Model) -> None:
            m.require_not_null(*m.args[1:])
            m.require(build.truth(is_accepted), "java/lang/RuntimeException")
            _may_initialise(m, named)  # On JDK 17, the initialiser of a proxy's class looks these up by name.
            m.emit(ir.Initialise(name))
            made = m.new(name)
            m.set(made, reflective.HANDLER, m.args[2])
            m.returns(made)

        return (name, is_accepted), recipe


def _is_application_loader(obj: Obj) -> bool:
    return obj.base == _APPLICATION_LOADER or obj.cls == "jdk/internal/loader/ClassLoaders$AppClassLoader"


def _accesses_field(method: Method) -> bool:
    owner, name, descriptor = method.ref
    if owner == "java/lang/reflect/Field":
        return name.startswith(("get", "set")) and descriptor.startswith(f"(L{OBJECT};")
    is_accessor = owner.endswith(("VarHandle", "FieldUpdater"))
    return is_accessor and name != "getClass" and any(part in name.lower() for part in ("get", "set", "compare"))
