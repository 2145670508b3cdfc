"""Every witness is fed to plain java, which must fail in the same way on the same line."""

import base64
import re
import socket
import subprocess

import pytest

from rddsa._launch.scope import Scope
from rddsa._snapshot.start import state_at_start
from rddsa._verdict.analyser import Analyser
from tests.hosting import hosted, launch_of
from tests.java import JDKS, SAMPLES, compile_java, wait_until
from tests.test_verdicts import waiting_snapshot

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


def open_sites(*words, jdk=JDKS[0]):
    launch = launch_of(*words, jdk=jdk)
    with hosted(launch) as program:
        snapshot = wait_until(lambda: waiting_snapshot(program))
    return list(Analyser(launch, Scope()).analyse(snapshot))[-1].as_event()["open"]


def replayed(sites, words, jdk=JDKS[0]):
    found = []
    for site in (site for site in sites if site["status"] == "witnessed"):
        given = base64.b64decode(site["witness"]["stdin_base64"])
        trace = subprocess.run([jdk.tool("java"), *words], input=given, capture_output=True).stderr.decode()
        assert site["witness"]["exception"] in trace.splitlines()[0]
        assert re.search(rf"at {site['class']}\.main\(.*:(\d+)\)", trace)[1] == str(site["line"])
        assert site["witness"]["path"][-1].endswith(f":{site['line']})")
        found.append(site["kind"])
    return found


def test_bytes_replay(classes, jdk):
    words = "-cp", classes, "Bytes"
    assert replayed(open_sites(*words, jdk=jdk), words, jdk) == ["bounds", "division", "library", "null"]


def test_lines_replay_come_first_and_keep_secrets(classes):
    words = "-cp", classes, "Lines", "hunter2"
    sites = open_sites(*words)
    assert replayed(sites, words) == ["bounds", "null"]
    assert [site["status"] for site in sites] == ["witnessed", "witnessed", "possible"]
    assert sites[1]["witness"]["inputs"] == [{"source": "stdin", "lines": ["QUIT"]}, {"source": "stdin", "end": True}]


def test_what_depends_on_more_than_input_is_not_witnessed(classes):
    assert [site["status"] for site in open_sites("-cp", classes, "Unsure")] == ["possible"]


def test_the_web_server_s_witness_crashes_it(samples):
    words = "-cp", samples, "WebServer", SAMPLES / "unsafe.properties"
    launch = launch_of(*words)
    with hosted(launch, greeting=b"listening") as program:
        snapshot = wait_until(lambda: (s := program.snapshot()) and "accept" in str(s.threads) and s)
    (site,) = list(Analyser(launch, Scope()).analyse(snapshot))[-1].as_event()["open"]
    request = site["witness"]["inputs"][0]
    assert request["source"] == "connection 1"
    with subprocess.Popen(
        [JDKS[0].tool("java"), *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        with socket.create_connection(("127.0.0.1", int(server.stdout.readline().rpartition(":")[2]))) as client:
            client.sendall("".join(f"{line}\r\n" for line in request["lines"]).encode())
            client.shutdown(socket.SHUT_WR)
            client.recv(100)
        trace = server.communicate(timeout=30)[1]
    assert "ArithmeticException" in trace
    assert f"WebServer.java:{site['line']})" in trace


def test_random_numbers_are_inputs(tmp_path):
    source = (
        "class Dice { public static void main(String[] a) { assert new java.util.Random().nextInt(7) * 3 != 15; } }"
    )
    launch = launch_of("-ea", "-cp", compile_java(tmp_path, source), "Dice")
    *_, verdict = Analyser(launch, Scope()).analyse(state_at_start(None, 0), at_launch=True)
    (site,) = verdict.as_event()["open"]
    assert site["witness"]["inputs"] == [{"source": "Random.nextInt", "value": 5}]
    assert "stdin_base64" not in site["witness"]
