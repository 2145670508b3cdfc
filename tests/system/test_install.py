"""The package works outside the checkout."""

import shutil
import site
import subprocess
import sys
import venv

import pytest

from tests.java import ROOT, environment


def copy_of_the_project(folder):
    unwanted = shutil.ignore_patterns(".*", "build", "dist", "tests", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, folder, ignore=unwanted)


def as_wheel(source):
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", source]
    subprocess.run(command, check=True, capture_output=True, cwd=source.parent)
    return next(source.glob("dist/*.whl"))


def as_git_url(source):
    for words in (["init", "-q"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "All"]):
        subprocess.run(["git", *words], cwd=source, check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_the_demo_runs_from_an_installed_package(tmp_path, package):
    venv.create(tmp_path / "env")
    (own_packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    # The dependencies are borrowed. A plain path does not bring in the checkout's editable install.
    (own_packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    source = copy_of_the_project(tmp_path / "source")
    install = [tmp_path / "env/bin/python", "-m", "pip", "install", "--no-deps", "--no-build-isolation", "-I"]
    subprocess.run([*install, package(source)], check=True, capture_output=True, cwd=tmp_path)
    shutil.rmtree(source)

    command, env = [tmp_path / "env/bin/rddsa", "demo", "--no-gui"], environment(XDG_CACHE_HOME=str(tmp_path))
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=env)
    assert (done.returncode, done.stderr) == (0, "")
    before, after = done.stdout.split("safeMode=true")
    assert "!safeMode && request.n == 0 (witnessed)\nred: " in before
    assert "green: " in after
    assert {path.name for path in own_packages.glob("*/") if "." not in path.name} == {
        "rddsa",
        "rddsa_agent",
        "rddsa_gui",
    }
