"""What the user has asked of `run` or `check`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from rddsa._launch.scope import KINDS, Scope


@dataclass(frozen=True)
class Options:
    """rddsa's own options, merged from the command line and the settings file."""

    scope: Scope
    narrowed: tuple[str, ...]
    """The ways in which the scope leaves sites out, in words."""
    log: str | None
    gui: bool
    json: bool
    audit: bool
    java_home: str | None
    embed: bool
    max_pause_ms: float | None
    max_log_bytes: int
    analyst_timeout: float
    source_path: list[str]
    sarif: str | None
    metrics_file: str | None
    save_snapshot: str | None
    snapshot: str | None


def describe_narrowing(scope: Scope, files: Mapping[str, str]) -> Iterator[str]:
    """Phrases that follow "narrowed to". `files` names the settings file for each option that came from one."""

    def origin(*options: str) -> str:
        return next((f" (set in {files[option]})" for option in options if option in files), "")

    judged = [kind for kind in KINDS if kind in scope.kinds]
    ignored = [kind for kind in KINDS if kind not in scope.kinds]
    if len(ignored) > len(judged):
        yield f"{_listed(judged, 'and')} sites{origin('check', 'ignore')}"
    elif ignored:
        yield f"sites other than {_listed(ignored, 'and')}{origin('check', 'ignore')}"
    if scope.include:
        yield f"classes that start with {_listed([repr(p) for p in scope.include], 'or')}{origin('include')}"
    if scope.exclude:
        yield f"classes that do not start with {_listed([repr(p) for p in scope.exclude], 'or')}{origin('exclude')}"


def _listed(words: Sequence[str], conjunction: str) -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]
