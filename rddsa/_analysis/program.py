"""The code of the program: bodies of its methods and of the JDK's, kept from one snapshot to the next."""

from collections.abc import Iterator, Sequence
from functools import partial
from weakref import WeakValueDictionary

from rddsa._analysis.introspection import Mentions
from rddsa._analysis.values import Member, Obj, Origin, Refs
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.bytecode import decode
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import FINAL, PRIVATE, PUBLIC, STATIC, SYNTHETIC, ClassFile, Code, Field, Method
from rddsa._frontend.classfile.names import OBJECT, FieldRef, MethodRef, java_name
from rddsa._frontend.classfile.pool import ConstantPool, Dynamic, MethodHandle
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.initialisation import initialisation_of
from rddsa._frontend.ir.lambdas import LAMBDA_FACTORY
from rddsa._frontend.ir.translate import translate
from rddsa._frontend.snapshot.model import LambdaDefinition
from rddsa._frontend.terms import build
from rddsa._libraries.models.library import Library
from rddsa._libraries.models.model import Model, is_ghost_method
from rddsa._libraries.models.reflective import PROXY, call_handler


def _forward_to_handler(m: Model) -> None:
    owner = next(
        n
        for n in (OBJECT, *sorted(m.hierarchy.supertypes(m.receiver)))
        if n != m.receiver and n != PROXY and m.method.ref[1:] in m.hierarchy.get(n).methods
    )
    member = Member(owner, m.method.ref.name, len(m.args))
    call_handler(m, m.known(Refs.to(Obj(Origin.BORROWED, "java/lang/reflect/Method", member))))


def is_statically_bound(method: Method, virtual: bool) -> bool:
    """Whether a call runs this very method, whatever the class of its receiver."""
    return not virtual or bool(method.access & (FINAL | PRIVATE))


