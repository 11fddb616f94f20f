import http.client
import json
import socket
import threading

import psutil
import pytest
from support import scenario, wait_until
from waitress.trigger import trigger

from peeropt.coordinator import run
from peeropt.coordinator.viewer.run_view import LiveHooks, RunView
from peeropt.coordinator.viewer.server import serving

KILL = json.dumps({"run": 0, "kind": "kill", "nodes": ["3"]})


@pytest.fixture
def served():
    asked = []
    result = run(scenario(rounds=5), launcher="sim")
    view = RunView(
        "run", result.path, LiveHooks(lambda k, nodes: None, lambda it: asked.append(it) or "")
    )
    with serving([view], drain=False) as address:
        yield address, asked


def request(address, path, body=None, **headers):
    line = http.client.HTTPConnection("127.0.0.1", address.port)
    line.request("POST" if body else "GET", path.replace("TOKEN", address.token), body, headers)
    with line.getresponse() as response:
        answer = response.status, response.read()
    line.close()
    return answer


def test_it_listens_on_loopback_alone(served):
    address, _ = served
    ours = [it for it in psutil.Process().net_connections() if it.laddr.port == address.port]
    assert [it.laddr.ip for it in ours] == ["127.0.0.1"]


@pytest.mark.parametrize(
    ("prefix", "headers"),
    [
        ("", {}),
        ("/", {}),
        ("/wrong", {}),
        ("/TOKENx", {}),
        ("/%C3%A9", {}),
        ("/TOKEN", {"Origin": "http://example.org"}),
        ("/TOKEN", {"Origin": "null"}),
        ("/TOKEN", {"Origin": "http://127.0.0.1:1"}),
        ("/TOKEN", {"Host": "example.org"}),
        ("/TOKEN", {"Host": "example.org", "Origin": "http://example.org"}),
    ],
)
def test_a_stranger_can_neither_see_nor_change_anything(served, prefix, headers):
    address, asked = served
    assert request(address, f"{prefix}/inject", KILL, **headers)[0] == 403
    assert request(address, f"{prefix}/state", **headers)[0] == 403
    assert not asked


def test_the_page_itself_is_obeyed(served):
    address, asked = served
    origin = f"http://127.0.0.1:{address.port}"
    assert request(address, "/TOKEN/inject", KILL, Origin=origin)[0] == 200
    assert asked == [("kill", ["3"], {})]


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("inject", "{", 400),
        ("inject", '{"run": 0, "kind": "kill", "nodes": [[3]]}', 400),
        ("inject", '{"run": 1, "kind": "kill"}', 404),
        ("inject", None, 405),
        ("state?round=nan", None, 400),
        ("..%2Froutes.py", None, 404),
    ],
)
def test_a_malformed_request_is_refused(served, path, body, status):
    address, asked = served
    assert request(address, f"/TOKEN/{path}", body)[0] == status and not asked


def test_clients_that_stall_keep_nobody_else_waiting(served):
    address, _ = served
    whole = f"GET /{address.token}/chart.js HTTP/1.1\r\nHost: 127.0.0.1:{address.port}\r\n\r\n"
    stalled = [socket.create_connection(("127.0.0.1", address.port)) for _ in range(24)]
    for number, each in enumerate(stalled):
        each.sendall(whole[: None if number % 2 else 20].encode())
    status, body = request(address, "/TOKEN/state")
    for each in stalled:
        each.close()
    assert status == 200 and json.loads(body)["overview"]["title"] == "gossip on 8 nodes"


def test_it_stops_cleanly_if_its_thread_wakes_before_the_trigger_is_written(monkeypatch):
    write, caller = trigger._physical_pull, threading.current_thread()

    def late_write(self):
        if threading.current_thread() is caller:
            write(self)  # as a request that has just ended does
            wait_until(lambda: not self.thunks, "the server's thread to close its sockets")
        write(self)

    monkeypatch.setattr(trigger, "_physical_pull", late_write)
    with serving([], drain=False) as address:
        pass
    assert all(it.laddr.port != address.port for it in psutil.Process().net_connections())
