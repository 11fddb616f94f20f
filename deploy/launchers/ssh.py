"""The `ssh` launcher: one supervisor per host, through the user's own client and config."""

import re
import shlex
from concurrent.futures import ThreadPoolExecutor

from peeropt.deploy import addresses, machine
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Ending, Invitation, Launcher
from peeropt.deploy.programs import ask, quoted, require
from peeropt.deploy.site import Machine

_SSH_ITSELF_FAILED = 255


class Ssh(Launcher):
    def check(self) -> None:
        require("ssh", "install an OpenSSH client")
        hosts = [host for host, _ in self.site.placement]
        if not hosts:
            raise LaunchError('the ssh launcher needs hosts: set deploy.hosts = ["a", "b:4"]')
        with ThreadPoolExecutor(32) as pool:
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
        for (host, nodes), route in zip(self.site.placement, self._routes, strict=True):
            arguments = self._join(invitation, self._coordinator_host(route or ""))
            command = self._remote(host, arguments + host.join_options(nodes))
            self._spawn(host.host, command, invitation.secret)

    def ended(self) -> dict[str, Ending]:
        """A supervisor outlives its ssh connection, so only its own status tells of its end."""
        return {
            name: ending._replace(final=0 <= self._children[name].returncode < _SSH_ITSELF_FAILED)
            for name, ending in super().ended().items()
        }

    def _client(self) -> list[str]:
        # The first value of an option wins, so the user's come first.
        defaults = ["-o", "BatchMode=yes", "-o", "ConnectTimeout=10", "-T"]
        return ["ssh", *self.settings.ssh_options, *defaults]

    def _program(self, host: Machine) -> str:
        return host.command or self.settings.command or "peeropt"

    def _remote(self, host: Machine, arguments: list[str]) -> list[str]:
        return [*self._client(), host.host, f"{self._program(host)} {shlex.join(arguments)}"]

    def _problem_with(self, host: Machine) -> str | None:
        answer = ask(self._remote(host, ["--version"]))
        if answer.returncode == _SSH_ITSELF_FAILED:
            return (
                f"cannot reach {host.host} by ssh: make `ssh {host.host}` work without a password"
                f"{quoted(answer.stderr)}"
            )
        if not (found := re.search(r"peeropt, version (\S+)", answer.stdout)):
            return (
                f"{host.host} cannot run `{self._program(host)}`: install peeropt there, or set "
                f"deploy.command to its full path{quoted(answer.stderr)}"
            )
        return machine.version_mismatch(host.host, found[1])

    def _real_name(self, host: Machine) -> str:
        """What the user's config makes of an alias."""
        found = re.search(r"^hostname (.+)$", ask([*self._client(), "-G", host.host]).stdout, re.M)
        return found[1] if found else host.host
