"""Searching the class path, to bound what the JDK can make from a name that is not known."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import islice

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.hierarchy import Hierarchy

_MAX_CLASSES = 10_000


class ClassSearch:
    """Answers are kept from one snapshot to the next. A pattern is the name of a type, in which `*` is any text."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self._exists: dict[str, bool] = {}
        self._subtypes: dict[str, frozenset[str]] = {}
        self._fits: dict[tuple[str, tuple[str, ...]], bool] = {}
        self._mentions: dict[tuple[str, str], bool] = {}

    def is_application_class(self, name: str) -> bool:
        if name not in self._exists:
            is_in_jdk = self._hierarchy.is_in_jdk(name)
            self._exists[name] = not is_in_jdk and self._hierarchy.class_path.find(name) is not None
        return self._exists[name]

    def is_subtype(self, name: str, patterns: tuple[str, ...]) -> bool:
        """False for a class that cannot be linked, since the JDK cannot make an object of it either."""
        if (name, patterns) not in self._fits:
            try:
                parents = self._hierarchy.supertypes(name)
            except InputError:
                parents = frozenset()
            self._fits[name, patterns] = any(fnmatchcase(parent, each) for parent in parents for each in patterns)
        return self._fits[name, patterns]

    def subtypes(self, patterns: Iterable[str]) -> set[str]:
        """Those on the class path. Raises `InputError` if that is too large to search."""
        found: set[str] = set()
        for pattern in patterns:
            if self._names is None:
                raise InputError(f"the JDK may make any class by name, and there are more than {_MAX_CLASSES:,}")
            if pattern not in self._subtypes:
                self._subtypes[pattern] = frozenset(name for name in self._names if self.is_subtype(name, (pattern,)))
            found |= self._subtypes[pattern]
        return found

    def mentions(self, name: str, other: str) -> bool:
        """Whether the class's file names the other class."""
        if (name, other) not in self._mentions:
            found, constant = self._hierarchy.class_path.find(name), len(other).to_bytes(2, "big") + other.encode()
            self._mentions[name, other] = found is not None and constant in found[0]
        return self._mentions[name, other]

    @cached_property
    def _names(self) -> list[str] | None:
        names = list(islice(self._hierarchy.class_path.class_names(), _MAX_CLASSES + 1))
        return None if len(names) > _MAX_CLASSES else [name for name in names if not self._hierarchy.is_in_jdk(name)]
