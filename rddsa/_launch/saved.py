"""A snapshot as a file, with what is needed to judge it elsewhere: gzipped JSON, with a version."""

import gzip
import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from rddsa._base.atomic import write_atomically
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.names import java_name
from rddsa._frontend.snapshot.codec import decode, encode
from rddsa._frontend.snapshot.model import Loader, Snapshot
from rddsa._launch.launch import CHANGING_THE_CODE, Launch, OwnLoader

FORMAT, VERSION = "rddsa snapshot", 1
_MAX_BYTES = 512 << 20
_BEARING_ON_THE_VERDICT = (
    "-ea", "-da", "-enableassertions", "-disableassertions", "--enable-preview", "--limit-modules", "-Djdk.util.jar.",
    *CHANGING_THE_CODE,
)  # fmt: skip


@dataclass(frozen=True)
class SavedSnapshot:
    """The content of the file. The names of these fields are its format, so they must not change."""

    java: int
    main_class: str
    options: tuple[str, ...]
    agents: tuple[str, ...]
    own_loader: OwnLoader | None
    as_loaded: Mapping[str, bytes]
    digests: Mapping[str, str]
    """A digest of each class that was loaded from the class path."""
    class_path: str | None
    """A digest of the whole class path."""
    snapshot: Snapshot
    doubts: tuple[str, ...] = ()

    def launch_like(self, given: Launch) -> Launch:
        """Refuses a class path or a JDK under which the snapshot would mean something else."""
        if given.jdk.release != self.java:
            raise InputError(
                f"the snapshot was taken on Java {self.java}, and this JDK is {given.jdk.release}; pass --java-home"
            )
        launch = replace(given, main_class=self.main_class, options=self.options, agents=self.agents)
        launch = replace(launch, own_loader=self.own_loader, as_loaded=self.as_loaded, doubts=self.doubts)
        for name, digest in self.digests.items():
            if (found := _digest(launch, name)) != digest:
                problem = (
                    "differs from the one in the snapshot" if found else "is in the snapshot, but not on the class path"
                )
                raise InputError(f"class {java_name(name)} {problem}; give the class path that the program ran with")
        if self.class_path and launch.files.fingerprint() != self.class_path:
            raise InputError(
                "the class path differs from the snapshot's in files that were not loaded yet; "
                "give the same folders and jars, in the same order"
            )
        return launch


def _digest(launch: Launch, name: str) -> str | None:
    found = launch.files.find(name)
    return hashlib.sha256(found.content).hexdigest() if found else None


def save_snapshot(file: str, snapshot: Snapshot, launch: Launch) -> None:
    names = (name for name, loaded in snapshot.classes.items() if loaded.loader == Loader.SYSTEM)
    saved = SavedSnapshot(
        launch.jdk.release,
        launch.main_class,
        tuple(option for option in launch.options if option.startswith(_BEARING_ON_THE_VERDICT)),
        tuple(agent.partition("=")[0] for agent in launch.agents),
        launch.own_loader,
        launch.as_loaded,
        {name: digest for name in names if (digest := _digest(launch, name))},
        launch.files.fingerprint(),
        snapshot,
        (*launch.stale_archives(), *launch.doubts),
    )
    text = json.dumps({"format": FORMAT, "version": VERSION, "content": encode(saved)}, separators=(",", ":"))
    write_atomically(file, gzip.compress(text.encode(), compresslevel=3))


def _read(file: str) -> Any:
    try:
        with gzip.open(file) as unpacked:
            return json.loads(unpacked.read(_MAX_BYTES))
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, RecursionError):
        raise InputError(f"{file} is not a snapshot, or is cut short") from None
    except OSError as error:
        raise InputError(f"cannot read the snapshot {file}: {error.strerror}") from None


def load_snapshot(file: str) -> SavedSnapshot:
    data = _read(file)
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f"{file} is not a snapshot")
    if data.get("version") != VERSION:
        raise InputError(
            f"{file} is a snapshot of version {data.get('version')}; upgrade rddsa, which reads version {VERSION}"
        )
    try:
        saved: SavedSnapshot = decode(data["content"], SavedSnapshot)
    except (ValueError, TypeError, KeyError):
        raise InputError(f"the snapshot {file} is damaged") from None
    return saved
