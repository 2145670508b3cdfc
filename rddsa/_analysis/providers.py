"""Resolving the calls that look for service providers or resource bundles on the class path."""

from rddsa._analysis.members import constants
from rddsa._analysis.plug_ins import PlugIns
from rddsa._analysis.program import Program
from rddsa._analysis.values import Origin, Refs, Value
from rddsa._frontend.classfile.model import ABSTRACT, PUBLIC, Method
from rddsa._frontend.ir.body import Body
from rddsa._libraries.models import by_name, facilities, reflective
from rddsa._libraries.models.configuration import Findings
from rddsa._libraries.models.services import FIND_PROVIDERS, LOADERS, PROVIDE, SERVICE_LOADER

_IMPLEMENTED_INSIDE = ("java/util/Iterator", "java/util/Spliterator", "java/util/function/Supplier")
"""By the classes nested in `ServiceLoader`."""


class Providers:
    """The class path bounds these calls only while the program has no class loader beyond the JVM's own."""

    def __init__(self, program: Program, plug_ins: PlugIns) -> None:
        self._hierarchy, self._library, self._plug_ins = program.hierarchy, program.library, plug_ins

    def resolve(self, method: Method, arguments: list[Value], may_use_model: bool) -> Body | None:
        owner, name, _ = method.ref
        if name in (FIND_PROVIDERS, PROVIDE):
            return self._iterate(method, constants(arguments[0], Origin.CLASS))
        if owner.startswith(SERVICE_LOADER) or (owner in _IMPLEMENTED_INSIDE and _is_inside_loader(method, arguments)):
            return self._use_loader(method, arguments, may_use_model)
        if owner.startswith("java/util/") and (position := by_name.bundle_name_position(method.ref)) is not None:
            return self._load_bundle(method, constants(arguments[position], Origin.TEXT))
        if (service := by_name.service_of_other_loaders(method.ref)) and self._has_other_loaders():
            return self._unbounded(method, {service})
        return None

    def _has_other_loaders(self) -> bool:
        return self._plug_ins.is_customised(facilities.CLASS_LOADERS)

    def _unbounded(self, method: Method, services: frozenset[str] | set[str]) -> Body:
        """Such a loader may still name classes of the class path, and their sites should be listed."""
        self._plug_ins.add(Findings(types=set(services)))
        return self._library.unbounded(method, "the JDK looks for service providers that cannot be named")

    def _use_loader(self, method: Method, arguments: list[Value], may_use_model: bool) -> Body | None:
        services: frozenset[str] | set[str] | None = self._plug_ins.live_services()
        if method.is_static:
            services = constants(arguments[method.parameters.index("Ljava/lang/Class;")], Origin.CLASS)
        if services is None or self._has_other_loaders():
            return self._unbounded(method, services or set()) if method.ref.owner.startswith(SERVICE_LOADER) else None
        is_modelled = may_use_model and method.ref.owner == SERVICE_LOADER and LOADERS.key_for(method)
        return None if is_modelled else self._library.bounded(method)

    def _iterate(self, method: Method, services: frozenset[str] | None) -> Body:
        if services is None or self._has_other_loaders():
            return self._unbounded(method, services or set())
        constructors = self._constructors(services)
        if constructors is None:  # Each service's class was handed over when its loader was made.
            return self._library.bounded(method)
        if method.ref.name == FIND_PROVIDERS:
            return self._library.custom(method, (), lambda m: None)
        return self._library.custom(method, services, lambda m: reflective.provide(m, constructors))

    def _constructors(self, services: frozenset[str]) -> list[Method] | None:
        """None unless each provider is an application class that the loader makes by its constructor."""
        constructors = []
        for service in sorted(services):
            if self._hierarchy.get(service).is_jdk:  # The JDK's own modules may provide it.
                return None
            for name in self._hierarchy.class_path.providers(service):
                if not self._library.search.is_application_class(name):
                    return None
                provider = self._hierarchy.get(name)
                constructor = provider.methods.get(("<init>", "()V"))
                is_usable = self._hierarchy.is_subtype(name, service) and not provider.access & ABSTRACT
                # In a module, that method is called in the constructor's place.
                has_factory = any(method == "provider" for method, _ in provider.methods)
                if not constructor or not constructor.access & provider.access & PUBLIC or not is_usable or has_factory:
                    return None
                constructors.append(constructor)
        return constructors

    def _load_bundle(self, method: Method, names: frozenset[str] | None) -> Body | None:
        if names is None or (names and self._has_other_loaders()):
            return None
        self._plug_ins.note_bundles(names)
        return self._library.bounded(method)


def _is_inside_loader(method: Method, arguments: list[Value]) -> bool:
    receiver = None if method.is_static else arguments[0]
    objects = receiver.objects if isinstance(receiver, Refs) else ()
    return bool(objects) and all(o.origin == Origin.LIVE and o.cls.startswith(f"{SERVICE_LOADER}$") for o in objects)
