"""A pytest plugin: no test runs beside one that is marked `alone`, on any number of workers."""

import contextlib
import fcntl
from pathlib import Path

import pytest


@contextlib.contextmanager
def turn(folder, alone):
    with (folder / "door").open("w") as door, (folder / "room").open("w") as room:
        fcntl.flock(door, fcntl.LOCK_EX)  # whoever waits for an empty room keeps newcomers out
        fcntl.flock(room, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        fcntl.flock(door, fcntl.LOCK_UN)
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Last and together, so that the other workers do not keep stopping for them."""
    items.sort(key=lambda item: bool(item.get_closest_marker("alone")))


@pytest.hookimpl(wrapper=True, tryfirst=True)  # outside the time-out, which waiting must not use up
def pytest_runtest_protocol(item):
    if not hasattr(item.config, "workerinput"):
        return (yield)
    shared_by_the_workers = Path(item.config.option.basetemp).parent
    with turn(shared_by_the_workers, alone=bool(item.get_closest_marker("alone"))):
        return (yield)
