"""The sites that a verdict counts: those of each application class that is loaded or can still be reached."""

from collections.abc import Iterable, Iterator

from rddsa._analysis.program import Program
from rddsa._frontend.classfile.model import ClassFile, Method
from rddsa._frontend.classfile.names import java_name
from rddsa._frontend.ir.sites import Site, sites_in
from rddsa._frontend.ir.statements import New
from rddsa._launch.scope import Scope


class SiteIndex:
    """The sites in scope, by class. It only grows from one snapshot to the next."""

    def __init__(self, program: Program, scope: Scope) -> None:
        self._program, self._scope = program, scope
        self.scope_key = sorted(scope.kinds), scope.include, scope.exclude, scope.count_caught
        self.by_class: dict[str, frozenset[Site]] = {}

    @property
    def sites(self) -> frozenset[Site]:
        return frozenset().union(*self.by_class.values())

    def is_judged(self, site: Site) -> bool:
        return site.kind in self._scope.kinds and self._scope.covers_class(java_name(site.method.owner))

    def add_known(self, name: str, sites: Iterable[Site]) -> None:
        self.by_class[name] = frozenset(sites)

    def add_classes(self, names: Iterable[str]) -> None:
        for name in sorted(set(names) - self.by_class.keys()):
            owner = self._program.hierarchy.get(name)
            methods = self.methods_of(owner) if self._scope.covers_class(java_name(name)) and not owner.made_at else ()
            self.add_known(name, (s for m in methods for s in sites_in(self._program.body(m)) if self.is_judged(s)))

    def methods_of(self, owner: ClassFile) -> Iterator[Method]:
        """Those with application code, and those of the classes of their lambdas."""
        if owner.is_jdk:
            return
        for method in owner.methods.values():
            if method.read_code and (body := self._program.body(method)).is_application:
                yield method
                for made in (statement.name for statement in body.statements if isinstance(statement, New)):
                    if "$$Lambda." in made:
                        yield from self.methods_of(self._program.hierarchy.get(made))
