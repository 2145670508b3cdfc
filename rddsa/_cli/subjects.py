"""What the commands share that study one class or method, and start no program."""

import argparse
from pathlib import Path

from rddsa._base.errors import InputError
from rddsa._cli.options import Parser
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._launch.command import split_command
from rddsa._launch.jdk import find_jdk
from rddsa._launch.launch import resolve_launch


def subject_parser(command: str, subject: str) -> Parser:
    parser = Parser(command)
    parser.add_argument("-cp", "-classpath", "--class-path", dest="class_path", metavar="PATH", help="as for java")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("subject", metavar=subject)
    return parser


def add_class_option(parser: argparse.ArgumentParser) -> None:
    text = "let inputs be objects of this class too (may be repeated)"
    parser.add_argument("--class", dest="classes", metavar="CLASS", action="append", default=[], help=text)


def open_classes(options: argparse.Namespace) -> Hierarchy:
    class_path = [] if options.class_path is None else ["-cp", options.class_path]
    _, command = split_command([*class_path, "Main"], {})
    hierarchy = resolve_launch(find_jdk(), command, Path()).open_classes()
    if skipped := hierarchy.class_path.skipped:
        raise InputError(skipped[0])
    return hierarchy
