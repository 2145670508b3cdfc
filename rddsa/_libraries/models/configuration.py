"""How the JDK is configured in a snapshot: which classes its tables name, and which facilities are customised."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.snapshot.model import NULL_ID, Loader, Raw, Snapshot, Status
from rddsa._libraries.models import facilities
from rddsa._libraries.models.class_search import ClassSearch
from rddsa._libraries.models.delegates import DELEGATES
from rddsa._libraries.models.facilities import Facility
from rddsa._libraries.models.java_io import STREAMS
from rddsa._libraries.models.readers import map_entries
from rddsa._libraries.models.runtime import LOG_MANAGER, OTHER_LOADERS, REFLECTIVE_WRAPPERS

_SYSTEM, _PROPERTIES = "java/lang/System", "java/util/Properties"
_LOGGING_CLASS, _LOGGING_FILE = "java.util.logging.config.class", "java.util.logging.config.file"
_NAMING_KEY = re.compile(
    r"(?:java|javax|jdk|sun|com\.sun)\..*(?:Provider|Factory|Handler|[cC]lass|logging\.manager|\.pkgs|config\.file)"
    r"|java\.security\.properties"
)
_CLASS_NAME = re.compile(r"[\w$]+(?:\.[\w$]+)*")
_MAX_FILE_BYTES = 1 << 20

SECURITY = "java/security/Security"
"""Code that does not name this class leaves the security properties as they are."""
SECURITY_PROVIDER = "java/security/Provider"
SECURITY_TYPES = (SECURITY_PROVIDER, "javax/net/ssl/SSL*SocketFactory")
"""What a security property can name."""
ALGORITHM_TYPES = ("java/security/*Spi", "javax/crypto/*Spi", "javax/net/ssl/*Spi")
"""What a security provider can name. It finds them with its own class loader, so one of the JDK's finds none."""
_URL_TYPES = ("java/net/URLStreamHandler", "java/net/ContentHandler")
_LOGGING_TYPES = tuple(f"java/util/logging/{name}" for name in ("Handler", "Formatter", "Filter"))
_PROPERTY_TYPES = (
    *SECURITY_TYPES, *_URL_TYPES, *_LOGGING_TYPES, LOG_MANAGER, "java/*/spi/*Provider", "java/time/zone/*Provider",
    "com/sun/net/httpserver/spi/*Provider", "java/util/concurrent/*ThreadFactory", "java/util/function/BinaryOperator",
    "java/lang/Thread$UncaughtExceptionHandler",
)  # fmt: skip
"""All that a system property can name, apart from the class that configures logging."""
_BEHIND_STREAMS = (
    "java/io/OutputStream", "java/io/PipedInputStream", "java/nio/channels/Channel", "java/util/zip/*",
    "java/security/MessageDigestSpi", "javax/crypto/CipherSpi",
)  # fmt: skip
"""What one of the JDK's output streams may call."""
_MEMORY_HANDLER = "java/util/logging/MemoryHandler"
_BUNDLE_NAMES = ("java/util/logging/Level", "java/util/logging/Logger$LoggerBundle")
_LOGGING_STRUCTURE = ("java/util/logging/", "java/util/concurrent/Co", "java/util/HashMap", "java/util/ArrayList", "[L")


def is_naming_key(key: str) -> bool:
    """Whether the JDK makes a class that this system property names, directly or through a file."""
    return _NAMING_KEY.fullmatch(key) is not None


@dataclass
class Findings:
    """What some configuration lets the JDK do."""

    classes: set[str] = field(default_factory=set)
    """The application classes that it may make by name."""
    types: set[str] = field(default_factory=set)
    """Patterns: it may make any of their subtypes, by a name that is not known."""
    customised: set[Facility] = field(default_factory=set)
    is_unbounded: bool = False
    """Once logging starts, it may make any class at all."""


