"""Reading ghost fields out of the real fields of live JDK objects. None always means "not known"."""

from collections.abc import Callable, Sequence
from operator import countOf

from rddsa._frontend.classfile.names import THROWABLE, FieldRef, is_reference
from rddsa._frontend.snapshot.model import NULL_ID, Loader, MainState, Raw, Snapshot
from rddsa._libraries.models import ghosts
from rddsa._libraries.models.ghosts import THREAD

_U, _C = "java/util/", "java/util/concurrent/"
_POOL, _IMMUTABLE = f"{_C}ThreadPoolExecutor", f"{_U}ImmutableCollections$"
_SERVER, _CONTEXT = "sun/net/httpserver/ServerImpl", "sun/net/httpserver/HttpContextImpl"
HASH_NODES = (f"{_U}HashMap$Node", f"{_U}HashMap$TreeNode", f"{_U}LinkedHashMap$Entry")
TREE_NODE = f"{_U}TreeMap$Entry"
MANY_PERMITS = 2**30
"""A semaphore with so many may overflow when it is released. Any other would have to be released as many times."""
_KEY_SET_VIEW = f"{_C}ConcurrentHashMap$KeySetView"
_WORK_QUEUE = FieldRef(_POOL, "workQueue", f"L{_C}BlockingQueue;")
_INNER_COLLECTIONS = (
    _WORK_QUEUE,
    FieldRef(f"{_U}Properties", "map", f"L{_C}ConcurrentHashMap;"),
)
"""Collections that the application can get at, although they are state of another modelled object."""
_MAX_SEARCH = 2_000_000
_MAX_INT = 2**31 - 1
_Values = Sequence[Raw | None]


_BASES = {
    "LinkedHashMap": "accessOrder", "HashMap": "table", "TreeMap": "root", "ArrayList": "elementData",
    "LinkedList": "first", "ArrayDeque": "elements", "HashSet": "map", "TreeSet": "m", "Vector": "elementData",
    "Properties": "map", "Hashtable": "table", "concurrent/ConcurrentHashMap": "table",
}  # fmt: skip
"""The collections that an application may extend, subclasses first, each with a field by which it is known."""


def _class(s: Snapshot, identity: Raw | None) -> str:
    """For an application's collection, the JDK's class that it extends."""
    if not identity:
        return ""
    found = s.objects[int(identity)]
    if found.loader == Loader.JDK:
        return found.class_name
    bases = (_U + base for base, field in _BASES.items() if s.follow(identity, f"{_U}{base}.{field}") is not None)
    return next(bases, found.class_name)


def _array(s: Snapshot, holder: Raw | None, *path: str) -> _Values | None:
    array = s.follow(holder, *path)
    if not array:
        return None if array is None else ()
    elements = s.elements.get(int(array))
    return elements if elements is not None and len(elements) == s.objects[int(array)].length else None


def _chain(s: Snapshot, node: Raw | None, link: str) -> list[Raw] | None:
    nodes: dict[Raw, None] = {}
    while node and node not in nodes:
        nodes[node] = None
        node = s.follow(node, link)
    return list(nodes) if node == NULL_ID else None


def _linked(s: Snapshot, first: Raw | None, node: str, keep_nulls: bool = False) -> _Values | None:
    nodes = _chain(s, first, f"{node}.next")
    items = None if nodes is None else [s.follow(each, f"{node}.item") for each in nodes]
    return items if keep_nulls else _without_nulls(items)


def _buckets(s: Snapshot, table: _Values | None, node: str, value: str) -> list[tuple[Raw | None, Raw | None]] | None:
    chains = [_chain(s, first, f"{node}.next") for first in table or ()]
    nodes = [each for chain in chains for each in chain or ()]
    # A concurrent map that is being resized, or has a tree, keeps entries behind special nodes.
    if (
        table is None
        or None in chains
        or any(_class(s, each).startswith(f"{_C}") and _class(s, each) != node for each in nodes)
    ):
        return None
    return [(s.follow(each, f"{node}.key"), s.follow(each, f"{node}.{value}")) for each in nodes]


