"""What the runtime does by itself to a thread or an exception."""

from rddsa._classfile.names import THROWABLE
from rddsa._models.ghosts import THREAD
from rddsa._models.model import Model


def run_thread(m: Model) -> None:
    m.call(THREAD, "run", "()V", m.args[0])


def report_uncaught(m: Model) -> None:
    m.call(THROWABLE, "printStackTrace", "()V", m.args[0])
