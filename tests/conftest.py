import os

import pytest
from hypothesis import settings

from rddsa._engine.budget import spare_the_collector
from rddsa._engine.faults import STRICT
from tests.java import JDKS, RELEASES, SAMPLES, MissingJdk, compile_java

os.environ[STRICT] = "1"
os.environ["QT_QPA_PLATFORM"] = "offscreen"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")
spare_the_collector()


def pytest_report_header():
    return "JDKs: " + ", ".join(str(jdk.release) for jdk in JDKS)


def pytest_collection_modifyitems(items):
    for item in items:
        for value in item.callspec.params.values() if hasattr(item, "callspec") else ():
            if isinstance(value, MissingJdk):
                item.add_marker(pytest.mark.skip(reason=f"JDK {value.release} is not installed"))


@pytest.fixture(params=RELEASES, ids=lambda jdk: f"jdk{jdk.release}")
def jdk(request):
    return request.param


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("samples"), *SAMPLES.glob("*.java"), options=["-g"])


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Shared by the workers of one test run, and by nobody else."""
    folder = tmp_path_factory.getbasetemp()
    os.environ["XDG_CACHE_HOME"] = str((folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "cache")
