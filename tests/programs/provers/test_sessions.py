"""Witnesses for servers with threads. Each is sent to the real server, which must fail in that way at that site."""

import base64
import re
from pathlib import Path

import pytest

from rddsa._engine.analyser import Analyser
from rddsa._engine.schedule import SCHEDULE, WITNESS, in_stages, scaled
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from rddsa._provers.emulation import search
from rddsa._provers.emulation.search import SessionSearch
from tests.hosting import hosted, launch_of
from tests.java import JDKS, compile_java, wait_until
from tests.replay import replay_in_own_network, replay_witnesses

SOURCES = Path(__file__).with_name("sessions")
DUMBSTER = "/usr/share/java/dumbster.jar"
# The search ends when it runs out of patience, so what it finds does not depend on the machine's speed.
SEARCH = scaled(10, [step for step in in_stages(SCHEDULE, WITNESS) if step.prover is SessionSearch])
SERVERS = ["ThreadEach", "Pooled", "OwnWorkers", "Monitored", "Selecting"]
WAITING_CALLS = ("accept", "poll", "wait", "waitForReferencePendingList")


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", 150)


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("sessions"), *SOURCES.glob("*.java"), options=["-cp", DUMBSTER])


def marked_lines(name):
    lines, current = set(), None
    for number, line in enumerate((SOURCES / "Servers.java").read_text().splitlines(), 1):
        current = found[1] if (found := re.match(r"class (\w+)", line)) else current
        if current == name and line.endswith("// FAILS"):
            lines.add(number)
    return lines


def is_idle(snapshot):
    tops = [thread.frames[0] for thread in snapshot.threads if thread.frames and not thread.is_waiting]
    is_listening = any(f.method.name in ("accept", "select") for thread in snapshot.threads for f in thread.frames)
    return is_listening and all(frame.offset < 0 and frame.method.name in WAITING_CALLS for frame in tops)


def live_verdict(*words, jdk=JDKS[0]):
    launch = launch_of(*words, jdk=jdk)
    with hosted(launch, greeting=b"READY") as program:
        snapshot = wait_until(lambda: is_idle(found := program.snapshot()) and found)
    return list(Analyser(launch, Scope(), schedule=SEARCH).analyse(snapshot))[-1].as_event()


def verdict_from_start(*words, caught=False):
    analyser = Analyser(launch_of(*words), Scope(count_caught=caught), schedule=SEARCH)
    return list(analyser.analyse(state_at_start(words[3:], 0), at_launch=True))[-1].as_event()


def sent(site):
    return base64.b64decode(site["witness"]["inputs"][0]["bytes_base64"])


@pytest.mark.parametrize("name", SERVERS)
def test_a_live_server_s_witnesses_replay(classes, name):
    words, jdk = ("-cp", classes, name), JDKS[-1]
    witnessed = replay_witnesses(live_verdict(*words, jdk=jdk), *words, jdk=jdk)
    assert {site["line"] for site in witnessed} == marked_lines(name)


@pytest.mark.parametrize("name", ["Pooled", "OwnWorkers", "Selecting"])
def test_witnesses_from_the_start_of_main_replay(classes, name):
    words = "-cp", classes, name
    assert {site["line"] for site in replay_witnesses(verdict_from_start(*words), *words)} == marked_lines(name)


@pytest.mark.parametrize("name", ["Unreliable", "Starved"])
def test_what_needs_luck_or_a_secret_is_not_witnessed(classes, name):
    words = "-cp", classes, name, "hunter"
    verdict = live_verdict(*words)
    assert {site["line"] for site in verdict["open"] if site["status"] == "witnessed"} == marked_lines(name)
    assert len(replay_witnesses(verdict, *words)) < len(verdict["open"])


def test_dumbster_s_fault_is_witnessed(classes):
    """Its other calls of `substring` cannot fail: no shorter text has their prefixes as its upper case."""
    words = "-cp", f"{classes}:{DUMBSTER}", "Mailbox"
    (site,) = replay_in_own_network(verdict_from_start(*words, caught=True), *words, caught=True)
    assert (site["file"], site["line"], sent(site)) == ("SmtpRequest.java", 182, b"HELO\r\n")
