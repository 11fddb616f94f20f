from collections import deque

from hypothesis import given
from hypothesis import strategies as st

from peeropt.deploy.control_connection import ControlConnection
from peeropt.node.runtime.messages import Ask, NewBrief, Spawn, Stop


@given(st.randoms(use_true_random=True))
def test_the_control_line_delivers_once_and_in_order_over_a_bad_connection(rng):
    one, other, heard = ControlConnection(), ControlConnection(), []
    for now in range(400):
        if now < 30:
            one.post(Spawn(now))
        for sender, receiver in ((one, other), (other, one)):
            for frame in sender.frames(now):
                for _ in range(rng.choice([0, 1, 1, 2])):
                    heard += receiver.take(frame)
    assert heard == [Spawn(i) for i in range(30)] and one.delivered


def test_a_long_message_crosses_a_slow_line_in_pieces_and_a_loss_is_repaired_once_or_twice():
    one, other, wire, heard, written = ControlConnection(), ControlConnection(), deque(), [], 0
    brief = bytes(range(256)) * 20_000
    one.post(NewBrief(brief))
    for tick in range(400):  # a frame in 20 ms, or 1.6 MB/s
        frames = one.frames(tick / 50)
        written += sum(map(len, frames))
        wire += frames
        if wire and (frame := wire.popleft()) and tick != 10:
            assert len(frame) < 40_000
            heard += other.take(frame)
        for answer in other.frames(tick / 50):
            one.take(answer)
    assert heard == [NewBrief(brief)] and written < 2 * len(brief)


def test_large_messages_are_made_one_by_one_and_keep_their_place():
    ours, theirs, made, heard = ControlConnection(), ControlConnection(), [], []
    for number in range(3):
        ours.post_large(lambda it=number: made.append(it) or Ask(it, bytes(3 << 20)))
    ours.post(Stop())
    assert not ours.delivered and not made
    for now in range(10):
        heard += [message for frame in ours.frames(now) for message in theirs.take(frame)]
        assert len(made) <= len(heard) + 1
        for frame in theirs.frames(now):
            ours.take(frame)
    assert heard == [*(Ask(i, bytes(3 << 20)) for i in range(3)), Stop()] and ours.delivered
