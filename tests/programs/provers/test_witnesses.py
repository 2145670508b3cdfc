"""Every witness is fed to plain java, which must fail in the same way at the same site."""

import pytest

from rddsa._engine.analyser import Analyser
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from tests.hosting import hosted, launch_of, waiting_snapshot
from tests.java import JDKS, SAMPLES, compile_java, wait_until
from tests.replay import replay_witnesses

PROGRAMS = """
import java.io.*;
import java.util.*;
class Bytes {
    static final Deque<Integer> HELD = new ArrayDeque<>(List.of(7));
    static final Map<String, Integer> PRICES = new HashMap<>(Map.of("tea", 2));
    public static void main(String[] args) throws IOException {
        DataInputStream in = new DataInputStream(System.in);
        int[] shelf = new int[3];
        System.out.println("READY");
        for (int used = 0, command; (command = in.read()) >= 0; ) {
            if (command == 'p') shelf[used++] = command;
            if (command == 'd') System.out.println(100 / (in.readShort() - 12345));
            if (command == 'r') HELD.remove();
            if (command == 'c') System.out.println(1 + PRICES.get(used > 1 ? "cake" : "tea"));
        }
    }
}
class Lines {
    public static void main(String[] args) throws IOException {
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in));
        System.out.println("READY");
        for (String line; (line = in.readLine()) != null; ) {
            if (line.startsWith("SET ")) System.out.println(line.split("=")[1]);
            if (line.equals(args[0])) System.out.println(line.charAt(99));
            if (line.equals("QUIT")) System.out.println(in.readLine().length());
        }
    }
}
class Dice {
    public static void main(String[] args) {
        assert new Random().nextInt(7) * 3 != 15;
    }
}
class Quiet {
    public static void main(String[] args) throws IOException {
        try { System.out.println(9 / (System.in.read() - 4)); } catch (ArithmeticException e) { }
    }
}
class Bare {
    static final Deque<String> BASKET = new ArrayDeque<>();
    public static void main(String[] args) throws IOException {
        if (System.in.read() == 'b') BASKET.pop();
    }
}
class Unsure {
    public static void main(String[] args) throws IOException {
        System.out.println("READY");
        System.out.println(9 / (int) (System.nanoTime() + System.in.read()));
    }
}
"""


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("classes"), PROGRAMS)


def live_verdict(*words, jdk=JDKS[0]):
    launch = launch_of(*words, jdk=jdk)
    with hosted(launch) as program:
        snapshot = wait_until(lambda: waiting_snapshot(program))
    return list(Analyser(launch, Scope()).analyse(snapshot))[-1].as_event()


def verdict_from_start(*words, caught=False):
    analyser = Analyser(launch_of(*words), Scope(count_caught=caught))
    return list(analyser.analyse(state_at_start(None, 0), at_launch=True))[-1].as_event()


def replayed(verdict, *words, **keywords):
    sites = replay_witnesses(verdict, *words, **keywords)
    assert all(site["witness"]["path"][-1].endswith(f":{site['line']})") for site in sites)
    return [site["kind"] for site in sites]


def test_bytes_replay(classes, jdk):
    words = "-cp", classes, "Bytes"
    assert replayed(live_verdict(*words, jdk=jdk), *words, jdk=jdk) == ["bounds", "division", "library", "null"]


def test_lines_replay_come_first_and_keep_secrets(classes):
    words = "-cp", classes, "Lines", "hunter2"
    verdict = live_verdict(*words)
    sites = verdict["open"]
    assert replayed(verdict, *words) == ["bounds", "null"]
    assert [site["status"] for site in sites] == ["witnessed", "witnessed", "possible"]
    assert sites[1]["witness"]["inputs"] == [{"source": "stdin", "lines": ["QUIT"]}, {"source": "stdin", "end": True}]


def test_what_depends_on_more_than_input_is_not_witnessed(classes):
    assert [site["status"] for site in live_verdict("-cp", classes, "Unsure")["open"]] == ["possible"]


def test_the_web_server_s_witness_crashes_it(samples):
    words = "-cp", samples, "WebServer", SAMPLES / "unsafe.properties"
    launch = launch_of(*words)
    with hosted(launch, greeting=b"listening") as program:
        snapshot = wait_until(lambda: (s := program.snapshot()) and "accept" in str(s.threads) and s)
    verdict = list(Analyser(launch, Scope()).analyse(snapshot))[-1].as_event()
    assert verdict["open"][0]["witness"]["inputs"][0]["source"] == "connection 1"
    assert [site["kind"] for site in replay_witnesses(verdict, *words)] == ["division"]


def test_random_numbers_are_inputs(classes):
    words = "-ea", "-cp", classes, "Dice"
    (site,) = replay_witnesses(verdict_from_start(*words), *words)
    assert site["witness"]["inputs"] == [{"source": "Random.nextInt", "value": 5}]
    assert "stdin_base64" not in site["witness"]


def test_no_wrong_witness_comes_from_a_collection_that_an_initialiser_makes(classes):
    words = "-cp", classes, "Bare"
    verdict = verdict_from_start(*words)
    assert [site["kind"] for site in verdict["open"]] == ["library"]
    replay_witnesses(verdict, *words)


def test_an_exception_that_is_swallowed_replays_only_as_a_caught_one(classes):
    words = "-cp", classes, "Quiet"
    verdict = verdict_from_start(*words, caught=True)
    assert replayed(verdict, *words, caught=True) == ["division"]
    with pytest.raises(AssertionError, match="does not fail"):
        replay_witnesses(verdict, *words)


@pytest.mark.parametrize("wrong", ["input", "exception", "offset"])
def test_a_wrong_witness_does_not_replay(classes, wrong):
    words = "-cp", classes, "Quiet"
    verdict = verdict_from_start(*words, caught=True)
    (site,) = verdict["open"]
    if wrong == "offset":
        site["offset"] += 1
    else:
        site["witness"] |= {"stdin_base64": ""} if wrong == "input" else {"exception": "java.lang.AssertionError"}
    with pytest.raises(AssertionError, match="does not fail"):
        replay_witnesses(verdict, *words, caught=True)
