"""The sites that a verdict counts: those of each application class that is loaded or can still be reached."""

from collections.abc import Iterable, Iterator

from rddsa._classfile.model import Method
from rddsa._classfile.names import java_name
from rddsa._forward.program import Program
from rddsa._ir.sites import Site, sites_in
from rddsa._ir.statements import New
from rddsa._launch.scope import Scope


class Catalogue:
    def __init__(self, program: Program, scope: Scope) -> None:
        self._program, self._scope = program, scope
        self._classes: set[str] = set()
        self.by_method: dict[Method, frozenset[Site]] = {}
        self.sites: frozenset[Site] = frozenset()

    def is_judged(self, site: Site) -> bool:
        return site.kind in self._scope.kinds and self._scope.covers_class(java_name(site.method.owner))

    def add_classes(self, names: Iterable[str]) -> None:
        added: set[Site] = set()
        for name in sorted(set(names) - self._classes):
            self._classes.add(name)
            owner = self._program.hierarchy.get(name)
            if not owner.is_jdk and not owner.made_at and self._scope.covers_class(java_name(name)):
                for method in self._with_lambdas(owner.methods.values()):
                    self.by_method[method] = frozenset(filter(self.is_judged, sites_in(self._program.body(method))))
                    added |= self.by_method[method]
        if added:
            self.sites |= added

    def _with_lambdas(self, methods: Iterable[Method]) -> Iterator[Method]:
        for method in methods:
            if method.read_code and (body := self._program.body(method)).is_application:
                yield method
                for made in (statement.name for statement in body.statements if isinstance(statement, New)):
                    if "$$Lambda." in made:
                        yield from self._with_lambdas(self._program.hierarchy.get(made).methods.values())
