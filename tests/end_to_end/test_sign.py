import json

import numpy as np
import pytest
from support import VALUES, same_bits, scenario, slow

from peeropt.coordinator import run
from peeropt.node import seeded_rng

PARAMETERS = {"lambda": 2.0, "step": {"scale": 40, "offset": 20, "power": 1}}
WEIGHTED = [[i, (i + 1) % 8, 0.3 + i / 10] for i in range(8)]


@pytest.mark.parametrize(
    "topology",
    [
        {"edges": WEIGHTED},
        {"edges": WEIGHTED, "activation": "weight"},
        {"kind": "complete", "n": 8, "activation": "one"},
        {"sequence": [WEIGHTED[:5], WEIGHTED[4:]]},
    ],
)
def test_sign_gives_the_iterates_of_tv_subgradient(topology):
    sign, values = (
        scenario({"name": name, **PARAMETERS}, topology, {"cost": "absolute"}, rounds=300)
        for name in ("sign", "tv-subgradient")
    )
    assert same_bits(run(sign), run(values, launcher="sim"))


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
@slow
def test_sign_writes_six_times_fewer_bytes_with_512_coordinates(transport):
    problem = {"generate": {"dimension": 512}}
    sign, values = (
        run(scenario(name, problem=problem, rounds=200), transport=transport)
        for name in ("sign", "tv-subgradient")
    )
    assert same_bits(sign, values)
    assert 6 * sign.summary["bytes_per_round"]["wire"] <= values.summary["bytes_per_round"]["wire"]


@pytest.mark.parametrize(("activation", "noise"), [(None, 0.0), (None, 3.0), ("weight", 3.0)])
def test_weights_noise_and_activation_follow_the_paper(activation, noise):
    x = np.array(VALUES)
    for k in range(60):
        pull = np.zeros(8)
        for number, (a, b, weight) in enumerate(WEIGHTED):
            gain = seeded_rng.uniform(0, "awake", number, k) < weight if activation else weight
            for i, j in ((a, b), (b, a)):
                error = noise * seeded_rng.normal(1, 0, "noise", i, j, k)[0]
                pull[i] += gain * np.sign(x[j] - x[i] + error)
        x = x + 40 / (k + 20) * (2 * pull - (x - VALUES))
    algorithm = {"name": "sign", "noise": noise, **PARAMETERS}
    result = run(scenario(algorithm, {"edges": WEIGHTED, "activation": activation}, rounds=60))
    assert result.estimates[:, 0] == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("launcher", ["local", "sim"])
def test_exchanges_are_counted_as_the_messages_on_a_lone_link(launcher):
    tables = scenario("sign", {"kind": "path", "n": 2}, {"generate": {"dimension": 200}}, rounds=50)
    result = run(tables, launcher=launcher)
    messages = json.loads((result.path / "links.json").read_text())["links"][0]["messages"]
    assert messages > 50 and result.summary["exchanges_per_round"] == pytest.approx(messages / 50)


def test_the_longest_frames_arrive_when_noise_doubles_the_comparisons():
    far_from_the_first_centre = {"generate": {"dimension": 2000, "mean": 100}}
    noisy = {"name": "sign", "noise": 0.1}
    tables = scenario(noisy, {"kind": "ring", "n": 3}, far_from_the_first_centre, rounds=3)
    assert same_bits(run(tables), run(tables, launcher="sim"))