def _tree(s: Snapshot, map_: Raw | None) -> list[tuple[Raw | None, Raw | None]] | None:
    node, pending = f"{_U}TreeMap$Entry", [s.follow(map_, f"{_U}TreeMap.root")]
    pairs: list[tuple[Raw | None, Raw | None]] = []
    while pending and len(pairs) <= len(s.objects):
        if (entry := pending.pop()) is None:
            return None
        if entry:
            pairs.append((s.follow(entry, f"{node}.key"), s.follow(entry, f"{node}.value")))
            pending += s.follow(entry, f"{node}.left"), s.follow(entry, f"{node}.right")
    return None if pending else pairs


def map_entries(s: Snapshot, map_: Raw | None) -> list[tuple[int, Raw | None]] | None:
    pairs: Sequence[tuple[Raw | None, Raw | None]] | None = None
    match _class(s, map_).removeprefix(_U):
        case "HashMap" | "LinkedHashMap":
            pairs = _buckets(s, _array(s, map_, f"{_U}HashMap.table"), f"{_U}HashMap$Node", "value")
        case "concurrent/ConcurrentHashMap":
            pairs = _buckets(s, _array(s, map_, f"{_C}ConcurrentHashMap.table"), f"{_C}ConcurrentHashMap$Node", "val")
        case "Hashtable":
            pairs = _buckets(s, _array(s, map_, f"{_U}Hashtable.table"), f"{_U}Hashtable$Entry", "value")
        case "Collections$EmptyMap":
            pairs = []
        case "Properties":
            return map_entries(s, s.follow(map_, f"{_U}Properties.map"))
        case "TreeMap":
            pairs = _tree(s, map_)
        case "ImmutableCollections$Map1":
            pairs = [(s.follow(map_, f"{_IMMUTABLE}Map1.k0"), s.follow(map_, f"{_IMMUTABLE}Map1.v0"))]
        case "ImmutableCollections$MapN" if (table := _array(s, map_, f"{_IMMUTABLE}MapN.table")) is not None:
            pairs = [pair for pair in zip(table[::2], table[1::2], strict=True) if pair[0] != NULL_ID]
    if pairs is None or any(key is None for key, _ in pairs):
        return None
    return [(int(key or NULL_ID), value) for key, value in pairs]


def _keys(s: Snapshot, map_: Raw | None) -> _Values | None:
    pairs = map_entries(s, map_)
    return None if pairs is None else [key for key, _ in pairs]


def _without_nulls(items: _Values | None) -> _Values | None:
    return None if items is None or None in items else [item for item in items if item != NULL_ID]


def _items(s: Snapshot, holder: Raw | None) -> _Values | None:
    name = _class(s, holder)
    match name.removeprefix(_U):
        case "ArrayList":
            items, size = _array(s, holder, f"{name}.elementData"), s.follow(holder, f"{name}.size")
            return None if items is None or size is None else items[: int(size)]
        case "Vector" | "Stack":
            items, size = _array(s, holder, f"{_U}Vector.elementData"), s.follow(holder, f"{_U}Vector.elementCount")
            return None if items is None or size is None else items[: int(size)]
        case "Collections$EmptyList" | "Collections$EmptySet":
            return ()
        case "PriorityQueue":
            return _without_nulls(_array(s, holder, f"{name}.queue"))
        case "concurrent/CopyOnWriteArraySet":
            return _items(s, s.follow(holder, f"{name}.al"))
        case "LinkedList":
            return _linked(s, s.follow(holder, f"{name}.first"), f"{name}$Node", keep_nulls=True)
        case "concurrent/LinkedBlockingQueue":
            return _linked(s, s.follow(holder, f"{name}.head"), f"{name}$Node")
        case "concurrent/ConcurrentLinkedQueue":
            return _linked(s, s.follow(holder, f"{name}.head"), f"{name}$Node")
        case "ArrayDeque" | "ImmutableCollections$SetN":
            return _without_nulls(_array(s, holder, f"{name}.elements"))
        case "ImmutableCollections$ListN":
            return _array(s, holder, f"{name}.elements")
        case "concurrent/ArrayBlockingQueue":
            return _without_nulls(_array(s, holder, f"{name}.items"))
        case "concurrent/CopyOnWriteArrayList":
            return _array(s, holder, f"{name}.array")
        case "ImmutableCollections$List12" | "ImmutableCollections$Set12":
            first, second = s.follow(holder, f"{name}.e0"), s.follow(holder, f"{name}.e1")

            empty = s.static(f"{_U}ImmutableCollections", "EMPTY")
            return None if second is None or empty is None else [first] if second == empty else [first, second]
        case "HashSet" | "LinkedHashSet":
            return _keys(s, s.follow(holder, f"{_U}HashSet.map"))
        case "TreeSet":
            return _keys(s, s.follow(holder, f"{name}.m"))
        case "sun/net/httpserver/HttpServerImpl":
            contexts = _contexts(s, holder)
            return contexts and [s.follow(context, f"{_CONTEXT}.handler") for context in contexts]
    return _keys(s, holder)


