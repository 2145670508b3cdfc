"""Subtyping, and the JVM's rules for resolving and selecting members (JVMS 5.4)."""

from collections.abc import Callable, Collection, Container, Iterator

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.classpath import ClassPath
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._frontend.classfile.model import (
    ABSTRACT,
    FINAL,
    NATIVE,
    PRIVATE,
    PROTECTED,
    PUBLIC,
    STATIC,
    ClassFile,
    Field,
    Method,
)
from rddsa._frontend.classfile.names import (
    OBJECT,
    ClassFormatError,
    FieldRef,
    MethodRef,
    class_name,
    is_reference,
    java_name,
    package_of,
)
from rddsa._frontend.classfile.reader import read_class

_MAX_DEPTH = 1000
"""The sets of supertypes grow with its square."""
_ARRAY_SUPERTYPES = frozenset({OBJECT, "java/lang/Cloneable", "java/io/Serializable"})
_SIGNATURE_POLYMORPHIC = ("java/lang/invoke/MethodHandle", "java/lang/invoke/VarHandle")


class LinkError(InputError):
    """A class or member that the code names cannot be had."""


class Hierarchy:
    """The classes of the JDK and of the application, loaded on demand.

    Every question may raise `InputError`: a class that cannot be read is never taken for absent.
    Without `has_all_modules`, the JVM may lack a module of the image, and take its classes from the class path.
    """

    def __init__(self, image: JdkImage, class_path: ClassPath, has_all_modules: bool = True) -> None:
        self._image, self._has_all_modules = image, has_all_modules
        self.class_path = class_path
        self._classes: dict[str, ClassFile] = {}
        self._supertypes: dict[str, frozenset[str]] = {}
        self._depths: dict[str, int] = {}
        self._methods: dict[MethodRef, Method] = {}
        self._selected: dict[tuple[str, Method], Method | None] = {}
        self._fields: dict[FieldRef, Field] = {}

    @property
    def jdk_build(self) -> str:
        return self._image.identity

    def is_in_jdk(self, name: str) -> bool:
        known = self._classes.get(name)
        return known.is_jdk if known else self._image.read(name) is not None

    def define(self, made: ClassFile) -> ClassFile:
        """Adds a class that is in no file."""
        return self._classes.setdefault(made.name, made)

    def get(self, name: str) -> ClassFile:
        if name[0] == "[":
            name = OBJECT
        if name not in self._classes:
            self._classes[name] = self._load(name)
        return self._classes[name]

    def _load(self, name: str) -> ClassFile:
        if data := self._image.read(name):
            if not self._has_all_modules and self.class_path.has(name):
                raise LinkError(f"class {java_name(name)} is the JDK's or the application's, as the modules resolve")
            found = read_class(data)
            found.is_jdk = True
            return found
        application = self.class_path.load(name)
        if application is None:
            raise LinkError(f"class {java_name(name)} is not on the class path")
        return application

    def neighbours(self, name: str, members: Collection[str]) -> list[str]:
        """The other classes of its package that may use one of these members of the class."""
        package = package_of(name)
        if self._image.read(name):
            files = {other: self._image.read(other) or b"" for other in self._image.classes_in(package)}
        else:
            files = self.class_path.package(package)
        owners = [name]
        for owner in owners:
            users = [other for other, data in files.items() if _names_any(data, [owner]) and other not in owners]
            owners += [other for other in users if self.get(other).superclass == owner]
        return [n for n, data in files.items() if n != name and _names_any(data, owners) and _names_any(data, members)]

    def superclasses(self, name: str) -> Iterator[ClassFile]:
        """The class itself, then its superclasses."""
        self.supertypes(name)
        current: str | None = name
        while current:
            found = self.get(current)
            yield found
            current = found.superclass

    def supertypes(self, name: str) -> frozenset[str]:
        if name[0] == "[":
            return _ARRAY_SUPERTYPES
        if name not in self._supertypes:
            for found in self._supertypes_first(name, _parents, self._supertypes):
                parents = _parents(found)
                self._depths[found.name] = max((self._depths[parent] + 1 for parent in parents), default=0)
                if self._depths[found.name] > _MAX_DEPTH:
                    raise ClassFormatError(f"class {java_name(name)} has more than {_MAX_DEPTH:,} levels of supertypes")
                self._supertypes[found.name] = frozenset({found.name}).union(*(self._supertypes[p] for p in parents))
        return self._supertypes[name]

    def _supertypes_first(
        self, name: str, parents: Callable[[ClassFile], list[str]], known: Container[str] = ()
    ) -> Iterator[ClassFile]:
        """Each class once, after its parents. A loop, since a hierarchy may be deeper than Python's stack."""
        path, done = {name: iter(parents(self.get(name)))}, set()
        while path:
            current = next(reversed(path))
            parent = next(path[current], None)
            if parent is None:
                del path[current]
                done.add(current)
                yield self.get(current)
            elif parent in path:
                raise ClassFormatError(f"class {java_name(parent)} is its own supertype")
            elif parent not in done and parent not in known:
                path[parent] = iter(parents(self.get(parent)))

    def is_subtype(self, name: str, other: str) -> bool:
        name, other = _innermost(name, other)
        return other in (name, OBJECT) or other in self.supertypes(name)

    def is_final(self, name: str) -> bool:
        element = name.lstrip("[")
        if element != name:
            return not is_reference(element) or self.is_final(class_name(element))
        return bool(self.get(name).access & FINAL)

    def may_overlap(self, name: str, other: str) -> bool:
        """Whether some object could be an instance of both."""
        name, other = _innermost(name, other)
        if self.is_subtype(name, other) or self.is_subtype(other, name):
            return True
        if name[0] == "[" or other[0] == "[" or self.is_final(name) or self.is_final(other):
            return False
        return self.get(name).is_interface or self.get(other).is_interface

    def field(self, ref: FieldRef) -> Field:
        if ref not in self._fields:
            self.supertypes(ref.owner)
            found = self._find_field(ref.owner, (ref.name, ref.descriptor))
            if found is None:
                raise LinkError(f"class {java_name(ref.owner)} has no field {ref.name}")
            self._fields[ref] = found
        return self._fields[ref]

    def _find_field(self, name: str, key: tuple[str, str]) -> Field | None:
        pending, seen = [name], set()
        while pending:
            owner = self.get(pending.pop())
            if key in owner.fields:
                return owner.fields[key]
            if owner.name not in seen:
                seen.add(owner.name)
                pending += filter(None, (owner.superclass, *reversed(owner.interfaces)))
        return None

    def instance_fields(self, name: str) -> list[Field]:
        return [f for owner in self.superclasses(name) for f in owner.fields.values() if not f.access & STATIC]

    def resolve(self, ref: MethodRef) -> Method:
        if ref not in self._methods:
            self._methods[ref] = self._resolve(ref)
        return self._methods[ref]

    def _resolve(self, ref: MethodRef) -> Method:
        key = (ref.name, ref.descriptor)
        on_interface = self.get(ref.owner).is_interface
        for owner in self.superclasses(ref.owner):
            found = owner.methods.get(key)
            if found and not (on_interface and owner.name == OBJECT and not found.access & PUBLIC):
                return found
        if ref.owner in _SIGNATURE_POLYMORPHIC:
            owner = self.get(ref.owner)
            for method in owner.methods.values():
                if method.ref.name == ref.name and method.access & NATIVE:
                    return Method(owner, ref, method.access, throws=method.throws)
        candidates = self._most_specific(ref.owner, key)
        if not candidates:
            raise LinkError(f"class {java_name(ref.owner)} has no method {ref.name}{ref.descriptor}")
        return min(candidates, key=lambda method: method.access & ABSTRACT)

    def _most_specific(self, name: str, key: tuple[str, str]) -> list[Method]:
        owners = (self.get(parent) for parent in sorted(self.supertypes(name)))
        declared = [o.methods[key] for o in owners if o.is_interface and key in o.methods]
        visible = [method for method in declared if not method.access & (PRIVATE | STATIC)]
        return [
            method
            for method in visible
            if not any(other is not method and self.is_subtype(other.ref.owner, method.ref.owner) for other in visible)
        ]

    def select(self, receiver: str, resolved: Method) -> Method | None:
        """What a virtual call runs on an object of exactly this class; None where the JVM fails to link it."""
        if resolved.access & (PRIVATE | FINAL):
            return resolved
        if (receiver, resolved) not in self._selected:
            self._selected[receiver, resolved] = self._select(receiver, resolved)
        return self._selected[receiver, resolved]

    def _select(self, receiver: str, resolved: Method) -> Method | None:
        key = (resolved.ref.name, resolved.ref.descriptor)
        # Walk down from the top: a package-private method is overridden from another package only by way of an
        # override that opened it up.
        chain = [resolved]
        for owner in reversed(list(self.superclasses(receiver))):
            method = owner.methods.get(key)
            if not method or method.access & (PRIVATE | STATIC):
                continue
            is_below = resolved.owner.is_interface or self.is_subtype(owner.name, resolved.ref.owner)
            if is_below and any(_is_visible(above, package_of(owner.name)) for above in chain):
                chain.append(method)
        if len(chain) == 1:
            chain = [method for method in self._most_specific(receiver, key) if not method.access & ABSTRACT]
            return chain[0] if len(chain) == 1 else None
        return None if chain[-1].access & ABSTRACT else chain[-1]

    def initialisation_order(self, name: str) -> list[ClassFile]:
        """The classes that initialising this one initialises, in order (JVMS 5.5), JDK classes left out."""
        found = self.get(name)
        if found.is_jdk:
            return []
        if found.is_interface:
            return [found]
        self.supertypes(name)
        ordered = self._supertypes_first(name, lambda owner: [] if owner.is_jdk else _parents(owner))
        return [owner for owner in ordered if not owner.is_jdk and (not owner.is_interface or _has_defaults(owner))]

    def initialised_first(self, name: str) -> list[ClassFile]:
        """What the JVM asks to be initialised before it runs this class's initialiser, JDK classes left out.

        That is the superclass, and then the class's own interfaces, even those that the superclass has too: the
        superclass may be in progress, and not have come to them yet.
        """
        involved = self.initialisation_order(name)[:-1]
        if not involved:
            return []
        _, superclass, *_ = self.superclasses(name)
        interfaces = self._supertypes_first(name, lambda owner: [] if owner.is_jdk else list(owner.interfaces))
        return [owner for owner in (superclass, *interfaces) if owner in involved]


def _has_defaults(interface: ClassFile) -> bool:
    return any(not method.access & (ABSTRACT | STATIC) for method in interface.methods.values())


def _parents(found: ClassFile) -> list[str]:
    parents = [found.superclass, *found.interfaces] if found.superclass else list(found.interfaces)
    if any(parent[0] == "[" for parent in parents):
        raise ClassFormatError(f"class {java_name(found.name)} has an array as its supertype")
    return parents


def _innermost(name: str, other: str) -> tuple[str, str]:
    """Two arrays of references are related as their elements are."""
    while name[0] == other[0] == "[" and is_reference(name[1:]) and is_reference(other[1:]):
        name, other = class_name(name[1:]), class_name(other[1:])
    return name, other


def _is_visible(method: Method, package: str) -> bool:
    return bool(method.access & (PUBLIC | PROTECTED)) or package_of(method.ref.owner) == package


def _names_any(class_file: bytes, names: Collection[str]) -> bool:
    """May answer yes wrongly. Names beyond ASCII are spelt in a way of Java's own."""
    return any(not name.isascii() or len(name).to_bytes(2, "big") + name.encode() in class_file for name in names)
