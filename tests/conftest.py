import os
from collections import defaultdict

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


def pytest_addoption(parser):
    parser.addoption("--every-jdk", action="store_true", help="run the costly tests on each JDK, and not in turns")


def _left_to_another_jdk(items):
    """Of the variants of a costly test that differ only in their JDK, all but one. The JDKs take turns."""
    variants = defaultdict(list)
    for item in items:
        if item.get_closest_marker("jdks_in_turns") and not isinstance(item.callspec.params["jdk"], MissingJdk):
            others = repr([value for name, value in item.callspec.params.items() if name != "jdk"])
            variants[item.originalname, others].append(item)
    return [item for turn, same in enumerate(variants.values()) for item in same if item is not same[turn % len(same)]]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("every_jdk"):
        left = _left_to_another_jdk(items)
        config.hook.pytest_deselected(items=left)
        items[:] = [item for item in items if item not in left]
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
