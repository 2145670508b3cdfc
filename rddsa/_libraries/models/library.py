"""Finding the body that stands for a call into the JDK."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import STATIC, Method
from rddsa._frontend.classfile.names import OBJECT, THROWABLE, MethodRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.translate import translate
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE
from rddsa._libraries.models import (
    atomic_arrays,
    builders,
    channels,
    charsets,
    clocks,
    codecs,
    collection_changes,
    collections,
    comparators,
    dates,
    executors,
    files,
    fixed_collections,
    futures,
    httpserver,
    iterators,
    java_io,
    java_lang,
    java_net,
    java_nio,
    java_util,
    locks,
    logging,
    maps,
    numbers,
    own_streams,
    races,
    reflective,
    regex,
    services,
    streams,
    strings,
    thread_locals,
    tokenizers,
    value_classes,
)
from rddsa._libraries.models.by_name import reflective_call, writes_fields
from rddsa._libraries.models.class_search import ClassSearch
from rddsa._libraries.models.derived import Derivation
from rddsa._libraries.models.ghosts import FOREIGN
from rddsa._libraries.models.model import PLAIN, Model, is_ghost_method
from rddsa._libraries.models.overrides import is_like_base, jdk_base, omitted_calls, overrides_any
from rddsa._libraries.models.table import Recipe, Table

_MODULES = (
    services, builders, charsets, collections, iterators, collection_changes, fixed_collections, executors, httpserver,
    java_io, java_lang, java_net, java_nio, java_util, locks, logging, maps, numbers, races, reflective, streams,
    strings,
    own_streams, files, tokenizers, dates, thread_locals,
    comparators, futures, channels,
    regex, codecs, atomic_arrays,
    clocks,
    value_classes,
)  # fmt: skip
TABLES = tuple(dict.fromkeys(t for module in _MODULES for t in vars(module).values() if isinstance(t, Table)))


def _be_plain(m: Model) -> None:
    m.body.shared = True
    m.returns(None if m.result == "V" else build.ONE)


class Library:
    """The bodies that stand for the JDK's methods, each built once."""

    def __init__(self, hierarchy: Hierarchy, options: Sequence[str] = ()) -> None:
        self._hierarchy = hierarchy
        comparators.define_composed(hierarchy)
        self.options = options
        """Those that the JVM is started with."""
        self._tables: dict[str, list[Table]] = defaultdict(list)
        for table in TABLES:
            for name in table.classes:
                self._tables[name].append(table)
        self._found: dict[object, Body] = {}
        self._models: dict[Body, tuple[Model, Recipe]] = {}
        self._opaque: set[Body] = set()
        self._omitted: dict[Body, set[Method]] = {}
        self.search = ClassSearch(hierarchy)
        self.derivation = Derivation(hierarchy, self._tables)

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
        found = self._from_tables(method, receiver, is_chosen)
        if receiver and self._is_overridden(method, found, receiver):
            return self.opaque(method)
        if self.is_opaque(found) and is_chosen and self.derivation.is_followable(method):
            return self._once(method.ref, lambda: translate(method, self._hierarchy))
        return found

    def _is_overridden(self, method: Method, model: Body, receiver: str) -> bool:
        if model not in self._models or self._hierarchy.get(receiver).is_jdk:
            return False
        if model not in self._omitted:
            self._omitted[model] = omitted_calls(self._hierarchy, method, model)
        return overrides_any(self._hierarchy, receiver, self._omitted[model])

    def _from_tables(self, method: Method, receiver: str | None, is_chosen: bool) -> Body:
        declaring = self._tables.get(method.ref.owner, [])
        if method.is_static:
            return self._first(method, iter(declaring), None)
        tables = [table for table in declaring if table.inherited and is_chosen]
        if receiver:
            tables += [table for table in self._tables.get(receiver, ()) if not (table.inherited or table.extended)]
            tables += self._for_subclasses(receiver) if method.ref.name != "<init>" else ()
        found = self._first(method, iter(tables), receiver)
        if receiver and is_chosen and self.is_opaque(found) and (base := jdk_base(self._hierarchy, receiver)):
            of_base = self._tables.get(base, ())
            if is_like_base(self._hierarchy, receiver, base):
                return self._first(method, (table for table in of_base if not table.inherited), base)
            return self._first(method, (table for table in of_base if table.extended), receiver)
        return found

    def _first(self, method: Method, tables: Iterator[Table], receiver: str | None) -> Body:
        for table in tables:
            if method.ref.name == PLAIN.name and table.plain and receiver and not table.key_for(method):
                return self._once(method.ref, lambda: self._build(method, _be_plain))
            if key := table.key_for(method):
                build_it = partial(self._build, method, table.recipes[key], None if table.inherited else receiver)
                return self._once((method.ref, table, build_it.args[2]), build_it)
        return self.opaque(method)

    def _build(
        self, method: Method, recipe: Recipe | None, receiver: str | None = None, is_waiting: bool = False
    ) -> Body:
        if recipe is None:
            return translate(method, self._hierarchy) if method.code else self.opaque(method)
        m = Model(self._hierarchy, method, receiver, is_waiting)
        recipe(m)
        if m.ends:
            m.returns()
        self._models[m.body] = m, recipe
        return m.body

    def custom(self, method: Method, key: Hashable, recipe: Recipe) -> Body:
        """A model made for one call, from what is known of its arguments."""
        return self._once((method.ref, "custom", key), lambda: self._build(method, recipe))

    def special(self, recipe: Callable[[Model], None]) -> Body:
        """The body of something that the runtime does by itself to one object."""
        method = Method(self._hierarchy.get(OBJECT), MethodRef(OBJECT, recipe.__name__, f"(L{OBJECT};)V"), STATIC)
        return self._once(recipe, lambda: self._build(method, recipe))

    def plug_in(self, name: str) -> Body:
        """The body in which the JDK makes an object of an application class that it has found by name."""
        method = Method(self._hierarchy.get(OBJECT), MethodRef(OBJECT, "$makePlugIn", "()V"), STATIC)
        return self.custom(method, name, lambda m: reflective.make_plug_in(m, name))

    def hidden_activity(self, reason: str) -> Body:
        """Opaque code that no call of the application's sets off."""
        method = Method(self._hierarchy.get(OBJECT), MethodRef(OBJECT, "$hiddenActivity", "()V"), STATIC)
        return self.custom(method, reason, lambda m: m.emit(ir.Opaque((), reason)))

    def opaque(self, method: Method) -> Body:
        """A call of unknown behaviour: it may keep its arguments, call back, throw anything and return anything."""
        reason = reflective_call(method.ref) if method.owner.is_jdk else None
        if method.ref.name in (services.FIND_PROVIDERS, services.PROVIDE):
            reason = "a ServiceLoader loads providers that cannot be named"
        return self._once(("opaque", method.ref), lambda: self.blind(method, reason))

    def bounded(self, method: Method) -> Body:
        """An opaque call that is no blind spot, since all that it can find by name is analysed as a plug-in."""
        return self._once(("bounded", method.ref), lambda: self.blind(method, None))

    def unbounded(self, method: Method, reason: str) -> Body:
        """An opaque call that is a blind spot in this run, though it need not be in others."""
        return self._once(("unbounded", method.ref, reason), lambda: self.blind(method, reason))

    def blind(self, method: Method, reason: str | None) -> Body:
        """An opaque call which, if there is a reason, is a blind spot too."""
        m = Model(self._hierarchy, method)
        references = tuple(parameter for parameter in m.body.parameters if parameter.sort == REFERENCE)
        what = "an object that the call uses" if is_ghost_method(method.ref) else str(method.ref)
        if reason:
            m.emit(ir.Blind(reason, ir.Reach.FIELDS if writes_fields(method.ref) else ir.Reach.EVERYTHING))
        may_unlock = method.ref.name.startswith("unlock")
        for kind in (ir.Lock.EXCLUSIVE, ir.Lock.SHARED) if may_unlock else ():
            m.emit(ir.Monitor(m.havoc(f"L{OBJECT};", nullable=False), "exit", kind))
        m.body.shared = reason is None and not may_unlock
        m.emit(ir.Opaque(references, f"{what} has no model", method))
        if method.ref.name == "<init>":
            m.set(m.this, FOREIGN, build.ONE)
        with m.when():
            m.emit(ir.Throw(m.havoc(f"L{THROWABLE};", nullable=False), None))
        m.emit(ir.Return(None if m.result == "V" else m.from_library(m.result)))
        self._opaque.add(m.body)
        return m.body

    def is_opaque(self, body: Body) -> bool:
        return body in self._opaque

    def method_of(self, body: Body) -> Method | None:
        """The method that a model stands for."""
        return self._models[body][0].method if body in self._models else None

    def may_restart(self, body: Body) -> bool:
        if body in self._models:
            return self._models[body][0].may_restart
        return self.is_opaque(body) or not any(isinstance(s, ir.Store | ir.Call) for s in body.statements)

    def while_waiting(self, body: Body) -> Body | None:
        """What is left of a modelled call once it has blocked."""
        model, recipe = self._models.get(body, (None, None))
        if model is None or not model.may_wait:
            return None
        return self._once((body, "waiting"), lambda: self._build(model.method, recipe, model.receiver, is_waiting=True))
