import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from support import examples

from peeropt.coordinator.results.trace import row_type
from peeropt.coordinator.viewer.sampled_trace import SampledTrace


def rows_of(node, rounds):
    rows = np.zeros(len(rounds), row_type(1))
    rows["node"], rows["round"], rows["wire_bytes"] = node, rounds, 17 * rounds
    rows["x"][:, 0] = 1000 * rounds + node
    return rows


@examples(30)
@example(end=2269, every=36, death=0, pieces=1)  # Rounds 2268 and 2269 share a frame.
@given(st.integers(1, 5000), st.integers(1, 40), st.integers(0, 5000), st.integers(1, 9))
def test_each_frame_has_the_rows_of_its_round_however_they_came(end, every, death, pieces):
    traced = np.union1d(np.arange(0, end, every), [end]).astype(float)
    lives = [traced, traced[traced <= death], traced]
    sampled = SampledTrace(3, 1)
    for piece in range(pieces):
        for node, rounds in enumerate(lives):
            sampled.add(rows_of(node, np.array_split(rounds, pieces)[piece]))
    frames = sampled.frames()
    stride = next(2**n for n in range(5) if 400 * 2**n >= end)
    last_in_frame = {np.ceil(k / stride): k for k in traced}
    assert frames.rounds.tolist() == list(last_in_frame.values())
    assert frames.rounds[[0, -1]].tolist() == [0, end] and len(frames.rounds) <= 401
    for node, rounds in enumerate(lives):
        expected = 1000 * np.minimum(frames.rounds, rounds[-1]) + node
        assert frames.rows["x"][:, node, 0].tolist() == expected.tolist()
    assert set(frames.per_round("wire_bytes")[1:, 0]) == {17}


def test_frames_end_where_they_are_asked_to():
    sampled = SampledTrace(1, 1)
    assert not len(sampled.frames(0).rounds)
    sampled.add(rows_of(0, np.arange(100.0)))
    assert sampled.frames(40).rounds.tolist() == list(range(41))