def _contexts(s: Snapshot, server: Raw | None) -> _Values | None:
    path = "sun/net/httpserver/HttpServerImpl.server", f"{_SERVER}.contexts", "sun/net/httpserver/ContextList.list"
    return _items(s, s.follow(server, *path))


def _is_odd(s: Snapshot, holder: int) -> bool | None:
    """Where the field that would say so was not read, the object counts as unusual."""
    if any(holder in s.fields.get(ref, {}).values() for ref in _INNER_COLLECTIONS):
        return True
    name = _class(s, holder)
    if s.objects[holder].loader != Loader.JDK and holder in s.unread:
        return True
    if name.startswith((f"{_U}zip/", f"{_C}CompletableFuture", f"{_U}GregorianCalendar")):
        return True
    match name.removeprefix(_U):
        case "StringTokenizer":
            return not s.follow(holder, f"{name}.delimiters")
        case "java/text/SimpleDateFormat":
            return not _is_usual_format(s, holder)
        case "TreeMap":
            return s.follow(holder, f"{name}.comparator") is None
        case "TreeSet":
            inner = s.follow(holder, f"{name}.m")
            return _class(s, inner) != f"{_U}TreeMap" or _is_odd(s, int(inner or NULL_ID))
        case "LinkedHashMap":
            return s.follow(holder, f"{name}.accessOrder") != 0
        case _ if name.endswith("Synchronizer$ConditionObject"):  # The application may have its own synchroniser.
            return not _class(s, s.follow(holder, f"{name}.this$0")).startswith(f"{_C}locks/Reentrant")
        case "concurrent/ThreadPoolExecutor" | "concurrent/ScheduledThreadPoolExecutor":
            queue, handler = (_class(s, s.follow(holder, f"{_POOL}.{part}")) for part in ("workQueue", "handler"))
            return queue not in _QUEUES or handler != f"{_POOL}$AbortPolicy"
        case "concurrent/ThreadPerTaskExecutor":
            return not _class(s, s.follow(holder, f"{name}.factory")).endswith("$VirtualThreadFactory")
        case "sun/net/httpserver/HttpServerImpl":
            contexts = _contexts(s, holder)
            return contexts is None or any(
                s.follow(context, f"{_CONTEXT}.authenticator") != NULL_ID for context in contexts
            )
    return False


_SYMBOLS = {"eras": 2, "months": 12, "shortMonths": 12, "weekdays": 8, "shortWeekdays": 8, "ampms": 2}


def _is_usual_format(s: Snapshot, format_: int) -> bool:
    """Whether its parts are the JDK's, are whole, and belong to it alone."""
    calendar, numbers = (s.follow(format_, f"java/text/DateFormat.{part}") for part in ("calendar", "numberFormat"))
    symbols = s.follow(format_, "java/text/SimpleDateFormat.formatData")
    names = {key: _array(s, symbols, f"java/text/DateFormatSymbols.{key}") for key in _SYMBOLS}
    return (
        _class(s, calendar) == f"{_U}GregorianCalendar"
        and _class(s, s.follow(calendar, f"{_U}Calendar.zone")) == "sun/util/calendar/ZoneInfo"
        and _class(s, numbers) == "java/text/DecimalFormat"
        and _class(s, symbols) == "java/text/DateFormatSymbols"
        and s.follow(symbols, "java/text/DateFormatSymbols.isZoneStringsSet") == 0
        and all(found and len(found) >= _SYMBOLS[key] and all(found) for key, found in names.items())
        and _references_to(s, calendar) == 1
        and _references_to(s, numbers) <= 1 + (s.follow(format_, _ORIGINAL_NUMBERS) == numbers)
    )


