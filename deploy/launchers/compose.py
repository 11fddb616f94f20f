"""The `compose` launcher: one container per agent, and the coordinator outside them."""

import re
import secrets
import shlex
from pathlib import Path

from peeropt.deploy import user_code
from peeropt.deploy.containers import compose_file, image
from peeropt.deploy.containers.engine import Engine
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Ending, Invitation, Launcher
from peeropt.deploy.programs import ask, quoted, require

_SECRET = "/run/peeropt-secret"
_EXIT = re.compile(r"(agent-\d+)[-_]1 exited with code (\d+)")


class Compose(Launcher):
    reopens = True

    def check(self) -> None:
        require("docker", "install Docker Engine or Docker Desktop")
        if (answer := ask(["docker", "version"])).returncode:
            raise LaunchError(
                "the Docker engine does not answer: start it, and make sure that this user may "
                f"use it{quoted(answer.stderr)}"
            )
        given = self.settings.compose_command
        candidates = [shlex.split(given)] if given else [["docker", "compose"], ["docker-compose"]]
        self._compose = next((c for c in candidates if not ask([*c, "version"]).returncode), [])
        if not self._compose:
            tried = " or ".join(f"`{shlex.join(each)}`" for each in candidates)
            raise LaunchError(f"cannot run {tried}: install Docker Compose 1.29 or 2")
        for node, file in self.site.private_files.items():
            if not file.is_file():
                raise LaunchError(f"there is no file {file} to mount for node {node}")
        self._engine = Engine.find()
        self._engine.check()
        self._route = self._engine.route()
        self._image = image.ensure(self.site, self._engine.visible_folder)

    def listen_on(self) -> str:
        return self._route.listen

    def start(self, invitation: Invitation) -> None:
        home = self._private_directory(self._engine.visible_folder)
        project = f"peeropt-{secrets.token_hex(4)}"
        for _ in range(2):  # again, for one that was still being created
            self._cleanup.callback(_remove_containers, project)
        file = self._write_project(home, invitation)
        up = [*self._compose, "--project-name", project, "--file", str(file), "up"]
        self._spawn("compose", [*up, "--no-color", "--timeout", "1"])

    def ended(self) -> dict[str, Ending]:
        """Add the containers whose end `up` has reported. Compose 1 and 2 name them differently."""
        ended = super().ended()
        self.reopens = self.reopens and not ended  # `up` ends with the last container
        return ended | {
            name: Ending(f"the container of {name} ended with status {code}{self._tail('compose')}")
            for name, code in _EXIT.findall(self._new_output("compose"))
        }

    def _write_project(self, home: Path, invitation: Invitation) -> Path:
        # The containers' user must read the file; the directory keeps this machine's users out.
        (home / "secret").write_text(invitation.secret or "")
        (home / "secret").chmod(0o444)
        join = invitation.arguments(self._coordinator_host(self._route.dial), _SECRET)
        volumes = [compose_file.read_only(home / "secret", _SECRET)]
        user_code.copy_to(home / "plugins", self.site.plugins)
        files = compose_file.readable(self.site, home / "private")
        # Docker 20.10 can miscount containers that leave a network at once, and then never lets
        # that network be removed, so a run makes none of its own.
        shared = {"volumes": volumes, "network_mode": "bridge"}
        services = compose_file.agent_services(
            self.site, self._image, join, home / "plugins", files, **shared
        )
        compose_file.write(home / "compose.yaml", {"services": services})
        return home / "compose.yaml"


def _remove_containers(project: str) -> None:
    ours = f"--filter=label=com.docker.compose.project={project}"
    if containers := ask(["docker", "ps", "--all", "--quiet", ours]).stdout.split():
        ask(["docker", "rm", "--force", "--volumes", *containers], seconds=None)
