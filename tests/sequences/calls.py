"""What a sequence is made of: seed values, and the calls that the tables and the JDK's signatures offer."""

from dataclasses import dataclass
from functools import cache

from rddsa._frontend.classfile.model import ABSTRACT, FINAL, PUBLIC, STATIC, SYNTHETIC, Method
from rddsa._frontend.classfile.names import OBJECT, class_name, parse_signature
from rddsa._libraries.models.library import TABLES
from tests.soundness.model_calls import source_type

_BEHAVIOURS = [f"Probe.{name}" for name in ("NOTES", "THROWS", "THROWS_LATER", "CLEARS", "ADDS", "MEASURES")]
_KEYS = [f"new Probe.Key(p, {behaviour}, false)" for behaviour in _BEHAVIOURS]
_MUTE_KEY = "new Probe.Key(p, Probe.NOTES, true)"
PRIMITIVES = {
    **{letter: [f"({source_type(letter)}) {n}" for n in (0, 1, 2, -1, 9)] for letter in "BCSIJFD"},
    "Z": ["true", "false"],
}
ELEMENTS = [*['"a"'] * 3, '"b"', '"c"', "Integer.valueOf(1)", *_KEYS, _MUTE_KEY]
"""For a parameter that takes any object."""
CONSTANTS = [
    *('"a"', '""', '"12"', '"a:b"', '"%s"', '"%5s"', '"%d"', '"["', "TimeUnit.NANOSECONDS", "Locale.ROOT"),
    "java.nio.charset.StandardCharsets.UTF_8",
    *(f"new Probe.{kind}(p, {behaviour}, 1)" for kind in ("Action", "Merger") for behaviour in _BEHAVIOURS),
    *(f"new Probe.{kind}(p, Probe.NOTES, null)" for kind in ("Action", "Merger")),
    "new Probe.Action(p, Probe.NOTES, new Probe.Handed())",
]
OBJECTS = [
    *('List.of("a", "b")', 'Arrays.asList("a", null)', f"List.of({_KEYS[0]}, {_KEYS[1]})", f"List.of({_MUTE_KEY})"),
    *('Map.of("a", "b")', 'Map.of("a", "b", "b", "c")', "new Probe.Noting(p)", "new Probe.Evicting()"),
    *("new byte[] {3, 1, 4, 1}", "new char[] {'x', 'y'}", "new int[] {3, 1}", "new String[0]", 'new Object[] {1, "a"}'),
    *(f"new Object[] {{{_MUTE_KEY}}}", "new Probe.Sink(p)", "new Probe.Source(p)", 'new java.io.StringReader("a=1")'),
    *("new java.io.ByteArrayInputStream(new byte[] {49, 10, 50})", "new java.io.ByteArrayOutputStream()"),
    *("new java.io.StringWriter()", 'new StringBuilder("ab")', "new Exception()", "Collectors.toSet()"),
]
"""These get a step of their own, so that later steps can use them and changes to them are seen."""

_INSIDE = ("java/util/", "java/lang/", "java/io/", "java/nio/")
_OUTSIDE = (
    "java/io/File", "java/nio/file/", "java/nio/channels/", "java/util/logging/", "java/util/ServiceLoader",
    *(f"java/lang/{name}" for name in ("Class", "System", "Runtime.", "Thread", "Process", "Module", "Object.")),
    "java/lang/reflect/", "java/lang/invoke/", "java/lang/constant/",
)  # fmt: skip
_ENDLESS = ("parallel", "ints", "longs", "doubles", "splits", "generate", "iterate")
_WRAPPERS = ("java/util/Collections",)


def _is_safe(name):
    """Whether its methods stay inside the JVM, and leave the JVM alone."""
    return name.startswith(_INSIDE) and not f"{name}.".startswith(_OUTSIDE)


