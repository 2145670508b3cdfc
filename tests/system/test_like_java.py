"""`rddsa run` beside `java`: each test runs both, and compares all that can be seen."""

import os
import random
import re
import signal
import subprocess
from contextlib import contextmanager
from unittest.mock import patch

import pytest

from rddsa._launch.words import file_words
from tests.hosting import launch_of
from tests.java import (
    JDKS,
    PATIENCE,
    RDDSA,
    RELEASES,
    SERVERS,
    Run,
    compile_java,
    environment,
    make_jar,
    rddsa,
    running,
)

AGENT = """public class Agent {
    public static void premain(String words) { System.setProperty("agent", words); }
}"""
ARGUMENTS = ["", "two words", "é😀", os.fsdecode(b"\xff"), "--log", "@options", "*"]
OPTIONS = '# options\r\n-cp "classes" -Dquoted="a \\"b\\"\\t\\\r\n   c" \'-Dsingle=#\' # done\r\n-ea\r\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("like java")
    for name in ("classes", "old", "new", "module", "lib", "modules"):
        (folder / name).mkdir()
    classes = compile_java(folder / "classes", SERVERS / "Probe.java", SERVERS / "Ending.java", AGENT)
    for edition in ("old", "new"):
        compile_java(folder / edition, f'public class Edition {{ public static String NAME = "{edition}"; }}')
    source = (SERVERS / "Probe.java").read_text()
    (folder / "module/module-info.java").write_text("module probes {}")
    compile_java(folder / "module", f"package p; {source}", folder / "module/module-info.java")
    jar = [
        JDKS[0].tool("jar"),
        "-c",
        "-f",
        folder / "modules/probes.jar",
        "-e",
        "p.Probe",
        "-C",
        folder / "module",
        ".",
    ]
    subprocess.run(jar, check=True)
    editions = {"Edition.class": folder / "old/Edition.class"}
    editions["META-INF/versions/11/Edition.class"] = folder / "new/Edition.class"
    make_jar(folder / "lib/editions.jar", "Multi-Release: true", editions)
    manifest = "Main-Class: Probe\nClass-Path: editions.jar\nAdd-Opens: java.base/java.lang"
    make_jar(folder / "lib/prôbe.jar", manifest, classes)
    make_jar(folder / "agent.jar", "Premain-Class: Agent", {"Agent.class": classes / "Agent.class"})
    (folder / "OtherName.java").write_text(source)
    (folder / "options").write_bytes(OPTIONS.encode())
    (folder / "all").write_text("-cp classes Probe first @options")
    return folder


def commands(jdk):
    return [jdk.tool("java")], [*RDDSA, "run", "--no-gui", "--java-home", jdk.home]


def without_our_lines(errors):
    return [line for line in errors.splitlines() if not line.startswith(b"rddsa: ")]


def both(jdk, folder, words, variables=(), data=b""):
    """Answers the status and output that they agree on."""
    env = {"PATH": os.defpath, "LC_ALL": "C.UTF-8", "XDG_CACHE_HOME": os.environ["XDG_CACHE_HOME"], **dict(variables)}
    env = {name: value for name, value in env.items() if value is not None}
    seen = []
    for command in commands(jdk):
        done = subprocess.run(
            [*command, *words], input=data, capture_output=True, cwd=folder, env=env, timeout=PATIENCE
        )
        seen.append((done.returncode, done.stdout.split(b"\n"), without_our_lines(done.stderr)))
    assert seen[1] == seen[0]
    return done.returncode, done.stdout


