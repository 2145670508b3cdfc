"""From the snapshot's threads to the code that each has yet to run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import NamedTuple

from rddsa._analysis.calls import ForwardAnalysis
from rddsa._analysis.context import Context
from rddsa._analysis.frames import Resumption, live_value
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.program import Program
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import STRING, parse_signature
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.builder import Builder
from rddsa._frontend.snapshot.model import Frame, Loader, MainState, Thread
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.models import runtime, special, workers
from rddsa._libraries.models.by_name import reflective_call
from rddsa._libraries.models.model import Model, filled_array


class EntryPoint(NamedTuple):
    """Where the program starts."""

    main_class: str
    main: Method


def start_threads(analysis: ForwardAnalysis, entry: EntryPoint, at_launch: bool) -> list[Context]:
    """Starts what is left of each thread. Each of the contexts runs once, on a thread of its own."""
    reader = _ThreadReader(analysis.program, analysis.initial, entry, at_launch)
    for spot in reader.read():
        analysis.note_blind_spot(None, spot)
    analysis.split_stacks |= reader.split_stacks
    return [analysis.start(body, []) for body in reader.bodies]


class _Segment(NamedTuple):
    """Adjacent frames that are all the JDK's or all the application's, the innermost first."""

    is_jdk: bool
    frames: list[Frame]


class _ThreadReader:
    """Turns each stack into bodies without parameters, which are gathered in `bodies`."""

    def __init__(self, program: Program, initial: InitialHeap, entry: EntryPoint, at_launch: bool) -> None:
        self._program, self._initial, self._entry, self._at_launch = program, initial, entry, at_launch
        self._snapshot = initial.snapshot
        self._started: set[object] = set()
        self.bodies: list[Body] = []
        self.split_stacks: set[Body] = set()

    def read(self) -> Iterator[str]:
        """Yields the blind spots."""
        threads = self._snapshot.threads
        # The snapshot at launch is taken by the main thread, which therefore is not in it.
        if not any(thread.is_main for thread in threads):
            threads = (*threads, Thread(None, (), is_main=True))
        for thread in threads:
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
        if unread := runtime.unread_virtual_threads(self._snapshot):
            yield unread

    def _name(self, thread: Thread) -> str:
        """Not by its own name, which is a string from the heap."""
        if thread.is_main:
            return 'thread "main"'
        number = self._snapshot.follow(thread.object, "java/lang/Thread.tid")
        return f"thread #{number}" if number else "a thread"

    @contextmanager
    def _root(self, name: str) -> Iterator[Builder]:
        """Adds the body that the block builds, unless the block raises."""
        b = Builder(name, ())
        yield b
        b.emit(ir.Return(None))
        self.bodies.append(b.body)

    def _opaque(self, reason: str) -> None:
        with self._root(reason) as b:
            b.emit(ir.Opaque((), reason))

    def _start(self, recipe: Callable[[Model], None], identity: int | None) -> None:
        if (recipe, identity) not in self._started:
            self._started.add((recipe, identity))
            subject = live_value(self._initial.value(identity, "Ljava/lang/Thread;"), ("object", identity))
            with self._root(recipe.__name__) as b:
                b.emit(ir.Call(None, self._program.library.special(recipe), (subject,)))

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
        if runtime.is_system_thread(self._snapshot, thread):
            return
        grouped = groupby(thread.frames, lambda frame: frame.loader == Loader.JDK)
        segments = [_Segment(is_jdk, list(frames)) for is_jdk, frames in grouped]
        below = segments.pop().frames if segments and segments[-1].is_jdk else []
        self._read_jdk_work(thread, below, is_busy=bool(segments))
        # Application code above JDK frames is given a thread of its own. That only adds interleavings.
        for position, segment in enumerate(segments):
            if segment.is_jdk:
                continue
            body = self._resume(thread, segment.frames, segments[:position])
            is_outermost, outermost_frame = position == len(segments) - 1, segment.frames[-1]
            with self._root(self._name(thread)) as b:
                if is_outermost:
                    if any(not inner.is_jdk for inner in segments[:position]):
                        self.split_stacks.add(b.body)
                    for lock in runtime.locks_owned(self._snapshot, thread):
                        b.emit(ir.Monitor(live_value(self._initial.reference(lock), lock), "enter", ir.Lock.EXCLUSIVE))
                b.emit(ir.Call(None, body, ()))
                if thread.is_main and is_outermost and outermost_frame.method.name != "main":
                    self._call_main(b, outermost_frame)
        if thread.is_main and not segments and self._snapshot.main_state == MainState.PENDING:
            with self._root(self._name(thread)) as b:
                self._call_main(b, None)

    def _call_main(self, b: Builder, running: Frame | None) -> None:
        """`running` is the frame that the launcher has called before `main`: an initialiser or a constructor."""
        name, main = self._entry
        b.emit(ir.Initialise(name))
        arguments = [self._main_arguments(b)] if parse_signature(main.ref.descriptor).parameters else []
        if not main.is_static:
            arguments.insert(0, self._main_receiver(b, running))
        b.emit(ir.Call(None, main, tuple(arguments), virtual=not main.is_static))

    def _main_receiver(self, b: Builder, running: Frame | None) -> Term:
        name, main = self._entry
        if running and running.method.name == "<init>":
            return live_value(self._initial.value(running.references.get(0), main.parameters[0]), "main")
        if not running and not self._at_launch:
            raise InputError("the object that main is called on is not on the stack")
        receiver = b.temporary(REFERENCE)
        b.emit(ir.New(receiver, name))
        b.emit(ir.Call(None, self._program.hierarchy.get(name).methods["<init>", "()V"], (receiver,)))
        return receiver

    def _main_arguments(self, b: Builder) -> Term:
        if self._snapshot.arguments is not None:
            return live_value(self._initial.reference(self._snapshot.arguments), "args")
        return filled_array(b, f"[L{STRING};", b.havoc("I", label="args.length"))

    def _resume(self, thread: Thread, frames: list[Frame], inner: list[_Segment]) -> Body:
        """For one segment of application frames. `inner` are the segments that it is waiting for."""
        above = inner[-1].frames if inner else []
        has_callbacks = len(inner) > 1
        is_launcher = has_callbacks and _is_reflective_launch(inner[-2].frames[-1], above)
        callee: Body | None = None
        for frame in frames:
            resumed = Resumption(self._program, self._initial, thread, frame)
            if callee and resumed.is_calling(above[-1]):
                callee = resumed.after(callee)
            elif not callee and is_launcher and resumed.is_calling(above[-1]):
                callee = resumed.after_other_thread()
            else:
                if callee:  # A class initialiser, which the instruction set off before it could run.
                    with self._root(self._name(thread)) as b:
                        b.emit(ir.Call(None, callee, ()))
                callee = resumed.again(above, has_callbacks or callee is not None)
            above = [frame]
        assert callee is not None
        return callee


def _is_reflective_launch(called: Frame, between: list[Frame]) -> bool:
    """Whether these JDK frames are a `Method.invoke` that has got as far as its target, a `main` method."""
    plumbing = ("java/lang/reflect/Method", "jdk/internal/reflect/", "java/lang/invoke/")
    first = between[-1].method
    is_invoke = first.owner == "java/lang/reflect/Method" and first.name == "invoke"
    return called.method.name == "main" and is_invoke and all(f.method.owner.startswith(plumbing) for f in between)
