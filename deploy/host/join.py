"""`peeropt join`: the one way in which agents start, whatever the launcher."""

import contextlib
import importlib
import os
import signal
import socket
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from peeropt.deploy import limits, machine
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.host.checkpoint_store import CheckpointStore
from peeropt.node.links import addresses

if TYPE_CHECKING:
    from peeropt.deploy.host.forkserver import ForkServer

VARIABLE = "PEEROPT_SECRET"
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@dataclass(frozen=True)
class Request:
    """The command's arguments."""

    address: str
    name: str | None
    nodes: tuple[str, ...]
    slots: int | None
    share: int | None
    secret_file: str | None
    plaintext: bool
    bind: str | None
    advertise: str | None
    ports: str | None
    plugins: tuple[str, ...]
    wait: float


def join(request: Request) -> None:
    """Host agents until the run ends. Raises `LaunchError`."""
    address = _full_address(request.address)
    # Every agent has a process of its own, so more threads would only fight over the cores.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    limits.allow_all()
    limits.reserve_processes(1, 3)  # the fork server, and the threads of libzmq
    from peeropt.deploy import user_code  # loads numpy, which reads those variables
    from peeropt.deploy.host.forkserver import ForkServer

    code = user_code.load(request.plugins)
    if request.plugins:
        importlib.import_module("numpy.random")  # so that the agents share it
    forks = ForkServer(local=address.startswith("ipc://"))
    checkpoints, coming_back = CheckpointStore(forks.home), False
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, _leave)
    try:
        _supervise(request, address, forks, checkpoints, code)
    except (_Signalled, KeyboardInterrupt) as signalled:
        coming_back = True  # this may be a reboot, so the checkpoints stay
        if isinstance(signalled, _Signalled):
            raise LaunchError(f"ended by {signalled}, and the agents with it") from None
        raise
    finally:
        _stop_listening_to_signals()
        forks.close()
        if not coming_back:
            checkpoints.clear()


class _Signalled(BaseException):
    """SIGTERM or SIGHUP has asked this supervisor to leave."""


def _leave(number: int, _: object) -> None:
    _stop_listening_to_signals()
    raise _Signalled(signal.Signals(number).name)


def _stop_listening_to_signals() -> None:
    """Ignore further signals, so that none cuts the clean-up short."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)


def _supervise(
    request: Request,
    address: str,
    forks: "ForkServer",
    checkpoints: CheckpointStore,
    code: dict[str, str],
) -> None:
    from peeropt.deploy.host.listening import Listening
    from peeropt.deploy.host.supervisor import Supervisor
    from peeropt.deploy.host.uplink import Uplink, find_coordinator
    from peeropt.node.runtime.messages import Error, Hello, Leaving

    needs_secret = address.startswith("tcp://") and not request.plaintext
    if needs_secret and not (request.secret_file or os.environ.get(VARIABLE)):
        raise LaunchError(f"no join secret: give --secret-file FILE, or set {VARIABLE}")
    listening = Listening.checked(request.bind, request.advertise, request.ports)
    endpoint = find_coordinator(address, request.wait)
    secret = _read_secret(request.secret_file) if needs_secret else None
    uplink = Uplink(address, endpoint, secret, request.wait)
    name = request.name or socket.gethostname()
    wanted = list(request.nodes), request.slots or 0, request.share or 0
    uplink.connection.post(Hello(machine.version(), name, *wanted, code))
    try:
        Supervisor(forks, uplink, listening, checkpoints).run()
    except (_Signalled, KeyboardInterrupt) as signalled:
        uplink.leave(Leaving(str(signalled) or "Ctrl-C"))
        raise
    except LaunchError as error:
        uplink.leave(Error(str(error)))
        raise


def _full_address(address: str) -> str:
    if address.startswith("ipc://"):
        return address
    with contextlib.suppress(ValueError):
        host, port = addresses.of_endpoint(address)
        if host and port:
            return addresses.endpoint(host, port)
    raise LaunchError(f"{address!r} is not an address: write HOST:PORT, or [IPV6]:PORT")


def _read_secret(file: str | None) -> str:
    if not file:
        return os.environ[VARIABLE]
    if file == "-":
        return sys.stdin.readline()
    for _ in range(20):  # a coordinator writes it just after it starts to listen
        with contextlib.suppress(OSError):
            if Path(file).stat().st_size:
                break
        time.sleep(0.1)
    try:
        return Path(file).read_text(errors="replace")
    except OSError as error:
        raise LaunchError(f"cannot read the join secret: {error}") from None
