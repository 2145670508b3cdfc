"""Snapshots of programs at each point where they wait for input. `Stage.java` is the other end.

The agent takes one snapshot of many programs, and each program's part of it is then made to look as it would in a JVM
of its own. That is far cheaper than a JVM for each.
"""

import os
import re
from collections import defaultdict, deque
from dataclasses import replace

from rddsa._frontend.classfile.names import FieldRef, is_reference
from rddsa._frontend.snapshot.model import NULL_ID, Loader, MainState
from tests.hosting import hosted, launch_of
from tests.soundness.truth import QUICK_JVM

AMPLE_PAUSE_MS, TINY_PAUSE_MS = 500, 0.001
"""In the tiny pause, the agent reads only the few hundred objects and the few locals that it always reads."""
_SYSTEM_IN = FieldRef("java/lang/System", "in", "Ljava/io/InputStream;")
_OWNER = re.compile(r"\[*L?(P\d+|Stage)\b")


def _owner(class_name):
    found = _OWNER.match(class_name)
    return found and found[1]


def scenes_of(subjects, folder, jdk, pause_ms):
    """The first shows every program at its first read, the second at its second, and so on."""
    words = []
    for subject in subjects:
        os.mkfifo(folder / f"{subject.name}.pipe")
        words.append(",".join([subject.name, (subject.script or b"").hex(), *subject.arguments]))
    launch = launch_of(*QUICK_JVM, "-ea", "-cp", folder, "Stage", folder, *words, jdk=jdk)
    with hosted(launch, pause_ms) as stage:
        scenes = [Scene(stage.snapshot())]
        while any(len(s.script or b"") >= len(scenes) and scenes[-1].shows(s.name) for s in subjects):
            stage.process.stdin.write(b"\n")
            stage.process.stdin.flush()
            assert stage.process.stdout.readline() == b"READY\n"
            scenes.append(Scene(stage.snapshot()))
    return scenes


class Scene:
    """One snapshot of all the programs on the stage."""

    def __init__(self, snapshot):
        self._snapshot = snapshot
        self._owners = {}
        for name, loaded in snapshot.classes.items():
            # A proxy's class belongs with its interface, or with anyone if that is the JDK's.
            names = name, *(loaded.definition.interfaces if loaded.definition else ())
            self._owners[name] = next(filter(None, map(_owner, names)), None)
        self._threads = defaultdict(list)
        for thread in snapshot.threads:
            owners = (_owner(frame.method.owner) for frame in thread.frames)
            self._threads[next(filter(None, owners), None)].append(thread)
        self._fields = defaultdict(dict)
        for ref, values in snapshot.fields.items():
            for identity, value in values.items():
                self._fields[identity][ref] = value

    def shows(self, name):
        return self._input_of(name) is not None

    def _input_of(self, name):
        frames = (frame for thread in self._threads[name] for frame in thread.frames)
        streams = (f.references.get(0) for f in frames if f.method[:2] == ("java/io/BufferedInputStream", "read"))
        return next(filter(None, streams), None)

    def part_of(self, name, most_objects=None):
        """With `most_objects`, it is what a pause shows that ends after so many of the program's objects, and that has
        no time for numbers in frames."""
        whole = self._snapshot
        threads = tuple(self._as_launched(thread, name, most_objects is None) for thread in self._threads[name])
        classes = {n: loaded for n, loaded in whole.classes.items() if self._owners[n] in (None, name)}
        statics = {ref: raw for ref, raw in whole.statics.items() if ref.owner in classes}
        statics[_SYSTEM_IN] = self._input_of(name)
        own, of_jdk = [], [thread.object for thread in threads]
        for ref, raw in statics.items():
            if is_reference(ref.descriptor):
                (own if _owner(ref.owner) else of_jdk).append(raw)
        for frame in (frame for thread in threads for frame in thread.frames):
            (of_jdk if frame.loader == Loader.JDK else own).extend(frame.references.values())
        part = replace(
            whole,
            threads=threads,
            classes=classes,
            statics=statics,
            objects={},
            fields={},
            elements={},
            arguments=None,
            main_state=MainState.PENDING,
        )
        unread = self._copy_reachable(of_jdk, name, part, None) | self._copy_reachable(own, name, part, most_objects)
        proxies = {n for n in classes if not self._owners[n] and classes[n].loader != Loader.JDK}
        used = {found.class_name for found in part.objects.values()}
        for unused in proxies - used:
            del classes[unused]
        statics = {ref: raw for ref, raw in statics.items() if ref.owner in classes}
        return replace(part, statics=statics, unread=frozenset(unread | (whole.unread & part.objects.keys())))

    @staticmethod
    def _as_launched(thread, name, has_numbers):
        """The thread that the stage has started becomes the main thread, without the stage's frames."""
        frames = thread.frames if has_numbers else tuple(replace(frame, primitives={}) for frame in thread.frames)
        if not any(_owner(frame.method.owner) == "Stage" for frame in frames):
            return replace(thread, frames=frames)
        outermost = max(depth for depth, frame in enumerate(frames) if _owner(frame.method.owner) == name)
        return replace(thread, frames=frames[: outermost + 1], is_main=True)

    def _copy_reachable(self, roots, name, part, most):
        """Breadth first, as the agent reads. Answers the objects whose references were left out."""
        whole, pending, unread, count = self._snapshot, deque(roots), set(), 0

        def follow(identity):
            if identity and _owner(whole.objects[identity].class_name) not in (None, name):
                return NULL_ID
            pending.append(identity)
            return identity

        while pending:
            identity = pending.popleft()
            if not identity or identity in part.objects:
                continue
            found = part.objects[identity] = whole.objects[identity]
            holds_numbers = found.length is not None and not is_reference(found.class_name[1:])
            count += identity in self._fields or identity in whole.elements
            if most is not None and count > most:
                if not holds_numbers:
                    unread.add(identity)
            elif identity in whole.elements:
                items = whole.elements[identity]
                part.elements[identity] = items if holds_numbers else tuple(map(follow, items))
            else:
                for ref, raw in self._fields.get(identity, {}).items():
                    part.fields.setdefault(ref, {})[identity] = follow(raw) if is_reference(ref.descriptor) else raw
        return unread
