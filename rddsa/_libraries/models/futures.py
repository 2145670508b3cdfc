"""Models for `CompletableFuture`.

A stage is the future that it completes. Its function may run on the thread that makes the stage, on one that
completes or awaits its source, or on any other. What it throws is swallowed, and so is an error where it began.
"""

from rddsa._frontend.classfile.names import OBJECT, THROWABLE, FieldRef, class_name, descriptor_of
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.catching import catching
from rddsa._libraries.models.ghosts import (
    ARGUMENT,
    DEPENDENTS,
    EXECUTOR,
    FAILURES,
    IS_ODD,
    ITEMS,
    OTHER_SOURCE,
    ROLE,
    SOURCE,
)
from rddsa._libraries.models.java_lang import inherit_from_parent
from rddsa._libraries.models.model import Model, element_of, is_true, not_null
from rddsa._libraries.models.table import Table

_C, _F = "java/util/concurrent/", "java/util/function/"
_FUTURE = f"{_C}CompletableFuture"
_TASK = f"{_FUTURE}$AsyncSupply"
_STAGES = {
    "none": "", "supply": f"{_F}Supplier", "run": "java/lang/Runnable", "thenApply": f"{_F}Function",
    "thenAccept": f"{_F}Consumer", "thenRun": "java/lang/Runnable", "thenCompose": f"{_F}Function",
    "thenCombine": f"{_F}BiFunction", "thenAcceptBoth": f"{_F}BiConsumer", "exceptionally": f"{_F}Function",
    "handle": f"{_F}BiFunction", "whenComplete": f"{_F}BiConsumer",
}  # fmt: skip
_RECOVERING = ("exceptionally", "handle")

FUTURES = Table((_FUTURE,))
TASKS = Table((_TASK,))
TASKS.model("run()")(lambda m: m.ghost("$run", m.get(m.this, SOURCE), "V"))
FUTURES.harmless("<init>() isDone() isCancelled() isCompletedExceptionally()")
FUTURES.model("toCompletableFuture()")(lambda m: m.returns(m.this))


def _is_modelled(m: Model, future: Term) -> None:
    with m.when(not_null(future)):
        m.ghost("$known", future, "V")


@FUTURES.model("$known()")
def _known(m: Model) -> None:
    """A live future may have stages that we have not read."""
    m.give_up_when(is_true(m.get(m.this, IS_ODD)))


@FUTURES.model("completedFuture(Object) failedFuture(Throwable)")
def _completed(m: Model) -> None:
    has_failed = m.types[0] == descriptor_of(THROWABLE)
    m.require_not_null(*m.args[: int(has_failed)])
    made = m.new(_FUTURE)
    m.set(made, FAILURES if has_failed else ITEMS, m.args[0])
    m.returns(made)


@FUTURES.model(" ".join(f"{name}(*) {name}Async(*)" for name in list(_STAGES)[3:]) + " supplyAsync(*) runAsync(*)")
def _stage(m: Model) -> None:
    name = m.method.ref.name.removesuffix("Async")
    given = dict(zip(map(class_name, m.types), m.args, strict=True))
    m.require_not_null(*m.args)
    other = given.get(f"{_C}CompletionStage")
    sources = [] if m.method.is_static else [m.this, other] if other else [m.this]
    for source in sources:
        m.give_up_when(build.not_(build.instanceof(source, _FUTURE)))
        _is_modelled(m, source)
    made = m.new(_FUTURE)
    m.set(made, ROLE, build.const(list(_STAGES).index(name)))
    m.set(made, ARGUMENT, given[_STAGES[name]])
    for ref, source in zip((SOURCE, OTHER_SOURCE), sources, strict=False):
        m.set(made, ref, source)
    if executor := given.get(f"{_C}Executor"):
        m.set(made, EXECUTOR, executor)
    for source in sources:
        m.set(source, DEPENDENTS, made)
    if m.method.ref.name.endswith("Async") and not executor:
        with m.when():
            inherit_from_parent(m)
    if not sources and executor:
        _submit(m, executor, made)
    else:
        m.ghost("$fire", made, "V", spawn=True)
    if sources:
        with m.when():
            m.ghost("$fire", made, "V")
    m.returns(made)


def _submit(m: Model, executor: Term, future: Term) -> None:
    task = m.new(_TASK)
    m.set(task, SOURCE, future)
    m.apply(f"{_C}Executor", executor, task)


def _fail(m: Model, future: Term) -> None:
    """The exception is the task's, or one of the JDK's around it."""
    m.set(future, FAILURES, m.havoc(descriptor_of(THROWABLE), nullable=False))


