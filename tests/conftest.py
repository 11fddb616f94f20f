import logging
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_info

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=20)
settings.load_profile("seeded")


END_TO_END = Path(__file__).with_name("end_to_end")
_forbidden = False


def _refuse_processes(event, _):
    if _forbidden and event in ("subprocess.Popen", "os.fork", "os.posix_spawn", "os.system"):
        pytest.fail("a test that starts a process belongs in tests/end_to_end")


threadpool_info()  # old versions ask ldconfig for libc, the first time
sys.addaudithook(_refuse_processes)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch, request):
    """Each test runs in a folder of its own, and only those in end_to_end start processes."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(globals(), "_forbidden", END_TO_END not in request.path.parents)


@pytest.fixture(autouse=True)
def own_logger():
    """A command that is run in this process sets the logger up for itself."""
    yield
    log = logging.getLogger("peeropt")
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)


def pytest_addoption(parser):
    parser.addoption("--soak", action="store_true", help="run the soak tests, and no others")


def pytest_collection_modifyitems(config, items):
    def wanted(item):
        return bool(item.get_closest_marker("soak")) == config.getoption("soak")

    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)


def pytest_runtest_setup(item):
    has_time = os.getenv("CI") or os.getenv("PEEROPT_SLOW") or item.config.getoption("soak")
    if item.get_closest_marker("slow") and not has_time:
        pytest.skip("slow: runs in CI, or with PEEROPT_SLOW=1")
