"""The verdict beside a blind spot: every class that the code names, judged by local proofs alone.

Results are kept on disk under a key made of the contents of the class path. Each also lists the live constants that
it used, and is taken only where those are the same.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rddsa._analysis.context import describe_node
from rddsa._analysis.program import Program
from rddsa._base import cache as disk_cache
from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError
from rddsa._engine.local import LocalProofs
from rddsa._engine.site_index import SiteIndex
from rddsa._frontend.classfile.model import NATIVE, Method
from rddsa._frontend.classfile.names import FieldRef, MethodRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.sites import Site, sites_in
from rddsa._libraries.models.by_name import reflective_call


@dataclass
class _Record:
    """What is known of one class."""

    names: list[str] = field(default_factory=list)
    """The other classes that its code names."""
    blind_spots: list[str] = field(default_factory=list)
    constants: dict[FieldRef, str] = field(default_factory=dict)
    """The final statics that its proofs use, each with the fingerprint of its value."""
    sites: list[Site] = field(default_factory=list)
    open: dict[Site, str] = field(default_factory=dict)
    """With their conditions."""
    closed_by: dict[Site, str] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        sites = [(*site.method[1:], *site[1:], self.open.get(site), self.closed_by.get(site)) for site in self.sites]
        constants = list(self.constants.items())
        return {"names": self.names, "blind_spots": self.blind_spots, "constants": constants, "sites": sites}

    @staticmethod
    def from_json(owner: str, stored: dict[str, Any]) -> "_Record":
        constants = {FieldRef(*ref): fingerprint for ref, fingerprint in stored["constants"]}
        record = _Record(stored["names"], stored["blind_spots"], constants)
        for name, descriptor, offset, kind, file, line, condition, technique in stored["sites"]:
            site = Site(MethodRef(owner, name, descriptor), offset, ir.Kind(kind), file, line)
            record.sites.append(site)
            if condition:
                record.open[site] = condition
            elif technique:
                record.closed_by[site] = technique
        return record


class ModularAnalysis:
    """Works through the classes, each leading to those that it names, and gathers their local proofs."""

    def __init__(self, program: Program, site_index: SiteIndex, proofs: LocalProofs) -> None:
        self._program, self._site_index, self._proofs = program, site_index, proofs
        self._records: dict[str, _Record] = {}
        self._met: set[str] = set()
        self._waiting: deque[str] = deque()
        self._to_search: deque[Method] = deque()
        self._is_saved = True

    @property
    def open(self) -> dict[Site, str]:
        """With their conditions. The sites of a class that has not had its turn are all open."""
        waiting = (
            site for name, sites in self._site_index.by_class.items() if name not in self._records for site in sites
        )
        examined = (item for record in self._records.values() for item in record.open.items())
        return dict.fromkeys(waiting, "true") | dict(examined)

    @property
    def closed_by(self) -> dict[Site, str]:
        return dict(item for record in self._records.values() for item in record.closed_by.items())

    @property
    def lasting_proofs(self) -> dict[Site, str]:
        """The sites that a prover has closed and that no snapshot can open again, with the technique.

        A `throw` or a call is left out: a snapshot may find there an exception whose origin it cannot tell.
        """
        still_open, unsure = self.open, (ir.Kind.THROW, ir.Kind.LIBRARY, ir.Kind.ASSERTION)
        return {site: by for site, by in self.closed_by.items() if site not in still_open and site.kind not in unsure}

    @property
    def blind_spots(self) -> set[str]:
        return {spot for record in self._records.values() for spot in record.blind_spots}

    @property
    def done(self) -> int:
        return len(self._records)

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @cached_property
    def _key(self) -> str | None:
        hierarchy = self._program.hierarchy
        contents = hierarchy.class_path.fingerprint()
        return contents and disk_cache.digest("survey", contents, hierarchy.jdk_build, self._site_index.scope_key)

    @cached_property
    def _stored(self) -> dict[str, Any]:
        return (self._key and disk_cache.load(self._key)) or {}

    def add_classes(self, names: Iterable[str]) -> None:
        new = sorted(set(names) - self._met)
        self._met.update(new)
        self._waiting += new

    def examine(self, deadline: Deadline) -> None:
        while self._waiting and deadline.has_time():
            name = self._waiting.popleft()
            record = _Record.from_json(name, self._stored[name]) if name in self._stored else None
            if record is None or any(self._proofs.fingerprint(ref) != old for ref, old in record.constants.items()):
                record, self._is_saved = self._examine(name), False
            self._records[name] = record
            self._site_index.add_known(name, record.sites)
            self.add_classes(record.names)

    def _examine(self, name: str) -> _Record:
        record, hierarchy = _Record(), self._program.hierarchy
        try:
            owner = hierarchy.get(name)
        except InputError:
            return record  # The code that names it has a blind spot for that.
        names = set(filter(None, (owner.superclass, *owner.interfaces)))
        for method in self._site_index.methods_of(owner):
            body = self._program.body(method)
            names.update(_classes_named(body))
            record.blind_spots += _blind_spots(body)
            if sites := set(filter(self._site_index.is_judged, sites_in(body))):
                proof = self._proofs.of(method)
                record.sites += sites
                record.open |= dict.fromkeys(sites & proof.open, "true")
                record.closed_by |= proof.closed_by
                record.constants |= {ref: self._proofs.fingerprint(ref) for ref in proof.constants}
                # A lambda's site is shared by all the methods of its class, so one of them cannot close it.
                if sites & proof.open and not method.owner.made_at:
                    self._to_search.append(method)
            self._program.forget(method)
        record.names = sorted(
            name for name in names if name[0] != "[" and "." not in name and not hierarchy.is_in_jdk(name)
        )
        return record

    def search(self, deadline: Deadline) -> None:
        """The costly steps, for as many methods as time allows."""
        while self._to_search and deadline.has_time():
            method = self._to_search.popleft()
            record = self._records[method.ref.owner]
            if obligations := self._proofs.search(method, deadline):
                record.open |= {site: text for site, text in obligations.conditions.items() if site in record.open}
                record.closed_by |= obligations.closed_by
                for site in obligations.closed_by:
                    record.open.pop(site, None)
            self._program.forget(method)
        self._to_search.clear()

    def was_needed_by(self, launch: str) -> bool:
        """Whether the whole-program analysis has failed to finish for this launch, in this run or an earlier one."""
        return launch in self._stored

    def save(self, needed_by: str | None) -> None:
        if needed_by and needed_by not in self._stored:
            self._stored[needed_by], self._is_saved = {}, False
        if self._key and not self._is_saved:
            disk_cache.store(
                self._key, self._stored | {name: record.as_json() for name, record in self._records.items()}
            )
            self._is_saved = True


def _classes_named(body: Body) -> Iterator[str]:
    for statement in body.statements:
        if isinstance(statement, ir.New | ir.Initialise):
            yield statement.name
        elif isinstance(statement, ir.Call) and isinstance(statement.callee, Method):
            yield statement.callee.ref.owner


def _blind_spots(body: Body) -> Iterator[str]:
    for node, statement in enumerate(body.statements):
        reason = None
        if isinstance(statement, ir.Blind):
            reason = statement.reason
        elif isinstance(statement, ir.Call) and isinstance(callee := statement.callee, Method):
            if callee.owner.is_jdk:
                reason = reflective_call(callee.ref)
            elif callee.access & NATIVE:
                reason = f"{callee.ref} is a native method"
        if reason:
            yield f"{describe_node(body, node)}: {reason}"
