"""A text that a regular expression is likely to match. A wrong guess only costs the search a run."""

import re

_PART = re.compile(
    r"(\\p\{\w+\}|\\.|\[(?:\\.|[^\]])+\]|\((?:\?<\w+>|\?\w*:|\?\w+\))?|.)(\{(\d{1,2})[\d,]*\}|[+*?])?[+?]?", re.S
)
_SAMPLES = "1 qQ/.,:;=-_&\t"


def example_of(expression: str) -> str:
    """Takes the first of each choice, and each repeated part as few times as it must be there, but at least once."""
    groups = [""]
    skipped_from: int | None = None
    for atom, _, count in _PART.findall(expression):
        if atom.startswith("(") and not atom.endswith(")"):
            groups.append("")
        elif atom == ")" and len(groups) > 1:
            if skipped_from == len(groups):
                skipped_from = None
            inner = groups.pop()
            groups[-1] += inner * int(count or 1)
        elif atom == "|":
            skipped_from = skipped_from or len(groups)
        elif skipped_from is None:
            groups[-1] += _unit_for(atom) * int(count or 1)
    return "".join(groups)


def _unit_for(atom: str) -> str:
    if atom in ("^", "$", r"\b") or atom.startswith("("):
        return ""
    if len(atom) == 1 and atom != ".":
        return atom
    if atom.startswith("[") and ("[" in atom[1:] or re.search(r"--|&&|\|\||~~", atom)):
        return "q"
    try:
        return next((unit for unit in _SAMPLES + atom if re.fullmatch(atom, unit)), "")
    except re.error:
        return "q"
