"""A method and a property file, resolved against the classes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import Method
from rddsa._provers.relational.logic import Contract
from rddsa._provers.relational.parser import parse
from rddsa._provers.relational.symbols import SymbolTable, find_class, find_method, title
from rddsa._provers.relational.syntax import Section
from rddsa._provers.relational.type_checker import TypeChecker
from rddsa._provers.relational.universe import Universe


@dataclass(frozen=True)
class Task:
    """A property to check of the universe's method."""

    universe: Universe
    property: Contract
    specs: Mapping[Method, Contract]
    """What the user says of callees."""


def read_task(hierarchy: Hierarchy, name: str, text: str, file: str, classes: Iterable[str] = ()) -> Task:
    """The method and the further classes of inputs are named as the user names them."""
    subject = find_method(hierarchy, name)
    inputs = [find_class(hierarchy, each).name for each in classes]
    method = subject.method
    if method.ref.name == "<init>":
        raise InputError("a constructor cannot be verified on its own; verify a method that calls it")
    parsed = parse(text, file)
    if all(keyword.text == "requires" for keyword, _, _ in parsed.main.clauses):
        raise InputError(f"{file} claims nothing: it needs an `ensures`, `modifies` or `throws` clause")
    sections: dict[Method, Section] = {}
    for section in parsed.specs:
        assert section.subject
        try:
            callee = find_method(hierarchy, section.subject.text, method.ref.owner).method
        except InputError as error:
            raise section.subject.error(str(error)) from None
        if callee in sections:
            raise section.subject.error(f"{title(callee)} has two specifications")
        if not any(keyword.text == "modifies" for keyword, _, _ in section.clauses):
            raise section.subject.error("a specification needs a `modifies` clause, if only `modifies nothing`")
        sections[callee] = section
    universe = Universe(hierarchy, subject, {word.text.rpartition("@")[2] for word in parsed.words}, inputs, sections)
    symbols = SymbolTable(universe)
    try:
        specs = {m: TypeChecker(symbols, parsed.definitions, m).contract(section) for m, section in sections.items()}
        return Task(universe, TypeChecker(symbols, parsed.definitions, method).contract(parsed.main), specs)
    except RecursionError:
        raise InputError(f"{file} is nested too deeply") from None
