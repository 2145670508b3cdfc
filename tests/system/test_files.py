"""The verdict is about the bytes that the JVM runs, wherever it finds them and whatever happens to the files."""

import os
import shutil
import subprocess
import warnings
import zipfile

import pytest

from rddsa._base.errors import InputError
from rddsa._engine.analyser import Analyser
from rddsa._frontend.classfile.manifest import peek_manifest
from rddsa._frontend.classfile.sources import Jar
from rddsa._launch.saved import load_snapshot, save_snapshot
from rddsa._launch.scope import Scope
from rddsa._runtime.snapshot_loop import Snapshotter
from tests.hosting import hosted, launch_of
from tests.java import JDKS, compile_java, make_jar, running, wait_until

KIOSK = """public class Kiosk {
    public static void main(String[] args) throws Exception {
        Early.share(1);
        System.out.println("READY");
        int people = System.in.read() - '0';
        System.out.println(Early.share(people) + Late.share(System.in.read() - '0'));
    }
}"""
SHARES = {"risky": "12 / people", "careful": "people == 0 ? 0 : 12 / people"}
CHANGED = "has changed since the program started"


@pytest.fixture(scope="module")
def editions(tmp_path_factory):
    """`Early` is loaded before the snapshot, and `Late` after it. Only the risky edition can divide by zero."""
    root = tmp_path_factory.mktemp("editions")
    for edition, share in SHARES.items():
        (root / edition).mkdir()
        parts = (f"class {name} {{ static int share(int people) {{ return {share}; }} }}" for name in ("Early", "Late"))
        make_jar(root / f"{edition}.jar", "Main-Class: Kiosk", compile_java(root / edition, KIOSK, *parts))
    return root


@pytest.fixture
def here(editions, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(editions, tmp_path / "here"))
    return tmp_path / "here"


def started(*words, jdk=JDKS[0]):
    return hosted(launch_of(*words, jdk=jdk))


def judge(snapshotter):
    """The classes with an open division, and the blind spots."""
    snapshot = wait_until(snapshotter.snapshot)
    *_, verdict = Analyser(snapshotter.launch, Scope(frozenset({"division"}))).analyse(snapshot)
    return sorted(site.method.owner for site in verdict.open), " ".join(verdict.blind_spots)


def new_analyst(program):
    launch = program.baseline.launch(program.snapshotter.launch.jdk, None)
    return Snapshotter(program.client, launch, program.spool, program.baseline)


def fails(program):
    program.process.communicate(b"00")
    return program.process.returncode == 1


# ---- which bytes the JVM chooses


def write_jar(path, manifest, *entries):
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(path, "w") as jar:  # Some have a name twice.
        jar.writestr("META-INF/MANIFEST.MF", f"Manifest-Version: 1.0\n{manifest}")
        for name, file in entries:
            jar.write(file, name)


@pytest.fixture(scope="module")
def layouts(editions, tmp_path_factory):
    root = shutil.copytree(editions, tmp_path_factory.mktemp("layouts") / "root")
    risky, careful = root / "risky/Early.class", root / "careful/Early.class"
    rest = [(name, root / "careful" / name) for name in ("Kiosk.class", "Late.class")]
    versioned = [*rest, ("Early.class", risky), ("META-INF/versions/11/Early.class", careful)]
    write_jar(root / "multi.jar", "Multi-Release: true\n", *versioned)
    write_jar(root / "padded.jar", "Multi-Release: true \n", *versioned)
    write_jar(root / "unended.jar", "Multi-Release: true", *versioned)
    write_jar(root / "twice.jar", "", *rest, ("Early.class", careful), ("Early.class", risky))
    for name, links in {
        "slashless": "careful risky.jar",
        "slashed": "careful.jar/ risky/",
        "fragment": "risky.jar#part careful.jar",
        "dots": "gone/../risky.jar careful.jar",
        "linking": "inner/alias.jar",
    }.items():
        write_jar(root / f"{name}.jar", f"Class-Path: {links}\n")
    (root / "inner").mkdir()
    write_jar(root / "relay.jar", "Class-Path: careful.jar\n")
    (root / "inner/alias.jar").symlink_to("../relay.jar")
    shutil.copy(root / "risky.jar", root / "inner/careful.jar")
    (root / "off").write_text("-Djdk.util.jar.enableMultiRelease=false")
    return root


OFF, ON = "-Djdk.util.jar.enableMultiRelease=false", "-Djdk.util.jar.enableMultiRelease=true"
CHOICES = [
    ("-cp multi.jar", {}, "careful"),
    (f"{OFF} -cp multi.jar", {}, "risky"),
    ("@off -cp multi.jar", {}, "risky"),
    ("-cp multi.jar", {"JDK_JAVA_OPTIONS": "-Djdk.util.jar.version=10"}, "risky"),
    (f"{ON} -cp multi.jar", {"JAVA_TOOL_OPTIONS": OFF}, "careful"),
    (f"{ON} -cp multi.jar", {"_JAVA_OPTIONS": OFF}, "risky"),
    ("-Djdk.util.jar.version=11 -Djdk.util.jar.enableMultiRelease=False -cp multi.jar", {}, "careful"),
    *((f"-cp {name}.jar", {}, "risky") for name in ("padded", "unended", "twice")),
    *((f"-cp {name}.jar", {}, "risky") for name in ("slashless", "slashed", "fragment", "dots", "linking")),
]


