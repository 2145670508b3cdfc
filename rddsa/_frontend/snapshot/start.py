"""States that no JVM was asked for: that of one about to call `main`, and one of which nothing is known."""

from collections.abc import Sequence

from rddsa._frontend.classfile.names import STRING, FieldRef
from rddsa._frontend.snapshot.model import HeapObject, LoadedClass, Loader, MainState, Raw, Snapshot, Status

_SYSTEM = "java/lang/System"


def state_at_start(arguments: Sequence[str] | None, time: float) -> Snapshot:
    objects: dict[int, HeapObject] = {}

    def add(made: HeapObject) -> int:
        objects[len(objects) + 1] = made
        return len(objects)

    statics: dict[FieldRef, Raw] = {
        FieldRef(_SYSTEM, "in", "Ljava/io/InputStream;"): add(HeapObject("java/io/FileInputStream"))
    }
    sinks: dict[int, Raw] = {}
    for name in ("out", "err"):
        stream = statics[FieldRef(_SYSTEM, name, "Ljava/io/PrintStream;")] = add(HeapObject("java/io/PrintStream"))
        sinks[stream] = add(HeapObject("java/io/FileOutputStream"))
    strings = tuple(add(HeapObject(STRING, text=text if text.isascii() else None)) for text in arguments or ())
    array = None if arguments is None else add(HeapObject(f"[L{STRING};", length=len(strings)))
    return Snapshot(
        time=time,
        pause_ms=0.0,
        threads=(),
        classes={_SYSTEM: LoadedClass(Loader.JDK, Status.INITIALISED)},
        statics=statics,
        objects=objects,
        fields={FieldRef("java/io/FilterOutputStream", "out", "Ljava/io/OutputStream;"): sinks},
        elements={} if array is None else {array: strings},
        main_state=MainState.PENDING,
        arguments=array,
    )


def unknown_state() -> Snapshot:
    return Snapshot(0.0, 0.0, (), {}, {}, {}, {}, {}, MainState.PENDING, None)