_ORIGINAL_NUMBERS = "java/text/SimpleDateFormat.originalNumberFormat"


def _references_to(s: Snapshot, identity: Raw | None) -> int:
    fields = (values.values() for ref, values in s.fields.items() if is_reference(ref.descriptor))
    arrays = (items for array, items in s.elements.items() if is_reference(s.objects[array].class_name[1:]))
    statics = [value for ref, value in s.statics.items() if is_reference(ref.descriptor)]
    frames = (frame.references.values() for thread in s.threads for frame in thread.frames)
    return sum(countOf(values, identity) for values in (*fields, *arrays, statics, *frames))


def _is_broken(s: Snapshot, stream: int) -> _Values:
    array, *ends = (s.follow(stream, f"java/io/ByteArrayInputStream.{f}") for f in ("buf", "mark", "pos", "count"))
    length = s.objects[int(array)].length if array else None
    mark, position, count = ends
    if length is None or mark is None or position is None or count is None:
        return [None]
    return [int(not (0 <= mark <= count and 0 <= position <= count <= length))]


def _thread_values(s: Snapshot, local: int) -> _Values:
    """A snapshot that the main thread takes does not show that thread's."""
    if not any(thread.is_main for thread in s.threads) and s.main_state == MainState.PENDING:
        return [None]
    values: list[Raw | None] = []
    for thread in s.threads:
        table = s.follow(thread.object, f"{THREAD}.threadLocals")
        entries = () if table == NULL_ID else _array(s, table, "java/lang/ThreadLocal$ThreadLocalMap.table")
        if entries is None:
            return [None]
        for entry in (each for each in entries if each != NULL_ID):
            key = s.follow(entry, "java/lang/ref/Reference.referent")
            if key is None or key == local:
                values.append(key and s.follow(entry, "java/lang/ThreadLocal$ThreadLocalMap$Entry.value"))
    return values


_QUEUES = [
    f"{_C}{name}Queue"
    for name in ("LinkedBlocking", "ArrayBlocking", "Synchronous", "ScheduledThreadPoolExecutor$DelayedWork")
]


def _is_bounded(s: Snapshot, holder: int) -> bool:
    if _class(s, holder) == _POOL:
        queue = s.follow(holder, f"{_POOL}.workQueue")
        return s.follow(holder, f"{_POOL}.maximumPoolSize") != _MAX_INT and (not queue or _is_bounded(s, int(queue)))
    if _class(s, holder) == f"{_C}LinkedBlockingQueue":
        return s.follow(holder, f"{_C}LinkedBlockingQueue.capacity") != _MAX_INT
    if _class(s, holder) == f"{_C}Semaphore":
        permits = s.follow(holder, f"{_C}Semaphore.sync", f"{_C}locks/AbstractQueuedSynchronizer.state")
        return permits is None or permits >= MANY_PERMITS
    return _class(s, holder) in (f"{_C}ArrayBlockingQueue", f"{_C}SynchronousQueue")


def _is_closed(s: Snapshot, holder: int) -> Raw | None:
    for path, is_closed in _CLOSED_WHEN:
        if (value := s.follow(holder, *path)) is not None:
            return int(is_closed(value))
    return None


_CLOSED_WHEN: list[tuple[tuple[str, ...], Callable[[Raw], bool]]] = [
    ((f"{_POOL}.ctl", f"{_C}atomic/AtomicInteger.value"), lambda control: control >= 0),
    ((f"{_C}ThreadPerTaskExecutor.state",), bool),
    ((f"{_C}FutureTask.state",), lambda state: state >= 4),
    ((f"{_U}Timer.thread", f"{_U}TimerThread.newTasksMayBeScheduled"), lambda may: not may),
    ((f"{_U}TimerTask.state",), bool),
    ((f"{_U}Scanner.closed",), bool),
    (("sun/net/httpserver/HttpServerImpl.server", f"{_SERVER}.started"), bool),
]
_SOURCES = (
    *(f"{_C}locks/{name}.sync" for name in ("ReentrantLock", "ReentrantReadWriteLock")),
    *(f"{_C}locks/ReentrantReadWriteLock${name}.sync" for name in ("ReadLock", "WriteLock")),
    *(f"{_C}locks/AbstractQueued{width}Synchronizer$ConditionObject.this$0" for width in ("", "Long")),
    f"{_C}Executors$DelegatedExecutorService.e", f"{_U}ArrayList$Itr.this$0", f"{_U}Arrays$ArrayList.a",
    f"{_U}Properties.defaults", f"{_POOL}.threadFactory", f"{_C}FutureTask.callable",
    "java/nio/ByteBuffer.hb", f"{_C}ConcurrentHashMap$CollectionView.map",
)  # fmt: skip


