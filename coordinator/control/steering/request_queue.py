"""Where injections wait, between the threads that ask for them and the one that runs the run."""

import threading
from collections import deque
from concurrent.futures import Future

from peeropt.coordinator.scenario.faults import Injection
from peeropt.node.errors import ScenarioError

OVER = "the run has ended"


class RequestQueue:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Injection, Future[str]]] = deque()
        self._lock, self._open = threading.Lock(), True

    @property
    def first(self) -> Injection | None:
        return self._waiting[0][0] if self._waiting else None

    def submit(self, injection: Injection) -> str:
        """Wait until the injection is made and return its description, or raise the refusal."""
        with self._lock:
            if not self._open:
                raise ScenarioError(OVER)
            self._waiting.append((injection, answer := Future[str]()))
        return answer.result()

    def grant(self, words: str) -> None:
        self._waiting.popleft()[1].set_result(words)

    def refuse(self, error: ScenarioError) -> None:
        self._waiting.popleft()[1].set_exception(error)

    def close(self) -> None:
        with self._lock:
            self._open = False
        while self._waiting:
            self.refuse(ScenarioError(OVER))
