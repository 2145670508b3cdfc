"""`rddsa summary`: a method's effect, bounded by relational expressions."""

import json
from collections.abc import Sequence

from rddsa._cli.subjects import add_class_option, open_classes, subject_parser
from rddsa._provers.relational.reports import summary_report
from rddsa._report.specifications import summary_text
from rddsa._report.text import printable, write_lines


def summary(words: Sequence[str]) -> int:
    parser = subject_parser("summary", "CLASS.METHOD")
    add_class_option(parser)
    parser.epilog = "The output is a property file. For an overloaded method, write 'CLASS.METHOD(int, String)'."
    options = parser.parse_args(words)
    report = summary_report(open_classes(options), options.subject, options.classes)
    write_lines([json.dumps(report)] if options.json else map(printable, summary_text(report)))
    return 0
