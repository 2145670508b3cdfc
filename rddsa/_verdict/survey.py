"""The verdict beside a blind spot: every class that the code names, judged by local proofs alone.

Results are kept on disk under a key made of the contents of the class path. Each also lists the live constants that
it used, and is taken only where those are the same.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rddsa import _cache
from rddsa._classfile.model import NATIVE, Method
from rddsa._classfile.names import FieldRef, MethodRef, java_name
from rddsa._errors import InputError
from rddsa._forward.program import Program
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._ir.sites import Site, describe_place, sites_in, source_places
from rddsa._models.by_name import reflective_call
from rddsa._report.verdict import Technique
from rddsa._verdict.catalogue import Catalogue
from rddsa._verdict.local import LocalProofs


@dataclass
class _Record:
    """What is known of one class, in a form that JSON can hold."""

    names: list[str] = field(default_factory=list)
    blind_spots: list[str] = field(default_factory=list)
    sites: list[list[Any]] = field(default_factory=list)
    """Method name, descriptor, offset, kind, file, line; the technique; the condition if open, else None."""
    constants: list[list[str]] = field(default_factory=list)


class Survey:
    def __init__(self, program: Program, catalogue: Catalogue, proofs: LocalProofs) -> None:
        self._program, self._catalogue, self._proofs = program, catalogue, proofs
        self._records: dict[str, _Record] = {}
        self._met: set[str] = set()
        self._waiting: deque[str] = deque()
        self._to_search: list[Method] = []
        self._is_saved = True
        self.open: dict[Site, str] = {}
        """With their conditions."""
        self.closed_by: dict[Site, Technique] = {}

    @property
    def blind_spots(self) -> set[str]:
        return {spot for record in self._records.values() for spot in record.blind_spots}

    @property
    def done(self) -> int:
        return len(self._records)

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def unexamined(self) -> Iterator[Site]:
        return (s for name, sites in self._catalogue.by_class.items() if name not in self._records for s in sites)

    @cached_property
    def _key(self) -> str | None:
        hierarchy = self._program.hierarchy
        contents = hierarchy.class_path.fingerprint()
        return contents and _cache.digest("survey", contents, hierarchy.jdk_build, self._catalogue.scope_key)

    @cached_property
    def _stored(self) -> dict[str, Any]:
        return (self._key and _cache.load(self._key)) or {}

    def add_classes(self, names: Iterable[str]) -> None:
        new = sorted(set(names) - self._met)
        self._met.update(new)
        self._waiting += new

    def examine(self, may_go_on: Callable[[], bool]) -> None:
        while self._waiting and may_go_on():
            name = self._waiting.popleft()
            record = _Record(**self._stored[name]) if name in self._stored else None
            if record is None or not all(self._proofs.fingerprint(FieldRef(*c[:3])) == c[3] for c in record.constants):
                record, self._is_saved = self._examine(name), False
            self._records[name] = record
            sites = {_site(name, row): row[-1] for row in record.sites}
            self._catalogue.add_known(name, sites)
            self.open |= {site: condition for site, condition in sites.items() if condition}
            self.closed_by |= {_site(name, row): Technique(row[-2]) for row in record.sites if row[-2]}
            self.add_classes(record.names)

    def _examine(self, name: str) -> _Record:
        record, names, used = _Record(), set[str](), set[FieldRef]()
        is_open, related = dict[Site, bool](), set[Site]()
        try:
            owner = self._program.hierarchy.get(name)
        except InputError:
            return record  # The code that names it has a blind spot for that.
        for method in self._catalogue.methods_of(owner):
            body = self._program.body(method)
            names.update(_classes_named(body))
            record.blind_spots += _blind_spots(body)
            if sites := set(filter(self._catalogue.is_judged, sites_in(body))):
                proof = self._proofs.of(method)
                used |= proof.constants
                related |= proof.by_octagons
                is_open |= {site: is_open.get(site) or site in proof.open for site in sites}
                self._to_search += [method] * bool(sites & proof.open)
            self._program.forget(method)
        names.update(filter(None, (owner.superclass, *owner.interfaces)))
        record.names = sorted(
            n for n in names if n[0] != "[" and "." not in n and not self._program.hierarchy.is_in_jdk(n)
        )
        record.sites = [
            [*site.method[1:], *site[1:], Technique.OCTAGONS if site in related else None, "true" if opened else None]
            for site, opened in is_open.items()
        ]
        record.constants = [[*ref, self._proofs.fingerprint(ref)] for ref in sorted(used)]
        return record

    def search(self, may_go_on: Callable[[], bool]) -> None:
        """The backward analysis, for as many methods as time allows."""
        while self._to_search and may_go_on():
            method = self._to_search.pop(0)
            # A lambda's site is shared by all the methods of its class, so one of them cannot close it.
            for site, condition in self._proofs.search(method, may_go_on).items() if not method.owner.made_at else ():
                if site in self.open:
                    self.open[site] = condition or ""
                    self.closed_by |= {} if condition else {site: Technique.FORMULAS}
            self._program.forget(method)
        self._to_search.clear()
        self.open = {site: condition for site, condition in self.open.items() if condition}

    def was_needed_by(self, launch: str) -> bool:
        """Whether the whole-program analysis has failed to finish for this launch, in this run or an earlier one."""
        return launch in self._stored

    def save(self, needed_by: str | None) -> None:
        if needed_by and needed_by not in self._stored:
            self._stored[needed_by], self._is_saved = {}, False
        if self._key and not self._is_saved:
            for name, record in self._records.items():
                for row in record.sites:
                    row[-2:] = self.closed_by.get(site := _site(name, row)), self.open.get(site)
            _cache.store(self._key, self._stored | {name: vars(record) for name, record in self._records.items()})
            self._is_saved = True


def _site(owner: str, row: list[Any]) -> Site:
    name, descriptor, offset, kind, file, line, *_ = row
    return Site(MethodRef(owner, name, descriptor), offset, ir.Kind(kind), file, line)


def _classes_named(body: Body) -> Iterator[str]:
    for statement in body.statements:
        if isinstance(statement, ir.New | ir.Initialise):
            yield statement.name
        elif isinstance(statement, ir.Call) and isinstance(statement.callee, Method):
            yield statement.callee.ref.owner


def _blind_spots(body: Body) -> Iterator[str]:
    for node, statement in enumerate(body.statements):
        match statement:
            case ir.Blind(reason):
                found: str | None = reason
            case ir.Call(callee=Method() as callee) if callee.owner.is_jdk:
                found = reflective_call(callee.ref)
            case ir.Call(callee=Method() as callee) if callee.access & NATIVE:
                found = f"{java_name(callee.ref.owner)}.{callee.ref.name} is a native method"
            case _:
                continue
        if found:
            method, offset = source_places(body, node)[0]
            yield f"{describe_place(method.ref, method.owner.source_file, method.line_at(offset))}: {found}"
