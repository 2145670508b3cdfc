"""Models for `java.util.logging`. They hold while the application has no handler, formatter or filter of its own.

What the configuration names, and where the live handlers write, is judged in `configuration.py`.
"""

from rddsa._frontend.classfile.names import STRING, THROWABLE
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.catching import catching
from rddsa._libraries.models.facilities import LOGGING_PARTS
from rddsa._libraries.models.ghosts import THREAD
from rddsa._libraries.models.java_lang import STANDARD_ERROR
from rddsa._libraries.models.model import Model, element_of, not_null
from rddsa._libraries.models.table import Table

PARTS = Table((*LOGGING_PARTS, "java/util/logging/Level"), subclasses=True, plain=True)


def may_log(m: Model) -> None:
    """Asks each part that may exist whether it is plain: one of the application's makes the call opaque."""
    for name in LOGGING_PARTS:
        m.require_plain(m.havoc(f"L{name};", nullable=False))
    stream = m.load(STANDARD_ERROR)
    m.require_not_null(stream)
    m.require_plain(stream)
    with m.when():  # On JDK 17, for the record.
        m.call(THREAD, "getId", "()J", m.havoc(f"L{THREAD};", nullable=False))


LOGGERS = Table(("java/util/logging/Logger",), subclasses=True)
LOGGERS.harmless("isLoggable(*)")
LOGGERS.harmless("getName()", gives_null=True)
LOGGERS.harmless("setLevel(Level)", takes_null=True)


@LOGGERS.model("getLogger(String) getGlobal()")
def _get_logger(m: Model) -> None:
    m.require_not_null(*m.args)
    may_log(m)
    m.returns(m.havoc(m.result, nullable=False))  # It may be one of the application's that was registered.


@LOGGERS.model(
    "severe(*) warning(*) info(*) config(*) fine(*) finer(*) finest(*) log(Level,String) log(Level,Supplier) "
    "log(Level,String,Throwable) log(Level,Throwable,Supplier) logp(Level,String,String,String) "
    "logp(Level,String,String,String,Throwable) entering(String,String) exiting(String,String) throwing(*)"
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
                _format_exception(m, argument)


def _format_exception(m: Model, thrown: Term) -> None:
    """As the JDK's two formatters do. A handler swallows what these calls throw."""
    m.spawn(THROWABLE, "printStackTrace", "(Ljava/io/PrintWriter;)V", thrown, m.new("java/io/PrintWriter"))
    m.spawn(THROWABLE, "toString", f"()L{STRING};", thrown)
    m.spawn(THROWABLE, "getStackTrace", "()[Ljava/lang/StackTraceElement;", thrown)


@LOGGERS.model("log(Level,String,Object) log(Level,String,Object[])")
def _log_with_parameters(m: Model) -> None:
    """A formatter spells them out as `MessageFormat` does, and swallows what that throws."""
    _log(m)
    with m.when(not_null(m.args[2])), m.repeatedly():
        item = m.args[2]
        if m.types[2].startswith("["):
            item = m.load(element_of(item, m.index_below(build.length(item)), m.types[2]))
        with m.when(build.any_of(build.instanceof(item, name) for name in ("java/lang/Number", "java/util/Date"))):
            m.require_plain(item)
        with catching(m, "java/lang/Exception"):
            m.stringify(item)


HOOK = Table(("java/util/logging/LogManager$Cleaner",))
HOOK.model("run()")(may_log)

LOGGERS.omits(
    "by-name:LogManager by-name:Logger calls:Filter.* calls:Handler.* calls:Logger.*",
    "Once the application has a part of its own, or the configuration names one, `facilities.py` makes logging opaque.",
)
LOGGERS.omits("calls:Object.equals", "It compares names, locales and the JDK's own handlers.")
LOGGERS.omits("null:3", "The parameter is only put in an array, and a formatter spells null out.")
LOGGERS.omits(
    "raises:Error raises:IllegalMonitorStateException",
    "The manager's lock is held briefly, and released by its holder.",
)


LOGGERS.omits(
    "raises:ConcurrentModificationException",
    "The tree of loggers is changed and read under one lock.",
    "setLevel(Level)",
)
