"""Making sure that a verdict on part of a program never passes for one on all of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from rddsa._classfile.classpath import ClassPath
from rddsa._classfile.names import java_name
from rddsa._launch.scope import KINDS, Scope

if TYPE_CHECKING:
    from rddsa._report.verdict import Verdict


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


def why_vacuous(verdict: "Verdict", narrowed: Sequence[str]) -> str | None:
    """For a verdict that is green only because the scope leaves nothing to judge."""
    if narrowed and verdict.is_green and not verdict.sites:
        return f"the scope selects no site that this program can reach: it is narrowed to {' and to '.join(narrowed)}"
    return None


def qualified(verdict: "Verdict", narrowed: tuple[str, ...]) -> "Verdict":
    """The verdict as users get it."""
    cause = why_vacuous(verdict, narrowed)
    return replace(verdict, narrowed=narrowed, blind_spots=(cause,) if cause else verdict.blind_spots)


def unmatched_prefixes(scope: Scope, class_path: ClassPath) -> list[str]:
    """A warning for each prefix to include that looks misspelt. No refusal: a program's own loader may have more."""
    unmatched = list(scope.include)
    for name in class_path.class_names() if unmatched else ():
        unmatched = [prefix for prefix in unmatched if not java_name(name).startswith(prefix)]
        if not unmatched:
            break
    return [f"--include {prefix} matches no class on the class path" for prefix in unmatched]