@dataclass(frozen=True)
class Call:
    owner: str
    """A public type to call it through."""
    method: Method
    is_known: bool
    """Whether the analysis makes claims about it: it has a model, or its bytecode is followed."""
    is_modelled: bool

    @property
    def types(self):
        return parse_signature(self.method.ref.descriptor).parameters

    @property
    def has_receiver(self):
        return not self.method.is_static and self.method.ref.name != "<init>"


class SiteIndex:
    def __init__(self, program):
        self._hierarchy, self._derivation = program.hierarchy, program.library.derivation
        self.calls_on, self.supertypes = cache(self._calls_on), cache(self._hierarchy.supertypes)

    def _offered(self, owner):
        for method in owner.methods.values() if owner.access & PUBLIC and _is_safe(owner.name) else ():
            if method.access & PUBLIC and not method.access & SYNTHETIC and not method.ref.name.startswith(_ENDLESS):
                yield method

    def _call(self, owner, method, tables, runs):
        is_modelled = any(table.key_for(method) for table in tables)
        is_followed = not is_modelled and runs and runs.owner.is_jdk and self._derivation.is_followable(runs)
        return Call(owner, method, bool(is_modelled or is_followed), is_modelled)

    def _calls_on(self, name):
        """Also those without a model, for they make the views and wrappers that a snapshot may find."""
        parents = sorted(self.supertypes(name))
        tables = [
            table for table in TABLES if not set(parents).isdisjoint(table.classes) and OBJECT not in table.classes
        ]
        methods = {
            (method.ref.name, parse_signature(method.ref.descriptor).parameters): method
            for parent in sorted(parents, key=lambda parent: len(self.supertypes(parent)))
            for method in self._offered(self._hierarchy.get(parent))
            if not method.is_static and method.ref.name != "<init>"
        }
        return [self._call(m.ref.owner, m, tables, self._hierarchy.select(name, m)) for m in methods.values()]

    def makers(self):
        """The constructors and static methods of each modelled class, by class."""
        names = {name for table in TABLES for name in table.classes if self._hierarchy.is_in_jdk(name)}
        found = {}
        for owner in map(self._hierarchy.get, sorted(names.union(_WRAPPERS))):
            tables = [table for table in TABLES if owner.name in table.classes]
            for method in self._offered(owner):
                is_constructor = method.ref.name == "<init>" and not owner.access & ABSTRACT
                takes_text = method.ref.descriptor.startswith("(Ljava/lang/String;")
                opens_file = takes_text and owner.name.startswith("java/io/Print")
                call = self._call(owner.name, method, tables, method)
                if (is_constructor and not opens_file) or (method.is_static and call.is_known):
                    found.setdefault(owner.name, []).append(call)
        return found

    def fits(self, name, descriptor):
        if name.startswith("["):
            return self._hierarchy.is_subtype(name, class_name(descriptor))
        return class_name(descriptor) in self.supertypes(name)


def subclasses(hierarchy):
    """For models that claim to hold in subclasses: the source of one for each method, which overrides only that."""
    for name in sorted({name for table in TABLES if table.inherited for name in table.classes}):
        owner = hierarchy.get(name) if _is_safe(name) and hierarchy.is_in_jdk(name) else None
        constructor = owner and owner.methods.get(("<init>", "()V"))
        if not constructor or not constructor.access & PUBLIC or owner.access & (ABSTRACT | FINAL):
            continue
        for method in owner.methods.values():
            if method.access & (PUBLIC | STATIC | FINAL | SYNTHETIC) == PUBLIC and method.ref.name != "<init>":
                types, result = parse_signature(method.ref.descriptor)
                parameters = ", ".join(f"{source_type(each)} a{i}" for i, each in enumerate(types))
                forward = f"super.{method.ref.name}({', '.join(f'a{i}' for i in range(len(types)))});"
                head = f"public {'void' if result == 'V' else source_type(result)} {method.ref.name}({parameters})"
                body = f"if (p != null) p.fire(7, Probe.NOTES); {forward if result == 'V' else f'return {forward}'}"
                if not method.throws and name != OBJECT:
                    yield f"extends {source_type(f'L{name};')} {{ Probe p; {head} {{ {body} }}"