FORMS = {
    "cp": ("-cp classes -Dcolour=blue -Xmx64m -XX:+UseSerialGC -ea -Xcheck:jni Probe", {}, "assertions=true"),
    "classpath": ("-classpath classes -Xss64m -Dmeasure.stack=true Probe", {}, "deep stack=true"),
    "wildcard": ("--class-path=old:lib/* Probe", {}, "edition=old"),
    "variable": ("Probe", {"CLASSPATH": "new:classes"}, "edition=new"),
    "property": ("-cp gone -Djava.class.path=classes Probe", {"CLASSPATH": "lib/*"}, "edition=none"),
    "jar": ("-cp old -jar lib/prôbe.jar", {}, "lang is open=true\n.*edition=new"),
    "module": ("-p modules -m probes", {}, "jdk.module.main=probes"),
    "module class": ("--module-path module --module=probes/p.Probe", {}, "jdk.module.main.class=p.Probe"),
    "argument file": ("@options Probe", {}, 'quoted=a "b"\\\\u0009c'),
    "main in a file": ("@all second", {}, "argument=first\nargument=@options\nargument=second"),
    "options variables": (
        "Probe",
        {"JDK_JAVA_OPTIONS": "@options -Done='a\\ b'", "JAVA_TOOL_OPTIONS": '-Dtwo="c d"'},
        r"one=a\\ b.*two=c d",
    ),
    "agent": ("-javaagent:agent.jar=here --class-path classes Probe", {}, "agent=here"),
    "source": ("OtherName.java", {}, "sun.java.command=jdk.compiler.*OtherName.java"),
    "no locale": ("-cp classes Probe", {"LC_ALL": None}, "argument=two words"),
    "missing locale": ("-cp classes Probe", {"LC_ALL": None, "LANG": "xx_XX.ISO-8859-1"}, "argument=two words"),
}


@pytest.mark.parametrize("form", FORMS)
def test_launch_forms(folder, tmp_path, monkeypatch, jdk, form):
    words, variables, expected = FORMS[form]
    status, output = both(jdk, folder, [*words.split(), *ARGUMENTS], variables)
    assert status == 0
    assert re.search(expected, output.decode(), re.S)
    if form != "source":  # The analysis must see the program that java starts.
        monkeypatch.chdir(folder)
        with patch.dict(os.environ, {name: value for name, value in variables.items() if value}):
            launch = launch_of(*words.split(), jdk=jdk)
        path = re.search("^java.class.path=(.*)", output.decode(), re.M)[1].replace("\\u00f4", "ô")
        assert (":".join(launch.class_path), launch.main_class.rpartition("/")[2]) == (path, "Probe")


def test_a_script_runs_and_checks(folder, jdk):
    (folder / "half").write_text(
        "#!java\npublic class Half { public static void main(String[] a) { int n = 1 / a.length; } }"
    )
    assert both(jdk, folder, ["--source", "17", "half", "one"]) == (0, b"")
    done = rddsa("check", "--source", "17", "half", jdk=jdk, cwd=folder)
    assert done.stdout.startswith("half:2: division can fail when a.length == 0")


@pytest.mark.parametrize("jdk", [jdk for jdk in RELEASES if jdk.release >= 25], ids=lambda jdk: f"jdk{jdk.release}")
def test_an_instance_main(tmp_path, jdk):
    source = (
        'int parts = 3;\nvoid main() throws Exception { IO.println("READY"); System.exit(System.in.read() / parts); }'
    )
    (tmp_path / "Compact.java").write_text(source)
    compile_java(tmp_path, tmp_path / "Compact.java", jdk=jdk)
    assert both(jdk, tmp_path, ["Compact"], data=b"\x09") == (3, b"READY\n")
    for target in (["-cp", tmp_path, "Compact"], [tmp_path / "Compact.java"]):
        with running(tmp_path, "--check=division", *target, jdk=jdk) as run:
            assert run.verdict("green")["sites"]["total"] == 1
        run.log.unlink()


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("Ending exit", 3),
        ("Ending halt", 4),
        ("-Xcheck:jni Ending throw", 1),
        ("Ending handle", 1),
        ("Ending linger", 0),
        ("Ending clone", 0),
        ("Ending$FailsEarly", 1),
        ("-version", 0),
    ],
)
def test_endings(folder, jdk, words, status):
    assert both(jdk, folder, ["-cp", "classes", *words.split()])[0] == status


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("-agentlib:jdwp=transport=dt_socket,server=y,suspend=n,quiet=y,address=127.0.0.1:0", "the debugger does"),
        ("-XX:ArchiveClassesAtExit=classes.jsa", "no native agent beside -XX:ArchiveClassesAtExit"),
    ],
)
def test_a_jvm_that_would_refuse_our_library_runs_without_it_and_stays_red(folder, tmp_path, jdk, option, cause):
    words = option, "-cp", folder / "lib/prôbe.jar", "Ending", "exit"
    assert rddsa("run", "--log=log", *words, jdk=jdk, cwd=tmp_path).returncode == 3
    (verdict,) = Run(None, tmp_path / "log").events("verdict")
    assert verdict["light"] == "red"
    assert cause in verdict["blind_spots"][0]


