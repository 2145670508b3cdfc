"""The JDK models against the real JDKs."""

from pathlib import Path
from unittest.mock import patch

import pytest

from rddsa._analysis.program import Program
from rddsa._engine import budget
from rddsa._engine.analyser import Analyser
from rddsa._engine.schedule import CHEAP, SCHEDULE, in_stages, scaled
from rddsa._frontend.classfile.model import SYNTHETIC
from rddsa._frontend.classfile.names import MethodRef
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from rddsa._libraries.models.library import TABLES
from rddsa._provers.numeric.provers import Octagons
from tests.hosting import hosted, launch_of, waiting_snapshot
from tests.java import JDKS, hierarchy_of, wait_until
from tests.soundness.campaign import real_failures
from tests.soundness.model_calls import modelled_calls, program

PARTS, CALLS_PER_PROGRAM = 4, 12
BRIEF = [step for step in scaled(0.03, in_stages(SCHEDULE, CHEAP)) if step.prover is not Octagons]
NEWER = {"ofVirtual()", "startVirtualThread(*)", "newVirtualThreadPerTaskExecutor()"}


def test_every_entry_names_a_method_and_builds(jdk):
    hierarchy = hierarchy_of(jdk)
    library = Program(hierarchy).library
    for table in TABLES:
        classes = list(filter(hierarchy.is_in_jdk, table.classes))
        unmatched = {key for key in table.recipes if not key.startswith("$")} if classes else set()
        for name in classes:
            for parent in map(hierarchy.get, hierarchy.supertypes(name)):
                for method in parent.methods.values():
                    is_own = parent.name == name or not (method.is_static or method.ref.name == "<init>")
                    if is_own and (key := table.key_for(method)) and not method.access & SYNTHETIC:
                        unmatched.discard(key)
                        assert library.body(method, name, is_chosen=True).statements
        assert unmatched <= (NEWER | {"close()"} if jdk.release < 21 else set()), table.classes


@pytest.mark.parametrize("part", range(PARTS))
@pytest.mark.jdks_in_turns
def test_models_allow_whatever_the_jdk_does(jdk, part, tmp_path):
    calls = list(modelled_calls(hierarchy_of(jdk)))
    assert len(calls) > 1000
    starts = range(0, len(calls), CALLS_PER_PROGRAM)[part::PARTS]
    for start in starts:
        (tmp_path / f"M{start}.java").write_text(program(f"M{start}", calls[start : start + CALLS_PER_PROGRAM]))
    failures = real_failures(tmp_path, {f"M{start}": ["", ""] for start in starts}, jdk, runs=1)
    missed = []
    for position, start in enumerate(starts):
        name, is_live = f"M{start}", (position + JDKS.index(jdk)) % 2
        launch, snapshot = launch_of("-cp", tmp_path, name, jdk=jdk), state_at_start(["", ""], 0)
        if is_live:
            with hosted(launch) as hosting:
                snapshot = wait_until(lambda: waiting_snapshot(hosting))
        analyser = Analyser(launch, Scope(count_caught=True), schedule=BRIEF)
        with patch.multiple(budget, PROOFS=0.25, EXPLANATIONS=0.0, BEFORE_EARLY_VERDICT=60, FORWARD_AT_FIRST=60):
            *_, verdict = analyser.analyse(snapshot, at_launch=not is_live)
        assert failures[name]
        assert not verdict.blind_spots
        lines = Path(tmp_path, f"{name}.java").read_text().splitlines()
        open_lines = {site.line for site in verdict.open}
        for failure in failures[name]:
            if failure.line not in open_lines and (failure.is_after_snapshot or not is_live):
                call = next(
                    (
                        line
                        for line in lines[failure.line - 1 :: -1]
                        if line.endswith(");") and "Mark" not in line and "catch" not in line and "int n" not in line
                    ),
                    "",
                )
                missed.append(f"{name}:{failure.line} {lines[failure.line - 1][:30]} after {call}")
    assert not missed, "\n".join(sorted(missed))


@pytest.mark.parametrize(
    ("method", "is_followed"),
    [
        (("java/lang/Integer", "compareUnsigned", "(II)I"), True),
        (("java/util/Collections", "unmodifiableList", "(Ljava/util/List;)Ljava/util/List;"), True),
        (("java/util/ArrayList", "ensureCapacity", "(I)V"), False),
        (("java/lang/System", "loadLibrary", "(Ljava/lang/String;)V"), False),
        (("java/util/Locale", "setDefault", "(Ljava/util/Locale;)V"), False),
    ],
)
def test_only_self_contained_jdk_code_is_followed(jdk, method, is_followed):
    hierarchy = hierarchy_of(jdk)
    assert Program(hierarchy).library.derivation.is_followable(hierarchy.resolve(MethodRef(*method))) is is_followed
