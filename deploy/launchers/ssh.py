"""The `ssh` launcher: one supervisor per host, through the user's own client and config."""

import re
import shlex
import time
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor

from peeropt.deploy import machine
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Ending, Invitation, Launcher
from peeropt.deploy.programs import ask, quoted, require
from peeropt.deploy.site import Machine
from peeropt.node.links import addresses

_SSH_ITSELF_FAILED = 255
_AT_ONCE = 8  # sshd, as on a jump host, by default starts to turn logins away at ten
_TURNED_AWAY = re.compile(r"exchange_identification|Connection (closed|reset) by")
_ATTEMPTS = 4


class Ssh(Launcher):
    def check(self) -> None:
        require("ssh", "install an OpenSSH client")
        hosts = [host for host, _ in self.site.placement]
        if not hosts:
            raise LaunchError('the ssh launcher needs hosts: set deploy.hosts = ["a", "b:4"]')
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            if problems := list(filter(None, pool.map(self._problem_with, hosts))):
                raise LaunchError("\n".join(problems))
            self._routes = addresses.reachable_from(list(pool.map(self._real_name, hosts)))
        for host, route in zip(hosts, self._routes, strict=True):
            if not self._coordinator_host(route or ""):
                raise LaunchError(
                    f"cannot tell by which address {host.host} reaches this machine: set "
                    "deploy.advertise"
                )

    def listen_on(self) -> str:
        one_route = len(set(self._routes)) == 1 and not self.settings.advertise
        return (one_route and self._routes[0]) or addresses.everywhere()

    def start(self, invitation: Invitation) -> None:
        self._secret, self._commands = invitation.secret, {}
        for (host, nodes), route in zip(self.site.placement, self._routes, strict=True):
            arguments = self._join(invitation, self._coordinator_host(route or ""))
            self._commands[host.host] = self._remote(host, arguments + host.join_options(nodes))
        self._queue, self._logging_in = deque(self._commands), set[str]()
        self._attempts = Counter[str]()
        self._log_in()

    def joined(self, name: str) -> None:
        self._logging_in.discard(name)
        self._log_in()

    def ended(self) -> dict[str, Ending]:
        endings = {}
        for name, ending in super().ended().items():
            status = self._children[name].returncode
            retry = name in self._logging_in and self._attempts[name] < _ATTEMPTS
            self._logging_in.discard(name)
            if retry and _turned_away(status, self._new_output(name)):
                self._queue.append(name)
            else:  # a supervisor outlives its ssh connection: only its own status tells of its end
                endings[name] = ending._replace(final=0 <= status < _SSH_ITSELF_FAILED)
        self._log_in()
        return endings

    def _log_in(self) -> None:
        while self._queue and len(self._logging_in) < _AT_ONCE:
            self._logging_in.add(name := self._queue.popleft())
            self._attempts[name] += 1
            self._spawn(name, self._commands[name], self._secret)

    def _client(self) -> list[str]:
        # The first value of an option wins, so the user's come first.
        defaults = ["BatchMode=yes", "ConnectTimeout=10", "RemoteCommand=none"]
        return ["ssh", *self.settings.ssh_options, *(f"-o{each}" for each in defaults), "-T"]

    def _program(self, host: Machine) -> str:
        return host.command or self.settings.command or "peeropt"

    def _remote(self, host: Machine, arguments: list[str]) -> list[str]:
        return [*self._client(), host.host, f"{self._program(host)} {shlex.join(arguments)}"]

    def _problem_with(self, host: Machine) -> str | None:
        for attempt in range(_ATTEMPTS):
            time.sleep(attempt / 2)
            answer = ask(self._remote(host, ["--version"]))
            if not _turned_away(answer.returncode, answer.stderr):
                break
        if answer.returncode == _SSH_ITSELF_FAILED:
            how = " without a password" if "Permission denied" in answer.stderr else ""
            return (
                f"cannot reach {host.host} by ssh: make `ssh {host.host}` work{how}"
                f"{quoted(answer.stderr)}"
            )
        if not (found := re.search(r"peeropt, version (\S+)", answer.stdout)):
            return (
                f"{host.host} cannot run `{self._program(host)}`: install peeropt there, or set "
                f"deploy.command to its full path{quoted(answer.stderr)}"
            )
        return machine.version_mismatch(host.host, found[1])

    def _real_name(self, host: Machine) -> str:
        """The host name behind an alias in the user's ssh configuration."""
        found = re.search(r"^hostname (.+)$", ask([*self._client(), "-G", host.host]).stdout, re.M)
        return found[1] if found else host.host


def _turned_away(status: int, errors: str) -> bool:
    return status == _SSH_ITSELF_FAILED and bool(_TURNED_AWAY.search(errors))
