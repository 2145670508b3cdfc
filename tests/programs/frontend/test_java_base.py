"""The class reader and the IR on all of the JDK's base module."""

import pytest

from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._frontend.ir.statements import Blind
from rddsa._frontend.ir.translate import translate
from tests.java import hierarchy_of

PARTS = 4


@pytest.mark.parametrize("part", range(PARTS))
@pytest.mark.jdks_in_turns
def test_every_method_of_java_base_translates(jdk, part):
    hierarchy, count = hierarchy_of(jdk), 0
    for name in JdkImage(jdk.image).class_names("java.base")[part::PARTS]:
        for method in hierarchy.get(name).methods.values():
            if method.read_code:
                statements = translate(method, hierarchy).statements
                # A few lambda forms name species classes, which the JDK only makes at run time.
                assert not [s for s in statements if isinstance(s, Blind) and "$Species_" not in s.reason], method.ref
                count += 1
    assert count > 10_000
