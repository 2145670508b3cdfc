"""Each file in `marked/` says on its lines what must stay open. Every other site must be proved, and every witness
must replay.

// check: ARGUMENTS     judged from the start of main, with any of our options and java's first
// live: ARGUMENTS      judged on a snapshot taken once it has printed READY and waits for input
// release: 21          needs a newer JDK
// before-release: 24   needs an older one
// blind: TEXT          has a blind spot that says so
...; // open: KIND KIND = CONDITION
...; // by: TECHNIQUE   closes a site on this line
"""

import re
import shlex
from pathlib import Path

import pytest

from rddsa._cli.options import parse_options
from rddsa._engine.analyser import Analyser
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.launch import resolve_launch
from tests.hosting import hosted, waiting_snapshot
from tests.java import RELEASES, compile_java, wait_until
from tests.replay import replay_witnesses

PROGRAMS = sorted(Path(__file__).with_name("marked").glob("*.java"))


def header(source, key):
    return re.findall(rf"^// {key}: ?(.*)$", source.read_text(), re.M)


def fits(source, jdk):
    is_too_new = any(int(release) <= jdk.release for release in header(source, "before-release"))
    return not is_too_new and all(int(release) <= jdk.release for release in header(source, "release"))


CASES = [
    pytest.param(source, jdk, mode, words, id=f"{source.stem}-{mode}-jdk{jdk.release}")
    for source in PROGRAMS
    for jdk in RELEASES
    for mode in ("check", "live")
    for words in header(source, mode)
    if fits(source, jdk)
]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folders = {}

    def folder(jdk):
        if jdk not in folders:
            sources = [source for source in PROGRAMS if fits(source, jdk)]
            folders[jdk] = compile_java(tmp_path_factory.mktemp("programs"), *sources, jdk=jdk)
        return folders[jdk]

    return folder


@pytest.mark.parametrize(("source", "jdk", "mode", "words"), CASES)
@pytest.mark.jdks_in_turns
def test_program(compiled, source, jdk, mode, words):
    words = shlex.split(words)
    flags, arguments = [w for w in words if w.startswith("-")], [w for w in words if not w.startswith("-")]
    options, command = parse_options("check", ["-ea", *flags, "-cp", str(compiled(jdk)), source.stem, *arguments])
    launch = resolve_launch(jdk, command, Path("unused"))
    if mode == "live":
        with hosted(launch) as program:
            snapshot = wait_until(lambda: waiting_snapshot(program))
    else:
        snapshot = state_at_start(arguments or None, 0)
    *_, verdict = Analyser(launch, options.scope).analyse(snapshot, at_launch=mode == "check")
    replay_witnesses(verdict.as_event(), *launch.command.words, jdk=jdk, caught=options.scope.count_caught)

    expected = {}
    for number, line in enumerate(source.read_text().splitlines(), 1):
        kinds, _, condition = line.partition("// open: ")[2].partition(" = ")
        expected |= {(number, kind): condition for kind in kinds.split()}
        if technique := line.partition("// by: ")[2]:
            assert technique in {by for site, by in verdict.closed_by.items() if site.line == number}, line
    found = {(site.line, site.kind.value): finding.condition for site, finding in verdict.open.items()}
    blind = header(source, "blind")
    assert len(verdict.blind_spots) == len(blind), verdict.blind_spots
    assert all(any(text in spot for spot in verdict.blind_spots) for text in blind), verdict.blind_spots
    assert sorted(found) == sorted(expected), verdict.opaque_calls
    assert {key: found[key] for key, text in expected.items() if text} == {k: t for k, t in expected.items() if t}