def test_standard_streams_carry_any_bytes(folder, jdk):
    data = random.Random(0).randbytes(300_000)
    assert both(jdk, folder, ["-cp", "classes", "Ending", "copy"], data=data) == (0, data)


@contextmanager
def waiting(command, folder):
    """In a process group of its own, like a job in a terminal."""
    pipe = subprocess.PIPE
    # Tests that run in the background of a script would hand down an ignored SIGINT.
    command = ["env", "--default-signal", *command, "-cp", "classes", "Ending", "wait"]
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, cwd=folder, process_group=0, bufsize=0
    ) as process:
        try:
            assert process.stdout.readline() == b"READY\n"
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_signals_to_the_group_run_the_hooks(folder, tmp_path, jdk, number):
    plain, ours = commands(jdk)
    for command in (plain, [*ours, "--log", tmp_path / "log"]):
        with waiting(command, folder) as process:
            os.killpg(process.pid, number)
            assert (process.wait(PATIENCE), without_our_lines(process.stderr.read())) == (128 + number, [b"hook"])
    assert Run(process, tmp_path / "log").events("exit")[0]["status"] == 128 + number


def test_the_jdks_tools_and_signals_that_do_not_end_it(folder, jdk):
    for command in commands(jdk):
        with waiting(command, folder) as process:
            for tool in (["jcmd", process.pid, "Thread.print"], ["jstack", process.pid]):
                asked = subprocess.run([jdk.tool(tool[0]), *map(str, tool[1:])], capture_output=True, timeout=PATIENCE)
                assert b"at Ending.main(Ending.java" in asked.stdout
            os.killpg(process.pid, signal.SIGQUIT)
            assert any(b"at Ending.main" in line for line in process.stdout)
            process.stdout.close()
            process.send_signal(signal.SIGPIPE)
            process.stdin.write(b"x")
            process.stdin.close()
            assert (process.wait(PATIENCE), without_our_lines(process.stderr.read())) == (
                0,
                [b"output failed: true", b"hook"],
            )


def test_argument_files_are_split_as_java_does(folder, jdk):
    dice = random.Random(jdk.release)
    pieces = ["a", "b", "n", " ", "\t", "\n", "\r\n", '"', "'", "#", "\\", "@", '""']
    content = "-cp classes Probe " + "".join(dice.choices(pieces, k=3000))
    (folder / f"random{jdk.release}").write_bytes(content.encode())
    output = subprocess.run(
        [jdk.tool("java"), f"@random{jdk.release}"], capture_output=True, cwd=folder
    ).stdout.decode()
    theirs = [
        re.sub(r"\\u(00..)", lambda m: chr(int(m[1], 16)), word) for word in re.findall("^argument=(.*)", output, re.M)
    ]
    assert file_words(content.encode())[3:] == theirs
    assert len(theirs) > 200


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_argument_files_may_have_a_byte_order_mark(folder, encoding):
    (folder / encoding).write_bytes(f"{OPTIONS}-Dname=é".encode(encoding))
    output = rddsa("run", "--no-gui", f"@{encoding}", "Probe", cwd=folder, env=environment(LC_ALL="C.UTF-8")).stdout
    assert {"name=\\u00e9", "single=#", "assertions=true"} <= set(output.splitlines())


def test_the_jdk_comes_from_the_option_the_variable_or_the_path(folder):
    other = JDKS[-1]
    for words, variables in (
        (["--java-home", other.home], {"JAVA_HOME": "/"}),
        ([], {"JAVA_HOME": str(other.home), "PATH": ""}),
        ([], {"JAVA_HOME": "", "PATH": str(other.home / "bin")}),
    ):
        done = rddsa("run", *words, "-XshowSettings:properties", "-version", env=environment(**variables))
        assert f"java.home = {other.home}\n" in done.stderr
