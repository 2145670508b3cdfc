"""A verdict as SARIF 2.1.0."""

import hashlib
import os
from typing import Any
from urllib.parse import quote

from rddsa import __version__
from rddsa._report.notes import FAILURES, site_notes, title
from rddsa._report.sources import Sources, relative_path
from rddsa._report.text import own_assumptions, printable

_LEVELS = {"witnessed": "error", "possible": "warning", "unknown": "note"}
_BLIND_SPOT = "blind-spot"
_RULES = FAILURES | {_BLIND_SPOT: "code that cannot be seen or bounded"}


def _message(text: str) -> dict[str, str]:
    """In a message, braces mark a placeholder, and brackets before a parenthesis a link."""
    return {"text": printable(text).replace("{", "{{").replace("}", "}}").replace("](", "] (")}


def _location(site: dict[str, Any], sources: Sources) -> dict[str, Any]:
    name = printable(f"{site['class']}.{site['method']}")
    location: dict[str, Any] = {"logicalLocations": [{"fullyQualifiedName": name, "kind": "function"}]}
    found = sources.locate(site)
    if path := os.path.relpath(found) if found else relative_path(site):
        region = {"region": {"startLine": site["line"]}} if site["line"] else {}
        location["physicalLocation"] = {"artifactLocation": {"uri": quote(path, errors="replace")}, **region}
    return location


def _result(site: dict[str, Any], sources: Sources) -> dict[str, Any]:
    notes = (f"{label.capitalize()}: {'; '.join(lines)}." for label, lines in site_notes(site))
    identity = repr([site[key] for key in ("class", "method", "kind", "offset")])
    return {
        "ruleId": site["kind"],
        "level": _LEVELS[site["status"]],
        "message": _message(" ".join([f"{title(site).capitalize()}.", *notes])),
        "locations": [_location(site, sources)],
        "partialFingerprints": {"site/v1": hashlib.sha256(identity.encode()).hexdigest()[:32]},
        "properties": {"status": site["status"]},
    }


def as_sarif(verdict: dict[str, Any], sources: Sources) -> dict[str, Any]:
    rules = [{"id": name, "shortDescription": {"text": f"{text.capitalize()}."}} for name, text in _RULES.items()]
    blind = [{"ruleId": _BLIND_SPOT, "level": "warning", "message": _message(spot)} for spot in verdict["blind_spots"]]
    notes = [{"level": "warning", "message": _message(text)} for text in own_assumptions(verdict)]
    keys = "light", "settled", "sites", "snapshot_time", "assumptions", "narrowed", "vouched", "trust_environment"
    run = {
        "tool": {"driver": {"name": "rddsa", "version": __version__, "rules": rules}},
        "results": [*(_result(site, sources) for site in verdict["open"]), *blind],
        "invocations": [{"executionSuccessful": True, "toolConfigurationNotifications": notes}],
        "properties": {key: verdict[key] for key in keys if key in verdict},
    }
    return {"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]}
