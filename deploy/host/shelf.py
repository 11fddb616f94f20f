"""Where checkpoints are kept, so that a machine finds them again after a reboot."""

import contextlib
import os
import stat
import tempfile
from pathlib import Path

from peeropt.deploy.errors import LaunchError

_LASTING = "/var/tmp"  # many systems empty /tmp when they start


class Shelf:
    def __init__(self, home: Path | None) -> None:
        """`home` is a directory to use instead, where nobody could come back."""
        self._home = home
        self._files: set[Path] = set()

    def place(self, label: str, node: int) -> Path:
        """The coordinator gives a node the same label on whichever machine takes it."""
        folder = self._home or _base() / f"peeropt-{label}"
        try:
            folder.mkdir(0o700, exist_ok=True)
            found = folder.lstat()
        except OSError as error:
            raise LaunchError(f"cannot keep checkpoints: {error}; set TMPDIR") from None
        if found.st_uid != os.geteuid() or not stat.S_ISDIR(found.st_mode):
            raise LaunchError(f"{folder} is another user's: set TMPDIR")
        self._files.add(file := folder / f"{node}.checkpoint")
        return file

    def clear(self) -> None:
        """Once the agents are dead and the run is over."""
        for file in self._files:
            for each in (file, file.with_suffix(".draft")):
                each.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                file.parent.rmdir()


def _base() -> Path:
    lasting = "TMPDIR" not in os.environ and os.access(_LASTING, os.W_OK | os.X_OK)
    return Path(_LASTING if lasting else tempfile.gettempdir())
