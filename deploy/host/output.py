"""What an agent prints: passed on as it comes, and its end kept for the report of a crash."""

import contextlib
import os

_KEPT_BYTES = 16 << 10
_CRASH = "Fatal Python error"


class Output:
    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._tail = descriptor, b""
        os.set_blocking(descriptor, False)

    def fileno(self) -> int:
        return self._descriptor

    def relay(self) -> bool:
        """Pass on what the agent has printed. Return False once there will be no more."""
        try:
            data = os.read(self._descriptor, 1 << 16)
        except BlockingIOError:
            return True
        self._tail = (self._tail + data)[-_KEPT_BYTES:]
        with contextlib.suppress(OSError):  # our terminal or ssh connection may be gone
            os.write(1, data)
        return bool(data)

    def finish(self) -> str:
        """Close the pipe. Return the agent's last lines, and its innermost calls if it crashed."""
        self.relay()
        os.close(self._descriptor)
        own, crash, calls = self._tail.decode(errors="replace").partition(_CRASH)
        lines = own.strip().splitlines()[-6:] + list(filter(None, (crash + calls).splitlines()))[:5]
        return "\n".join(f"{line:.300}" for line in lines)
