"""Saving a witness with `explain`, and sending it with `replay`."""

import base64
import json
import socket
import subprocess

import pytest

from rddsa._base.errors import InputError
from rddsa._cli.readers import explain
from rddsa._cli.replay import replay
from tests.java import JDKS, PATIENCE, compile_java, rddsa

SERVER = """
import java.io.*;
import java.net.*;
class Shop {
    public static void main(String[] args) throws Exception {
        ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
        System.out.println(listener.getLocalPort());
        Socket socket = listener.accept();
        new Thread(() -> {
            try (socket) {
                if (socket.getInputStream().read() == 'x') throw new IllegalStateException();
            } catch (IOException e) { }
        }).start();
    }
}
"""


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = compile_java(tmp_path_factory.mktemp("shop"), SERVER)
    assert rddsa("check", "--log", folder / "log", "-cp", folder, "Shop").returncode == 1
    return folder


def log_with(shop, folder, inputs):
    events = [json.loads(line) for line in (shop / "log").read_text().splitlines()]
    for event in events:
        for site in event.get("open", ()):
            site["witness"]["inputs"] = inputs
    (folder / "log").write_text("".join(f"{json.dumps(event)}\n" for event in events))
    return str(folder / "log")


def test_the_printed_command_makes_a_test_instance_fail(shop, tmp_path, capfd):
    explain([str(shop / "log"), "Shop.java:11", "--witness", str(tmp_path / "saved")])
    (command,) = (line.split() for line in capfd.readouterr().out.splitlines() if "rddsa replay" in line)
    java, pipe = [JDKS[0].tool("java"), "-cp", shop, "Shop"], subprocess.PIPE
    with subprocess.Popen(java, stdout=pipe, stderr=pipe, text=True) as server:
        try:
            port = server.stdout.readline().strip()
            assert rddsa(*(port if word == "PORT" else word for word in command[1:])).returncode == 0
            errors = server.communicate(timeout=PATIENCE)[1]
        finally:
            server.kill()
    assert "IllegalStateException" in errors and "Shop.java:11" in errors


def test_no_other_file_is_overwritten(shop, tmp_path):
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "link").symlink_to(tmp_path / "absent")
    for name in ("notes", "link", "."):
        with pytest.raises(InputError, match="exists already"):
            explain([str(shop / "log"), "--witness", str(tmp_path / name)])
    assert (tmp_path / "notes").read_text() == "mine" and not (tmp_path / "absent").exists()
    for _ in range(2):
        assert explain([str(shop / "log"), "--witness", str(tmp_path / "saved")]) == 0


def test_each_source_gets_a_file(shop, tmp_path, capfd):
    inputs = [
        {"source": "stdin", "lines": ["a"]},
        {"source": "connection 1", "bytes_base64": base64.b64encode(b"\0\xff").decode()},
    ]
    explain([log_with(shop, tmp_path, inputs), "--witness", str(tmp_path / "w")])
    assert [(tmp_path / name).read_bytes() for name in ("w", "w.2")] == [b"a\n", b"\0\xff"]
    printed = capfd.readouterr().out
    assert f"< {tmp_path}/w\n" in printed and f"replay PORT {tmp_path}/w.2\n" in printed


@pytest.mark.parametrize(
    ("inputs", "where", "problem"),
    [
        ([], [], "needs no input"),
        ([{"source": "Random.nextInt", "value": 5}], [], "random"),
        ([], ["X"], "no site at X"),
    ],
)
def test_what_cannot_be_saved_is_said(shop, tmp_path, inputs, where, problem):
    with pytest.raises(InputError, match=problem):
        explain([log_with(shop, tmp_path, inputs), *where, "--witness", str(tmp_path / "w")])
    assert not (tmp_path / "w").exists()


def test_replay_reports_bad_input(shop):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        port = str(silent.getsockname()[1])
        for words, problem in ([port, "absent"], "cannot read"), ([port, str(shop / "log")], "cannot connect"):
            with pytest.raises(InputError, match=problem):
                replay(words)
    with pytest.raises(InputError, match="not a port"):
        replay(["70000", str(shop / "log")])
