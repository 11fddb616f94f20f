import random

import pytest
from support import scenario

from peeropt.coordinator.control.steering.healing import Moment, Outage
from peeropt.coordinator.control.steering.injection import caveats, plan_change
from peeropt.coordinator.scenario.faults import Injection, describe_fault
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import DishonestFault, LinkFault, Partition

STUBBORN = {"kind": "stubborn", "nodes": ["1", "2"], "value": 5.0, "start": 0}


def amended(faults, kind, *nodes, k=50, outages=None, algorithm="gossip", **settings):
    read = read_scenario(scenario(algorithm, rounds=100, faults=faults))
    change = plan_change(
        read, Injection(kind, list(nodes), settings), Moment(k, 100, outages or {})
    )
    return [describe_fault(fault, read.topology.names) for fault in change.faults], {
        *change.revived,
        *change.woken,
    }


@pytest.mark.parametrize(
    ("asked", "settings", "fault"),
    [
        ("stubborn 3", {"value": 2}, {"nodes": ["3"], "value": 2}),
        ("kill 3 4", {}, {"nodes": ["3", "4"], "announced": True}),
        ("kill 3", {"restart_after": 1}, {"nodes": ["3"], "restart_after": 1}),
        ("restart 3", {}, {"kind": "kill", "nodes": ["3"], "restart_after": 0}),
        ("cut 3", {}, {"nodes": ["3"]}),
        ("cut 3 4", {}, {"edges": [["3", "4"]]}),
        ("partition 3 4", {}, {"groups": [["3", "4"]]}),
        ("drop", {"probability": 0.5, "start": 70}, {"probability": 0.5, "start": 70}),
    ],
)
def test_a_request_becomes_the_scenarios_own_fault(asked, settings, fault):
    kind, *nodes = asked.split()
    assert amended([], kind, *nodes, **settings) == ([{"kind": kind, "start": 50} | fault], set())


