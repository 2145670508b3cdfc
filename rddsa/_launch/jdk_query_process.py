"""The process that answers `jdk_queries`: a JVM under JPype, with the JDK's module system and compiler at hand.

The question comes as JSON on standard input. The answer is the last line of standard output.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any, NoReturn

import jpype

from rddsa._base.processes import end_with_parent


def _refuse(reason: str) -> NoReturn:
    print(reason.partition("\n")[0], flush=True)
    os._exit(1)


def _modules(root: str) -> object:
    found, main = [], None
    for module in jpype.JClass("java.lang.ModuleLayer").boot().configuration().modules():
        descriptor, location = module.reference().descriptor(), module.reference().location().get()
        if module.name() == root:
            main = descriptor.mainClass().orElse(None)
        if location.getScheme() == "file":
            provides = [(str(each.service()), str(name)) for each in descriptor.provides() for name in each.providers()]
            found.append((str(location.getPath()), sorted(provides)))
    return sorted(found), main and str(main)


def _source_object(path: Path) -> Any:
    """Unlike javac, java lets the file have any name, and skips a first line that starts with `#!`."""
    kind = jpype.JClass("javax.tools.JavaFileObject").Kind.SOURCE
    content = path.read_bytes()
    if content.startswith(b"#!") and path.suffix != ".java":
        content = content[len(content.partition(b"\n")[0]) :]
    text = jpype.JClass("java.lang.String")(jpype.JArray(jpype.JByte)(content))
    methods = {
        "getKind": lambda: kind,
        "getName": lambda: str(path),
        "toUri": lambda: jpype.JClass("java.io.File")(str(path)).toURI(),
        "getCharContent": lambda _ignore_errors: text,
        "isNameCompatible": lambda name, _kind: name not in ("module-info", "package-info"),
        "getLastModified": lambda: 0,
    }
    return jpype.JProxy("javax.tools.JavaFileObject", dict=methods)


def _compile(source: str, options: list[str], follows_imports: bool) -> str:
    path, compiler = Path(source), jpype.JClass("javax.tools.ToolProvider").getSystemJavaCompiler()
    listed = jpype.JClass("java.util.ArrayList")
    problems = jpype.JClass("javax.tools.DiagnosticCollector")()

    def task(*more: str) -> Any:
        return compiler.getTask(None, None, problems, listed([*options, *more]), None, listed([_source_object(path)]))

    unit = task().parse().iterator().next()
    package = str(unit.getPackageName()).split(".") if unit.getPackageName() else []
    root = path.absolute().parent.joinpath(*[".."] * len(package))
    if not task("-sourcepath", str(root) if follows_imports else "").call():
        first = next(each for each in problems.getDiagnostics() if each.getKind().name() == "ERROR")
        _refuse(f"line {first.getLineNumber()}: {first.getMessage(None)}")
    class_tree = jpype.JClass("com.sun.source.tree.ClassTree")
    classes = {str(tree.getSimpleName()): tree for tree in unit.getTypeDecls() if isinstance(tree, class_tree)}
    # The first class is the main one. If that has no main method, newer JDKs take the one named like the file.
    name = next(iter(classes), path.stem)
    if follows_imports and name in classes and path.stem in classes and not _declares_main(classes[name]):
        name = path.stem
    return ".".join([*package, name])


def _declares_main(tree: Any) -> bool:
    return any(m.getKind().name() == "METHOD" and str(m.getName()) == "main" for m in tree.getMembers())


def main() -> None:
    end_with_parent(int(sys.argv[1]))
    library, options, question, arguments = json.load(sys.stdin)
    try:
        jpype.startJVM(*options, jvmpath=library, classpath=[])
        print(json.dumps(_modules(*arguments) if question == "modules" else _compile(*arguments)), flush=True)
    except Exception as error:
        _refuse(str(error))
    os._exit(0)


if __name__ == "__main__":
    main()
