"""The JDK models against the contracts that the JDKs' bytecode gives. See docs/contracts.md."""

from unittest.mock import patch

import pytest

from rddsa._libraries.models import fixed_collections, java_lang, java_util, strings
from rddsa._libraries.models.table import Omission
from tests.java import JDKS
from tests.soundness.audit.run import Audit

AUDITED_RELEASES = {17, 25}


def test_models_omit_nothing_without_a_reason():
    audit = Audit()
    for jdk in JDKS:
        audit.add(jdk)
    assert audit.audited > 1500 * len(JDKS)
    assert not audit.unexplained, audit.report()
    if {jdk.release for jdk in JDKS} >= AUDITED_RELEASES:  # A reason may be needed on one of them alone.
        assert not audit.needless()


def does_nothing(m):
    pass


def makes_a_new_one(m):
    m.require_not_null(*m.args)
    m.returns(m.new("java/util/ArrayList"))


@pytest.mark.parametrize(
    ("module", "table", "row", "recipe", "finding"),
    [
        ("strings", strings.STRINGS, "repeat(int)", does_nothing, "raises:IllegalArgumentException"),
        ("strings", strings.STRINGS, "concat(String)", does_nothing, "null:1"),
        ("strings", strings.STRINGS, "valueOf(Object)", does_nothing, "calls:Object.toString"),
        ("java_util", java_util.RANDOM, "nextBytes(byte[])", does_nothing, "writes:1"),
        ("java_lang", java_lang.SYSTEM, "getenv(String)", makes_a_new_one, "shares"),
        ("fixed_collections", fixed_collections.ARRAYS, "asList(*)", makes_a_new_one, "keeps:0"),
    ],
)
def test_a_spoilt_model_is_found(module, table, row, recipe, finding):
    audit = Audit((module,), only_row=row)
    with patch.dict(table.recipes, {row: recipe}):
        audit.add(JDKS[0])
    assert finding in {name for _, _, name in audit.unexplained}, audit.report()


def test_a_reason_excuses_only_its_own_finding_and_must_be_needed():
    reasons = [Omission("raises:Illegal*", ("repeat(int)",), "Needed."), Omission("keeps:1", (), "Needless.")]
    audit = Audit(("strings",), only_row="repeat(int)")
    with (
        patch.dict(strings.STRINGS.recipes, {"repeat(int)": does_nothing}),
        patch.object(strings.STRINGS, "omissions", reasons),
    ):
        audit.add(JDKS[0])
        assert not audit.unexplained
        assert audit.needless() == ["strings: STRINGS gives a reason for keeps:1, which is not found"]
