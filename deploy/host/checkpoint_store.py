"""Where checkpoints are kept, so that a machine finds them again after a reboot."""

import contextlib
import os
import tempfile
from pathlib import Path

from peeropt.deploy.errors import LaunchError

_LASTING = "/var/tmp"  # many systems empty /tmp when they start


class CheckpointStore:
    def __init__(self, home: Path | None) -> None:
        """Keep checkpoints in `home` if it is given: a local run does not outlast a reboot."""
        self._home = home
        self._files: set[Path] = set()

    def place(self, labels: list[str], node: int) -> str:
        """Return the node's checkpoint file under the last label, and take over an earlier one.

        An earlier machine's file is moved, not shared, as that machine may turn out to be alive.
        """
        *earlier, folder = [self._home or _base() / f"peeropt-{label}" for label in labels]
        file = folder / f"{node}.checkpoint"
        try:
            folder.mkdir(0o700, exist_ok=True)
            for old in (each / file.name for each in earlier if _is_ours(each)):
                with contextlib.suppress(FileNotFoundError):
                    old.replace(file)
                _remove(old)
        except OSError as error:
            raise LaunchError(f"cannot keep checkpoints: {error}; set TMPDIR") from None
        if not _is_ours(folder):
            raise LaunchError(f"{folder} is another user's: set TMPDIR")
        self._files.add(file)
        return str(file)

    def clear(self) -> None:
        """Remove the checkpoints. Call it once the agents are dead and the run is over."""
        for file in self._files:
            _remove(file)


def _remove(file: Path) -> None:
    for each in (file, file.with_suffix(".draft")):
        each.unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        file.parent.rmdir()


def _is_ours(folder: Path) -> bool:
    return folder.is_dir() and folder.lstat().st_uid == os.geteuid()


def _base() -> Path:
    lasting = "TMPDIR" not in os.environ and os.access(_LASTING, os.W_OK | os.X_OK)
    return Path(_LASTING if lasting else tempfile.gettempdir())
