"""Bringing a launch and its snapshots into line with the classes that the JVM has really loaded.

The analysis knows a class by its name alone, and takes `Loader.SYSTEM` to mean that the launch has its code. So a class
from any loader is labelled so if no other class has its name and the launch has the code that the JVM defined.
Any other is labelled `Loader.OTHER`, which makes it a blind spot wherever it can run.

Classes that are not loaded yet can only come from the files. Where those in a folder have changed, the launch is made
anew. Where a jar has changed, or is not what the JVM has read from it, the launch gets a blind spot.
"""

from collections.abc import Iterator
from dataclasses import replace

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.names import class_name, java_name
from rddsa._frontend.classfile.reader import read_class
from rddsa._frontend.classfile.sources import Folder, Jar
from rddsa._frontend.snapshot.model import Definer, Frame, LoadedClass, Loader, Snapshot, Thread
from rddsa._frontend.snapshot.spool import SYSTEM_LOADER, Extent, Spool
from rddsa._launch.baseline import Baseline
from rddsa._launch.launch import Launch, OwnLoader

_MAX_REVISIONS = 16
"""Each starts the analysis afresh, and some programs define classes for ever."""
_SOURCE_LAUNCHER = "com/sun/tools/javac/launcher/"
_BUILT_IN = ("jdk/internal/loader/ClassLoaders$AppClassLoader", "jdk/internal/loader/ClassLoaders$PlatformClassLoader")
_PLAIN_BASES = ("java/lang/ClassLoader", "java/security/SecureClassLoader", "java/net/URLClassLoader")
_DELEGATION = ("loadClass", "getClassLoadingLock")
_NATIVE_CODE = "the application has loaded native code, whose own threads may call any method"


class LoadedClasses:
    """Keeps `launch` true to one running JVM."""

    def __init__(self, launch: Launch, spool: int, baseline: Baseline) -> None:
        self.launch, self._baseline = launch, baseline
        self._hierarchy, self._spool = launch.open_classes(), Spool(spool)
        self._revisions = 0
        self._agreed: set[Extent] = set()
        """The extents in the spool that are known to hold what the launch has."""

    def reconcile(self, snapshot: Snapshot, may_update: bool = True) -> Snapshot:
        """With `may_update`, `launch` is first replaced by one that has the snapshot's classes."""
        self._spool.read_up_to(snapshot.spooled or 0)
        classes = {name: loaded for name, loaded in snapshot.classes.items() if loaded.loader != Loader.JDK}
        if may_update:
            self._catch_up(snapshot, classes)
        seen = {name for name, loaded in classes.items() if self._has_code(name, loaded, snapshot.spooled is not None)}
        seen |= {name for name, loaded in classes.items() if _is_made_of(name, loaded, seen, classes)}
        labels = {name: Loader.SYSTEM if name in seen else Loader.OTHER for name in classes}
        labels = {name: label for name, label in labels.items() if label != classes[name].loader}
        return _relabelled(snapshot, labels) if labels else snapshot

    def _catch_up(self, snapshot: Snapshot, classes: dict[str, LoadedClass]) -> None:
        """One cause stands for all of its kind, since a new release replaces many files at once."""
        changed = self._baseline.changed_files(self.launch)
        if changed:
            self._add_doubt(f"{changed[0]} has changed since the program started, so the JVM may have either version")
        if snapshot.has_native_code:
            self._add_doubt(_NATIVE_CODE)
        if self.launch.files.has_changed():
            self._reopen(replace(self.launch))
        if snapshot.spooled is not None:
            self._take_from_spool(classes)
        if not changed and (cause := next(self._classes_in_doubt(snapshot), None)):
            self._add_doubt(cause)

    def _is_own(self, definer: Definer | None) -> bool:
        """The loader of java's source mode is as good as the class path, where our own compilation of it lies."""
        return bool(definer and not (self.launch.command.is_source and definer.chain[0].startswith(_SOURCE_LAUNCHER)))

    def _extent(self, name: str, loaded: LoadedClass) -> Extent | None:
        """Where the spool has the class, unless its name is another class's too."""
        if loaded.loader == Loader.OTHER and not loaded.definer:
            return None
        extent = self._spool.extents.get((loaded.definer.identity if loaded.definer else SYSTEM_LOADER, name))
        if not extent or extent in self._agreed:
            return extent
        try:
            is_taken = self._is_own(loaded.definer) and self._hierarchy.class_path.has(name)
        except InputError:
            return None
        return None if is_taken or self._hierarchy.is_in_jdk(name) else extent

    def _agrees(self, name: str, extent: Extent) -> bool:
        if extent not in self._agreed:
            content = self._spool.content(extent)
            try:
                found = self._hierarchy.class_path.find(name)
                if not found or (found.content != content and _normal_form(found.content) != _normal_form(content)):
                    return False
            except InputError:
                return False
            self._agreed.add(extent)
        return True

    def _lacks_copy(self, name: str, is_spool_whole: bool) -> bool:
        """Whether only the files can tell what this class of the system loader is."""
        key = SYSTEM_LOADER, name
        return key not in self._spool.extents or (not is_spool_whole and self._spool.extents[key] is not None)

    def _has_code(self, name: str, loaded: LoadedClass, is_spool_whole: bool) -> bool:
        if loaded.loader == Loader.SYSTEM and self._lacks_copy(name, is_spool_whole):
            return not self.launch.agents and not loaded.definition
        extent = self._extent(name, loaded) if is_spool_whole else None
        is_provided_for = bool(self.launch.own_loader) or not self._is_own(loaded.definer)
        return extent is not None and is_provided_for and self._agrees(name, extent)

    def _take_from_spool(self, classes: dict[str, LoadedClass]) -> None:
        extents = {n: at for n, loaded in classes.items() if not loaded.definition and (at := self._extent(n, loaded))}
        definers = {definer for name in extents if (definer := classes[name].definer) and self._is_own(definer)}
        if definers and (not self.launch.own_loader or self.launch.own_loader.is_plain):
            first = min(definers)
            own_loader = OwnLoader(java_name(first.chain[0]), len(definers) == 1 and self._is_plain(first))
            if own_loader != self.launch.own_loader:
                self._revise(replace(self.launch, own_loader=own_loader))
        if self._revisions < _MAX_REVISIONS:
            other = {name: self._spool.content(at) for name, at in extents.items() if not self._agrees(name, at)}
            if other:
                self._revise(replace(self.launch, as_loaded={**self.launch.as_loaded, **other}))

    def _add_doubt(self, cause: str) -> None:
        """Adds a blind spot for good: the JVM may have opened a file that has since been put back."""
        if cause not in self.launch.doubts:
            self._reopen(replace(self.launch, doubts=(*self.launch.doubts, cause)))

    def _classes_in_doubt(self, snapshot: Snapshot) -> Iterator[str]:
        for name, loaded in snapshot.classes.items():
            lacks_copy = self._lacks_copy(name, snapshot.spooled is not None)
            is_other = name in self.launch.as_loaded and not self.launch.agents
            if loaded.loader != Loader.SYSTEM or loaded.definition or not (lacks_copy or is_other):
                continue
            try:
                source = self.launch.files.source_of(name)
            except InputError:
                continue  # The analysis will meet the same error and name it.
            if isinstance(source, Jar) and is_other:
                yield f"class {java_name(name)} is not the one in {source.path}, so others may not be either"
            if isinstance(source, Folder) and lacks_copy and self._baseline.has_changed(source.path / f"{name}.class"):
                yield f"the file of class {java_name(name)} has changed, and the JVM may have loaded it before"

    def _revise(self, launch: Launch) -> None:
        self._reopen(launch)
        self._revisions += 1

    def _reopen(self, launch: Launch) -> None:
        self.launch, self._hierarchy = launch, launch.open_classes()
        self._agreed.clear()

    def _is_plain(self, definer: Definer) -> bool:
        try:
            owners = list(self._hierarchy.superclasses(definer.chain[0]))
        except InputError:
            return False
        base = next(owner.name for owner in owners if owner.is_jdk)
        overridden = {name for owner in owners if not owner.is_jdk for name, _ in owner.methods}
        return definer.chain[1:] == _BUILT_IN and base in _PLAIN_BASES and overridden.isdisjoint(_DELEGATION)


