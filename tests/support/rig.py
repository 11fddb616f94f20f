"""Real agent processes whose links run through the test, which can read and disturb them."""

import socket
import subprocess
import sys
import tempfile

import numpy as np
import zmq

from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.results.trace import row_type
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node import packing
from peeropt.node.links.sockets import SocketConfig
from peeropt.node.runtime import messages as msg
from peeropt.node.runtime.message_stream import MessageStream

AGENT = (
    "import socket, sys; from peeropt.node import catalogue; "
    "from peeropt.node.runtime import process; "
    "process.main(socket.socket(fileno=int(sys.argv[1])))"
)


class Rig:
    def __init__(self, tables, keys=None):
        self.briefs = make_briefs(read_scenario(tables))
        self.context = zmq.Context()
        self.context.linger = 0
        self.said = [[] for _ in self.briefs]
        self.streams, self.processes = [], []
        self.home = tempfile.TemporaryDirectory()
        for brief in self.briefs:
            self._spawn(brief, keys)
        self.pump_until(msg.Ready)
        self.addresses = [self.last(node, msg.Ready).endpoint for node in range(len(self.briefs))]

    def _spawn(self, brief, keys):
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-c", AGENT, str(theirs.fileno())]
            self.processes.append(subprocess.Popen(command, pass_fds=[theirs.fileno()]))
        wiring = SocketConfig(
            endpoint="tcp://127.0.0.1:0",
            keys=keys and keys[brief.node],
            neighbour_keys={j: keys[j].public for j in brief.neighbours} if keys else {},
        )
        self.streams.append(MessageStream(ours))
        checkpoint = f"{self.home.name}/{brief.node}"
        start = msg.Start(packing.pack(brief), packing.pack(wiring), checkpoint, [], None)
        self.streams[-1].post(start)

    def go(self, addresses):
        for brief, stream in zip(self.briefs, self.streams, strict=True):
            stream.post(msg.Locate({j: addresses[j] for j in brief.peers}))
            stream.post(msg.Begin(0.0))

    def run_tapped(self, tap):
        """`tap(receiver, frame)` gives the frames to deliver in that one's place."""
        relays = {}
        for node, address in enumerate(self.addresses):
            inlet, outlet = self.context.socket(zmq.PULL), self.context.socket(zmq.PUSH)
            inlet.bind("tcp://127.0.0.1:0")
            outlet.connect(address)
            relays[inlet] = node, outlet

        def relay():
            while ready := zmq.select(list(relays), [], [], 0.005)[0]:
                for inlet in ready:
                    node, outlet = relays[inlet]
                    for frame in tap(node, inlet.recv()):
                        outlet.send(frame)

        self.go([inlet.last_endpoint.decode() for inlet in relays])
        self.pump_until(msg.Done, relay)

    def pump_until(self, kind, meanwhile=None):
        while not all(self.last(node, kind) is not None for node in range(len(self.briefs))):
            self.pump(0 if meanwhile else 0.01)
            if meanwhile:
                meanwhile()

    def pump(self, seconds=0.01):
        for said, stream in zip(self.said, self.streams, strict=True):
            stream.write()
            said += stream.read(seconds)
            assert not any(isinstance(message, msg.Failed) for message in said), said[-1]

    def last(self, node, kind):
        return next((m for m in reversed(self.said[node]) if isinstance(m, kind)), None)

    def estimates(self):
        kind = row_type(self.briefs[0].dimension)
        traces = [b"".join(m.rows for m in said if isinstance(m, msg.Trace)) for said in self.said]
        return np.array([np.frombuffer(trace, kind)["x"][-1] for trace in traces])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process, stream in zip(self.processes, self.streams, strict=True):
            process.kill()
            process.wait()
            stream.close()
        self.context.destroy()
        self.home.cleanup()