@pytest.mark.parametrize(("words", "variables", "edition"), CHOICES)
def test_the_class_path_gives_the_class_that_java_runs(layouts, monkeypatch, jdk, words, variables, edition):
    monkeypatch.chdir(layouts)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    done = subprocess.run([jdk.tool("java"), *words.split(), "Kiosk"], input=b"0", capture_output=True)
    assert (done.returncode, b"at Early.share" in done.stderr) == ((1, True) if edition == "risky" else (0, False))
    found, _ = launch_of(*words.split(), "Kiosk", jdk=jdk).files.find("Early")
    assert found == (layouts / edition / "Early.class").read_bytes()


def test_a_saved_snapshot_keeps_the_switches(layouts, tmp_path):
    with started(OFF, "-cp", layouts / "multi.jar", "Kiosk") as program:
        assert judge(program.snapshotter) == (["Early"], "")
        save_snapshot(str(tmp_path / "saved"), program.snapshot(), program.snapshotter.launch)
    launch = load_snapshot(str(tmp_path / "saved")).launch_like(launch_of("-cp", layouts / "multi.jar", "Kiosk"))
    assert launch.files.find("Early")[0] == (layouts / "risky/Early.class").read_bytes()


def test_the_quick_look_at_a_manifest_agrees_with_the_jars_list(editions, tmp_path):
    (tmp_path / "more").write_text("Class-Path: " + " ".join(f"lib/{n}.jar" for n in range(30)) + "\n")
    for options in (["-c"], ["-c", "-0"]):
        jar = [JDKS[0].tool("jar"), *options, "-f", tmp_path / "a.jar", "-m", tmp_path / "more"]
        subprocess.run([*jar, "-C", editions / "risky", "."], check=True)
        links = peek_manifest(tmp_path / "a.jar").links(tmp_path / "a.jar")
        assert len(links) == 30
        assert links == Jar(tmp_path / "a.jar", 17).manifest.links(tmp_path / "a.jar")
    assert peek_manifest(editions / "risky/Kiosk.class") is None


def blind_spots(*words, jdk=JDKS[0]):
    launch = launch_of(*words, "Kiosk", jdk=jdk)
    return " ".join(launch.blind_spots(launch.open_classes()))


@pytest.mark.parametrize(
    "option", ["--patch-module=java.sql=risky", "-Xbootclasspath/a:risky", "-Djava.system.class.loader=Own"]
)
def test_an_option_that_brings_other_code_is_a_blind_spot(here, monkeypatch, option):
    monkeypatch.setenv("_JAVA_OPTIONS", option)
    assert "may change which code runs" in blind_spots("-cp", "careful")


def test_a_jar_index_is_a_blind_spot_where_the_jvm_follows_it(here, jdk):
    (here / "index").write_text("JarIndex-Version: 1.0\n\nfront.jar\nKiosk.class\n\nrisky.jar\nEarly.class\n\n")
    write_jar("front.jar", "", ("Kiosk.class", "careful/Kiosk.class"), ("META-INF/INDEX.LIST", "index"))
    done = subprocess.run([jdk.tool("java"), "-cp", "front.jar:careful", "Kiosk"], input=b"0", capture_output=True)
    assert ("INDEX.LIST" in blind_spots("-cp", "front.jar:careful", jdk=jdk)) == bool(done.returncode)


def test_a_class_archive_that_is_older_than_its_jar_is_a_blind_spot(here):
    size = max(map(os.path.getsize, ("risky.jar", "careful.jar")))
    for edition in SHARES:  # The JVM compares only sizes and dates.
        with zipfile.ZipFile(f"{edition}.jar", "a") as jar:
            jar.comment = bytes(size - os.path.getsize(f"{edition}.jar"))
        os.utime(f"{edition}.jar", (1e9, 1e9))
    java, words = JDKS[0].tool("java"), ("-XX:SharedArchiveFile=app.jsa", "-cp", "risky.jar")
    subprocess.run([java, "-XX:ArchiveClassesAtExit=app.jsa", *words[1:], "Kiosk"], input=b"11", check=True)
    assert blind_spots(*words) == ""
    shutil.copy2("careful.jar", "risky.jar")
    assert subprocess.run([java, *words, "Kiosk"], input=b"0", capture_output=True).returncode == 1
    assert "the class archive app.jsa may hold other classes" in blind_spots(*words)


