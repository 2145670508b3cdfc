"""What the runtime does by itself to a thread, an exception, a task, a pool or a server."""

from rddsa._frontend.classfile.names import THROWABLE
from rddsa._frontend.terms import build
from rddsa._libraries.models.ghosts import IS_ODD, THREAD
from rddsa._libraries.models.java_lang import STANDARD_ERROR
from rddsa._libraries.models.model import Model, is_true


def run_thread(m: Model) -> None:
    m.call(THREAD, "run", "()V", m.args[0])


def run_hook(m: Model) -> None:
    """A shutdown hook may override `start`."""
    m.call(THREAD, "start", "()V", m.args[0])


def report_uncaught(m: Model) -> None:
    handler = "Ljava/lang/Thread$UncaughtExceptionHandler;"
    m.call(THREAD, "getUncaughtExceptionHandler", f"(){handler}", m.havoc(f"L{THREAD};", nullable=False))
    stream = m.load(STANDARD_ERROR)
    m.require_plain(stream)
    m.call(THROWABLE, "printStackTrace", "(Ljava/io/PrintStream;)V", m.args[0], stream)


def run_task(m: Model) -> None:
    """For an object found in or around a queue. A thread there is a worker, which has frames of its own."""
    (task,) = m.args
    with m.when(
        build.all_of([build.instanceof(task, "java/lang/Runnable"), build.not_(build.instanceof(task, THREAD))])
    ):
        m.spawn("java/lang/Runnable", "run", "()V", task)


def tend_pool(m: Model) -> None:
    with m.when(is_true(m.get(m.args[0], IS_ODD))):
        m.ghost("$unmodelled", m.args[0], "V")
    m.ghost("$makeThread", m.args[0], "V", spawn=True)


def serve(m: Model) -> None:
    m.ghost("$serve", m.args[0], "V", spawn=True)
