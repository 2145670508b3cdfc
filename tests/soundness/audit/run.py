"""Auditing all rows on one JDK, and matching the findings with the reasons that the tables give."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from importlib import import_module

from rddsa._frontend.classfile.classpath import ClassPath
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._frontend.classfile.names import simple_name
from rddsa._libraries.contracts.classes import LibraryClasses
from rddsa._libraries.contracts.derive import Contracts
from rddsa._libraries.models.library import Library
from tests.soundness.audit.compare import Comparison
from tests.soundness.audit.general_reasons import GENERAL_REASONS
from tests.soundness.audit.rows import modules_of_tables, rows
from tests.soundness.audit.shown import ModelReader
from tests.soundness.audit.tame import TAME_REASONS, tame_methods_that_work_by_name

_MAX_LISTED = 6


@dataclass
class Audit:
    """It may gather several JDKs."""

    modules: tuple = ()
    """The model files to look at. All, if there are none."""
    only_row: str | None = None
    unexplained: dict = field(default_factory=dict)
    """By module, finding and row: the classes on which it was found, and one detail."""
    needed: set = field(default_factory=set)
    audited: int = 0
    incomplete: int = 0

    def add(self, jdk):
        image = JdkImage(jdk.image)
        hierarchy = Hierarchy(image, ClassPath([], jdk.release))
        classes, library = LibraryClasses.of_jdk(hierarchy, image), Library(hierarchy)
        contracts, reader = Contracts(classes), ModelReader(hierarchy, library)
        for row in rows(classes, library, self.modules):
            if self.only_row in (None, row.key):
                contract = contracts.of(row.method, row.receiver)
                self.audited += 1
                self.incomplete += not contract.is_complete
                comparison = Comparison(hierarchy, row, contract, reader.read(row.model, row.modelled))
                for finding in sorted(comparison.findings()):
                    self._note(row, finding)
        contracts.save()
        if not self.modules:
            self._note_tame(tame_methods_that_work_by_name(classes, image))

    def _note_tame(self, found):
        for name, methods in found.items():
            if any(name in names for names in TAME_REASONS):
                self.needed.add(name)
            else:
                places = {method: {simple_name(name): None} for method in methods}
                self.unexplained["by_name", "_TAME", f"by-name:{simple_name(name)}"] = {"it is taken for tame": places}

    def _note(self, row, finding):
        reasons = [
            (row.table, omission)
            for omission in _omissions(row.table)
            if fnmatchcase(finding.name, omission.finding) and (not omission.rows or row.key in omission.rows)
        ]
        if not reasons:
            reasons = [
                pattern for patterns in GENERAL_REASONS for pattern in patterns if fnmatchcase(finding.name, pattern)
            ]
        self.needed.update(reasons)
        if not reasons:
            key = row.module, _title(row.table), finding.name
            places = self.unexplained.setdefault(key, {}).setdefault(finding.detail, {})
            places.setdefault(row.key, {})[simple_name(row.receiver or row.method.ref.owner)] = None

    def needless(self):
        """The reasons that no finding has needed."""
        general = [] if self.modules else [key for keys in (*GENERAL_REASONS, *TAME_REASONS) for key in keys]
        return [
            f"the general reason for {pattern} is not needed" for pattern in general if pattern not in self.needed
        ] + [
            f"{module}: {_title(table)} gives a reason for {omission.finding}, which is not found"
            for table, module in modules_of_tables().items()
            for omission in _omissions(table)
            if (not self.modules or module in self.modules) and (table, omission) not in self.needed
        ]

    def report(self):
        lines, heading = [], None
        for (module, table, name), details in sorted(self.unexplained.items()):
            if heading != (heading := (module, table)):
                lines.append(f"{module}.py: {table}")
            keys = {key: None for places in details.values() for key in places}
            names = {name: None for places in details.values() for found in places.values() for name in found}
            lines.append(f"  {name}  {' '.join(keys)}  [{_first_few(names, ' ')}]")
            lines.append(f"      {_first_few(details, '; ', 3)}")
        return "\n".join(lines)


def _omissions(table):
    return getattr(table, "omissions", ())  # The audit also runs on older models, whose tables give no reasons.


def _title(table):
    module = import_module(f"rddsa._libraries.models.{modules_of_tables()[table]}")
    return next(name for name, value in vars(module).items() if value is table and name.isupper())


def _first_few(items, separator, limit=_MAX_LISTED):
    return separator.join([*list(items)[:limit], *(["…"] if len(items) > limit else [])])