class Program:
    """Hands out the one body of each method, and says which body a call runs."""

    def __init__(self, hierarchy: Hierarchy, options: Sequence[str] = ()) -> None:
        """`options` are the JVM's."""
        self.hierarchy = hierarchy
        self.library = Library(hierarchy, options)
        self.assigned_early: dict[tuple[Body, int], frozenset[FieldRef | int] | None] = {}
        """A cache for `construction`."""
        self.mentions = Mentions(hierarchy)
        self._bodies: dict[Method, Body] = {}
        self._forgotten: WeakValueDictionary[Method, Body] = WeakValueDictionary()
        self._initialisations: dict[ClassFile, Body] = {}
        self._callbacks: dict[str, list[Method]] = {}

    def body(self, method: Method) -> Body:
        """Of an application method. Code that cannot be had becomes a body that says so."""
        if method not in self._bodies and (in_use := self._forgotten.pop(method, None)):
            self._bodies[method] = in_use
        if method not in self._bodies:
            try:
                if method.owner.superclass == PROXY and not method.code:
                    return self.library.custom(method, (), _forward_to_handler)
                if method.code is None:
                    raise InputError(f"{method.ref} is a native method")
                self._bodies[method] = translate(method, self.hierarchy)
            except InputError as error:
                reason = str(error) if method.read_code is None else f"{method.ref} cannot be read: {error}"
                self._bodies[method] = self.library.blind(method, reason)
        return self._bodies[method]

    def initialisation(self, owner: ClassFile) -> Body:
        if owner not in self._initialisations:
            self._initialisations[owner] = initialisation_of(owner, self.hierarchy)
        return self._initialisations[owner]

    def forget(self, method: Method) -> None:
        """Frees the memory of a body once no analysis holds it. Until then it stays the method's one body."""
        if body := self._bodies.pop(method, None):
            self._forgotten[method] = body
        vars(method).pop("code", None)

    def target(self, method: Method, receiver: str | None, virtual: bool, exact: bool = True) -> Body | None:
        """What a call runs. `receiver` is None if static or unknown; if not `exact`, it may be a JDK subclass."""
        is_fixed = is_statically_bound(method, virtual)
        if receiver and not is_fixed and not is_ghost_method(method.ref):
            selected = self.hierarchy.select(receiver, method)
            if selected is None and exact:
                return None
            method = selected or method
        if not method.owner.is_jdk:
            return self.body(method)
        return self.library.body(method, receiver, is_chosen=is_fixed or (exact and receiver is not None))

    def unimplemented(self, method: Method, receiver: str) -> Body:
        """What a call runs on an object whose class was compiled against another version of the method's type."""

        def fail_to_link(m: Model) -> None:
            m.emit(ir.Blind(f"class {java_name(receiver)} has no method {method.ref.name}", ir.Reach.NOTHING))
            m.emit(ir.Check(build.FALSE, "java/lang/IncompatibleClassChangeError", None))

        return self.library.custom(method, ("unimplemented", receiver), fail_to_link)

    def callbacks(self, name: str) -> list[Method]:
        """The application methods that JDK code can call on an object of this class."""
        if name not in self._callbacks:
            hierarchy = self.hierarchy
            overridable = (
                method
                for parent in map(hierarchy.get, sorted(hierarchy.supertypes(name)))
                if parent.is_jdk
                for method in parent.methods.values()
                if not method.access & (STATIC | PRIVATE | FINAL) and method.ref.name != "<init>"
            )
            selected = filter(None, (hierarchy.select(name, method) for method in overridable))
            self._callbacks[name] = list(dict.fromkeys(method for method in selected if not method.owner.is_jdk))
        return self._callbacks[name]

    def has_finaliser(self, name: str) -> bool:
        owners = self.hierarchy.superclasses(name)
        return any(not owner.is_jdk and ("finalize", "()V") in owner.methods for owner in owners)

    def define_proxy(self, name: str, interfaces: tuple[str, ...]) -> None:
        made = ClassFile(name, PUBLIC | FINAL, PROXY, interfaces)
        for owner in map(self.hierarchy.get, sorted({p for i in interfaces for p in self.hierarchy.supertypes(i)})):
            for method in owner.methods.values():
                if method.access & PUBLIC and not method.access & (STATIC | FINAL) and method.ref.name != "<init>":
                    made.add_method(*method.ref[1:], PUBLIC, None, method.throws)
        self.hierarchy.define(made)

    def define_lambda(self, name: str, definition: LambdaDefinition) -> None:
        """Makes the class of a live lambda known, from what the JVM told of it."""
        pool = ConstantPool(definition.pool, 0, definition.pool_count)
        made = ClassFile(name, FINAL | SYNTHETIC, OBJECT, definition.interfaces)
        made.fields = {(ref.name, ref.descriptor): Field(ref, PRIVATE | FINAL) for ref in definition.fields}
        called: set[object] = set()
        for method_name, descriptor, access, max_locals, code in definition.methods:
            instructions = tuple(
                i._replace(operand=i.operand._replace(owner=name))
                if isinstance(i.operand, FieldRef) and "$$Lambda" in i.operand.owner
                else i
                for i in decode(code, pool)
            )
            if method_name != "<init>":
                called.update(i.operand for i in instructions if isinstance(i.operand, MethodRef))
            made.add_method(method_name, descriptor, access, partial(Code, max_locals, instructions))
        host = self.hierarchy.get(name.rpartition("$$Lambda")[0])
        methods = {self.hierarchy.resolve(ref) for ref in called if isinstance(ref, MethodRef)}
        made.made_at = tuple(self._lambda_sites(host, methods))
        if not made.made_at:
            raise InputError(f"class {java_name(name)} was defined at run time")
        self.hierarchy.define(made)

    def _lambda_sites(self, host: ClassFile, called: set[Method]) -> Iterator[tuple[Method, int]]:
        signatures = {method.ref[1:] for method in called}
        for method in host.methods.values():
            for instruction in method.code.instructions if method.code else ():
                match instruction.operand:
                    case Dynamic(bootstrap, (_, MethodHandle(_, MethodRef() as target), *_)) if (
                        bootstrap.member.owner == LAMBDA_FACTORY
                        and target[1:] in signatures
                        and self.hierarchy.resolve(target) in called
                    ):
                        yield method, instruction.offset