def _first_known(s: Snapshot, holder: int, *paths: str) -> Raw | None:
    """A path is field names with spaces between them."""
    return next((value for path in paths if (value := s.follow(holder, *path.split())) is not None), None)


def _thread_field(s: Snapshot, thread: int, old_name: str, new_name: str) -> Raw | None:
    """JDK 19 moved these fields into a holder."""
    return _first_known(s, thread, f"{THREAD}.{old_name}", f"{THREAD}.holder {THREAD}$FieldHolder.{new_name}")


def _started(s: Snapshot, thread: int) -> _Values:
    status = _thread_field(s, thread, "threadStatus", "threadStatus")
    return [None if status is None else int(status != 0)]


def _cause(s: Snapshot, exception: int) -> _Values:
    cause = s.follow(exception, f"{THROWABLE}.cause")
    # A class that keeps the cause in a field of its own sets this one to null.
    return [NULL_ID if cause == exception else cause or None]


def _expected_version(s: Snapshot, iterator: int) -> _Values:
    expected = s.follow(iterator, f"{_U}ArrayList$Itr.expectedModCount")
    actual = s.follow(iterator, f"{_U}ArrayList$Itr.this$0", f"{_U}AbstractList.modCount")
    return [0 if expected is not None and expected == actual else None]


def _map_of_hash_node(s: Snapshot, node: int) -> int | None:
    tables = s.fields.get(FieldRef(f"{_U}HashMap", "table", f"[L{HASH_NODES[0]};"), {})
    hashes = s.fields.get(FieldRef(HASH_NODES[0], "hash", "I"), {})
    if node not in hashes or len(tables) * len(hashes) > _MAX_SEARCH:
        return None
    for map_ in tables:
        table = _array(s, map_, f"{_U}HashMap.table")
        if table and node in (_chain(s, table[int(hashes[node]) % len(table)], f"{HASH_NODES[0]}.next") or ()):
            return map_
    return None


def _map_of_tree_node(s: Snapshot, node: int) -> int | None:
    ancestors = _chain(s, node, f"{TREE_NODE}.parent")
    roots = s.fields.get(FieldRef(f"{_U}TreeMap", "root", f"L{TREE_NODE};"), {})
    return next((map_ for map_, root in roots.items() if ancestors and root == ancestors[-1]), None)


def _captured(s: Snapshot, holder: int) -> list[tuple[str, Raw]] | None:
    """What a lambda of `Comparator` holds, in order, each with the simple name of its type."""
    name = _class(s, holder)
    if ghosts.modelled_class(name) == name or holder in s.unread:
        return None
    fields = sorted((ref, values[holder]) for ref, values in s.fields.items() if "$$" in ref.owner and holder in values)
    return [(ref.descriptor[:-1].rpartition("/")[2], value) for ref, value in fields]


def _composition(s: Snapshot, holder: int) -> tuple[int, Raw, Raw] | None:
    """Its role, what it asks first, and the comparator that it asks next."""
    match _captured(s, holder):
        case [("Comparator", first), ("Comparator", second)]:
            return 0, first, second
        case [("Comparator", order), ("Function", key)]:
            return 1, key, order
        case [(kind, key)] if kind in ghosts.COMPOSITIONS[1:]:
            return ghosts.COMPOSITIONS.index(kind), key, NULL_ID
    return None


def _order(s: Snapshot, holder: int) -> _Values:
    if composition := _composition(s, holder):
        return [composition[2]]
    of_tree = f"{_U}TreeMap.comparator"
    return [_first_known(s, holder, of_tree, f"{_U}TreeSet.m {of_tree}", f"{_U}PriorityQueue.comparator")]


