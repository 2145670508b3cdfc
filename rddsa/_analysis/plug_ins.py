"""The application classes that the JDK makes by name, and the models that its configuration sets aside.

A *plug-in* is such a class: a service provider, a log handler, an algorithm of a security provider. While opaque code
can run, each plug-in may be initialised and made at any time, and its objects are called back like any others.
"""

import re
from collections.abc import Callable, Iterator
from functools import cached_property

from rddsa._analysis.cells import EXPOSED_CLASSES, INSTANTIATED, YES
from rddsa._analysis.heap import AbstractHeap
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.members import constants
from rddsa._analysis.program import Program
from rddsa._analysis.values import Origin, Value
from rddsa._base.errors import InputError
from rddsa._domains.fixpoint import Members
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import OBJECT, STRING, descriptor_of, java_name, package_of
from rddsa._frontend.ir.body import Body
from rddsa._libraries.models import by_name, configuration, facilities
from rddsa._libraries.models.configuration import Configuration, Findings, is_naming_key
from rddsa._libraries.models.facilities import Facility
from rddsa._libraries.models.services import SERVICE

_CLASSES, _TYPES, _CUSTOMISED = "plug-in classes", "plug-in types", "customised facilities"
_UNBOUNDED = "unbounded logging configuration"
_SYSTEM = "java/lang/System"
_BUNDLE_NAME = re.compile(r"[\w$]+(?:[./][\w$]+)*")
_TEXT_PAIRS = [(descriptor_of(name), descriptor_of(name)) for name in (STRING, OBJECT)]


