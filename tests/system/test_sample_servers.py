"""Each sample server is red at the line that fails, and green once the advice is followed."""

import http.client
import socket
from contextlib import closing, nullcontext, suppress

import pytest

from tests.java import JDKS, SAMPLES, running, wait_until
from tests.replay import replay_witnesses


def use_store(port, is_safe):
    with socket.create_connection(("127.0.0.1", port)) as connection, connection.makefile("rw") as stream:
        stream.write("SET a one\nINCR n\nKEYS a\nINCR a\n")
        stream.flush()
        replies = [stream.readline().strip() for _ in range(4)]
    assert replies == ["OK", "VALUE 1", "KEYS a", "ERROR not a number: one" if is_safe else ""]


def use_inventory(port, is_safe):
    statuses = []
    for method, path, body in [
        ("POST", "/products", "sku=b1&name=bolt"),
        ("GET", "/products/b1", None),
        ("GET", "/products?size=0", None),
    ]:
        with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection, suppress(ConnectionError):
            connection.request(method, path, body)
            statuses.append(connection.getresponse().status)
    assert statuses == [201, 200, 400][: 3 if is_safe else 2]


def use_web_server(port, is_safe):
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", "/split/8/0")
        with nullcontext() if is_safe else pytest.raises(ConnectionError):
            assert connection.getresponse().status == 400


SERVERS = [
    ("WebServer", "unsafe", "safe", use_web_server, "request.total / request.n"),
    ("KeyValueStore", "store-trusting", "store-strict", use_store, "Long.parseLong(item.value())"),
    ("InventoryService", "inventory-unbounded", "inventory-bounded", use_inventory, "size - 1) / size"),
]


@pytest.mark.parametrize(("main", "unsafe", "safe", "use", "fault"), SERVERS, ids=[server[0] for server in SERVERS])
def test_following_the_advice_turns_the_next_run_green(samples, tmp_path, main, unsafe, safe, use, fault):
    settings = SAMPLES / f"{unsafe}.properties"
    (line,) = (n for n, text in enumerate((SAMPLES / f"{main}.java").read_text().splitlines(), 1) if fault in text)
    with running(tmp_path, "--audit", "-cp", samples, main, settings, jdk=JDKS[-(main == "KeyValueStore")]) as run:
        port = int(run.process.stdout.readline().rpartition(":")[2])
        verdict = wait_until(lambda: next((v for v in run.events("verdict") if "advice" in str(v["open"])), None))
        assert ([site["line"] for site in verdict["open"]], verdict["blind_spots"]) == ([line], [])
        use(port, is_safe=False)
        wait_until(lambda: line in {event["line"] for event in run.events("audit")})
    assert not any(event["contradicts_green"] for event in run.events("audit"))

    replay_witnesses(verdict, "-cp", samples, main, settings)

    advice = verdict["open"][0]["advice"]
    key = advice["setting"].rpartition(".")[2]
    mended = settings.read_text().replace(f"{key}={advice['value']}", f"{key}={advice['change_to']}")
    assert mended == (SAMPLES / f"{safe}.properties").read_text()
    (tmp_path / "mended").write_text(mended)
    for jdk in JDKS:
        (tmp_path / "log.jsonl").unlink()
        with running(tmp_path, "--audit", "-cp", samples, main, tmp_path / "mended", jdk=jdk) as run:
            port = int(run.process.stdout.readline().rpartition(":")[2])
            run.verdict("green")
            use(port, is_safe=True)
            if main == "WebServer":
                (grounds,) = wait_until(lambda: run.events("grounds"))
                assert (grounds["values"], grounds["complete"]) == (
                    [{"name": "WebServer.safeMode", "value": "true", "sites": 1}],
                    True,
                )
        assert not any(event["contradicts_green"] for event in run.events("audit"))
