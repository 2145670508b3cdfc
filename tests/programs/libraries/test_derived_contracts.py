"""Derived contracts against the real JDKs. `python -m tests.soundness.derived` tries every method."""

from unittest.mock import patch

from rddsa._analysis.derivation.values import Summary
from tests.java import JDKS
from tests.soundness.derived import CLASSES, Trial


def test_contracts_allow_whatever_the_jdk_does(jdk, tmp_path):
    trial = Trial(jdk)
    trial.run(tmp_path, CLASSES, every=47)
    assert not trial.contradictions
    derived = [name for (name, _), contract in trial.contracts.items() if not isinstance(contract, str)]
    assert len(derived) > len(trial.contracts) / 2
    assert len(set(derived)) > 8
    assert trial.calls > 500


def test_a_contract_that_omits_an_exception_is_contradicted(tmp_path):
    trial = Trial(JDKS[0])
    with patch.object(Summary, "add"):
        trial.run(tmp_path, ["java/util/zip/CRC32"])
    assert any("ArrayIndexOutOfBoundsException" in each for each in trial.contradictions)
