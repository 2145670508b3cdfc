"""The reader of regular expressions, on patterns whose treatment by the JDK is known."""

import pytest

from rddsa._libraries.models.regex_syntax import groups_in


@pytest.mark.parametrize(
    ("pattern", "groups"),
    [
        (r"(\w+)=([^;]*)", (True, True, True)),
        (r"(a)|(b)", (True, False, False)),
        (r"(a|(b))(c)?", (True, True, False, False)),
        (r"(?:(a)b)*(c)", (True, False, True)),
        (r"(?!(a))(?i)[a-z0-9_-]{1,3}$", (True, False)),
    ],
)
def test_only_groups_outside_choices_always_match(pattern, groups):
    assert groups_in(pattern) == groups


@pytest.mark.parametrize("pattern", ["(", "a)", "*a", "a{3,2}", "a{", "[z-a]", "[]", "[a", "\\", r"\y", "(?<a", "a|*"])
def test_what_the_jdk_refuses_is_not_understood(pattern):
    assert groups_in(pattern) is None
