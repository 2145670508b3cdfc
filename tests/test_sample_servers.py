"""Each of the larger samples is green under one configuration, and under the other red at the line that fails."""

import http.client
import socket
import time
from contextlib import closing, suppress

import pytest

from tests.java import SAMPLES, running, wait_until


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


@pytest.mark.parametrize(
    ("main", "settings", "use", "fault"),
    [
        ("KeyValueStore", "store-strict", use_store, None),
        ("KeyValueStore", "store-trusting", use_store, "Long.parseLong(item.value())"),
        ("InventoryService", "inventory-bounded", use_inventory, None),
        ("InventoryService", "inventory-unbounded", use_inventory, "size - 1) / size"),
    ],
)
def test_server(samples, tmp_path, jdk, main, settings, use, fault):
    with running(tmp_path, "--audit", "-cp", samples, main, SAMPLES / f"{settings}.properties", jdk=jdk) as run:
        port = int(run.process.stdout.readline().rpartition(":")[2])
        verdict = run.verdict("red", after=time.time() + 0.1) if fault else run.verdict("green")
        use(port, is_safe=not fault)
        lines = enumerate((SAMPLES / f"{main}.java").read_text().splitlines(), 1)
        expected = [number for number, line in lines if fault and fault in line]
        assert ([site["line"] for site in verdict["open"]], verdict["blind_spots"]) == (expected, [])
        wait_until(lambda: {event["line"] for event in run.events("audit")}.issuperset(expected))
    assert not any(event["contradicts_green"] for event in run.events("audit"))
