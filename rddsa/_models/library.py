"""Finding the body that stands for a call into the JDK."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from rddsa._classfile.hierarchy import Hierarchy
from rddsa._classfile.model import STATIC, Method
from rddsa._classfile.names import OBJECT, THROWABLE, MethodRef
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._ir.translate import translate
from rddsa._models import java_io, java_lang, java_net, java_util, numbers, strings
from rddsa._models.ghosts import DELEGATES, FOREIGN
from rddsa._models.model import PLAIN, Model
from rddsa._models.runtime import reflective_call
from rddsa._models.table import Recipe, Table
from rddsa._terms import build
from rddsa._terms.term import REFERENCE

TABLES = tuple(
    table
    for module in (java_io, java_lang, java_net, java_util, numbers, strings)
    for table in vars(module).values()
    if isinstance(table, Table)
)


class Library:
    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self._tables: dict[str, list[Table]] = defaultdict(list)
        for table in TABLES:
            for name in table.classes:
                self._tables[name].append(table)
        self._found: dict[object, Body] = {}
        self._models: dict[Body, tuple[Model, Recipe]] = {}
        self._opaque: set[Body] = set()

    def _once(self, key: object, make: Callable[[], Body]) -> Body:
        if key not in self._found:
            self._found[key] = make()
        return self._found[key]

    def body(self, method: Method, receiver: str | None, is_chosen: bool) -> Body:
        """`is_chosen`: this very method runs, and not some override of it."""
        return self._once((method.ref, receiver, is_chosen), lambda: self._find(method, receiver, is_chosen))

    def in_any_subclass(self, method: Method, name: str) -> Body:
        """For a receiver of any JDK class below this one."""
        return self._first(method, self._for_subclasses(name), name)

    def _for_subclasses(self, name: str) -> Iterator[Table]:
        if self._hierarchy.get(name).is_jdk:
            parents = sorted(self._hierarchy.supertypes(name))
            yield from (table for parent in parents for table in self._tables.get(parent, ()) if table.subclasses)

    def _find(self, method: Method, receiver: str | None, is_chosen: bool) -> Body:
        declaring = self._tables.get(method.ref.owner, [])
        if method.is_static:
            return self._first(method, iter(declaring), None)
        tables = [table for table in declaring if table.inherited and is_chosen]
        if receiver:
            tables += [table for table in self._tables.get(receiver, ()) if not table.inherited]
            tables += self._for_subclasses(receiver) if method.ref.name != "<init>" else ()
        return self._first(method, iter(tables), receiver)

    def _first(self, method: Method, tables: Iterator[Table], receiver: str | None) -> Body:
        for table in tables:
            if method.ref == PLAIN and table.plain and receiver:
                return self._once((PLAIN, receiver), lambda: self._plain(method, receiver))
            if key := table.key_for(method):
                recipe = table.recipes[key]
                return self._once((method.ref, recipe), lambda: self._build(method, recipe))  # noqa: B023
        return self.opaque(method)

    def _build(self, method: Method, recipe: Recipe | None, is_waiting: bool = False) -> Body:
        if recipe is None:
            return translate(method, self._hierarchy) if method.code else self.opaque(method)
        m = Model(self._hierarchy, method, is_waiting)
        recipe(m)
        if m.ends:
            m.returns()
        self._models[m.body] = m, recipe
        return m.body

    def _plain(self, method: Method, receiver: str) -> Body:
        m = Model(self._hierarchy, method)
        m.body.shared = True
        for ref in sorted(DELEGATES):
            if self._hierarchy.is_subtype(receiver, ref.owner):
                m.require_plain(m.get(m.this, ref))
        m.returns()
        return m.body

    def special(self, recipe: Callable[[Model], None]) -> Body:
        """The body of something that the runtime does by itself to one object."""
        method = Method(self._hierarchy.get(OBJECT), MethodRef(OBJECT, recipe.__name__, f"(L{OBJECT};)V"), STATIC)
        return self._once(recipe, lambda: self._build(method, recipe))

    def opaque(self, method: Method) -> Body:
        """A call of unknown behaviour: it may keep its arguments, call back, throw anything and return anything."""
        reason = reflective_call(method.ref) if method.owner.is_jdk else None
        return self._once(("opaque", method.ref), lambda: self.blind(method, reason))

    def blind(self, method: Method, reason: str | None) -> Body:
        """An opaque call which, if there is a reason, is a blind spot too."""
        m = Model(self._hierarchy, method)
        references = tuple(parameter for parameter in m.body.parameters if parameter.sort == REFERENCE)
        what = "an object that the call uses" if method.ref == PLAIN else str(method.ref)
        if reason:
            m.emit(ir.Blind(reason))
        m.body.shared = reason is None
        m.emit(ir.Opaque(references, f"{what} has no model"))
        if method.ref.name == "<init>":
            m.set(m.this, FOREIGN, build.ONE)
        with m.when():
            m.emit(ir.Throw(m.havoc(f"L{THROWABLE};", nullable=False), None))
        m.emit(ir.Return(None if m.result == "V" else m.havoc(m.result)))
        self._opaque.add(m.body)
        return m.body

    def is_opaque(self, body: Body) -> bool:
        return body in self._opaque

    def may_restart(self, body: Body) -> bool:
        if body in self._models:
            return self._models[body][0].may_restart
        return self.is_opaque(body) or not any(isinstance(s, ir.Store | ir.Call) for s in body.statements)

    def while_waiting(self, body: Body) -> Body | None:
        """What is left of a modelled call once it has blocked."""
        model, recipe = self._models.get(body, (None, None))
        if model is None or not model.may_wait:
            return None
        return self._once((body, "waiting"), lambda: self._build(model.method, recipe, is_waiting=True))