class Configuration:
    """What one snapshot and the launch's options show of the JDK's settings."""

    def __init__(self, snapshot: Snapshot, hierarchy: Hierarchy, search: ClassSearch, options: Sequence[str]) -> None:
        self._snapshot, self._hierarchy, self._search = snapshot, hierarchy, search
        pairs = (option[2:].partition("=") for option in options if option.startswith("-D"))
        self._given = {key: value for key, _, value in pairs}
        self._is_live = bool(snapshot.threads)
        self._manager = snapshot.static(LOG_MANAGER, "manager")
        self.has_logging_started = self._has_started(LOG_MANAGER)
        self._is_logging_configured = snapshot.follow(self._manager, f"{LOG_MANAGER}.initializationDone") == 1

    def read(self, instantiated: Iterable[str]) -> Findings:
        found = Findings()
        self._read_system_properties(found)
        if self.has_logging_started:
            self._read_logging(found, instantiated)
        if self._has_security_manager():
            found.customised.add(facilities.PERMISSIONS)
        if any(map(self._has_started, OTHER_LOADERS)):
            found.customised.add(facilities.CLASS_LOADERS)
        return found

    def note_property(self, found: Findings, key: str | None, value: str | None) -> None:
        """What a system property lets the JDK do. None stands for any key, or any value."""
        if key is not None and not is_naming_key(key):
            return
        if key in (None, _LOGGING_CLASS, _LOGGING_FILE) and not self._is_logging_configured:
            text = value if value is None or key == _LOGGING_CLASS else self._read_file(value, must_exist=bool(key))
            classes = self._classes_in(text or "")
            found.classes |= classes
            found.is_unbounded |= text is None
            if text is None or classes:
                found.customised.add(facilities.LOGGING)
        if key in (_LOGGING_CLASS, _LOGGING_FILE):
            return
        if key is None or value is None:
            found.types.update(_PROPERTY_TYPES)
        elif key.endswith((".pkgs", ".properties")):
            found.types.update(_URL_TYPES if key.endswith(".pkgs") else SECURITY_TYPES)
        found.classes |= self._classes_in(value or "")

    @staticmethod
    def note_unknown_properties(found: Findings) -> None:
        found.types.update(_PROPERTY_TYPES)

    def _read_system_properties(self, found: Findings) -> None:
        holder = self._snapshot.static(_SYSTEM, "props")
        live = self._table(holder)
        if live is None and self._is_live:
            self.note_unknown_properties(found)
        if holder and not self._is_plain_table(holder):
            found.customised.add(facilities.SYSTEM_PROPERTIES)
        properties: Mapping[str, str | None] = self._given if live is None else live
        for key, value in properties.items():
            self.note_property(found, key, value)
        if "java.nio.file.spi.DefaultFileSystemProvider" in properties.keys() | self._given.keys():
            found.customised.add(facilities.DEFAULT_FILE_SYSTEM)

    def _is_plain_table(self, holder: Raw | None) -> bool:
        """Whether it, and the tables of defaults behind it, are the JDK's own as far as they were read."""
        while holder:
            if self._snapshot.objects[int(holder)].class_name != _PROPERTIES:
                return False
            holder = self._snapshot.follow(holder, f"{_PROPERTIES}.defaults")
        return True

    def _table(self, holder: Raw | None) -> dict[str, str | None] | None:
        """The strings in a live `Properties`. None if some of its keys were not read."""
        pairs = map_entries(self._snapshot, holder) if holder else None
        defaults = self._snapshot.follow(holder, f"{_PROPERTIES}.defaults")
        table = {} if defaults == NULL_ID else self._table(defaults) if defaults else None
        if pairs is None or table is None:
            return None
        for key, value in pairs:
            name = self._snapshot.objects[key]
            if name.text is not None:
                table[name.text] = self._snapshot.objects[int(value)].text if value else None
            elif name.class_name == "java/lang/String":
                return None
        return table

    def _read_logging(self, found: Findings, instantiated: Iterable[str]) -> None:
        """A logger's handlers are made when the logger is, and the root's when it first logs."""
        table = self._table(self._snapshot.follow(self._manager, f"{LOG_MANAGER}.props"))
        if table is None or None in table.values():
            found.types.update(_LOGGING_TYPES)
        for key, value in (table or {}).items():
            if key != "config" and value and (classes := self._classes_in(value)):
                found.classes |= classes
                found.customised.add(facilities.LOGGING)
        has_own_stream = any(self._search.is_subtype(name, _BEHIND_STREAMS) for name in instantiated)
        # The records that such a handler holds back may have any of the application's objects as parameters.
        holds_records = any(each.class_name == _MEMORY_HANDLER for each in self._snapshot.objects.values())
        if holds_records or (has_own_stream and not self._do_handlers_stay_in_jdk()):
            found.customised.add(facilities.LOGGING)

    def _do_handlers_stay_in_jdk(self) -> bool:
        snapshot = self._snapshot
        loggers = (i for i, each in snapshot.objects.items() if each.class_name == "java/util/logging/Logger")
        around = snapshot.beyond([self._manager, *loggers], lambda name: name.startswith(_LOGGING_STRUCTURE))
        if around is None or snapshot.is_cut_short:
            return False
        sinks = ("java/io/OutputStream", "java/io/Writer")
        pending = [i for i in around if self._search.is_subtype(snapshot.objects[i].class_name, sinks)]
        seen = set(pending)
        while pending:
            stream = pending.pop()
            name = snapshot.objects[stream].class_name
            if name not in STREAMS.classes or name.startswith("java/util/zip/") or stream in snapshot.unread:
                if name.startswith(_LOGGING_STRUCTURE):
                    continue  # What it wraps is among the objects around the structure.
                return False
            inner = {int(snapshot.fields.get(ref, {}).get(stream, NULL_ID)) for ref in DELEGATES} - {NULL_ID} - seen
            seen |= inner
            pending += inner
        return all(snapshot.objects[i].loader == Loader.JDK for i in around)

    def _has_security_manager(self) -> bool:
        manager = self._snapshot.static(_SYSTEM, "security")
        if manager is not None:
            return manager != NULL_ID
        is_asked_for = self._given.get("java.security.manager", "disallow") not in ("allow", "disallow")
        return self.allows_security_manager and (self._is_live or is_asked_for)

    @property
    def allows_security_manager(self) -> bool:
        """JDK 24 removed it."""
        return ("security", "Ljava/lang/SecurityManager;") in self._hierarchy.get(_SYSTEM).fields

    def bundle_names(self) -> frozenset[str]:
        """Of the resource bundles that live loggers and levels load when they need them."""
        snapshot = self._snapshot
        refs = (FieldRef(owner, "resourceBundleName", "Ljava/lang/String;") for owner in _BUNDLE_NAMES)
        names = (name for ref in refs for name in snapshot.fields.get(ref, {}).values() if name)
        return frozenset(filter(None, (snapshot.objects[int(name)].text for name in names)))

    def reflective_wrapper(self) -> str | None:
        """A class of the JDK's that may have made objects which look ordinary, and call any method by name."""
        return next(filter(self._has_started, REFLECTIVE_WRAPPERS), None)

    def _has_started(self, name: str) -> bool:
        loaded = self._snapshot.classes.get(name)
        return loaded is not None and loaded.status != Status.LOADED

    def _classes_in(self, text: str) -> set[str]:
        names = {word.replace(".", "/") for word in _CLASS_NAME.findall(text)}
        return set(filter(self._search.is_application_class, names))

    def _read_file(self, name: str, must_exist: bool) -> str | None:
        """The values in a logging configuration. None if they cannot be told."""
        live = self._table(self._snapshot.static(_SYSTEM, "props")) or {}
        path = Path(live.get("user.dir") or "", name)
        try:
            if not path.is_file():
                return None if must_exist else name
            if path.stat().st_size > _MAX_FILE_BYTES:
                return None
            text = path.read_text("latin-1")
        except (OSError, ValueError):
            return None
        lines = re.sub(r"\\\n\s*", "", text).splitlines()
        values = [re.sub(r"^\s*[^\s=:]*", "", line) for line in lines if not line.lstrip().startswith(("#", "!"))]
        return None if any("\\u" in value for value in values) else "\n".join([name, *values])