def _normal_form(content: bytes) -> object:
    """Leaves out the names of locals and the order of the constant pool. It is text because NaN equals nothing."""
    found = read_class(content)
    methods = [
        (key, m.access, m.throws, m.code and (m.code.max_locals, m.code.instructions, m.code.handlers, m.code.lines))
        for key, m in found.methods.items()
    ]
    return repr((found.name, found.access, found.superclass, found.interfaces, found.fields, methods))


def _is_made_of(name: str, loaded: LoadedClass, seen: set[str], classes: dict[str, LoadedClass]) -> bool:
    """The JVM itself describes the class of a lambda or a proxy, in terms of other classes."""
    if not loaded.definition:
        return False
    parts = (name.rpartition("$$Lambda")[0], *loaded.definition.interfaces)
    return all(part in seen or part not in classes for part in parts)


def _relabelled(snapshot: Snapshot, labels: dict[str, Loader]) -> Snapshot:
    def label(name: str, loader: Loader) -> Loader:
        return labels.get(class_name(name.lstrip("[")) if name[0] == "[" else name, loader)

    def relabel(thread: Thread) -> Thread:
        frames = [replace(frame, loader=label(frame.method.owner, frame.loader)) for frame in thread.frames]
        return replace(thread, frames=tuple(_without_launcher(frames) if thread.is_main else frames))

    return replace(
        snapshot,
        threads=tuple(map(relabel, snapshot.threads)),
        classes={name: c._replace(loader=label(name, c.loader)) for name, c in snapshot.classes.items()},
        objects={i: o._replace(loader=label(o.class_name, o.loader)) for i, o in snapshot.objects.items()},
    )


def _without_launcher(frames: list[Frame]) -> list[Frame]:
    """In source mode, Java code calls `main` by reflection. Like the native launcher, it does nothing afterwards."""
    outermost = max((depth for depth, frame in enumerate(frames) if frame.loader != Loader.JDK), default=None)
    if outermost is None or not frames[-1].method.owner.startswith(_SOURCE_LAUNCHER):
        return frames
    return frames[: outermost + 1]
