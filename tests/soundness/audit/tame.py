"""The audit of `by_name.py`: which methods that it takes for tame work by name, as far as their own class shows."""

from collections import defaultdict

import networkx as nx

from rddsa._base.graphs import leading_to
from rddsa._frontend.classfile.model import PROTECTED, PUBLIC
from rddsa._libraries.contracts.effects import ByName
from rddsa._libraries.contracts.housekeeping import scan
from rddsa._libraries.models.by_name import reflective_call

_SIGNS = (b"forName", b"loadClass", b"newInstance", b"reflect/Method", b"util/ServiceLoader", b"getBundle")
"""A class file that has none of these cannot find a class or run a method by name."""

TAME_REASONS = {
    (
        "com/sun/net/httpserver/spi/HttpServerProvider", "java/net/InetAddress", "java/net/URL",
        "java/net/URLConnection", "java/nio/charset/Charset", "java/nio/file/FileSystems",
        "java/nio/file/spi/FileSystemProvider", "java/security/Provider", "java/util/logging/LogManager",
        "java/util/logging/Logger", "java/util/logging/MemoryHandler", "java/util/random/RandomGeneratorFactory",
        "java/util/spi/ToolProvider",
    ): "It makes the classes that services, properties or its configuration name, which are analysed as plug-ins.",
    (
        "java/io/ObjectInputStream", "java/lang/ClassLoader", "java/lang/Package",
    ): "It loads a class and does not initialise it. Running any of its code takes a call that is not tame.",
    (
        "java/util/concurrent/ForkJoinTask",
    ): "It only copies the exception that a task has thrown, by a constructor of that exception's class.",
}  # fmt: skip


def tame_methods_that_work_by_name(classes, image):
    """By the outermost class. Calls are followed within it and the classes nested in it."""
    nests = defaultdict(list)
    for name in classes.names:
        nests[name.partition("$")[0]].append(name)
    found = {}
    for outermost, names in sorted(nests.items()):
        if classes.is_accessible(outermost) and any(sign in image.read(name) for name in names for sign in _SIGNS):
            reaching = _reaching_names(classes, names)
            if tame := sorted({method.ref.name for method in reaching if _is_tame_entry(classes, method)}):
                found[outermost] = tame
    return found


def _reaching_names(classes, names):
    calls, gateways = nx.DiGraph(), []
    for method in (method for name in names for method in classes.hierarchy.get(name).methods.values()):
        effects, callees = scan(classes, method)
        calls.add_node(method)
        calls.add_edges_from((method, callee) for callee in callees if callee.ref.owner in names)
        if any(isinstance(effect, ByName) for effect in effects):
            gateways.append(method)
    return leading_to(calls, gateways)


def _is_tame_entry(classes, method):
    is_entry = method.access & (PUBLIC | PROTECTED) and classes.is_accessible(method.ref.owner)
    return is_entry and reflective_call(method.ref) is None
