"""Calling other programs: docker, ssh, srun."""

import shutil
import subprocess
from collections.abc import Sequence

from peeropt.deploy.errors import LaunchError


def require(program: str, remedy: str) -> None:
    if not shutil.which(program):
        raise LaunchError(f"{program} is not installed, or not on the PATH: {remedy}")


def ask(command: Sequence[str], seconds: float | None = 60) -> subprocess.CompletedProcess[str]:
    """Run a short command. One that cannot start or takes too long has failed like any other."""
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=seconds,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 255, "", str(error))


def quoted(output: str) -> str:
    """The end of another program's output, set off for an error message."""
    return "".join(f"\n  | {line}" for line in output.strip().splitlines()[-12:])