@pytest.mark.parametrize(
    ("asked", "settings", "cause"),
    [
        ("kil 3", {}, "did you mean 'kill'"),
        ("kill 9", {}, "there is no node '9'"),
        ("kill", {}, "needs at least one node"),
        ("kill 6", {}, "node 6 is dead"),
        ("kill 0 1 2 3 4 5 7", {"start": 80}, "no node would be left"),
        ("stubborn 3", {}, "stubborn.value is missing"),
        ("stubborn 3", {"value": [1, 2]}, "has 2 coordinates"),
        ("stubborn 3", {"value": 1, "start": 49}, "round 49 has begun"),
        ("stubborn 3", {"value": 1, "start": 100}, "ends after 100 rounds"),
        ("stubborn 3", {"value": 1, "nodes": [4]}, "given twice"),
        ("byzantine 3", {"attack": "os:getcwd"}, "unknown byzantine.attack"),
        ("partition 0 1 2 3 4 5 6 7", {}, "leave some out"),
        ("cut 0 4", {}, "no edge 0 - 4"),
        ("heal 3", {}, "no active fault names that"),
        ("heal", {"start": 60}, "unknown key heal.start"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(asked, settings, cause):
    with pytest.raises(ScenarioError, match=cause):
        amended([{"kind": "kill", "nodes": [6], "start": 10}], *asked.split(), **settings)


def test_a_fault_goes_on_for_the_nodes_that_are_not_healed():
    faults, _ = amended([STUBBORN], "heal", "1")
    assert faults == [STUBBORN | {"stop": 50}, STUBBORN | {"nodes": ["2"], "start": 50}]


def test_one_link_of_a_wider_fault_is_healed():
    cut = {"kind": "cut", "nodes": ["4"], "start": 0}
    rest = {"kind": "cut", "edges": [["3", "4"]], "start": 50}
    assert amended([cut], "heal", edges=[[5, 4]])[0] == [cut | {"stop": 50}, rest]


@pytest.mark.parametrize("kind", ["kill", "restart"])
def test_a_paused_node_is_woken_for_its_kill(kind):
    pause = {"kind": "pause", "nodes": ["1"], "start": 10, "seconds": 60}
    faults, back = amended([pause], kind, "1", outages={1: Outage(0, 4.0)})
    assert faults[0] == pause | {"seconds": 4} and faults[1]["kind"] == "kill" and back == {1}


def test_a_new_misconduct_ends_the_old():
    faults, _ = amended([STUBBORN], "byzantine", "1", "2")
    assert [(it["kind"], it["start"], it.get("stop")) for it in faults] == [
        ("stubborn", 0, 50),
        ("byzantine", 50, None),
    ]


@pytest.mark.parametrize(
    ("fault", "ending"),
    [
        ({"kind": "kill", "announced": True}, {"stop": 50}),
        ({"kind": "kill", "stop": 90}, {"stop": 50}),
        ({"kind": "kill"}, {"restart_after": 1.5}),
        ({"kind": "kill", "restart_after": 60}, {"restart_after": 1.5}),
        ({"kind": "pause", "seconds": 60}, {"seconds": 1.5}),
    ],
)
def test_an_outage_is_recorded_as_long_as_it_was(fault, ending):
    fault = fault | {"nodes": ["1", "2"], "start": 10}
    faults, back = amended([fault], "heal", "2", outages=dict.fromkeys((1, 2), Outage(0, 1.5)))
    assert faults == [fault | {"nodes": ["1"]}, fault | {"nodes": ["2"]} | ending]
    assert back == {2}


def test_a_misconduct_lasts_until_the_next_that_is_planned():
    faults, _ = amended([STUBBORN | {"start": 80}], "byzantine", "1")
    assert (faults[1]["start"], faults[1]["stop"]) == (50, 80)


def test_a_paused_node_that_is_about_to_be_killed_is_restarted_from_that_kill():
    pause = {"kind": "pause", "nodes": ["1"], "start": 48, "seconds": 9}
    kill = {"kind": "kill", "nodes": ["1"], "start": 49, "announced": True}
    found = amended([pause, kill], "restart", "1", outages={1: Outage(0, 1.0)})
    assert found == ([pause, kill | {"stop": 50}], {1})


def test_a_node_that_was_killed_from_outside_is_restarted_without_a_fault():
    assert amended([], "restart", "3", outages={3: Outage(None, 1.0)}) == ([], {3})


def test_a_step_that_has_faded_is_warned_of():
    read = read_scenario(scenario("sign", problem={"cost": "absolute"}))
    change = plan_change(read, Injection("kill", ["3"], {}), Moment(50, 100, {}))
    assert "may be too small" in caveats(read, change)[0]


def effects(faults, k):
    """A drop's draws follow from its place in the list, so that is part of its effect."""
    ring = [(i, (i + 1) % 8) for i in range(8)]
    active = [(number, fault) for number, fault in enumerate(faults) if fault.active(k)]
    conduct = {
        (node, type(it)) for _, it in active if isinstance(it, DishonestFault) for node in it.nodes
    }
    links = [(number, it) for number, it in active if isinstance(it, LinkFault | Partition)]
    return conduct | {(n, edge) for n, it in links for edge in ring if it.covers(*edge)}


@pytest.mark.parametrize("seed", range(20))
def test_no_request_changes_the_past_and_healing_leaves_nothing(seed):
    rng, read = random.Random(seed), read_scenario(scenario(rounds=100))
    settings = {"stubborn": {"value": 1}, "drop": {"probability": 0.5}}
    kinds = ["stubborn", "byzantine", "drop", "cut", "partition", "heal", "heal"]
    requests = [(rng.choice(kinds), rng.sample("01234567", rng.choice([1, 3]))) for _ in range(12)]
    for k, (kind, nodes) in enumerate([*requests, ("cut", ["0"]), ("heal", [])], 1):
        before = list(read.faults)
        asked = Injection(kind, nodes, settings.get(kind, {}))
        try:
            read.faults[:] = plan_change(read, asked, Moment(k, 100, {})).faults
        except ScenarioError as error:
            assert kind == "heal", error
        assert all(effects(read.faults, past) == effects(before, past) for past in range(k))
    assert not effects(read.faults, k)
