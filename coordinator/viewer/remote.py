"""How `peeropt inject` finds a live run by its directory, and sends it a fault."""

import contextlib
import http.client
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from peeropt.coordinator.results import rundir
from peeropt.node.errors import ScenarioError

LOOPBACK = "127.0.0.1"
_FILE = "live.json"


class Address(NamedTuple):
    port: int
    token: str

    def __str__(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/{self.token}/"


@contextlib.contextmanager
def advertised(path: Path, address: Address, run: int) -> Iterator[None]:
    """Keep the page's address, and the run's index on the page, in a private file of the run."""
    draft = path / f"{_FILE}.draft"
    try:
        with open(draft, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            json.dump(address._asdict() | {"run": run}, file)
        draft.replace(path / _FILE)
    except OSError as error:
        raise ScenarioError(f"cannot write in {path}: {error.strerror}; change --out") from None
    try:
        yield
    finally:
        (path / _FILE).unlink(missing_ok=True)


def inject(directory: str, kind: str, nodes: Sequence[str], settings: dict[str, Any]) -> str:
    """Send a fault to a live run and return its confirmation, or raise `ScenarioError`."""
    address, run = _find(Path(directory))
    order = json.dumps(
        {"run": run, "kind": kind, "nodes": nodes, "settings": settings}, default=str
    )
    try:
        with contextlib.closing(http.client.HTTPConnection(LOOPBACK, address.port)) as line:
            line.request("POST", f"/{address.token}/inject", order)
            answer = json.load(line.getresponse())
    except (OSError, ValueError, http.client.HTTPException):
        raise ScenarioError(
            f"the run in {directory} does not answer: it has ended, or its coordinator is on "
            "another machine"
        ) from None
    if "done" not in answer:
        raise ScenarioError(answer["error"])
    return str(answer["done"])


def _find(path: Path) -> tuple[Address, int]:
    """The address and index of the live run at `path`, or in a folder of it, as for a demo."""
    runs = [it.parent for it in (*path.glob(rundir.TRACE), *sorted(path.glob(f"*/{rundir.TRACE}")))]
    if not runs:
        raise ScenarioError(f"{path} is not a run directory: give the one that the run printed")
    live = [run for run in runs if (run / _FILE).exists()]
    if len(live) > 1:
        raise ScenarioError(f"{path} holds several live runs: give one, such as {live[0]}")
    if not live and all((run / rundir.SUMMARY).exists() for run in runs):
        raise ScenarioError(f"the run in {path} has ended, so nothing can be injected")
    if not live:
        raise ScenarioError(f"the run in {path} was not started with --live, so it takes no faults")
    try:
        found = json.loads((live[0] / _FILE).read_bytes())
        return Address(int(found["port"]), str(found["token"])), int(found["run"])
    except FileNotFoundError:
        return _find(path)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ScenarioError(f"cannot read {live[0] / _FILE}: {error}") from None
