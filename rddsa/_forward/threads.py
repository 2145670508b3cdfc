"""From the snapshot's threads to the code that each has yet to run."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

from rddsa._classfile.model import Method
from rddsa._classfile.names import STRING, parse_signature
from rddsa._errors import InputError
from rddsa._forward.calls import ForwardAnalysis
from rddsa._forward.context import Context
from rddsa._forward.frames import Resumption, live_value
from rddsa._forward.initial import InitialHeap
from rddsa._forward.program import Program
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._ir.builder import Builder
from rddsa._models import runtime, special, workers
from rddsa._models.by_name import reflective_call
from rddsa._models.model import Model, filled_array
from rddsa._snapshot.model import Frame, Loader, MainState, Thread
from rddsa._terms.term import REFERENCE, Term


class EntryPoint(NamedTuple):
    """Where the program starts."""

    main_class: str
    main: Method


def start_threads(analysis: ForwardAnalysis, entry: EntryPoint, at_launch: bool) -> list[Context]:
    """Each context runs once, on a thread of its own."""
    reader = _ThreadReader(analysis.program, analysis.initial, entry, at_launch)
    for spot in reader.read():
        analysis.note_blind_spot(None, spot)
    return [analysis.start(body, []) for body in reader.bodies]


class _ThreadReader:
    def __init__(self, program: Program, initial: InitialHeap, entry: EntryPoint, at_launch: bool) -> None:
        self._program, self._initial, self._entry, self._at_launch = program, initial, entry, at_launch
        self._snapshot = initial.snapshot
        self._started: set[object] = set()
        self.bodies: list[Body] = []

    def read(self) -> Iterator[str]:
        """Yields the blind spots."""
        threads = self._snapshot.threads
        # The snapshot at launch is taken by the main thread, which therefore is not in it.
        for thread in threads if any(t.is_main for t in threads) else (*threads, Thread(None, (), is_main=True)):
            try:
                self._read_thread(thread)
            except InputError as error:
                yield f"{self._name(thread)}: {error}"
        hooks = runtime.shutdown_hooks(self._snapshot)
        for hook in hooks or ():
            self._start(special.run_hook, hook)
        if hooks is None:
            self._opaque("the shutdown hooks are running, or could not be read")
        for reason in runtime.hidden_activity(self._snapshot):
            self._opaque(reason)
        yield from filter(None, [runtime.unread_virtual_threads(self._snapshot)])

    def _name(self, thread: Thread) -> str:
        """Not by its own name, which is a string from the heap."""
        number = self._snapshot.follow(thread.object, "java/lang/Thread.tid")
        return 'thread "main"' if thread.is_main else f"thread #{number}" if number else "a thread"

    def _add_root(self, b: Builder) -> None:
        b.emit(ir.Return(None))
        self.bodies.append(b.body)

    def _opaque(self, reason: str) -> None:
        b = Builder(reason, ())
        b.emit(ir.Opaque((), reason))
        self._add_root(b)

    def _start(self, recipe: Callable[[Model], None], identity: int | None) -> None:
        if (recipe, identity) not in self._started:
            self._started.add((recipe, identity))
            b = Builder(recipe.__name__, ())
            subject = live_value(self._initial.value(identity, "Ljava/lang/Thread;"), ("object", identity))
            b.emit(ir.Call(None, self._program.library.special(recipe), (subject,)))
            self._add_root(b)

    def _read_jdk_work(self, thread: Thread, frames: list[Frame], is_busy: bool) -> None:
        for frame in frames:
            if reason := reflective_call(frame.method):
                raise InputError(reason)
        if not (method := runtime.work_in(frames)):
            if not is_busy and not thread.is_main:
                self._start(special.run_thread, thread.object)
        elif work := workers.work_of(self._snapshot, thread, frames, is_busy):
            for recipe, identities in zip((special.run_task, special.tend_pool, special.serve), work, strict=True):
                for identity in sorted(identities):
                    self._start(recipe, identity)
        else:
            self._opaque(f"{self._name(thread)} is running {method}")

    def _read_thread(self, thread: Thread) -> None:
        if thread.truncated:
            raise InputError(f"its stack is deeper than {len(thread.frames)} frames")
        runs = [(is_jdk, list(frames)) for is_jdk, frames in groupby(thread.frames, lambda f: f.loader == Loader.JDK)]
        if runtime.is_system_thread(self._snapshot, thread):
            return
        below = runs.pop()[1] if runs and runs[-1][0] else []
        self._read_jdk_work(thread, below, is_busy=bool(runs))
        # Application code above JDK frames is given a thread of its own. That only adds interleavings.
        for position, (is_jdk, frames) in enumerate(runs):
            if not is_jdk:
                b = Builder(self._name(thread), ())
                above = runs[position - 1][1] if position else []
                is_launcher = position > 1 and _is_reflective_launch(runs[position - 2][1][-1], above)
                body = self._resume_run(thread, frames, above, has_callbacks=position > 1, is_launcher=is_launcher)
                for lock in runtime.locks_owned(self._snapshot, thread) if position == len(runs) - 1 else ():
                    b.emit(ir.Monitor(live_value(self._initial.reference(lock), lock), "enter", ir.Lock.EXCLUSIVE))
                b.emit(ir.Call(None, body, ()))
                if thread.is_main and position == len(runs) - 1 and frames[-1].method.name != "main":
                    self._call_main(b, frames[-1])
                self._add_root(b)
        if thread.is_main and not runs and self._snapshot.main_state == MainState.PENDING:
            b = Builder(self._name(thread), ())
            self._call_main(b, None)
            self._add_root(b)

    def _call_main(self, b: Builder, running: Frame | None) -> None:
        name, main = self._entry
        b.emit(ir.Initialise(name))
        arguments = [self._main_arguments(b)] if parse_signature(main.ref.descriptor).parameters else []
        if main.is_static:
            pass
        elif running and running.method.name == "<init>":
            arguments.insert(0, live_value(self._initial.value(running.references.get(0), main.parameters[0]), "main"))
        elif running or self._at_launch:
            arguments.insert(0, b.temporary(REFERENCE))
            b.emit(ir.New(arguments[0], name))
            b.emit(ir.Call(None, self._program.hierarchy.get(name).methods["<init>", "()V"], (arguments[0],)))
        else:
            raise InputError("the object that main is called on is not on the stack")
        b.emit(ir.Call(None, main, tuple(arguments), virtual=not main.is_static))

    def _main_arguments(self, b: Builder) -> Term:
        if self._snapshot.arguments is not None:
            return live_value(self._initial.reference(self._snapshot.arguments), "args")
        return filled_array(b, f"[L{STRING};", b.havoc("I", label="args.length"))

    def _resume_run(
        self, thread: Thread, frames: list[Frame], above: list[Frame], has_callbacks: bool, is_launcher: bool
    ) -> Body:
        """For application frames that called one another, the innermost first."""
        callee: Body | None = None
        for frame in frames:
            resumed = Resumption(self._program, self._initial, thread, frame)
            if callee and resumed.is_calling(above[-1]):
                callee = resumed.after(callee)
            elif not callee and is_launcher and resumed.is_calling(above[-1]):
                callee = resumed.after_other_thread()
            else:
                if callee:  # A class initialiser, which the instruction set off before it could run.
                    b = Builder(self._name(thread), ())
                    b.emit(ir.Call(None, callee, ()))
                    self._add_root(b)
                callee = resumed.again(above, has_callbacks or callee is not None)
            above = [frame]
        assert callee is not None
        return callee


def _is_reflective_launch(called: Frame, between: list[Frame]) -> bool:
    """Whether these JDK frames are a `Method.invoke` that has got as far as its target, a `main` method."""
    plumbing = ("java/lang/reflect/Method", "jdk/internal/reflect/", "java/lang/invoke/")
    is_invoke = between[-1].method[:2] == ("java/lang/reflect/Method", "invoke")
    return called.method.name == "main" and is_invoke and all(f.method.owner.startswith(plumbing) for f in between)
