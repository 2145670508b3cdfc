"""Snapshots where they could do harm. The first test is a short form of `benchmarks.stress`."""

import pytest

from benchmarks.stress import COLLECTORS, SERVER, stress
from tests.hosting import hosted, launch_of
from tests.java import PATIENCE, SAMPLES, SERVERS, compile_java, wait_until

SNAPSHOTS = 40


@pytest.fixture(scope="module")
def churn(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("churn"), SERVER)


@pytest.mark.parametrize("collector", COLLECTORS)
def test_snapshots_under_load_harm_no_request_and_keep_nothing_alive(churn, jdk, collector):
    outcome = stress(jdk, churn, collector, SNAPSHOTS)
    assert outcome.requests > 0
    assert (outcome.snapshots, outcome.failed_requests, outcome.is_collected, outcome.status) == (SNAPSHOTS, 0, True, 0)


def test_a_thread_in_a_critical_region_is_never_held_while_the_jvm_allocates(tmp_path, jdk):
    """Without the library's count of regions, JDK 17 deadlocks here within a few snapshots."""
    compiling = ["-Xbatch", "-XX:-TieredCompilation", "-XX:CompileCommand=quiet"]
    compiling += (f"-XX:CompileCommand=dontinline,{name}" for name in ("Critical::hide", "*LockSupport::parkNanos"))
    classes = compile_java(tmp_path, SERVERS / "Critical.java")
    with hosted(launch_of("-XX:+UseG1GC", "-Xmn2m", *compiling, "-cp", classes, "Critical", jdk=jdk)) as program:
        for _ in range(SNAPSHOTS):
            wait_until(program.client.snapshot)
        program.process.communicate(b"\7", PATIENCE)
    assert program.process.returncode == 7


def test_the_jvm_may_end_in_the_middle_of_a_snapshot(samples, jdk):
    for taken in range(1, 6):
        launch = launch_of("-cp", samples, "WebServer", SAMPLES / "safe.properties", jdk=jdk)
        with hosted(launch, greeting=b"listening") as program:
            with pytest.raises((EOFError, ConnectionError)):
                for number in range(1_000_000):
                    program.client.snapshot()
                    if number == taken:
                        program.process.terminate()
            assert program.process.wait(PATIENCE) == 143
