"""The floor: gossip on a ring with pyzmq and nothing else. No trace, no checks, no liveness.

Usage: bare_loop.py VALUES.npy ROUNDS ipc|curve RESULT_FOLDER
"""

import multiprocessing
import sys
import time
from multiprocessing.synchronize import Barrier
from pathlib import Path

import numpy as np
import zmq


def agent(
    me: int, x: np.ndarray, n: int, rounds: int, curve: bool, folder: Path, barrier: Barrier
) -> None:
    context = zmq.Context()
    inbox = context.socket(zmq.PULL)
    if curve:
        inbox.curve_secretkey, inbox.curve_server = SECRET, True
    inbox.bind("tcp://127.0.0.1:0" if curve else f"ipc://{folder}/{me}.socket")
    (folder / f"{me}.address").write_bytes(inbox.last_endpoint)
    barrier.wait()
    outlets = [context.socket(zmq.PUSH) for _ in range(2)]
    for outlet, j in zip(outlets, ((me - 1) % n, (me + 1) % n), strict=True):
        if curve:
            outlet.curve_secretkey, outlet.curve_publickey = SECRET, PUBLIC
            outlet.curve_serverkey = PUBLIC
        outlet.connect((folder / f"{j}.address").read_text())
        outlet.send(b"")
    for _ in outlets:
        inbox.recv()
    barrier.wait()

    # A neighbour may be one round ahead, so one more coordinate carries the round.
    x, copy, early = np.append(x, 0.0), len(x) < 8192, []
    began = time.perf_counter()
    for k in range(rounds):
        x[-1] = k
        for outlet in outlets:
            outlet.send(x.tobytes() if copy else x, 0, copy)
        heard, early = early, []
        while len(heard) < 2:
            theirs = np.frombuffer(inbox.recv(0, copy))
            (heard if theirs[-1] == k else early).append(theirs)
        x = (x + heard[0] + heard[1]) / 3
    np.save(folder / f"{me}.npy", np.append(time.perf_counter() - began, x[:-1]))
    barrier.wait()


PUBLIC, SECRET = zmq.curve_keypair()


def main() -> None:
    values, rounds, curve = np.load(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "curve"
    forks = multiprocessing.get_context("fork")
    shared = (len(values), rounds, curve, Path(sys.argv[4]), forks.Barrier(len(values)))
    agents = [forks.Process(target=agent, args=(i, x, *shared)) for i, x in enumerate(values)]
    for each in agents:
        each.start()
    for each in agents:
        each.join()


if __name__ == "__main__":
    main()
