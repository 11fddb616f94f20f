"""Runs that are steered by hand."""

import contextlib

from support import ENDLESS, cli, finish, same_bits, scenario, start, wait_for_round, write
from support.browser import address_of

from peeropt.coordinator import load, run
from peeropt.coordinator.viewer import remote


def endless(algorithm="edge-admm", *arguments, **settings):
    return scenario(algorithm, *arguments, **ENDLESS | {"pace": 0.005} | settings)


@contextlib.contextmanager
def live(tables, *flags, **options):
    """The process of a run into "out", with its page's `address`."""
    process = start("run", write(tables), "--live", "--out", "out", "--json", *flags, **options)
    try:
        process.address = address_of(process)
        yield process
    finally:
        if process.poll() is None:
            process.terminate()
            process.communicate()


def inject(kind, *nodes, **settings):
    """Gives the round from which it holds."""
    words = remote.inject("out", kind, list(map(str, nodes)), settings)
    return int(words.partition("from round ")[2].partition(";")[0].replace(",", ""))


def stop_after(process, k):
    wait_for_round("out", k)
    process.terminate()
    return finish(process, 130)


def broken_and_healed(process, **options):
    """On any launcher. The `options` are those of a command on the coordinator's machine."""
    for asked in ("stubborn 1 --set value=9", "kill 3", "drop --set probability=0.2", "heal"):
        said = cli("inject", "out", *asked.split(), **options).stdout
    summary = stop_after(process, int(said.split()[-1].replace(",", "")) + 20)
    assert summary["nodes"]["3"]["restarts"] == 1 and len(load("out").scenario["faults"]) == 3


def is_repeated(launcher="sim"):
    """Whether the recorded scenario gives the bits of the run in "out", as far as that got."""
    first = load("out")
    again = run("out/scenario.toml", overrides={"pace": 0}, launcher=launcher)
    first.trace = first.trace[first.trace["round"] <= first.summary["rounds"]]
    return same_bits(first, again)
