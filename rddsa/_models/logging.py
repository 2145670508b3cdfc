"""Models for `java.util.logging`. They hold while the application has no handler, formatter or filter of its own."""

from rddsa._classfile.names import STRING, THROWABLE
from rddsa._models.java_lang import STANDARD_ERROR
from rddsa._models.model import Model, not_null
from rddsa._models.table import Table
from rddsa._terms import build

_PARTS = tuple(f"java/util/logging/{name}" for name in ("Handler", "Formatter", "Filter", "ErrorManager", "LogManager"))

PARTS = Table((*_PARTS, "java/util/logging/Level"), subclasses=True, plain=True)


def may_log(m: Model) -> None:
    """Asks each part that may exist whether it is plain: one of the application's makes the call opaque."""
    for name in _PARTS:
        m.require_plain(m.havoc(f"L{name};", nullable=False))
    m.require_plain(m.load(STANDARD_ERROR))


LOGGERS = Table(("java/util/logging/Logger",), subclasses=True)
LOGGERS.harmless("isLoggable(*) getName()")


@LOGGERS.model("getLogger(String) getGlobal()")
def _get_logger(m: Model) -> None:
    m.require_not_null(*m.args)
    may_log(m)


@LOGGERS.model(
    "severe(*) warning(*) info(*) config(*) fine(*) finer(*) finest(*) log(Level,String) log(Level,Supplier) "
    "log(Level,String,Throwable) log(Level,Throwable,Supplier)"
)
def _log(m: Model) -> None:
    may_log(m)
    for argument, descriptor in zip(m.args, m.types, strict=True):
        if descriptor.endswith(("Level;", "Supplier;")):
            m.require_not_null(argument)
        with m.when(not_null(argument)), m.when():
            if descriptor.endswith("Level;"):
                m.require_plain(argument)
            elif descriptor.endswith("Supplier;"):
                text = m.apply(descriptor[1:-1], argument)
                is_text = build.any_of([build.eq(text, build.NULL), build.instanceof(text, STRING)])
                m.require(is_text, "java/lang/ClassCastException")
            elif descriptor.endswith("Throwable;"):
                m.spawn(THROWABLE, "printStackTrace", "()V", argument)  # A handler swallows what this throws.


@LOGGERS.model("log(Level,String,Object)")
def _log_with_parameter(m: Model) -> None:
    _log(m)
    with m.when(not_null(m.args[2])):
        m.require_plain(m.args[2])


HOOK = Table(("java/util/logging/LogManager$Cleaner",))
HOOK.model("run()")(may_log)
