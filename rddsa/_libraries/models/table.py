"""Tables of models, by class and signature."""

from collections.abc import Callable
from dataclasses import dataclass, field

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import PRIMITIVE_NAMES, class_name, parse_signature, simple_name
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Function
from rddsa._libraries.models.model import Model

Recipe = Callable[[Model], object]


def signature_of(method: Method) -> str:
    """Such as `indexOf(String,int)`."""
    types = parse_signature(method.ref.descriptor).parameters
    return f"{method.ref.name}({','.join(PRIMITIVE_NAMES.get(t) or simple_name(class_name(t)) for t in types)})"


@dataclass(frozen=True)
class Omission:
    """Something that the JDK's bytecode shows and a model leaves out on purpose. See docs/contracts.md."""

    finding: str
    """A shell pattern for the audit's name of it, such as `raises:IllegalStateException`."""
    rows: tuple[str, ...]
    """If there are none, it holds for the whole table."""
    reason: str


@dataclass(eq=False)
class Table:
    """Signatures are separated by spaces; `name(*)` stands for each overload that has no entry of its own."""

    classes: tuple[str, ...]
    """It holds for static methods of these classes, and for receivers of exactly these classes."""
    subclasses: bool = False
    """It also holds for every JDK subclass, whatever that overrides."""
    inherited: bool = False
    """It describes these classes' own code, and so holds wherever that runs, on application subclasses too."""
    extended: bool = False
    """It holds for the application's classes that extend these, and not for these themselves."""
    plain: bool = False
    """Its objects run no application code, except through their delegates."""
    recipes: dict[str, Recipe | None] = field(default_factory=dict)
    """None: the JDK's own bytecode is the model."""
    omissions: list[Omission] = field(default_factory=list)

    def key_for(self, method: Method) -> str | None:
        return next((key for key in (signature_of(method), f"{method.ref.name}(*)") if key in self.recipes), None)

    def model(self, signatures: str) -> Callable[[Recipe], Recipe]:
        def register(recipe: Recipe) -> Recipe:
            self.recipes |= dict.fromkeys(signatures.split(), recipe)
            return recipe

        return register

    def omits(self, findings: str, reason: str, rows: str = "") -> None:
        """Tells the audit why these rows, or all, leave something out. Findings are separated by spaces, like rows."""
        self.omissions += [Omission(finding, tuple(rows.split()), reason) for finding in findings.split()]

    def inline(self, signatures: str) -> None:
        self.recipes |= dict.fromkeys(signatures.split())

    def harmless(
        self,
        signatures: str,
        *,
        raises: str | None = None,
        takes_null: bool = False,
        gives_null: bool = False,
        limits: tuple[int, int] | None = None,
    ) -> None:
        """Methods that change nothing that we track and may return anything."""

        @self.model(signatures)
        def recipe(m: Model) -> None:
            m.accept_arguments(takes_null)
            if self.plain and not m.method.is_static and m.method.ref.name != "<init>":
                m.require_plain(m.this)
            if raises:
                m.may_raise(raises)
            if gives_null:
                m.returns_when(None, build.NULL)
            m.returns(m.number(*limits, m.result) if limits else None)

    def pure(
        self, signatures: str, compute: Callable[..., object] | None = None, limits: tuple[int, int] | None = None
    ) -> None:
        """Functions of immutable values that fail only on null. `compute` evaluates them on constants."""

        @self.model(signatures)
        def recipe(m: Model) -> None:
            m.accept_arguments()
            m.returns(m.pure(function_for(m, compute, limits), *m.body.parameters))


def function_for(m: Model, compute: Callable[..., object] | None, limits: tuple[int, int] | None = None) -> Function:
    ref, first = m.method.ref, 0 if m.method.is_static else 1
    arguments = ", ".join(f"{{{index}}}" for index in range(first, len(m.body.parameters)))
    return Function(f"{'{0}' if first else simple_name(ref.owner)}.{ref.name}({arguments})", m.result, compute, limits)
