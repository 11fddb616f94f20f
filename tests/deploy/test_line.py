from hypothesis import given
from hypothesis import strategies as st

from peeropt.deploy.line import Line


@given(st.randoms(use_true_random=True))
def test_the_control_line_delivers_once_and_in_order_over_a_bad_connection(rng):
    one, other, heard = Line(), Line(), []
    for now in range(400):
        if now < 30:
            one.post("count", now)
        for sender, receiver in ((one, other), (other, one)):
            for frame in sender.frames(now):
                for _ in range(rng.choice([0, 1, 1, 2])):
                    heard += receiver.take(frame)
    assert heard == [["count", i] for i in range(30)] and one.delivered
