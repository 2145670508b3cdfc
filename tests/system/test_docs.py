"""The manual's commands run, print what it shows, and use options and links that exist."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from rddsa._cli.options import SUMMARIES
from tests.java import PATIENCE, ROOT, SAMPLES, environment, rddsa

MANUAL = sorted(ROOT.glob("docs/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def blocks(page, language):
    return [text for kind, text in BLOCK.findall(page.read_text()) if kind == language]


@pytest.mark.parametrize("page", [page for page in MANUAL if blocks(page, "sh")], ids=lambda page: page.stem)
def test_commands(page, tmp_path):
    """Those of the README and CONTRIBUTING.md are the ones that `test_install.py` and `.ci/run` carry out."""
    (tmp_path / "sample_programs").symlink_to(SAMPLES)
    env = environment(PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        env.pop(name, None)
    script = ["bash", "-ec", "".join(blocks(page, "sh"))]
    with (
        open(tmp_path / "output", "w") as output,
        subprocess.Popen(script, cwd=tmp_path, env=env, stdout=output, start_new_session=True) as shell,
    ):
        try:
            assert shell.wait(PATIENCE) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    for shown in blocks(page, "text"):
        assert shown in (tmp_path / "output").read_text()


def test_the_python_example(tmp_path):
    (tmp_path / "sample_programs").symlink_to(SAMPLES)
    (example,) = blocks(ROOT / "docs" / "python.md", "python")
    done = subprocess.run(
        [sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr
    assert "WebServer.java 88 division" in done.stdout


def test_every_command_and_option_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    for command in SUMMARIES:
        assert f"rddsa {command}" in (ROOT / "docs" / "commands.md").read_text()
        options = set(re.findall(r"(?<![\w-])--[\w-]+", rddsa(command, "--help").stdout)) - {"--help", "--class-path"}
        assert [option for option in options if option not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
