"""rddsa.toml, vouching, the audit and the disk cache."""

import json
import subprocess

import pytest

from rddsa._base.errors import InputError
from rddsa._cli.options import parse_options
from rddsa._frontend.classfile.names import MethodRef
from rddsa._frontend.ir.sites import Site
from rddsa._frontend.ir.statements import Kind
from rddsa._report.exceptions import audit_event
from rddsa._report.verdict import Verdict
from tests.java import compile_java, environment, rddsa, running, wait_until

RISKY = """class Risky {
    static native void plugIn();
    static int setting = 1;
    static final int PARTS = Integer.getInteger("parts", 1);
    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int n = System.in.read();
        try { n = 6 / (n - '0'); } catch (ArithmeticException e) { }
        try { "".charAt(n); } catch (RuntimeException e) { }
        n = n / setting;
        if (System.in.read() == 'p') plugIn(); else n = n / PARTS;
    }
}"""
ACCEPT_PLUG_IN = '[[vouch]]\nblind-spot = "Risky.plugIn"\nreason = "it only logs"\n'


@pytest.fixture
def risky(tmp_path):
    return compile_java(tmp_path, RISKY)


def check(folder, *words):
    done = rddsa("check", "--json", *words, "Risky", cwd=folder, env=environment(XDG_CACHE_HOME=str(folder / "cache")))
    return json.loads(done.stdout)


def open_lines(verdict):
    return [site["line"] for site in verdict["open"]]


def test_vouching_is_listed_wherever_it_is_used(risky):
    assert open_lines(check(risky, "--check=division")) == [10, 11]
    settings = f'check = ["division"]\n{ACCEPT_PLUG_IN}'
    (risky / "rddsa.toml").write_text(settings)
    verdict = check(risky)
    assert (open_lines(verdict), verdict["blind_spots"], verdict["vouched"]) == ([11], [], 1)
    unused = '[[vouch]]\nsite = "Risky.java:10"\nkind = "null"\nreason = "unused"\n'
    (risky / "rddsa.toml").write_text(f'{settings}{unused}[[vouch]]\nsite = "Risky.java:11"\nreason = "never 0"\n')
    verdict = check(risky)
    assert verdict["light"] == "green"
    assert [text.partition(":")[0] for text in verdict["assumptions"][-verdict["vouched"] :]] == [
        "Vouched for (it only logs)",
        "Vouched for (never 0)",
    ]
    assert "given 2 things vouched for" in rddsa("check", "Risky", cwd=risky).stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_options_come_from_the_file_and_yield_to_the_command_line(tmp_path, encoding):
    text = '# café\r\ncaught = true\r\nno_gui = true\r\ninclude = ["a"]\r\nexclude = ["b"]\r\nlog = "x.jsonl"\r\n'
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    options, _ = parse_options("run", ["--config", str(tmp_path / "s.toml"), "--include", "c", "Main"])
    assert (options.scope.count_caught, options.gui, options.log) == (True, False, str(tmp_path / "x.jsonl"))
    assert (options.scope.include, options.scope.exclude) == (("c",), ("b",))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"cuaght = true", "unknown key 'cuaght'; did you mean caught"),
        (b'caught = "yes"', "caught must be true or false"),
        (b"max-puase = 1", "did you mean max-pause"),
        (b"max-log = true", "max-log must be a number"),
        (b"max-log = 0", "max-log must be more than 0"),
        ("caught = true".encode("utf-16-le"), "UTF-16 without a byte-order mark"),
        (b"caught = ", "Invalid value"),
        (b"# caf\xe9", "save the file as UTF-8"),
        (b'ignore = ["nul"]', "unknown kind 'nul'"),
        (b"include = [1]", "list of strings"),
        (b'[vouch]\nsite = "A.java:1"', "two brackets"),
        (b'[[vouch]]\nsite = "A.java:1"', "vouch 1 needs a reason"),
        (b'[[vouch]]\nreason = "r"', "either a site or a blind-spot"),
        (b'[[vouch]]\nsite = "A.java:1"\nreason = "r"\ncaught = true', "options go above"),
    ],
)
def test_mistakes_in_the_file_are_named(tmp_path, content, cause):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        parse_options("check", ["--config", str(tmp_path / "s.toml"), "Main"])


def test_the_audit_sees_caught_exceptions(risky, jdk):
    with running(risky, "--audit", "--caught", "-cp", risky, "Risky", jdk=jdk) as run:
        run.verdict("red")
        run.send("0")
        events = wait_until(lambda: len(run.events("audit")) == 2 and run.events("audit"))
    seen = [(event["kind"], event["line"], event["caught"], event["contradicts_green"]) for event in events]
    assert seen == [("division", 8, True, False), ("library", 9, True, False)]


@pytest.mark.parametrize(
    ("time_us", "count_caught", "contradicts"), [(2e6, True, True), (2e6, False, False), (0.5e6, True, None)]
)
def test_the_audit_reports_a_safe_site_that_raised(time_us, count_caught, contradicts):
    site = Site(MethodRef("A", "m", "()V"), 4, Kind.DIVISION, "A.java", 3)
    verdict = Verdict(1.0, 0.0, True, frozenset({site}), 0, {}, ())
    message = {"raised": "Ljava/lang/ArithmeticException;", "class": "LA;", "method": "m", "descriptor": "()V"}
    event = audit_event(message | {"offset": 4, "in_jdk": 0, "caught": 1, "time_us": time_us}, verdict, count_caught)
    assert (event and event["contradicts_green"]) is contradicts


def test_the_cache_never_makes_a_verdict_stale(risky, tmp_path_factory):
    def live(parts):
        folder = tmp_path_factory.mktemp("run")  # The run before may still be ending its log.
        words = "--check=division", f"-Dparts={parts}", "-cp", risky, "Risky"
        with running(folder, *words, XDG_CACHE_HOME=str(risky / "cache")) as run:
            assert run.process.stdout.readline() == "READY\n"
            return open_lines(run.verdict("red"))

    assert [live(4), live(4), live(0)] == [[10], [10], [10, 11]]
    compile_java(risky, RISKY.replace("n / setting", "n / 2"))
    assert live(4) == []
    files = list(risky.glob("cache/rddsa/*.json"))
    assert files
    assert all(file.stat().st_mode & 0o077 == 0 for file in files)
    for file in files:
        file.write_bytes(file.read_bytes().replace(b'"true"', b"null").replace(b"== 0", b""))
    assert live(0) == [11]


def test_a_service_loader_is_followed_to_its_providers(tmp_path):
    main = """public class Host {
        public interface Codec { int width(); }
        public static class Wide implements Codec { public int width() { return 8; } }
        public static class Empty implements Codec { public int width() { return 0; } }
        public static void main(String[] args) {
            for (Codec codec : java.util.ServiceLoader.load(Codec.class)) System.out.println(8 / codec.width());
        }
    }"""
    services = compile_java(tmp_path, main) / "META-INF/services"
    services.mkdir(parents=True)
    for providers, status in (("Host$Wide # the usual", 0), ("Host$Wide\nHost$Empty", 1)):
        (services / "Host$Codec").write_text(providers)
        assert subprocess.run(["java", "Host"], cwd=tmp_path, capture_output=True).returncode == status
        done = rddsa("check", "Host", cwd=tmp_path)
        assert (done.returncode, "blind" in done.stdout) == (status, False), done.stdout
