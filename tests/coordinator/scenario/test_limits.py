from pathlib import Path

import numpy as np
import pytest
from support import scenario, slow

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.scenario import extent
from peeropt.coordinator.scenario.channel import sensor_for
from peeropt.node.algorithms.sign import Sign
from peeropt.node.faults.kinds import Byzantine
from peeropt.topologies.generators import generate


@pytest.mark.parametrize(
    "tables",
    [
        scenario(topology={"kind": "ring", "n": 10**9}),
        scenario(topology={"kind": "complete", "n": 50_000}),
        scenario(topology={"edges": [[0, 10**12]]}),
        scenario(problem={"generate": {"dimension": 10**10}}),
        scenario(topology={"kind": "ring", "n": 1000}, problem={"generate": {"dimension": 10**6}}),
    ],
)
def test_sizes_above_the_limits_are_refused(tables):
    with pytest.raises(ScenarioError, match="above the limit"):
        run(tables)


@slow
def test_a_request_to_the_sensor_is_held_to_the_limit_on_a_message():
    algorithm = {"name": "sign", "channel": "sensor", "lambda": 1, "step": {}}
    tables = scenario(algorithm, {"kind": "star", "n": 18}, {"values": np.zeros((18, 10**6))})
    tables["faults"] = [{"kind": "byzantine", "nodes": [0]}]  # shows 17 states of 8 MB at once
    with pytest.raises(ScenarioError, match="sensor of 137 MB is above the limit of 128 MB"):
        run(tables)


def test_only_a_liars_degree_counts_for_a_request():
    star, algorithm = generate("star", 18), Sign(channel="sensor")
    sensor = sensor_for(
        algorithm, star, [Byzantine(nodes=[1]), Byzantine(nodes=[0], attack="garbage")]
    )
    assert sensor.open_channel(0, 10**6).largest_payload() == 4 + 17 * 4 + 8 * 10**6


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 1000 + "]" * 1000,
        "a = " + "{a = " * 1000 + "1" + "}" * 1000,
        "a." * 20_000 + "a = 1",
        "rounds = 0x" + "f" * 5000,
        "[" + '"a" . ' * 20_000 + "a]",
        "".join(f"k{i}.a.b.c.d.e.f.g.h.i = 1\n" for i in range(25_000)),
    ],
    ids=["lists", "tables", "key", "number", "header", "many keys"],
)
def test_a_file_that_would_swamp_the_parser_is_refused(text):
    Path("s.toml").write_text(text)
    with pytest.raises(ScenarioError, match="above the limit"):
        run("s.toml")


def test_endless_input_is_refused():
    circular = scenario()
    circular["faults"] = [circular]
    for source, overrides in ((circular, {}), ("/dev/zero", {}), (scenario(), {"a." * 99: 1})):
        with pytest.raises(ScenarioError, match="above the limit"):
            run(source, overrides=overrides)


@pytest.mark.parametrize(
    "form", ['"{}"', "'{}'", '"""\n"{}"""', "'''\n'{}'''", '"\\"{}"', '"" # {}']
)
def test_brackets_and_dots_in_texts_and_comments_do_not_count(form):
    text = "deploy.command = " + form.format("[{a." * 50) + "\nx = [1.5, 2.5]\n"
    assert extent.check_toml(text, "it") is None
    with pytest.raises(ScenarioError, match="nested"):
        extent.check_toml(text + "y = " + "[" * 17, "it")
