"""The names by which users and reports refer to methods, classes and fields."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.hierarchy import Hierarchy, LinkError
from rddsa._frontend.classfile.model import SYNTHETIC, ClassFile, Method
from rddsa._frontend.classfile.names import PRIMITIVE_NAMES, FieldRef, class_name, java_name, package_of, simple_name
from rddsa._provers.relational.universe import ELEMENTS, INDICES, LENGTH, Subject, Universe

_IMPORTED = ("java/lang/", "java/util/", "java/io/")


def suggestion(word: str, known: Iterable[str]) -> str:
    return "".join(f"; did you mean `{close}`?" for close in get_close_matches(word, sorted(known), 1))


def find_class(hierarchy: Hierarchy, name: str, near: str | None = None) -> ClassFile:
    """By the name that source code would use, in the class `near` if one is given."""
    parts = name.replace("/", ".").split(".")
    spellings = ["/".join([*parts[:at], "$".join(parts[at:])]) for at in reversed(range(len(parts)))]
    if near:
        homes = (f"{near}$", f"{near.partition('$')[0]}$", f"{package_of(near)}/", *_IMPORTED)
        spellings += [home + "$".join(parts) for home in homes]
    if all(parts) and "[" not in name:
        for spelling in spellings:
            with suppress(LinkError):
                return hierarchy.get(spelling)
    raise InputError(f"class {name} is not on the class path")


def find_method(hierarchy: Hierarchy, subject: str, near: str | None = None) -> Subject:
    """`CLASS.METHOD`, with the parameters' simple type names in parentheses where that is ambiguous."""
    path, parenthesis, types = "".join(subject.split()).partition("(")
    owner, _, name = path.rpartition(".")
    if not owner or not name:
        raise InputError(f"expected CLASS.METHOD, found {subject!r}")
    declared: dict[str, Method] = {}
    receiver = find_class(hierarchy, owner, near).name
    for each in reversed(list(hierarchy.superclasses(receiver))):
        declared |= {m.signature.replace(" ", ""): m for m in each.methods.values() if not m.access & SYNTHETIC}
    named = {signature: method for signature, method in declared.items() if signature.startswith(f"{name}(")}
    if not named:
        hint = suggestion(name, {signature.partition("(")[0] for signature in declared})
        raise InputError(f"class {owner} has no method {name}{hint}")
    found = [method for signature, method in named.items() if not parenthesis or signature == f"{name}({types}"]
    if len(found) != 1:
        raise InputError(f"say which of these {path} is meant: {', '.join(m.signature for m in named.values())}")
    return Subject(found[0], receiver)


def title(method: Method) -> str:
    return f"{java_name(method.ref.owner)}.{method.signature}"


def short_name(name: str) -> str:
    if name[0] != "[":
        return simple_name(name)
    return (PRIMITIVE_NAMES.get(name[1:]) or short_name(class_name(name[1:]))) + "[]"


class SymbolTable:
    """The fields and classes of a universe, by the names that a property file may use."""

    def __init__(self, universe: Universe) -> None:
        self.universe = universe
        self.objects = list(universe.inputs | universe.made)
        self.fields: dict[str, list[FieldRef]] = defaultdict(list)
        for ref in (*universe.fields, *universe.statics, ELEMENTS, LENGTH, INDICES):
            self.fields[ref.name].append(ref)
            self.fields[f"{simple_name(ref.owner)}@{ref.name}"].append(ref)
        self.classes: dict[str, set[str]] = defaultdict(set)
        for name in (*self.objects, *(ref.owner for ref in universe.statics)):
            for each in (name, *universe.hierarchy.supertypes(name)):
                self.classes[short_name(each)].add(each)

    def all_field_names(self) -> set[str]:
        owners = (owner for name in self.objects for owner in self.universe.hierarchy.superclasses(name))
        return {name for owner in owners for name, _ in owner.fields}

    def class_named(self, word: str) -> str:
        found = self.classes.get(word, set())
        if len(found) > 1:
            raise InputError(f"`{word}` could be {' or '.join(sorted(map(java_name, found)))}")
        return min(found) if found else find_class(self.universe.hierarchy, word, self.universe.method.ref.owner).name
