"""No thread runs in a pause, and the verdict allows for those that have yet to run."""

import subprocess

import pytest

from rddsa._engine.analyser import Analyser
from rddsa._launch.scope import Scope
from tests.hosting import hosted, launch_of
from tests.java import JDKS, RELEASES, SERVERS, compile_java, wait_until

SNAPSHOTS = 20
WITH_VIRTUAL_THREADS = [jdk for jdk in RELEASES if jdk.release >= 21]
STARTS = [(jdk, how) for jdk in RELEASES for how in ("platform", "attached")]
STARTS += [(jdk, "virtual") for jdk in WITH_VIRTUAL_THREADS]


def release_of(value):
    return getattr(value, "release", None)


def divisions(program, snapshot):
    *_, verdict = Analyser(program.snapshotter.launch, Scope(frozenset({"division"}))).analyse(snapshot)
    return verdict


@pytest.fixture(scope="module")
def ticking(tmp_path_factory):
    folder, headers = (
        compile_java(tmp_path_factory.mktemp("ticking"), SERVERS / "Ticking.java"),
        JDKS[0].home / "include",
    )
    compiler = ["cc", "-shared", "-fPIC", "-pthread", f"-I{headers}", f"-I{headers / 'linux'}"]
    subprocess.run([*compiler, SERVERS / "attaching.c", "-o", folder / "attaching.so"], check=True)
    return "-cp", folder, "Ticking"


@pytest.mark.parametrize(("jdk", "how"), STARTS, ids=release_of)
def test_a_thread_that_starts_in_a_pause_waits_for_its_end(ticking, jdk, how):
    with hosted(launch_of(*ticking, how, ticking[1] / "attaching.so", jdk=jdk), pause_ms=500) as program:
        for _ in range(SNAPSHOTS):
            snapshot = wait_until(program.snapshotter.snapshot)
            (counts,) = (values for ref, values in snapshot.fields.items() if ref[:2] == ("Ticking$Link", "ticks"))
            assert len(counts) > 1500
            assert snapshot.static("Ticking", "ticks") - max(counts.values()) in (0, 1)
        assert wait_until(lambda: wait_until(program.snapshotter.snapshot).static("Ticking", "ticks"))
    assert any("native code" in doubt for doubt in program.snapshotter.launch.doubts) == (how == "attached")


def test_native_code_of_the_jdk_or_that_is_missing_is_no_blind_spot(tmp_path, jdk):
    source = """class Optional {
        public static void main(String[] args) throws Exception {
            try { System.loadLibrary("no-such-accelerator"); } catch (UnsatisfiedLinkError e) { }
            new java.util.zip.CRC32().update(1);
            java.lang.management.ManagementFactory.getRuntimeMXBean().getUptime();
            System.out.println("READY");
            System.in.read();
        }
    }"""
    with hosted(launch_of("-cp", compile_java(tmp_path, source), "Optional", jdk=jdk)) as program:
        assert not program.snapshot().has_native_code


QUEUED = """class Queued {
    static volatile boolean isOpen;
    static int parts;
    public static void main(String[] args) throws Exception {
        Thread.startVirtualThread(() -> { parts = -1; while (!isOpen) { } });
        while (parts == 0) Thread.sleep(1);
        Thread.startVirtualThread(() -> System.out.println(8 / (parts + 1)));
        System.out.println("READY");
        System.in.read();
        isOpen = true;
    }
}"""


@pytest.mark.parametrize("jdk", WITH_VIRTUAL_THREADS, ids=release_of)
def test_a_virtual_thread_that_waits_for_its_first_turn_may_run_its_task(tmp_path, jdk):
    words = "-Djdk.virtualThreadScheduler.parallelism=1", "-cp", compile_java(tmp_path, QUEUED, jdk=jdk), "Queued"
    with hosted(launch_of(*words, jdk=jdk)) as program:
        snapshot = program.snapshot()
    assert any(thread.is_virtual and not thread.frames for thread in snapshot.threads)
    assert [site.line for site in divisions(program, snapshot).open] == [7]
