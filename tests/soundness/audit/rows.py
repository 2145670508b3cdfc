"""The real methods and classes that each row of the model tables stands for."""

from dataclasses import dataclass
from functools import cache

from rddsa._frontend.classfile.model import ABSTRACT, PROTECTED, PUBLIC, SYNTHETIC, Method
from rddsa._frontend.ir.body import Body
from rddsa._libraries.models import library as model_library
from rddsa._libraries.models.table import Table

_C = "java/util/concurrent/"
_MAPS = ("java/util/HashMap$", "java/util/TreeMap$", f"{_C}ConcurrentHashMap$")
STAND_INS = {
    "java/util/Iterator": (
        "java/util/ArrayList$Itr", "java/util/LinkedList$ListItr", "java/util/ArrayDeque$DeqIterator",
        *(f"{prefix}KeyIterator" for prefix in _MAPS), f"{_C}CopyOnWriteArrayList$COWIterator",
        f"{_C}LinkedBlockingQueue$Itr", "java/util/ImmutableCollections$ListItr",
    ),
    "java/util/Set": ("java/util/HashMap$KeySet", "java/util/HashMap$EntrySet", "java/util/TreeMap$KeySet"),
    "java/util/Collection": ("java/util/HashMap$Values", f"{_C}ConcurrentHashMap$ValuesView"),
    "java/util/Map$Entry": ("java/util/HashMap$Node", "java/util/TreeMap$Entry", f"{_C}ConcurrentHashMap$MapEntry"),
    "java/util/stream/Stream": ("java/util/stream/ReferencePipeline$Head",),
    "java/util/stream/IntStream": ("java/util/stream/IntPipeline$Head",),
    "java/util/stream/LongStream": ("java/util/stream/LongPipeline$Head",),
    "java/nio/ByteBuffer": ("java/nio/HeapByteBuffer",),
    f"{_C}locks/Condition": (f"{_C}locks/AbstractQueuedSynchronizer$ConditionObject",),
    f"{_C}ExecutorService": (f"{_C}ThreadPoolExecutor",),
    f"{_C}ScheduledExecutorService": (f"{_C}ScheduledThreadPoolExecutor",),
    f"{_C}RunnableFuture": (f"{_C}FutureTask",),
    f"{_C}RunnableScheduledFuture": (f"{_C}ScheduledThreadPoolExecutor$ScheduledFutureTask",),
    "java/lang/Thread$Builder$OfVirtual": ("java/lang/ThreadBuilders$VirtualThreadBuilder",),
    "java/io/InputStream": ("sun/nio/ch/ChannelInputStream", "sun/net/httpserver/FixedLengthInputStream"),
    "java/io/OutputStream": ("sun/net/httpserver/PlaceholderOutputStream",),
    "com/sun/net/httpserver/HttpServer": ("sun/net/httpserver/HttpServerImpl",),
    "com/sun/net/httpserver/HttpExchange": ("sun/net/httpserver/HttpExchangeImpl",),
}  # fmt: skip
"""Models make objects of these abstract types, in the place of objects of the classes that are listed."""


@dataclass(frozen=True)
class Row:
    """One overload of a row, on one class."""

    module: str
    table: Table
    key: str
    model: Body
    modelled: str | None
    """The class for which the model was built."""
    method: Method
    receiver: str | None
    """The exact class that `method` runs on. None if it is static, or if the application may inherit it."""


@cache
def modules_of_tables():
    """A table belongs to the first module that names it and does not import it."""
    found = {}
    for module in model_library._MODULES:
        with open(module.__file__, encoding="utf-8") as file:
            source = file.read()
        for name, table in vars(module).items():
            if isinstance(table, Table) and (table not in found or f"\n{name} = " in source):
                found[table] = module.__name__.rpartition(".")[2]
    return found


def rows(classes, library, modules=()):
    hierarchy = classes.hierarchy
    for table, module in modules_of_tables().items():
        if modules and module not in modules:
            continue
        seen = set()
        for name in filter(hierarchy.is_in_jdk, table.classes):
            for method in _methods(hierarchy, table, name):
                key = table.key_for(method)
                for modelled, real, receiver in _uses(classes, table, name, method):
                    # A table for all subclasses is audited once for each body that they have.
                    identity = real if table.subclasses else (real, receiver)
                    if identity not in seen and _answers(library, table, real, modelled):
                        seen.add(identity)
                        yield Row(module, table, key, library.body(real, modelled, True), modelled, real, receiver)


def _answers(library, table, method, modelled):
    """Whether the table's own recipe is what the analysis uses. A row that inlines the bytecode claims nothing."""
    body = library.body(method, modelled, is_chosen=True)
    return body in library._models and library._models[body][1] is table.recipes.get(table.key_for(method))


def _methods(hierarchy, table, name):
    for owner in [name] if table.inherited else sorted(hierarchy.supertypes(name)):
        for method in hierarchy.get(owner).methods.values():
            is_own = owner == name or not (method.is_static or method.ref.name == "<init>")
            if is_own and method.access & (PUBLIC | PROTECTED) and table.key_for(method):
                yield method


def _uses(classes, table, name, method):
    """The class that the model is asked for, the method that really runs, and the class that it runs on."""
    hierarchy = classes.hierarchy
    if method.is_static or table.inherited:
        if not method.access & (ABSTRACT | SYNTHETIC):
            yield None, method, None
    elif method.ref.name == "<init>":
        if not table.subclasses and classes.is_concrete(name):
            yield name, method, name
    else:
        receivers = classes.subtypes(name) if table.subclasses else STAND_INS.get(name, (name,))
        for receiver in receivers:
            is_real = hierarchy.is_in_jdk(receiver) and classes.is_concrete(receiver)
            if is_real and (real := hierarchy.select(receiver, method)):
                yield receiver if table.subclasses else name, real, receiver
