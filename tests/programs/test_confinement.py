"""What may have escaped to the library stays so when the snapshot, or the analysis of its past, falls short."""

from dataclasses import replace
from pathlib import Path

import pytest

from rddsa._cli.options import parse_options
from rddsa._engine import budget
from rddsa._engine.analyser import Analyser
from tests.hosting import hosted, launch_of, waiting_snapshot
from tests.java import compile_java, wait_until


@pytest.fixture(scope="module", params=["EscapedEarlier", "EscapesLater"])
def program(request, tmp_path_factory):
    source = Path(__file__).with_name("marked") / f"{request.param}.java"
    launch = launch_of("-cp", compile_java(tmp_path_factory.mktemp("classes"), source), source.stem)
    with hosted(launch) as running:
        snapshot = wait_until(lambda: waiting_snapshot(running))
    failing = {number for number, line in enumerate(source.read_text().splitlines(), 1) if "// open:" in line}
    return launch, snapshot, failing


def open_lines(launch, snapshot):
    options, _ = parse_options("check", ["--check=division", "Main"])
    *_, verdict = Analyser(launch, options.scope, schedule=()).analyse(snapshot)
    assert not verdict.blind_spots
    return {site.line for site in verdict.open}


def test_objects_that_were_not_read(program):
    launch, snapshot, failing = program
    classes = ("java/io/InputStreamReader", "java/nio/HeapIntBuffer", "java/util/HashMap$Values")
    unread = {identity for identity, found in snapshot.objects.items() if found.class_name.startswith(classes)}
    assert unread
    fields = {ref: {i: v for i, v in values.items() if i not in unread} for ref, values in snapshot.fields.items()}
    assert failing <= open_lines(launch, replace(snapshot, fields=fields, unread=snapshot.unread | unread))


def test_no_time_for_the_past(program, monkeypatch):
    launch, snapshot, failing = program
    monkeypatch.setattr(budget, "HISTORY", 0)
    assert failing < open_lines(launch, snapshot)