class PlugIns:
    """Gathers the plug-ins that the snapshot and the future's calls name, in cells of its own."""

    def __init__(self, program: Program, initial: InitialHeap, heap: AbstractHeap) -> None:
        self._hierarchy, self._library, self._search = program.hierarchy, program.library, program.library.search
        self._initial, self._heap, self._engine = initial, heap, heap.engine

    @cached_property
    def _configuration(self) -> Configuration:
        return Configuration(self._initial.snapshot, self._hierarchy, self._search, self._library.options)

    @cached_property
    def _at_snapshot(self) -> Findings:
        found = self._configuration.read(self._initial.instantiated)
        found.classes |= self._bundle_classes(self._configuration.bundle_names())
        found.classes |= self._providers(by_name.is_looked_up_by_jdk)
        return found

    # ---- what is known so far

    def is_customised(self, facility: Facility) -> bool:
        return facility in self.customised()

    def customised(self) -> frozenset[Facility]:
        return self._engine.read(_CUSTOMISED) or frozenset()

    def add(self, found: Findings) -> None:
        for cell, members in (_CLASSES, found.classes), (_TYPES, found.types), (_CUSTOMISED, found.customised):
            if members:
                self._engine.add(cell, Members(members))
        if found.is_unbounded:
            self._engine.add(_UNBOUNDED, YES)

    def live_services(self) -> set[str]:
        """Those of the snapshot's service loaders."""
        snapshot = self._initial.snapshot
        names = (snapshot.objects[int(found)].text for found in snapshot.fields.get(SERVICE, {}).values() if found)
        return set(filter(None, names))

    # ---- what the JDK may run

    def bodies(self) -> Iterator[Body]:
        """Raises `InputError` after the last one if they cannot be bounded."""
        self.add(self._at_snapshot)
        is_opaque, failure = self._heap.is_opaque(), None
        if is_opaque:
            self.add(self._reached_by_opaque_calls())
        classes = set(self._engine.read(_CLASSES) or ())
        try:
            classes |= self._search.subtypes(sorted(self._engine.read(_TYPES) or ()))
        except InputError as error:
            failure = error
            self.add(Findings(customised={each for each in facilities.FACILITIES if each.calls and each.types}))
        self._note_customised(classes, self._engine.read(INSTANTIATED) or frozenset())
        for facility in sorted(self.customised(), key=lambda facility: facility.name):
            # Once logging has started, the JDK logs and closes handlers of its own accord.
            if facility.is_pervasive or (facility is facilities.LOGGING and self._configuration.has_logging_started):
                yield self._library.hidden_activity(f"{facility.name} may run the application's code")
        if is_opaque:
            yield from (self._library.plug_in(name) for name in sorted(classes))
            if failure:
                raise failure
            if wrapper := self._configuration.reflective_wrapper():
                raise InputError(f"an object made by {java_name(wrapper)} may run code that it finds by name")
            if self._engine.read(_UNBOUNDED):
                raise InputError("logging has yet to read a configuration that is not known, and may make any class")

    def _note_customised(self, classes: set[str], instantiated: frozenset[str]) -> None:
        names = classes | instantiated
        found = {
            facility
            for facility in facilities.FACILITIES
            if facility.types and any(self._search.is_subtype(name, facility.types) for name in names)
        }
        self.add(Findings(customised=found))

    def _reached_by_opaque_calls(self) -> Findings:
        """An opaque call may use a service loader that it is given, and any security provider."""
        loaded = self._initial.snapshot.classes
        known = {*loaded, *self.live_services(), *(self._engine.read(EXPOSED_CLASSES) or ())}
        found = Findings(classes=self._providers(known.__contains__))
        if any(self._search.mentions(name, configuration.SECURITY) for name in loaded):
            found.types.update(configuration.SECURITY_TYPES)
        instantiated = self._engine.read(INSTANTIATED) or ()
        if any(self._search.is_subtype(name, (configuration.SECURITY_PROVIDER,)) for name in instantiated):
            found.types.update(configuration.ALGORITHM_TYPES)
        return found

    def _providers(self, is_wanted: Callable[[str], bool]) -> set[str]:
        class_path = self._hierarchy.class_path
        services = filter(is_wanted, (service.replace(".", "/") for service in class_path.services))
        declared = {provider for service in services for provider in class_path.providers(service)}
        return set(filter(self._search.is_application_class, declared))

    # ---- what a call configures

    def note_call(self, method: Method, arguments: list[Value]) -> None:
        owner, name, _ = method.ref
        found = Findings(customised=set(facilities.customised_by(method.ref)))
        if (owner, name) == (configuration.SECURITY, "setProperty"):
            found.types.update(configuration.SECURITY_TYPES)
        elif (owner, name) == (_SYSTEM, "setSecurityManager") and self._configuration.allows_security_manager:
            found.customised.add(facilities.PERMISSIONS)
        elif (owner, name) == (_SYSTEM, "getProperties"):
            self._configuration.note_unknown_properties(found)
        elif (owner, name) == (_SYSTEM, "setProperties"):
            self._configuration.note_property(found, None, None)
        elif name in ("setProperty", "put") and method.parameters[-2:] in _TEXT_PAIRS:
            self._note_entry(found, arguments[-2], arguments[-1], is_system_property=owner == _SYSTEM)
        if found.classes or found.types or found.customised:
            self.add(found)

    def _note_entry(self, found: Findings, key: Value, value: Value, is_system_property: bool) -> None:
        """Any map that is given a key of the JDK's may be the table of system properties."""
        keys: frozenset[str | None] | None = constants(key, Origin.TEXT)
        if keys is None:
            keys = frozenset([None] if is_system_property else [])
        values = constants(value, Origin.TEXT)
        for each in keys:
            if each is None or is_naming_key(each):
                for text in [None] if values is None else values:
                    self._configuration.note_property(found, each, text)

    def note_bundles(self, names: frozenset[str]) -> None:
        self.add(Findings(classes=self._bundle_classes(names)))

    def _bundle_classes(self, names: frozenset[str]) -> set[str]:
        """A resource bundle is made of the classes that have its name, with or without a locale after it."""
        class_path, found = self._hierarchy.class_path, set[str]()
        for base in (name.replace(".", "/") for name in names if _BUNDLE_NAME.fullmatch(name)):
            package, simple = package_of(base), base.rpartition("/")[2]
            found |= {name for name in class_path.package(package) if f"{name}_".startswith(f"{base}_")}
            found.update(class_path.providers(f"{package}/spi/{simple}Provider"))
        return found
