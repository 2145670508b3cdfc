"""Holding events against the log's schema, and making logs to read."""

import json
from importlib import resources

from jsonschema import Draft202012Validator

SCHEMA = json.loads(resources.files("rddsa").joinpath("log.schema.json").read_text())
_VALIDATOR = Draft202012Validator(SCHEMA)
HOSTILE = '<b>x</b>\x1b[31m"{0}\\\n[a](b)'


def _keys(value, skipped=()):
    if isinstance(value, dict):
        return {key for name, item in value.items() if name not in skipped for key in (name, *_keys(item, skipped))}
    return {key for item in value for key in _keys(item, skipped)} if isinstance(value, list) else set()


def conforming(event):
    """The schema lets a reader meet unknown keys, but we must write none."""
    _VALIDATOR.validate(event)
    assert event["event"] in SCHEMA["$defs"]
    assert _keys(event, ("sites_by_kind", "closed_by")) <= _keys(SCHEMA)
    return event


def event(name, time=100.0, **fields):
    return {"event": name, "schema": 1, "time": time, **fields}


def start(**fields):
    return event("start", **{"version": "0.1.0", "pid": 7, "main": "Main", "java": 17} | fields)


def site(line=3, **fields):
    plain = {
        "kind": "division",
        "class": "app.Main",
        "method": "run",
        "file": "Main.java",
        "line": line,
        "offset": line,
    }
    return plain | {"status": "possible", "condition": "n == 0"} | fields


def hostile_site():
    text = dict.fromkeys(("class", "method", "file", "condition"), HOSTILE)
    advice = dict.fromkeys(("setting", "value", "change_to", "text"), HOSTILE) | {"opens": 0}
    witness = {"exception": HOSTILE, "path": [HOSTILE], "inputs": [{"source": "stdin", "lines": [HOSTILE]}]}
    more = {"values": [{"name": HOSTILE, "value": HOSTILE}], "call_path": [HOSTILE] * 2}
    return site(status="witnessed", advice=advice, witness=witness, **text, **more)


def verdict(*sites, blind_spots=(), time=100.0):
    counts = {"total": len(sites) + 9, "safe": 9, "unreachable": 0, "open": len(sites)}
    light = "red" if sites or blind_spots else "green"
    reasons = {"open": list(sites), "blind_spots": list(blind_spots), "assumptions": ["The VM works."], "vouched": 0}
    return event("verdict", time, snapshot_time=time, light=light, settled=True, pause_ms=1.0, sites=counts, **reasons)


def append(path, *events, torn=""):
    with path.open("a") as file:
        file.write("".join(json.dumps(each) + "\n" for each in events) + torn)
    return path
