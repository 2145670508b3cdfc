"""From the snapshot's threads to the code that each has yet to run."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from rddsa._classfile.model import Method
from rddsa._classfile.names import STRING
from rddsa._errors import InputError
from rddsa._forward.frames import Resumption, live_value
from rddsa._forward.initial import InitialHeap
from rddsa._forward.program import Program
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._ir.builder import Builder
from rddsa._models import runtime, special
from rddsa._models.model import filled_array
from rddsa._snapshot.model import Frame, Loader, MainState, Thread
from rddsa._terms.term import REFERENCE, Term


class Entry(NamedTuple):
    """Where the program starts."""

    main_class: str
    main: Method


@dataclass
class Roots:
    bodies: list[Body] = field(default_factory=list)
    """Each runs once, on a thread of its own."""
    blind_spots: list[str] = field(default_factory=list)


class ThreadReader:
    def __init__(self, program: Program, initial: InitialHeap, entry: Entry, at_launch: bool) -> None:
        self._program, self._initial, self._entry, self._at_launch = program, initial, entry, at_launch
        self._snapshot = initial.snapshot
        self._roots = Roots()

    def read(self) -> Roots:
        threads = self._snapshot.threads
        # The snapshot at launch is taken by the main thread, which therefore is not in it.
        for thread in threads if any(t.is_main for t in threads) else (*threads, Thread(None, (), is_main=True)):
            try:
                self._read_thread(thread)
            except InputError as error:
                self._roots.blind_spots.append(f"{self._name(thread)}: {error}")
        hooks = runtime.shutdown_hooks(self._snapshot)
        for hook in hooks or ():
            self._run_thread(hook)
        if hooks is None:
            self._opaque("the shutdown hooks are running, or could not be read")
        for reason in runtime.hidden_activity(self._snapshot):
            self._opaque(reason)
        self._roots.blind_spots += runtime.hidden_threads(self._snapshot)
        return self._roots

    def _name(self, thread: Thread) -> str:
        name = runtime.thread_name(self._snapshot, thread)
        return f'thread "{name}"' if name else "a thread"

    def _add_root(self, b: Builder) -> None:
        b.emit(ir.Return(None))
        self._roots.bodies.append(b.body)

    def _opaque(self, reason: str) -> None:
        b = Builder(reason, ())
        b.emit(ir.Opaque((), reason))
        self._add_root(b)

    def _run_thread(self, identity: int | None) -> None:
        b = Builder("a thread's start", ())
        thread = live_value(self._initial.value(identity, "Ljava/lang/Thread;"), ("object", identity))
        b.emit(ir.Call(None, self._program.library.special(special.run_thread), (thread,)))
        self._add_root(b)

    def _read_thread(self, thread: Thread) -> None:
        if thread.truncated:
            raise InputError(f"its stack is deeper than {len(thread.frames)} frames")
        runs = [(is_jdk, list(frames)) for is_jdk, frames in groupby(thread.frames, lambda f: f.loader == Loader.JDK)]
        if runtime.is_system_thread(self._snapshot, thread):
            return
        below = runs.pop()[1] if runs and runs[-1][0] else []
        for frame in below:
            if reason := runtime.reflective_call(frame.method):
                raise InputError(reason)
        if work := runtime.work_in(below):
            self._opaque(f"{self._name(thread)} is running {work}")
        elif not runs and not thread.is_main:
            self._run_thread(thread.object)
        # Application code above JDK frames is given a thread of its own. That only adds interleavings.
        for position, (is_jdk, frames) in enumerate(runs):
            if not is_jdk:
                b = Builder(self._name(thread), ())
                above = runs[position - 1][1] if position else []
                body = self._resume_run(thread, frames, above, has_callbacks=position > 1)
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
        arguments = [self._main_arguments(b)] * (len(main.parameters) - (not main.is_static))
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

    def _resume_run(self, thread: Thread, frames: list[Frame], above: list[Frame], has_callbacks: bool) -> Body:
        """For application frames that called one another, the innermost first."""
        callee: Body | None = None
        for frame in frames:
            resumed = Resumption(self._program, self._initial, thread, frame)
            if callee and resumed.is_calling(above[-1]):
                callee = resumed.after(callee)
            else:
                if callee:  # A class initialiser, which the instruction set off before it could run.
                    b = Builder(self._name(thread), ())
                    b.emit(ir.Call(None, callee, ()))
                    self._add_root(b)
                callee = resumed.again(above, has_callbacks or callee is not None)
            above = [frame]
        assert callee is not None
        return callee
