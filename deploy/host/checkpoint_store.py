"""Where checkpoints are kept, so that a machine finds them again after a reboot."""

import contextlib
import os
import tempfile
from pathlib import Path

from peeropt.deploy.errors import LaunchError

_LASTING = "/var/tmp"  # many systems empty /tmp when they start


class CheckpointStore:
    def __init__(self, home: Path | None) -> None:
        """`home` is a directory to use instead, where nobody could come back."""
        self._home = home
        self._files: set[Path] = set()

    def place(self, labels: list[str], node: int) -> str:
        """The last label is ours. What earlier machines have left under the others is taken over.

        It is moved, not shared, because one of those may turn out to be alive.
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
        """Once the agents are dead and the run is over."""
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