def _role(s: Snapshot, holder: int) -> _Values:
    if composition := _composition(s, holder):
        return [composition[0]]
    if _class(s, holder) == "java/net/InetSocketAddress":
        address = f"{_class(s, holder)}.holder", f"{_class(s, holder)}$InetSocketAddressHolder.addr"
        return [0 if s.follow(holder, *address) else None]
    return [0 if _class(s, holder) == _KEY_SET_VIEW else None]


def _source(s: Snapshot, holder: int) -> _Values:
    if composition := _composition(s, holder):
        return [composition[1]]
    if _class(s, holder) in HASH_NODES:
        return [_map_of_hash_node(s, holder)]
    return [_map_of_tree_node(s, holder) if _class(s, holder) == TREE_NODE else _first_known(s, holder, *_SOURCES)]


def _argument(s: Snapshot, holder: int) -> _Values:
    """An entry's key, or the executor of a server or a future."""
    if composition := _composition(s, holder):
        return [composition[1]]
    if _class(s, holder) in (*HASH_NODES, TREE_NODE):
        return [_first_known(s, holder, f"{HASH_NODES[0]}.key", f"{TREE_NODE}.key")]
    if _class(s, holder) == f"{_C}FutureTask":  # It does not say which pool has it.
        return [NULL_ID, *(pool for pool in s.fields.get(_WORK_QUEUE, ()) if _class(s, pool) == _POOL)]
    of_server = f"sun/net/httpserver/HttpServerImpl.server {_SERVER}.executor"
    executor = _first_known(s, holder, of_server, f"{_C}ScheduledThreadPoolExecutor$ScheduledFutureTask.this$0")
    return [NULL_ID if _class(s, executor) == f"{_SERVER}$DefaultExecutor" else executor]


def _values(s: Snapshot, holder: int) -> _Values:
    """A map's values, a pool's threads, or a server's contexts."""
    if _class(s, holder) == "sun/net/httpserver/HttpServerImpl":
        contexts = _contexts(s, holder)
        return [None] if contexts is None else contexts
    if _class(s, holder) == f"{_C}ThreadPerTaskExecutor":
        return []  # Unless it is unusual, they are virtual threads, which have no overrides.
    if (workers := s.follow(holder, f"{_POOL}.workers")) is not None:
        found = _items(s, workers)
        return [None] if found is None else [s.follow(worker, f"{_POOL}$Worker.thread") for worker in found]
    pairs = map_entries(s, holder)
    return [None] if pairs is None else [value for _, value in pairs]


READERS: dict[FieldRef, Callable[[Snapshot, int], _Values]] = {
    ghosts.TASK: lambda s, thread: [_thread_field(s, thread, "target", "task")],
    ghosts.STARTED: _started,
    ghosts.CAUSE: _cause,
    ghosts.SUPPRESSED: lambda s, exception: [None],
    ghosts.ITEMS: lambda s, holder: [None] if (items := _items(s, holder)) is None else items,
    ghosts.VALUES: _values,
    ghosts.SIZE: lambda s, holder: [None if (items := _items(s, holder)) is None else len(items)],
    ghosts.VERSION: lambda s, holder: [0],
    ghosts.EXPECTED: _expected_version,
    ghosts.SOURCE: _source,
    ghosts.ARGUMENT: _argument,
    ghosts.ROLE: _role,
    ghosts.ORDER: _order,
    ghosts.MAPPED_VALUE: lambda s, view: [s.follow(view, f"{_KEY_SET_VIEW}.value")],
    ghosts.READ_LOCK: lambda s, lock: [s.follow(lock, f"{_C}locks/ReentrantReadWriteLock.readerLock")],
    ghosts.WRITE_LOCK: lambda s, lock: [s.follow(lock, f"{_C}locks/ReentrantReadWriteLock.writerLock")],
    ghosts.IS_BROKEN: _is_broken,
    ghosts.PER_THREAD: _thread_values,
    ghosts.IS_EXPOSED: lambda s, holder: [1],
    ghosts.IS_ODD: lambda s, holder: [int(bool(_is_odd(s, holder)))],
    ghosts.IS_BOUNDED: lambda s, holder: [int(_is_bounded(s, holder))],
    ghosts.IS_CLOSED: lambda s, holder: [_is_closed(s, holder)],
}
"""The values that a ghost field has in a live object. One that is not listed is not known."""
