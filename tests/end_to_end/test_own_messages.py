"""What users' algorithms may send, keep back and draw."""

import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import INPUTS, events, same_bits, scenario

from peeropt.coordinator import run

HEAD = """
import random
import numpy as np
from peeropt.node import Algorithm, Floats, Integers, Needs, Raw, Sparse
"""
RESTART = {"kind": "kill", "nodes": [1], "start": 70, "restart_after": 0}
TRIANGLE = {"kind": "ring", "n": 3}


def own(body, dimension=8, **settings):
    Path("mine.py").write_text(f"{HEAD}\nclass Mine(Algorithm):{body}")
    return scenario("mine.py:Mine", TRIANGLE, {"generate": {"dimension": dimension}}, **settings)


def test_integers_must_be_declared_and_then_take_a_byte_each():
    shutil.copytree(INPUTS / "own-message", ".", dirs_exist_ok=True)
    refused = run("s.toml").summary
    assert refused["status"] == "failed" and "8 int8: send that, or declare" in refused["problem"]
    declaration = '    message = Integers("q", bits=8)\n'
    Path("q.py").write_text(HEAD + Path("q.py").read_text() + declaration)
    assert {(it["messages"], it["payload_bytes"]) for it in run("s.toml").links} == {(10, 80)}


@pytest.mark.parametrize("launcher", ["local", "sim"])
def test_silent_rounds_carry_nothing_and_keep_nobody_waiting(launcher):
    result = run(INPUTS / "skip-round/s.toml", launcher=launcher)
    assert result.summary["status"] == "finished" and not events(result, "suspect")
    assert {(it["messages"], it["payload_bytes"]) for it in result.links} == {(2, 128)}


def test_a_slow_link_does_not_hold_silence_back():
    forever = {"kind": "delay", "seconds": 1e6, "start": 1, "stop": 5}
    result = run(INPUTS / "skip-round/s.toml", overrides={"faults": [forever]})
    assert result.summary["rounds"] == 10


TRIGGERED = """
    needs = Needs(averaging=True)
    message = Sparse("change")

    def start(self, x, now):
        return {"x": x, "told": {j: 0 * x for j in now.neighbours}, "heard": {}}

    def estimate(self, state):
        return state["x"]

    def send(self, state, now):
        changes = {j: state["x"] - told for j, told in state["told"].items()}
        large = {j: np.flatnonzero(abs(it) > 0.8**now.k) for j, it in changes.items()}
        return {j: (places, changes[j][places]) for j, places in large.items() if len(places)}

    def update(self, state, inbox, now):
        told, heard = ({j: state[key].get(j, 0 * state["x"]).copy() for j in now.neighbours}
                       for key in ("told", "heard"))
        for copies, news in ((told, now.sent), (heard, inbox)):
            for j, (places, values) in news.items():
                copies[j][places] += values
        x = state["x"] + sum(now.mixing[j] * (heard[j] - told[j]) for j in told) / 2
        return {"x": x, "told": told, "heard": heard}
"""


def test_an_event_triggered_method_reaches_the_mean_through_a_restart():
    tables = own(TRIGGERED, rounds=100, faults=[RESTART])
    real, simulated = run(tables), run(tables, launcher="sim")
    start = real.trace["x"][real.trace["round"] == 0]
    assert abs(real.estimates - start.mean(axis=0)).max() < 1e-8 and same_bits(real, simulated)
    assert real.summary["bytes_per_round"]["payload"] < 6 * 64 / 2
    assert all(link["messages"] < 100 for link in simulated.links)


@pytest.mark.parametrize(
    ("sent", "told"),
    [('{"x": x}', "'x' is not among"), ("None", "no node ever sent anything")],
)
def test_a_slip_does_not_pass_for_silence(sent, told):
    body = f"\n    def send(self, x, now): return {sent}\n    def update(self, x, *_): return x"
    summary = run(own(body, rounds=3), launcher="sim").summary
    assert told in (summary["problem"] or summary["reason"])


@pytest.mark.parametrize(
    ("message", "sent"), [('Integers("q")', "x.astype(int)"), ("Raw(most=5)", "b'abc'")]
)
def test_garbage_is_no_kind_of_message(message, sent):
    body = f"""
    message = {message}
    def send(self, x, now): return {sent}
    def update(self, x, inbox, now): return x
    """
    babbler = {"kind": "byzantine", "nodes": [0], "attack": "garbage"}
    summary = run(own(body, rounds=20, faults=[babbler]), launcher="sim").summary
    assert [node["rejected"] for node in summary["nodes"].values()] == [0, 20, 20]


@pytest.mark.parametrize(
    ("dimension", "launch"),
    [(1, {}), (1, {"transport": "tcp"}), (100_000, {}), (100_000, {"launcher": "sim"})],
)
def test_an_inbox_is_read_only_everywhere(dimension, launch):
    size = {"problem.generate.dimension": dimension}
    summary = run(INPUTS / "inbox-in-place/s.toml", overrides=size, **launch).summary
    assert summary["status"] == "failed" and "copy a message before" in summary["problem"]


def test_forked_agents_draw_different_numbers():
    path = INPUTS / "fork-same-random/s.toml"
    real = run(path)
    assert len(set(real.estimates[:, 0])) == 3 and same_bits(real, run(path, launcher="sim"))
    assert not same_bits(real, run(path, overrides={"seed": 2}, launcher="sim"))


DRAWS = """
    def start(self, x, now):
        return np.array([now.rng.random(), 0.5, 0.25, np.random.randn(), random.gauss()])

    def send(self, x, now):
        return np.full(5, now.rng.random() + np.random.randn() + random.gauss())

    def update(self, x, inbox, now):
        heard = sum(inbox.values())[0]
        return np.array([*now.rng.random(2), heard, np.random.randn(), random.gauss()])
"""


def test_every_source_of_chance_repeats_on_any_launcher_and_after_a_restart():
    tables = own(DRAWS, 5, rounds=100, faults=[RESTART])
    np.random.seed(1)
    np.random.randn()  # which leaves another in hand
    before = str(np.random.get_state()), random.getstate()
    simulated = run(tables, launcher="sim")
    assert before == (str(np.random.get_state()), random.getstate())
    assert same_bits(run(tables), simulated)
    drawn = simulated.trace["x"][:, [0, 3, 4]]
    assert len(np.unique(drawn)) == drawn.size
    assert abs(simulated.trace["x"][3:, :2].mean() - 0.5) < 0.05