def _notify(m: Model) -> None:
    with m.repeatedly():
        m.ghost("$fire", m.get(m.this, DEPENDENTS), "V")


@FUTURES.model("$fire()")
def _fire(m: Model) -> None:
    executor = m.get(m.this, EXECUTOR)
    with m.when(not_null(executor)), catching(m, THROWABLE, lambda thrown: _fail(m, m.this)):
        _submit(m, executor, m.this)
    m.ghost("$run", m.this, "V")


@FUTURES.model("$run()")
def _run(m: Model) -> None:
    role = m.get(m.this, ROLE)
    for number, name in enumerate(_STAGES):
        with m.when(build.eq(role, build.const(number))), m.when():
            for ref in (SOURCE, OTHER_SOURCE) if name not in _RECOVERING else ():
                source = m.get(m.this, ref)
                with m.when(not_null(source)), m.when():
                    m.get(source, FAILURES)
                    _fail(m, m.this)
            if _STAGES[name]:
                with m.when(), catching(m, THROWABLE, lambda thrown: _fail(m, m.this)):
                    _compute(m, name)
    _notify(m)


def _compute(m: Model, name: str) -> None:
    def result_of(ref: FieldRef) -> Term:
        return m.get(m.get(m.this, ref), ITEMS)

    def failure() -> Term:
        m.get(m.get(m.this, SOURCE), FAILURES)
        return m.havoc(descriptor_of(THROWABLE), nullable=False)

    if name in ("exceptionally", "whenComplete"):
        with m.when():
            m.set(m.this, ITEMS, result_of(SOURCE))
    given: list[Term] = []
    if name in ("handle", "whenComplete"):
        given = [m.copy(build.NULL), m.copy(build.NULL)]
        with m.when(is_true(has_failed := m.havoc("Z"))):
            m.emit(ir.Assign(given[1], failure()))
        with m.when(build.not_(is_true(has_failed))):
            m.emit(ir.Assign(given[0], result_of(SOURCE)))
    elif name == "exceptionally":
        given = [failure()]
    elif name.startswith("then") and name != "thenRun":
        given = [result_of(ref) for ref in (SOURCE, OTHER_SOURCE)[: 1 + ("Bi" in _STAGES[name])]]
    result = m.apply(_STAGES[name], m.get(m.this, ARGUMENT), *given)
    if name == "thenCompose":
        m.require_not_null(result)
        _is_modelled(m, result)
        m.set(result, DEPENDENTS, m.this)
        with m.when():
            m.get(result, FAILURES)
            _fail(m, m.this)
        with m.when():
            m.set(m.this, ITEMS, m.get(result, ITEMS))
    elif name != "whenComplete":
        m.set(m.this, ITEMS, result)


@FUTURES.model("allOf(*)")
def _all_of(m: Model) -> None:
    m.require_not_null(*m.args)
    made = m.new(_FUTURE)
    m.set(made, ITEMS, build.NULL)
    with m.repeatedly():
        part = m.load(element_of(m.args[0], m.index_below(build.length(m.args[0])), m.types[0]))
        m.require_not_null(part)
        _is_modelled(m, part)
        m.set(part, DEPENDENTS, made)
        m.set(made, SOURCE, part)
    m.ghost("$fire", made, "V", spawn=True)
    m.returns(made)


@FUTURES.model("complete(Object) completeExceptionally(Throwable) cancel(boolean)")
def _complete(m: Model) -> None:
    _is_modelled(m, m.this)
    if m.types[0] == descriptor_of(OBJECT):
        m.set(m.this, ITEMS, m.args[0])
    else:
        if m.types[0] != "Z":
            m.require_not_null(*m.args)
            m.hand_over(m.args[0])
        _fail(m, m.this)
    _notify(m)


@FUTURES.model("join() get(*) getNow(Object)")
def _await(m: Model) -> None:
    _is_modelled(m, m.this)
    m.require_not_null(*m.args[1:])
    _notify(m)
    with m.when():
        m.get(m.this, FAILURES)
        m.may_raise(f"{_C}CancellationException")
        if m.method.ref.name != "get":
            m.may_raise(f"{_C}CompletionException")
    m.raises_declared()
    if m.method.ref.name == "getNow":
        m.returns_when(None, m.args[0])
    m.returns(m.get(m.this, ITEMS), checked=False)


FUTURES.omits(
    "calls:*.accept calls:*.apply calls:Executor.execute calls:Runnable.run", "The new stage's `$fire` calls them."
)
FUTURES.omits(
    "raises:UnsupportedOperationException", "An exception replaces its shared empty list before it adds to it."
)
FUTURES.omits("shares", "Each call makes a new future.", "allOf(*)")
