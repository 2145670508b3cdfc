"""What is analysed is what the JVM has loaded: from modules, sources, fat jars and agents, and from any compiler."""

import subprocess

import pytest

from rddsa._engine.analyser import Analyser
from rddsa._frontend.classfile.reader import read_class
from rddsa._launch.scope import Scope, Vouch
from tests.hosting import hosted, launch_of
from tests.java import JDKS, SERVERS, compile_java, environment, make_jar, wait_until

SHARES = SERVERS / "Shares.java"
DIVISION, ASSERTION = ("division", 15), ("assertion", 7)
OWN_LOADER = "the program's own class loader FatLauncher$"


def judge(jdk, scratch, *words, vouch_for=(), kinds=("division", "assertion")):
    """The open sites and the blind spots once the program waits for input: as they are, then with each vouching."""
    launch = launch_of(*words, jdk=jdk, scratch=scratch)

    def waiting():
        snapshot = program.snapshot()
        return next(t for t in snapshot.threads if t.is_main).frames[0].method.name == "readBytes" and snapshot

    with hosted(launch) as program:
        snapshot = wait_until(waiting)
    results = []
    for vouches in ((), *((Vouch("a test", blind_spot=text),) for text in vouch_for)):
        *_, verdict = Analyser(program.snapshotter.launch, Scope(frozenset(kinds), vouches=vouches)).analyse(snapshot)
        results += [sorted((site.kind, site.line) for site in verdict.open), " ".join(verdict.blind_spots)]
    return results


@pytest.fixture(scope="module")
def jars(tmp_path_factory):
    folder = tmp_path_factory.mktemp("jars")
    compile_java(folder, SHARES, SERVERS / "FatLauncher.java", SERVERS / "Rewriter.java")
    shares, launcher, rewriter = ({f.name: f for f in folder.glob(f"{x}*.class")} for x in ("Shares", "Fat", "Rewr"))
    make_jar(folder / "app.jar", "Main-Class: Shares", shares)
    make_jar(folder / "fat.jar", "Main-Class: FatLauncher", launcher | {"lib/app.jar": folder / "app.jar"})
    may = "Can-Retransform-Classes: true"
    make_jar(folder / "agent.jar", f"Premain-Class: Rewriter\n{may}", rewriter)
    make_jar(folder / "both.jar", f"Main-Class: Shares\nLauncher-Agent-Class: Rewriter\n{may}", rewriter | shares)
    return folder


@pytest.mark.parametrize(("parts", "expected"), [(3, []), (0, [DIVISION])])
def test_a_fat_jar_is_analysed(jars, tmp_path, jdk, parts, expected):
    assert judge(jdk, tmp_path, "-jar", jars / "fat.jar", parts) == [expected, ""]


@pytest.mark.parametrize(
    ("words", "cause", "left"),
    [
        ("-jar {} 3 late", "Nested has yet to define Shares$Late", [ASSERTION]),
        ("-Dmeddling=true -jar {} 3", "Meddling may run its code for any class", []),
    ],
)
def test_what_an_own_loader_may_still_do_is_a_blind_spot(jars, tmp_path, jdk, words, cause, left):
    words = [word.format(jars / "fat.jar") for word in words.split()]
    open_sites, spots, *vouched = judge(jdk, tmp_path, *words, vouch_for=[OWN_LOADER])
    assert OWN_LOADER + cause in spots
    assert open_sites == [ASSERTION, DIVISION]
    assert vouched == [left, ""]


@pytest.mark.parametrize("words", ["-javaagent:{0}/agent.jar=secret -jar {0}/app.jar", "-jar {0}/both.jar"])
def test_a_class_is_analysed_as_an_agent_rewrote_it(jars, tmp_path, jdk, words):
    _, spots, *vouched = judge(jdk, tmp_path, *words.format(jars).split(), 3, vouch_for=["may rewrite classes"])
    assert "may rewrite classes at any time" in spots
    assert "secret" not in spots
    assert vouched == [[DIVISION], ""]


def test_a_source_file_is_analysed(tmp_path, jdk):
    assert judge(jdk, tmp_path, "-ea", SHARES, 3, "late") == [[ASSERTION], ""]


def test_modules_are_analysed_with_their_providers(tmp_path, jdk):
    sources = {
        "app/module-info.java": "module app { exports app; uses app.Main.Codec; }",
        "app/app/Main.java": """package app; public class Main {
            public interface Codec { int width(); }
            public static void main(String[] args) throws Exception {
                System.out.println("READY");
                System.in.read();
                for (Codec codec : java.util.ServiceLoader.load(Codec.class)) System.out.println(8 / codec.width());
            } }""",
        "empty/module-info.java": "module empty { requires app; provides app.Main.Codec with empty.Empty; }",
        "empty/empty/Empty.java": "package empty; public class Empty implements app.Main.Codec {"
        "public int width() { return 0; } }",
    }
    for name, text in sources.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    out = compile_java(
        tmp_path / "out", *(tmp_path / name for name in sources), options=["--module-source-path", tmp_path]
    )
    assert judge(jdk, tmp_path, "-p", out, "-m", "app/app.Main") == [[("division", 6)], ""]
    assert judge(jdk, tmp_path, "-p", out / "app", "-m", "app/app.Main") == [[], ""]


FINALLY = """class Old {
    static int parts, total;
    public static void main(String[] args) throws Exception {
        parts = Integer.parseInt(args[0]);
        try {
            total = args.length;
        } finally {
            System.out.println("READY");
            total += System.in.read();
        }
        System.out.println("share: " + total / parts + " " + total / (total - 50));
        System.out.println(total / (parts - 3));
        System.out.println(total / parts);
    }
}"""


@pytest.mark.parametrize("compiler", ["javac 8", "javac 11", "javac newest", "ecj 17", "ecj 1.3"])
def test_bytecode_of_any_java_compiler(tmp_path, jdk, compiler):
    tool, release = compiler.replace("newest", str(jdk.release)).split()
    if tool == "javac":
        compile_java(tmp_path, FINALLY, jdk=jdk, options=["--release", release, "-Xlint:-options"])
    else:
        (tmp_path / "Old.java").write_text(FINALLY)
        subprocess.run(["ecj", f"-{release}", "-proc:none", tmp_path / "Old.java"], check=True)
    (main,) = (m for m in read_class((tmp_path / "Old.class").read_bytes()).methods.values() if m.is_static)
    assert any(instruction.name == "jsr" for instruction in main.code.instructions) == (release == "1.3")
    assert judge(jdk, tmp_path, "-cp", tmp_path, "Old", 3) == [[("division", 11), ("division", 12)], ""]


KOTLIN = """class Settings(val parts: Int, val spare: Int)
fun main(args: Array<String>) {
    val settings = Settings(args[0].toInt(), 0)
    val share = { total: Int -> total / settings.parts }
    println("READY")
    val total = System.`in`.read()
    when (total) {
        in 0..9 -> println("share: ${share(total)}")
        else -> println(total / settings.spare)
    }
}"""


def test_bytecode_of_kotlin(tmp_path):
    (tmp_path / "split.kt").write_text(KOTLIN)
    kotlinc = ["kotlinc", "-J-XX:TieredStopAtLevel=1", "-nowarn", "-include-runtime", "-d", "split.jar", "split.kt"]
    subprocess.run(kotlinc, cwd=tmp_path, env=environment(), check=True, capture_output=True)
    for jdk in JDKS:
        assert judge(jdk, tmp_path, "-jar", tmp_path / "split.jar", 3, kinds=["division"]) == [[("division", 9)], ""]
