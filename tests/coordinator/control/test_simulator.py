from support import same_bits, scenario

from peeropt.coordinator import run


def test_the_parameters_that_a_run_chose_give_the_same_run():
    first = run(scenario("sign", rounds=50), launcher="sim")
    assert first.summary["derived"] == ["lambda", "step"]
    assert same_bits(first, run(scenario(first.summary["algorithm"], rounds=50), launcher="sim"))


def test_the_simulator_reports_null_for_what_it_cannot_measure():
    summary = run(scenario(rounds=5), launcher="sim").summary
    assert summary["bytes_per_round"] == {"payload": 128, "wire": None, "control": None}
    assert summary["seconds_per_round"] is summary["nodes"]["0"]["pid"] is None