def test_a_class_that_a_left_out_module_also_has_is_not_taken_for_the_jdks(here):
    (here / "careful/org/w3c/dom").mkdir(parents=True)
    (here / "careful/org/w3c/dom/Node.class").write_bytes(b"")
    assert launch_of("-cp", "careful", "Kiosk").open_classes().get("org/w3c/dom/Node").is_jdk
    with pytest.raises(InputError, match="is the JDK's or the application's"):
        launch_of("--limit-modules=java.base", "-cp", "careful", "Kiosk").open_classes().get("org/w3c/dom/Node")


# ---- files that change


def test_a_loaded_class_is_judged_as_loaded_and_the_next_as_its_file_is_now(here, jdk):
    with started("-cp", "risky", "Kiosk", jdk=jdk) as program:
        assert judge(program.snapshotter) == (["Early", "Late"], "")
        shutil.copy("careful/Late.class", "risky")
        os.replace("careful/Early.class", "risky/Early.class")
        assert judge(program.snapshotter) == (["Early"], "")
        os.remove("risky/Early.class")
        assert judge(new_analyst(program)) == (["Early"], "")
        assert fails(program)


def test_a_proof_falls_when_an_earlier_folder_gets_the_class(here):
    os.mkdir("patches")
    with started("-cp", "patches:careful", "Kiosk") as program:
        assert judge(program.snapshotter) == ([], "")
        before = program.snapshotter.launch
        (here / "patches/server.log").write_text("no class")
        program.snapshot()
        assert program.snapshotter.launch is before
        shutil.copy("risky/Late.class", "patches")
        assert judge(program.snapshotter) == (["Late"], "")
        assert fails(program)


def test_one_view_of_a_folder_never_gives_two_versions(here):
    files = launch_of("-cp", "risky", "Kiosk").files
    assert files.fingerprint()
    os.replace("careful/Late.class", "risky/Late.class")
    with pytest.raises(InputError, match="has changed during the analysis"):
        files.find("Late")
    assert (files.has_changed(), files.fingerprint()) == (True, None)


@pytest.mark.parametrize(
    "change", [os.replace, shutil.copy2, lambda _, old: os.remove(old)], ids=["moved", "overwritten", "deleted"]
)
@pytest.mark.parametrize("is_linked", [False, True])
def test_a_jar_that_changes_is_a_blind_spot(here, change, is_linked):
    make_jar(here / "front.jar", "Class-Path: risky.jar careful/", {})
    with started("-cp", "front.jar" if is_linked else "risky.jar:careful", "Kiosk") as program:
        change("careful.jar", "risky.jar")
        for snapshotter in (program.snapshotter, new_analyst(program)):
            opened, spots = judge(snapshotter)
            assert "Early" in opened
            assert "risky.jar" in spots


def test_links_and_wildcards_are_resolved_at_the_start(here):
    os.mkdir("lib")
    os.symlink("risky.jar", "current.jar")
    with started("-cp", "lib/*:current.jar", "Kiosk") as program:
        os.remove("current.jar")
        os.symlink("careful.jar", "current.jar")
        shutil.copy("careful.jar", "lib")
        assert judge(new_analyst(program)) == (["Early", "Late"], "")
        assert fails(program)


def test_bytes_that_the_program_defines_itself_come_before_the_file(here):
    source = """class Swap {
        public static void main(String[] args) throws Exception {
            byte[] other = java.nio.file.Files.readAllBytes(java.nio.file.Path.of("risky/Early.class"));
            java.lang.invoke.MethodHandles.lookup().defineClass(other);
            Kiosk.main(args);
        }
    }"""
    with started("-cp", compile_java(here / "careful", source, options=["-cp", "careful"]), "Swap") as program:
        assert judge(program.snapshotter) == (["Early"], "")
        assert fails(program)


def test_a_source_file_that_is_edited_is_a_blind_spot(here, tmp_path):
    parts = "".join(f"class {name} {{ static int share(int people) {{ return 1; }} }}" for name in ("Early", "Late"))
    (source := here / "Kiosk.java").write_text(KIOSK + parts)
    (tmp_path / "scratch").mkdir()
    with hosted(launch_of(source, jdk=JDKS[-1], scratch=tmp_path / "scratch")) as program:
        assert judge(program.snapshotter) == ([], "")
        source.write_text(KIOSK)
        assert f"Kiosk.java {CHANGED}" in judge(program.snapshotter)[1]


def test_a_release_that_is_swapped_in_as_the_program_starts_gives_no_green(here, jdk):
    for name, edition in (("release", "risky"), ("next", "careful")):
        os.mkdir(name)
        shutil.copy(f"{edition}.jar", f"{name}/app.jar")
    with running(here, "-jar", "release/app.jar", jdk=jdk) as run:
        assert run.process.stdout.readline() == "READY\n"
        os.rename("release", "previous")
        os.rename("next", "release")
        wait_until(lambda: [v for v in run.events("verdict") if CHANGED in " ".join(v["blind_spots"])])
        assert run.finish("0")[0] == 1
    assert {verdict["light"] for verdict in run.events("verdict")} == {"red"}
