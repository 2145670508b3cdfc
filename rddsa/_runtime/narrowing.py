"""Making sure that a verdict on part of a program never passes for one on all of it."""

from collections.abc import Sequence
from dataclasses import replace

from rddsa._frontend.classfile.classpath import ClassPath
from rddsa._frontend.classfile.names import java_name
from rddsa._launch.scope import Scope
from rddsa._report.verdict import InternalError, Verdict


def why_vacuous(verdict: Verdict, narrowed: Sequence[str]) -> str | None:
    """A sentence for the user if the verdict is green only because the scope leaves nothing to judge."""
    if narrowed and verdict.is_green and not verdict.sites:
        return f"the scope selects no site that this program can reach: it is narrowed to {' and to '.join(narrowed)}"
    return None


def qualified(verdict: Verdict, narrowed: tuple[str, ...], errors: Sequence[InternalError]) -> Verdict:
    """The verdict as users get it: it names the narrowing and our own faults, and is red if it is vacuous."""
    cause = why_vacuous(verdict, narrowed)
    blind_spots = (cause,) if cause else verdict.blind_spots
    return replace(verdict, narrowed=narrowed, blind_spots=blind_spots, internal_errors=tuple(errors))


def unmatched_prefixes(scope: Scope, class_path: ClassPath) -> list[str]:
    """A warning for each prefix to include that looks misspelt. No refusal: a program's own loader may have more."""
    unmatched = list(scope.include)
    names = class_path.class_names()
    while unmatched and (name := next(names, None)) is not None:
        unmatched = [prefix for prefix in unmatched if not java_name(name).startswith(prefix)]
    return [f"--include {prefix} matches no class on the class path" for prefix in unmatched]
