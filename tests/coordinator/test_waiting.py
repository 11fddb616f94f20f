import threading

from support import wait_until

from peeropt.coordinator import waiting


def test_a_step_that_lasts_is_named_until_it_ends(caplog, monkeypatch):
    caplog.set_level("INFO", "peeropt")
    monkeypatch.setattr(waiting, "_FIRST_SECONDS", 0.01)
    threads = threading.active_count()
    with waiting.step("reading t.csv"):
        wait_until(lambda: caplog.text.count("reading t.csv ... ") >= 2, "two lines of progress")
    assert threading.active_count() == threads


def test_a_quick_step_is_silent(caplog, monkeypatch):
    caplog.set_level("INFO", "peeropt")
    monkeypatch.setattr(waiting, "_FIRST_SECONDS", 3600)
    with waiting.step("reading t.csv"):
        pass
    assert not caplog.text
