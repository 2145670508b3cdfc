"""What initialising a class does (JVMS 5.5), as a body that every analysis runs for an `Initialise` statement."""

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ClassFile
from rddsa._frontend.classfile.names import java_name
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.builder import Builder
from rddsa._frontend.ir.statements import Call, Initialise, Return


def initialisation_of(owner: ClassFile, hierarchy: Hierarchy) -> Body:
    """The class counts as started from the body's entry on, and so before its supertypes are initialised.

    Their initialisers can therefore read and write its statics before its own initialiser has run.
    """
    b = Builder(f"the initialisation of {java_name(owner.name)}", ())
    for earlier in hierarchy.initialised_first(owner.name):
        b.emit(Initialise(earlier.name))
    if owner.initialiser:
        b.emit(Call(None, owner.initialiser, ()))
    b.emit(Return(None))
    return b.body
